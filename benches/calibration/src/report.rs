//! The table of verdicts, and whether the sampler passes.

use std::f64::consts::FRAC_1_SQRT_2;
use std::fmt;

use crate::Error;
use crate::families::FAMILIES;
use crate::plot::{self, Panel};
use crate::trial::{LIMIT, RANKS, Trial, gamma_score};

/// The most runs that may be wrong in silence, the most that may be wrong with a warning, and the most of the right ones
/// that may warn. Walls and necks beyond doubles are meant to warn, and count only for the first.
const MOST_SILENT: f64 = 0.0005;
const MOST_CAUGHT: f64 = 0.003;
const MOST_WARNED: f64 = 0.02;
/// A smaller calibration than this is allowed its sampling error.
const FULL_SIZE: usize = 10_000;
/// Ranks fail if their mean, their spread or their histogram is off by this many standard errors.
const RANK_LIMIT: f64 = 4.0;
const BINS: usize = 10;

/// The judged runs. It prints as Markdown.
pub struct Report {
    trials: Vec<Trial>,
}

#[derive(Default)]
struct Tally {
    runs: usize,
    /// By whether they were wrong, and whether they warned.
    verdicts: [[usize; 2]; 2],
    refused: usize,
    scores: usize,
    squares: f64,
}

impl Tally {
    fn of<'a>(trials: impl Iterator<Item = &'a Trial>) -> Self {
        let mut tally = Self::default();
        for trial in trials {
            tally.runs += 1;
            match trial.refusal {
                Some(_) => tally.refused += 1,
                None => {
                    tally.verdicts[usize::from(trial.is_wrong())][usize::from(!trial.warnings.is_empty())] +=
                        1
                }
            }
            if trial.warnings.is_empty() {
                tally.scores += trial.scores.len();
                tally.squares += trial.scores.iter().map(|score| score.1 * score.1).sum::<f64>();
            }
        }
        tally
    }

    fn row(&self, name: &str) -> String {
        let Self { runs, verdicts: [[right, warned], [silent, caught]], refused, scores, squares } = *self;
        let chance = scores as f64 * libm::erfc(LIMIT * FRAC_1_SQRT_2);
        let spread =
            if scores == 0 { "none".to_owned() } else { format!("{:.2}", (squares / scores as f64).sqrt()) };
        format!(
            "| {name} | {runs} | {right} | {warned} | {caught} | {refused} | {silent} | {chance:.3} | {spread} |"
        )
    }
}

/// The largest of the scores of the ranks' mean, spread and histogram.
fn rank_score(ranks: &[usize], counts: &[usize]) -> f64 {
    let n = ranks.len() as f64;
    let centred = || ranks.iter().map(|&rank| (rank as f64 + 0.5) / RANKS as f64 - 0.5);
    let mean = centred().sum::<f64>() / (n / 12.0).sqrt();
    let spread = centred().map(|u| u * u - 1.0 / 12.0).sum::<f64>() / (n / 180.0).sqrt();
    let (expected, freedom) = (n / BINS as f64, (BINS - 1) as f64);
    let squares: f64 = counts.iter().map(|&count| (count as f64 - expected).powi(2) / expected).sum();
    mean.abs().max(spread.abs()).max(gamma_score(squares / freedom, 0.5 * freedom))
}

impl Report {
    pub(crate) fn new(trials: Vec<Trial>) -> Self {
        Self { trials }
    }

    fn of_family(&self, family: usize) -> impl Iterator<Item = &Trial> {
        self.trials.iter().filter(move |trial| trial.family == family)
    }

    fn is_ranked(&self, family: usize) -> bool {
        self.of_family(family).any(|trial| !trial.ranks.is_empty())
    }

    fn exact(&self) -> Tally {
        let is_ranked: Vec<bool> = (0..FAMILIES.len()).map(|family| self.is_ranked(family)).collect();
        Tally::of(self.trials.iter().filter(|trial| !is_ranked[trial.family]))
    }

    /// One for each ranked quantity of a family. Runs that warn are ranked too, as leaving them out would
    /// select among the data.
    fn panels(&self, family: usize) -> Vec<Panel> {
        let ranked: Vec<&Trial> = self.of_family(family).filter(|trial| !trial.ranks.is_empty()).collect();
        let panel = |(place, (name, _)): (usize, &(&str, usize))| {
            let ranks: Vec<usize> = ranked.iter().map(|trial| trial.ranks[place].1).collect();
            let counts: Vec<usize> = (0..BINS)
                .map(|bin| ranks.iter().filter(|&rank| rank * BINS / RANKS == bin).count())
                .collect();
            Panel {
                title: format!("{}: {name}", FAMILIES[family].name),
                score: rank_score(&ranks, &counts),
                counts,
            }
        };
        ranked.first().map_or(Vec::new(), |first| first.ranks.iter().enumerate().map(panel).collect())
    }

