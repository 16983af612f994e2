//! Runs know their model and their folder, and lose no warning.

use std::fs;

use hmc_chains::Run;
use tempfile::{TempDir, tempdir};

use super::{assert_says, command, hmc};

const PREDICT: &str = "data { int N; vector[N] y; real x_new; real unread; } parameters { real mu; }
    transformed parameters { real twice = 2 * mu; } model { y ~ normal(mu, 1); }
    generated quantities { real pred = mu * x_new; }";

pub fn with_files(files: &[(&str, &str)]) -> TempDir {
    let folder = tempdir().unwrap();
    files.iter().for_each(|(name, text)| fs::write(folder.path().join(name), text).unwrap());
    folder
}

fn predicting() -> TempDir {
    with_files(&[
        ("p.stan", PREDICT),
        ("a.json", r#"{"N": 4, "y": [1, 2, 3, 6], "x_new": 1, "unread": 0}"#),
        ("b.json", r#"{"N": 4, "y": [1, 2, 3, 6], "x_new": 100, "unread": 0}"#),
        ("c.json", r#"{"N": 4, "y": [1, 2, 3, 6.4], "x_new": 1, "unread": 0}"#),
        ("d.json", r#"{"N": 1, "y": [9], "x_new": 1, "unread": 0}"#),
        ("a.R", "unread <- 5\nextra <- 1\nx_new <- 1.0\ny <- c(1, 2, 3, 6)\nN <- 4"),
    ])
}

#[test]
fn only_the_same_model_is_resumed() {
    let folder = predicting();
    assert_says(&folder, "sample p.stan --data a.json --draws 20", 0, "80 draws");
    assert_says(&folder, "sample p.stan --data b.json --resume", 1, "differs in the data `x_new`:");
    assert_says(&folder, "sample p.stan --data c.json --resume", 1, "differs in the data `y`:");
    let rewrite = |from, to| fs::write(folder.path().join("p.stan"), PREDICT.replace(from, to)).unwrap();
    for (from, to) in
        [("1); }", "1); if (mu > 9) target += -mu; }"), ("2 * mu", "3 * mu"), ("mu * x", "mu + x")]
    {
        rewrite(from, to);
        assert_says(&folder, "sample p.stan --data a.json --resume", 1, "differs in the program:");
    }
    rewrite("; ", "; // a comment\r\n\t/* and another */");
    assert_says(&folder, "sample p.stan --data a.R --draws 30 --resume", 0, "120 draws");
}

#[test]
fn random_transformed_data_make_the_seed_part_of_the_model() {
    let program = "transformed data { real y = normal_rng(0, 1); } parameters { real mu; } model { y ~ normal(mu, 1); }";
    let folder = with_files(&[("r.stan", program)]);
    assert_says(&folder, "sample r.stan --chain 0 --output run", 0, "1000 draws");
    assert_says(&folder, "sample r.stan --chain 1 --output run --seed 1", 1, "differs in the seed");
}

#[test]
fn a_folder_holds_one_model_and_no_reader_pools_two() {
    let folder = predicting();
    assert_says(&folder, "sample p.stan --data a.json --chain 0 --output run", 0, "1000 draws");
    assert_says(&folder, "sample p.stan --data c.json --chain 2 --output run", 1, "differs in the data `y`");
    assert_says(&folder, "sample p.stan --data c.json --chain 2 --output other", 0, "1000 draws");
    fs::copy(folder.path().join("other/chain-2.csv"), folder.path().join("run/chain-2.csv")).unwrap();
    for line in ["summary run", "report run", "summary run/chain-0.csv other"] {
        assert_says(&folder, line, 1, "differs in the data `y`");
    }
}

#[test]
fn runs_that_start_at_once_take_a_folder_each_and_only_one_wins_a_shared_one() {
    let folder = predicting();
    let at_once = |more: fn(usize) -> String| {
        let start =
            |(job, data)| command(&folder, &format!("sample p.stan --data {data}.json{}", more(job))).spawn();
        let children: Vec<_> = ["a", "b", "c", "d"].into_iter().enumerate().map(start).collect();
        children
            .into_iter()
            .filter_map(|it| it.unwrap().wait_with_output().unwrap().status.success().then_some(()))
            .count()
    };
    assert_eq!(at_once(|_| String::new()), 4);
    for number in 1..=4 {
        assert_eq!(Run::read(folder.path().join(format!("p-{number}"))).unwrap().chains().len(), 4);
    }
    assert_eq!(at_once(|job| format!(" --chain {job} --output shared")), 1);
    assert_eq!(Run::read(folder.path().join("shared")).unwrap().chains().len(), 1);
}

#[test]
fn the_latest_run_is_resumed_and_copies_count_once() {
    let folder = predicting();
    for _ in 0..3 {
        assert_says(&folder, "sample p.stan --data a.json --draws 500", 0, "2000 draws");
    }
    assert_says(&folder, "summary p-1 p-2 --strict", 3, "2000 draws from 4 chains");
    assert_says(&folder, "summary p-1 p-2", 0, "chain-3.csv is a copy of the chain in p-1");
    fs::remove_dir_all(folder.path().join("p-1")).unwrap();
    assert_says(&folder, "sample p.stan --data a.json --resume", 0, "The draws are in p-3.");
    assert_says(&folder, "sample p.stan --data a.json --variables none", 1, "\"none\"");
    assert_says(
        &folder,
        "sample p.stan --data a.json --draws 10",
        0,
        "more draws with `--draws`.\nThe draws are in p-4.",
    );
}

#[test]
fn generated_quantities_are_judged_but_raise_no_needless_warning() {
    let program = |block: &str| {
        format!("parameters {{ real mu; }} model {{ mu ~ normal(0, 1); }} generated quantities {{ {block} }}")
    };
    let harmless =
        "real one = 1; real almost = (mu + 1) - mu; real unset; int rare = mu > 3.3; int never = mu > 50;
        int coin = bernoulli_rng(0.5); array[300] int counts = poisson_rng(rep_vector(0.01, 300));";
    let failing = "real next = normal_rng(0, mu + 2);";
    let folder = with_files(&[("h.stan", &program(harmless)), ("f.stan", &program(failing))]);
    assert_says(&folder, "sample h.stan --strict", 0, "4000 draws");
    for line in [
        "sample f.stan --variables mu --strict",
        "sample f.stan --variables mu --strict --resume",
        "summary f-1 --strict",
    ] {
        assert_says(&folder, line, 3, "the generated quantities are NaN in");
    }
    // The same draws, but with one chain's last generated column moved.
    let path = folder.path().join("h-1/chain-0.csv");
    let text = fs::read_to_string(&path).unwrap();
    let moved =
        |line: &str| if line.starts_with(['#', 'l']) { format!("{line}\n") } else { format!("{line}.5\n") };
    fs::write(&path, text.lines().map(moved).collect::<String>()).unwrap();
    assert_says(
        &folder,
        "summary h-1 --variables mu --strict",
        3,
        "the chains disagree about \"counts.300\"",
    );
}

#[test]
fn a_fatal_error_stops_the_run() {
    let program = |model: &str, generated: &str| {
        format!(
            "parameters {{ real mu; }} model {{ mu ~ normal(0, 1); {model} }} generated quantities {{ real x = mu; {generated} }}"
        )
    };
    let check = |limit: f64| format!("if (mu > {limit}) fatal_error(\"too far\");");
    for program in [program(&check(2.5), ""), program(&check(-2.5), ""), program("", &check(2.5))] {
        let (code, text) = hmc(&with_files(&[("f.stan", &program)]), "sample f.stan --variables mu");
        assert!(
            code == 1 && text.contains("the model stopped the run") && text.contains("too far"),
            "{text}"
        );
    }
    assert_says(
        &with_files(&[("f.stan", &program("", &check(50.0)))]),
        "sample f.stan --strict",
        0,
        "4000 draws",
    );
}

#[test]
fn modes_are_shown_and_each_has_a_summary() {
    let program = "parameters { real x; } model { x ~ normal(1, 2); 4 ~ normal(x ^ 2, 0.1); }";
    let folder = with_files(&[("m.stan", program)]);
    assert_says(&folder, "sample m.stan --strict", 0, "mode 2: weight 0.2");
    let mode = &Run::read(folder.path().join("m-1")).unwrap().modes()[1];
    // The prior's densities at the two roots are as 1 to e.
    assert!((mode.weight - 0.269).abs() < 4.5 * mode.error && (mode.weight - 0.35).abs() > 4.5 * mode.error);
    assert_says(&folder, "summary m-1 --mode 2 --strict", 0, "x     -1.99");
    assert_says(&folder, "summary m-1 --mode 3", 1, "no draw is in mode 3");
    assert_says(&folder, "report m-1", 0, "report.html");
    assert!(fs::read_to_string(folder.path().join("m-1/report.html")).unwrap().contains(&mode.to_string()));
    assert!(!hmc(&folder, "sample m.stan --no-mending").1.contains("mode 2"));
}

/// Its files are never written again. They hold `mu` alone, of 20 draws of chain 0.
#[test]
fn a_run_in_format_four_opens_resumes_and_knows_its_model() {
    let folder = predicting();
    fs::create_dir(folder.path().join("run")).unwrap();
    for file in
        fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/commands/format-4")).unwrap().flatten()
    {
        fs::copy(file.path(), folder.path().join("run").join(file.file_name())).unwrap();
    }
    let read = || Run::read(folder.path().join("run")).unwrap();
    let (stored, line) = (read(), "sample p.stan --variables mu --output run --resume");
    assert!(stored.chains()[0].draw_count() == 20 && stored.geometry().is_some());
    assert_says(&folder, &format!("{line} --data b.json"), 1, "differs in the data `x_new`");
    assert_says(&folder, &format!("{line} --data a.json"), 0, "4000 draws");
    assert!(read().draws("mu").unwrap()[0].starts_with(stored.draws("mu").unwrap()[0]));
    let mu = read().summary().rows()[0].clone();
    assert!((mu.mean() - 3.0).abs() < 4.5 * mu.mcse_mean() && (mu.mean() - 3.1).abs() > 4.5 * mu.mcse_mean());
}

#[cfg(unix)]
#[test]
fn ctrl_c_says_how_to_resume() {
    let folder = predicting();
    let mut child = command(&folder, "sample p.stan --data a.json --chains 1 --thin 100 --draws 100000000")
        .spawn()
        .unwrap();
    while !fs::metadata(folder.path().join("p-1/chain-0.csv")).is_ok_and(|file| file.len() > 5000) {
        assert!(child.try_wait().unwrap().is_none());
        std::thread::sleep(std::time::Duration::from_millis(5));
    }
    assert!(
        std::process::Command::new("sh")
            .args(["-c", &format!("kill -INT {}", child.id())])
            .status()
            .unwrap()
            .success()
    );
    let output = child.wait_with_output().unwrap();
    let text = String::from_utf8(output.stderr).unwrap();
    assert!(
        output.status.code() == Some(130) && text.contains("in p-1.") && text.contains("`--resume`"),
        "{text}"
    );
    let draws = Run::read(folder.path().join("p-1")).unwrap().chains()[0].draw_count() + 5;
    let line = format!("sample p.stan --data a.json --chains 1 --thin 100 --draws {draws} --resume");
    assert_says(&folder, &line, 0, &format!("{draws} draws"));
}
