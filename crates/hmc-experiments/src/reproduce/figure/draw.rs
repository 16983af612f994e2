//! Draws a figure with plotters.

use std::error::Error;

use plotters::coord::Shift;
use plotters::element::DashedPathElement;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::{Colour, Figure, Map, Marker, Panel, Style, runs};
use crate::reproduce::table::escape;

/// Plotters rounds to whole units, so several go to a pixel to keep curves smooth.
const UNIT: i32 = 4;
const LEGEND_LINE: i32 = 22 * UNIT;
const KEY_WIDTH: i32 = 26 * UNIT;

type Canvas<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawing<T = ()> = Result<T, Box<dyn Error>>;
type Pixel = (i32, i32);

fn font(pixels: i32) -> TextStyle<'static> {
    // The SVG backend divides sizes by 1.24.
    ("sans-serif", f64::from(pixels * UNIT) * 1.24).into_font().color(&RGBColor(26, 26, 26))
}

fn paint(Colour(red, green, blue): Colour) -> RGBColor {
    RGBColor(red, green, blue)
}

fn draw_marker(canvas: &Canvas, marker: Marker, (x, y): Pixel, colour: RGBColor) -> Drawing {
    let corners: &[Pixel] = match marker {
        Marker::Circle => return Ok(canvas.draw(&Circle::new((x, y), 13, colour.filled()))?),
        Marker::Square => &[(-11, -11), (11, -11), (11, 11), (-11, 11)],
        Marker::Triangle => &[(0, -18), (16, 11), (-16, 11)],
        Marker::Diamond => &[(0, -17), (15, 0), (0, 17), (-15, 0)],
        Marker::Wedge => &[(0, 18), (16, -11), (-16, -11)],
    };
    let corners: Vec<_> = corners.iter().map(|(right, down)| (x + right, y + down)).collect();
    Ok(canvas.draw(&Polygon::new(corners, colour.filled()))?)
}

/// Draws a line along `path` and markers at `marks`. An area reaches down to `floor`.
fn draw_series(
    canvas: &Canvas,
    (colour, style): (Colour, Style),
    path: &[Pixel],
    marks: &[Pixel],
    floor: i32,
) -> Drawing {
    let (Some(first), Some(last), colour) = (path.first(), path.last(), paint(colour)) else { return Ok(()) };
    match style {
        Style::Line => canvas.draw(&PathElement::new(path, colour.stroke_width(6)))?,
        Style::Dashes => {
            canvas.draw(&DashedPathElement::new(path.to_vec(), 24, 14, colour.stroke_width(6)))?
        }
        Style::Area => {
            canvas.draw(&Polygon::new(
                [path, &[(last.0, floor), (first.0, floor)]].concat(),
                colour.filled(),
            ))?;
        }
        Style::Marked(marker) => {
            canvas.draw(&PathElement::new(path, colour.stroke_width(5)))?;
            marks.iter().try_for_each(|&mark| draw_marker(canvas, marker, mark, colour))?;
        }
        Style::Circled => {
            marks
                .iter()
                .try_for_each(|&mark| canvas.draw(&Circle::new(mark, 8 * UNIT, colour.stroke_width(6))))?;
        }
    }
    Ok(())
}

/// One path for each class, of one stroke for each run of cells. As plotters' rectangles, a map
/// would take ten times the space.
fn map_svg(map: &Map, (left, top): Pixel, (right, bottom): Pixel) -> String {
    let (width, height) = (map.lines[0].len(), map.lines.len());
    let mut paths = vec![(String::new(), (0, 0)); map.classes.len()];
    for (y, line) in map.lines.iter().rev().enumerate() {
        for (class, x, length) in runs(line) {
            let (path, pen) = &mut paths[class];
            *path += &format!("m{} {}h{length}", x as i64 - pen.0 as i64, y - pen.1);
            *pen = (x + length, y);
        }
    }
    let (across, down) = (f64::from(right - left) / width as f64, f64::from(bottom - top) / height as f64);
    let mut svg = format!(
        "<g transform=\"translate({left} {top}) scale({across:.5} {down:.5})\" fill=\"none\" \
         shape-rendering=\"crispEdges\">\n"
    );
    for ((path, _), (_, Colour(red, green, blue))) in paths.iter().zip(&map.classes) {
        svg += &format!("<path stroke=\"#{red:02x}{green:02x}{blue:02x}\" d=\"M0 .5{path}\"/>\n");
    }
    svg + "</g>\n"
}

