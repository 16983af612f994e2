//! The settings of a run that do not depend on a type.

use std::ops::Range;
use std::path::PathBuf;

use hmc_core::Error as SettingError;
use hmc_models::Model;
use hmc_warmup::Hints;
use serde::{Deserialize, Serialize};

use crate::Error;

const MOST_CHAINS: u64 = 100_000;
const MOST_ITERATIONS: u64 = 1 << 48;

/// How long a trajectory is.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum PathLength {
    /// NUTS, or random lengths if warm-up finds the time that suits the target.
    Automatic,
    Nuts {
        max_depth: u32,
    },
    Steps {
        fewest: u32,
        most: u32,
    },
}

pub(crate) const AUTOMATIC_DEPTH: u32 = 10;

impl PathLength {
    pub(crate) fn max_depth(self) -> Option<u32> {
        match self {
            Self::Automatic => Some(AUTOMATIC_DEPTH),
            Self::Nuts { max_depth } => Some(max_depth),
            Self::Steps { .. } => None,
        }
    }
}

/// What decides the draws of a chain. A run can be resumed only with the same.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Tuning {
    pub(crate) seed: u64,
    pub(crate) warmup: u64,
    pub(crate) thinning: u64,
    pub(crate) path: PathLength,
    pub(crate) step_size: Option<f64>,
    pub(crate) target_acceptance: f64,
    pub(crate) initial: Option<Vec<f64>>,
    #[serde(default)]
    pub(crate) starts: Vec<GivenStart>,
    /// Of the stored columns.
    pub(crate) names: Vec<String>,
}

/// Initial values for one chain or for all, of one parameter or of all.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct GivenStart {
    pub(crate) chain: Option<u64>,
    pub(crate) name: Option<String>,
    pub(crate) values: Vec<f64>,
}

#[derive(Clone, Debug)]
pub(crate) struct Settings {
    pub(crate) tuning: Tuning,
    /// The potential, if it is a closure's.
    pub(crate) model: Option<Model>,
    pub(crate) dimension: usize,
    /// The names of the parameters' values, and those of all that is to be stored if the user chose.
    pub(crate) parameters: Vec<String>,
    pub(crate) stored: Option<Vec<String>>,
    /// Whether the user set the length of warm-up, and the target acceptance.
    pub(crate) fixes_warmup: bool,
    pub(crate) fixes_acceptance: bool,
    pub(crate) hints: Hints,
    pub(crate) chains: Range<u64>,
    pub(crate) draws: u64,
    pub(crate) threads: Option<usize>,
    pub(crate) keeps_draws: bool,
    pub(crate) shows_progress: bool,
    pub(crate) output: Option<PathBuf>,
    pub(crate) resumes: bool,
}

impl Settings {
    pub(crate) fn new(dimension: usize, model: Option<Model>) -> Self {
        let numbered = || (1..=dimension).map(|index| format!("q.{index}")).collect();
        Self {
            tuning: Tuning {
                seed: 0,
                warmup: 1000,
                thinning: 1,
                path: PathLength::Automatic,
                step_size: None,
                target_acceptance: 0.85,
                initial: None,
                starts: Vec::new(),
                names: Vec::new(),
            },
            parameters: model.as_ref().map_or_else(numbered, |model| model.names().to_vec()),
            model,
            dimension,
            stored: None,
            fixes_warmup: false,
            fixes_acceptance: false,
            hints: Hints::default(),
            chains: 0..4,
            draws: 1000,
            threads: None,
            keeps_draws: true,
            shows_progress: true,
            output: None,
            resumes: false,
        }
    }

    pub(crate) fn coordinate_names(&self) -> &[String] {
        let model = self
            .model
            .as_ref()
            .filter(|it| it.dimension() != self.parameters.len() || it.names() == self.parameters);
        model.map_or(&self.parameters, |model| model.coordinate_names())
    }

    /// Warm-up included.
    pub(crate) fn iterations(&self) -> u64 {
        self.draws.saturating_mul(self.tuning.thinning).saturating_add(self.tuning.warmup)
    }

    pub(crate) fn validate(&self) -> Result<(), Error> {
        let Tuning { thinning, target_acceptance, step_size, .. } = &self.tuning;
        let refuse = |name, value: &dyn std::fmt::Debug, requirement| {
            Err(SettingError::setting(name, format!("{value:?}"), requirement).into())
        };
        if !(1..=MOST_CHAINS).contains(&self.chains.end.saturating_sub(self.chains.start)) {
            return refuse("the range of chains", &self.chains, "a range of 1 to 100,000 chains");
        }
        for (name, count) in [
            ("the number of draws", self.draws),
            ("the thinning", *thinning),
            ("the dimension", self.dimension as u64),
        ] {
            if count == 0 {
                return refuse(name, &count, "at least 1");
            }
        }
        if self.threads == Some(0) {
            return refuse("the number of threads", &0, "at least 1");
        }
        if self.iterations() > MOST_ITERATIONS {
            return refuse(
                "the number of iterations",
                &self.iterations(),
                "at most 2^48, warm-up and thinning included",
            );
        }
        if !(*target_acceptance > 0.0 && *target_acceptance < 1.0) {
            return refuse("the target acceptance", target_acceptance, "strictly between 0 and 1");
        }
        if self.resumes && self.output.is_none() {
            return refuse("the output folder", &self.output, "given with `with_output` to resume a run");
        }
        for hint in self.hints.centre.iter().chain(&self.hints.draws) {
            SettingError::unless_length("a suggested start", hint.len(), self.dimension)?;
        }
        step_size.map_or(Ok(()), |size| SettingError::unless_positive("the step size", size))?;
        Ok(())
    }
}
