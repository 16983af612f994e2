//! The ratios as bars on a logarithmic axis, in SVG.

use crate::entrant::Entrant;
use crate::results::{Heat, Standing, figure, geometric_mean};

const WIDTH: f64 = 880.0;
/// The ends of the axis.
const LEFT: f64 = 305.0;
const RIGHT: f64 = 740.0;
const TOP: f64 = 92.0;
const ROW: f64 = 21.0;
/// The columns of clean runs.
const COUNTS: [f64; 2] = [785.0, 840.0];
const WIN: &str = "#1f6fb4";
const LOSS: &str = "#d1621b";
const INK: &str = "#222222";
const FAINT: &str = "#666666";

fn text(x: f64, y: f64, anchor: &str, colour: &str, words: &str) -> String {
    format!("<text x='{x:.1}' y='{y:.1}' text-anchor='{anchor}' fill='{colour}'>{words}</text>\n")
}

/// A bar is pale where the rival's runs were not clean.
fn bar([from, to]: [f64; 2], middle: f64, colour: &str, is_solid: bool) -> String {
    let (x, y, width) = (from.min(to), middle - 6.5, (to - from).abs());
    let opacity = if is_solid { 1.0 } else { 0.25 };
    format!(
        "<rect x='{x:.1}' y='{y:.1}' width='{width:.1}' height='13' fill='{colour}' fill-opacity='{opacity}' \
         stroke='{colour}'/>\n"
    )
}

/// A row for each posterior that has a ratio.
pub fn svg(heats: &[Heat]) -> String {
    let mut rows: Vec<(&str, f64, Standing, Standing)> = heats
        .iter()
        .filter_map(|heat| Some((heat.label(), heat.ratio()?, heat.standing(Entrant::Ours)?, heat.rival()?)))
        .collect();
    rows.sort_by(|a, b| b.1.total_cmp(&a.1));
    let decades = || rows.iter().map(|row| row.1.log10()).filter(|decade| decade.is_finite());
    let (low, high) = (decades().fold(-0.2, f64::min), decades().fold(1.0, f64::max));
    // Room for the figure at the end of the longest bars.
    let margin = 0.18 * (high - low);
    let place = |decade: f64| {
        LEFT + (RIGHT - LEFT) * (decade.clamp(low, high) - low + margin) / (high - low + 2.0 * margin)
    };
    let bottom = TOP + ROW * rows.len() as f64;
    let height = bottom + 76.0;

    let mut svg = format!(
        "<svg xmlns='http://www.w3.org/2000/svg' width='{WIDTH}' height='{height}' viewBox='0 0 {WIDTH} {height}' \
         font-family='Helvetica, Arial, sans-serif' font-size='13'>\n\
         <rect width='{WIDTH}' height='{height}' fill='white'/>\n\
         <text x='20' y='30' font-size='17' font-weight='bold' fill='{INK}'>Effective draws a second, relative to \
         nuts-rs</text>\n"
    );
    let mean = geometric_mean(heats, Heat::ratio)
        .map(|(mean, count)| format!(" Geometric mean on {count} of posteriordb: {}×.", figure(mean)));
    let protocol = "Default settings, warm-up included, same gradient, against its faster metric.";
    svg += &text(20.0, 51.0, "start", FAINT, &format!("{protocol}{}", mean.unwrap_or_default()));
    svg += &text((COUNTS[0] + COUNTS[1]) / 2.0, TOP - 22.0, "middle", FAINT, "clean runs");
    svg += &(text(COUNTS[0], TOP - 6.0, "middle", FAINT, "ours")
        + &text(COUNTS[1], TOP - 6.0, "middle", FAINT, "nuts-rs"));
    for decade in low.ceil() as i32..=high.floor() as i32 {
        let (x, colour) = (place(decade.into()), if decade == 0 { INK } else { "#dddddd" });
        svg += &format!("<line x1='{x:.1}' x2='{x:.1}' y1='{TOP}' y2='{bottom}' stroke='{colour}'/>\n");
        let label = if decade > 0 { figure(10f64.powi(decade)) } else { 10f64.powi(decade).to_string() };
        svg += &text(x, bottom + 17.0, "middle", FAINT, &format!("{label}×"));
    }
    for (index, &(label, ratio, ours, rival)) in rows.iter().enumerate() {
        let (middle, end) = (TOP + ROW * (index as f64 + 0.5), place(ratio.log10()));
        let (colour, anchor, gap) = if ratio >= 1.0 { (WIN, "start", 5.0) } else { (LOSS, "end", -5.0) };
        svg += &text(LEFT - 10.0, middle + 4.5, "end", INK, label);
        svg += &bar([place(0.0), end], middle, colour, rival.is_mostly_clean());
        svg += &text(end + gap, middle + 4.5, anchor, colour, &format!("{}×", figure(ratio)));
        for (x, standing) in COUNTS.into_iter().zip([ours, rival]) {
            let colour = if standing.is_mostly_clean() { INK } else { LOSS };
            svg +=
                &text(x, middle + 4.5, "middle", colour, &format!("{}/{}", standing.clean, standing.seeds));
        }
    }
    let legend = [
        (120.0, WIN, true, "we are faster"),
        (270.0, LOSS, true, "nuts-rs is faster"),
        (440.0, WIN, false, "pale: most runs of nuts-rs are not clean"),
    ];
    for (x, colour, is_solid, words) in legend {
        svg += &bar([x, x + 22.0], bottom + 49.0, colour, is_solid);
        svg += &text(x + 30.0, bottom + 53.5, "start", INK, words);
    }
    svg + "</svg>\n"
}
