//! Both tails of the laws of one count, at a whole number.

use hmc_autodiff::incomplete::{LnTails, incomplete_beta, incomplete_gamma};
use hmc_autodiff::{Error, Expr, ln_beta, log_sum_exp, refuse};

use super::continuous_tails::{from_upper, swapped, within};
use super::{beta_binomial, beta_neg_binomial};

/// The most terms that a tail may be summed from.
const LONGEST_SUM: f64 = 1e6;

fn from_zero(count: Expr, inside: LnTails) -> LnTails {
    within(count.below(0.0), Expr::from(0.0).below(0.0), inside)
}

/// The logarithm of the total mass of the counts from `first` to `last`, which must be known.
fn summed(first: Expr, last: Expr, log_mass: impl Fn(f64) -> Expr) -> Expr {
    match first.as_constant().zip(last.as_constant()).filter(|(first, last)| last - first <= LONGEST_SUM) {
        Some((first, last)) => log_sum_exp((first.max(0.0) as i64..=last as i64).map(|k| log_mass(k as f64))),
        None => refuse(Error::argument(
            "this tail is a sum over counts: give it known ones, up to a million".into(),
        )),
    }
}

tails! {
    bernoulli: fn bernoulli_lcdf, bernoulli_lccdf (outcome: Number, probability: Probability) {
        within(outcome.below(0.0), outcome.above(0.5), LnTails { lower: (-probability).ln_1p(), upper: probability.ln() })
    }

    binomial: fn binomial_lcdf, binomial_lccdf (count: Number, trials: NotNegative, probability: Probability) {
        let inside = swapped(incomplete_beta(count + 1.0, trials - count, probability));
        within(count.below(0.0), count.above(trials - 0.5), inside)
    }

    beta_binomial: fn beta_binomial_lcdf, beta_binomial_lccdf (count: Number, trials: NotNegative, a: Positive, b: Positive) {
        let sum = |first: Expr, last: Expr| summed(first, last, |k| beta_binomial(k, trials, a, b));
        LnTails { lower: sum(0.0.into(), count.min(trials)), upper: sum(count + 1.0, trials) }
    }

    poisson: fn poisson_lcdf, poisson_lccdf (count: Number, rate: NotNegative) {
        from_zero(count, swapped(incomplete_gamma(count + 1.0, rate)))
    }

    neg_binomial: fn neg_binomial_lcdf, neg_binomial_lccdf (count: Number, shape: Positive, rate: Positive) {
        from_zero(count, incomplete_beta(shape, count + 1.0, rate / (rate + 1.0)))
    }

    neg_binomial_2: fn neg_binomial_2_lcdf, neg_binomial_2_lccdf (count: Number, mean: NotNegative, precision: Positive) {
        from_zero(count, swapped(incomplete_beta(count + 1.0, precision, mean / (mean + precision))))
    }

    beta_neg_binomial: fn beta_neg_binomial_lcdf, beta_neg_binomial_lccdf (count: Number, successes: Positive, a: Positive, b: Positive) {
        swapped(from_upper(summed(0.0.into(), count, |k| beta_neg_binomial(k, successes, a, b))))
    }

    discrete_range: fn discrete_range_lcdf, discrete_range_lccdf (count: Number, lower: Finite, upper: Finite) {
        let all = (upper - lower).ln_1p();
        let inside = LnTails { lower: (count - lower).ln_1p() - all, upper: (upper - count).ln() - all };
        within(count.below(lower), count.above(upper - 0.5), inside)
    }

    yule_simon: fn yule_simon_lcdf, yule_simon_lccdf (count: Number, shape: Positive) {
        from_zero(count - 1.0, from_upper(count.ln() + ln_beta(count, shape + 1.0)))
    }
}
