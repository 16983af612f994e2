//! Functions of numbers.

use std::f64::consts::{E, FRAC_1_SQRT_2, LN_2, LN_10, PI, SQRT_2};

use hmc_autodiff::incomplete::{incomplete_beta, incomplete_gamma};
use hmc_autodiff::inverses::{beta_quantile, lambert_w, normal_quantile_of_log};
use hmc_autodiff::special::{
    TINY, atan2, bessel_j, bessel_y, floor, ln_abs_gamma, ln_bessel_i, ln_bessel_k, owens_t, polygamma,
};
use hmc_autodiff::{Expr, Logic, ln_beta, log_diff_exp};
use hmc_models::Rule::{Domain, Inside, Within};
use hmc_models::distributions::ln_multivariate_gamma;

use super::relation::Relation;
use super::signature::{entrywise, entrywise_ints};
use super::vectorise::{column, map, map_entries};
use super::{Body, Builtin};
use crate::error::{Outcome, problem};
use crate::value::Value;

fn with_sign_of(size: Expr, x: Expr) -> Expr {
    x.below(0.0).select(-size, size)
}

fn truncated(x: Expr) -> Expr {
    with_sign_of(floor(x.abs()), x)
}

fn rounded(x: Expr) -> Expr {
    let whole = floor(x.abs());
    with_sign_of((x.abs() - whole).below(0.5).select(whole, whole + 1.0), x)
}

fn remainder(x: Expr, period: Expr) -> Expr {
    match x.as_constant().zip(period.as_constant()) {
        Some((x, period)) => (x % period).into(),
        None => x - truncated(x / period) * period,
    }
}

fn gamma(x: Expr) -> Expr {
    let is_negative = (floor(0.5 * x) * 2.0).below(floor(x.min(0.0)));
    let value = is_negative.select(x.below(0.0).select(-1.0, 1.0), 1.0) * ln_abs_gamma(x).exp();
    // A factorial is whole.
    x.as_constant().filter(|x| x.fract() == 0.0 && (1.0..20.0).contains(x)).map_or(value, |_| rounded(value))
}

fn ln_choose(n: Expr, k: Expr) -> Expr {
    (k * (n - k)).abs().below(TINY).select(0.0, -ln_beta(n - k + 1.0, k + 1.0) - n.ln_1p())
}

/// x ln y, which is 0 if both are.
fn times_ln(x: Expr, y: Expr) -> Expr {
    match (x.as_constant(), y.as_constant()) {
        (Some(0.0), _) => y.below(0.0).select(f64::NAN, 0.0),
        (Some(_), _) => x * y.ln(),
        _ => (x.abs() + y.abs()).below(TINY).select(0.0, x * y.ln()),
    }
}

fn student_quantile(p: Expr, freedom: Expr) -> Expr {
    let share = beta_quantile(0.5 * freedom, 0.5.into(), 2.0 * p.min(1.0 - p));
    with_sign_of((freedom * (1.0 - share) / share).sqrt(), p - 0.5)
}

const NO_POLE: &[Relation] = &[Relation {
    quantity: |all| map(all, &|x| x[0].max(x[0] - floor(x[0]))),
    rule: Domain(TINY, f64::INFINITY),
    words: "its argument may not be 0 or a negative integer",
}];
const CHOOSABLE: &[Relation] = &[Relation {
    quantity: |all| map(all, &|x| x[0].min(x[1]).min(x[0] - x[1])),
    rule: Domain(-1.0, f64::INFINITY),
    words: "its arguments, and the first less the second, must be at least -1",
}];

/// A table of functions of numbers, each of which is applied to the entries of containers.
macro_rules! entrywise {
    ($($names:literal($($argument:ident: $($takes:ident)|+ $([$checks:expr])?),*) $(, $relations:expr)? => $body:expr;)*) => {
        pub(super) const EACH: &[Builtin] = &[$(builtin!(
            $names,
            ($($argument: $($takes)|+ $([$checks])?),*) -> entrywise(&[$($argument),*]),
            first!($($relations,)? &[]),
            Body::Each(|arguments| {
                let &[$($argument),*] = arguments else { unreachable!("the checker has counted them") };
                $body
            })
        )),*];
    };
}

