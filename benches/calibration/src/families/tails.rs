//! Funnels with no data, and heavy tails.

use hmc_chains::distributions::{laplace, normal, student_t};
use hmc_chains::{Expr, Model};

use super::Made;
use crate::case::{Bias, Case, Truth};
use crate::marginal::{Grid, Marginal, Part, masses};
use crate::random::Random;

pub(super) fn funnel(random: &mut Random, bias: Bias) -> Made {
    let ((origin, unit), width, sd) =
        (random.units(), random.among(&[1, 3, 10, 100]), random.between(0.3, 3.0));
    let grid = Grid::new((-9.0 * sd, 9.0 * sd), (0.0, sd), 2000);
    let weights = masses(grid.cells().map(|(u, log_width)| log_width - 0.5 * (u / sd).powi(2)));
    let part = |(&mass, (u, _)): (&f64, (f64, f64))| (mass, Part::Normal(origin, (unit * u.exp()).powi(2)));
    let (of_scale, of_first) =
        (grid.with_masses(&weights), Marginal::new(weights.iter().zip(grid.cells()).map(part)));
    let model = Model::from_log_density(|parameters| {
        let (u, x) = (parameters.real("u"), parameters.reals("x", width));
        let of_x: Expr = x.iter().map(|x| normal(x, origin, unit * u.exp())).sum();
        normal(u, 0, sd) + of_x + bias.term(u, of_scale.lowest_tenth())
    })?;
    let truths =
        vec![("u", Truth::Exact(of_scale)), ("x.1", Truth::Exact(of_first.having_moments(sd < 0.7)))];
    Ok(Case {
        description: format!("{width} wide, ln scale ± {sd:.2}, origin {origin:.1e}, unit {unit:.1e}"),
        model,
        truths,
    })
}

/// Student's t, in independent coordinates or jointly, and Laplace's law.
pub(super) fn heavy(random: &mut Random) -> Made {
    let ((origin, unit), width) = (random.units(), random.among(&[1, 2, 5]));
    let (freedom, kind) = (
        random.among(&[1.0, 2.0, 3.0, 3.0, 5.0, 5.0, 10.0]),
        random.among(&["t", "t", "joint t", "Laplace"]),
    );
    let model = Model::from_log_density(|parameters| {
        let x = parameters.reals("x", width);
        let squares: Expr = x.iter().map(|x| ((x - origin) / unit).powi(2)).sum();
        match kind {
            "t" => x.iter().map(|x| student_t(x, freedom, origin, unit)).sum(),
            "joint t" => -0.5 * (freedom + width as f64) * (squares / freedom).ln_1p(),
            _ => x.iter().map(|x| laplace(x, origin, unit)).sum(),
        }
    })?;
    let law = Grid::new((origin - 1e9 * unit, origin + 1e9 * unit), (origin, unit), 20_000).law(|x| {
        match (x - origin) / unit {
            z if kind == "Laplace" => -z.abs(),
            z => -0.5 * (freedom + 1.0) * (z * z / freedom).ln_1p(),
        }
    });
    let truths = vec![("x.1", Truth::Exact(law.having_moments(kind == "Laplace" || freedom > 4.0)))];
    Ok(Case {
        description: format!("{kind} ({freedom}) in {width}, origin {origin:.1e}, unit {unit:.1e}"),
        model,
        truths,
    })
}
