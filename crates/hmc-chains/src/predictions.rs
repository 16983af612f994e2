//! A model's derived and generated quantities at the draws of an earlier run.

use std::collections::{HashMap, HashSet};
use std::path::Path;

use hmc_core::Error as SettingError;
use hmc_draws::recording::{Heading, Notes, Writer, draws_path, write_configuration};
use hmc_models::Model;

use crate::points::Points;
use crate::{ChainRecord, Error, Options, Role, Run, SAMPLER_COLUMNS};

/// The place of each of a model's parameters among the `names` of some stored draws.
pub fn parameters_among(model: &Model, names: &[String]) -> Result<Vec<usize>, Error> {
    let refuse = |found: String| {
        let requirement = "those of the same parameters, in the same sizes, with all of them stored";
        Error::from(SettingError::setting("the set of draws", found, requirement))
    };
    let stem = |name: &String| name.split(['.', ':']).next().unwrap_or_default().to_owned();
    let (own, stems): (HashSet<_>, HashSet<_>) = model.names().iter().map(|name| (name, stem(name))).unzip();
    let is_entry = |name: &str| name.ends_with(|last: char| last.is_ascii_digit());
    if let Some(name) = names.iter().find(|it| !own.contains(it) && is_entry(it) && stems.contains(&stem(it)))
    {
        return Err(refuse(format!("one with {name:?}, which the model lacks")));
    }
    let places: HashMap<&String, usize> = names.iter().zip(0..).collect();
    let place = |name| places.get(name).copied().ok_or_else(|| refuse(format!("one that lacks {name:?}")));
    model.names().iter().map(place).collect()
}

fn write(run: &Run, folder: &Path) -> Result<(), Error> {
    std::fs::create_dir_all(folder).map_err(Error::io(folder))?;
    let paths = run.chains().iter().map(|chain| draws_path(folder, chain.number()));
    paths.clone().find(|path| path.exists()).map_or(Ok(()), |path| Err(Error::Exists { path }))?;
    for (chain, path) in run.chains().iter().zip(paths) {
        let (mut writer, columns) = (Writer::open(path)?, &chain.columns()[SAMPLER_COLUMNS.len()..]);
        writer.rewind_to((0, 0), chain.number(), run.heading())?;
        for (draw, statistics) in chain.statistics().enumerate() {
            writer.push(&statistics, &Vec::from_iter(columns.iter().map(|column| column[draw])))?;
        }
        writer.finish(run.heading())?;
    }
    write_configuration(folder, run.heading(), run.chains().first().map_or(0, ChainRecord::draw_count))
}

pub(crate) fn generate(model: &Model, options: &Options, earlier: &Run) -> Result<Run, Error> {
    let (places, mut points) =
        (parameters_among(model, earlier.names())?, Points::new(model, options.stored.as_deref())?);
    let (unstored, schema) =
        (model.names().len() - points.schema.count(Role::Parameter), points.schema.clone());
    let heading = Heading { schema, unstored, fingerprint: None, ..earlier.heading().clone() };
    let mut chains = Vec::new();
    for (chain, place) in earlier.chains().iter().zip(0..) {
        let Some(columns) = chain.columns().get(SAMPLER_COLUMNS.len()..) else {
            let requirement = "one that has kept its draws: read them from its folder";
            return Err(SettingError::setting("the earlier run", "without draws", requirement).into());
        };
        // Chains from several folders may share a number.
        let number =
            chains.last().map_or(chain.number(), |last: &ChainRecord| chain.number().max(last.number() + 1));
        let mut record = ChainRecord::new(number, &heading, true);
        for (draw, statistics) in chain.statistics().enumerate() {
            let values = Vec::from_iter(places.iter().map(|&place| columns[place][draw]));
            record.push(&statistics, points.predict(&values, [options.seed, place, draw as u64])?);
        }
        let Notes { not_generated, not_a_number, .. } = std::mem::take(&mut points.notes);
        record.notes =
            Notes { not_generated, not_a_number, unstored: Default::default(), ..chain.notes.clone() };
        chains.push(record);
    }
    let run = Run::new(heading, chains).judged_on(options.threads);
    options.output.as_ref().map_or(Ok(()), |folder| write(&run, folder)).map(|()| run)
}
