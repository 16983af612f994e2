//! Normal hierarchies. Given the scales everything is normal, so one or two integrals are left.

use hmc_chains::distributions::normal;
use hmc_chains::{Expr, Model, Parameters};

use super::Made;
use super::scale_law::ScaleLaw;
use crate::case::{Bias, Case, Truth};
use crate::marginal::{Marginal, Part, masses};
use crate::random::Random;

/// Declares effects with these means and this scale. Returns them and their log-density.
fn level(
    parameters: &mut Parameters,
    name: &str,
    means: &[Expr],
    scale: Expr,
    is_centred: bool,
) -> (Vec<Expr>, Expr) {
    let own = parameters.reals(name, means.len());
    let pairs = own.iter().zip(means);
    match is_centred {
        true => (own.to_vec(), pairs.map(|(effect, mean)| normal(effect, mean, scale)).sum()),
        false => {
            (pairs.map(|(z, mean)| mean + scale * z).collect(), own.iter().map(|z| normal(z, 0, 1)).sum())
        }
    }
}

/// For data with these variances about a mean ~ N(0, `prior`): their log-likelihood, and the mean's law.
fn pool(data: impl Iterator<Item = (f64, f64)> + Clone, prior: f64) -> (f64, f64, f64) {
    let precision = prior.recip() + data.clone().map(|(_, variance)| variance.recip()).sum::<f64>();
    let mean = data.clone().map(|(y, variance)| y / variance).sum::<f64>() / precision;
    let misfit: f64 = data.map(|(y, variance)| variance.ln() + (y - mean).powi(2) / variance).sum();
    (-0.5 * (misfit + mean * mean / prior + precision.ln()), mean, precision.recip())
}

/// One level of groups, before its data are drawn.
struct Design {
    /// The origin and the unit.
    units: (f64, f64),
    groups: usize,
    law: ScaleLaw,
    /// That of the groups' effects, and of their measurements.
    spread: f64,
    noise: f64,
    is_centred: bool,
}

pub(super) fn one_level(random: &mut Random, bias: Bias, is_centred: bool) -> Made {
    let (units, groups) = (random.units(), random.among(&[2, 3, 5, 8, 8, 20, 50, 200]));
    let (law, spread, noise) = (
        ScaleLaw::new(random, units.1),
        units.1 * random.between(0.05, 2.0),
        units.1 * random.between(0.3, 5.0),
    );
    observed(random, bias, Design { units, groups, law, spread, noise, is_centred })
}

/// A few groups that plainly differ, under a prior with much mass near no difference at all. The scale's logarithm
/// then has a bulk, and a long, low tail that a chain seldom enters and slowly leaves.
pub(super) fn long_tailed(random: &mut Random, bias: Bias) -> Made {
    let (units, groups, is_centred) = (random.units(), random.among(&[3, 5, 5, 8]), random.uniform() < 0.5);
    let (law, spread) =
        (ScaleLaw::with_a_long_tail(random, 2.0 * units.1), units.1 * random.between(1.0, 3.0));
    observed(random, bias, Design { units, groups, law, spread, noise: units.1, is_centred })
}

/// Groups that plainly differ, under a prior that says that they do not. The scale then has two modes.
pub(super) fn at_odds(random: &mut Random, bias: Bias) -> Made {
    let (units, groups, is_centred) = (random.units(), random.among(&[5, 8, 20]), random.uniform() < 0.7);
    let (depth, ratio) =
        (random.between(4.0, 8.0), 1.0 + random.between(6.0, 12.0) / (groups as f64).sqrt() / 2.0);
    let gain = 0.5 * groups as f64 * (ratio * ratio - 2.0 * ratio.ln());
    let law = ScaleLaw::log_normal(units.1 * (-depth).exp(), (depth + ratio.ln()) / (2.0 * gain).sqrt());
    let mut case = observed(
        random,
        bias,
        Design { units, groups, law, spread: ratio * units.1, noise: units.1, is_centred },
    )?;
    let judged = |(name, truth)| {
        (
            name,
            if let Truth::Exact(law) = truth { Truth::Exact(law.unless_rare_values_rule()) } else { truth },
        )
    };
    case.truths = case.truths.into_iter().map(judged).collect();
    Ok(case)
}

