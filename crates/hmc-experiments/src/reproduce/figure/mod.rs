//! Figures as plain data. `draw` turns them into SVG.

mod axis;
mod draw;

pub use axis::Axis;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Colour(pub u8, pub u8, pub u8);

// Okabe and Ito's palette, which stays distinct under colour blindness.
pub const BLACK: Colour = Colour(0, 0, 0);
pub const BLUE: Colour = Colour(0, 114, 178);
pub const VERMILION: Colour = Colour(213, 94, 0);
pub const GREEN: Colour = Colour(0, 158, 115);
pub const PURPLE: Colour = Colour(204, 121, 167);
pub const ORANGE: Colour = Colour(230, 159, 0);
pub const SKY: Colour = Colour(86, 180, 233);

impl Colour {
    /// Mixed with white: 1 is the colour itself.
    pub fn tint(self, strength: f64) -> Self {
        let mix = |channel: u8| (255.0 - strength * f64::from(255 - channel)).round() as u8;
        Self(mix(self.0), mix(self.1), mix(self.2))
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Marker {
    Circle,
    Square,
    Triangle,
    Diamond,
    Wedge,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Style {
    Line,
    Dashes,
    /// Markers joined by a line.
    Marked(Marker),
    /// The area between the line and the bottom of the panel.
    Area,
    /// A large open circle round each point.
    Circled,
}

pub struct Series {
    /// Its entry in the legend, which the panels share; none if empty.
    label: String,
    colour: Colour,
    style: Style,
    points: Vec<(f64, f64)>,
}

impl Series {
    /// Points that the axes cannot show, such as zero on a logarithmic one, are left out.
    pub fn new(
        label: impl Into<String>,
        colour: Colour,
        style: Style,
        points: impl IntoIterator<Item = (f64, f64)>,
    ) -> Self {
        Self { label: label.into(), colour, style, points: points.into_iter().collect() }
    }

    /// The graph of a function on an interval.
    pub fn graph(
        label: &str,
        colour: Colour,
        (left, right): (f64, f64),
        function: impl Fn(f64) -> f64,
    ) -> Self {
        let xs = (0..=300).map(|index| left + (right - left) * f64::from(index) / 300.0);
        Self::new(label, colour, Style::Line, xs.map(|x| (x, function(x))))
    }

    /// The `index`th of up to five curves, each with its own colour and marker.
    pub fn curve(
        index: usize,
        label: impl Into<String>,
        points: impl IntoIterator<Item = (f64, f64)>,
    ) -> Self {
        let colour = [BLUE, VERMILION, GREEN, PURPLE, ORANGE][index];
        let marker =
            [Marker::Circle, Marker::Square, Marker::Triangle, Marker::Diamond, Marker::Wedge][index];
        Self::new(label, colour, Style::Marked(marker), points)
    }
}

/// Cells that fill a panel.
pub struct Map {
    /// The label and the colour of each class.
    pub classes: Vec<(String, Colour)>,
    /// The class of each cell, from the bottom line up.
    pub lines: Vec<Vec<usize>>,
}

/// The stretches of equal cells in a line, as (class, first cell, length).
pub fn runs(line: &[usize]) -> impl Iterator<Item = (usize, usize, usize)> {
    line.chunk_by(|left, right| left == right).scan(0, |end, run| {
        *end += run.len();
        Some((run[0], *end - run.len(), run.len()))
    })
}

pub struct Panel {
    title: String,
    x: Axis,
    y: Axis,
    series: Vec<Series>,
    map: Option<Map>,
}

impl Panel {
    pub fn new(title: impl Into<String>, x: Axis, y: Axis, series: Vec<Series>) -> Self {
        Self { title: title.into(), x, y, series, map: None }
    }

    pub fn over(self, map: Map) -> Self {
        Self { map: Some(map), ..self }
    }
}

pub struct Figure {
    /// The file's name, less `.svg`.
    pub name: &'static str,
    pub caption: String,
    pub columns: usize,
    /// The width and the height of a panel, in pixels, with its labels.
    pub panel_size: (i32, i32),
    /// Row by row.
    pub panels: Vec<Panel>,
}
