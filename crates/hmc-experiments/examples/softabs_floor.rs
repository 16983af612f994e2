//! How the relative floor of SoftAbs, and the choice of path length, affect efficiency.
//!
//! Prints the smallest bulk or tail ESS per 1,000 steps after warm-up: the median of three seeds.

use hmc_chains::metrics::{LearnedSoftAbs, TracedField};
use hmc_chains::{Error, Model, Sampler};
use hmc_targets::examples::{banana, eight_schools, funnel};

const FLOORS: [f64; 4] = [0.01, 0.1, 1.0, 10.0];

fn efficiency(sampler: Sampler<Model, LearnedSoftAbs<TracedField>>) -> Result<f64, Error> {
    let mut by_seed = Vec::new();
    for seed in 1..=3 {
        let run = sampler.clone().with_seed(seed).run()?;
        let ess = run
            .summary()
            .rows()
            .iter()
            .map(|row| row.ess_bulk().min(row.ess_tail()))
            .fold(f64::INFINITY, f64::min);
        let steps: f64 = run.draws("n_leapfrog__").unwrap_or_default().concat().iter().sum();
        by_seed.push(1000.0 * ess / steps);
    }
    by_seed.sort_by(f64::total_cmp);
    Ok(by_seed[1])
}

fn main() -> Result<(), Error> {
    println!("floors {FLOORS:?}, then the default floor with NUTS forced");
    for (name, model) in [("funnel", funnel(10)?), ("eight schools", eight_schools()?), ("banana", banana()?)]
    {
        print!("{name:14}");
        let soft_abs = || model.hessian_diagonal().map(LearnedSoftAbs::new);
        for floor in FLOORS {
            let metric = soft_abs()?.with_relative_floor(floor);
            print!("{:7.1}", efficiency(Sampler::new(&model).with_metric(metric))?);
        }
        println!("{:7.1}", efficiency(Sampler::new(&model).with_metric(soft_abs()?).with_nuts(10))?);
    }
    Ok(())
}