entrywise! {
    "abs fabs"(x: NESTED) => x.abs();
    "sqrt"(x: NESTED) => x.sqrt();
    "cbrt"(x: NESTED) => x.as_constant().map_or_else(|| with_sign_of(x.abs().powf(1.0 / 3.0), x), |x| x.cbrt().into());
    "square"(x: NESTED) => x * x;
    "exp"(x: NESTED) => x.exp();
    "exp2"(x: NESTED) => x.as_constant().map_or_else(|| (LN_2 * x).exp(), |x| x.exp2().into());
    "expm1"(x: NESTED) => x.exp_m1();
    "log"(x: NESTED) => x.ln();
    "log2"(x: NESTED) => x.as_constant().map_or_else(|| x.ln() / LN_2, |x| x.log2().into());
    "log10"(x: NESTED) => x.as_constant().map_or_else(|| x.ln() / LN_10, |x| x.log10().into());
    "log1p"(x: NESTED [&domain(-1.0, ENDLESS)]) => x.ln_1p();
    "log1m"(x: NESTED [&domain(-ENDLESS, 1.0)]) => (-x).ln_1p();
    "log1p_exp"(x: NESTED) => x.softplus();
    "log1m_exp"(x: NESTED) => x.ln_1m_exp();
    "log_inv_logit"(x: NESTED) => -(-x).softplus();
    "log1m_inv_logit"(x: NESTED) => -x.softplus();
    "inv"(x: NESTED) => x.recip();
    "inv_sqrt"(x: NESTED) => x.sqrt().recip();
    "inv_square"(x: NESTED) => x.powi(-2);
    "sin"(x: NESTED) => x.sin();
    "cos"(x: NESTED) => x.cos();
    "tan"(x: NESTED) => x.tan();
    "asin"(x: NESTED) => x.asin();
    "acos"(x: NESTED) => x.acos();
    "atan"(x: NESTED) => x.atan();
    "sinh"(x: NESTED) => x.sinh();
    "cosh"(x: NESTED) => x.cosh();
    "tanh"(x: NESTED) => x.tanh();
    "asinh"(x: NESTED) => x.asinh();
    "acosh"(x: NESTED [&domain(1.0, ENDLESS)]) => x.acosh();
    "atanh"(x: NESTED [&domain(-1.0, 1.0)]) => x.atanh();
    "logit"(x: NESTED) => x.logit();
    "inv_logit"(x: NESTED) => x.logistic();
    "inv_cloglog"(x: NESTED) => -(-x.exp()).exp_m1();
    "erf"(x: NESTED) => x.erf();
    "erfc"(x: NESTED) => x.erfc();
    "Phi"(x: NESTED [NUMBER]) => x.normal_cdf();
    "Phi_approx"(x: NESTED) => (0.07056 * x.powi(3) + 1.5976 * x).logistic();
    "inv_Phi std_normal_qf"(p: NESTED [CHANCE]) => normal_quantile_of_log(p.ln());
    "std_normal_log_qf"(ln_p: NESTED [&keep(Within(-ENDLESS, 0.0))]) => normal_quantile_of_log(ln_p);
    "inv_erfc"(x: NESTED [&domain(TINY, 2_f64.next_down())]) => -FRAC_1_SQRT_2 * normal_quantile_of_log((0.5 * x).ln());
    "lgamma"(x: NESTED) => ln_abs_gamma(x);
    "tgamma"(x: NESTED), NO_POLE => gamma(x);
    "digamma"(x: NESTED) => polygamma(0, x);
    "trigamma"(x: NESTED) => polygamma(1, x);
    "lambert_w0"(x: NESTED [&keep(Within(-1.0 / E, ENDLESS))]) => lambert_w(x, true);
    "lambert_wm1"(x: NESTED [&keep(Within(-1.0 / E, 0.0))]) => lambert_w(x, false);
    "floor"(x: NESTED) => floor(x);
    "ceil"(x: NESTED) => -floor(-x);
    "round"(x: NESTED) => rounded(x);
    "trunc"(x: NESTED) => truncated(x);
    "step"(x: REAL) => x.below(0.0).select(0.0, 1.0);
    "pow"(x: NESTED, y: NESTED) => x.powf(y);
    "fmin"(x: NESTED, y: NESTED) => x.min(y);
    "fmax"(x: NESTED, y: NESTED) => x.max(y);
    "fdim"(x: NESTED, y: NESTED) => (x - y).below(0.0).select(0.0, x - y);
    "fmod"(x: NESTED, y: NESTED) => remainder(x, y);
    "hypot"(x: NESTED, y: NESTED) => (x * x + y * y).sqrt();
    "atan2"(y: NESTED, x: NESTED) => atan2(y, x);
    "ldexp"(x: NESTED, n: NESTED_INTS) => x * Expr::from(2.0).powf(n);
    "lmultiply multiply_log"(x: NESTED, y: NESTED) => times_ln(x, y);
    "log_diff_exp"(x: NESTED, y: NESTED) => log_diff_exp(x, y);
    "log_inv_logit_diff"(x: NESTED, y: NESTED) => (y - x).ln_1m_exp() - (-x).softplus() - y.softplus();
    "binary_log_loss"(y: NESTED_INTS, p: NESTED) => -y.above(0.5).select(p.ln(), (-p).ln_1p());
    "beta"(a: NESTED, b: NESTED) => a.min(b).above(0.0).select(ln_beta(a, b), ln_abs_gamma(a) + ln_abs_gamma(b) - ln_abs_gamma(a + b)).exp();
    "lbeta"(a: NESTED [&domain(0.0, ENDLESS)], b: NESTED [&domain(0.0, ENDLESS)]) => ln_beta(a, b);
    "lchoose binomial_coefficient_log"(n: NESTED, k: NESTED), CHOOSABLE => ln_choose(n, k);
    "log_falling_factorial"(x: NESTED [&domain(TINY, ENDLESS)], n: NESTED) => (x + 1.0).ln_gamma() - ln_abs_gamma(x - n + 1.0);
    "log_rising_factorial"(x: NESTED [&domain(TINY, ENDLESS)], n: NESTED) => (x + n).ln_gamma() - x.ln_gamma();
    "gamma_p"(a: NESTED [&domain(TINY, ENDLESS)], x: NESTED [&domain(0.0, ENDLESS)]) => incomplete_gamma(a, x).lower.exp();
    "gamma_q"(a: NESTED [&domain(TINY, ENDLESS)], x: NESTED [&domain(0.0, ENDLESS)]) => incomplete_gamma(a, x).upper.exp();
    "owens_t"(h: NESTED, a: NESTED) => owens_t(h, a);
    "hypergeometric_1F0"(a: REAL, z: REAL [&keep(Inside(-1.0, 1.0))]) => (-a * (-z).ln_1p()).exp();
    "fma"(x: REAL | DENSE, y: REAL | DENSE, z: REAL | DENSE) => x * y + z;
    "inc_beta"(a: REAL [SIZE], b: REAL [SIZE], x: REAL [CHANCE]) => incomplete_beta(a, b, x).lower.exp();
    "inv_inc_beta"(a: REAL [SCALE], b: REAL [SCALE], p: REAL [CHANCE]) => beta_quantile(a, b, p);
}