/// Draws a panel in `area`, and returns the SVG of its map, to be put underneath.
fn draw_panel(canvas: &Canvas, area: &Canvas, panel: &Panel) -> Drawing<String> {
    let mut chart = ChartBuilder::on(area)
        .margin_top(28 * UNIT)
        .margin_right(16 * UNIT)
        .margin_left(4 * UNIT)
        .margin_bottom(6 * UNIT)
        .x_label_area_size(40 * UNIT)
        .y_label_area_size(64 * UNIT)
        .build_cartesian_2d(panel.x, panel.y)?;
    let mut mesh = chart.configure_mesh();
    mesh.x_desc(panel.x.label)
        .y_desc(panel.y.label)
        .label_style(font(12))
        .axis_desc_style(font(13))
        .set_all_tick_mark_size(4 * UNIT)
        .axis_style(RGBColor(90, 90, 90).stroke_width(4))
        .bold_line_style(RGBColor(228, 228, 228).stroke_width(3));
    if panel.map.is_some() {
        mesh.disable_mesh();
    }
    mesh.draw()?;

    let (across, down) = chart.plotting_area().get_pixel_range();
    let centred = font(14).pos(Pos::new(HPos::Center, VPos::Center));
    canvas.draw_text(&panel.title, &centred, ((across.start + across.end) / 2, down.start - 13 * UNIT))?;
    for series in &panel.series {
        let place = |point: &(f64, f64)| {
            (panel.x.shows(point.0) && panel.y.shows(point.1)).then(|| chart.backend_coord(point))
        };
        let places: Vec<_> = series.points.iter().map(place).collect();
        for stretch in places.split(Option::is_none) {
            let path: Vec<_> = stretch.iter().flatten().copied().collect();
            draw_series(canvas, (series.colour, series.style), &path, &path, down.end - 1)?;
        }
    }
    let corners = ((across.start, down.start), (across.end, down.end));
    Ok(panel.map.as_ref().map(|map| map_svg(map, corners.0, corners.1)).unwrap_or_default())
}

/// An entry of the legend.
struct Key<'a> {
    label: &'a str,
    look: (Colour, Style),
}

impl Key<'_> {
    /// The reader's font is unknown, so this is generous.
    fn width(&self) -> i32 {
        let letters = self.label.chars().map(|letter| if letter.is_uppercase() { 9 } else { 7 });
        KEY_WIDTH + (24 + letters.sum::<i32>()) * UNIT
    }

    fn draw(&self, canvas: &Canvas, (x, y): Pixel) -> Drawing {
        let top = if self.look.1 == Style::Area { y - 6 * UNIT } else { y };
        let path = [(x, top), (x + KEY_WIDTH, top)];
        draw_series(canvas, self.look, &path, &[(x + KEY_WIDTH / 2, y)], y + 6 * UNIT)?;
        let style = font(13).pos(Pos::new(HPos::Left, VPos::Center));
        Ok(canvas.draw_text(self.label, &style, (x + KEY_WIDTH + 6 * UNIT, y))?)
    }
}

