//! Checkpoints: all that a chain, or a pack of lanes, needs to go on.

use std::fs::{self, File};
use std::io::{ErrorKind, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};

use hmc_core::Real;
use hmc_samplers::Streams;
use hmc_warmup::{Learns, Stored};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::Error;
use crate::factory::Method;
use crate::settings::Tuning;

const FORMAT: u64 = 3;

/// What must be the same for a run to be resumed.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Identity {
    pub(crate) chains: Range<u64>,
    #[serde(flatten)]
    pub(crate) tuning: Tuning,
    #[serde(flatten)]
    pub(crate) method: Method,
    /// Whether warm-up may skip iterations, and choose its own target acceptance.
    pub(crate) shortens_warmup: bool,
    pub(crate) chooses_acceptance: bool,
}

/// Gives the settings of format 1 what format 2 added. Its default metric is now the one that
/// warm-up chooses, and since its state is that of SoftAbs, such a run goes on as it began.
fn migrate(stored: &mut Value, wanted: &Value) -> serde_json::Result<()> {
    let Some(settings) = stored.as_object_mut() else { return Ok(()) };
    settings.insert("starts".into(), Value::Array(Vec::new()));
    if wanted["metric"] == serde_json::to_value(Learns::Automatic)?
        && settings.get("metric") == Some(&serde_json::to_value(Learns::DIAGONAL_SOFT_ABS)?)
    {
        settings.insert("metric".into(), wanted["metric"].clone());
    }
    settings.extend(["shortens_warmup", "chooses_acceptance"].map(|key| (key.into(), wanted[key].clone())));
    Ok(())
}

#[derive(Serialize, Deserialize)]
pub(crate) struct LaneState {
    pub(crate) position: Vec<f64>,
    /// The same in the kernel's coordinates, if it has its own.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) coordinates: Option<Vec<f64>>,
    /// V, H at p = 0 and the parameters there. They recognise the model by what it computes, which
    /// a new release cannot change.
    pub(crate) witness: Vec<Option<f64>>,
    #[serde(flatten)]
    pub(crate) learner: Stored,
}

#[derive(Serialize, Deserialize)]
#[serde(bound = "T: Real")]
pub(crate) struct State<T> {
    pub(crate) iteration: u64,
    /// The length of each chain's file of draws.
    pub(crate) file_bytes: Vec<u64>,
    pub(crate) streams: Streams<T>,
    pub(crate) lanes: Vec<LaneState>,
}

#[derive(Serialize)]
#[serde(bound = "T: Real")]
struct Checkpoint<'a, T> {
    format_version: u64,
    settings: &'a Identity,
    /// Absent until the chains have started.
    state: Option<&'a State<T>>,
}

pub(crate) fn path(folder: &Path, first_chain: u64) -> PathBuf {
    folder.join(format!("chain-{first_chain}.checkpoint.json"))
}

/// Replaces the checkpoint at once or not at all.
pub(crate) fn write<T: Real>(
    path: &Path,
    settings: &Identity,
    state: Option<&State<T>>,
) -> Result<(), Error> {
    let partial = path.with_extension("partial");
    let replace = || {
        let mut file = File::create(&partial)?;
        file.write_all(&serde_json::to_vec(&Checkpoint { format_version: FORMAT, settings, state })?)?;
        file.sync_data()?;
        fs::rename(&partial, path)?;
        sync_folder(path);
        Ok(())
    };
    replace().map_err(|source| {
        // The first error is the one to report, and a leftover is harmless.
        let _ = fs::remove_file(&partial);
        Error::Io { path: path.to_owned(), source }
    })
}

/// Makes the rename last through a power cut. Some systems cannot open or sync a folder, which is no
/// reason to refuse them.
fn sync_folder(of: &Path) {
    let folder = of.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let _ = File::open(folder).and_then(|folder| folder.sync_all());
}

/// The checkpoint's state, if it has one; `None` if there is no such file.
pub(crate) fn read<T: Real>(path: &Path, settings: &Identity) -> Result<Option<Option<State<T>>>, Error> {
    let bytes = match fs::read(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
        bytes => bytes.map_err(Error::io(path))?,
    };
    let damaged = |error| damaged(path, error);

    #[derive(Deserialize)]
    struct Version {
        format_version: u64,
    }
    let version = serde_json::from_slice::<Version>(&bytes).map_err(damaged)?.format_version;
    if !(1..=FORMAT).contains(&version) {
        return Err(Error::stored(
            path,
            format!("it has format {version}, and this release reads 1 to {FORMAT}: upgrade to resume it"),
        ));
    }

    #[derive(Deserialize)]
    struct Head {
        settings: Value,
    }
    let mut stored = serde_json::from_slice::<Head>(&bytes).map_err(damaged)?.settings;
    let wanted = serde_json::to_value(settings).map_err(damaged)?;
    if version == 1 {
        migrate(&mut stored, &wanted).map_err(damaged)?;
    }
    let brief = |value: &Value| value.to_string().chars().take(80).collect::<String>();
    let differences: Vec<String> = (wanted.as_object().into_iter().flatten())
        .filter(|(key, value)| stored[key] != **value)
        .map(|(key, value)| format!("its `{key}` is {}, not {}", brief(&stored[key]), brief(value)))
        .collect();
    if !differences.is_empty() {
        let difference = differences.join("; ");
        return Err(Error::stored(
            path,
            format!(
                "it is from another model or other settings ({difference}): use the same, or another folder"
            ),
        ));
    }

    #[derive(Deserialize)]
    #[serde(bound = "T: Real")]
    struct Body<T> {
        state: Option<State<T>>,
    }
    Ok(Some(serde_json::from_slice::<Body<T>>(&bytes).map_err(damaged)?.state))
}

pub(crate) fn damaged(path: &Path, detail: impl std::fmt::Display) -> Error {
    Error::stored(
        path,
        format!("it is truncated or damaged ({detail}): restore it, or start a new run in another folder"),
    )
}
