//! A table of text, as CSV, Markdown or HTML.

use std::io::{self, Write};

/// The cells of a row, from anything that can be displayed.
macro_rules! cells {
    ($($cell:expr),* $(,)?) => { vec![$($cell.to_string()),*] };
}
pub(super) use cells;

pub struct Table {
    header: Vec<String>,
    rows: Vec<Vec<String>>,
}

pub fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

impl Table {
    /// From the names of the columns, separated by commas.
    pub fn new(header: &str) -> Self {
        Self { header: header.split(',').map(String::from).collect(), rows: Vec::new() }
    }

    pub fn push(&mut self, row: Vec<String>) {
        self.rows.push(row);
    }

    pub fn write_csv(&self, file: &mut dyn Write) -> io::Result<()> {
        let mut writer = csv::Writer::from_writer(file);
        writer.write_record(&self.header)?;
        self.rows.iter().try_for_each(|row| writer.write_record(row))?;
        writer.flush()
    }

    pub fn markdown(&self) -> String {
        let line = |row: &Vec<String>| {
            let cells: Vec<_> = row.iter().map(|cell| escape(cell).replace('|', "\\|")).collect();
            format!("| {} |\n", cells.join(" | "))
        };
        let body: String = self.rows.iter().map(line).collect();
        format!("{}{}|\n{body}", line(&self.header), "|---".repeat(self.header.len()))
    }

    /// Rows for which `is_marked` holds get the class `marked`.
    pub fn html(&self, class: &str, is_marked: impl Fn(usize) -> bool) -> String {
        let line = |tag: &str, row: &[String]| -> String {
            row.iter().map(|cell| format!("<{tag}>{}</{tag}>", escape(cell))).collect()
        };
        let mut html = format!("<div class=\"{class}\"><table>\n<tr>{}</tr>\n", line("th", &self.header));
        for (index, row) in self.rows.iter().enumerate() {
            let mark = if is_marked(index) { " class=\"marked\"" } else { "" };
            html += &format!("<tr{mark}>{}</tr>\n", line("td", row));
        }
        html + "</table></div>\n"
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_stays_text() {
        let mut table = Table::new("a,b");
        table.push(cells!["<b>|x|", 1.5]);
        assert_eq!(table.markdown(), "| a | b |\n|---|---|\n| &lt;b&gt;\\|x\\| | 1.5 |\n");
        assert!(table.html("", |_| true).contains("<tr class=\"marked\"><td>&lt;b&gt;|x|</td><td>1.5</td>"));
    }
}