impl Figure {
    /// The distinct entries of all panels, wrapped into lines.
    fn legend(&self, width: i32) -> Vec<Vec<Key<'_>>> {
        let mut lines: Vec<Vec<Key>> = Vec::new();
        for panel in &self.panels {
            let classes = panel.map.iter().flat_map(|map| &map.classes);
            let classes = classes.map(|(label, colour)| Key { label, look: (*colour, Style::Area) });
            let series = panel
                .series
                .iter()
                .map(|series| Key { label: &series.label, look: (series.colour, series.style) });
            for key in classes.chain(series) {
                if key.label.is_empty() || lines.iter().flatten().any(|other| other.label == key.label) {
                    continue;
                }
                match lines.last_mut() {
                    Some(line) if line.iter().map(Key::width).sum::<i32>() + key.width() <= width => {
                        line.push(key)
                    }
                    _ => lines.push(vec![key]),
                }
            }
        }
        lines
    }

    /// The figure as a whole SVG document, with its legend under the panels.
    pub fn svg(&self) -> Drawing<String> {
        let rows = self.panels.len().div_ceil(self.columns);
        let width = self.panel_size.0 * UNIT * self.columns as i32;
        let (panels_height, legend) =
            (self.panel_size.1 * UNIT * rows as i32, self.legend(width - 16 * UNIT));
        let height = panels_height + LEGEND_LINE * legend.len() as i32 + 6 * UNIT;

        let (mut drawing, mut maps) = (String::new(), String::new());
        {
            let canvas =
                SVGBackend::with_string(&mut drawing, (width as u32, height as u32)).into_drawing_area();
            let areas = canvas.split_vertically(panels_height).0.split_evenly((rows, self.columns));
            for (area, panel) in areas.iter().zip(&self.panels) {
                maps += &draw_panel(&canvas, area, panel)?;
            }
            for (line, keys) in (0..).zip(&legend) {
                let mut x = (width - keys.iter().map(Key::width).sum::<i32>()) / 2 + 8 * UNIT;
                for key in keys {
                    key.draw(&canvas, (x, panels_height + LEGEND_LINE * line + LEGEND_LINE / 2))?;
                    x += key.width();
                }
            }
            canvas.present()?;
        }
        // Plotters' opening tag gives way to one that scales units back to pixels.
        let (_, body) = drawing.split_once('>').ok_or("the drawing is empty")?;
        Ok(format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{}\" height=\"{}\" viewBox=\"0 0 {width} {height}\" \
             role=\"img\" stroke-linejoin=\"round\">\n<desc>{}</desc>\n\
             <rect width=\"{width}\" height=\"{height}\" fill=\"#fff\"/>\n{maps}{}",
            width / UNIT,
            height / UNIT,
            escape(&self.caption),
            body.trim_start(),
        ))
    }
}

#[cfg(test)]
mod tests {
    use super::super::{Axis, BLUE, GREEN, Series};
    use super::*;

    #[test]
    fn a_map_is_drawn_from_the_top_in_runs() {
        let classes = vec![(String::new(), BLUE), (String::new(), GREEN)];
        let svg = map_svg(&Map { classes, lines: vec![vec![0, 0, 1], vec![1, 0, 0]] }, (0, 0), (30, 20));
        assert!(svg.contains("#0072b2\" d=\"M0 .5m1 0h2m-3 1h2\""), "{svg}");
        assert!(svg.contains("#009e73\" d=\"M0 .5m0 0h1m1 1h1\""), "{svg}");
    }

    #[test]
    fn points_that_cannot_be_shown_are_left_out() {
        let axis = Axis::logarithmic("", (0.1, 10.0));
        let points = [(1.0, 0.0), (1.0, 1.0), (2.0, f64::NAN), (3.0, 2.0), (4.0, 99.0)];
        let panels = vec![Panel::new("a<b", axis, axis, vec![Series::curve(0, "", points)])];
        let svg = Figure { name: "", caption: String::new(), columns: 1, panel_size: (300, 300), panels }
            .svg()
            .unwrap();
        assert_eq!(svg.matches("<circle").count(), 2);
        assert!(svg.contains("a&lt;b"));
    }
}
