//! The functions of one argument, and their values.

use std::f64::consts::LN_2;

use hmc_core::{Lanes, Real, vectorised};

use crate::numbers::{bessel, series};

/// Beyond this size a square may overflow, and one is nothing beside it.
const HUGE: f64 = 1e100;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Function {
    Recip,
    Sqrt,
    Exp,
    ExpM1,
    Ln,
    Ln1p,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Tanh,
    Asinh,
    Acosh,
    Atanh,
    Softplus,
    Logistic,
    LnGamma,
    /// ln |Γ(x)|, below zero too.
    LnAbsGamma,
    /// The derivative of this order of the digamma function.
    Polygamma(u32),
    /// A power, with the bits of its exponent.
    Power(u64),
    Erf,
    Erfc,
    LnNormalCdf,
    /// See [`series::hazard_tail`].
    HazardTail(u32),
    LnAbs,
    /// ln(1 + x²).
    Ln1pSquare,
    /// x/(1 + x²).
    Over1pSquare,
    /// ln(1 − exp x).
    Ln1mExp,
    /// 1/(exp x − 1).
    RecipExpM1,
    LnSoftplus,
    /// ln(1 − exp(−exp x)).
    LnExponentialCdf,
    /// x − ln(1 + x).
    Ln1pGap,
    /// The derivative of this order of what Stirling's formula leaves of ln Γ.
    Stirling(u32),
    /// The derivative of this order of ln I₀(x) − x.
    LnScaledBessel(u32),
    /// Bessel's J and Y of this order.
    BesselJ(i32),
    BesselY(i32),
    /// The logarithms of the modified ones, with the bits of their order.
    LnBesselI(u64),
    LnBesselK(u64),
    /// The identity, treated as a constant by derivatives.
    Detach,
    /// 0 × x.
    Guard,
    Floor,
}

/// Runs `$body`, in which `$of!(lanes)` is `$function`. The commonest get a copy of their own.
macro_rules! with_function {
    ($function:expr, |$of:ident| $body:expr) => {
        with_function!($function, |$of| $body, Exp Ln LnAbs Recip Sqrt Detach Tanh)
    };
    ($function:expr, |$of:ident| $body:expr, $($common:ident)*) => {
        match $function {
            $(Function::$common => {
                macro_rules! $of { ($x:expr) => { Function::$common.of($x) }; }
                $body
            })*
            other => {
                macro_rules! $of { ($x:expr) => { other.of_lanes($x) }; }
                $body
            }
        }
    };
}
pub(crate) use with_function;

impl Function {
    /// The name for messages, which is that of its method where it has one.
    pub(crate) fn name(self) -> String {
        let name = match self {
            Self::ExpM1 => "exp_m1",
            Self::Ln1p => "ln_1p",
            Self::Ln1mExp => "ln_1m_exp",
            Self::LnAbs => "ln",
            Self::LnNormalCdf => "ln_normal_cdf",
            Self::LnGamma | Self::LnAbsGamma | Self::Stirling(_) => "ln_gamma",
            Self::Polygamma(_) => "polygamma",
            Self::Power(_) => "powf",
            _ => return format!("{self:?}").to_lowercase(),
        };
        name.to_owned()
    }

    #[inline(never)]
    pub(crate) fn of_number(self, x: f64) -> f64 {
        self.of(x)
    }

    #[inline(never)]
    pub(crate) fn of_lanes(self, x: Lanes) -> Lanes {
        vectorised(
            #[inline(always)]
            || self.of(x),
        )
    }

