//! Targets with 2 to 10 modes of unequal weights and widths, as they arise in practice.

use std::f64::consts::TAU;

use hmc_chains::distributions::{normal, student_t};
use hmc_chains::{Expr, Model, Parameters, log_sum_exp};

use super::Made;
use crate::case::{Bias, Case, Truth};
use crate::marginal::{Grid, Marginal, Part};
use crate::random::Random;

const CELLS: usize = 20_000;

pub(super) fn any(random: &mut Random, bias: Bias) -> Made {
    let kinds: [fn(&mut Random, Bias) -> Made; 6] =
        [signs, outliers, conflict, period, mixture, super::hierarchies::at_odds];
    random.among(&kinds)(random, bias)
}

/// Coordinates that lean on the one with the modes, and leave its law as it is.
struct Companions {
    /// The slope and the width of each.
    leanings: Vec<(f64, f64)>,
}

impl Companions {
    fn new(random: &mut Random) -> Self {
        let (count, slope) = (random.among(&[0, 0, 1, 4, 9, 19, 47]), random.among(&[0.0, 0.3, 1.0]));
        Self { leanings: (0..count).map(|_| (slope * random.normal(), random.between(0.3, 3.0))).collect() }
    }

    fn declare(&self, parameters: &mut Parameters, leader: Expr) -> Expr {
        let term = |(at, (slope, sd)): (usize, &(f64, f64))| {
            normal(parameters.real(&format!("other{at}")), *slope * leader, sd)
        };
        self.leanings.iter().enumerate().map(term).sum()
    }
}

/// A target in which x has this exact law and this log-density, in units of its own.
fn with_companions(
    random: &mut Random,
    bias: Bias,
    about: String,
    law: Marginal,
    log_density: &dyn Fn(Expr) -> Expr,
) -> Made {
    let ((origin, unit), companions) = (random.units(), Companions::new(random));
    let model = Model::from_log_density(|parameters| {
        let x = (parameters.real("raw") - origin) / unit;
        parameters.derive("x", x);
        log_density(x) + companions.declare(parameters, x) + bias.term_of_modes(x, law.quantile(0.5))
    })?;
    let description =
        format!("{about}, {} companions, origin {origin:.1e}, unit {unit:.1e}", companions.leanings.len());
    Ok(Case { description, model, truths: vec![("x", Truth::Exact(law.unless_rare_values_rule()))] })
}

/// Up to three numbers of which only the squares are measured.
fn signs(random: &mut Random, bias: Bias) -> Made {
    let (count, companions) = (random.among(&[1, 2, 3]), Companions::new(random));
    let one = |_| {
        let size = random.between(1.0, 5.0);
        (size * size, size * random.between(0.02, 0.5), random.normal(), size * random.between(0.7, 3.0))
    };
    let measured: Vec<_> = (0..count).map(one).collect();
    let law = |&(square, noise, mean, sd): &(f64, f64, f64, f64)| {
        Grid::new((-10.0, 10.0), (0.0, 10.0), CELLS)
            .law(|x| -0.5 * (((x * x - square) / noise).powi(2) + ((x - mean) / sd).powi(2)))
    };
    let [first, last] = [0, count - 1].map(|at| law(&measured[at]).unless_rare_values_rule());
    let model = Model::from_log_density(|parameters| {
        let x = parameters.reals("x", count);
        parameters.derive("last", x[count - 1]);
        let term = |(x, &(square, noise, mean, sd)): (&Expr, &(f64, f64, f64, f64))| {
            normal(x, mean, sd) + normal(square, *x * *x, noise)
        };
        x.iter().zip(&measured).map(term).sum::<Expr>()
            + companions.declare(parameters, x[0])
            + bias.term_of_modes(x[0], first.quantile(0.5))
    })?;
    let description = format!("signs of {measured:.2?}, {} companions", companions.leanings.len());
    Ok(Case { description, model, truths: vec![("x.1", Truth::Exact(first)), ("last", Truth::Exact(last))] })
}

fn log_student(z: f64, freedom: f64) -> f64 {
    -0.5 * (freedom + 1.0) * (z * z / freedom).ln_1p()
}

