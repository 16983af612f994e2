//! Every law of one number or count against mpmath, over the whole range of its arguments. `make_sweep.py`
//! writes the table and describes it, and `SWEEP` may name a longer one.

use std::f64::consts::PI;

use hmc_models::distributions::*;
use hmc_models::{Expr, Model, gradient, sum_rows};

use super::at_both_widths;
use crate::evaluate;

const TOLERANCE: f64 = 1e-8;
const PARTS: [&str; 4] = ["density", "lcdf", "lccdf", "between"];

type Function = fn(&[Expr]) -> Expr;

/// The functions of a law, in the order of [`PARTS`].
fn law(name: &str) -> Vec<Function> {
    macro_rules! laws {
        ($($places:tt $($density:ident $($lower:ident $upper:ident $between:ident)?),*;)*) => {
            $($(if name == stringify!($density) {
                return vec![
                    laws!(@of $density $places),
                    $(laws!(@of $lower $places), laws!(@of $upper $places), laws!(@between $between $places))?
                ];
            })*)*
        };
        (@of $function:ident [$($at:literal)*]) => { |a| $function($(a[$at]),*) };
        (@between $function:ident [$($at:literal)*]) => { |a| $function(a[0], $(a[$at + 1]),*) };
    }
    laws!(
        [0 1] half_normal, half_cauchy, bernoulli_logit, poisson_log,
        exponential exponential_lcdf exponential_lccdf exponential_between,
        chi_square chi_square_lcdf chi_square_lccdf chi_square_between,
        inverse_chi_square inverse_chi_square_lcdf inverse_chi_square_lccdf inverse_chi_square_between,
        rayleigh rayleigh_lcdf rayleigh_lccdf rayleigh_between,
        bernoulli bernoulli_lcdf bernoulli_lccdf bernoulli_between,
        poisson poisson_lcdf poisson_lccdf poisson_between,
        yule_simon yule_simon_lcdf yule_simon_lccdf yule_simon_between;
        [0 1 2] half_student_t, binomial_logit, neg_binomial_2_log,
        normal normal_lcdf normal_lccdf normal_between,
        cauchy cauchy_lcdf cauchy_lccdf cauchy_between,
        laplace laplace_lcdf laplace_lccdf laplace_between,
        logistic logistic_lcdf logistic_lccdf logistic_between,
        gumbel gumbel_lcdf gumbel_lccdf gumbel_between,
        von_mises von_mises_lcdf von_mises_lccdf von_mises_between,
        uniform uniform_lcdf uniform_lccdf uniform_between,
        log_normal log_normal_lcdf log_normal_lccdf log_normal_between,
        gamma gamma_lcdf gamma_lccdf gamma_between,
        inverse_gamma inverse_gamma_lcdf inverse_gamma_lccdf inverse_gamma_between,
        scaled_inverse_chi_square scaled_inverse_chi_square_lcdf scaled_inverse_chi_square_lccdf
            scaled_inverse_chi_square_between,
        weibull weibull_lcdf weibull_lccdf weibull_between,
        frechet frechet_lcdf frechet_lccdf frechet_between,
        log_logistic log_logistic_lcdf log_logistic_lccdf log_logistic_between,
        pareto pareto_lcdf pareto_lccdf pareto_between,
        beta beta_lcdf beta_lccdf beta_between,
        beta_proportion beta_proportion_lcdf beta_proportion_lccdf beta_proportion_between,
        binomial binomial_lcdf binomial_lccdf binomial_between,
        discrete_range discrete_range_lcdf discrete_range_lccdf discrete_range_between,
        neg_binomial neg_binomial_lcdf neg_binomial_lccdf neg_binomial_between,
        neg_binomial_2 neg_binomial_2_lcdf neg_binomial_2_lccdf neg_binomial_2_between;
        [0 1 2 3] hypergeometric,
        student_t student_t_lcdf student_t_lccdf student_t_between,
        skew_laplace skew_laplace_lcdf skew_laplace_lccdf skew_laplace_between,
        exp_mod_normal exp_mod_normal_lcdf exp_mod_normal_lccdf exp_mod_normal_between,
        skew_normal skew_normal_lcdf skew_normal_lccdf skew_normal_between,
        pareto_type_2 pareto_type_2_lcdf pareto_type_2_lccdf pareto_type_2_between,
        beta_binomial beta_binomial_lcdf beta_binomial_lccdf beta_binomial_between,
        beta_neg_binomial beta_neg_binomial_lcdf beta_neg_binomial_lccdf beta_neg_binomial_between;
    );
    match name {
        "ordered_logistic" => vec![|a| ordered_logistic(a[0], a[1], &a[2..])],
        "ordered_probit" => vec![|a| ordered_probit(a[0], a[1], &a[2..])],
        _ => panic!("no law is called {name}"),
    }
}

