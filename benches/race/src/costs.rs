//! What a gradient, a draw's outputs and the first draw cost, beside CmdStan.

use std::ops::ControlFlow;
use std::sync::{Arc, Mutex};
use std::time::Instant;

use hmc_chains::{Model, Potential, Progress, Sampler};
use hmc_diagnostics::quantile;
use hmc_models::Generator;

use crate::case::Course;
use crate::cmdstan::Built;
use crate::draws::Fallible;
use crate::report::{aligned, as_text};
use crate::results::{figure, geometric_mean};

/// Work is repeated until it takes this many seconds. CmdStan reports whole milliseconds.
const LONG_ENOUGH: f64 = 0.05;
/// The first draw is waited for this many seconds.
const PATIENCE: f64 = 2.0;
/// So short a step stays where it is, and is always accepted.
const STEP: f64 = 1e-12;

/// In seconds, ours and CmdStan's.
pub struct Costs {
    name: String,
    gradient: [f64; 2],
    outputs: [f64; 2],
    /// From the text to our first draw, and CmdStan's compiling.
    waiting: [f64; 2],
}

/// The seconds for one repeat, given those that so many take.
fn each(mut seconds_for: impl FnMut(u64) -> Fallible<f64>) -> Fallible<f64> {
    let mut repeats = 4;
    loop {
        match seconds_for(repeats)? {
            seconds if seconds >= LONG_ENOUGH => return Ok(seconds / repeats as f64),
            seconds => repeats *= (1.5 * LONG_ENOUGH / seconds.max(1e-3)).ceil() as u64,
        }
    }
}

/// The first of some points near the origin at which `model` is finite.
fn finite_point(model: &Model) -> Vec<f64> {
    let m = model.dimension();
    let (mut slopes, mut scratch) = (vec![0.0; m], vec![0.0; Potential::<f64>::scratch_len(model)]);
    let point = |k: usize| Vec::from_iter((0..m).map(|i| 0.5 * ((1 + i * i + k * (1 + i)) as f64).sin()));
    let finite = (0..1000).map(point).find(|q| model.evaluate(q, &mut slopes, &mut scratch).is_finite());
    finite.unwrap_or_else(|| point(0))
}

fn gradient(model: &Model) -> Fallible<f64> {
    let q = finite_point(model);
    let (mut slopes, mut scratch) = (q.clone(), vec![0.0; Potential::<f64>::scratch_len(model)]);
    each(|repeats| {
        let began = Instant::now();
        (0..repeats).for_each(|_| _ = model.evaluate(&q, &mut slopes, &mut scratch));
        Ok(began.elapsed().as_secs_f64())
    })
}

/// All of a model's outputs at one point, as CmdStan's `fixed_param` computes them for each draw.
#[derive(Debug)]
struct Outputs {
    model: Model,
    point: Vec<f64>,
    names: Vec<String>,
    scratch: Mutex<Vec<f64>>,
}

impl Generator for Outputs {
    fn names(&self) -> &[String] {
        &self.names
    }

    fn generate(&self, _: &[f64], stream: [u64; 3], out: &mut [f64]) -> Result<(), String> {
        let (known, generated) =
            out.split_at_mut(self.model.names().len() + self.model.derived_names().len());
        self.model.write_outputs(&self.point, known, &mut self.scratch.lock().map_err(|it| it.to_string())?);
        let _ = self.model.generator().map(|generator| generator.generate(known, stream, generated));
        Ok(())
    }
}