fn observed(random: &mut Random, bias: Bias, design: Design) -> Made {
    let Design { units: (origin, unit), groups, law, spread, noise, is_centred } = design;
    let (mean, prior_sd) = (unit * random.normal(), unit * random.between(1.0, 30.0));
    let mut observe = |_| {
        let sd = noise * random.between(0.7, 1.4);
        (mean + spread * random.normal() + sd * random.normal(), sd)
    };
    let data: Vec<(f64, f64)> = (0..groups).map(&mut observe).collect();

    let grid = law.grid(spread.max(0.3 * noise), 4000);
    let given =
        |u: f64| pool(data.iter().map(move |&(y, sd)| (y, sd * sd + (2.0 * u).exp())), prior_sd * prior_sd);
    let weights = masses(grid.cells().map(|(u, log_width)| given(u).0 + law.of_logarithm(u) + log_width));
    let mixture = |part: &dyn Fn(f64) -> Part| {
        Marginal::new(weights.iter().zip(grid.cells()).map(|(&mass, (u, _))| (mass, part(u))))
    };
    let of_mean = |u: f64| Part::Normal(origin + given(u).1, given(u).2);
    let of_first = |u: f64| {
        let ((_, mean, variance), (y, sd)) = (given(u), data[0]);
        let pooling = sd * sd / (sd * sd + (2.0 * u).exp());
        Part::Normal(
            origin + y + pooling * (mean - y),
            pooling * (2.0 * u).exp() + pooling * pooling * variance,
        )
    };
    let of_scale = grid.with_masses(&weights);

    let model = Model::from_log_density(|parameters| {
        let (mu, (tau, prior)) = (parameters.real("mu"), law.declare(parameters, "ln_tau"));
        let (effects, of_effects) = level(parameters, "effect", &vec![mu; groups], tau, is_centred);
        parameters.derive("first", effects[0]);
        let of_data: Expr =
            data.iter().zip(effects).map(|(&(y, sd), effect)| normal(origin + y, effect, sd)).sum();
        normal(mu, origin, prior_sd)
            + prior
            + of_effects
            + of_data
            + bias.term(tau.ln(), of_scale.lowest_tenth())
    })?;
    let truths = [("ln_tau", of_scale), ("mu", mixture(&of_mean)), ("first", mixture(&of_first))];
    Ok(Case {
        description: format!(
            "{groups} groups, centred {is_centred}, {law:.2?}, spread/noise {:.2}, origin {origin:.1e}, unit {unit:.1e}",
            spread / noise
        ),
        model,
        truths: truths.map(|(name, law)| (name, Truth::Exact(law))).into(),
    })
}

/// Equal groups of equally precise members, so that the data enter through sums of squares.
pub(super) fn two_levels(random: &mut Random, bias: Bias) -> Made {
    let ((origin, unit), groups, members) =
        (random.units(), random.among(&[3, 5, 10]), random.among(&[2, 3, 6]));
    let (laws, prior_sd) = ([(); 2].map(|()| ScaleLaw::new(random, unit)), unit * random.between(1.0, 30.0));
    let (spreads, noise) =
        ([(); 2].map(|()| unit * random.between(0.1, 2.0)), unit * random.between(0.3, 3.0));
    let (mean, centring) = (
        unit * random.normal(),
        random.among(&[[true, true], [true, true], [true, false], [false, true], [false, false]]),
    );
    let mut observe = |_| {
        let mean = mean + spreads[0] * random.normal();
        (0..members).map(|_| mean + spreads[1].hypot(noise) * random.normal()).collect()
    };
    let data: Vec<Vec<f64>> = (0..groups).map(&mut observe).collect();

    let averages: Vec<f64> = data.iter().map(|group| group.iter().sum::<f64>() / members as f64).collect();
    let within: f64 = data
        .iter()
        .zip(&averages)
        .flat_map(|(group, mean)| group.iter().map(move |y| (y - mean).powi(2)))
        .sum();
    let given = |outer: f64, inner: f64| {
        let of_member = noise * noise + (2.0 * inner).exp();
        let of_average = (2.0 * outer).exp() + of_member / members as f64;
        let (between, mean, variance) = pool(averages.iter().map(|&y| (y, of_average)), prior_sd * prior_sd);
        (
            between - 0.5 * ((groups * (members - 1)) as f64 * of_member.ln() + within / of_member),
            mean,
            variance,
        )
    };
    let [outer, inner] = [0, 1].map(|level| laws[level].grid(spreads[level].max(0.5 * noise), 400));
    let ([of_outer, of_inner], joint) =
        outer.laws_with(&inner, |u, v| given(u, v).0 + laws[0].of_logarithm(u) + laws[1].of_logarithm(v));
    let cells = outer.cells().flat_map(|(u, _)| inner.cells().map(move |(v, _)| (u, v)));
    let part = |(mass, (u, v)): (f64, (f64, f64))| {
        let (_, mean, variance) = given(u, v);
        (mass, Part::Normal(origin + mean, variance))
    };
    let of_mean = Marginal::new(joint.into_iter().zip(cells).filter(|cell| cell.0 > 1e-12).map(part));

    let model = Model::from_log_density(|parameters| {
        let mu = parameters.real("mu");
        let [(outer, first), (inner, second)] =
            [(0, "ln_outer"), (1, "ln_inner")].map(|(level, name)| laws[level].declare(parameters, name));
        let (means, of_groups) = level(parameters, "group", &vec![mu; groups], outer, centring[0]);
        let means: Vec<Expr> = means.into_iter().flat_map(|mean| vec![mean; members]).collect();
        let (effects, of_members) = level(parameters, "member", &means, inner, centring[1]);
        let of_data: Expr =
            data.iter().flatten().zip(effects).map(|(y, effect)| normal(origin + y, effect, noise)).sum();
        normal(mu, origin, prior_sd)
            + first
            + second
            + of_groups
            + of_members
            + of_data
            + bias.term(inner.ln(), of_inner.lowest_tenth())
    })?;
    let truths = [("ln_outer", of_outer), ("ln_inner", of_inner), ("mu", of_mean)];
    Ok(Case {
        description: format!(
            "{groups} × {members}, centred {centring:?}, {laws:.2?}, origin {origin:.1e}, unit {unit:.1e}"
        ),
        model,
        truths: truths.map(|(name, law)| (name, Truth::Exact(law))).into(),
    })
}
