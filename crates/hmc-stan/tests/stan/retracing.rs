//! Loops, slices and sizes that depend on the parameters.

use hmc_chains::Sampler;

use crate::support::{density, is_near, model, worst_score};

/// Each adds the logarithm of the exponential series at exp x, which is exp x, less twice that.
const SERIES: [&str; 5] = [
    "functions { real total(real x) {
        vector[10000] terms; int k = 2; terms[1] = 0; terms[2] = x;
        while (terms[k] >= terms[k - 1] || terms[k] > -40) { k += 1; terms[k] = (k - 1) * x - lgamma(k); }
        return log_sum_exp(terms[1:k]); } }
     parameters { real x; } model { target += total(x) - 2 * exp(x) + x; }",
    "functions { vector both(real x) {
        real sum = 1; real term = 1; int k = 0;
        while (1) { k += 1; term *= exp(x) / k; sum += term; if (term < 1e-17 * sum) return [log(sum), k]'; }
        return [0, 0]'; } }
     parameters { real x; } model { target += both(x)[1] - 2 * exp(x) + x; }",
    "parameters { real x; } model {
        real sum = 1; real term = 1; int k = 0;
        while (term > 1e-17 * sum) { k += 1; term *= exp(x) / k; sum += term; }
        target += log(sum) - 2 * exp(x) + x; }",
    "parameters { real x; } model {
        vector[400] terms; for (k in 1:400) terms[k] = (k - 1) * x - lgamma(k);
        int k = x > 1 ? 400 : 60; real total = log_sum_exp(terms[1:k]);
        target += total - 2 * exp(x) + x; }",
    "parameters { real x; } model {
        real sum = 0;
        if (x > 0) { for (k in 0:(x > 1 ? 400 : 60)) sum += exp(k * x - lgamma(k + 1)); } else sum = exp(exp(x));
        target += log(sum) - 2 * exp(x) + x; }",
];

#[test]
fn a_series_that_is_summed_until_it_converges_has_its_value_and_its_slope() {
    for text in SERIES {
        let model = model(text);
        for x in [0.3_f64, 3.0, -2.0, 1.5, 0.3, 2.9, -30.0] {
            let (value, slopes) = density(&model, &[x]);
            assert!(
                is_near(value, x - x.exp(), 1e-12) && is_near(slopes[0], 1.0 - x.exp(), 1e-12),
                "{text} at {x}: {value}"
            );
        }
    }
}

#[test]
fn it_is_sampled_rightly_and_a_series_that_is_cut_short_is_not() {
    const EULER: f64 = 0.577_215_664_901_532_9;
    assert!(SERIES.iter().all(|text| worst_score(text, &[("x", -EULER)]) < 4.0));
    assert!(worst_score(&SERIES[2].replace("1e-17", "0.7"), &[("x", -EULER)]) > 4.0);
}

#[test]
fn its_rejections_are_walls_and_its_faults_end_the_run() {
    let program = |ending: &str| {
        model(&format!(
            "functions {{ int halvings(real x) {{ real left = abs(x); int k = 0;
               while (left > 1) {{ left /= 2; k += 1; }} if (k > 1) {ending}(\"far\"); return k; }} }}
             parameters {{ real x; }} model {{ x ~ normal(0, 1); target += halvings(x); }}"
        ))
    };
    let walled = program("reject");
    assert!(is_near(density(&walled, &[1.5]).0 - density(&walled, &[0.5]).0, 0.0, 1e-12));
    assert_eq!(density(&walled, &[2.5]).0, f64::NEG_INFINITY);
    assert!(Sampler::new(&walled).showing_progress(false).run().is_ok());
    let error = Sampler::new(&program("fatal_error")).showing_progress(false).run().unwrap_err().to_string();
    assert!(error.contains("fatal error"), "{error}");
}

#[test]
fn one_that_never_ends_for_some_values_is_warned_of() {
    let text = "parameters { real x; } model { real left = 1; x ~ normal(0, 1); while (left > 0.5) left *= x > 1 ? 1 : 0.1; }";
    let run = Sampler::new(&model(text))
        .with_chains(0..1)
        .with_draws(50)
        .with_warmup(30)
        .mending(false)
        .showing_progress(false)
        .run()
        .unwrap();
    assert!(run.cuts().model_not_solved > 0.0, "{run}");
}

#[test]
fn the_draws_do_not_depend_on_which_ways_are_known_already() {
    let (text, run) = (SERIES[0], |model: &_, threads| {
        Sampler::new(model).with_threads(threads).showing_progress(false).run().unwrap()
    });
    let used = model(text);
    _ = density(&used, &[4.0]);
    assert!(run(&model(text), 1) == run(&used, 4));
}
