//! Runs in processes of their own: killed, and racing for one folder.

use std::io::{BufRead, BufReader};
use std::ops::ControlFlow;
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::Mutex;
use std::{env, fs};

use hmc_chains::{Model, Potential, Progress, Run, Sampler};
use tempfile::tempdir;

use crate::geometries::{disguised_funnel, process, slanting_ridge};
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
                std::thread::park();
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
            stored += &fs::read_to_string(broken.path().join("chain-0.checkpoint.json")).unwrap();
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
    for stage in ["\"learning", "\"refining", "{\"soft_abs\":0", "{\"soft_abs\":3", "\"settling", "\"ended"] {
        assert!(stored.contains(&format!("\"stage\":{stage}")), "no checkpoint was at {stage}");
    }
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
    for (is_new, moment) in (1..=9).flat_map(|moment| [(false, moment), (true, moment)]) {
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
