//! Checkpoints.

use std::fs;
use std::path::Path;

use hmc_chains::metrics::LearnedConstant;
use hmc_chains::{FixedPoint, ImplicitMidpoint, Run, Sampler};
use tempfile::tempdir;

use crate::support::{assert_refused, contents, model_with, sampler, stop_after};

/// `run(folder, resume, iterations)` must stop after that many iterations.
pub fn resumes_bit_for_bit(run: impl Fn(&Path, bool, u64) -> Run) {
    let whole = tempdir().unwrap();
    let unbroken = run(whole.path(), false, u64::MAX);
    // In a window, at its end, at the end of warm-up, and among the draws.
    for stops in [&[137][..], &[1, 70, 300, 433]] {
        let broken = tempdir().unwrap();
        for (index, &stop) in stops.iter().enumerate() {
            assert!(run(broken.path(), index > 0, stop) != unbroken);
        }
        assert!(run(broken.path(), true, u64::MAX) == unbroken);
        assert!(contents(broken.path()) == contents(whole.path()));
    }
}

#[test]
fn a_resumed_run_equals_an_unbroken_one() {
    let plain = |folder: &Path, resume, stop| {
        sampler().with_output(folder).resuming(resume).with_callback(stop_after(stop))
    };
    resumes_bit_for_bit(|folder, resume, stop| plain(folder, resume, stop).run().unwrap());
    resumes_bit_for_bit(|folder, resume, stop| {
        plain(folder, resume, stop).with_warmup(0).with_thinning(2).run().unwrap()
    });
    resumes_bit_for_bit(|folder, resume, stop| {
        plain(folder, resume, stop).with_metric(LearnedConstant::dense()).keeping_draws(false).run().unwrap()
    });
    resumes_bit_for_bit(|folder, resume, stop| {
        plain(folder, resume, stop).in_lanes().with_random_steps(3..=9).run().unwrap()
    });
}

#[test]
fn a_finished_run_can_be_extended_and_loose_ends_are_dropped() {
    let (whole, extended) = (tempdir().unwrap(), tempdir().unwrap());
    sampler().with_output(whole.path()).run().unwrap();
    sampler().with_output(extended.path()).with_draws(137).run().unwrap();
    let file = extended.path().join("chain-1.csv");
    fs::write(&file, fs::read_to_string(&file).unwrap() + "-1.5,0.9").unwrap();
    sampler().with_output(extended.path()).resuming(true).run().unwrap();
    assert!(contents(extended.path()) == contents(whole.path()));
}

#[test]
fn what_does_not_match_is_refused_and_nothing_is_overwritten() {
    let folder = tempdir().unwrap();
    let again = || sampler().with_output(folder.path()).resuming(true);
    again().with_draws(100).run().unwrap();
    let refused = |attempt: &dyn Fn() -> Result<Run, hmc_chains::Error>, words| {
        let before = contents(folder.path());
        assert_refused(attempt(), words);
        assert!(contents(folder.path()) == before, "{words}");
    };
    refused(&|| again().resuming(false).run(), "earlier run");
    refused(&|| again().with_seed(6).run(), "`seed` is 5, not 6");
    refused(&|| again().with_warmup(301).run(), "`warmup`");
    refused(&|| again().with_draws(99).run(), "more draws");
    refused(&|| again().with_names(["a", "b"]).run(), "`names`");
    refused(&|| again().with_solver(FixedPoint::default()).run(), "`solver_tolerance`");
    refused(&|| again().with_scheme(ImplicitMidpoint).run(), "`scheme_stages`");
    let other_data = Sampler::new(&model_with(1.501)).with_warmup(300).with_chains(0..2).with_seed(5);
    refused(&|| other_data.clone().with_output(folder.path()).resuming(true).run(), "another model");

    // The damage is to the second chain: the first must not have run on by then.
    let (checkpoint, draws) =
        (folder.path().join("chain-1.checkpoint.json"), folder.path().join("chain-1.csv"));
    let with_change = |path: &Path, change: &dyn Fn(&str) -> String, words| {
        let original = fs::read_to_string(path).unwrap();
        fs::write(path, change(&original)).unwrap();
        refused(&|| again().run(), words);
        fs::write(path, original).unwrap();
    };
    with_change(&checkpoint, &|text| text[..text.len() / 2].to_owned(), "truncated");
    with_change(&checkpoint, &|_| String::new(), "truncated");
    with_change(
        &checkpoint,
        &|text| text.replace("\"format_version\":4", "\"format_version\":5"),
        "format 5",
    );
    with_change(&checkpoint, &|text| text.replace("\"position\":[", "\"position\":[1.0,"), "damaged");
    let zero_increment = |text: &str| {
        let (before, after) = text.split_once("\"increment\":").unwrap();
        format!("{before}\"increment\":0{}", after.trim_start_matches(|digit: char| digit.is_ascii_digit()))
    };
    with_change(&checkpoint, &zero_increment, "increment is even");
    with_change(&draws, &|text| text[..text.len() - 30].to_owned(), "its checkpoint counts");
    fs::remove_file(checkpoint).unwrap();
    refused(&|| again().run(), "no checkpoint");
}

/// Chain 0 of the fixture stopped among its draws, and chain 1 in mid-warm-up.
#[test]
fn version_one_files_still_open_and_resume() {
    let (fixture, folder) =
        (Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/version-1"), tempdir().unwrap());
    contents(&fixture)
        .into_iter()
        .for_each(|(name, text)| fs::write(folder.path().join(name), text).unwrap());
    let stored = Run::read(&fixture).unwrap();
    assert_eq!(stored.draws("scale").unwrap().iter().map(|chain| chain.len()).collect::<Vec<_>>(), [20, 0]);
    let first_iteration = std::sync::Arc::new(std::sync::atomic::AtomicU64::new(u64::MAX));
    let seen = first_iteration.clone();
    let watch = move |progress: hmc_chains::Progress| {
        seen.fetch_min(progress.iteration, std::sync::atomic::Ordering::Relaxed);
        std::ops::ControlFlow::Continue(())
    };
    let resumed = sampler().with_output(folder.path()).resuming(true).with_callback(watch).run().unwrap();
    assert_eq!(first_iteration.load(std::sync::atomic::Ordering::Relaxed), 138);
    assert_eq!(&resumed.draws("scale").unwrap()[0][..20], stored.draws("scale").unwrap()[0]);
    assert!(
        resumed.chains().iter().all(|chain| chain.draw_count() == 700 && chain.outcomes().accepted > 500)
    );
}
