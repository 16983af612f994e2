//! Pieces of a page. Whatever text they are given stays text.

use hmc_diagnostics::{Error, Table};

pub fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

pub fn paragraph(class: &str, text: &str) -> String {
    format!("<p class='{class}'>{}</p>\n", escaped(text))
}

pub fn table(table: &Table) -> String {
    let row = |(number, cells): (usize, &[String; 10])| {
        let tag = if number == 0 { "th" } else { "td" };
        format!(
            "<tr>{}</tr>\n",
            cells.each_ref().map(|cell| format!("<{tag}>{}</{tag}>", escaped(cell))).concat()
        )
    };
    format!(
        "<div class='table'><table>\n{}</table></div>\n",
        String::from_iter(table.cells().iter().enumerate().map(row))
    )
}

/// Side by side, or else why they cannot be drawn.
pub fn plots(plots: impl IntoIterator<Item = Result<String, Error>>) -> String {
    match plots.into_iter().collect::<Result<String, _>>() {
        Ok(plots) => format!("<div class='plots'>{plots}</div>\n"),
        Err(error) => paragraph("note", &error.to_string()),
    }
}
