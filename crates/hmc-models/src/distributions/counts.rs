//! Laws of one count.

use hmc_autodiff::special::{TINY, is_binary_column};
use hmc_autodiff::stirling::ln_table;
use hmc_autodiff::{Expr, ln_beta};

use super::kernels::{Chance, is_small, like_gamma, ln_power, ln_rising, unless_negative};

fn ln_choose(successes: Expr, failures: Expr) -> Expr {
    if successes.as_constant() == Some(0.0) || failures.as_constant() == Some(0.0) {
        return 0.0.into();
    }
    -ln_beta(successes + 1.0, failures + 1.0) - (successes + failures).ln_1p()
}

fn unless_either_negative(successes: Expr, failures: Expr, log_density: Expr) -> Expr {
    unless_negative(successes, unless_negative(failures, log_density))
}

fn bernoulli_formula(outcome: Expr, chance: Chance) -> Expr {
    unless_either_negative(outcome, 1.0 - outcome, chance.ln_powers(outcome, 1.0 - outcome))
}

fn binomial_formula(successes: Expr, failures: Expr, chance: Chance) -> Expr {
    let plain = ln_choose(successes, failures) + chance.ln_powers(successes, failures);
    let rest = -chance.yes.1 - chance.no.1 - (successes + failures).ln_1p();
    unless_either_negative(
        successes,
        failures,
        chance.like_beta(plain, successes + 1.0, failures + 1.0, rest),
    )
}

fn poisson_formula(count: Expr, (rate, ln_rate): (Expr, Expr)) -> Expr {
    let plain = ln_power((rate, ln_rate), count) - rate - (count + 1.0).ln_gamma();
    unless_negative(count, like_gamma(plain, count + 1.0, rate, -ln_rate))
}

/// `limit` where the `count` is zero, since there the slope of `general` in a tiny shape cancels.
fn at_zero(count: Expr, limit: Expr, general: Expr) -> Expr {
    count.below(TINY).select(limit, general)
}

/// The number of successes before `failures` failures.
fn negative_binomial_formula(count: Expr, failures: Expr, chance: Chance) -> Expr {
    let (powers, ln_total) =
        (chance.ln_powers(count, 0.0.into()) + failures * chance.no.1, (count + failures).ln());
    if count.as_constant() == Some(0.0) {
        return powers;
    }
    let plain = powers - ln_beta(count + 1.0, failures) - ln_total;
    let inside = chance.like_beta(plain, count + 1.0, failures, -chance.yes.1 - ln_total);
    unless_negative(count, at_zero(count, failures * chance.no.1, inside))
}

distributions! {
    /// An `outcome` of 0 or 1, with this `probability` of a 1.
    fn bernoulli(outcome: Probability, probability: Probability) {
        bernoulli_formula(outcome, Chance::of(probability))
    }

    /// An `outcome` of 0 or 1, with the log-odds `logit` of a 1.
    fn bernoulli_logit(outcome: Probability, logit: Number) {
        match outcome.as_constant() {
            Some(0.0) => -logit.softplus(),
            Some(1.0) => -(-logit).softplus(),
            None if is_binary_column(outcome) => -((1.0 - 2.0 * outcome) * logit).softplus(),
            _ => bernoulli_formula(outcome, Chance::of_logit(logit)),
        }
    }

    /// A `count` of successes in `trials`, each with this `probability`.
    fn binomial(count: NotNegative, trials: NotNegative, probability: Probability) {
        binomial_formula(count, trials - count, Chance::of(probability))
    }

    /// A `count` of successes in `trials`, each with the log-odds `logit`.
    fn binomial_logit(count: NotNegative, trials: NotNegative, logit: Number) {
        let failures = trials - count;
        // One softplus serves for both outcomes where it cannot cancel by much.
        let has_failures = failures.as_constant().is_some_and(|failures| failures >= 1.0);
        if has_failures && is_small(trials) && logit.as_constant().is_none() {
            return ln_choose(count, failures) + count * logit - trials * logit.softplus();
        }
        binomial_formula(count, failures, Chance::of_logit(logit))
    }

    /// A `count` of successes in `trials` whose common probability is Beta(`a`, `b`).
    fn beta_binomial(count: NotNegative, trials: NotNegative, a: Positive, b: Positive) {
        let failures = trials - count;
        let inside = if is_small(trials) {
            let rising = |shape: Expr, count: Expr| at_zero(count, 0.0.into(), ln_rising(shape, count));
            ln_choose(count, failures) + rising(a, count) + rising(b, failures) - ln_rising(a + b, trials)
        } else {
            let shares = (count / a).ln_1p() + (failures / b).ln_1p();
            ln_table([a, b, count, failures]) + (trials / (a + b)).ln_1p() - shares
        };
        unless_either_negative(count, failures, inside)
    }

    /// A Poisson `count`, with mean `rate`.
    fn poisson(count: NotNegative, rate: NotNegative) {
        poisson_formula(count, (rate, rate.ln()))
    }

    /// A Poisson `count`, with mean exp(`log_rate`).
    fn poisson_log(count: NotNegative, log_rate: Number) {
        poisson_formula(count, (log_rate.exp(), log_rate))
    }

    /// A Poisson `count` whose mean is Gamma(`shape`, `rate`): the negative binomial.
    fn neg_binomial(count: NotNegative, shape: Positive, rate: Positive) {
        negative_binomial_formula(count, shape, Chance::of_odds(1.0.into(), rate))
    }

    /// A negative binomial `count`, with this `mean` and the variance `mean` + `mean`²/`precision`.
    fn neg_binomial_2(count: NotNegative, mean: NotNegative, precision: Positive) {
        negative_binomial_formula(count, precision, Chance::of_odds(mean, precision))
    }

    /// [`neg_binomial_2`] with the mean exp(`log_mean`).
    fn neg_binomial_2_log(count: NotNegative, log_mean: Number, precision: Positive) {
        negative_binomial_formula(count, precision, Chance::of_logit(log_mean - precision.ln()))
    }
}
