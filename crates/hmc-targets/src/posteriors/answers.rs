//! Known means: posteriordb's, and those that we computed.

use std::fmt;
use std::path::Path;

use super::data::Data;
use super::error::Error;

/// Rows of posterior, parameter, function, mean and standard error. The first file is exact, or
/// summed on a grid over the scales with all else integrated out. The second comes from long runs.
const STORED: [&str; 2] = [include_str!("exact.csv"), include_str!("long_runs.csv")];

/// A function of one parameter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Function {
    /// x.
    Identity,
    /// x².
    Square,
    /// ln x.
    Ln,
}

impl Function {
    /// The function's value at `x`.
    pub fn apply(self, x: f64) -> f64 {
        match self {
            Self::Identity => x,
            Self::Square => x * x,
            Self::Ln => x.ln(),
        }
    }
}

impl fmt::Display for Function {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Identity => "identity",
            Self::Square => "square",
            Self::Ln => "ln",
        })
    }
}

/// The posterior mean of a function of one column of the draws.
#[derive(Clone, Debug, PartialEq)]
pub struct KnownMean {
    /// The column, such as `beta.2`. It may be a derived quantity.
    pub parameter: String,
    /// The function of it.
    pub function: Function,
    /// The mean.
    pub value: f64,
    /// The standard error of `value`.
    pub standard_error: f64,
}

/// The means and mean squares of one of posteriordb's reference posteriors.
pub(super) fn reference(database: &Path, name: &str) -> Result<Vec<KnownMean>, Error> {
    let mut means = Vec::new();
    for (key, function) in [("mean_value", Function::Identity), ("mean_squared_value", Function::Square)] {
        let file = format!("reference_posteriors/summary_statistics/{key}/{key}/{name}.json");
        let summary = Data::read(database.join(file))?;
        let names = summary.texts("names")?;
        let (values, errors) = (summary.vector(key, names.len())?, summary.vector("mcse_mean", names.len())?);
        for (i, name) in names.iter().enumerate() {
            let parameter = name.replace(['[', ','], ".").replace(']', "");
            means.push(KnownMean { parameter, function, value: values[i], standard_error: errors[i] });
        }
    }
    Ok(means)
}

pub(super) fn stored(name: &str) -> Vec<KnownMean> {
    let parse = |row: &str| {
        let [parameter, function, value, error] = row.split(',').collect::<Vec<_>>()[..] else { return None };
        let functions = [Function::Identity, Function::Square, Function::Ln];
        Some(KnownMean {
            parameter: parameter.into(),
            function: functions.into_iter().find(|known| known.to_string() == function)?,
            value: value.parse().ok()?,
            standard_error: error.parse().ok()?,
        })
    };
    let rows = STORED.iter().flat_map(|file| file.lines());
    rows.filter_map(|row| row.strip_prefix(name)?.strip_prefix(','))
        .map(|row| parse(row).expect("the tests read every stored row"))
        .collect()
}
