//! Each posterior's ratio against its size, on logarithmic axes, in SVG.

use crate::entrant::Entrant;
use crate::report::as_text;
use crate::results::{Heat, LARGE, figure, geometric_mean};

const SIZE: [f64; 2] = [880.0, 560.0];
/// The ends of the axes, and their decades. A ratio beyond them is drawn on the edge.
const ACROSS: [(f64, f64); 2] = [(70.0, -0.1), (860.0, 4.1)];
const UP: [(f64, f64); 2] = [(470.0, -1.0), (100.0, 3.0)];
const WIN: &str = "#1f6fb4";
const LOSS: &str = "#d1621b";
const INK: &str = "#222222";
const FAINT: &str = "#666666";

fn place([(from, low), (to, high)]: [(f64, f64); 2], value: f64) -> f64 {
    from + (to - from) * (value.log10().clamp(low, high) - low) / (high - low)
}

fn text(x: f64, y: f64, anchor: &str, colour: &str, words: &str) -> String {
    format!("<text x='{x:.1}' y='{y:.1}' text-anchor='{anchor}' fill='{colour}'>{words}</text>\n")
}

fn line([x1, y1, x2, y2]: [f64; 4], colour: &str) -> String {
    format!("<line x1='{x1:.1}' y1='{y1:.1}' x2='{x2:.1}' y2='{y2:.1}' stroke='{colour}'/>\n")
}

fn dot(x: f64, y: f64, colour: &str, is_solid: bool, title: &str) -> String {
    let opacity = if is_solid { 0.7 } else { 0.0 };
    format!(
        "<circle cx='{x:.1}' cy='{y:.1}' r='4.5' fill='{colour}' fill-opacity='{opacity}' stroke='{colour}'>\
         <title>{title}</title></circle>\n"
    )
}

pub fn svg(heats: &[Heat]) -> String {
    let ([width, height], [(left, _), (right, _)], [(bottom, _), (top, _)]) = (SIZE, ACROSS, UP);
    let mut svg = format!(
        "<svg xmlns='http://www.w3.org/2000/svg' width='{width}' height='{height}' viewBox='0 0 {width} {height}' \
         font-family='Helvetica, Arial, sans-serif' font-size='13'>\n\
         <rect width='{width}' height='{height}' fill='white'/>\n\
         <text x='20' y='30' font-size='17' font-weight='bold' fill='{INK}'>Effective draws a second, relative to \
         nuts-rs</text>\n"
    );
    let protocol = "Default settings, warm-up included, same gradient, against its faster metric. On the top edge, \
        nuts-rs may have no result.";
    svg += &text(20.0, 51.0, "start", FAINT, protocol);
    for ratio in [0.1, 1.0, 10.0, 100.0, 1000.0] {
        let y = place(UP, ratio);
        svg += &line([left, y, right, y], if ratio == 1.0 { INK } else { "#dddddd" });
        svg += &text(left - 8.0, y + 4.5, "end", FAINT, &format!("{ratio}×"));
    }
    for size in [1.0, 10.0, LARGE as f64, 100.0, 1000.0, 10_000.0] {
        svg += &text(place(ACROSS, size), bottom + 20.0, "middle", FAINT, &size.to_string());
    }
    let border = place(ACROSS, LARGE as f64);
    svg += &(line([border, bottom, border, top - 28.0], FAINT)
        + &text(border, bottom + 40.0, "middle", FAINT, "coordinates"));
    for (is_large, word, middle) in
        [(false, "small", (left + border) / 2.0), (true, "large", (border + right) / 2.0)]
    {
        let own = heats.iter().filter(|heat| heat.is_real && (heat.dimension >= LARGE) == is_large);
        let Some(mean) = geometric_mean(&Vec::from_iter(own.filter_map(Heat::ratio))) else { continue };
        svg += &text(middle, top - 16.0, "middle", INK, &format!("{word}: geometric mean {}×", figure(mean)));
    }
    for (heat, ratio) in heats.iter().filter_map(|heat| Some((heat, heat.ratio()?))) {
        let (x, colour) = (place(ACROSS, heat.dimension as f64), if ratio >= 1.0 { WIN } else { LOSS });
        let title = format!("{}: {}×", as_text(&heat.name), figure(ratio));
        svg += &dot(x, place(UP, ratio), colour, heat.is_clean(&Entrant::NUTS), &title);
    }
    let legend = [
        (190.0, WIN, true, "we are faster"),
        (330.0, LOSS, true, "nuts-rs is faster"),
        (490.0, WIN, false, "hollow: nuts-rs is not clean"),
    ];
    for (x, colour, is_solid, words) in legend {
        svg += &(dot(x, bottom + 65.0, colour, is_solid, words)
            + &text(x + 12.0, bottom + 69.5, "start", INK, words));
    }
    svg + "</svg>\n"
}
