//! The table of medians, and the file of every run.

use crate::aims;
use crate::draws::{Fallible, PURPOSES};
use crate::entrant::Entrant;
use crate::results::{Attempt, Heat, Outcome, Standing, WAITS, figure, geometric_mean};

const LEGEND: &str = "Effective draws a second, as the median over the seeds, and the number of clean runs. A dash is \
    no result. The ratios are ours over the faster of nuts-rs's, and over CmdStan's without and with its compiling. \
    The last column is the largest share of our trajectories that met a step that did not return.";

fn cell(standing: Option<Standing>) -> String {
    let Some(Standing { score, clean, seeds, capped, .. }) = standing else { return String::new() };
    let capped = if capped > 0 { format!(", {capped} capped") } else { String::new() };
    format!("{} ({clean}/{seeds}{capped})", if score > 0.0 { figure(score) } else { "–".into() })
}

/// A name from a file, as text in Markdown and in SVG.
pub fn as_text(name: &str) -> String {
    let escaped = |it: char| match it.is_alphanumeric() || " -_.,".contains(it) {
        true => it.to_string(),
        false => format!("&#{};", u32::from(it.max(' '))),
    };
    name.chars().map(escaped).collect()
}

/// A Markdown table whose columns line up, all but the first to the right.
pub fn aligned(rows: &[Vec<String>]) -> String {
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

fn table_of(title: String, heats: &[&Heat]) -> String {
    let has_run = |entrant: &Entrant| heats.iter().any(|heat| heat.standing(*entrant).is_some());
    let entrants: Vec<Entrant> = Entrant::ALL.into_iter().filter(has_run).collect();
    let headings = entrants.iter().map(|entrant| entrant.name()).chain([
        "ratio",
        "CmdStan",
        "compiling",
        "not returned",
    ]);
    let mut rows = vec![[&title, "coordinates"].into_iter().chain(headings).map(String::from).collect()];
    for heat in heats {
        let ratios = [heat.ratio(), heat.cmdstan_ratio(), heat.cmdstan_ratio_with_compiling()];
        let mut row = vec![as_text(&heat.name), heat.dimension.to_string()];
        row.extend(entrants.iter().map(|&entrant| cell(heat.standing(entrant))));
        row.extend(ratios.map(|ratio| ratio.map(figure).unwrap_or_default()));
        row.push(
            heat.standing(Entrant::Ours)
                .map(|it| format!("{:.1} %", 100.0 * it.not_returned))
                .unwrap_or_default(),
        );
        rows.push(row);
    }
    let mean = |ratio: fn(&Heat) -> Option<f64>| {
        let ratios: Vec<f64> =
            heats.iter().filter(|heat| heat.is_real).filter_map(|heat| ratio(heat)).collect();
        geometric_mean(&ratios).map(figure).unwrap_or_default()
    };
    let clean =
        |&entrant: &Entrant| format!("{} clean", heats.iter().filter(|it| it.is_clean(&[entrant])).count());
    let mut last = vec![format!("all {}, with geometric means", heats.len()), String::new()];
    last.extend(entrants.iter().map(clean));
    last.extend([Heat::ratio, Heat::cmdstan_ratio, Heat::cmdstan_ratio_with_compiling].map(mean));
    rows.push([last, vec![String::new()]].concat());
    if heats.is_empty() { String::new() } else { aligned(&rows) + "\n" }
}

/// Where the gradients go, as mean shares over the runs that a user waits for.
fn gradients(heats: &[Heat]) -> String {
    let attempts =
        || heats.iter().filter(|heat| heat.is_waited_for(WAITS[0])).flat_map(|heat| &heat.attempts);
    let mut rows = vec![["gradients, %"].iter().chain(&PURPOSES).map(|it| it.replace('_', "-")).collect()];
    for entrant in [Entrant::Ours, Entrant::Diagonal, Entrant::LowRank] {
        let runs = Vec::from_iter(
            attempts().filter(|it| it.entrant == entrant).filter_map(|it| it.outcome.diagnostics()),
        );
        let share = |purpose: usize| {
            let shares = runs
                .iter()
                .map(|run| run.gradients[purpose] as f64 / run.gradients.iter().sum::<u64>() as f64);
            format!("{:.0}", 100.0 * shares.sum::<f64>() / runs.len() as f64)
        };
        let row = [entrant.name().to_owned()].into_iter().chain((0..PURPOSES.len()).map(share));
        rows.extend((!runs.is_empty()).then(|| row.collect()));
    }
    if rows.len() > 1 { aligned(&rows) + "\n" } else { String::new() }
}

pub fn table(heats: &[Heat]) -> String {
    let class = |heat: &Heat| match heat.is_clean(&Entrant::NUTS) {
        true => WAITS.iter().filter(|&&seconds| !heat.is_waited_for(seconds)).count(),
        false => WAITS.len() + 1,
    };
    let titles = ["over 1 s", "0.1 to 1 s", "under 0.1 s", "nuts-rs is not clean"].into_iter().zip(0..);
    let part = |(title, own): (&str, usize)| {
        table_of(title.into(), &Vec::from_iter(heats.iter().filter(|it| class(it) == own)))
    };
    let mut text = titles.map(part).collect::<String>() + &gradients(heats) + LEGEND + "\n";
    let mut aims = vec![["aim, on the posteriors above", "found", "met"].map(String::from).to_vec()];
    for aim in aims::judge(heats) {
        aims.push(vec![aim.wanted, as_text(&aim.found), if aim.is_met { "yes" } else { "NO" }.into()]);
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
        Outcome::Failed(cause) => format!("failed: {cause}"),
    };
    format!("{}, {}, seed {seed}: {result}", heat.name, entrant.name())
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
    writer.write_record(
        [&["posterior", "coordinates", "entrant", "seed", "outcome"][..], &MEASURED, &PURPOSES, &["note"]]
            .concat(),
    )?;
    for heat in heats {
        for Attempt { entrant, seed, outcome } in &heat.attempts {
            let (word, note) = match outcome {
                Outcome::Finished(run) => (if run.is_clean() { "clean" } else { "not clean" }, &run.note[..]),
                Outcome::Capped => ("capped", ""),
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
            let head = [&heat.name, &heat.dimension.to_string(), entrant.name(), &seed.to_string(), word]
                .map(String::from);
            let gradients = outcome.diagnostics().map(|run| run.gradients.map(|count| count.to_string()));
            let all =
                head.into_iter().chain(measured.unwrap_or_default()).chain(gradients.unwrap_or_default());
            writer.write_record(all.chain([note.into()]))?;
        }
    }
    Ok(writer.into_inner()?)
}
