//! Reasons not to trust a run, in plain words and with their remedies.

use std::fmt;

use hmc_diagnostics::{Summary, Table, e_bfmi};

use crate::cuts::percent;
use crate::{ChainRecord, Run, gathering};

const LARGEST_R_HAT: f64 = 1.01;
const SMALLEST_ESS: f64 = 400.0;
const MOST_FAILED: f64 = 0.3;
const MOST_DIVERGED: f64 = 0.001;
/// Far more trajectories reach a depth than draws do, so below this no run would notice the missing mass.
const MOST_TOO_DEEP: f64 = 0.0005;
const MOST_AT_MAX_DEPTH: f64 = 0.1;
/// A well-scaled metric allows steps of order one.
const SMALLEST_STEP: f64 = 1e-3;
const LONGEST_PAUSE: u64 = 100;
const SMALLEST_E_BFMI: f64 = 0.2;
/// Chains are far apart if their mean log-densities differ by this many times their two spreads.
const DENSITY_GAP: f64 = 2.0;
const FEWEST_DRAWS: u64 = 20;

/// A reason not to trust a run. It prints in plain words, with the remedy.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Warning {
    /// The run was stopped, or a chain failed, before all draws were made.
    Unfinished,
    /// A file ended in the middle of a row.
    #[non_exhaustive]
    CutShort {
        /// The chain.
        chain: u64,
    },
    /// R-hat is above 1.01, or undefined.
    #[non_exhaustive]
    HighRHat {
        /// The worst parameter.
        name: String,
        /// Its R-hat.
        r_hat: f64,
    },
    /// A bulk or tail effective sample size is below 400.
    #[non_exhaustive]
    LowEss {
        /// The worst parameter.
        name: String,
        /// Its effective sample size.
        ess: f64,
    },
    /// Over 30 % of the trajectories met a failed solve or check, other than at a wall of the model.
    #[non_exhaustive]
    FailedSolves {
        /// Their fraction.
        fraction: f64,
    },
    /// Over one trajectory in a thousand diverged.
    #[non_exhaustive]
    Divergences {
        /// Their fraction.
        fraction: f64,
    },
    /// Over a tenth of the trajectories reached the largest tree depth, or as many steps.
    #[non_exhaustive]
    MaxDepth {
        /// Their fraction.
        fraction: f64,
    },
    /// A step size is below 0.001.
    #[non_exhaustive]
    CollapsedStep {
        /// The first such chain.
        chain: u64,
        /// Its step size.
        step_size: f64,
    },
    /// A chain was rejected 100 times in a row, or never moved.
    #[non_exhaustive]
    Stuck {
        /// The first such chain.
        chain: u64,
        /// Its longest run of rejections.
        draws: u64,
    },
    /// E-BFMI is below 0.2.
    #[non_exhaustive]
    LowEBfmi {
        /// The first such chain.
        chain: u64,
        /// Its E-BFMI.
        e_bfmi: f64,
    },
    /// Some chains stayed at a far lower density than another.
    #[non_exhaustive]
    UnequalDensities {
        /// Those chains, each with how much lower its mean log-density is.
        lower: Vec<(u64, f64)>,
        /// The chain at the highest density.
        highest: u64,
    },
    /// Trajectories met a wall of the density at one end of a coordinate.
    #[non_exhaustive]
    Wall {
        /// The coordinate.
        name: String,
        /// Whether it is the upper end.
        is_upper: bool,
        /// The coordinate's value at the wall, if that is always the same.
        bound: Option<f64>,
        /// What is not finite behind it, if the model has a graph.
        term: Option<String>,
        /// The fraction of all trajectories that met a wall.
        fraction: f64,
    },
    /// At one end of a coordinate, half the trajectories were cut short, or a tenth diverged or did not return, and
    /// far fewer elsewhere.
    #[non_exhaustive]
    GatheredCuts {
        /// The coordinate.
        name: String,
        /// Whether it is the upper end.
        is_upper: bool,
        /// The fraction that was cut there.
        fraction: f64,
    },
    /// Trajectories met points where the density is finite and its slope is not.
    #[non_exhaustive]
    SlopeNotFinite {
        /// Their fraction.
        fraction: f64,
    },
    /// Over one trajectory in 2,000 went so deep into a neck that double precision could not follow.
    #[non_exhaustive]
    DoublesRanOut {
        /// The coordinate at one end of which that happened, and whether it is the upper end.
        end: Option<(String, bool)>,
        /// Their fraction.
        fraction: f64,
    },
    /// Over one trajectory in a thousand met a point where a solver inside the model gave up.
    #[non_exhaustive]
    ModelNotSolved {
        /// Which, and why.
        term: Option<String>,
        /// Their fraction.
        fraction: f64,
    },
    /// A Stan program's generated quantities failed, and are NaN in those draws.
    #[non_exhaustive]
    NotGenerated {
        /// The first cause.
        reason: String,
        /// In how many draws.
        draws: u64,
    },
}