    #[inline(always)]
    pub(crate) fn of<T: Real>(self, x: T) -> T {
        match self {
            Self::Recip => x.recip(),
            Self::Sqrt => x.sqrt(),
            Self::Exp => x.exp(),
            Self::ExpM1 => x.exp_m1(),
            Self::Ln => x.ln(),
            Self::Ln1p => x.ln_1p(),
            Self::Sin => x.sin_cos().0,
            Self::Cos => x.sin_cos().1,
            Self::Tan => x.map(f64::tan),
            Self::Asin => x.map(f64::asin),
            Self::Acos => x.map(f64::acos),
            Self::Atan => x.map(f64::atan),
            Self::Sinh => x.map(f64::sinh),
            Self::Cosh => x.map(f64::cosh),
            Self::Tanh => x.tanh(),
            Self::Asinh => x.map(libm::asinh),
            // Far below zero, `libm` gives numbers.
            Self::Acosh => x.map(|x| if x >= 1.0 { libm::acosh(x) } else { f64::NAN }),
            Self::Atanh => x.map(libm::atanh),
            Self::Softplus => softplus(x),
            Self::Logistic => logistic(x, (-x.abs()).exp()),
            Self::LnGamma => x.map(|x| if x >= 0.0 { libm::lgamma(x) } else { f64::NAN }),
            Self::LnAbsGamma => x.map(libm::lgamma),
            Self::Polygamma(order) => x.map(|x| series::polygamma(order, x)),
            Self::Power(bits) => x.map(|x| x.powf(f64::from_bits(bits))),
            Self::Erf => x.map(libm::erf),
            Self::Erfc => x.map(libm::erfc),
            Self::LnNormalCdf => x.map(series::ln_normal_cdf),
            Self::HazardTail(order) => x.map(|x| series::hazard_tail(order, x)),
            Self::LnAbs => x.abs().ln(),
            Self::Ln1pSquare => {
                let is_huge = T::splat(HUGE).below(x.abs());
                T::select(is_huge, x.abs(), x * x).ln_1p() * T::select(is_huge, T::splat(2.0), T::ONE)
            }
            Self::Over1pSquare => {
                let is_huge = T::splat(HUGE).below(x.abs());
                T::select(is_huge, T::ONE, x) / T::select(is_huge, x, x * x + 1.0)
            }
            Self::Ln1mExp => ln_1m_exp(x),
            Self::RecipExpM1 => x.exp_m1().recip(),
            Self::LnSoftplus => or_left_tail(x, softplus(x).ln()),
            Self::LnExponentialCdf => or_left_tail(x, ln_1m_exp(-x.exp())),
            Self::Ln1pGap => x.map(series::ln_1p_gap),
            Self::Stirling(order) => x.map(|x| series::stirling_remainder(order, x)),
            Self::LnScaledBessel(order) => x.map(|x| series::ln_scaled_bessel(order, x)),
            Self::BesselJ(order) => x.map(|x| libm::jn(order, x)),
            Self::BesselY(order) => x.map(|x| libm::yn(order, x)),
            Self::LnBesselI(order) => x.map(|x| bessel::ln_first(f64::from_bits(order), x)),
            Self::LnBesselK(order) => x.map(|x| bessel::ln_second(f64::from_bits(order), x)),
            Self::Detach => x,
            Self::Guard => x * 0.0,
            Self::Floor => x.map(f64::floor),
        }
    }
}

/// The sum of the products, as if computed in twice the precision.
#[inline(never)]
pub(crate) fn exact_dot(pairs: impl Iterator<Item = (f64, f64)>) -> f64 {
    let (sum, lost) = pairs.fold((0.0, 0.0), |(sum, lost), (left, right)| {
        let product = left * right;
        let (next, rounded_off) = exact_sum(sum, product);
        (next, lost + rounded_off + left.mul_add(right, -product))
    });
    sum + lost
}

/// The rounded sum, and what it lacks.
pub(crate) fn exact_sum(left: f64, right: f64) -> (f64, f64) {
    let sum = left + right;
    let taken = sum - left;
    (sum, (left - (sum - taken)) + (right - taken))
}

/// `small` is exp(−|x|).
#[inline(always)]
fn logistic<T: Real>(x: T, small: T) -> T {
    T::select(x.below(T::ZERO), small, T::ONE) / (small + 1.0)
}

#[inline(always)]
fn softplus<T: Real>(x: T) -> T {
    softplus_and_logistic(x).0
}

/// Both, from one exponential.
#[inline(always)]
pub(crate) fn softplus_and_logistic<T: Real>(x: T) -> (T, T) {
    // `ln` with what the sum rounded off put back is as accurate here as `ln_1p`, and quicker.
    let small = (-x.abs()).exp();
    let sum = small + 1.0;
    (T::select(x.below(T::ZERO), T::ZERO, x) + (sum.ln() + (small - (sum - 1.0))), logistic(x, small))
}

#[inline(always)]
fn ln_1m_exp<T: Real>(x: T) -> T {
    T::select(x.below(T::splat(-LN_2)), (-x.exp()).ln_1p(), (-x.exp_m1()).ln())
}

/// ln f(x) for an f that is exp x to the last digit far to the left, where it underflows.
#[inline(always)]
fn or_left_tail<T: Real>(x: T, logarithm: T) -> T {
    T::select(x.below(T::splat(-40.0)), x, logarithm)
}
