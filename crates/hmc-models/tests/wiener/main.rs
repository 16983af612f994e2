//! Wiener's law against mpmath, which `make_table.py` runs, and its walls.

use hmc_autodiff::{Expr, sum_rows};
use hmc_models::distributions::*;
use hmc_models::{Model, Potential};

/// Of the time, the boundary, the bias, the drift and the spreads.
fn law(name: &str, delay: f64, q: &[Expr]) -> Expr {
    match (name, q) {
        ("plain", &[x, a, w, v]) => wiener(x, a, delay, w, v),
        ("density", &[x, a, w, v, sv]) => wiener_varying_drift(x, a, delay, w, v, sv),
        ("lower", &[x, a, w, v]) => wiener_lcdf(x, a, delay, w, v),
        ("upper", &[x, a, w, v]) => wiener_lccdf(x, a, delay, w, v),
        ("full", &[x, a, w, v, sv, sw, st]) => wiener_full(x, a, delay, w, v, sv, sw, st),
        ("full_lower", &[x, a, w, v, sv, sw, st]) => wiener_full_lcdf(x, a, delay, w, v, sv, sw, st),
        ("full_upper", &[x, a, w, v, sv, sw, st]) => wiener_full_lccdf(x, a, delay, w, v, sv, sw, st),
        _ => panic!("{name} has other arguments"),
    }
}

fn evaluate(model: &Model, q: &[f64]) -> (f64, Vec<f64>) {
    let mut slopes = q.to_vec();
    (model.evaluate(q, &mut slopes, &mut vec![f64::NAN; Potential::<f64>::scratch_len(model)]), slopes)
}

fn at(name: &str, delay: f64, q: &[f64]) -> (f64, Vec<f64>) {
    evaluate(&Model::from_potential(q.len(), |q| law(name, delay, q)).unwrap(), q)
}

fn of_numbers(name: &str, delay: f64, q: &[f64]) -> f64 {
    law(name, delay, &Vec::from_iter(q.iter().map(Expr::from))).as_constant().unwrap()
}

#[test]
fn values_and_slopes_are_mpmaths() {
    let numbers = |text: &str| text.split(' ').map(|it| it.parse().unwrap()).collect::<Vec<f64>>();
    let mut wrong = Vec::new();
    for line in include_str!("table.csv").lines() {
        let [name, q, exact] = Vec::from_iter(line.split(','))[..] else { panic!("{line}") };
        let (q, exact) = (numbers(q), numbers(exact));
        let ((value, slopes), size) = (at(name, 0.0, &q), exact[0].abs().max(1.0));
        let values_agree =
            [value, of_numbers(name, 0.0, &q)].iter().all(|it| (it - exact[0]).abs() < 1e-8 * size);
        let slopes_agree = slopes.iter().zip(&exact[1..]).enumerate().all(|(k, (found, exact))| {
            let unit = if k == 2 { q[k].min(1.0 - q[k]) } else { q[k].abs() };
            (found - exact).abs() < 1e-8 * (exact.abs() + size / unit)
        });
        wrong.extend((!(values_agree && slopes_agree)).then(|| format!("{line}: {value} {slopes:?}")));
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

#[test]
fn slopes_of_the_full_forms_are_their_differences() {
    for name in ["full", "full_lower", "full_upper"] {
        // The last two are far out.
        for (x, delay_range) in [(0.6, 0.05), (0.6, 0.3), (0.6, 0.7), (0.2005, 0.1), (60.0, 0.4)] {
            let q = [x, 1.3, 0.4, -0.8, 0.9, 0.3, delay_range];
            for (k, slope) in at(name, 0.2, &q).1.into_iter().enumerate() {
                let moved =
                    |shift: f64| of_numbers(name, 0.2, &[&q[..k], &[q[k] + shift], &q[k + 1..]].concat());
                let difference = (moved(1e-7) - moved(-1e-7)) / 2e-7;
                assert!(
                    (slope - difference).abs() < 1e-5 * (1.0 + slope.abs()),
                    "{name} {q:?} {k}: {slope} is not {difference}"
                );
            }
        }
    }
}

#[test]
fn the_plain_form_sums_over_rows_and_has_a_hessian() {
    let times: Vec<f64> = (1..300).map(|k| 0.2 + 0.01 * f64::from(k)).collect();
    let summed = |q: &hmc_autodiff::Vector| {
        sum_rows(times.len(), |row| wiener(row.value(&times), q[0], q[1], q[2], q[3]))
    };
    let (model, q) = (Model::from_potential(4, summed).unwrap(), [1.4, 0.2, 0.3, 0.9]);
    let expected: f64 = times.iter().map(|&x| of_numbers("density", q[1], &[x, q[0], q[2], q[3], 0.0])).sum();
    assert!((evaluate(&model, &q).0 - expected).abs() < 1e-9 && model.hessian().is_ok());
    hmc_models::checks::check_potential(&model, &q).unwrap();
}

#[test]
fn the_walls_are_stans() {
    let inside = [0.6, 1.3, 0.4, -0.8, 0.9, 0.3, 0.1];
    let outside: [&[f64]; 7] =
        [&[0.2, 0.1], &[0.0, -1.3], &[0.0, 1.0, -0.4, 1.4], &[], &[-0.9], &[-0.3, 0.8, 1.1], &[-0.1]];
    let forms = [
        ("plain", 4),
        ("density", 5),
        ("lower", 4),
        ("upper", 4),
        ("full", 7),
        ("full_lower", 7),
        ("full_upper", 7),
    ];
    for (name, len) in forms {
        assert!(at(name, 0.2, &inside[..len]).0.is_finite());
        assert_eq!(of_numbers(name, 0.0, &inside[..len]).is_finite(), name != "plain");
        assert!(!of_numbers(name, -0.1, &inside[..len]).is_finite());
        for k in 0..len {
            for &bad in outside[k].iter().chain(&[f64::NAN, f64::INFINITY, f64::NEG_INFINITY]) {
                let q = [&inside[..k], &[bad], &inside[k + 1..len]].concat();
                assert!(
                    !at(name, 0.2, &q).0.is_finite() && !of_numbers(name, 0.2, &q).is_finite(),
                    "{name} {q:?}"
                );
            }
        }
    }
}
