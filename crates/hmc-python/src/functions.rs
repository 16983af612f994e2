//! Functions as JAX means them, where Rust means something else at NaN or below zero.

use hmc_autodiff::incomplete::{incomplete_beta, incomplete_gamma};
use hmc_autodiff::special::{self, TINY, bounds, if_nan, is_number, ln_abs_gamma, polygamma};
use hmc_autodiff::{Expr, ln_beta};

/// The highest order of the polygamma function that leaves room for its derivatives.
const HIGHEST_ORDER: f64 = 8.0;

/// `value`, but NaN where `x` is.
fn keeping_nan(value: Expr, x: Expr) -> Expr {
    if_nan(x, f64::NAN, value)
}

/// `a` unless `b` beats it. A comparison with NaN fails, so the side that is kept then passes it on.
fn extreme(a: Expr, b: Expr, beats: fn(Expr, Expr) -> hmc_autodiff::Condition) -> Expr {
    let (a, b) = if is_number(a) && !is_number(b) { (b, a) } else { (a, b) };
    keeping_nan(beats(a, b).select(b, a), b)
}

fn log_beta(a: Expr, b: Expr) -> Expr {
    if bounds(a).0 >= 0.0 && bounds(b).0 >= 0.0 {
        return ln_beta(a, b);
    }
    let plain = ln_abs_gamma(a) + ln_abs_gamma(b) - ln_abs_gamma(a + b);
    a.below(TINY).select(plain, b.below(TINY).select(plain, ln_beta(a, b)))
}

fn unary(name: &str) -> Option<fn(Expr) -> Expr> {
    Some(match name {
        "abs" => Expr::abs,
        "acos" => Expr::acos,
        "acosh" => Expr::acosh,
        "asin" => Expr::asin,
        "asinh" => Expr::asinh,
        "atan" => Expr::atan,
        "atanh" => Expr::atanh,
        "bessel_ratio" => special::bessel_ratio,
        "cos" => Expr::cos,
        "cosh" => Expr::cosh,
        "digamma" => |x| polygamma(0, x),
        "erf" => Expr::erf,
        "erfc" => Expr::erfc,
        "exp" => Expr::exp,
        "expm1" => Expr::exp_m1,
        "floor" => special::floor,
        "lgamma" => ln_abs_gamma,
        "log" => Expr::ln,
        "log1mexp" => Expr::ln_1m_exp,
        "log1p" => Expr::ln_1p,
        "log_i0e" => special::ln_scaled_bessel,
        "log_ndtr" => Expr::ln_normal_cdf,
        "logistic" => Expr::logistic,
        "neg" => |x| -x,
        "sign" => |x| keeping_nan(x.above(0.0).select(1.0, x.below(0.0).select(-1.0, 0.0)), x),
        "sin" => Expr::sin,
        "sinh" => Expr::sinh,
        "softplus" => Expr::softplus,
        "sqrt" => Expr::sqrt,
        "tan" => Expr::tan,
        "tanh" => Expr::tanh,
        _ => return None,
    })
}

pub fn apply(name: &str, operands: &[Expr]) -> Option<Expr> {
    Some(match (name, operands) {
        ("add", &[a, b]) => a + b,
        ("sub", &[a, b]) => a - b,
        ("mul", &[a, b]) => a * b,
        ("div", &[a, b]) => a / b,
        ("pow", &[a, b]) => a.powf(b),
        ("max", &[a, b]) => extreme(a, b, |a, b| a.below(b)),
        ("min", &[a, b]) => extreme(a, b, |a, b| a.above(b)),
        ("betaln", &[a, b]) => log_beta(a, b),
        ("polygamma", &[order, x]) => {
            polygamma(order.as_constant().filter(|order| (0.0..=HIGHEST_ORDER).contains(order))? as u32, x)
        }
        ("igamma", &[a, x]) => incomplete_gamma(a, x).lower.exp(),
        ("igammac", &[a, x]) => incomplete_gamma(a, x).upper.exp(),
        ("regularized_incomplete_beta", &[a, b, x]) => incomplete_beta(a, b, x).lower.exp(),
        (_, &[x]) => unary(name)?(x),
        _ => return None,
    })
}
