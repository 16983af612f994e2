//! Files of draws.

use std::fs;

use hmc_chains::metrics::LearnedSoftAbs;
use hmc_chains::{Error, Run, Warning};
use tempfile::tempdir;

use crate::support::{assert_refused, model_with, sampler, stop_after};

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

/// A run of one chain, with its file's text and a way to read that file after changing it.
fn stored() -> (Run, String, impl Fn(&[u8]) -> Result<Run, Error>) {
    let folder = tempdir().unwrap();
    let run = sampler().with_draws(10).with_chains(0..1).with_output(folder.path()).run().unwrap();
    let path = folder.path().join("chain-0.csv");
    let original = fs::read_to_string(&path).unwrap();
    (run, original, move |bytes: &[u8]| {
        fs::write(&path, bytes).unwrap();
        Run::read(folder.path())
    })
}

/// Changes the fields of the header and of each draw.
fn with_fields(text: &str, change: impl Fn(&mut Vec<&str>)) -> String {
    let line = |line: &str| {
        let mut fields = line.split(',').collect();
        if !line.starts_with('#') {
            change(&mut fields);
        }
        fields.join(",") + "\n"
    };
    text.lines().map(line).collect()
}

#[test]
fn resaved_files_read_the_same() {
    let (run, original, read) = stored();
    let quoted = |line: &str| format!("\"{}\"\n", line.replace(',', "\",\""));
    for text in [
        format!("\u{feff}{}\r\n", original.replace('\n', "\r\n")),
        original.replace('\n', "\r"),
        original.replace('\n', "\n  \n") + "  ",
        original.replace('\n', ",,\n"),
        original.replace('\n', "\n,,,\n"),
        original.replace(',', ", "),
        original.replace(',', "\t"),
        format!("sep=;\n{}", original.replace(',', ";")),
        original.lines().map(quoted).collect(),
        with_fields(&original, |fields| fields.push(if fields[0] == "lp__" { "remarks" } else { "fine" })),
        with_fields(&original, |fields| fields.insert(3, if fields[0] == "lp__" { "remarks" } else { "" })),
        original.replace("lp__,accept_stat__", "LP__,ACCEPT_STAT__"),
        with_fields(&original, |fields| fields.rotate_left(10)),
        with_fields(&original, |fields| fields[..10].reverse()),
    ] {
        assert!(read(text.as_bytes()).unwrap() == run, "{text}");
    }
    for (mark, order) in ["\u{feff}", ""].into_iter().flat_map(|mark| [(mark, true), (mark, false)]) {
        let bytes = if order { u16::to_le_bytes } else { u16::to_be_bytes };
        let wide: Vec<u8> = format!("{mark}{original}").encode_utf16().flat_map(bytes).collect();
        assert!(read(&wide).unwrap() == run);
    }
}

#[test]
fn a_file_in_cmdstans_style_is_read_without_its_warmup() {
    let text = "# stan_version_major = 2\n#   num_warmup = 3\n#   save_warmup = true\n#   thin = 2 (Default)\n\
        lp__,accept_stat__,stepsize__,treedepth__,n_leapfrog__,divergent__,energy__,x\n\
        0,1,1,1,1,1,0,90\n0,1,1,1,1,0,0,80\n# Adaptation terminated\n# 1, 2\n0,1,1,1,1,0,0,3\n0,1,1,1,1,1,0,4\n# \n";
    let folder = tempdir().unwrap();
    fs::write(folder.path().join("output_1.csv"), text).unwrap();
    let run = Run::read(folder.path()).unwrap();
    assert_eq!((run.draws("x").unwrap(), run.cuts().diverged), (vec![&[3.0, 4.0][..]], 0.5));
}

