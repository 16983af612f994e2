//! Both tails of the laws of one count, and the mass between two bounds, at whole numbers.

use hmc_autodiff::incomplete::{LnTails, incomplete_beta, incomplete_beta_of_shares, incomplete_gamma};
use hmc_autodiff::special::polygamma;
use hmc_autodiff::stirling::ln_slightly_rising;
use hmc_autodiff::{Expr, log_sum_exp};

use super::beta_binomial;
use super::between::Span;
use super::contest::beta_contest;
use super::kernels::Chance;
use super::tails::{from_upper, if_open, within};

/// The most masses that are added one by one.
const LONGEST_SUM: f64 = 100.0;

fn from_zero(count: Expr, inside: LnTails) -> LnTails {
    within(count.below(0.0), if_open(count).above(f64::MAX), inside)
}

/// The logarithm of the total mass of the counts above `lower` and up to `upper`, if they are known and few.
fn summed(lower: Expr, upper: Expr, log_mass: &dyn Fn(Expr) -> Expr) -> Option<Expr> {
    let (lower, terms) = (lower.as_constant()?, (upper - lower).as_constant()?);
    (terms <= LONGEST_SUM)
        .then(|| log_sum_exp((1..=terms as u32).map(|k| log_mass((lower + f64::from(k)).into()))))
}

/// Σ 1/k over the counts above `lower` and up to `upper`, and a count in its middle.
fn harmonic(lower: Expr, upper: Expr) -> (Expr, Expr) {
    (polygamma(0, upper + 1.0) - polygamma(0, lower + 1.0), ((lower + 0.5) * (upper + 0.5)).sqrt())
}

/// With two small shapes, the masses are in proportion to 1/k + 1/(`trials` − k).
fn beta_binomial_mass(span: &Span, trials: Expr) -> Expr {
    let (rising, successes) = harmonic(span.lower, span.upper);
    let (falling, failures) = harmonic(trials - span.upper - 1.0, trials - span.lower - 1.0);
    let [middle, rest] = [successes, failures].map(|part| part / (successes + failures));
    let flat = (span.density)(trials * middle) + ((rising + falling) * trials * middle * rest).ln();
    summed(span.lower, span.upper, span.density)
        .unwrap_or_else(|| span.of_counts_or_flat(span.lower.min(trials - span.upper), flat))
}

/// With two small shapes, they are in proportion to 1/k.
fn beta_neg_binomial_mass(span: &Span) -> Expr {
    let (sum, middle) = harmonic(span.lower, span.upper);
    summed(span.lower, span.upper, span.density)
        .unwrap_or_else(|| span.of_counts_or_flat(span.lower, (span.density)(middle) + (sum * middle).ln()))
}

fn of_beta_binomial(count: Expr, trials: Expr, a: Expr, b: Expr) -> LnTails {
    let sum = |lower: Expr, upper: Expr| summed(lower, upper, &|k| beta_binomial(k, trials, a, b));
    match sum((-1.0).into(), count).zip(sum(count, trials)) {
        Some((lower, upper)) => LnTails::of_one(lower.below(upper), lower.below(upper).select(lower, upper)),
        None => beta_contest([a, b, count + 1.0, trials - count]),
    }
}

/// Of the number of successes before so many `failures`.
fn of_negative_binomial(count: Expr, failures: Expr, chance: Chance) -> LnTails {
    from_zero(count, incomplete_beta_of_shares(failures, count + 1.0, [chance.no.0, chance.yes.0]))
}

tails! {
    bernoulli: fn bernoulli_lcdf, bernoulli_lccdf, bernoulli_between (outcome, probability: Probability) {
        within(outcome.below(0.0), outcome.above(0.5), LnTails { lower: (-probability).ln_1p(), upper: probability.ln() })
    } |span| span.difference().mass;

    binomial: fn binomial_lcdf, binomial_lccdf, binomial_between (count, trials: NotNegative, probability: Probability) {
        let inside = incomplete_beta(count + 1.0, trials - count, probability).swapped();
        within(count.below(0.0), count.above(trials - 0.5), inside)
    } |span| span.of_counts(span.lower.min(trials - span.upper));

    beta_binomial: fn beta_binomial_lcdf, beta_binomial_lccdf, beta_binomial_between (count, trials: NotNegative, a: Positive, b: Positive) {
        within(count.below(0.0), count.above(trials - 0.5), of_beta_binomial(count, trials, a, b))
    } |span| beta_binomial_mass(span, trials);

    poisson: fn poisson_lcdf, poisson_lccdf, poisson_between (count, rate: NotNegative) {
        from_zero(count, incomplete_gamma(count + 1.0, rate).swapped())
    } |span| span.of_counts(span.lower);

    neg_binomial: fn neg_binomial_lcdf, neg_binomial_lccdf, neg_binomial_between (count, shape: Positive, rate: Positive) {
        of_negative_binomial(count, shape, Chance::of_odds(1.0.into(), rate))
    } |span| span.of_counts(span.lower);

    neg_binomial_2: fn neg_binomial_2_lcdf, neg_binomial_2_lccdf, neg_binomial_2_between (count, mean: NotNegative, precision: Positive) {
        of_negative_binomial(count, precision, Chance::of_odds(mean, precision))
    } |span| span.of_counts(span.lower);

    beta_neg_binomial: fn beta_neg_binomial_lcdf, beta_neg_binomial_lccdf, beta_neg_binomial_between (count, successes: Positive, a: Positive, b: Positive) {
        from_zero(count, beta_contest([a, b, successes, count + 1.0]).swapped())
    } |span| beta_neg_binomial_mass(span);

    discrete_range: fn discrete_range_lcdf, discrete_range_lccdf, discrete_range_between (count, lower: Finite, upper: Finite) if (upper - lower) is NotNegative {
        let is_lower = (count - lower).below(upper - count);
        let tail = is_lower.select(count - lower + 1.0, upper - count).ln() - (upper - lower).ln_1p();
        within(count.below(lower), count.above(upper - 0.5), LnTails::of_one(is_lower, tail))
    } |span| (span.upper.min(upper) - span.lower.max(lower - 1.0)).max(0.0).ln() - (upper - lower).ln_1p();

    yule_simon: fn yule_simon_lcdf, yule_simon_lccdf, yule_simon_between (count, shape: Positive) {
        // The upper tail is one over a binomial coefficient.
        let [less, more] = [(shape, count), (count, shape)].map(|(yes, no)| shape.below(count).select(yes, no));
        from_zero(count - 1.0, from_upper(ln_slightly_rising(1.0.into(), less) - ln_slightly_rising(more + 1.0, less)))
    } |span| span.of_counts(span.lower);
}
