//! Files of draws.

use std::fs;

use hmc_chains::{Run, Warning};
use tempfile::tempdir;

use crate::support::{assert_refused, sampler};

#[test]
fn the_files_of_a_split_run_read_back_as_the_whole_run() {
    let folder = tempdir().unwrap();
    for chains in [2..11, 0..2] {
        sampler().with_draws(50).with_chains(chains).with_output(folder.path()).run().unwrap();
    }
    assert!(Run::read(folder.path()).unwrap() == sampler().with_draws(50).with_chains(0..11).run().unwrap());
}

#[test]
fn awkward_names_stay_one_column_of_text() {
    for names in [["a,b", "say \"x\""], ["=1+1", "two\n#lines"], ["'quoted", " θ "]] {
        let folder = tempdir().unwrap();
        let run = sampler().with_draws(10).with_names(names).with_output(folder.path()).run().unwrap();
        assert!(Run::read(folder.path()).unwrap() == run && run.names() == names);
        assert!(!fs::read_to_string(folder.path().join("chain-0.csv")).unwrap().contains(",="));
    }
}

#[test]
fn resaved_files_read_the_same_or_are_refused() {
    let folder = tempdir().unwrap();
    let run = sampler().with_draws(10).with_chains(0..1).with_output(folder.path()).run().unwrap();
    let path = folder.path().join("chain-0.csv");
    let original = fs::read_to_string(&path).unwrap();
    let read = |text: String| {
        fs::write(&path, text).unwrap();
        Run::read(folder.path())
    };
    assert!(read(format!("\u{feff}{}\r\n", original.replace('\n', "\r\n"))).unwrap() == run);
    let cut = read(original[..original.len() - 3].to_owned()).unwrap();
    assert!(cut.chains()[0].draw_count() == 9 && matches!(cut.warnings()[0], Warning::CutShort { .. }));
    assert_refused(read(original.replace(',', ";")), "with commas");
    assert_refused(read(original.clone() + "1,2\n"), "draw 11 has 2 values");
    assert_refused(read(original.replace("format_version = 1", "format_version = 2")), "upgrade");
    assert_refused(read(original.clone() + "#DIV/0!,2\n"), "draw 11");
    assert_refused(read(String::new()), "format_version");
    assert_refused(Run::read(tempdir().unwrap().path()), "no file named");
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_an_error() {
    let folder = tempdir().unwrap();
    std::os::unix::fs::symlink("/dev/full", folder.path().join("chain-0.checkpoint.partial")).unwrap();
    assert_refused(sampler().with_output(folder.path()).run(), "No space left");
}

#[test]
fn streaming_ten_times_the_draws_takes_the_same_memory() {
    let peak = |draws, keep| {
        let folder = tempdir().unwrap();
        let sampler =
            sampler().with_threads(1).with_draws(draws).keeping_draws(keep).with_output(folder.path());
        allocation_counter::measure(|| drop(sampler.run().unwrap())).bytes_max as f64
    };
    assert!(peak(10_000, false) <= 1.05 * peak(1000, false));
    assert!(peak(10_000, true) > 3.0 * peak(1000, true));
}
