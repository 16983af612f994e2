//! Densities that end at a wall which no bound declares.

use hmc_chains::{Expr, Model};

use super::Made;
use crate::case::{Case, Truth};
use crate::marginal::Grid;
use crate::random::Random;

pub(super) fn any(random: &mut Random) -> Made {
    let kinds: [fn(&mut Random) -> Made; 3] = [truncated, logarithm, linear_rate];
    random.among(&kinds)(random)
}

/// A normal cut off by a `select`, with a correlated companion.
fn truncated(random: &mut Random) -> Made {
    let ((origin, unit), edge) = (random.units(), 5.0 * random.uniform() - 4.0);
    let model = Model::from_log_density(|parameters| {
        let (z, other) = ((parameters.real("x") - origin) / unit, parameters.real("other"));
        z.above(edge).select(-0.5 * z * z - 0.5 * (other - z).powi(2), f64::NEG_INFINITY)
    })?;
    let grid = Grid::new((origin + edge * unit, origin + 10.0 * unit), (origin, unit), 20_000);
    let truths = vec![("x", Truth::Exact(grid.law(|x| -0.5 * ((x - origin) / unit).powi(2))))];
    Ok(Case {
        description: format!("a normal above {edge:.2}, origin {origin:.1e}, unit {unit:.1e}"),
        model,
        truths,
    })
}

/// A gamma law on the whole line. If its shape is one, the logarithm has the factor zero.
fn logarithm(random: &mut Random) -> Made {
    let (shape, unit) = (random.among(&[1.0, 2.0, 4.0, 20.0]), random.units().1);
    let model = Model::from_log_density(|parameters| {
        let x = parameters.real("x") / unit;
        (shape - 1.0) * x.ln() - x
    })?;
    let law = Grid::new((0.0, 100.0 * unit), (0.0, unit), 20_000).law(|x| (shape - 1.0) * x.ln() - x / unit);
    Ok(Case {
        description: format!("gamma({shape}), unit {unit:.1e}"),
        model,
        truths: vec![("x", Truth::Exact(law))],
    })
}

/// Counts, some of them zero, whose rate is a line that nothing keeps positive.
fn linear_rate(random: &mut Random) -> Made {
    let (level, rise) = (random.between(0.1, 3.0), random.between(0.1, 1.0));
    let counts: Vec<(f64, f64)> =
        (0..8).map(f64::from).map(|t| (t, random.poisson(level + rise * t))).collect();
    let model = Model::from_log_density(|parameters| {
        let (level, rise) = (parameters.real("level"), parameters.real("rise"));
        let term = |&(t, count): &(f64, f64)| count * (level + rise * t).ln() - (level + rise * t);
        counts.iter().map(term).sum::<Expr>() - (level * level + rise * rise) / 8.0
    })?;
    let log_density = |level: f64, rise: f64| {
        let term = |&(t, count): &(f64, f64)| count * (level + rise * t).ln() - (level + rise * t);
        counts.iter().map(term).sum::<f64>() - (level * level + rise * rise) / 8.0
    };
    let grids = [Grid::new((0.0, 14.0), (0.0, 0.5), 500), Grid::new((-2.0, 4.0), (0.0, 0.3), 700)];
    let [of_level, of_rise] = grids[0].laws_with(&grids[1], log_density).0;
    let description = format!("counts {:?}", counts.iter().map(|count| count.1).collect::<Vec<_>>());
    Ok(Case {
        description,
        model,
        truths: vec![("level", Truth::Exact(of_level)), ("rise", Truth::Exact(of_rise))],
    })
}
