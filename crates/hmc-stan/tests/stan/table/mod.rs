//! Every function and law against CmdStan 2.39's values, on numbers and on symbols.

use crate::support::{built, density, generated, is_near};

const STEP: f64 = 1e-6;

/// A value that Stan rejects must leave no mass.
fn check(call: &str, expected: Option<f64>) -> Result<(), String> {
    let head = format!("functions {{ {} }} parameters {{ real t; }}", include_str!("functions.stan"));
    let values = include_str!("values.stan");
    let agrees = |found: Result<f64, String>| match (expected.filter(|it| it.is_finite()), found) {
        (Some(expected), Ok(found)) if is_near(found, expected, 1e-9) => Ok(()),
        (None, Ok(found)) if found.is_nan() || expected.map_or(found.is_infinite(), |it| it == found) => {
            Ok(())
        }
        (None, Err(_)) if expected.is_none() => Ok(()),
        (_, found) => Err(format!("{found:?} for {expected:?}")),
    };
    let build = |block: String| built(&format!("{head} {block}"), "{}").map_err(|error| error.to_string());

    let known =
        build(format!("generated quantities {{ real value; {{ {values} value = total({call}); }} }}"));
    let at = |t: f64| Ok::<_, String>(generated(known.as_ref()?, &[t], 0)?[0]);
    agrees(at(0.0))?;
    let traced =
        build(format!("model {{ {values} target += total({call}); }}")).map(|it| density(&it, &[0.0]));
    if expected.is_some_and(|it| !it.is_finite()) && traced.is_err() {
        return Ok(());
    }
    agrees(traced.clone().map(|it| it.0)).map_err(|gap| format!("traced: {gap}"))?;
    let Some(expected) = expected.filter(|it| it.is_finite()) else { return Ok(()) };
    let (slope, difference) = (traced?.1[0], (at(STEP)? - at(-STEP)?) / (2.0 * STEP));
    match is_near(slope, difference, 1e-5 + 1e-8 * expected.abs()) {
        true => Ok(()),
        false => Err(format!("the slope is {slope} for {difference}")),
    }
}

#[test]
fn values_are_stans_and_slopes_are_their_differences() {
    let lines = include_str!("table.tsv").lines().map(|line| line.split_once('\t').unwrap());
    let gaps =
        lines.filter_map(|(call, value)| Some(format!("{call}: {}", check(call, value.parse().ok()).err()?)));
    let gaps: Vec<String> = gaps.collect();
    assert!(gaps.is_empty(), "{}", gaps.join("\n"));
}

#[test]
fn a_wrong_value_is_noticed() {
    assert!(check("exp(a)", Some(1.7_f64.exp())).is_ok());
    assert!(check("exp(a)", Some(1.700_000_1_f64.exp())).is_err() && check("exp(a)", None).is_err());
}
