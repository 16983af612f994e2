//! The method `sample`.

use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::sync::{Arc, Mutex, PoisonError, mpsc};
use std::time::{Duration, Instant};

use hmc_chains::recording::{AUTOMATIC_DEPTH, own_comments};
use hmc_chains::{Model, Options, PathLength, Points, Progress, Run, SAMPLER_COLUMNS, Sampler, Warning};
use hmc_stan::Program;
use serde_json::{Value, json};

use super::console;
use super::job::{Job, header, write_beside};
use crate::Fallible;

/// Stan's default acceptance, which leaves the choice to warm-up.
const USUAL_DELTA: f64 = 0.8;
/// The thresholds of R-hat and the ESS are for so many chains. Fewer warn only of an R-hat above the next, or of an ESS below
/// the last for each; the tools judge them together.
const WHOLE_RUN: usize = 4;
const LARGEST_R_HAT: f64 = 1.1;
const SMALLEST_ESS: f64 = 50.0;

/// In iterations, as Stan counts them.
#[derive(Clone, Copy)]
struct Lengths {
    warmup: u64,
    sampling: u64,
    thinning: u64,
    refresh: u64,
}

impl Lengths {
    fn of(Job { arguments, .. }: &Job) -> Fallible<Self> {
        let count = |key| arguments.number::<u32>(key).map(u64::from);
        let thinning = arguments.number::<std::num::NonZeroU32>("thin")?.get().into();
        Ok(Self {
            warmup: count("num_warmup")?,
            sampling: count("num_samples")?,
            thinning,
            refresh: count("refresh")?,
        })
    }

    fn draws(self) -> u64 {
        self.sampling.div_ceil(self.thinning)
    }

    fn settings(self, algorithm: &str, saves_warmup: bool) -> Vec<(&'static str, Value)> {
        let counts = [("num_samples", self.sampling), ("num_warmup", self.warmup), ("thin", self.thinning)];
        let others = [("save_warmup", saves_warmup.into()), ("algorithm", algorithm.into())];
        counts.into_iter().map(|(key, count)| (key, count.into())).chain(others).collect()
    }

    /// The last lines of the console.
    fn conclude(self, chain: Option<u64>, times: [Duration; 2]) {
        if self.refresh > 0 {
            console::progress(chain, (self.warmup + self.sampling, self.warmup + self.sampling), false);
        }
        console::say(&console::times("", times));
    }
}

/// For each chain, when it was first heard of, when it last warmed up, and when it last drew.
type Clocks = Arc<Mutex<BTreeMap<u64, [Instant; 3]>>>;

/// Shows a run's progress, but for its last line, and keeps its times.
fn watcher(
    lengths: Lengths,
    options: &Options,
    clocks: Clocks,
) -> impl Fn(Progress) -> ControlFlow<()> + use<> {
    let (has_several, own_warmup) = (options.chains.clone().count() > 1, options.warmup_iterations());
    move |Progress { chain, iteration, warming_up, .. }| {
        let (now, all) = (Instant::now(), lengths.warmup + lengths.sampling);
        let done = iteration.min(own_warmup).min(lengths.warmup) + iteration.saturating_sub(own_warmup);
        if lengths.refresh > 0
            && (1..all).contains(&done)
            && done % lengths.refresh == 0
            && (!warming_up || done == iteration)
        {
            console::progress(has_several.then_some(chain), (done, all), warming_up);
        }
        let mut clocks = clocks.lock().unwrap_or_else(PoisonError::into_inner);
        clocks.entry(chain).or_insert([now; 3])[if warming_up { 1 } else { 2 }..].fill(now);
        ControlFlow::Continue(())
    }
}

/// What only repeats Stan's default is left to warm-up.
fn options(job: &Job, lengths: Lengths, model: &Model) -> Fallible<Options> {
    let (arguments, mut options) = (&job.arguments, Options::default());
    (options.seed, options.chains, options.threads) = (arguments.seed, arguments.chains()?, job.threads()?);
    (options.draws, options.thinning, options.shows_progress) =
        (lengths.draws().max(1), lengths.thinning, false);
    // A script that turns adaptation off counts on a metric that is not heeded here.
    let is_set = lengths.warmup != options.warmup_iterations() && arguments.is_on("engaged")?;
    options.warmup = (is_set || arguments.is_on("save_warmup")?).then_some(lengths.warmup);
    options.target_acceptance = Some(arguments.number("delta")?).filter(|&delta| delta != USUAL_DELTA);
    options.path = match arguments.number("max_depth")? {
        AUTOMATIC_DEPTH => PathLength::Automatic,
        max_depth => PathLength::Nuts { max_depth },
    };
    options.starts = job.starts(model)?;
    Ok(options)
}

fn report(run: &Run) {
    let (mut warnings, chains) = (run.warnings(), run.chains().len());
    warnings.retain(|warning| match warning {
        Warning::HighRHat { r_hat, .. } if chains < WHOLE_RUN => *r_hat > LARGEST_R_HAT,
        Warning::LowEss { ess, .. } if chains < WHOLE_RUN => *ess < SMALLEST_ESS * chains as f64,
        _ => true,
    });
    run.overview(&warnings).iter().skip(1).for_each(|line| console::say(line));
    warnings.iter().for_each(|warning| console::warn(&warning.worded(console::argument)));
}

