//! Random numbers and counts.

use std::f64::consts::{PI, TAU};

use rand::RngExt;
use rand::distr::Open01;
use rand_distr::{Binomial, Exp1, Gamma, Hypergeometric, Poisson, StandardNormal};
use rand_pcg::Pcg64;

use super::vectorise::agree;
use super::{Body, Builtin};
use crate::error::{Outcome, rejection};
use crate::value::Value;

/// As in Stan, a count's mean may not pass this.
const LARGEST_RATE: f64 = (1 << 30) as f64;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Sampler {
    is_count: bool,
    /// NaN if its parameters do not go together.
    draw: fn(&mut Pcg64, &[f64]) -> f64,
}

pub(super) fn uniform(random: &mut Pcg64) -> f64 {
    random.sample(Open01)
}

pub(super) fn normal(random: &mut Pcg64) -> f64 {
    random.sample(StandardNormal)
}

fn exponential(random: &mut Pcg64) -> f64 {
    random.sample(Exp1)
}

/// The logarithm of a gamma variable, which does not underflow at a small shape.
pub(super) fn ln_gamma(random: &mut Pcg64, shape: f64) -> f64 {
    Gamma::new(shape + 1.0, 1.0).map_or(f64::NAN, |law| random.sample::<f64, _>(law).ln())
        - exponential(random) / shape
}

fn gamma(random: &mut Pcg64, shape: f64) -> f64 {
    Gamma::new(shape, 1.0).map_or(f64::NAN, |law| random.sample(law))
}

pub(super) fn chi_square(random: &mut Pcg64, freedom: f64) -> f64 {
    2.0 * gamma(random, 0.5 * freedom)
}

/// The odds of a beta variable.
fn odds(random: &mut Pcg64, a: f64, b: f64) -> f64 {
    (ln_gamma(random, a) - ln_gamma(random, b)).exp()
}

pub(super) fn beta(random: &mut Pcg64, a: f64, b: f64) -> f64 {
    (1.0 + odds(random, b, a)).recip()
}

pub(super) fn logit(random: &mut Pcg64) -> f64 {
    let u = uniform(random);
    (u / (1.0 - u)).ln()
}

pub(super) fn binomial(random: &mut Pcg64, trials: f64, chance: f64) -> f64 {
    Binomial::new(trials as u64, chance).map_or(f64::NAN, |law| random.sample(law) as f64)
}

fn poisson(random: &mut Pcg64, rate: f64) -> f64 {
    match Poisson::new(rate) {
        Ok(law) if rate <= LARGEST_RATE => random.sample(law),
        _ if rate == 0.0 => 0.0,
        _ => f64::NAN,
    }
}

fn negative_binomial(random: &mut Pcg64, shape: f64, odds: f64) -> f64 {
    let rate = gamma(random, shape) * odds;
    poisson(random, rate)
}

/// Best and Fisher's rejection from a wrapped Cauchy law.
fn von_mises(random: &mut Pcg64, concentration: f64) -> f64 {
    if !(1e-8..=1e6).contains(&concentration) {
        return if concentration < 1.0 {
            TAU * (uniform(random) - 0.5)
        } else {
            normal(random) / concentration.sqrt()
        };
    }
    let r = 0.5 / concentration + (0.5 / concentration).hypot(1.0);
    loop {
        let z = (PI * uniform(random)).cos();
        let cosine = (1.0 + r * z) / (r + z);
        let c = concentration * (r - cosine);
        if (c / uniform(random)).ln() + 1.0 >= c {
            return cosine.clamp(-1.0, 1.0).acos().copysign(uniform(random) - 0.5);
        }
    }
}

/// With any container among the arguments, each gives an array.
macro_rules! samplers {
    ($random:ident; $($result:ident $is_count:literal: $($name:literal($($argument:ident: $takes:ident $checks:tt),*) => $body:expr),+;)*) => {
        pub(super) const SAMPLERS: &[Builtin] = &[$($(builtin!(
            concat!($name, "_rng"),
            ($($argument: $takes $checks),*) -> $result.deeper(usize::from(false $(|| !$argument.is_scalar())*)),
            &[],
            Body::Sampler(Sampler {
                is_count: $is_count,
                draw: |$random, arguments| {
                    let &[$($argument),*] = arguments else { unreachable!("the checker has counted them") };
                    $body
                },
            })
        )),+),*];
    };
}