/// They are written by a chain on one normal coordinate, which costs next to nothing itself.
fn outputs(model: &Model) -> Fallible<f64> {
    let names =
        [model.names(), model.derived_names(), model.generator().map_or(&[], Generator::names)].concat();
    let scratch = Mutex::new(vec![0.0; model.outputs_scratch_len()]);
    let outputs = Arc::new(Outputs { model: model.clone(), point: finite_point(model), names, scratch });
    let carrier = Model::from_log_density(|parameters| {
        parameters.generate(outputs);
        -parameters.real("the carrier").powi(2)
    })?;
    each(|repeats| {
        let (folder, times) = (tempfile::tempdir()?, Arc::new(Mutex::new(Vec::new())));
        let noted = Arc::clone(&times);
        let note = move |progress: Progress| {
            if [1, progress.iterations].contains(&progress.iteration) {
                noted.lock().into_iter().for_each(|mut times| times.push(Instant::now()));
            }
            ControlFlow::Continue(())
        };
        let sampler =
            Sampler::new(&carrier).with_steps(1).with_warmup(0).with_chains(0..1).with_draws(repeats + 1);
        sampler.with_output(folder.path()).showing_progress(false).with_callback(note).run()?;
        let times = times.lock().map_err(|it| it.to_string())?;
        Ok((times[1] - times[0]).as_secs_f64())
    })
}

fn first_draw(course: &Course<'_>) -> Fallible<f64> {
    let began = Instant::now();
    let watch = move |_| match began.elapsed().as_secs_f64() > PATIENCE {
        true => ControlFlow::Break(()),
        false => ControlFlow::Continue(()),
    };
    let sampler = Sampler::new(&course.model()?).with_chains(0..1).with_threads(1).with_draws(1);
    let run = sampler.showing_progress(false).with_callback(watch).run()?;
    Ok(if run.chains()[0].draw_count() == 1 { began.elapsed().as_secs_f64() } else { f64::INFINITY })
}

pub fn measure(course: &Course<'_>, built: &Built) -> Fallible<Costs> {
    let theirs = |arguments: String| -> Fallible<f64> {
        let run =
            |init| built.run(&format!("sample {arguments} init={init} random seed=1"), 60.0, &mut |_| Ok(()));
        Ok(run(0.5).or_else(|_| run(2.0))?.ok_or("CmdStan took over a minute")?)
    };
    let stepping = |steps: u64| {
        let time = STEP * (steps as f64 - 0.5);
        theirs(format!(
            "num_warmup=1 num_samples=0 adapt engaged=0 algorithm=hmc stepsize={STEP:e} engine=static int_time={time:e}"
        ))
    };
    let writing = |draws: u64| theirs(format!("num_warmup=0 num_samples={draws} algorithm=fixed_param"));
    let model = course.model()?;
    Ok(Costs {
        name: course.case.name.clone(),
        gradient: [gradient(&model)?, each(stepping)?],
        outputs: [outputs(&model)?, each(writing)?],
        waiting: [first_draw(course)?, built.seconds],
    })
}

pub fn table(all: &[Costs]) -> String {
    let headings =
        "program|gradient, µs|CmdStan's|ratio|outputs, µs|CmdStan's|ratio|first draw, ms|compiling|ratio";
    let mut rows = vec![headings.split('|').map(String::from).collect()];
    let pairs = |it: &Costs| [(it.gradient, 1e6), (it.outputs, 1e6), (it.waiting, 1e3)];
    for costs in all {
        let cells = pairs(costs)
            .map(|([ours, theirs], unit)| [unit * ours, unit * theirs, theirs / ours].map(figure));
        rows.push([&[as_text(&costs.name)], cells.as_flattened()].concat());
    }
    let ratios =
        |at: usize| Vec::from_iter(all.iter().map(|it| pairs(it)[at].0).map(|[ours, theirs]| theirs / ours));
    let mut text = aligned(&rows);
    for (at, what) in ["gradient", "outputs"].into_iter().enumerate() {
        let (mean, least) =
            (geometric_mean(&ratios(at)), ratios(at).into_iter().fold(f64::INFINITY, f64::min));
        text += &format!("\n{what}: geometric mean {}, least {}", figure(mean.unwrap_or(0.0)), figure(least));
    }
    text + &format!("\nfirst draw: median {}\n", figure(quantile(&[ratios(2)], 0.5)))
}
