//! The methods that run no chain.

use std::path::Path;

use hmc_chains::{Error, GivenStart, Model, Options, Points, Role, Sampler, parameters_among};
use hmc_stan::Program;

use super::console;
use super::job::{Job, header, values_in};
use super::sheet::Contents;
use crate::Fallible;

/// The values of a model's parameters in each row of a CSV file, or in a file of data.
fn parameters_in(path: &Path, model: &Model) -> Fallible<Vec<Vec<f64>>> {
    let (names, rows) = if path.extension().is_some_and(|it| it == "csv") {
        Contents::read(path).map(|contents| (contents.names, contents.rows))?
    } else {
        let (names, row) = values_in(path, model)?.starts(model)?.into_iter().unzip();
        (names, vec![row])
    };
    let places = parameters_among(model, &names)?;
    Ok(rows.iter().map(|row| places.iter().map(|&place| row[place]).collect()).collect())
}

pub fn generate_quantities(job: &Job) -> Fallible<()> {
    let (model, arguments) = (job.model(Program::for_predictions)?, &job.arguments);
    let mut points = Points::new(&model, None)?;
    let first = points.schema.names().len() - points.schema.count(Role::Generated);
    let order = Vec::from_iter(points.schema.order_for_stan().into_iter().filter(|&place| place >= first));
    if order.is_empty() {
        return Err("the program has no generated quantities: add some".into());
    }
    // They are read first, in case an output would replace one.
    let fits = arguments.files("fitted_params")?;
    let fits = fits.iter().map(|path| parameters_in(path, &model)).collect::<Fallible<Vec<_>>>()?;
    let sheets = job.sheets(&[("fitted_params", arguments.text("fitted_params").into())])?;
    for ((chain, fit), (_, mut sheet)) in arguments.chains()?.zip(fits).zip(sheets) {
        sheet.line(&header(&[], &points.schema, &order))?;
        for (values, draw) in fit.iter().zip(0..) {
            let row = points.predict(values, [arguments.seed, chain, draw])?;
            sheet.row(order.iter().map(|&at| row[at]))?;
        }
        sheet.finish()?;
    }
    points.failures().iter().for_each(|text| console::warn(text));
    Ok(())
}

pub fn optimize(job: &Job) -> Fallible<()> {
    let (model, mut options, own) = (job.density()?, Options::default(), Some(job.arguments.chains()?.start));
    let starts = job.starts(&model)?.into_iter().filter(|start| start.chain == own);
    (options.seed, options.starts) =
        (job.arguments.seed, starts.map(|it| GivenStart { chain: None, ..it }).collect());
    let (end, jacobian) =
        (Sampler::new(&model).with_options(options).climb()?, job.arguments.is_on("jacobian")?);
    let settings =
        [("algorithm", "lbfgs".into()), ("jacobian", jacobian.into()), ("save_iterations", false.into())];
    let (mut sheet, order) = (job.sheet(&settings)?, end.schema.order_for_stan());
    sheet.line(&header(&["lp__"], &end.schema, &order))?;
    sheet.row([end.log_density].into_iter().chain(order.iter().map(|&at| end.values[at])))?;
    sheet.finish()?;
    // The tools know the outcome by these words.
    if !end.is_reached {
        console::say("Optimization terminated with error:\n  Line search failed to reach a top.");
        return Err(Error::NoOptimum.into());
    }
    console::say(&format!(
        "Optimization terminated normally:\n  The log-density is {} at the top.",
        end.log_density
    ));
    Ok(())
}

pub fn laplace(job: &Job) -> Fallible<()> {
    let (model, arguments) = (job.density()?, &job.arguments);
    let mode = parameters_in(&arguments.files("mode")?[0], &model)?
        .pop()
        .ok_or("the file of the mode has no row")?;
    let (law, count) =
        (hmc_chains::laplace(&model, &mode, arguments.seed)?, arguments.number::<u32>("draws")?);
    let settings = [
        ("mode", arguments.text("mode").into()),
        ("draws", count.into()),
        ("jacobian", arguments.is_on("jacobian")?.into()),
    ];
    let (mut sheet, mut points) = (job.sheet(&settings)?, Points::new(&model, None)?);
    let order = points.schema.order_for_stan();
    sheet.line(&header(&["log_p__", "log_q__"], &points.schema, &order))?;
    for (draw, (position, approximate)) in (0..count.into()).zip(law) {
        let (exact, row) = (points.log_density(&position), points.row(&position, [arguments.seed, 0, draw])?);
        sheet.row([exact, approximate].into_iter().chain(order.iter().map(|&at| row[at])))?;
    }
    points.failures().iter().for_each(|text| console::warn(text));
    Ok(sheet.finish()?)
}

/// Those in the file's `params_r`, which is one position or a list of them.
fn positions_in(path: &Path, dimension: usize) -> Fallible<Vec<Vec<f64>>> {
    let file: serde_json::Value = serde_json::from_slice(&std::fs::read(path).map_err(Error::io(path))?)?;
    let given = &file["params_r"];
    let positions = serde_json::from_value::<Vec<Vec<f64>>>(given.clone());
    let positions = positions.or_else(|_| serde_json::from_value(given.clone()).map(|only| vec![only])).ok();
    let problem = format!("it must be JSON whose `params_r` has {dimension} numbers, or is a list of such");
    Ok(positions
        .filter(|all| all.iter().all(|it| it.len() == dimension))
        .ok_or_else(|| Error::stored(path, problem))?)
}

pub fn log_prob(job: &Job) -> Fallible<()> {
    let (model, arguments) = (job.density()?, &job.arguments);
    let position = |values: &Vec<f64>| {
        let mut position = vec![0.0; model.dimension()];
        model.unconstrain(values, &mut position).map(|()| position)
    };
    let positions = match arguments.text("unconstrained_params") {
        "" => parameters_in(&arguments.files("constrained_params")?[0], &model)?
            .iter()
            .map(position)
            .collect::<Result<_, _>>()?,
        path => positions_in(Path::new(path), model.dimension())?,
    };
    let (mut sheet, mut points) =
        (job.sheet(&[("jacobian", arguments.is_on("jacobian")?.into())])?, Points::new(&model, None)?);
    sheet.line(
        &model.coordinate_names().iter().fold("lp__".to_owned(), |header, name| header + ",g_" + name),
    )?;
    for position in positions {
        sheet.row([points.log_density(&position)].into_iter().chain(points.gradient.iter().copied()))?;
    }
    Ok(sheet.finish()?)
}
