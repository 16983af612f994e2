//! The claims and figures of a run, for the terminal, as Markdown and as one HTML page.

use std::fmt;

use super::claim::Claim;
use super::experiments::{Experiment, Findings};
use super::table::{Table, cells, escape};
use super::{Error, Scale};

const CLAIM_COLUMNS: &str = "Claim,Expected,Ours ± standard error,Ours must be,Verdict";

const RULE: &str = "“Paper” values are those printed by Lelièvre, Santet and Stoltz; “exact” ones come from closed \
    forms or quadrature; “reference” ones were measured with separate implementations of the paper's text. Standard \
    errors come from independent chains, and a value without one involves no randomness. “Within” allows for the \
    source's rounding, or a stated slack, plus four combined standard errors, ours and the source's. “Above” is \
    four standard errors above the bound.";

const OTHER_PAPERS: &str = "From other papers";
const OTHER_SOURCES: &str = "The torus is from Lelièvre, Rousset and Stoltz (arXiv 1807.02356), who introduced the check \
    for constraints. The dimer is from Lelièvre, Santet and Stoltz (arXiv 2410.00525), on diffusions along a collective \
    variable. Barriers on polytopes are from Kook, Lee, Shen and Vempala (arXiv 2202.01908), and with a check from Noble, De \
    Bortoli and Durmus (arXiv 2210.11925). In this part, “paper” and “reference” refer to those.";

pub struct Drawn {
    pub name: &'static str,
    pub svg: String,
    caption: String,
}

struct Section {
    experiment: Experiment,
    method: String,
    claims: Vec<Claim>,
    comparison: Option<(&'static str, Table)>,
    figures: Vec<Drawn>,
}

fn claim_cells(claim: &Claim) -> Vec<String> {
    let verdict = if claim.agrees { "agrees" } else { "FAILS" };
    cells![claim.statement, claim.expected, claim.ours, claim.rule, verdict]
}

impl Section {
    fn claim_table(&self) -> Table {
        let mut table = Table::new(CLAIM_COLUMNS);
        self.claims.iter().for_each(|claim| table.push(claim_cells(claim)));
        table
    }

    fn html(&self) -> String {
        let Experiment { name, summary, .. } = self.experiment;
        let mut html = format!("<h2 id=\"{name}\"><code>{name}</code> {}</h2>\n", escape(summary));
        html += &format!("<p>{} Data: <code>{name}.csv</code>.</p>\n", escape(&self.method));
        html += &self.claim_table().html("claims", |index| !self.claims[index].agrees);
        if let Some((text, table)) = &self.comparison {
            html += &format!("<p>{}</p>\n{}", escape(text), table.html("comparison", |_| false));
        }
        for Drawn { svg, caption, .. } in &self.figures {
            html += &format!("<figure>\n{svg}<figcaption>{}</figcaption>\n</figure>\n", escape(caption));
        }
        html
    }
}

/// What a run found. It displays as the table of claims.
pub struct Report {
    scale: Scale,
    seed: u64,
    sections: Vec<Section>,
}

impl Report {
    pub(super) fn new(scale: Scale, seed: u64) -> Self {
        Self { scale, seed, sections: Vec::new() }
    }

    /// Adds an experiment, and returns its figures.
    pub(super) fn add(&mut self, experiment: Experiment, findings: Findings) -> Result<&[Drawn], Error> {
        let Findings { method, claims, comparison, figures, .. } = findings;
        let figures = figures.into_iter().map(|figure| {
            let svg = figure
                .svg()
                .map_err(|error| Error::Figure { name: figure.name, cause: error.to_string() })?;
            Ok(Drawn { name: figure.name, svg, caption: figure.caption })
        });
        let figures = figures.collect::<Result<_, Error>>()?;
        Ok(&self.sections.push_mut(Section { experiment, method, claims, comparison, figures }).figures)
    }

    fn claims(&self) -> impl Iterator<Item = &Claim> {
        self.sections.iter().flat_map(|section| &section.claims)
    }

    /// How many claims our results contradict.
    pub fn failures(&self) -> usize {
        self.claims().filter(|claim| !claim.agrees).count()
    }

    fn summary(&self) -> String {
        let (count, settings) =
            (self.claims().count(), format!("at {} scale with seed {}", self.scale, self.seed));
        match self.failures() {
            0 => format!("All {count} claims agree {settings}."),
            failures => format!("{failures} of {count} claims FAILED {settings}."),
        }
    }

    /// Each section, and whether it opens the part from other papers.
    fn in_parts(&self) -> impl Iterator<Item = (&Section, bool)> {
        let first = self.sections.iter().position(|section| section.experiment.is_from_another_paper());
        self.sections.iter().enumerate().map(move |(index, section)| (section, Some(index) == first))
    }

    pub(super) fn markdown(&self) -> String {
        let mut text = self.summary() + "\n";
        for (section, opens_part) in self.in_parts() {
            if opens_part {
                text += &format!("\n## {OTHER_PAPERS}\n\n{OTHER_SOURCES}\n");
            }
            let table = section.claim_table().markdown();
            text += &format!("\n### `{}`\n\n{}\n\n{table}", section.experiment.name, section.method);
            if let Some((introduction, table)) = &section.comparison {
                text += &format!("\n{introduction}\n\n{}", table.markdown());
            }
        }
        text
    }

    pub(super) fn html(&self) -> String {
        let link = |section: &Section| {
            let (name, count) = (section.experiment.name, section.claims.len());
            let agreeing = section.claims.iter().filter(|claim| claim.agrees).count();
            let mark = if agreeing < count { " class=\"marked\"" } else { "" };
            format!("<a href=\"#{name}\"{mark}>{name} ({agreeing}/{count})</a>\n")
        };
        let body = |(section, opens_part): (&Section, bool)| {
            let heading = opens_part.then(|| format!("<h1>{OTHER_PAPERS}</h1>\n<p>{OTHER_SOURCES}</p>\n"));
            heading.unwrap_or_default() + &section.html()
        };
        format!(
            include_str!("report.html"),
            style = include_str!("report.css"),
            summary = self.summary(),
            mark = if self.failures() > 0 { "marked" } else { "" },
            links = self.sections.iter().map(link).collect::<String>(),
            rule = RULE,
            sections = self.in_parts().map(body).collect::<String>(),
        )
    }
}

impl fmt::Display for Report {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut rows = vec![CLAIM_COLUMNS.split(',').map(String::from).collect()];
        for section in &self.sections {
            rows.push(cells![section.experiment.name]);
            for mut row in section.claims.iter().map(claim_cells) {
                row[0].insert_str(0, "  ");
                rows.push(row);
            }
        }
        let width = |column| {
            rows.iter().filter_map(|row| row.get(column)).map(|cell: &String| cell.chars().count()).max()
        };
        let widths: Vec<_> = (0..rows[0].len()).filter_map(width).collect();
        for row in &rows {
            let line: String =
                row.iter().zip(&widths).map(|(cell, &width)| format!("{cell:width$}  ")).collect();
            writeln!(formatter, "{}", line.trim_end())?;
        }
        write!(formatter, "\n{}", self.summary())
    }
}
