//! Reasons not to trust a run, in plain words and with their remedies.

use std::fmt;

use crate::cuts::percent;
use crate::remedy::sentence;
use crate::{Remedy, Setting, Terms};

pub(crate) const LARGEST_R_HAT: f64 = 1.01;
pub(crate) const SMALLEST_ESS: f64 = 400.0;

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
        /// The worst column.
        name: String,
        /// Its R-hat.
        r_hat: f64,
    },
    /// A bulk or tail effective sample size is below 400.
    #[non_exhaustive]
    LowEss {
        /// The worst column.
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
    /// There are more modes than the scouts could list, or than the chains can jump between.
    #[non_exhaustive]
    ManyModes {
        /// How many were found.
        found: usize,
    },
    /// The chains do not pass freely between the modes, so their weights are not known.
    #[non_exhaustive]
    UnmixedModes {
        /// How many were found.
        found: usize,
        /// Whether jumps were tried.
        has_jumps: bool,
    },
    /// Behind a low barrier, the density does not decay as far out as doubles reach.
    #[non_exhaustive]
    Plateau {
        /// The coordinate.
        name: String,
        /// Whether it is at the upper end.
        is_upper: bool,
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
    /// A parameter or a derived value is NaN.
    #[non_exhaustive]
    NotANumber {
        /// The first such.
        name: String,
        /// In how many draws one is.
        draws: u64,
    },
    /// A file repeats the draws of another, and was left out.
    #[non_exhaustive]
    Copy {
        /// That file.
        path: std::path::PathBuf,
        /// The one that was kept.
        original: std::path::PathBuf,
    },
    /// Some parameters were not stored, and a file was read without the checkpoint that tells of them.
    #[non_exhaustive]
    NotJudged {
        /// How many.
        parameters: usize,
    },
}

fn end_of(name: &str, is_upper: bool) -> String {
    format!("the {} end of {name:?}", if is_upper { "upper" } else { "lower" })
}

impl Warning {
    fn finding(&self) -> String {
        let share = |fraction: &f64| format!("{} of trajectories", percent(*fraction));
        let clause = |lead: &str, text: &Option<String>| {
            text.as_ref().map_or(String::new(), |it| format!("{lead}{it}"))
        };
        match self {
            Self::Unfinished => "some chains have fewer draws than they were meant to.".into(),
            Self::CutShort { chain } => {
                format!(
                    "the last row of chain {chain} has no line end, so it may be cut short and was left out."
                )
            }
            Self::HighRHat { name, r_hat } => {
                format!("the chains disagree about {name:?} (R-hat {r_hat:.3}, above {LARGEST_R_HAT}).")
            }
            Self::LowEss { name, ess } => format!(
                "{name:?} has only {ess:.0} effective draws, below {SMALLEST_ESS}, so its estimates and their errors are rough."
            ),
            Self::FailedSolves { fraction } => format!(
                "{} failed a solve or the check. That causes no bias, but the chains may explore some regions slowly.",
                share(fraction)
            ),
            Self::Divergences { fraction } => {
                format!("{} diverged, so a narrow region may have been missed.", share(fraction))
            }
            Self::MaxDepth { fraction } => {
                format!("{} were as long as allowed, which is slow.", share(fraction))
            }
            Self::CollapsedStep { chain, step_size } => {
                format!("the step size of chain {chain} is only {step_size:.1e}, so it barely moves.")
            }
            Self::Stuck { chain, draws } => format!("chain {chain} was stuck for {draws} draws in a row."),
            Self::LowEBfmi { chain, e_bfmi } => {
                format!("chain {chain} changes energy slowly (E-BFMI {e_bfmi:.2}), so it may miss the tails.")
            }
            Self::UnequalDensities { lower, highest } => format!(
                "the log-density is lower than in chain {highest}: {}. Those chains are probably in a minor mode, and their draws spoil the estimates. All should begin near the draws of chain {highest}.",
                lower
                    .iter()
                    .map(|(chain, gap)| format!("by {gap:.0} in chain {chain}"))
                    .collect::<Vec<_>>()
                    .join(", ")
            ),
            Self::ManyModes { found } => format!(
                "{found} modes were found, and there are probably more. The draws describe only some, so trust only what is alike in all."
            ),
            Self::UnmixedModes { found, has_jumps } => format!(
                "the chains do not pass freely between the {found} modes, as {}. Their weights, and whatever differs between them, may be wrong.",
                if *has_jumps { "jumps between them seldom succeed" } else { "this run makes no jumps" }
            ),
            Self::Plateau { name, is_upper } => format!(
                "behind a low barrier at {}, the density never decays. So the target as written is improper, and the draws describe only what lies before that barrier.",
                end_of(name, *is_upper)
            ),
            Self::Wall { name, is_upper, term, fraction, .. } => format!(
                "{} met a wall at {}{}. The draws have no mass there.",
                share(fraction),
                end_of(name, *is_upper),
                clause(". Behind it: ", term)
            ),
            Self::GatheredCuts { name, is_upper, fraction } => format!(
                "{} of the trajectories from {} were cut short, so what lies beyond may have been missed.",
                percent(*fraction),
                end_of(name, *is_upper)
            ),
            Self::SlopeNotFinite { fraction } => format!(
                "{} met a point where the density is finite and its slope is not. No chain can go there, so mass may have been missed.",
                share(fraction)
            ),
            Self::NotGenerated { reason, draws } => {
                format!("the generated quantities are NaN in {draws} draws, the first time as {reason}.")
            }
            Self::NotANumber { name, draws } => {
                format!("in {draws} draws a value is NaN, the first being {name:?}.")
            }
            Self::ModelNotSolved { term, fraction } => format!(
                "{} were rejected where a solve inside the model failed{}. The draws have no mass there.",
                share(fraction),
                clause(": ", term)
            ),
            Self::DoublesRanOut { end, fraction } => format!(
                "double precision ran out in {}{}: a width fell to the rounding of its coordinate. The mass deeper in that neck is missing.",
                share(fraction),
                clause(", at ", &end.as_ref().map(|(name, is_upper)| end_of(name, *is_upper)))
            ),
            Self::Copy { path, original } => {
                format!(
                    "{} is a copy of the chain in {}, so it counts once.",
                    path.display(),
                    original.display()
                )
            }
            Self::NotJudged { parameters } => {
                format!(
                    "{parameters} of the parameters were not stored, and cannot be judged from the draws alone."
                )
            }
        }
    }

    /// What to try, in order.
    pub fn remedies(&self) -> Vec<Remedy> {
        use Setting::*;
        let (settings, advice): (&[Setting], &str) = match self {
            Self::Unfinished | Self::CutShort { .. } => (&[Resume], ""),
            Self::HighRHat { .. } => (&[MoreDraws], "look for several modes or an improper target"),
            Self::LowEss { .. } => (&[MoreDraws], ""),
            Self::FailedSolves { .. } => (&[HigherAcceptance, SmallerStep, HigherFloor], ""),
            Self::Divergences { .. } => (&[HigherAcceptance, SmallerStep, ChosenMetric], ""),
            Self::MaxDepth { .. } => (&[LongerWarmup, DeeperTrees, ChosenMetric], ""),
            Self::CollapsedStep { .. } => {
                (&[], "look for a discontinuity, a wrong gradient or a missing bound in the model")
            }
            Self::Stuck { .. } => (&[HigherAcceptance, SmallerStep, OtherStart], ""),
            Self::LowEBfmi { .. } => (&[ChosenMetric], "reparametrise"),
            Self::UnequalDensities { .. } => (&[OtherStart], ""),
            Self::ManyModes { .. } | Self::UnmixedModes { has_jumps: true, .. } => (
                &[],
                "if the modes are relabellings or mirror images, order the parts or fix the signs; if not, use a prior that rules out those that make no sense",
            ),
            Self::UnmixedModes { .. } => (&[], "use HMC or NUTS with mending on and no lanes, which jumps"),
            Self::Plateau { .. } => (&[], "give it a proper prior, or remove whatever clips the density"),
            Self::Wall { name, is_upper, bound: Some(bound), .. } => {
                let kind = if *is_upper { "an upper" } else { "a lower" };
                (
                    &[],
                    &format!(
                        "if that is meant, give {name:?} {kind} bound of {bound}, which is faster; if not, mend the model"
                    ),
                )
            }
            Self::Wall { .. } => {
                (&[], "if that is meant, a parameter with a bound would be faster; if not, mend the model")
            }
            Self::GatheredCuts { .. } => (&[HigherAcceptance, SmallerStep], "reparametrise"),
            Self::SlopeNotFinite { .. } => (&[], "look for a root or a power of zero, or a wrong gradient"),
            Self::NotGenerated { .. } => (&[], "mend them"),
            Self::NotANumber { .. } => {
                (&[], "look for an entry that is never assigned, or a function outside its domain")
            }
            Self::ModelNotSolved { .. } => (
                &[],
                "allow it more steps, loosen its tolerances or use the stiff method; or keep the parameters from there",
            ),
            Self::DoublesRanOut { .. } => (
                &[],
                "write a hierarchy non-centred, or keep its scale from zero; of a polytope, drop rows that nearly repeat others",
            ),
            Self::Copy { .. } => (&[], "for new chains, use another seed"),
            Self::NotJudged { .. } => (&[], "keep each checkpoint beside its file of draws"),
        };
        let advice = (!advice.is_empty()).then(|| Remedy::Advice(advice.to_owned()));
        settings.iter().copied().map(Remedy::Set).chain(advice).collect()
    }

    /// What was found, and the remedies that a front end with these `terms` has.
    pub fn worded(&self, terms: Terms) -> String {
        self.finding() + &sentence(&self.remedies(), terms)
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.worded(Setting::in_rust))
    }
}