/// Laboratories that disagree, under a Student's t.
fn outliers(random: &mut Random, bias: Bias) -> Made {
    let (count, rows, freedom, gap) =
        (2, random.among(&[1, 2, 3, 5]), random.among(&[1.0, 2.0, 4.0]), random.between(10.0, 100.0));
    let count = if rows < 3 { random.among(&[2, 3, 4]) } else { count };
    let data: Vec<f64> =
        (0..count * rows).map(|row| gap * f64::from(row / rows) + 0.7 * random.normal()).collect();
    let grid = Grid::new((-12.0 * gap, 12.0 * gap), (0.0, 2.0 * gap), 2 * CELLS);
    let law = grid.law(|x| {
        data.iter().map(|y| log_student(y - x, freedom)).sum::<f64>() - 0.5 * (0.5 * x / gap).powi(2)
    });
    let log_density =
        |x: Expr| normal(x, 0, 2.0 * gap) + data.iter().map(|y| student_t(y, freedom, x, 1)).sum::<Expr>();
    with_companions(
        random,
        bias,
        format!("{count} laboratories of {rows}, {gap:.0} apart, t({freedom})"),
        law,
        &log_density,
    )
}

/// A prior with long tails, far from a measurement with long tails.
fn conflict(random: &mut Random, bias: Bias) -> Made {
    let (gap, width, freedom) =
        (random.between(15.0, 300.0), random.between(0.5, 2.0), random.among(&[2.0, 3.0, 5.0]));
    let grid = Grid::new((-100.0 * gap, 100.0 * gap), (0.5 * gap, gap), 4 * CELLS);
    let law = grid.law(|x| log_student(x, freedom) + log_student((x - gap) / width, freedom));
    let log_density = |x: Expr| student_t(x, freedom, 0, 1) + student_t(gap, freedom, x, width);
    with_companions(
        random,
        bias,
        format!("a prior {gap:.0} from data of width {width:.2}, t({freedom})"),
        law,
        &log_density,
    )
}

/// A frequency, seen at nearly regular times, so that it has aliases.
fn period(random: &mut Random, bias: Bias) -> Made {
    let (rows, highest, jitter) =
        (random.among(&[8, 15, 30]), TAU * random.between(1.0, 4.0), random.between(0.001, 0.05));
    let (truth, noise) = (0.5 + 2.0 * random.uniform(), random.between(0.2, 0.6));
    let mut observe = |row: i32| {
        let time = f64::from(row) + jitter * random.normal();
        (time, (truth * time).cos() + noise * random.normal())
    };
    let data: Vec<(f64, f64)> = (0..rows).map(&mut observe).collect();
    let misfit = |x: f64| data.iter().map(|(time, y)| ((y - (x * time).cos()) / noise).powi(2)).sum::<f64>();
    let (law, companions) =
        (Grid::new((0.0, highest), (0.0, 1e3), CELLS).law(|x| -0.5 * misfit(x)), Companions::new(random));
    let model = Model::from_log_density(|parameters| {
        let x = parameters.interval("x", 0.0, highest);
        let of_data: Expr = data.iter().map(|&(time, y)| normal(y, (x * time).cos(), noise)).sum();
        of_data + companions.declare(parameters, x) + bias.term_of_modes(x, law.quantile(0.5))
    })?;
    let description = format!(
        "a frequency below {highest:.1} from {rows} times ± {jitter:.3}, {} companions",
        companions.leanings.len()
    );
    Ok(Case { description, model, truths: vec![("x", Truth::Exact(law.unless_rare_values_rule()))] })
}

/// Normals, each with widths of its own.
fn mixture(random: &mut Random, bias: Bias) -> Made {
    let ((origin, unit), count, width) =
        (random.units(), random.among(&[2, 2, 3, 5, 10]), random.among(&[1, 2, 5, 10, 50]));
    let reach = random.between(3.0, 30.0);
    let part = |_| {
        let (weight, size) = (random.between(0.1, 1.0), unit * random.between(0.1, 1.0));
        let axes: Vec<_> = (0..width)
            .map(|_| (origin + unit * reach * random.normal(), size * random.between(0.5, 2.0)))
            .collect();
        (weight, axes)
    };
    let parts: Vec<(f64, Vec<(f64, f64)>)> = (0..count).map(part).collect();
    let total: f64 = parts.iter().map(|part| part.0).sum();
    let law = Marginal::new(
        parts.iter().map(|(weight, axes)| (weight / total, Part::Normal(axes[0].0, axes[0].1.powi(2)))),
    );
    let model = Model::from_log_density(|parameters| {
        let x = parameters.reals("x", width);
        let arm = |(weight, axes): &(f64, Vec<(f64, f64)>)| {
            weight.ln() + x.iter().zip(axes).map(|(x, (mean, sd))| normal(x, mean, sd)).sum::<Expr>()
        };
        log_sum_exp(parts.iter().map(arm)) + bias.term_of_modes(x[0], law.quantile(0.5))
    })?;
    let description =
        format!("{count} normals in {width}, {reach:.0} apart, origin {origin:.1e}, unit {unit:.1e}");
    Ok(Case { description, model, truths: vec![("x.1", Truth::Exact(law.unless_rare_values_rule()))] })
}