/// One function at one point, with the cells of its value and its slopes.
struct Case<'a> {
    name: &'a str,
    part: usize,
    point: Vec<f64>,
    cells: Vec<&'a str>,
}

fn cases(table: &str) -> Vec<Case<'_>> {
    let mut cases = Vec::new();
    for row in table.lines().map(|row| row.split(',').collect::<Vec<_>>()) {
        for part in (0..4).filter(|part| row[3 + part] != "-") {
            let mut point: Vec<f64> = row[1].split(' ').map(|word| word.parse().unwrap()).collect();
            if part == 3 {
                point.insert(1, row[2].parse().unwrap());
            }
            cases.push(Case { name: row[0], part, point, cells: row[3 + part].split(' ').collect() });
        }
    }
    cases
}

impl Case<'_> {
    fn function(&self) -> Function {
        law(self.name)[self.part]
    }

    /// Whether its graph takes long to build.
    fn is_long(&self) -> bool {
        self.part > 0 && matches!(self.name, "beta_binomial" | "beta_neg_binomial")
    }

    fn has_slope(&self, at: usize) -> bool {
        self.cells.get(at + 1).is_some_and(|&cell| cell != "-")
    }

    /// Notes a miss of the value, which is entry 0, or of a slope. So many `roundings` of the arguments
    /// are excused. A slope in a large argument is held as one in its logarithm.
    fn check(&self, form: &str, entry: usize, found: f64, roundings: f64, misses: &mut Vec<String>) {
        let cell = self.cells[entry];
        let agrees = if cell == "?" {
            true
        } else if cell == "<" {
            found < -0.99e100
        } else {
            let (expected, excuse) = cell.split_once('~').unwrap_or((cell, "0"));
            let (expected, excuse): (f64, f64) = (expected.parse().unwrap(), excuse.parse().unwrap());
            // Between two counts, the long laws have slopes in the logarithm of a small argument too.
            let least = if self.is_long() && self.part == 3 { 0.0 } else { 1.0 };
            let floor = if entry == 0 { 1.0 } else { self.point[entry - 1].abs().max(least).recip() };
            // With a tiny freedom or precision, these have slopes that are differences of terms of size 1/x.
            let cancels =
                entry > 0 && ["student_t", "half_student_t", "beta_proportion"].contains(&self.name);
            let lost = if cancels { 1e-13 / self.point[entry - 1].abs().max(1e-12) } else { 0.0 };
            (found - expected).abs() <= TOLERANCE * expected.abs().max(floor) + roundings * excuse + lost
        };
        if !agrees {
            let Self { name, part, point, cells } = self;
            let (part, value) = (PARTS[*part], cells[0]);
            misses.push(format!(
                "{name} {part} {point:?} = {value}, {form}, entry {entry}: {found:?} is not {cell}"
            ));
        }
    }

    /// Checks a value and its slopes in the arguments that `are_symbols`.
    fn check_all(
        &self,
        form: &str,
        found: &[f64],
        are_symbols: u32,
        roundings: f64,
        misses: &mut Vec<String>,
    ) {
        self.check(form, 0, found[0], roundings, misses);
        for at in (0..self.point.len()).filter(|&at| are_symbols >> at & 1 == 1 && self.has_slope(at)) {
            self.check(form, at + 1, found[at + 1], roundings, misses);
        }
    }
}

