//! What a chain knows that its rows do not say. Its checkpoint holds it.

use hmc_warmup::{Choice, Repair};
use serde::{Deserialize, Serialize};

use crate::sketch::Sketch;

/// What a chain has found since warm-up.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Notes {
    /// Its metric, once warm-up has ended.
    pub choice: Option<Choice>,
    /// What the run's scouts found.
    pub findings: Findings,
    /// What it did about its earlier attempts.
    pub repair: Repair,
    /// Whether it has fewer draws than were asked for.
    pub is_unfinished: bool,
    /// The first few places where it met a wall.
    pub edges: Vec<Edge>,
    /// The names of their values.
    pub edge_names: Vec<String>,
    /// The scale at one end of which doubles ran out, and whether that is the upper end.
    pub neck: Option<(String, bool)>,
    /// The first solve inside the model that failed, as a clause.
    pub unsolved: Option<String>,
    /// The draws whose generated quantities failed, with the reason.
    pub not_generated: Occurrences,
    /// Those in which a parameter or a derived value was NaN, with its name.
    pub not_a_number: Occurrences,
    /// Sentences about its model, which are no reason for distrust.
    pub remarks: Vec<String>,
    /// Of what is not stored.
    pub unstored: Sketch,
}

/// What was found of a target's modes before the chains started.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Findings {
    /// How many places may have mass.
    pub peaks: usize,
    /// A rough weight for each mode, if the chains jump between several.
    pub weights: Vec<f64>,
    /// Whether new ones were still turning up.
    pub may_have_more: bool,
    /// A coordinate along which the density levels off behind a low barrier, and whether that is at its upper end.
    pub plateau: Option<(String, bool)>,
}

/// In how many draws something happened, and what is known of the first time.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Occurrences {
    pub(crate) draws: u64,
    pub(crate) first: Option<String>,
}

impl Occurrences {
    /// Counts a draw, if there is something to say of it.
    pub fn add(&mut self, detail: Option<&str>) {
        if let Some(detail) = detail {
            self.draws += 1;
            self.first.get_or_insert_with(|| detail.to_owned());
        }
    }
}

/// A place where the density ends.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Edge {
    /// The parameters and the derived values there, if they are finite.
    pub values: Vec<Option<f64>>,
    /// The position behind it at which a trajectory was cut.
    pub beyond: Vec<f64>,
    /// What is not finite there, as a clause.
    pub term: Option<String>,
}