fn by_hmc(job: &Job, lengths: Lengths, model: &Model, began: Instant) -> Fallible<()> {
    let (mut options, clocks, (sender, warmup_rows)) =
        (options(job, lengths, model)?, Clocks::default(), mpsc::channel());
    let (saves_warmup, depth) =
        (job.arguments.is_on("save_warmup")?, job.arguments.number::<u32>("max_depth")?);
    let engine = if options.path == PathLength::Automatic { "automatic" } else { "nuts" };
    let mut settings = lengths.settings("hmc", saves_warmup);
    settings.extend([("engine", engine.into()), ("metric", "unit_e".into()), ("max_depth", depth.into())]);
    settings.extend([("engaged", true.into()), ("delta", job.arguments.number::<f64>("delta")?.into())]);
    let (sheets, watch) = (job.sheets(&settings)?, watcher(lengths, &options, clocks.clone()));
    options.warmup_rows = saves_warmup.then_some(sender);
    let run = Sampler::new(model).with_options(options).with_callback(watch).run()?;
    report(&run);

    let (order, warmup_rows) = (run.schema().order_for_stan(), Vec::from_iter(warmup_rows.try_iter()));
    let columns =
        Vec::from_iter((0..SAMPLER_COLUMNS.len()).chain(order.iter().map(|at| at + SAMPLER_COLUMNS.len())));
    let clocks = clocks.lock().unwrap_or_else(PoisonError::into_inner);
    let shared = clocks.values().map(|clock| clock[0] - began).min().unwrap_or_default();
    for (chain, (path, mut sheet)) in run.chains().iter().zip(sheets) {
        sheet.line(&(own_comments(run.heading()) + &header(&SAMPLER_COLUMNS, run.schema(), &order)))?;
        for (_, row) in warmup_rows.iter().filter(|row| row.0 == chain.number()) {
            sheet.row(columns.iter().map(|&at| row[at]))?;
        }
        let (step, choice) = (chain.step_size(), chain.choice().map(ToString::to_string).unwrap_or_default());
        sheet.line(&format!("# Adaptation terminated\n# Step size = {step}"))?;
        sheet.line(&format!(
            "# The metric is one only in its own coordinates. It is {}",
            choice.replace('=', " ")
        ))?;
        for draw in 0..lengths.draws() as usize {
            sheet.row(columns.iter().map(|&at| chain.columns()[at][draw]))?;
        }
        let [first, warm, last] = clocks.get(&chain.number()).copied().unwrap_or([began; 3]);
        let times = [shared + (warm - first), last - warm];
        sheet.line(&console::times("# ", times)).and_then(|()| sheet.finish())?;
        if job.arguments.is_on("save_metric")? {
            let metric = json!({ "stepsize": step, "metric_type": "unit_e", "inv_metric": vec![1.0; model.dimension()] });
            write_beside(&path, "metric", &metric)?;
        }
        lengths.conclude((run.chains().len() > 1).then_some(chain.number()), times);
    }
    Ok(())
}

/// The parameters stay at their starts, and only the generated quantities vary.
fn at_fixed_parameters(job: &Job, lengths: Lengths, model: &Model, began: Instant) -> Fallible<()> {
    let (mut points, starts, chains) =
        (Points::new(model, None)?, job.starts(model)?, job.arguments.chains()?);
    let (order, lengths) = (points.schema.order_for_stan(), Lengths { warmup: 0, ..lengths });
    for (chain, (_, mut sheet)) in chains.clone().zip(job.sheets(&lengths.settings("fixed_param", false))?) {
        let mut position = job.random_position(&mut points, chain, 2.0);
        points.overlay(starts.iter().filter(|start| start.chain == Some(chain)), &mut position)?;
        sheet.line(&header(&SAMPLER_COLUMNS[..2], &points.schema, &order))?;
        for draw in 0..lengths.draws() {
            let row = points.row(&position, [job.arguments.seed, chain, draw])?;
            sheet.row([0.0; 2].into_iter().chain(order.iter().map(|&at| row[at])))?;
        }
        points.failures().iter().for_each(|text| console::warn(text));
        let times = [Duration::ZERO, began.elapsed()];
        sheet.line(&console::times("# ", times)).and_then(|()| sheet.finish())?;
        lengths.conclude((chains.end - chains.start > 1).then_some(chain), times);
    }
    Ok(())
}

pub fn sample(job: &Job) -> Fallible<()> {
    let (began, lengths, model) = (Instant::now(), Lengths::of(job)?, job.model(Program::clone)?);
    match job.arguments.text("algorithm") {
        "" | "hmc" => by_hmc(job, lengths, &model, began),
        "fixed_param" => at_fixed_parameters(job, lengths, &model, began),
        other => {
            Err(format!("{other:?} is not a valid value for `algorithm`: give hmc or fixed_param").into())
        }
    }
}