/// For a function whose first argument must be known, and of moderate size.
fn of_order(order: &Value, x: &Value, function: fn(f64, Expr) -> Expr) -> Outcome<Value> {
    let mut orders = Vec::new();
    order.flatten(&mut orders);
    if !orders.iter().all(|it| it.as_constant().is_some_and(|order| order.abs() <= 1e6 || order.is_nan())) {
        return Err(problem("the order must follow from the data, and be at most a million"));
    }
    // A long vector is traced once, unless each entry has an order of its own.
    let is_shared = order.scalar().is_some();
    map_entries(
        &[order.clone(), x.clone()],
        &|it| function(it[0].as_constant().unwrap_or(f64::NAN), it[1]),
        is_shared,
    )
}

fn bessel_i(order: f64, x: Expr) -> Expr {
    let size = ln_bessel_i(order.abs(), x.abs()).exp();
    if order % 2.0 == 0.0 { size } else { with_sign_of(size, x) }
}

fn choose(n: Expr, k: Expr) -> Expr {
    n.below(k).select(0.0, rounded(ln_choose(n, k).exp()))
}

functions! { FUNCTIONS: Plain;
    "pi"() -> REAL => PI;
    "e"() -> REAL => E;
    "sqrt2"() -> REAL => SQRT_2;
    "log2"() -> REAL => LN_2;
    "log10"() -> REAL => LN_10;
    "not_a_number"() -> REAL => f64::NAN;
    "positive_infinity"() -> REAL => f64::INFINITY;
    "negative_infinity"() -> REAL => f64::NEG_INFINITY;
    "machine_precision"() -> REAL => f64::EPSILON;
    "abs"(x: NESTED_INTS) -> x => map(std::slice::from_ref(x), &|x| x[0].abs())?;
    "int_step"(x: REAL) -> INT => Logic::below(0.0.into(), x.real()?);
    "is_nan"(x: REAL) -> INT => Logic::not_nan(x.real()?).not();
    "is_inf"(x: REAL) -> INT => Logic::below(f64::MAX.into(), x.real()?.abs());
    "to_int"(x: NESTED_REALS [WHOLE_DATA]) -> INT.at_depth(x.depth) => map(std::slice::from_ref(x), &|x| truncated(x[0]))?;
    "if_else"(condition: INT | REAL, yes: REAL, no: REAL) -> REAL => condition.truth()?.select(yes.real()?, no.real()?);
    "choose"(n: NESTED_INTS [NOT_NEGATIVE], k: NESTED_INTS [NOT_NEGATIVE]) -> entrywise_ints(&[n, k]) => map(&[n.clone(), k.clone()], &|it| choose(it[0], it[1]))?;
    "falling_factorial"(x: NESTED_INTS, n: NESTED_INTS [NOT_NEGATIVE]) -> entrywise_ints(&[x, n]) => of_order(n, x, |n, x| (0..n as u32).map(|k| x - k).product())?;
    "rising_factorial"(x: NESTED_INTS, n: NESTED_INTS [NOT_NEGATIVE]) -> entrywise_ints(&[x, n]) => of_order(n, x, |n, x| (0..n as u32).map(|k| x + k).product())?;
    "falling_factorial"(x: NESTED [NUMBER], n: NESTED_INTS [NOT_NEGATIVE]) -> entrywise(&[n, x]) => of_order(n, x, |n, x| (0..n as u32).map(|k| x - k).product())?;
    "rising_factorial"(x: NESTED [NUMBER], n: NESTED_INTS [NOT_NEGATIVE]) -> entrywise(&[n, x]) => of_order(n, x, |n, x| (0..n as u32).map(|k| x + k).product())?;
    "lmgamma"(k: NESTED_INTS, x: NESTED) -> entrywise(&[k, x]) => of_order(k, x, |k, x| ln_multivariate_gamma(k as usize, x))?;
    "bessel_first_kind"(order: NESTED_INTS, x: NESTED [NUMBER]) -> entrywise(&[order, x]) => of_order(order, x, |order, x| bessel_j(order as i32, x))?;
    "modified_bessel_first_kind"(order: NESTED_INTS, x: NESTED [FINITE]) -> entrywise(&[order, x]) => of_order(order, x, bessel_i)?;
    "bessel_second_kind"(order: NESTED_INTS, x: NESTED [&domain(TINY, ENDLESS)]) -> entrywise(&[order, x]) => of_order(order, x, |order, x| bessel_y(order as i32, x))?;
    "modified_bessel_second_kind"(order: NESTED_INTS, x: NESTED [&domain(TINY, ENDLESS)]) -> entrywise(&[order, x]) => of_order(order, x, |order, x| ln_bessel_k(order, x).exp())?;
    "log_modified_bessel_first_kind"(order: NESTED [FROM_MINUS_ONE], x: NESTED [NOT_NEGATIVE]) -> entrywise(&[order, x]) => of_order(order, x, |order, x| ln_bessel_i(order, x) + 0.0 * order.sqrt())?;
    "student_t_qf"(p: NUMBERS [CHANCE], freedom: NUMBERS [NOT_NEGATIVE], at: NUMBERS, scale: NUMBERS [POSITIVE])
        -> if [p, freedom, at, scale].iter().all(|it| it.is_scalar()) { REAL } else { VECTOR } => {
        let all = [p, freedom, at, scale].map(Value::clone);
        let quantiles = column(&all, &|x| x[2] + x[3] * student_quantile(x[0], x[1]), true)?;
        if all.iter().all(|it| it.scalar().is_some()) { quantiles.entry(0).into() } else { crate::types::Shape::Vector.of(quantiles) }
    };
}
