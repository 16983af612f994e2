//! Every function and law against CmdStan 2.39's values and rejections, on numbers and on symbols.

use hmc_models::Model;

use crate::support::{built, density, generated, is_near};

const STEP: f64 = 1e-6;

/// A program of these `blocks`, in which `VALUES` declares the arguments.
fn build(blocks: &str) -> Result<Model, String> {
    let (functions, values) = (include_str!("functions.stan"), include_str!("values.stan"));
    built(&format!("functions {{ {functions} }} {}", blocks.replace("VALUES", values)), "{}")
        .map_err(|it| it.to_string())
}

/// Whether Stan `rejects` it or not, so must we: on numbers, and on symbols with its result used or not.
fn check_verdict(call: &str, rejects: bool) -> Result<(), String> {
    let known = build(&format!("transformed data {{ real t = 0; VALUES real value = total({call}); }}"));
    let agrees = |form: &str, failure: Option<String>| match (rejects, failure) {
        (true, None) => Err(format!("{form} it is taken")),
        (false, Some(failure)) => Err(format!("{form} it is rejected: {failure}")),
        _ => Ok(()),
    };
    agrees("on numbers", known.err())?;
    let failure = |statement: String| match build(&format!(
        "parameters {{ real t; }} model {{ VALUES {statement} }}"
    )) {
        Ok(model) if density(&model, &[0.0]).0.is_finite() => None,
        Ok(model) => model.first_non_finite_term(&[0.0]),
        Err(error) => Some(error),
    };
    if call.contains("_rng") {
        return Ok(());
    }
    agrees("on symbols", failure(format!("real unused = total({call});")))?;
    if rejects { agrees("added", failure(format!("target += {call};"))) } else { Ok(()) }
}

fn check_value(call: &str, expected: f64) -> Result<(), String> {
    let agrees =
        |found: f64| match is_near(found, expected, 1e-9) || (found.is_nan() && !expected.is_finite()) {
            true => Ok(()),
            false => Err(format!("{found} for {expected}")),
        };
    let known = build(&format!(
        "parameters {{ real t; }} generated quantities {{ real value; {{ VALUES value = total({call}); }} }}"
    ))?;
    let at = |t: f64| Ok::<_, String>(generated(&known, &[t], 0)?[0]);
    agrees(at(0.0)?)?;
    let traced = build(&format!("parameters {{ real t; }} model {{ VALUES target += total({call}); }}"))
        .map(|it| density(&it, &[0.0]));
    if !expected.is_finite() {
        return traced.map_or(Ok(()), |it| agrees(it.0));
    }
    agrees(traced.clone()?.0).map_err(|gap| format!("traced: {gap}"))?;
    let (slope, difference) = (traced?.1[0], (at(STEP)? - at(-STEP)?) / (2.0 * STEP));
    match is_near(slope, difference, 1e-5 + 1e-8 * expected.abs()) {
        true => Ok(()),
        false => Err(format!("the slope is {slope} for {difference}")),
    }
}

#[track_caller]
fn assert_all(table: &str, check: fn(&str, &str) -> Result<(), String>) {
    let lines = table.lines().map(|line| line.split_once('\t').unwrap());
    let gaps: Vec<String> =
        lines.filter_map(|(call, result)| Some(format!("{call}: {}", check(call, result).err()?))).collect();
    assert!(gaps.is_empty(), "{}", gaps.join("\n"));
}

#[test]
fn values_are_stans_and_slopes_are_their_differences() {
    assert_all(include_str!("table.tsv"), |call, result| match result.parse::<f64>() {
        Ok(value) if value.is_finite() => check_value(call, value),
        Ok(value) => check_value(call, value).and_then(|()| check_verdict(call, false)),
        Err(_) => check_verdict(call, true),
    });
}

#[test]
fn we_reject_the_calls_that_stan_rejects() {
    assert_all(include_str!("checks.tsv"), |call, result| check_verdict(call, result == "rejects"));
}

#[test]
fn a_wrong_value_or_verdict_is_noticed() {
    assert!(
        check_value("exp(a)", 1.7_f64.exp()).is_ok() && check_value("exp(a)", 1.700_000_1_f64.exp()).is_err()
    );
    assert!(check_verdict("log(-a)", true).is_err() && check_verdict("log1m(a)", false).is_err());
}
