//! The settings of a run that do not depend on a type.

use std::ops::Range;
use std::path::PathBuf;
use std::sync::mpsc::Sender;

use hmc_core::Error as SettingError;
use hmc_warmup::Hints;
use serde::{Deserialize, Serialize};

use crate::Error;

const MOST_CHAINS: u64 = 100_000;
const MOST_ITERATIONS: u64 = 1 << 48;
/// The iterations of warm-up by default, and the draws.
const USUAL: u64 = 1000;
/// The most doublings of a trajectory whose length is left to warm-up.
pub const AUTOMATIC_DEPTH: u32 = 10;

/// How long a trajectory is.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum PathLength {
    /// As the method sees fit: for HMC, NUTS, or random lengths if warm-up finds the time that suits the target.
    Automatic,
    /// NUTS.
    Nuts {
        /// The most doublings.
        max_depth: u32,
    },
    /// A number of steps that is drawn uniformly.
    Steps {
        /// The fewest.
        fewest: u32,
        /// The most.
        most: u32,
    },
}

/// Initial values for one chain or for all, of one parameter or of all.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct GivenStart {
    /// The chain, unless they are for all.
    pub chain: Option<u64>,
    /// The parameter or the entry, unless they are of all.
    pub name: Option<String>,
    /// On the user's scale.
    pub values: Vec<f64>,
}

/// All the settings of a run that are plain values. Each is that of the `Sampler`'s method of the like name.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Options {
    /// The seed.
    pub seed: u64,
    /// The numbers of the chains.
    pub chains: Range<u64>,
    /// The draws of each.
    pub draws: u64,
    /// The iterations of warm-up, unless that may skip those of 1,000 that it does not need.
    pub warmup: Option<u64>,
    /// The transitions for a draw.
    pub thinning: u64,
    /// The length of a trajectory.
    pub path: PathLength,
    /// The step size, unless it is learned.
    pub step_size: Option<f64>,
    /// The mean acceptance to aim for, unless the method or warm-up chooses it.
    pub target_acceptance: Option<f64>,
    /// Initial values, of which the later win.
    pub starts: Vec<GivenStart>,
    /// Whether to scout for modes, and to go again when a chain's draws are wanting.
    pub mends: bool,
    /// Other names for the parameters.
    pub names: Option<Vec<String>>,
    /// The variables to store, unless all are.
    pub stored: Option<Vec<String>>,
    /// The draws are held in memory unless there would be more numbers than this.
    pub most_numbers_kept: u64,
    /// The threads, unless there is one for each core.
    pub threads: Option<usize>,
    /// Whether to show a progress bar on a terminal.
    pub shows_progress: bool,
    /// The folder for the files.
    pub output: Option<PathBuf>,
    /// Whether to go on from its checkpoints.
    pub resumes: bool,
    /// The model's own start and draws of its prior, which compete as starts.
    #[doc(hidden)]
    pub hints: Hints,
    /// Whether a target with no finite integral may be run, as when only its dynamics matter.
    #[doc(hidden)]
    pub may_be_improper: bool,
    /// The versions of whatever made the model's graph, beside this library.
    #[doc(hidden)]
    pub tracer: String,
    /// Is sent each kept iteration of warm-up, as a chain's number and a row of its file.
    #[doc(hidden)]
    #[serde(skip)]
    pub warmup_rows: Option<Sender<(u64, Vec<f64>)>>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            seed: 0,
            chains: 0..4,
            draws: USUAL,
            warmup: None,
            thinning: 1,
            path: PathLength::Automatic,
            step_size: None,
            target_acceptance: None,
            starts: Vec::new(),
            mends: true,
            names: None,
            stored: None,
            most_numbers_kept: u64::MAX,
            threads: None,
            shows_progress: true,
            output: None,
            resumes: false,
            hints: Hints::default(),
            may_be_improper: false,
            tracer: String::new(),
            warmup_rows: None,
        }
    }
}

impl Options {
    /// The iterations of warm-up, those that are skipped included.
    pub fn warmup_iterations(&self) -> u64 {
        self.warmup.unwrap_or(USUAL)
    }

    /// The iterations of each chain, warm-up included.
    pub fn iterations(&self) -> u64 {
        self.draws.saturating_mul(self.thinning).saturating_add(self.warmup_iterations())
    }

    /// The most doublings of a trajectory of HMC, unless its steps are given.
    pub fn max_depth(&self) -> Option<u32> {
        match self.path {
            PathLength::Automatic => Some(AUTOMATIC_DEPTH),
            PathLength::Nuts { max_depth } => Some(max_depth),
            PathLength::Steps { .. } => None,
        }
    }

    /// Refuses those that are wrong for any model of this dimension.
    #[doc(hidden)]
    pub fn validate(&self, dimension: usize) -> Result<(), Error> {
        let refuse = |name, value: &dyn std::fmt::Debug, requirement| {
            Err(SettingError::setting(name, format!("{value:?}"), requirement).into())
        };
        if !(1..=MOST_CHAINS).contains(&self.chains.end.saturating_sub(self.chains.start)) {
            return refuse("the range of chains", &self.chains, "a range of 1 to 100,000 chains");
        }
        for (name, count) in [
            ("the number of draws", self.draws),
            ("the thinning", self.thinning),
            ("the dimension", dimension as u64),
            ("the number of threads", self.threads.unwrap_or(1) as u64),
        ] {
            if count == 0 {
                return refuse(name, &count, "at least 1");
            }
        }
        if self.iterations() > MOST_ITERATIONS {
            let requirement = "at most 2^48, warm-up and thinning included";
            return refuse("the number of iterations", &self.iterations(), requirement);
        }
        if let Some(acceptance) = self.target_acceptance.filter(|&it| !(it > 0.0 && it < 1.0)) {
            return refuse("the target acceptance", &acceptance, "strictly between 0 and 1");
        }
        if self.resumes && self.output.is_none() {
            return refuse("the output folder", &self.output, "given with `with_output` to resume a run");
        }
        for hint in self.hints.centre.iter().chain(&self.hints.draws) {
            SettingError::unless_length("a suggested start", hint.len(), dimension)?;
        }
        Ok(self.step_size.map_or(Ok(()), |size| SettingError::unless_positive("the step size", size))?)
    }
}
