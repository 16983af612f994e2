//! Models with no exact answer, whose data are simulated from a draw of their prior.

use hmc_chains::distributions::{bernoulli_logit, log_normal, normal, poisson_log, uniform};
use hmc_chains::{Expr, Model, Parameters, log_sum_exp};

use super::Made;
use crate::case::{Bias, Case, Truth};
use crate::random::Random;

/// The mean and the standard deviation of a scale's logarithm.
const LOG_SCALE: (f64, f64) = (-0.7, 0.8);

fn draw_scale(random: &mut Random) -> f64 {
    (LOG_SCALE.0 + LOG_SCALE.1 * random.normal()).exp()
}

/// Declares a scale. Returns it and its log-density.
fn scale(parameters: &mut Parameters, bias: Bias) -> (Expr, Expr) {
    let scale = parameters.positive("scale");
    (
        scale,
        log_normal(scale, LOG_SCALE.0, LOG_SCALE.1) + bias.term(scale.ln(), LOG_SCALE.0 - 1.28 * LOG_SCALE.1),
    )
}

fn case(description: String, model: Model, truths: [(&'static str, f64); 3]) -> Made {
    Ok(Case {
        description,
        model,
        truths: truths.map(|(name, value)| (name, Truth::Simulated(value))).into(),
    })
}

/// Counts or outcomes with a slope and centred random intercepts.
pub(super) fn glmm(random: &mut Random, bias: Bias) -> Made {
    let (groups, members, is_count) =
        (random.among(&[4, 10, 30]), random.among(&[2, 6]), random.uniform() < 0.5);
    let (mean, slope, spread) = (random.normal(), 0.5 * random.normal(), draw_scale(random));
    let effects: Vec<f64> = (0..groups).map(|_| mean + spread * random.normal()).collect();
    let mut observe = |row: usize| {
        let x = random.normal();
        let odds = (effects[row / members] + slope * x).exp();
        (x, if is_count { random.poisson(odds) } else { f64::from(random.uniform() < odds / (1.0 + odds)) })
    };
    let data: Vec<(f64, f64)> = (0..groups * members).map(&mut observe).collect();
    let model = Model::from_log_density(|parameters| {
        let (mean, slope, (spread, prior)) =
            (parameters.real("mean"), parameters.real("slope"), scale(parameters, bias));
        let effects = parameters.reals("effect", groups);
        let term = |(row, &(x, y)): (usize, &(f64, f64))| match effects[row / members] + slope * x {
            predictor if is_count => poisson_log(y, predictor),
            predictor => bernoulli_logit(y, predictor),
        };
        let of_effects: Expr = effects.iter().map(|effect| normal(effect, mean, spread)).sum();
        normal(mean, 0, 1)
            + normal(slope, 0, 0.5)
            + prior
            + of_effects
            + data.iter().enumerate().map(term).sum::<Expr>()
    })?;
    let description =
        format!("{groups} groups of {members} {}", if is_count { "counts" } else { "outcomes" });
    case(description, model, [("scale", spread), ("slope", slope), ("effect.1", effects[0])])
}

/// Two normals with ordered means and one scale.
pub(super) fn mixture(random: &mut Random, bias: Bias) -> Made {
    let (rows, weight, spread) = (random.among(&[10, 40]), 0.2 + 0.6 * random.uniform(), draw_scale(random));
    let mut means = [(); 2].map(|()| 2.0 * random.normal());
    means.sort_by(f64::total_cmp);
    let data: Vec<f64> =
        (0..rows).map(|_| means[usize::from(random.uniform() > weight)] + spread * random.normal()).collect();
    let model = Model::from_log_density(|parameters| {
        let (means, weight) = (parameters.ordered("mean", 2), parameters.interval("weight", 0.2, 0.8));
        let (spread, prior) = scale(parameters, bias);
        let term = |y: &f64| {
            log_sum_exp([
                weight.ln() + normal(y, means[0], spread),
                (1.0 - weight).ln() + normal(y, means[1], spread),
            ])
        };
        normal(means[0], 0, 2) + normal(means[1], 0, 2) + prior + data.iter().map(term).sum::<Expr>()
    })?;
    case(format!("{rows} points"), model, [("scale", spread), ("weight", weight), ("mean.1", means[0])])
}

/// A hidden, centred autoregression, seen through noise or as a volatility.
pub(super) fn time_series(random: &mut Random, bias: Bias) -> Made {
    let (length, is_volatility) = (random.among(&[10, 50]), random.uniform() < 0.5);
    let (memory, spread) = (1.45 * random.uniform() - 0.5, draw_scale(random));
    let step = |state: &mut f64, _| {
        *state = memory * *state + spread * random.normal();
        Some((
            *state,
            if is_volatility {
                (0.5 * *state).exp() * random.normal()
            } else {
                *state + 0.5 * random.normal()
            },
        ))
    };
    let series: Vec<(f64, f64)> = (0..length).scan(0.0, step).collect();
    let model = Model::from_log_density(|parameters| {
        let (memory, (spread, prior)) = (parameters.interval("memory", -0.5, 0.95), scale(parameters, bias));
        let states = parameters.reals("state", length);
        let term = |t: usize| {
            let (before, y) = (t.checked_sub(1).map_or(0.0.into(), |t| states[t]), series[t].1);
            let seen =
                if is_volatility { normal(y, 0, (0.5 * states[t]).exp()) } else { normal(y, states[t], 0.5) };
            normal(states[t], memory * before, spread) + seen
        };
        uniform(memory, -0.5, 0.95) + prior + (0..length).map(term).sum::<Expr>()
    })?;
    let description = format!("{length} {}", if is_volatility { "volatilities" } else { "noisy states" });
    case(description, model, [("scale", spread), ("memory", memory), ("state.1", series[0].0)])
}