fn end_of(name: &str, is_upper: bool) -> String {
    format!("the {} end of {name:?}", if is_upper { "upper" } else { "lower" })
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Unfinished => write!(
                f,
                "some chains have fewer draws than they were meant to. If the run has an output folder, resume it."
            ),
            Self::CutShort { chain } => write!(
                f,
                "the last row of chain {chain} has no line end, so it may be cut short and was left out. Resume the run to mend it."
            ),
            Self::HighRHat { name, r_hat } => write!(
                f,
                "the chains disagree about {name:?} (R-hat {r_hat:.3}, above {LARGEST_R_HAT}). Run longer; if that does not help, look for several modes or an improper target."
            ),
            Self::LowEss { name, ess } => write!(
                f,
                "{name:?} has only {ess:.0} effective draws, so its estimates and their errors are rough. Ask for more draws, to reach {SMALLEST_ESS}."
            ),
            Self::FailedSolves { fraction } => write!(
                f,
                "{:.0}% of trajectories met a failed solve or check. That causes no bias, but the chains may explore some regions slowly. Raise the target acceptance or the metric's floor.",
                100.0 * fraction
            ),
            Self::Divergences { fraction } => write!(
                f,
                "{:.1}% of trajectories diverged, so a narrow region may have been missed. Raise the target acceptance; if you set a constant metric, let warm-up choose one.",
                100.0 * fraction
            ),
            Self::MaxDepth { fraction } => write!(
                f,
                "{:.0}% of trajectories were as long as allowed, which is slow. Use a longer warm-up or a metric that is not diagonal, or allow more with `with_nuts`.",
                100.0 * fraction
            ),
            Self::CollapsedStep { chain, step_size } => write!(
                f,
                "the step size of chain {chain} is only {step_size:.1e}, so it barely moves. Look for a discontinuity, a wrong gradient or a missing bound in the model."
            ),
            Self::Stuck { chain, draws } => write!(
                f,
                "chain {chain} was stuck for {draws} draws in a row. Use a smaller step or a higher target acceptance, or another initial point."
            ),
            Self::LowEBfmi { chain, e_bfmi } => write!(
                f,
                "chain {chain} changes energy slowly (E-BFMI {e_bfmi:.2}), so it may miss the tails. Reparametrise; if you set a constant metric, let warm-up choose one."
            ),
            Self::UnequalDensities { lower, highest } => {
                let each = lower.iter().map(|(chain, gap)| format!("by {gap:.0} in chain {chain}"));
                write!(
                    f,
                    "the log-density is lower than in chain {highest}: {}. Those chains are probably in a minor mode, and their draws spoil the estimates. Start every chain near the draws of chain {highest}.",
                    each.collect::<Vec<_>>().join(", ")
                )
            }
            Self::Wall { name, is_upper, bound, term, fraction } => {
                write!(
                    f,
                    "{} of trajectories met a wall at {}",
                    percent(*fraction),
                    end_of(name, *is_upper)
                )?;
                term.iter().try_for_each(|term| write!(f, ", behind which {term}"))?;
                write!(f, ". The draws have no mass there. If that is meant, ")?;
                match (bound, if *is_upper { "an upper" } else { "a lower" }) {
                    (Some(bound), kind) => {
                        write!(f, "give {name:?} {kind} bound of {bound}, which is faster")
                    }
                    (None, _) => write!(f, "a parameter with a bound would be faster"),
                }?;
                write!(f, "; if not, mend the model.")
            }
            Self::GatheredCuts { name, is_upper, fraction } => write!(
                f,
                "{} of the trajectories from {} were cut short, so what lies beyond may have been missed. Raise the target acceptance, or reparametrise.",
                percent(*fraction),
                end_of(name, *is_upper)
            ),
            Self::SlopeNotFinite { fraction } => write!(
                f,
                "{} of trajectories met a point where the density is finite and its slope is not. No chain can go there, so mass may have been missed. Look for a root or a power of zero, or a wrong gradient.",
                percent(*fraction)
            ),
            Self::NotGenerated { reason, draws } => {
                write!(f, "the generated quantities are NaN in {draws} draws, the first time as {reason}.")
            }
            Self::ModelNotSolved { term, fraction } => write!(
                f,
                "{} of trajectories were rejected where a solve inside the model failed{}. The draws have no mass there. Allow it more steps, loosen its tolerances or use the stiff method; or keep the parameters from there.",
                percent(*fraction),
                term.as_ref().map_or(String::new(), |term| format!(": {term}"))
            ),
            Self::DoublesRanOut { end, fraction } => write!(
                f,
                "double precision ran out in {} of trajectories{}: a width fell to the rounding of its coordinate. The mass deeper in that neck is missing. Write the hierarchy non-centred, or keep its scale from zero.",
                percent(*fraction),
                end.as_ref()
                    .map_or(String::new(), |(name, is_upper)| format!(", at {}", end_of(name, *is_upper)))
            ),
        }
    }
}

