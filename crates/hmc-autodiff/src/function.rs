//! The functions of one argument, and their values.

use hmc_core::{Lanes, Real};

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
    /// The derivative of this order of the digamma function.
    Polygamma(u32),
    /// A power, with the bits of its exponent.
    Power(u64),
    /// The identity, treated as a constant by derivatives.
    Detach,
}

impl Function {
    /// The name for messages, which is that of its method where it has one.
    pub(crate) fn name(self) -> String {
        let name = match self {
            Self::ExpM1 => "exp_m1",
            Self::Ln1p => "ln_1p",
            Self::LnGamma => "ln_gamma",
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
        self.of(x)
    }

    #[inline(always)]
    fn of<T: Real>(self, x: T) -> T {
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
            Self::Acosh => x.map(libm::acosh),
            Self::Atanh => x.map(libm::atanh),
            Self::Softplus => T::select(x.below(T::ZERO), T::ZERO, x) + (-x.abs()).exp().ln_1p(),
            Self::Logistic => {
                let small = (-x.abs()).exp();
                T::select(x.below(T::ZERO), small, T::ONE) / (small + 1.0)
            }
            Self::LnGamma => x.map(|x| if x >= 0.0 { libm::lgamma(x) } else { f64::NAN }),
            Self::Polygamma(order) => x.map(|x| polygamma(order, x)),
            Self::Power(bits) => x.map(|x| x.powf(f64::from_bits(bits))),
            Self::Detach => x,
        }
    }
}

/// The Bernoulli numbers B₂, B₄, …, B₁₄.
const BERNOULLI: [f64; 7] =
    [1.0 / 6.0, -1.0 / 30.0, 1.0 / 42.0, -1.0 / 30.0, 5.0 / 66.0, -691.0 / 2730.0, 7.0 / 6.0];

/// ψ⁽ⁿ⁾(x) for x > 0: the recurrence carries x to where the asymptotic series is accurate.
fn polygamma(order: u32, mut x: f64) -> f64 {
    if x <= 0.0 {
        return f64::NAN;
    }
    let (n, exponent) = (f64::from(order), -(order as i32));
    // Every term is divided by (−1)ⁿ⁺¹ n!.
    let mut sum = 0.0;
    while x < 12.0 + 2.0 * n {
        sum += x.powi(exponent - 1);
        x += 1.0;
    }
    let power = x.powi(exponent);
    sum += if order == 0 { -x.ln() } else { power / n } + 0.5 * power / x;
    let mut factor = 0.5 * (n + 1.0) * power / (x * x);
    for (index, bernoulli) in BERNOULLI.into_iter().enumerate() {
        let k = 2.0 * (index + 1) as f64;
        sum += bernoulli * factor;
        factor *= (n + k) * (n + k + 1.0) / ((k + 1.0) * (k + 2.0) * x * x);
    }
    (1..=order).fold(-sum, |product, i| -product * f64::from(i))
}
