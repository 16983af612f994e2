//! The twenty posteriors, on simulated data of the shapes of posteriordb's.

use std::fs;
use std::path::Path;

use hmc_models::checks::check_potential;
use hmc_models::{Model, Potential};
use hmc_samplers::Streams;
use hmc_targets::posteriors::{Function, KnownMean, NAMES, Posterior, needs_data};
use serde_json::{Value, json};
use tempfile::{TempDir, tempdir};

const ROWS: usize = 6;
const SCHOOLS: &str = "eight_schools-eight_schools_centered";

/// Every key that some model reads. Each size is `ROWS`, so one set of data serves them all.
fn simulated(name: &str) -> Value {
    let (mut data, mut streams) = (json!({"K": 3}), Streams::<f64>::new(1, 0));
    let mut column = |value: fn(f64) -> f64| (0..ROWS).map(|_| value(streams.uniform())).collect::<Vec<_>>();
    let mut fill =
        |keys: &str, value: &mut dyn FnMut() -> Value| keys.split(' ').for_each(|key| data[key] = value());
    fill("N T J I Npts n n_groups n_scenarios n_age n_edu n_age_edu n_state n_region_full", &mut || {
        json!(ROWS)
    });
    fill("sigma1 pmualpha psalpha pmubeta psbeta xbar", &mut || json!(0.5));
    fill("x Y earn height kid_score mom_iq sigma log_radon year v_prev_full", &mut || {
        json!(column(|u| 0.5 + 3.0 * u))
    });
    fill("y mom_hs floor_measure x1 x2 black female k C", &mut || json!(column(f64::round)));
    fill("county_idx rat group_id scenario_id age edu age_edu state region_full", &mut || {
        json!(column(|u| (u * ROWS as f64).ceil()))
    });
    data["X"] = (0..ROWS).map(|_| json!(column(|u| u)[..3])).collect();
    if name.starts_with("irt") {
        data["y"] = (0..ROWS).map(|_| json!(column(f64::round))).collect();
    } else if name.starts_with("seeds") {
        (data["n"], data["N"]) = (json!(column(|u| (9.0 * u).round())), json!(vec![9; ROWS]));
    }
    data
}

fn write(root: &Path, file: &str, contents: impl AsRef<[u8]>) {
    let path = root.join("posterior_database").join(file);
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    fs::write(path, contents).unwrap();
}

/// A zip archive's first entry, with a name of one letter.
fn zipped(text: &str) -> Vec<u8> {
    let mut archive = [&b"PK\x03\x04"[..], &[0; 26], b"a"].concat();
    (archive[8], archive[26]) = (8, 1);
    [archive, miniz_oxide::deflate::compress_to_vec(text.as_bytes(), 1)].concat()
}

fn database() -> TempDir {
    let folder = tempdir().unwrap();
    for name in NAMES.into_iter().filter(|name| needs_data(name)) {
        let file = format!("data/data/{}.json.zip", name.split_once('-').unwrap().0);
        write(folder.path(), &file, zipped(&simulated(name).to_string()));
        for (key, value) in [("mean_value", 2.0), ("mean_squared_value", 5.0)] {
            let summary = json!({"names": ["theta[1]"], key: [value], "mcse_mean": [0.1]}).to_string();
            write(
                folder.path(),
                &format!("reference_posteriors/summary_statistics/{key}/{key}/{name}.json"),
                summary,
            );
        }
    }
    folder
}

#[test]
fn every_posterior_builds_in_both_forms_and_has_known_means() {
    let folder = database();
    for name in NAMES {
        let posterior = Posterior::load(folder.path(), name).unwrap();
        for model in [posterior.non_centred_model().unwrap(), posterior.model().unwrap()] {
            let q: Vec<f64> = (0..model.dimension()).map(|i| 0.7 * (i as f64 + 0.5).sin() - 0.9).collect();
            assert_eq!(
                check_potential::<f64>(&model, &q).map_err(|error| error.to_string()),
                Ok(()),
                "{name}"
            );
        }
        let (means, model) = (posterior.known_means(), posterior.model().unwrap());
        assert!(!means.is_empty(), "{name}");
        // Simulated vectors are shorter than the real ones, and `theta.1` stands for any reference.
        let stem = |parameter: &str| parameter.trim_end_matches(char::is_numeric).to_owned();
        for KnownMean { parameter, .. } in means.iter().filter(|known| known.parameter != "theta.1") {
            assert!(
                model.names().iter().any(|each| stem(each) == stem(parameter)),
                "{name} lacks {parameter}"
            );
        }
    }
}

#[test]
fn reference_means_take_our_names() {
    let posterior = Posterior::load(database().path(), SCHOOLS).unwrap();
    let means = posterior.known_means().iter().map(|known| (&*known.parameter, known.function, known.value));
    assert!(means.eq([("theta.1", Function::Identity, 2.0), ("theta.1", Function::Square, 5.0)]));
}

/// With θ = μ + τz, the potentials differ by the logarithm of the Jacobian τⁿ.
#[test]
fn the_two_forms_are_one_posterior() {
    let posterior = Posterior::load(database().path(), SCHOOLS).unwrap();
    let potential = |model: Model, q: &[f64]| {
        model.evaluate(q, &mut vec![0.0; q.len()], &mut vec![0.0; Potential::<f64>::scratch_len(&model)])
    };
    let (mu, log_tau, z) = (0.3, -0.6_f64, [0.1, -1.0, 0.4, 2.0, -0.2, 0.9]);
    let centred = [&[mu, log_tau][..], &z.map(|z| mu + log_tau.exp() * z)].concat();
    let gap = potential(posterior.model().unwrap(), &centred)
        - potential(posterior.non_centred_model().unwrap(), &[&[mu, log_tau][..], &z].concat());
    assert!((gap - ROWS as f64 * log_tau).abs() < 1e-12);
}

#[test]
fn bad_data_are_refused_with_the_file_and_the_cause() {
    let folder = database();
    let message =
        |name| Posterior::load(folder.path(), name).and_then(|found| found.model()).unwrap_err().to_string();
    let changed = |key: &str, value| {
        let mut data = simulated("pilots");
        data[key] = value;
        zipped(&data.to_string())
    };
    for (contents, words) in [
        (
            changed("group_id", json!([1, 2, 3, 4, 5, 0])),
            "\"group_id\" is not a list of 6 whole numbers from 1 to 6",
        ),
        (changed("y", json!([1, 2])), "\"y\" is not a list of 6 numbers"),
        (changed("N", json!(0)), "\"N\" is not a positive whole number"),
        (zipped("{}"), "it has no \"N\""),
        (zipped("{"), "not a JSON object"),
        (changed("N", json!(ROWS))[..60].to_vec(), "zip archive"),
    ] {
        write(folder.path(), "data/data/pilots.json.zip", contents);
        let message = message("pilots-pilots");
        assert!(message.contains("pilots.json.zip") && message.contains(words), "{message}");
    }
    assert!(message("pilot").contains("choose among"));
    assert!(
        Posterior::load(tempdir().unwrap().path(), SCHOOLS)
            .unwrap_err()
            .to_string()
            .contains("clone of posteriordb")
    );
}