samplers! { r;
    REAL false:
    "normal"(mean: NUMBERS [FINITE], sd: NUMBERS [SCALE]) => mean + sd * normal(r),
    "std_normal"() => normal(r),
    "exp_mod_normal"(mean: NUMBERS [FINITE], sd: NUMBERS [SCALE], rate: NUMBERS [SCALE]) => mean + sd * normal(r) + exponential(r) / rate,
    "skew_normal"(at: NUMBERS [FINITE], scale: NUMBERS [SCALE], shape: NUMBERS [FINITE]) => at + scale * (shape * normal(r).abs() + normal(r)) / shape.hypot(1.0),
    "student_t"(freedom: NUMBERS [SCALE], at: NUMBERS [FINITE], scale: NUMBERS [SCALE]) => at + scale * normal(r) * (freedom / chi_square(r, freedom)).sqrt(),
    "cauchy"(at: NUMBERS [FINITE], scale: NUMBERS [SCALE]) => at + scale * (PI * (uniform(r) - 0.5)).tan(),
    "double_exponential"(at: NUMBERS [FINITE], scale: NUMBERS [SCALE]) => at + scale * (exponential(r) - exponential(r)),
    "skew_double_exponential"(at: NUMBERS [FINITE], scale: NUMBERS [SCALE], skew: NUMBERS [CHANCE]) => at + 0.5 * scale * (exponential(r) / skew - exponential(r) / (1.0 - skew)),
    "logistic"(at: NUMBERS [FINITE], scale: NUMBERS [SCALE]) => at + scale * logit(r),
    "gumbel"(at: NUMBERS [FINITE], scale: NUMBERS [SCALE]) => at - scale * exponential(r).ln(),
    "lognormal"(mean: NUMBERS [FINITE], sd: NUMBERS [SCALE]) => (mean + sd * normal(r)).exp(),
    "chi_square"(freedom: NUMBERS [SCALE]) => chi_square(r, freedom),
    "inv_chi_square"(freedom: NUMBERS [SCALE]) => chi_square(r, freedom).recip(),
    "scaled_inv_chi_square"(freedom: NUMBERS [SCALE], scale: NUMBERS [SCALE]) => freedom * scale * scale / chi_square(r, freedom),
    "exponential"(rate: NUMBERS [SCALE]) => exponential(r) / rate,
    "gamma"(shape: NUMBERS [SCALE], rate: NUMBERS [SCALE]) => gamma(r, shape) / rate,
    "inv_gamma"(shape: NUMBERS [SCALE], scale: NUMBERS [SCALE]) => scale / gamma(r, shape),
    "weibull"(shape: NUMBERS [SCALE], scale: NUMBERS [SCALE]) => scale * exponential(r).powf(shape.recip()),
    "frechet"(shape: NUMBERS [SCALE], scale: NUMBERS [SCALE]) => scale * exponential(r).powf(-shape.recip()),
    "rayleigh"(scale: NUMBERS [SCALE]) => scale * (2.0 * exponential(r)).sqrt(),
    "loglogistic"(scale: NUMBERS [SCALE], shape: NUMBERS [SCALE]) => scale * (logit(r) / shape).exp(),
    "pareto"(least: NUMBERS [SCALE], shape: NUMBERS [SCALE]) => least * (exponential(r) / shape).exp(),
    "pareto_type_2"(at: NUMBERS [FINITE], scale: NUMBERS [SCALE], shape: NUMBERS [SCALE]) => at + scale * (exponential(r) / shape).exp_m1(),
    "beta"(a: NUMBERS [SCALE], b: NUMBERS [SCALE]) => beta(r, a, b),
    "beta_proportion"(mean: NUMBERS [INNER_CHANCE], precision: NUMBERS [SCALE]) => beta(r, mean * precision, (1.0 - mean) * precision),
    "von_mises"(at: NUMBERS [FINITE], concentration: NUMBERS [SIZE]) => at + von_mises(r, concentration),
    "uniform"(low: NUMBERS [FINITE], high: NUMBERS [FINITE]) => if low < high { low + (high - low) * uniform(r) } else { f64::NAN };
    INT true:
    "bernoulli"(chance: NUMBERS [CHANCE]) => f64::from(uniform(r) < chance),
    "bernoulli_logit"(odds: NUMBERS [FINITE]) => f64::from(logit(r) < odds),
    "binomial"(trials: COUNTS [NOT_NEGATIVE], chance: NUMBERS [CHANCE]) => binomial(r, trials, chance),
    "beta_binomial"(trials: COUNTS [NOT_NEGATIVE], a: NUMBERS [SCALE], b: NUMBERS [SCALE]) => {
        let chance = beta(r, a, b);
        binomial(r, trials, chance)
    },
    "hypergeometric"(draws: INT [POSITIVE], a: INT [POSITIVE], b: INT [POSITIVE]) => {
        Hypergeometric::new((a + b) as u64, a as u64, draws as u64).map_or(f64::NAN, |law| r.sample(law) as f64)
    },
    "discrete_range"(low: COUNTS [NOTHING], high: COUNTS [NOTHING]) => if low <= high { r.random_range(low as i64..=high as i64) as f64 } else { f64::NAN },
    "neg_binomial"(shape: NUMBERS [SCALE], rate: NUMBERS [SCALE]) => negative_binomial(r, shape, rate.recip()),
    "neg_binomial_2"(mean: NUMBERS [SCALE], precision: NUMBERS [SCALE]) => negative_binomial(r, precision, mean / precision),
    "neg_binomial_2_log"(ln_mean: NUMBERS [FINITE], precision: NUMBERS [SCALE]) => negative_binomial(r, precision, ln_mean.exp() / precision),
    "poisson"(rate: NUMBERS [SCALE]) => poisson(r, rate),
    "poisson_log"(ln_rate: NUMBERS [FINITE]) => poisson(r, ln_rate.exp()),
    "beta_neg_binomial"(successes: NUMBERS [SCALE], a: NUMBERS [SCALE], b: NUMBERS [SCALE]) => {
        let odds = odds(r, b, a);
        negative_binomial(r, successes, odds)
    },
    "yule_simon"(shape: NUMBERS [SCALE]) => 1.0 + (exponential(r) / -(-(-exponential(r) / shape).exp()).ln_1p()).floor();
}