    /// The runs with exact answers that were wrong with no warning.
    pub fn silently_wrong(&self) -> usize {
        self.exact().verdicts[1][0]
    }

    /// Each standard that is not met.
    pub fn failings(&self) -> Vec<String> {
        let (exact, refused) = (self.exact(), Tally::of(self.trials.iter()).refused);
        let is_mendable = |trial: &&Trial| !trial.is_beyond_doubles && FAMILIES[trial.family].name != "walls";
        let mendable =
            Tally::of(self.trials.iter().filter(|trial| !trial.scores.is_empty()).filter(is_mendable));
        let ([[quiet, warned], [_, caught]], silent) = (mendable.verdicts, self.silently_wrong());
        let exceeds = |count: usize, share: f64, runs: usize| {
            let most = share * runs as f64;
            count as f64 > most + if exact.runs < FULL_SIZE { 1.0 + 2.0 * most.sqrt() } else { 0.0 }
        };
        let panels = (0..FAMILIES.len()).flat_map(|family| self.panels(family));
        let uneven = panels
            .filter(|panel| panel.score > RANK_LIMIT)
            .map(|panel| format!("the ranks of {} are uneven", panel.title));
        let failings = [
            exceeds(silent, MOST_SILENT, exact.runs)
                .then(|| format!("{silent} runs are wrong with no warning")),
            (refused > 0).then(|| format!("{refused} runs were refused")),
            exceeds(caught, MOST_CAUGHT, mendable.runs)
                .then(|| format!("{caught} runs are wrong, and only warn")),
            exceeds(warned, MOST_WARNED, quiet + warned)
                .then(|| format!("{warned} of the {} right runs warn", quiet + warned)),
        ];
        failings.into_iter().flatten().chain(uneven).collect()
    }

    fn describe(trial: &Trial) -> String {
        let worst =
            trial.worst().map_or(String::new(), |(name, score)| format!("; {name} is off by {score:.1}"));
        let remarks = trial.refusal.iter().chain(&trial.warnings).map(|remark| format!("\n    {remark}"));
        format!(
            "{} {}: {}{worst}{}",
            FAMILIES[trial.family].name,
            trial.number,
            trial.description,
            remarks.collect::<String>()
        )
    }

    /// Every run, with its worst estimate and its warnings.
    pub fn runs(&self) -> String {
        self.trials.iter().map(|trial| Self::describe(trial) + "\n").collect()
    }

    /// The histograms of the ranks, as SVG.
    pub fn ranks(&self) -> Result<String, Error> {
        let rows = (0..FAMILIES.len()).map(|family| self.panels(family)).filter(|row| !row.is_empty());
        plot::draw(&rows.collect::<Vec<_>>()).map_err(|cause| Error::Plot(cause.to_string()))
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let families =
            || FAMILIES.iter().enumerate().filter(|(family, _)| self.of_family(*family).next().is_some());
        writeln!(
            f,
            "| Targets | Runs | Right | Right, warned | Wrong, warned | Refused | Silently wrong | By chance | Spread of errors |"
        )?;
        writeln!(f, "|---|--:|--:|--:|--:|--:|--:|--:|--:|")?;
        for (place, family) in families().filter(|(family, _)| !self.is_ranked(*family)) {
            writeln!(f, "{}", Tally::of(self.of_family(place)).row(family.name))?;
        }
        writeln!(f, "{}", self.exact().row("all"))?;
        let beyond = self.trials.iter().filter(|trial| trial.is_beyond_doubles && !trial.scores.is_empty());
        writeln!(f, "{}\n", Tally::of(beyond).row("of those, beyond doubles"))?;
        writeln!(f, "| Simulated | Runs | Warned | Refused | Ranks' largest score |\n|---|--:|--:|--:|--:|")?;
        for (place, family) in families().filter(|(family, _)| self.is_ranked(*family)) {
            let Tally { runs, verdicts, refused, .. } = Tally::of(self.of_family(place));
            let score = self.panels(place).iter().map(|panel| panel.score).fold(0.0, f64::max);
            writeln!(f, "| {} | {runs} | {} | {refused} | {score:.1} |", family.name, verdicts[0][1])?;
        }
        let is_faulty =
            |trial: &&Trial| trial.refusal.is_some() || (trial.is_wrong() && trial.warnings.is_empty());
        self.trials
            .iter()
            .filter(is_faulty)
            .take(20)
            .try_for_each(|trial| write!(f, "\n- {}", Self::describe(trial)))?;
        match self.failings().join("; ") {
            failings if failings.is_empty() => writeln!(f, "\n\nPassed."),
            failings => writeln!(f, "\n\nFailed: {failings}."),
        }
    }
}
