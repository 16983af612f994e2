//! Traces, histograms and scatter plots as SVG.

use std::ops::Range;

use plotters::prelude::*;

use crate::text::{printable, significant};
use crate::{Error, Histogram, Summary};

const SIZE: (u32, u32) = (560, 300);
const LEGEND_WIDTH: u32 = 100;
const FONT: &str = "sans-serif";
/// Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
const COLOURS: [RGBColor; 8] = [
    RGBColor(0, 114, 178),
    RGBColor(230, 159, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(86, 180, 233),
    RGBColor(213, 94, 0),
    RGBColor(0, 0, 0),
    RGBColor(240, 228, 66),
];
/// The search for an axis's ticks needs a range well clear of overflow and underflow.
const LARGEST_DRAW: f64 = 1e150;
/// Of each kind, in a scatter plot.
const MOST_DOTS: usize = 600;
const RANK_BINS: usize = 10;

type Line = Vec<(f64, f64)>;

/// The draws of each chain against their number, as an SVG document.
///
/// A long chain is reduced to its extremes within each pixel, so the file stays small and no excursion
/// is hidden. Colours repeat after eight chains.
pub fn trace_plot(name: &str, chains: &[impl AsRef<[f64]>]) -> Result<String, Error> {
    let values = Axis::of_draws(name, chains)?;
    let longest = chains.iter().map(|chain| chain.as_ref().len()).max().unwrap_or(0);
    let draws_per_pixel = longest.div_ceil((SIZE.0 - LEGEND_WIDTH) as usize);
    let lines: Vec<Line> = chains.iter().map(|chain| extremes(chain.as_ref(), draws_per_pixel)).collect();
    let numbers = Axis { title: "draw".into(), range: 0.0..longest as f64, whole: true };
    draw(&numbers, &values, &lines, THIN, &chain_label).map_err(|cause| refusal(name, cause))
}

/// The outline of each chain's histogram, as a density on common bins, as an SVG document.
pub fn histogram_plot(name: &str, chains: &[impl AsRef<[f64]>]) -> Result<String, Error> {
    let values = Axis::of_draws(name, chains)?;
    let longest = chains.iter().map(|chain| chain.as_ref().len()).max().unwrap_or(0);
    let bins = ((2.0 * (longest as f64).cbrt()) as usize).clamp(5, 100);
    // A bin that reached past a bound would show a dip where the density may be highest.
    let draws = || chains.iter().flat_map(AsRef::as_ref).copied();
    let (left, right) = (draws().fold(f64::INFINITY, f64::min), draws().fold(f64::NEG_INFINITY, f64::max));
    let is_spread = right - left > 0.5 * (values.range.end - values.range.start);
    let span = if is_spread { left..right.next_up() } else { values.range.clone() };
    let empty = Histogram::new(span.start, span.end, bins)?;
    let lines: Vec<Line> = chains.iter().map(|chain| outline(empty.clone(), chain.as_ref())).collect();
    let highest = lines.iter().flatten().map(|point| point.1).fold(0.0, f64::max);
    let densities = Axis { title: "density".into(), range: 0.0..1.05 * highest, whole: false };
    draw(&values, &densities, &lines, BOLD, &chain_label).map_err(|cause| refusal(name, cause))
}

/// One named column against another as an SVG document, with the draws that are `marked` on top, under that label.
/// Of many draws, evenly spaced ones are shown.
pub fn scatter_plot(x: (&str, &[f64]), y: (&str, &[f64]), marked: (&str, &[bool])) -> Result<String, Error> {
    let dots = [false, true].map(|is_marked| {
        let all =
            x.1.iter().zip(y.1).zip(marked.1).filter(|dot| *dot.1 == is_marked).map(|((x, y), _)| (*x, *y));
        all.clone().step_by(all.count().div_ceil(MOST_DOTS).max(1)).collect()
    });
    let label = |kind: usize| printable(["others", marked.0][kind]);
    draw(&Axis::of_draws(x.0, &[x.1])?, &Axis::of_draws(y.0, &[y.1])?, &dots, DOTS, &label)
        .map_err(|cause| refusal(x.0, cause))
}

/// How each chain's draws are spread over the ranks of all, as an SVG document. Chains that agree are level at one.
#[doc(hidden)]
pub fn rank_plot(name: &str, chains: &[impl AsRef<[f64]>]) -> Result<String, Error> {
    Axis::of_draws(name, chains)?;
    let mut sorted = Vec::from_iter(chains.iter().flat_map(AsRef::as_ref).copied());
    sorted.sort_unstable_by(f64::total_cmp);
    let rank = |&x: &f64| {
        (sorted.partition_point(|&it| it < x) + sorted.partition_point(|&it| it <= x)) as f64
            / (2 * sorted.len()) as f64
    };
    let empty = Histogram::new(0.0, 1.0, RANK_BINS)?;
    let ranks = chains.iter().map(|chain| Vec::from_iter(chain.as_ref().iter().map(rank)));
    let lines: Vec<Line> = ranks.map(|ranks| outline(empty.clone(), &ranks)).collect();
    let highest = lines.iter().flatten().map(|point| point.1).fold(1.5, f64::max);
    let ranks = Axis { title: format!("rank of {}", printable(name)), range: 0.0..1.0, whole: false };
    let densities = Axis { title: "density".into(), range: 0.0..1.05 * highest, whole: false };
    draw(&ranks, &densities, &lines, BOLD, &chain_label).map_err(|cause| refusal(name, cause))
}

/// The median and the 90 % interval of some entries of an array, each against its number, as an SVG document.
#[doc(hidden)]
pub fn interval_plot(name: &str, entries: &[(usize, &Summary)]) -> Result<String, Error> {
    let ends = |&(number, it): &(usize, &Summary)| {
        [it.quantile_5(), it.quantile_95()].map(|end| (number as f64, end))
    };
    let (ends, medians): (Line, Line) = (
        entries.iter().flat_map(ends).collect(),
        entries.iter().map(|it| (it.0 as f64, it.1.median())).collect(),
    );
    let values = Axis::of_draws(name, &[Vec::from_iter(ends.iter().map(|end| end.1))])?;
    let last = medians.iter().map(|it| it.0).fold(1.0, f64::max);
    let numbers = Axis { title: "entry".into(), range: 0.5 - 0.01 * last..1.01 * last + 0.5, whole: true };
    draw(&numbers, &values, &[ends, medians], INTERVALS, &|kind| ["5 to 95 %", "median"][kind].into())
        .map_err(|cause| refusal(name, cause))
}

fn chain_label(chain: usize) -> String {
    format!("chain {chain}")
}

fn refusal(name: &str, cause: impl ToString) -> Error {
    Error::Plot { name: name.into(), cause: cause.to_string() }
}

/// The lowest and highest of each `group` of draws, in the order in which they were drawn.
fn extremes(chain: &[f64], group: usize) -> Line {
    let mut line = Line::new();
    for (number, draws) in chain.chunks(group).enumerate() {
        let (mut lowest, mut highest) = (0, 0);
        for (index, &draw) in draws.iter().enumerate() {
            lowest = if draw < draws[lowest] { index } else { lowest };
            highest = if draw > draws[highest] { index } else { highest };
        }
        line.extend(
            [lowest.min(highest), lowest.max(highest)].map(|i| ((number * group + i) as f64, draws[i])),
        );
    }
    line.dedup();
    line
}

fn outline(mut histogram: Histogram, chain: &[f64]) -> Line {
    if chain.is_empty() {
        return Line::new();
    }
    chain.iter().for_each(|&draw| histogram.add(draw));
    let (mut line, mut previous) = (Line::new(), 0.0);
    for (bin, density) in histogram.densities().into_iter().chain([0.0]).enumerate() {
        let (left, _) = histogram.edges(bin);
        line.extend([(left, previous), (left, density)]);
        previous = density;
    }
    line
}

struct Axis {
    title: String,
    range: Range<f64>,
    /// Whether only whole numbers make sense on it.
    whole: bool,
}

impl Axis {
    /// An axis that holds every draw, with a margin.
    fn of_draws(name: &str, chains: &[impl AsRef<[f64]>]) -> Result<Self, Error> {
        let draws = || chains.iter().flat_map(AsRef::as_ref).copied();
        if let Some(draw) = draws().find(|draw| !(-LARGEST_DRAW..=LARGEST_DRAW).contains(draw)) {
            return Err(refusal(
                name,
                format!("a draw is {draw:e}; plot finite values within ±{LARGEST_DRAW:e}"),
            ));
        }
        let Some((lowest, highest)) = draws().reduce(f64::min).zip(draws().reduce(f64::max)) else {
            return Err(refusal(name, "there are no draws; run a chain first, and keep its draws"));
        };
        let size = lowest.abs().max(highest.abs());
        let margin = match highest - lowest {
            0.0 if size == 0.0 => 1.0,
            0.0 => 0.1 * size,
            width => (0.03 * width).max(1e-12 * size),
        }
        .max(1.0 / LARGEST_DRAW);
        Ok(Self { title: printable(name), range: lowest - margin..highest + margin, whole: false })
    }

    fn label(&self, tick: f64) -> String {
        let width = self.range.end - self.range.start;
        match tick {
            _ if self.whole && tick.fract() != 0.0 => String::new(),
            _ if self.whole => tick.to_string(),
            _ if tick.abs() < 1e-6 * width => "0".into(),
            // Read back and printed again, to drop the trailing zeros.
            _ => match significant(tick, 3, width).parse::<f64>().unwrap_or(tick) {
                rounded if (1e-3..1e6).contains(&rounded.abs()) => rounded.to_string(),
                rounded => format!("{rounded:e}"),
            },
        }
    }

    /// Room for the longest label, in pixels.
    fn label_width(&self) -> u32 {
        let width = self.range.end - self.range.start;
        let length = |end: f64| significant(end, 2, width).len() as u32;
        8 * length(self.range.start).max(length(self.range.end)).max(4)
    }
}

/// The opacity and width of a line. One with no width is drawn as its points.
type Stroke = (f64, u32);
const THIN: Stroke = (0.6, 1);
const BOLD: Stroke = (0.9, 2);
const DOTS: Stroke = (0.6, 0);
/// The first line is the ends of segments, and the second is points.
const INTERVALS: Stroke = (1.0, 2);

fn draw(
    x: &Axis,
    y: &Axis,
    lines: &[Line],
    stroke: Stroke,
    label: &dyn Fn(usize) -> String,
) -> Result<String, Box<dyn std::error::Error>> {
    let mut svg = String::new();
    {
        let page = SVGBackend::with_string(&mut svg, SIZE).into_drawing_area();
        page.fill(&WHITE)?;
        let (panel, legend) = page.split_horizontally(SIZE.0 - LEGEND_WIDTH);
        let mut chart = ChartBuilder::on(&panel)
            .margin(14)
            .x_label_area_size(44)
            .y_label_area_size(y.label_width() + 36)
            .build_cartesian_2d(x.range.clone(), y.range.clone())?;
        chart
            .configure_mesh()
            .max_light_lines(0)
            .bold_line_style(BLACK.mix(0.08))
            .label_style((FONT, 15))
            .axis_desc_style((FONT, 17))
            .x_labels((300 / x.label_width()).clamp(3, 10) as usize)
            .y_labels(6)
            .x_label_formatter(&|&tick| x.label(tick))
            .y_label_formatter(&|&tick| y.label(tick))
            .x_desc(&x.title)
            .y_desc(&y.title)
            .draw()?;
        for (number, (line, colour)) in lines.iter().zip(COLOURS.iter().cycle()).enumerate() {
            let style = colour.mix(stroke.0).stroke_width(stroke.1);
            if stroke == INTERVALS && number == 0 {
                chart.draw_series(line.chunks(2).map(|ends| PathElement::new(ends, style)))?;
                continue;
            } else if stroke == DOTS || stroke == INTERVALS {
                chart.draw_series(line.iter().map(|&point| Circle::new(point, 3, style.filled())))?;
                continue;
            }
            // A line of one point would be invisible.
            let dot = if line.len() == 1 { 3 } else { 0 };
            chart.draw_series(LineSeries::new(line.iter().copied(), style).point_size(dot))?;
        }
        let row = |number: usize| 20 + 22 * number as i32;
        for (chain, colour) in COLOURS.iter().enumerate().take(lines.len()) {
            let middle = row(chain) + 5;
            legend.draw(&PathElement::new([(0, middle), (18, middle)], colour.stroke_width(3)))?;
            legend.draw(&Text::new(label(chain), (24, row(chain)), (FONT, 15)))?;
        }
        if lines.len() > COLOURS.len() {
            let others = format!("and {} more", lines.len() - COLOURS.len());
            legend.draw(&Text::new(others, (0, row(COLOURS.len())), (FONT, 15)))?;
        }
        page.present()?;
    }
    Ok(svg)
}