#[test]
fn damaged_files_are_refused_with_their_cause() {
    let (_, original, read) = stored();
    let cut = read(&original.as_bytes()[..original.rfind("# End").unwrap() - 3]).unwrap();
    assert!(cut.chains()[0].draw_count() == 9 && matches!(cut.warnings()[0], Warning::CutShort { .. }));
    for (text, words) in [
        (original.replace(',', ";").replace('.', ","), "decimal mark"),
        (original.replace(',', " "), "with commas"),
        (original.clone() + "1,2\n", "draw 11 has 2 values"),
        (original.replace("format_version = 3", "format_version = 4"), "upgrade"),
        (original.replace("format_version", "version"), "lost the comment"),
        (original.replace("energy__", "energy"), "lacks `energy__`"),
        (original.replace("scale", "x"), "\"x\" twice"),
        (original.clone() + "#DIV/0!,2\n", "draw 11"),
        (String::new(), "format_version"),
    ] {
        assert_refused(read(text.as_bytes()), words);
    }
    let latin: Vec<u8> =
        original.replace("scale", "~").bytes().map(|byte| if byte == b'~' { 0xb5 } else { byte }).collect();
    assert_refused(read(&latin), "neither UTF-8");
    assert_refused(Run::read(tempdir().unwrap().path()), "no file named");
}

#[test]
fn a_chain_with_its_columns_reordered_is_read_but_not_resumed() {
    let folder = tempdir().unwrap();
    let sampler = sampler().with_draws(10).with_output(folder.path()).resuming(true);
    let (run, path) = (sampler.run().unwrap(), folder.path().join("chain-1.csv"));
    let original = fs::read_to_string(&path).unwrap();
    for (text, words) in [
        (with_fields(&original, |fields| fields.reverse()), "header has changed"),
        (original.replace(',', ";"), "header has changed"),
        (original.replace('\n', "\n \n"), "values for"),
    ] {
        fs::write(&path, text).unwrap();
        assert!(Run::read(folder.path()).unwrap() == run);
        assert_refused(sampler.run(), words);
    }
}

/// Steps this long make solves fail.
#[test]
fn failed_solves_are_divergent_only_in_a_file_of_format_one() {
    for (version, marks) in [(1, &[1.0, 2.0, 3.0, 5.0][..]), (2, &[5.0])] {
        let folder = tempdir().unwrap();
        let metric = LearnedSoftAbs::new(model_with(1.5).hessian_diagonal().unwrap());
        let sampler = sampler().with_metric(metric).with_step_size(1.0).with_chains(0..1);
        let sampler = sampler.with_output(folder.path()).resuming(true);
        sampler.clone().with_callback(stop_after(10)).run().unwrap();
        let path = folder.path().join("chain-0.csv");
        let header = fs::read_to_string(&path).unwrap();
        fs::write(&path, header.replace("format_version = 3", &format!("format_version = {version}")))
            .unwrap();
        let run = sampler.run().unwrap();
        let failures = run.chains()[0].failures();
        assert!(failures.forward + failures.backward > 0);
        assert_eq!(run.draws("divergent__").unwrap()[0].iter().sum::<f64>(), failures.divergence as f64);
        assert_eq!(Run::read(folder.path()).unwrap().draws("divergent__"), run.draws("divergent__"));
        for row in fs::read_to_string(&path).unwrap().lines().skip(header.lines().count()) {
            let values: Vec<f64> = row.split(',').map(|field| field.parse().unwrap()).collect();
            assert_eq!(values[5], f64::from(marks.contains(&values[8])), "{row}");
        }
    }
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

#[test]
fn stored_draws_of_each_format_open() {
    for (fixture, name) in [("version-1", "scale"), ("draws-version-2", "y"), ("draws-version-3", "next")] {
        let folder = format!("{}/tests/fixtures/{fixture}", env!("CARGO_MANIFEST_DIR"));
        let text = fs::read_to_string(format!("{folder}/chain-0.csv")).unwrap();
        let last_column: Vec<f64> =
            text.lines().filter_map(|row| row.rsplit(',').next()?.parse().ok()).collect();
        assert_eq!(last_column.len(), 20);
        assert_eq!(Run::read(folder).unwrap().draws(name).unwrap()[0], last_column);
    }
}
