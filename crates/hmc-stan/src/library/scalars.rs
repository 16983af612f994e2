//! Functions of numbers.

use std::f64::consts::{E, FRAC_1_SQRT_2, LN_2, LN_10, PI, SQRT_2};

use hmc_autodiff::incomplete::{incomplete_beta, incomplete_gamma};
use hmc_autodiff::inverses::{beta_quantile, lambert_w, normal_quantile_of_log};
use hmc_autodiff::special::{
    TINY, atan2, bessel_j, bessel_y, floor, ln_abs_gamma, ln_bessel_i, ln_bessel_k, owens_t, polygamma,
};
use hmc_autodiff::{Expr, Logic, ln_beta, log_diff_exp};
use hmc_models::distributions::ln_multivariate_gamma;

use super::vectorise::{for_items, map};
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

scalars! { EACH:
    "fabs"(x) => x.abs();
    "sqrt"(x) => x.sqrt();
    "cbrt"(x) => x.as_constant().map_or_else(|| with_sign_of(x.abs().powf(1.0 / 3.0), x), |x| x.cbrt().into());
    "square"(x) => x * x;
    "exp"(x) => x.exp();
    "exp2"(x) => x.as_constant().map_or_else(|| (LN_2 * x).exp(), |x| x.exp2().into());
    "expm1"(x) => x.exp_m1();
    "log"(x) => x.ln();
    "log2"(x) => x.as_constant().map_or_else(|| x.ln() / LN_2, |x| x.log2().into());
    "log10"(x) => x.as_constant().map_or_else(|| x.ln() / LN_10, |x| x.log10().into());
    "log1p"(x) => x.ln_1p();
    "log1m"(x) => (-x).ln_1p();
    "log1p_exp"(x) => x.softplus();
    "log1m_exp"(x) => x.ln_1m_exp();
    "log_inv_logit"(x) => -(-x).softplus();
    "log1m_inv_logit"(x) => -x.softplus();
    "inv"(x) => x.recip();
    "inv_sqrt"(x) => x.sqrt().recip();
    "inv_square"(x) => x.powi(-2);
    "sin"(x) => x.sin();
    "cos"(x) => x.cos();
    "tan"(x) => x.tan();
    "asin"(x) => x.asin();
    "acos"(x) => x.acos();
    "atan"(x) => x.atan();
    "sinh"(x) => x.sinh();
    "cosh"(x) => x.cosh();
    "tanh"(x) => x.tanh();
    "asinh"(x) => x.asinh();
    "acosh"(x) => x.acosh();
    "atanh"(x) => x.atanh();
    "logit"(x) => x.logit();
    "inv_logit"(x) => x.logistic();
    "inv_cloglog"(x) => -(-x.exp()).exp_m1();
    "erf"(x) => x.erf();
    "erfc"(x) => x.erfc();
    "Phi"(x) => x.normal_cdf();
    "Phi_approx"(x) => (0.07056 * x.powi(3) + 1.5976 * x).logistic();
    "inv_Phi std_normal_qf"(p) => normal_quantile_of_log(p.ln());
    "std_normal_log_qf"(ln_p) => normal_quantile_of_log(ln_p);
    "inv_erfc"(x) => -FRAC_1_SQRT_2 * normal_quantile_of_log((0.5 * x).ln());
    "lgamma"(x) => ln_abs_gamma(x);
    "tgamma"(x) => gamma(x);
    "digamma"(x) => polygamma(0, x);
    "trigamma"(x) => polygamma(1, x);
    "lambert_w0"(x) => lambert_w(x, true);
    "lambert_wm1"(x) => lambert_w(x, false);
    "floor"(x) => floor(x);
    "ceil"(x) => -floor(-x);
    "round"(x) => rounded(x);
    "trunc"(x) => truncated(x);
    "step"(x) => x.below(0.0).select(0.0, 1.0);
    "pow"(x, y) => x.powf(y);
    "fmin"(x, y) => x.min(y);
    "fmax"(x, y) => x.max(y);
    "fdim"(x, y) => (x - y).below(0.0).select(0.0, x - y);
    "fmod"(x, y) => remainder(x, y);
    "hypot"(x, y) => (x * x + y * y).sqrt();
    "atan2"(y, x) => atan2(y, x);
    "ldexp"(x, n) => x * Expr::from(2.0).powf(n);
    "lmultiply multiply_log"(x, y) => times_ln(x, y);
    "log_diff_exp"(x, y) => log_diff_exp(x, y);
    "log_inv_logit_diff"(x, y) => (y - x).ln_1m_exp() - (-x).softplus() - y.softplus();
    "binary_log_loss"(y, p) => -y.above(0.5).select(p.ln(), (-p).ln_1p());
    "beta"(a, b) => a.min(b).above(0.0).select(ln_beta(a, b), ln_abs_gamma(a) + ln_abs_gamma(b) - ln_abs_gamma(a + b)).exp();
    "lbeta"(a, b) => ln_beta(a, b);
    "lchoose binomial_coefficient_log"(n, k) => ln_choose(n, k);
    "log_falling_factorial"(x, n) => (x + 1.0).ln_gamma() - ln_abs_gamma(x - n + 1.0);
    "log_rising_factorial"(x, n) => (x + n).ln_gamma() - x.ln_gamma();
    "gamma_p"(a, x) => incomplete_gamma(a, x).lower.exp();
    "gamma_q"(a, x) => incomplete_gamma(a, x).upper.exp();
    "owens_t"(h, a) => owens_t(h, a);
    "hypergeometric_1F0"(a, z) => (-a * (-z).ln_1p()).exp();
    "fma"(x, y, z) => x * y + z;
    "inc_beta"(a, b, x) => incomplete_beta(a, b, x).lower.exp();
    "inv_inc_beta"(a, b, p) => beta_quantile(a, b, p);
}

