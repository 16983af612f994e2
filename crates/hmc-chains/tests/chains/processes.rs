//! Runs in processes of their own: killed, and racing for one folder.

use std::io::{BufRead, BufReader};
use std::ops::ControlFlow;
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::Mutex;
use std::time::Duration;
use std::{env, thread};

use hmc_chains::{MidpointOu, Model, Newton, Potential, Progress, Run, Sampler};
use tempfile::tempdir;

use crate::geometries::{disguised_funnel, process, slanting_ridge};
use crate::methods::{double_well, has_the_wells_law};
use crate::support::{contents, model_with, stop_after};

/// Runs one test of this file in a process of its own, where it does this job instead.
fn child(test: &str, job: &str, folder: &Path) -> Command {
    let mut command = Command::new(env::current_exe().unwrap());
    command
        .args(["--exact", &format!("processes::{test}"), "--nocapture"])
        .env("JOB", job)
        .env("FOLDER", folder);
    command.stdout(Stdio::piped()).stderr(Stdio::null());
    command
}

fn job() -> Option<(String, String)> {
    env::var("JOB").ok().zip(env::var("FOLDER").ok())
}

fn searching(model: usize, folder: impl AsRef<Path>) -> Sampler {
    let models: [fn() -> Model; 4] = [|| model_with(1.5), process, || disguised_funnel(3.0), slanting_ridge];
    Sampler::new(&models[model]())
        .with_chains(0..1)
        .with_draws(60)
        .with_output(folder.as_ref())
        .resuming(true)
}

#[test]
fn a_run_killed_at_every_stage_resumes_to_the_same_files() {
    if let Some((job, folder)) = job() {
        let [model, stop] = [0, 1].map(|word| job.split(' ').nth(word).unwrap().parse::<u64>().unwrap());
        let wait = move |progress: Progress| {
            if progress.iteration == stop {
                println!("\nready");
                thread::park();
            }
            ControlFlow::Continue(())
        };
        return drop(searching(model as usize, folder).with_callback(wait).run());
    }
    let mut stored = String::new();
    for model in 0..4 {
        let (whole, broken) = (tempdir().unwrap(), tempdir().unwrap());
        let unbroken = searching(model, &whole).run().unwrap();
        for stop in (10..1040).step_by(45) {
            searching(model, &broken).with_callback(stop_after(stop)).run().unwrap();
            stored.extend(contents(broken.path()).into_values());
            let test = "a_run_killed_at_every_stage_resumes_to_the_same_files";
            let mut victim = child(test, &format!("{model} {}", stop + 12), broken.path()).spawn().unwrap();
            assert!(
                BufReader::new(victim.stdout.as_mut().unwrap()).lines().any(|line| line.unwrap() == "ready")
            );
            victim.kill().unwrap();
            assert!(!victim.wait().unwrap().success());
        }
        let resumed = searching(model, &broken).run().unwrap();
        assert!(resumed == unbroken && resumed.chains()[0].choice() == unbroken.chains()[0].choice());
        assert!(contents(broken.path()) == contents(whole.path()));
    }
    assert!(stored.contains("\"incumbent\":{"), "no checkpoint was in a trial");
    for phase in ["{\"learning", "{\"refining", "{\"implicit", "\"judging", "\"settling", "\"ended"] {
        assert!(stored.contains(&format!("\"phase\":{phase}")), "no checkpoint was at {phase}");
    }
}

#[test]
fn ghmc_killed_at_random_moments_has_the_files_of_an_unbroken_run_and_the_right_law() {
    let sampler = |folder: &Path| {
        let (model, metric) = double_well();
        let sampler = Sampler::new(&model).with_metric(metric).with_solver(Newton::default());
        let sampler = sampler.with_ghmc(MidpointOu::new(1.0)).with_step_size(0.4).with_threads(2);
        sampler.with_thinning(10).with_draws(10_000).with_output(folder).resuming(true)
    };
    if let Some((_, folder)) = job() {
        // The last chain never ends, so that every process is killed.
        let hold = |progress: Progress| {
            if progress.chain == 3 && progress.iteration == progress.iterations {
                thread::sleep(Duration::MAX);
            }
            ControlFlow::Continue(())
        };
        println!("\nready");
        return drop(sampler(folder.as_ref()).with_callback(hold).run());
    }
    let (whole, broken, mut random) =
        (tempdir().unwrap(), tempdir().unwrap(), hmc_samplers::Streams::<f64>::new(1, 0));
    let unbroken = sampler(whole.path()).run().unwrap();
    for round in 0..8 {
        let test = "ghmc_killed_at_random_moments_has_the_files_of_an_unbroken_run_and_the_right_law";
        let mut victim = child(test, "", broken.path()).spawn().unwrap();
        assert!(BufReader::new(victim.stdout.as_mut().unwrap()).lines().any(|line| line.unwrap() == "ready"));
        thread::sleep(Duration::from_secs_f64(0.1 * random.uniform()));
        victim.kill().unwrap();
        assert!(!victim.wait().unwrap().success());
        // A process that lives so briefly saves only at its start, so this moves the checkpoints on.
        sampler(broken.path()).with_callback(stop_after(7777 * (round + 1))).run().unwrap();
    }
    assert!(sampler(broken.path()).run().unwrap() == unbroken);
    assert!(contents(broken.path()) == contents(whole.path()));
    assert!(has_the_wells_law(unbroken));
}

/// A standard normal that calls back at each evaluation.
#[derive(Clone, Copy)]
struct Watched<'a>(&'a (dyn Fn() + Sync));

impl Potential for Watched<'_> {
    fn dimension(&self) -> usize {
        1
    }

    fn evaluate(&self, q: &[f64], gradient: &mut [f64], _: &mut [f64]) -> f64 {
        self.0();
        gradient[0] = q[0];
        0.5 * q[0] * q[0]
    }
}

/// A rival runs from start to end at each point at which a job evaluates its model before it draws,
/// which it does between reading a checkpoint and acting on it.
#[test]
fn a_job_never_truncates_what_a_rival_has_finished() {
    let sample = |watch: &(dyn Fn() + Sync), folder: &Path, stop| {
        let sampler = Sampler::from_potential(Watched(watch)).with_chains(0..1).with_warmup(0).with_draws(50);
        sampler.with_step_size(1.0).with_output(folder).resuming(true).with_callback(stop_after(stop)).run()
    };
    if let Some((_, folder)) = job() {
        return drop(sample(&|| (), folder.as_ref(), u64::MAX).unwrap());
    }
    let mut outcomes = Vec::new();
    for (is_new, moment) in (1..=60).step_by(2).flat_map(|moment| [(false, moment), (true, moment)]) {
        let (folder, state) = (tempdir().unwrap(), Mutex::new((0, false)));
        if !is_new {
            sample(&|| (), folder.path(), 10).unwrap();
        }
        let race = || {
            let mut state = state.lock().unwrap();
            state.0 += 1;
            if state.0 == moment {
                let mut rival = child("a_job_never_truncates_what_a_rival_has_finished", "", folder.path());
                state.1 = rival.output().unwrap().status.success();
            }
        };
        sample(&race, folder.path(), 11).unwrap();
        let has_finished = state.into_inner().unwrap().1;
        assert_eq!(
            Run::read(folder.path()).unwrap().chains()[0].draw_count(),
            if has_finished { 50 } else { 11 }
        );
        outcomes.push(has_finished);
    }
    assert!(outcomes.contains(&true) && outcomes.contains(&false));
}