/// Runs `check` on the cases of each function of each law, and reports every miss.
fn sweep(check: impl Fn(&[&Case], &mut Vec<String>)) {
    let longer = std::env::var("SWEEP").map(|path| std::fs::read_to_string(path).unwrap());
    let (cases, mut misses) = (cases(longer.as_deref().unwrap_or(include_str!("sweep.csv"))), Vec::new());
    for law in cases.chunk_by(|first, second| first.name == second.name) {
        for part in 0..4 {
            let cases: Vec<_> = law.iter().filter(|case| case.part == part).collect();
            if !cases.is_empty() {
                check(&cases, &mut misses);
            }
        }
    }
    assert!(misses.is_empty(), "{} misses in {} results:\n{}", misses.len(), cases.len(), misses.join("\n"));
}

#[test]
fn constants() {
    sweep(|cases, misses| {
        for case in cases {
            let arguments: Vec<Expr> = case.point.iter().map(Expr::from).collect();
            case.check("constants", 0, case.function()(&arguments).as_constant().unwrap(), 2.0, misses);
        }
    });
}

#[test]
fn symbols_at_both_widths() {
    sweep(|cases, misses| {
        let model = Model::from_potential(cases[0].point.len(), |q| cases[0].function()(q)).unwrap();
        for case in cases {
            for (form, found) in ["one chain", "lanes"].into_iter().zip(at_both_widths(&model, &case.point)) {
                case.check_all(form, &found, u32::MAX, 2.0, misses);
            }
        }
    });
}

/// The graph's algebra sees other formulas if some arguments are constants, or exponentials as positive
/// parameters are, or if the value is a column of data. Each case takes one of those forms.
#[test]
fn mixed_forms() {
    sweep(|cases, misses| {
        for (turn, case) in (0..).zip(cases).step_by(if cases[0].is_long() { 4 } else { 1 }) {
            let (len, form) = (case.point.len(), turn % 3);
            let free: u32 = (0..len).map(|at| u32::from(case.has_slope(at)) << at).sum();
            let are_symbols = free & [turn / 3 + 1, u32::MAX, !1][form as usize];
            let argument = |q: &[Expr], at: usize| match (are_symbols >> at & 1, form) {
                (0, _) => case.point[at].into(),
                (_, 1) if case.point[at] > 0.0 => case.point[at] * q[at].exp(),
                _ => q[at],
            };
            let model = Model::from_potential(len, |q| {
                let arguments: Vec<_> = (0..len).map(|at| argument(q, at)).collect();
                let of_column = |x: Expr| case.function()(&[&[x], &arguments[1..]].concat());
                match form {
                    2 => sum_rows(4, |row| of_column(row.value(&[case.point[0]; 4]))) / 4.0,
                    _ => case.function()(&arguments),
                }
            });
            let Ok(model) = model else {
                // It is refused if it is never finite.
                case.check("refused", 0, f64::NEG_INFINITY, 0.0, misses);
                continue;
            };
            let is_logarithm = |at: usize| form == 1 && case.point[at] > 0.0;
            let q: Vec<_> = (0..len).map(|at| if is_logarithm(at) { 0.0 } else { case.point[at] }).collect();
            let (value, slopes) = evaluate(&model, &q);
            let slopes = (0..len).map(|at| slopes[at] / if is_logarithm(at) { case.point[at] } else { 1.0 });
            let found: Vec<_> = [value].into_iter().chain(slopes).collect();
            // A positive parameter is as coarse as its logarithm, which is up to 28.
            let roundings = if form == 1 { 28.0 } else { 2.0 };
            case.check_all(
                &format!("form {form} in {are_symbols:b}"),
                &found,
                are_symbols,
                roundings,
                misses,
            );
        }
    });
}

