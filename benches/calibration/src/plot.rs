//! Histograms of ranks, which are flat if the sampler is right.

use plotters::prelude::*;

use crate::trial::RANKS;

const PANEL: (u32, u32) = (300, 190);
const BAR: RGBColor = RGBColor(0, 114, 178);
const BAND: RGBColor = RGBColor(215, 215, 215);
/// The band holds 99 % of the counts of uniform ranks.
const BAND_WIDTH: f64 = 2.58;

pub(crate) struct Panel {
    pub(crate) title: String,
    pub(crate) counts: Vec<usize>,
    /// How far from uniform they are, in standard errors.
    pub(crate) score: f64,
}

pub(crate) fn draw(rows: &[Vec<Panel>]) -> Result<String, Box<dyn std::error::Error>> {
    let (mut svg, shape) = (String::new(), (rows.len().max(1), rows.first().map_or(1, Vec::len)));
    let page = SVGBackend::with_string(&mut svg, (PANEL.0 * shape.1 as u32, PANEL.1 * shape.0 as u32))
        .into_drawing_area();
    page.fill(&WHITE)?;
    for (area, Panel { title, counts, .. }) in page.split_evenly(shape).into_iter().zip(rows.iter().flatten())
    {
        let (bins, ranks) = (counts.len() as f64, RANKS as f64);
        let expected = counts.iter().sum::<usize>() as f64 / bins;
        let margin = BAND_WIDTH * (expected * (1.0 - bins.recip())).sqrt();
        let highest = counts.iter().fold(expected + margin, |highest, &count| highest.max(count as f64));
        let mut builder = ChartBuilder::on(&area);
        builder.caption(title, ("sans-serif", 16)).margin(10).x_label_area_size(36).y_label_area_size(42);
        let mut chart = builder.build_cartesian_2d(0.0..ranks, 0.0..1.1 * highest)?;
        let whole = |value: &f64| format!("{value:.0}");
        let mut mesh = chart.configure_mesh();
        mesh.disable_mesh().x_labels(5).y_labels(4).x_label_formatter(&whole).y_label_formatter(&whole);
        mesh.label_style(("sans-serif", 13))
            .x_desc("rank of the truth among 99 draws")
            .y_desc("runs")
            .draw()?;
        chart.draw_series([Rectangle::new(
            [(0.0, (expected - margin).max(0.0)), (ranks, expected + margin)],
            BAND.filled(),
        )])?;
        let bar = |(bin, &count): (usize, &usize)| {
            let [left, right] = [0.1, 0.9].map(|side| (bin as f64 + side) * ranks / bins);
            Rectangle::new([(left, 0.0), (right, count as f64)], BAR.mix(0.75).filled())
        };
        chart.draw_series(counts.iter().enumerate().map(bar))?;
    }
    page.present()?;
    drop(page);
    Ok(svg)
}