/// `function` of each number, in an array of any depth.
fn each_number(arguments: &[Value], function: &dyn Fn(&[Value]) -> Outcome<Value>) -> Outcome<Value> {
    if let Some((shape, first)) = arguments.iter().find_map(|it| it.dense().ok()) {
        let arrays =
            arguments.iter().map(|it| it.dense().map_or(Ok(it.clone()), |_| it.numbers().map(Value::array)));
        let results = each_number(&arrays.collect::<Outcome<Vec<_>>>()?, function)?;
        return Ok(shape.of(results.column()?.reshaped(first.rows(), first.columns())));
    }
    match arguments.iter().all(|it| it.scalar().is_some()) {
        true => function(arguments),
        false => for_items(arguments, &|items| each_number(items, function)),
    }
}

/// For a function whose first argument must be known, and of moderate size.
fn of_order(order: &Value, x: &Value, function: fn(f64, Expr) -> Expr) -> Outcome<Value> {
    each_number(&[order.clone(), x.clone()], &|pair| match pair[0].known()? {
        order if order.abs() <= 1e6 => Ok(function(order, pair[1].real()?).into()),
        _ => Err(problem("the order is past the limit of a million")),
    })
}

fn bessel_i(order: f64, x: Expr) -> Expr {
    let size = ln_bessel_i(order.abs(), x.abs()).exp();
    if order % 2.0 == 0.0 { size } else { with_sign_of(size, x) }
}

fn absolute(x: &Value) -> Outcome<Value> {
    match x.has_only_ints() {
        true => each_number(std::slice::from_ref(x), &|x| Value::whole(x[0].real()?.abs())),
        false => map(std::slice::from_ref(x), &|x| x[0].abs()),
    }
}

fn choose(n: f64, k: f64) -> Expr {
    if k > n { 0.0.into() } else { rounded(ln_choose(n.into(), k.into()).exp()) }
}

functions! {
    "pi"() => PI;
    "e"() => E;
    "sqrt2"() => SQRT_2;
    "log2"() => LN_2;
    "log10"() => LN_10;
    "not_a_number"() => f64::NAN;
    "positive_infinity"() => f64::INFINITY;
    "negative_infinity"() => f64::NEG_INFINITY;
    "machine_precision"() => f64::EPSILON;
    "abs"(x) => absolute(x)?;
    "int_step"(x) => Logic::below(0.0.into(), x.real()?);
    "is_nan"(x) => Logic::not_nan(x.real()?).not();
    "is_inf"(x) => Logic::below(f64::MAX.into(), x.real()?.abs());
    "to_int"(x) => each_number(std::slice::from_ref(x), &|x| Value::whole(truncated(x[0].real()?)))?;
    "if_else"(condition, yes, no) => condition.truth()?.select(yes.real()?, no.real()?);
    "choose"(n, k) => each_number(&[n.clone(), k.clone()], &|it| Value::whole(choose(it[0].size()? as f64, it[1].size()? as f64)))?;
    "falling_factorial"(x, n) => of_order(n, x, |n, x| (0..n as u32).map(|k| x - k).product())?;
    "rising_factorial"(x, n) => of_order(n, x, |n, x| (0..n as u32).map(|k| x + k).product())?;
    "lmgamma"(k, x) => of_order(k, x, |k, x| ln_multivariate_gamma(k as usize, x))?;
    "bessel_first_kind"(order, x) => of_order(order, x, |order, x| bessel_j(order as i32, x))?;
    "bessel_second_kind"(order, x) => of_order(order, x, |order, x| bessel_y(order as i32, x))?;
    "modified_bessel_first_kind"(order, x) => of_order(order, x, bessel_i)?;
    "modified_bessel_second_kind"(order, x) => of_order(order, x, |order, x| ln_bessel_k(order, x).exp())?;
    "log_modified_bessel_first_kind"(order, x) => of_order(order, x, |order, x| ln_bessel_i(order, x) + 0.0 * order.sqrt())?;
}
