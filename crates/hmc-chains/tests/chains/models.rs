//! A stored run knows its model.

use std::fs;
use std::path::Path;

use hmc_chains::distributions::normal;
use hmc_chains::{Error, Expr, Model, Potential, Run, Sampler, Warning, sum_rows};
use tempfile::tempdir;

use crate::support::{assert_refused, contents, sampler};

/// A standard normal, with a further term and a derived value.
fn model(term: fn(Expr) -> Expr, derived: impl Fn(Expr) -> Expr) -> Model {
    let model = Model::from_log_density(|parameters| {
        let mu = parameters.real("mu");
        parameters.derive("pred", derived(mu));
        normal(mu, 0, 1) + term(mu)
    });
    model.unwrap()
}

fn plain() -> Model {
    model(|_| 0.0.into(), |mu| 2.0 * mu)
}

/// Each differs from the plain one where no chain need be, or in no term of the density.
fn edits() -> [Model; 3] {
    [
        model(|mu| mu.above(1.5).select(-10.0 * (mu - 1.5).powi(2), 0.0), |mu| 2.0 * mu),
        model(|mu| (mu - 7.0).abs().below(0.01).select(1.0, 0.0), |mu| 2.0 * mu),
        model(|_| 0.0.into(), |mu| 200.0 * mu),
    ]
}

fn run(model: &Model, chain: u64, folder: &Path) -> Result<Run, Error> {
    Sampler::new(model).with_chains(chain..chain + 1).with_draws(50).with_output(folder).resuming(true).run()
}

#[test]
fn another_model_is_not_resumed_added_or_pooled() {
    let folder = tempdir().unwrap();
    run(&plain(), 0, folder.path()).unwrap();
    let before = contents(folder.path());
    for edited in edits() {
        let other = tempdir().unwrap();
        assert_refused(run(&edited, 0, folder.path()), "another model, which differs in the graph");
        assert_refused(run(&edited, 1, folder.path()), "another model, which differs in the graph");
        assert!(contents(folder.path()) == before);
        run(&edited, 1, other.path()).unwrap();
        assert_refused(Run::read_files(&[folder.path(), other.path()]), "another model than");
    }
    run(&plain(), 1, folder.path()).unwrap();
    assert_eq!(Run::read(folder.path()).unwrap().chains().len(), 2);
}

#[test]
fn the_data_of_a_sum_over_rows_are_part_of_the_model() {
    let with = |last: f64| {
        let x: Vec<f64> = (0..999).map(f64::from).chain([last]).collect();
        model(|_| 0.0.into(), |mu| sum_rows(x.len(), |row| (mu * row.value(&x)).sin()))
    };
    let folder = tempdir().unwrap();
    run(&with(5.0), 0, folder.path()).unwrap();
    run(&with(5.0), 1, folder.path()).unwrap();
    assert_refused(run(&with(6.0), 2, folder.path()), "the graph");
}

/// As in a run of an earlier release, whose fingerprint is missing or says nothing here.
#[test]
fn with_no_fingerprint_a_model_is_known_by_its_values() {
    let folder = tempdir().unwrap();
    run(&plain(), 0, folder.path()).unwrap();
    fs::remove_file(folder.path().join("run.json")).unwrap();
    let draws = folder.path().join("chain-0.csv");
    fs::write(&draws, fs::read_to_string(&draws).unwrap().replace("= graph-", "= older-")).unwrap();
    assert_refused(run(&edits()[2], 0, folder.path()), "differs in \"pred\"");
    assert_refused(run(&model(|mu| mu, |mu| 2.0 * mu), 1, folder.path()), "differs in the density");
    run(&plain(), 0, folder.path()).unwrap();
    assert_refused(run(&edits()[1], 0, folder.path()), "differs in the graph");
}

#[test]
fn a_hand_written_potential_keeps_its_folder_too() {
    #[derive(Clone)]
    struct Bowl(f64);

    impl Potential for Bowl {
        fn dimension(&self) -> usize {
            1
        }

        fn evaluate(&self, q: &[f64], gradient: &mut [f64], _: &mut [f64]) -> f64 {
            gradient[0] = q[0] - self.0;
            0.5 * gradient[0].powi(2)
        }
    }
    let folder = tempdir().unwrap();
    let run =
        |centre, chains| Sampler::from_potential(Bowl(centre)).with_chains(chains).with_output(folder.path());
    run(0.0, 0..1).run().unwrap();
    assert_refused(run(0.1, 1..2).run(), "another model");
    // Other settings may share it.
    run(0.0, 1..2).with_seed(3).run().unwrap();
}

#[test]
fn copies_of_a_chain_are_named_and_count_once() {
    let folders = [(); 4].map(|()| tempdir().unwrap());
    let whole = sampler().with_output(folders[0].path()).run().unwrap();
    sampler().with_draws(100).with_output(folders[1].path()).run().unwrap();
    sampler().with_draws(100).with_thinning(3).with_output(folders[2].path()).run().unwrap();
    sampler().with_seed(6).with_output(folders[3].path()).run().unwrap();
    for copy in &folders[..3] {
        let both = Run::read_files(&[copy, &folders[0]]).unwrap();
        let is_named = |it: &&Warning| matches!(it, Warning::Copy { path, .. } if path.starts_with(copy));
        assert!(
            both.chains() == whole.chains() && both.warnings().iter().filter(is_named).count() == 2,
            "{both}"
        );
    }
    assert_eq!(Run::read_files(&[&folders[0], &folders[3]]).unwrap().chains().len(), 4);
}

#[test]
fn chains_whose_statistics_never_vary_are_no_copies() {
    let folder = tempdir().unwrap();
    let head = "# stan_version_major = 2\nlp__,accept_stat__,stepsize__,treedepth__,n_leapfrog__,divergent__,energy__,y\n";
    for chain in 1..=3 {
        let rows: String = (0..50).map(|draw| format!("0,1,1,1,1,0,0,{}\n", draw * chain % 7)).collect();
        fs::write(folder.path().join(format!("output_{chain}.csv")), format!("{head}{rows}")).unwrap();
    }
    assert_eq!(Run::read(folder.path()).unwrap().chains().len(), 3);
}

#[test]
fn the_jobs_of_an_array_share_what_was_prepared_and_equal_a_whole_run() {
    let funnel = Sampler::new(&hmc_targets::examples::funnel(4).unwrap()).with_draws(30);
    let (whole, parts) = (tempdir().unwrap(), tempdir().unwrap());
    funnel.clone().with_chains(0..6).with_output(whole.path()).run().unwrap();
    for chain in [5, 2, 0, 1, 4, 3] {
        funnel.clone().with_chains(chain..chain + 1).with_output(parts.path()).run().unwrap();
    }
    assert!(contents(parts.path()) == contents(whole.path()));
    // A later job reads the choice, and does not make it again.
    let path = parts.path().join("run.json");
    fs::write(&path, fs::read_to_string(&path).unwrap().replace("\"reason\":\"", "\"reason\":\"stored: "))
        .unwrap();
    let later = funnel.with_chains(6..7).with_output(parts.path()).run().unwrap();
    assert!(later.chains()[0].choice().unwrap().reason().starts_with("stored: "), "{later}");
}
