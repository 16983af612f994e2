//! Checkpoints: all that a chain, or a pack of lanes, needs to go on.

use std::path::Path;
use std::time::{Duration, Instant};

use hmc_core::Real;
use hmc_draws::recording::Notes;
use hmc_samplers::Streams;
use hmc_warmup::{Mending, Stored};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use super::{FORMAT, damaged, migrations};
use crate::Error;
use crate::plan::Plan;

/// The most work that a killed run loses, unless saving takes over a twentieth of this.
const INTERVAL: Duration = Duration::from_secs(1);

/// When to save next.
pub(crate) struct Schedule(Instant);

impl Schedule {
    pub(crate) fn new() -> Self {
        Self(Instant::now())
    }

    pub(crate) fn is_due(&self) -> bool {
        Instant::now() >= self.0
    }

    pub(crate) fn run(&mut self, save: impl FnOnce() -> Result<(), Error>) -> Result<(), Error> {
        let now = Instant::now();
        save().map(|()| self.0 = now + INTERVAL.max(20 * now.elapsed()))
    }
}

/// What decides the draws of a chain. A run can be resumed only with the same.
pub(super) fn settings<T: Real>(plan: &Plan<'_, T>) -> Map<String, Value> {
    let (options, brief, mut settings) = (plan.options, plan.brief(), plan.description.settings.clone());
    let common = [
        ("seed", json!(options.seed)),
        ("warmup", json!(brief.iterations)),
        ("thinning", json!(options.thinning)),
        ("path", json!(options.path)),
        ("step_size", json!(options.step_size)),
        ("target_acceptance", json!(brief.acceptance)),
        ("starts", json!(options.starts)),
        ("metric", json!(brief.learns)),
        ("mends", json!(options.mends)),
        ("width", json!(T::WIDTH)),
        ("shortens_warmup", json!(brief.learns.uses_charts() && brief.may_end_early)),
        ("chooses_acceptance", json!(brief.learns.uses_charts() && brief.may_change_acceptance)),
    ];
    settings.extend(common.map(|(key, value)| (key.to_owned(), value)));
    settings
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Lane {
    pub(crate) position: Vec<f64>,
    /// The same in the kernel's coordinates, if it has its own.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) coordinates: Option<Vec<f64>>,
    /// Absent before format 4, when every transition drew it afresh.
    pub(crate) momentum: Option<Vec<f64>>,
    pub(crate) witness: Vec<Option<f64>>,
    #[serde(flatten)]
    pub(crate) learner: Stored,
}

#[derive(Serialize, Deserialize)]
#[serde(bound(serialize = "T: Real, L: Serialize", deserialize = "T: Real, L: Deserialize<'de>"))]
pub(crate) struct State<T, L = Lane> {
    pub(crate) iteration: u64,
    /// The length of each chain's file of draws; 0 once it has dropped them, until it is next saved.
    pub(crate) file_bytes: Vec<u64>,
    pub(crate) streams: Streams<T>,
    pub(crate) lanes: Vec<L>,
    /// Absent before format 4, whose draws are all final.
    #[serde(default)]
    pub(crate) mending: Mending,
    /// Of each chain. Before format 4 there are only those that its rows give.
    pub(crate) notes: Option<Vec<Notes>>,
}

#[derive(Serialize, Deserialize)]
struct Checkpoint<S> {
    format_version: u64,
    settings: Map<String, Value>,
    /// Absent until the chains have started.
    state: Option<S>,
}

pub(super) fn write<T: Real>(
    path: &Path,
    settings: &Map<String, Value>,
    state: Option<State<T>>,
) -> Result<(), Error> {
    let bytes = serde_json::to_vec(&Checkpoint { format_version: FORMAT, settings: settings.clone(), state });
    super::replace(
        path,
        &path.with_extension("partial"),
        &bytes.map_err(|error| Error::io(path)(error.into()))?,
    )
}

/// The checkpoint's state, if it has one; `None` if there is no such file.
pub(super) fn read<T: Real>(
    path: &Path,
    wanted: &Map<String, Value>,
) -> Result<Option<Option<State<T>>>, Error> {
    let Some(bytes) = super::read(path)? else { return Ok(None) };
    let (version, Checkpoint { mut settings, .. }) =
        super::parse::<Checkpoint<serde::de::IgnoredAny>>(path, &bytes)?;
    migrations::of_settings(version, &mut settings, wanted);
    let (stored, brief) =
        (Value::Object(settings), |value: &Value| value.to_string().chars().take(80).collect::<String>());
    let differences = wanted.iter().filter(|(key, value)| stored[key] != **value);
    let differences = differences
        .map(|(key, value)| format!("its `{key}` is {}, not {}", brief(&stored[key]), brief(value)));
    if let Some(difference) = differences.reduce(|all, next| format!("{all}; {next}")) {
        let problem = format!(
            "it is from another model or other settings ({difference}): use the same, or another folder"
        );
        return Err(Error::stored(path, problem));
    }
    let state = serde_json::from_slice::<Checkpoint<State<T, Value>>>(&bytes)
        .map_err(|error| damaged(path, error))?
        .state;
    let Some(State { iteration, file_bytes, streams, lanes, mending, notes }) = state else {
        return Ok(Some(None));
    };
    let lanes =
        lanes.into_iter().map(|lane| serde_json::from_value(migrations::of_lane(version, lane, &stored)));
    let lanes = lanes.collect::<Result<_, _>>().map_err(|error| damaged(path, error))?;
    Ok(Some(Some(State { iteration, file_bytes, streams, lanes, mending, notes })))
}
