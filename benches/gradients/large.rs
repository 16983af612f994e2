//! Models with many rows.

use hmc_models::distributions::{bernoulli_logit, normal};
use hmc_models::{Expr, Model, ModelError, dot, sum_rows, with_threads};

use crate::Fallible;
use crate::timing::{gradient, point, seconds, take_turns};

const COLUMNS: usize = 20;

type Likelihood<'a> = &'a dyn Fn(Expr, Expr) -> Expr;

/// Between −1 and 1, and the same as in `noise.py`.
pub fn noise(index: usize) -> f64 {
    let mixed = (index as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let mixed = (mixed ^ mixed >> 31).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    (mixed >> 11) as f64 / (1u64 << 52) as f64 - 1.0
}

/// A design matrix, and a noisy copy of its first column.
fn data(rows: usize) -> (Vec<f64>, Vec<f64>) {
    let response = |row: usize| noise(row * COLUMNS) + noise(rows * COLUMNS + row);
    ((0..rows * COLUMNS).map(noise).collect(), (0..rows).map(response).collect())
}

/// The most memory that the process has held, where Linux says.
pub fn peak_bytes() -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
    Some(1024.0 * line.trim_end_matches("kB").trim().parse::<f64>().ok()?)
}

fn regression(rows: usize, by_rows: bool) -> Result<(f64, Model), ModelError> {
    let (x, y) = data(rows);
    let (build, model) = seconds(|| {
        Model::from_log_density(|p| {
            let (beta, sigma) = (p.reals("beta", COLUMNS), p.positive("sigma"));
            match by_rows {
                true => sum_rows(rows, |row| normal(row.value(&y), row.dot(&x, &beta), sigma)),
                false => x.chunks(COLUMNS).zip(&y).map(|(x, y)| normal(y, dot(x, &beta), sigma)).sum(),
            }
        })
    });
    Ok((build, model?))
}

pub fn gaussian() -> Fallible {
    let cases = [(1000, false), (100_000, false), (1000, true), (1_000_000, true)];
    let [a, b, c, d] = cases.map(|(rows, by_rows)| regression(rows, by_rows));
    let built = [a?, b?, c?, d?];
    let mut entrants = built.each_ref().map(|(_, model)| gradient::<f64>(model));
    let costs = take_turns(entrants.each_mut().map(|entrant| entrant as &mut dyn FnMut(usize)));
    println!("| Rows | Written as | Build, ms | Gradient, ns |\n|--:|---|--:|--:|");
    for (((rows, by_rows), (build, _)), cost) in cases.into_iter().zip(&built).zip(costs) {
        println!(
            "| {rows} | {} | {:.1} | {cost:.0} |",
            if by_rows { "`sum_rows`" } else { "a loop" },
            1e3 * build
        );
    }
    Ok(())
}

pub fn logistic(rows: usize) -> Fallible {
    let (x, mut y) = data(rows);
    y.iter_mut().for_each(|y| *y = f64::from(*y > 0.0));
    let (build, model) = seconds(|| {
        Model::from_log_density(|p| {
            let beta = p.reals("beta", COLUMNS);
            sum_rows(rows, |row| bernoulli_logit(row.value(&y), row.dot(&x, &beta)))
        })
    });
    let model = model?;
    let (mut alone, mut shared) = (gradient::<f64>(&model), gradient::<f64>(&model));
    let [one, two] = take_turns([&mut alone, &mut |times| with_threads(2, || shared(times))]);
    let (mut slopes, mut scratch) = (vec![0.0; COLUMNS], vec![0.0; model.program().registers()]);
    let value = hmc_models::Potential::evaluate(&model, &point(COLUMNS), &mut slopes, &mut scratch);
    println!("{rows} rows: V = {value:.6}, first slope {:.6}", slopes[0]);
    println!("gradient {:.2} ms, on two threads {:.2} ms", one / 1e6, two / 1e6);
    println!("build {:.0} ms, or {:.1} gradients", 1e3 * build, 1e9 * build / one);
    if let Some(peak) = peak_bytes() {
        println!(
            "peak {:.0} MB, or {:.2} times the data",
            peak / 1e6,
            peak / (8 * (x.len() + y.len())) as f64
        );
    }
    Ok(())
}

pub fn normal_observations(rows: usize) -> Fallible {
    let y: Vec<f64> = (0..rows).map(noise).collect();
    let forms: [(&str, Likelihood<'_>); 3] = [
        ("`sum`", &|mu, sigma| y.iter().map(|y| normal(y, mu, sigma)).sum()),
        ("`+=`", &|mu, sigma| y.iter().fold(0.0.into(), |sum: Expr, y| sum + normal(y, mu, sigma))),
        ("`sum_rows`", &|mu, sigma| sum_rows(rows, |row| normal(row.value(&y), mu, sigma))),
    ];
    for (name, form) in forms {
        match seconds(|| Model::from_log_density(|p| form(p.real("mu"), p.positive("sigma")))) {
            (build, Ok(model)) => {
                let [cost] = take_turns([&mut gradient::<f64>(&model)]);
                println!("{name}: built in {build:.2} s; a gradient takes {cost:.0} ns");
            }
            (build, Err(error)) => println!("{name}: refused in {build:.2} s: {error}"),
        }
    }
    Ok(())
}