impl Sampler {
    fn one(&self, random: &mut Pcg64, arguments: &[f64]) -> Outcome<Value> {
        match (self.draw)(random, arguments) {
            drawn if drawn.is_nan() => {
                Err(rejection(format!("it cannot draw with the arguments {arguments:?}")))
            }
            drawn if self.is_count => Value::whole(drawn.into()),
            drawn => Ok(drawn.into()),
        }
    }

    pub(super) fn apply(&self, random: &mut Pcg64, arguments: &[Value]) -> Outcome<Value> {
        let (mut numbers, mut lists) = ([0.0; 3], Vec::new());
        for (at, argument) in arguments.iter().enumerate() {
            match argument.scalar() {
                Some(_) => numbers[at] = argument.known()?,
                None => lists.push((at, argument.known_numbers()?)),
            }
        }
        let Some((_, first)) = lists.first() else { return self.one(random, &numbers[..arguments.len()]) };
        let len = lists.iter().try_fold(first.len(), |len, (_, list)| agree(len, list.len()))?;
        let draw = |row: usize| {
            lists.iter().for_each(|(at, list)| numbers[*at] = list[row]);
            self.one(random, &numbers[..arguments.len()])
        };
        Ok((0..len).map(draw).collect::<Outcome<Vec<_>>>()?.into())
    }
}