/// Warm-up's geometries use these. Each is held against a difference of the one before, along a line.
#[test]
fn second_and_third_derivatives() {
    sweep(|cases, misses| {
        // No argument is extreme, or near another or an end of its range.
        let is_moderate = |case: &&&Case| {
            let is_apart = |x: f64, other: &f64| x == *other || (x - other).abs() > 0.02;
            let others = || case.point.iter().chain(&[0.0, 1.0, -PI, PI]);
            case.cells[1..].iter().all(|&cell| cell != "?")
                && case.cells[0] != "<"
                && case.point.iter().all(|&x| x.abs() < 50.0 && others().all(|other| is_apart(x, other)))
        };
        let is_long = cases[0].is_long();
        for case in cases.iter().filter(is_moderate).take(if is_long { 1 } else { 2 }) {
            // Two bounds move alike.
            let way = |at: usize| if case.has_slope(at) { [1.0, 1.0, -0.7, 0.4, 0.9][at] } else { 0.0 };
            let derivative = |order: usize| {
                let model = Model::from_potential(1, |t| {
                    let line = case.point.iter().enumerate().map(|(at, &x)| x + x * way(at) * t[0]);
                    (0..order)
                        .fold(case.function()(&line.collect::<Vec<_>>()), |last, _| gradient(last, t)[0])
                });
                model.unwrap()
            };
            for order in 1..=if is_long { 1 } else { 2 } {
                let (model, step) = (derivative(order), 1e-6);
                let [before, (value, slope), after] = [-step, 0.0, step].map(|t| evaluate(&model, &[t]));
                let expected = (after.0 - before.0) / (2.0 * step);
                let agrees = (slope[0] - expected).abs() <= 1e-4 * (1.0 + value.abs() + expected.abs());
                if !agrees {
                    let (name, part, point) = (case.name, PARTS[case.part], &case.point);
                    misses
                        .push(format!("{name} {part} {point:?}, entry {order}: {slope:?} is not {expected}"));
                }
            }
        }
    });
}

/// Every parameter that must be positive, or a probability, is a wall outside its range.
#[test]
fn wrong_parameters() {
    let ranges = |name: &str| match name {
        "uniform" | "discrete_range" | "bernoulli_logit" | "poisson_log" | "ordered_logistic"
        | "ordered_probit" => "",
        "normal" | "cauchy" | "laplace" | "logistic" | "gumbel" | "log_normal" | "neg_binomial_2_log" => "-p",
        "student_t" => "p-p",
        "skew_laplace" => "-pu",
        "exp_mod_normal" | "pareto_type_2" => "-pp",
        "skew_normal" => "-p-",
        "von_mises" => "-z",
        "beta_proportion" => "op",
        "bernoulli" => "u",
        "binomial" => "zu",
        "binomial_logit" | "poisson" => "z",
        "beta_binomial" => "zpp",
        "hypergeometric" => "zzz",
        "neg_binomial_2" => "zp",
        _ => "ppp",
    };
    sweep(|cases, misses| {
        let (case, first) = (cases[0], 1 + usize::from(cases[0].part == 3));
        let model = Model::from_potential(case.point.len(), |q| case.function()(q)).unwrap();
        for (at, range) in (first..case.point.len()).zip(ranges(case.name).chars()) {
            let wrong: &[f64] = match range {
                'p' => &[-2.5, -1e-3, 0.0],
                'z' => &[-2.0],
                'u' => &[-0.1, 1.1],
                'o' => &[-0.1, 0.0, 1.0, 1.1],
                _ => &[],
            };
            // The value is inside the support, and then below it.
            for (&wrong, x) in wrong.iter().flat_map(|wrong| [(wrong, case.point[0]), (wrong, -1e20)]) {
                let mut point = case.point.clone();
                (point[0], point[at]) = (x, wrong);
                let constant = case.function()(&point.iter().map(Expr::from).collect::<Vec<_>>());
                let found = [evaluate(&model, &point).0, constant.as_constant().unwrap()];
                if !found.iter().all(|value| value.is_nan()) {
                    misses.push(format!("{} {} {point:?}, entry 0: {found:?}", case.name, PARTS[case.part]));
                }
            }
        }
    });
}
