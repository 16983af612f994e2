//! The table of medians, and the file of every run.

use crate::aims;
use crate::draws::Fallible;
use crate::entrant::Entrant;
use crate::results::{Attempt, Heat, Outcome, Standing, figure};

const LEGEND: &str = "Effective draws a second, as the median over the seeds, and the number of clean runs. A dash is \
    no result. The ratio is ours over the faster of nuts-rs's. The next three columns are for the faster of \
    its metrics on the plain gradient, whose data are not collapsed. The last is the largest share of our \
    trajectories that met a step that did not return. Once most seeds have reached the cap, the rest \
    are skipped.";

fn cells(standing: Option<Standing>) -> [String; 2] {
    let Some(Standing { score, clean, seeds, capped, skipped, .. }) = standing else {
        return Default::default();
    };
    let mut runs = format!("{clean}/{seeds}");
    for (count, kind) in [(capped, "capped"), (skipped, "skipped")] {
        if count > 0 {
            runs += &format!(", {count} {kind}");
        }
    }
    [if score > 0.0 { figure(score) } else { "–".into() }, runs]
}

/// A Markdown table whose columns line up, all but the first to the right.
fn aligned(rows: &[Vec<String>]) -> String {
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).fold(3, usize::max);
    let line = |cell: &dyn Fn(usize, usize) -> String| {
        let cells: Vec<String> = (0..rows[0].len()).map(|column| cell(column, width(column))).collect();
        format!("| {} |\n", cells.join(" | "))
    };
    let text = |row: &Vec<String>| {
        line(&|i, width| if i == 0 { format!("{:<width$}", row[i]) } else { format!("{:>width$}", row[i]) })
    };
    let rule = line(&|i, width| format!("{:->width$}", if i == 0 { "" } else { ":" }));
    text(&rows[0]) + &rule + &rows[1..].iter().map(text).collect::<String>()
}

pub fn table(heats: &[Heat]) -> String {
    let headings = Entrant::ON_OUR_GRADIENT.into_iter().flat_map(|entrant| [entrant.name(), "clean"]);
    let mut rows = vec![
        ["posterior"]
            .into_iter()
            .chain(headings)
            .chain(["ratio", "nuts-rs, plain gradient", "clean", "ratio", "ours, not returned"])
            .map(String::from)
            .collect(),
    ];
    for heat in heats {
        let standings =
            Entrant::ON_OUR_GRADIENT.into_iter().flat_map(|entrant| cells(heat.standing(entrant)));
        let [ratio, plain_ratio] =
            [heat.ratio(), heat.plain_ratio()].map(|ratio| ratio.map(figure).unwrap_or_default());
        let not_returned =
            heat.standing(Entrant::Ours).map(|ours| format!("{:.1} %", 100.0 * ours.not_returned));
        let plain =
            cells(heat.plain_rival()).into_iter().chain([plain_ratio, not_returned.unwrap_or_default()]);
        rows.push([heat.label().into()].into_iter().chain(standings).chain([ratio]).chain(plain).collect());
    }
    let mut text = format!("{}\n{LEGEND}\n", aligned(&rows));
    let mut aims = vec![["aim, on the posteriors above", "found", "met"].map(String::from).to_vec()];
    for aim in aims::judge(heats) {
        aims.push(vec![aim.wanted, aim.found, if aim.is_met { "yes" } else { "NO" }.into()]);
    }
    if aims.len() > 1 {
        text += &format!("\n{}", aligned(&aims));
    }
    text
}

/// One run, for the terminal.
pub fn line(heat: &Heat, Attempt { entrant, seed, outcome }: &Attempt) -> String {
    let result = match outcome {
        Outcome::Finished(run) => format!(
            "{}/s in {:.3} s, ESS {:.0}, R-hat {:.3}, {} divergent, {} not returned, {:.1} steps a draw, error {:.1}, {}",
            figure(run.score()),
            run.seconds,
            run.ess,
            run.r_hat,
            run.divergences,
            run.not_returned,
            run.steps as f64 / run.draws as f64,
            run.error,
            if run.is_clean() { "clean" } else { "NOT clean" },
        ),
        Outcome::Capped => "reached the cap".into(),
        Outcome::Skipped => "skipped, since the cap has settled the median".into(),
        Outcome::Failed(cause) => format!("failed: {cause}"),
    };
    format!("{}, {}, seed {seed}: {result}", heat.label(), entrant.name())
}

pub fn csv(heats: &[Heat]) -> Fallible<Vec<u8>> {
    const MEASURED: [&str; 9] = [
        "seconds",
        "ess",
        "score",
        "r_hat",
        "divergences",
        "not_returned",
        "steps",
        "largest_error",
        "warned",
    ];
    let mut writer = csv::Writer::from_writer(Vec::new());
    writer.write_record([&["posterior", "entrant", "seed", "outcome"][..], &MEASURED, &["note"]].concat())?;
    for heat in heats {
        for Attempt { entrant, seed, outcome } in &heat.attempts {
            let (word, note) = match outcome {
                Outcome::Finished(run) => (if run.is_clean() { "clean" } else { "not clean" }, &run.note[..]),
                Outcome::Capped => ("capped", ""),
                Outcome::Skipped => ("skipped", ""),
                Outcome::Failed(cause) => ("failed", &cause[..]),
            };
            let measured: Option<[String; MEASURED.len()]> = outcome.diagnostics().map(|run| {
                [
                    format!("{:.5}", run.seconds),
                    format!("{:.1}", run.ess),
                    format!("{:.2}", run.score()),
                    format!("{:.4}", run.r_hat),
                    run.divergences.to_string(),
                    run.not_returned.to_string(),
                    run.steps.to_string(),
                    format!("{:.2}", run.error),
                    run.warned.to_string(),
                ]
            });
            let head = [heat.posterior, entrant.name(), &seed.to_string(), word].map(String::from);
            writer.write_record(head.into_iter().chain(measured.unwrap_or_default()).chain([note.into()]))?;
        }
    }
    Ok(writer.into_inner()?)
}