/// The row with the largest `badness`, NaN being the largest of all.
fn worst<'a>(rows: &[&'a Summary], badness: impl Fn(&Summary) -> f64) -> Option<&'a Summary> {
    let key = |row: &Summary| if badness(row).is_nan() { f64::INFINITY } else { badness(row) };
    rows.iter().copied().max_by(|a, b| key(a).total_cmp(&key(b)))
}

fn unequal_densities(chains: &[ChainRecord]) -> Option<Warning> {
    let long = || chains.iter().filter(|chain| chain.draw_count() >= FEWEST_DRAWS);
    let best =
        long().max_by(|first, second| first.log_density.mean().total_cmp(&second.log_density.mean()))?;
    let gap = |chain: &ChainRecord| {
        let (gap, spreads) = (
            best.log_density.mean() - chain.log_density.mean(),
            best.log_density.sd() + chain.log_density.sd(),
        );
        (gap > 1.0 + DENSITY_GAP * spreads).then_some((chain.number(), gap))
    };
    let lower: Vec<_> = long().filter_map(gap).collect();
    (!lower.is_empty()).then_some(Warning::UnequalDensities { lower, highest: best.number() })
}

pub(crate) fn find(run: &Run, summary: &Table) -> Vec<Warning> {
    let chains = run.chains();
    let total = |count: &dyn Fn(&ChainRecord) -> u64| chains.iter().map(count).sum::<u64>() as f64;
    let fraction_over = |limit: f64, count: &dyn Fn(&ChainRecord) -> u64| {
        Some(total(count) / total(&ChainRecord::draw_count)).filter(|&fraction| fraction > limit)
    };
    // A column that stays the same while the chains move is constant by construction, and one that is not
    // finite has been left unassigned.
    let have_moved = chains.iter().all(|chain| chain.outcomes().accepted > 1);
    let varying: Vec<&Summary> = summary.rows()[..run.judged().len()]
        .iter()
        .filter(|row| !(have_moved && (row.sd() == 0.0 || !row.mean().is_finite())))
        .collect();
    let ess = |row: &Summary| row.ess_bulk().min(row.ess_tail());
    let is_stuck = |chain: &&ChainRecord| {
        chain.most_rejections_in_a_row >= LONGEST_PAUSE.min(chain.draw_count().max(10))
    };
    let mut energies = chains
        .iter()
        .zip(run.draws("energy__").unwrap_or_default())
        .map(|(chain, energies)| (chain.number(), e_bfmi(energies)));
    let (cuts, wall) = (run.cuts(), gathering::of_walls(run, summary));
    let gathered = gathering::of_cuts(run, wall.is_some());
    [
        unequal_densities(chains),
        chains.iter().find_map(|chain| chain.findings().not_generated.clone()).map(|(reason, _)| {
            let draws = total(&|chain| chain.findings().not_generated.as_ref().map_or(0, |it| it.1));
            Warning::NotGenerated { reason, draws: draws as u64 }
        }),
        worst(&varying, Summary::r_hat)
            .filter(|row| row.r_hat() > LARGEST_R_HAT || row.r_hat().is_nan())
            .map(|row| Warning::HighRHat { name: row.name().to_owned(), r_hat: row.r_hat() }),
        worst(&varying, |row| -ess(row))
            .filter(|row| ess(row) < SMALLEST_ESS)
            .map(|row| Warning::LowEss { name: row.name().to_owned(), ess: ess(row) }),
        fraction_over(MOST_FAILED, &ChainRecord::failed_away_from_walls)
            .map(|fraction| Warning::FailedSolves { fraction }),
        fraction_over(MOST_DIVERGED, &|chain| chain.failures().divergence)
            .map(|fraction| Warning::Divergences { fraction }),
        wall,
        gathered,
        (cuts.slope_not_finite > 0.0).then_some(Warning::SlopeNotFinite { fraction: cuts.slope_not_finite }),
        (cuts.doubles_ran_out > MOST_TOO_DEEP).then(|| Warning::DoublesRanOut {
            end: chains.iter().find_map(|chain| chain.findings().neck.clone()),
            fraction: cuts.doubles_ran_out,
        }),
        (cuts.model_not_solved > MOST_DIVERGED).then(|| Warning::ModelNotSolved {
            term: chains.iter().find_map(|chain| chain.findings().unsolved.clone()),
            fraction: cuts.model_not_solved,
        }),
        fraction_over(MOST_AT_MAX_DEPTH, &|chain| chain.at_max_depth)
            .map(|fraction| Warning::MaxDepth { fraction }),
        chains
            .iter()
            .find(|chain| chain.step_size() < SMALLEST_STEP)
            .map(|chain| Warning::CollapsedStep { chain: chain.number(), step_size: chain.step_size() }),
        chains
            .iter()
            .find(is_stuck)
            .map(|chain| Warning::Stuck { chain: chain.number(), draws: chain.most_rejections_in_a_row }),
        energies
            .find(|&(_, value)| value < SMALLEST_E_BFMI)
            .map(|(chain, e_bfmi)| Warning::LowEBfmi { chain, e_bfmi }),
    ]
    .into_iter()
    .flatten()
    .collect()
}
