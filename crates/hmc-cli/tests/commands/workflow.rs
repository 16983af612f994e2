//! What comes after a fit, or in place of one. CmdStanPy's use of the folder is in the Python package's tests.

use std::fs;
use std::process::Command;

use hmc_chains::Run;

use super::runs::with_files;
use super::{assert_says, hmc};

const SHARES: &str = "data { int M; } parameters { simplex[3] p; real<lower=0> s; }
    transformed parameters { real first = M * p[1]; }
    model { {2, 3, 5} ~ multinomial(p); s ~ gamma(3, 1); }
    generated quantities { int wins = binomial_rng(M, p[1]); }";

fn shares() -> tempfile::TempDir {
    with_files(&[("p.stan", SHARES), ("few.json", r#"{"M": 1}"#), ("many.json", r#"{"M": 130}"#)])
}

#[test]
fn quantities_are_generated_for_new_data_at_the_same_draws() {
    let folder = shares();
    assert_says(&folder, "sample p.stan --data few.json --output fit", 0, "4000 draws");
    assert_says(&folder, "generate p.stan fit --data many.json --output new", 0, "wins");
    let [fit, new] = ["fit", "new"].map(|name| Run::read(folder.path().join(name)).unwrap());
    assert_eq!(fit.draws("p.2"), new.draws("p.2"));
    for row in new.summary_of(&["first", "wins"]).rows() {
        assert!(
            (row.mean() - 30.0).abs() < 4.5 * row.mcse_mean()
                && (row.mean() - 26.0).abs() > 4.5 * row.mcse_mean()
        );
    }
    assert_says(&folder, "generate p.stan fit --data many.json --output fit", 1, "earlier run");
    assert_eq!(Run::read(folder.path().join("fit")).unwrap(), fit);

    for (from, to, words) in
        [("[3]", "[2]", "\"p.3\", which the model lacks"), ("> s;", "> s; real t;", "lacks \"t\"")]
    {
        fs::write(folder.path().join("other.stan"), SHARES.replace(from, to)).unwrap();
        assert_says(&folder, "generate other.stan fit --data many.json --output none", 1, words);
    }
    fs::write(folder.path().join("other.stan"), SHARES.replace("real first", "real<upper=40> first"))
        .unwrap();
    assert_says(
        &folder,
        "generate other.stan fit --data many.json --output bounded",
        0,
        "Warning: the generated",
    );
}

#[test]
fn a_top_is_found_with_the_jacobian_and_without_and_a_neck_has_none() {
    let folder = shares();
    let top = |line: &str, name: &str| {
        let text = hmc(&folder, line).1;
        text.lines().find_map(|line| line.strip_prefix(name)?.trim().parse::<f64>().ok()).expect(&text)
    };
    for (flag, share, scale) in [("", 0.2, 2.0), (" --jacobian", 3.0 / 13.0, 3.0)] {
        let line = format!("optimize p.stan --data few.json{flag}");
        assert!((top(&line, "p.1 ") - share).abs() < 1e-4 && (top(&line, "s ") - scale).abs() < 1e-4);
    }
    let own = "parameters { real u; } transformed parameters { real s = exp(u); jacobian += u; } model { s ~ gamma(3, 1); }";
    let edge =
        "parameters { real<lower=0> s; real m; } model { s ~ exponential(1); m ~ double_exponential(2, 1); }";
    let neck = "parameters { real<lower=0> s; vector[3] x; } model { s ~ normal(0, 1); x ~ normal(5, s); }";
    for (name, text) in [("own", own), ("edge", edge), ("neck", neck)] {
        fs::write(folder.path().join(name), text).unwrap();
    }
    assert!(
        (top("optimize own", "s ") - 2.0).abs() < 1e-4
            && (top("optimize own --jacobian", "s ") - 3.0).abs() < 1e-4
    );
    assert!(top("optimize edge", "s ") < 1e-4 && (top("optimize edge", "m ") - 2.0).abs() < 1e-4);
    assert_says(&folder, "optimize neck", 1, "no top");
}

#[test]
fn every_variable_is_shown_and_a_long_one_by_its_worst() {
    // All but one of `z` are independent draws.
    let program = "parameters { real bent; real slow; real walled; }
        model { bent ~ normal(slow ^ 2, 0.05); slow ~ std_normal(); walled ~ exponential(1); }
        generated quantities { array[60] real z = normal_rng(rep_vector(0, 60), 1); z[50] = slow;
                               real last = z[1]; real one = 1; }";
    let folder = with_files(&[("p.stan", program)]);
    let text = hmc(&folder, "sample p.stan --max-depth 3 --no-mending").1;
    assert!(
        ["\nz.3 ", "\nz.50 ", "\n… and 56 more of z\nlast ", "\none "].iter().all(|it| text.contains(it)),
        "{text}"
    );
    assert_says(&folder, "report p-1", 0, "report.html");
    let page = fs::read_to_string(folder.path().join("p-1/report.html")).unwrap();
    let place = |words: &str| page.find(words).expect(words);
    assert!(
        place("Do not trust") < place("What the warnings name")
            && place("z.50 mixes worst") < place(">one <")
    );
    assert!(!page[place(">one <")..].contains("<svg"));
}

#[test]
fn no_other_folder_is_written_over_and_make_needs_no_compiler() {
    let folder = with_files(&[
        ("p.stan", SHARES),
        ("few.json", r#"{"M": 1}"#),
        ("makefile", "CMDSTAN_VERSION := 2.39.0"),
    ]);
    assert_says(&folder, "cmdstan .", 1, "choose a new folder");
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 3);
    (0..2).for_each(|_| assert_says(&folder, "cmdstan stand-in", 0, "stands in"));
    let run = |program: &str, words: &[&str]| {
        let output = Command::new(program).args(words).current_dir(&folder).output().unwrap();
        (output.status.success(), String::from_utf8(output.stdout).unwrap())
    };
    let model = folder.path().join("p").display().to_string();
    assert!(run("make", &["-C", "stand-in", &model]).0);
    fs::rename(folder.path().join("p.stan"), folder.path().join("moved.stan")).unwrap();
    assert!(run(&model, &["sample", "id=2", "random", "seed=7", "data", "file=few.json"]).0);
    assert_says(&folder, "sample moved.stan --data few.json --seed 7 --output whole", 0, "4000 draws");
    let [alone, whole] =
        ["output.csv", "whole/chain-2.csv"].map(|it| Run::read_files(&[folder.path().join(it)]).unwrap());
    assert_eq!(alone.draws("wins"), whole.draws("wins"));
    assert_eq!(alone.draws("s"), whole.draws("s"));
    let (is_done, text) = run(&model, &["sample", "num_sample=3"]);
    assert!(!is_done && text.contains("`num_sample=3` is not one of"), "{text}");
}
