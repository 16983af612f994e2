//! What every method of a model's executable needs: its model, its starts, and the heads of its files.

use std::path::{Path, PathBuf};

use hmc_chains::{Error, GivenStart, Model, Points, Schema, Streams};
use hmc_stan::{Data, Program};
use serde_json::{Value, json};

use super::arguments::Arguments;
use super::console;
use super::folder::{Executable, VERSION};
use super::sheet::Sheet;
use crate::Fallible;

/// The chains whose starts the phase before the chains looks at.
const SCOUTING_CHAINS: u64 = 4;
/// The points that are tried within a radius, as in Stan.
const ATTEMPTS: usize = 100;
const USUAL_RADIUS: f64 = 2.0;

pub struct Job {
    pub executable: Executable,
    pub arguments: Arguments,
}

/// The file of this `kind` that goes with a CSV file.
pub fn write_beside(sheet: &Path, kind: &str, contents: &Value) -> Result<(), Error> {
    let path = sheet
        .with_file_name(format!("{}_{kind}.json", sheet.file_stem().unwrap_or_default().to_string_lossy()));
    std::fs::write(&path, format!("{contents:#}\n")).map_err(Error::io(&path))
}

/// A header: some `leading` names, and then those of a `schema` at these `places`.
pub fn header(leading: &[&str], schema: &Schema, places: &[usize]) -> String {
    Vec::from_iter(leading.iter().copied().chain(places.iter().map(|&place| &schema.names()[place][..])))
        .join(",")
}

/// The values of a `model`'s parameters in a file, in which CmdStan passes over any other names.
pub fn values_in(path: &Path, model: &Model) -> Fallible<Data> {
    let mut data = Data::read(path)?;
    for name in data.drop_strangers(model) {
        console::warn(&format!("`{name}` is given a value, but is not a parameter."));
    }
    Ok(data)
}

impl Job {
    pub fn model(&self, variant: fn(&Program) -> Program) -> Fallible<Model> {
        let path = Some(self.arguments.text("data")).filter(|path| !path.is_empty());
        let data = path.map_or(Ok(Data::new()), Data::read)?;
        Ok(variant(&self.executable.program()?).model_with_seed(&data, self.arguments.seed)?)
    }

    /// With the Jacobian or without, as the arguments say.
    pub fn density(&self) -> Fallible<Model> {
        self.model(if self.arguments.is_on("jacobian")? { Program::clone } else { Program::without_jacobian })
    }

    /// A position within a `radius` of the origin at which the density is finite, or else the last that was tried.
    pub fn random_position(&self, points: &mut Points<'_>, chain: u64, radius: f64) -> Vec<f64> {
        let (mut streams, mut position) =
            (Streams::<f64>::new(!self.arguments.seed, chain), points.gradient.clone());
        for _ in 0..ATTEMPTS {
            position.fill_with(|| radius * (2.0 * streams.uniform() - 1.0));
            if points.log_density(&position).is_finite() {
                break;
            }
        }
        position
    }

    /// Those that the user has asked for. Chains outside this process start as its first does, if that is from a file.
    pub fn starts(&self, model: &Model) -> Fallible<Vec<GivenStart>> {
        let (own, mut starts, mut points) = (self.arguments.chains()?, Vec::new(), Points::new(model, None)?);
        let others = (0..SCOUTING_CHAINS).filter(|chain| !own.contains(chain));
        match self.arguments.text("init").parse::<f64>() {
            Ok(radius) if radius == USUAL_RADIUS || model.names().is_empty() => {}
            Ok(radius) if radius >= 0.0 && radius.is_finite() => {
                for chain in others.chain(own.clone()) {
                    let mut values = vec![0.0; model.names().len()];
                    model.constrain(&self.random_position(&mut points, chain, radius), &mut values);
                    starts.push(GivenStart { chain: Some(chain), name: None, values });
                }
            }
            Ok(radius) => {
                return Err(
                    format!("{radius} is not a valid value for `init`: give a radius or a file").into()
                );
            }
            Err(_) => {
                for (chain, path) in own.clone().zip(self.arguments.files("init")?) {
                    let data = values_in(&path, model)?;
                    for chain in others.clone().filter(|_| chain == own.start).chain([chain]) {
                        starts.extend(crate::program::starts(&data, model, Some(chain))?);
                    }
                }
            }
        }
        Ok(starts)
    }

    pub fn threads(&self) -> Fallible<Option<usize>> {
        let asked = match self.arguments.text("num_threads") {
            "" => std::env::var("STAN_NUM_THREADS").ok().and_then(|count| count.parse().ok()).unwrap_or(1),
            _ => self.arguments.number::<i32>("num_threads")?,
        };
        Ok(usize::try_from(asked).ok())
    }

    /// The file of each chain, with its head, which has the method's own `settings`. Its header is to follow.
    pub fn sheets(&self, settings: &[(&str, Value)]) -> Fallible<Vec<(PathBuf, Sheet)>> {
        let Self { executable, arguments } = self;
        let ([major, minor, patch], paths, chains) =
            (VERSION, arguments.files("output")?, arguments.chains()?);
        let (method, digits) = (&arguments.method, arguments.number::<i32>("sig_figs")?);
        if arguments.is_on("save_cmdstan_config")? {
            let files = Vec::from_iter(paths.iter().map(|path| path.to_string_lossy())).join(",");
            let own = Value::from_iter(settings.iter().cloned().chain([("num_chains", paths.len().into())]));
            let configuration = json!({
                "stan_major_version": major, "stan_minor_version": minor, "stan_patch_version": patch,
                "model_name": executable.model_name(), "id": chains.start, "random": { "seed": arguments.seed },
                "output": { "file": files, "sig_figs": if digits < 0 { 17 } else { digits } },
                "method": { "value": method, method: own },
            });
            write_beside(&paths[0], "config", &configuration)?;
        }
        let begin = |(path, chain): (PathBuf, u64)| {
            let common = json!({
                "stan_version_major": major, "stan_version_minor": minor, "stan_version_patch": patch,
                "sampler": concat!("hmc ", env!("CARGO_PKG_VERSION")), "model": executable.model_name(), "method": method,
                "id": chain, "seed": arguments.seed, "init": arguments.text("init"), "num_chains": chains.end - chains.start,
                "refresh": arguments.text("refresh"), "sig_figs": digits, "num_threads": self.threads()?.map_or(-1, |it| it as i64),
            });
            let (mut sheet, common) =
                (Sheet::create(&path, digits.try_into().ok())?, common.as_object().into_iter().flatten());
            for (key, value) in
                common.map(|(key, value)| (&key[..], value)).chain(settings.iter().map(|it| (it.0, &it.1)))
            {
                let text = value
                    .as_str()
                    .map_or_else(|| value.to_string(), |text| text.replace(char::is_control, " "));
                sheet.line(&format!("# {key} = {text}"))?;
            }
            Ok((path, sheet))
        };
        paths.into_iter().zip(chains.clone()).map(begin).collect()
    }

    /// That of a method with one file.
    pub fn sheet(&self, settings: &[(&str, Value)]) -> Fallible<Sheet> {
        Ok(self.sheets(settings)?.swap_remove(0).1)
    }
}
