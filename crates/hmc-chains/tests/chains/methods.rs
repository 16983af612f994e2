//! GHMC, GHMALA and an outsider's method, through the one runner.

use std::path::Path;

use hmc_chains::methods::{Description, Kernel, Method, Request, Streams, Transition};
use hmc_chains::metrics::{Custom, LearnedConstant, Riemannian, TracedField};
use hmc_chains::{Error, ExactOu, MidpointOu, Model, Newton, Run, Sampler, Warning};
use hmc_core::{Outcome, Outcomes};
use hmc_models::Rotation;
use tempfile::tempdir;

use crate::moments::{agree, gaussian, mean};
use crate::resume::resumes_bit_for_bit;
use crate::support::{assert_refused, stop_after};

/// The paper's: V = q² − 1 + a Gaussian bump, and D = ((1.5 + cos πq)/2)².
pub fn double_well() -> (Model, Custom<Riemannian<Model, TracedField, hmc_models::AsDiffusion>>) {
    let model = Model::from_potential(1, |q| q[0] * q[0] - 1.0 + BUMP * (-12.5 * q[0] * q[0]).exp()).unwrap();
    let diffusion = TracedField::scalar(1, |q| (0.75 + 0.5 * (std::f64::consts::PI * q[0]).cos()).powi(2));
    (model.clone(), Custom::new(Riemannian::with_diffusion(model, diffusion.unwrap())))
}

/// 1/√(2πσ²), with σ = 0.2.
const BUMP: f64 = 1.994_711_402_007_163_5;

/// Whether it has E q² by quadrature, and not that of a sampler which leaves out the determinant of D.
pub fn has_the_wells_law(run: Run) -> bool {
    let square = |power: i32| {
        let diffusion = |q: f64| 0.75 + 0.5 * (std::f64::consts::PI * q).cos();
        let weight = |q: f64| (-q * q - BUMP * (-12.5 * q * q).exp()).exp() * diffusion(q).powi(power);
        let grid = (-6000..=6000).map(|cell| f64::from(cell) / 1000.0);
        [mean(
            "q.1",
            |q| q * q,
            grid.clone().map(|q| q * q * weight(q)).sum::<f64>() / grid.map(weight).sum::<f64>(),
            0.0,
        )]
    };
    let runs = [run];
    agree(&runs, &square(0)) && !agree(&runs, &square(1)) && runs[0].cuts().total() > 0.0
}

fn bowl() -> Model {
    Model::from_potential(2, |q| 0.5 * (q[0] * q[0] + q[1] * q[1] / 9.0)).unwrap()
}

fn has_the_bowls_law(run: Result<Run, Error>) -> bool {
    let runs = [run.unwrap()];
    agree(&runs, &gaussian("q.1", 1.0))
        && agree(&runs, &gaussian("q.2", 3.0))
        && !agree(&runs, &gaussian("q.2", 3.5))
}

fn stored(folder: &Path, resume: bool, stop: u64) -> Sampler {
    let sampler = Sampler::new(&bowl()).with_warmup(300).with_draws(700).with_chains(0..2);
    sampler.with_output(folder).resuming(resume).with_callback(stop_after(stop))
}

#[test]
fn ghmc_in_lanes_has_the_law_of_the_double_well() {
    let (model, metric) = double_well();
    let sampler = Sampler::new(&model).with_metric(metric).with_solver(Newton::default()).in_lanes();
    let sampler = sampler.with_ghmc(MidpointOu::new(1.0)).with_step_size(0.4).with_chains(0..8);
    assert!(has_the_wells_law(sampler.with_thinning(10).with_draws(4000).run().unwrap()));
}

#[test]
fn ghmc_learns_its_metric_and_resumes_with_its_momentum() {
    let ghmc = |sampler: Sampler, friction| {
        sampler.with_metric(LearnedConstant::diagonal()).with_ghmc(ExactOu::new(friction))
    };
    resumes_bit_for_bit(|folder, resume, stop| ghmc(stored(folder, resume, stop), 0.2).run().unwrap());
    let run = ghmc(Sampler::new(&bowl()), 0.05).with_draws(20_000).run();
    // Its energy is meant to change slowly.
    assert!(!run.as_ref().unwrap().warnings().iter().any(|it| matches!(it, Warning::LowEBfmi { .. })));
    assert!(has_the_bowls_law(run));
    let folder = tempdir().unwrap();
    ghmc(stored(folder.path(), false, 400), 0.2).run().unwrap();
    assert_refused(ghmc(stored(folder.path(), true, 500), 0.3).run(), "`refresh`");
    assert_refused(ghmc(Sampler::new(&bowl()), 0.3).with_nuts(5).run(), "a number of steps");
}

#[test]
fn ghmala_has_its_law_and_resumes_with_its_sign() {
    let ghmala = |sampler: Sampler| {
        sampler.with_ghmala(Rotation::new([0.0, 1.0, -1.0, 0.0]).unwrap(), 1.0).with_step_size(0.8)
    };
    resumes_bit_for_bit(|folder, resume, stop| ghmala(stored(folder, resume, stop)).run().unwrap());
    assert!(has_the_bowls_law(ghmala(Sampler::new(&bowl())).with_draws(10_000).run()));
    assert!(has_the_bowls_law(ghmala(Sampler::new(&bowl())).in_lanes().with_draws(10_000).run()));
}

/// Metropolis's random walk in the bowl, with nothing from `hmc-samplers` but its types.
struct Walk;

struct Walker([f64; 2], Streams);

impl Method for Walk {
    fn describe(&self) -> Result<Description, Error> {
        Ok(Description::new("walk").with_target_acceptance(0.3))
    }

    fn kernel(&self, request: Request<'_>) -> Result<Box<dyn Kernel + '_>, Error> {
        Ok(Box::new(Walker([request.position[0], request.position[1]], request.streams)))
    }

    fn start(&self, _: u64, chain: u64) -> Option<Vec<f64>> {
        Some(vec![chain as f64, 5.0])
    }
}

impl Kernel for Walker {
    fn advance(&mut self, step_size: f64) -> Result<Transition, Error> {
        let (before, here) = (self.potential(), self.0);
        self.0 = here.map(|x| x + step_size * self.1.normal());
        let acceptance = (before - self.potential()).exp().min(1.0);
        let is_rejected = self.1.uniform() >= acceptance;
        self.0 = if is_rejected { here } else { self.0 };
        let outcome = Outcomes::ACCEPTED.reject(is_rejected, Outcome::Metropolis);
        Ok(Transition::of_proposal(outcome, acceptance, self.potential(), 1.0))
    }

    fn position(&self) -> &[f64] {
        &self.0
    }

    fn momentum(&self) -> &[f64] {
        &[]
    }

    fn potential(&self) -> f64 {
        0.5 * (self.0[0].powi(2) + self.0[1].powi(2) / 9.0)
    }

    fn streams(&self) -> Streams {
        self.1.clone()
    }

    fn restore(&mut self, position: &[f64], _: &[f64], streams: Streams) -> Result<(), Error> {
        *self = Self([position[0], position[1]], streams);
        Ok(())
    }
}

#[test]
fn an_outsiders_method_has_its_own_start_its_law_and_exact_resuming() {
    resumes_bit_for_bit(|folder, resume, stop| stored(folder, resume, stop).with_method(Walk).run().unwrap());
    let sampler = || Sampler::new(&bowl()).with_method(Walk);
    assert!(has_the_bowls_law(sampler().with_draws(10_000).run()));
    let first = sampler().with_warmup(0).with_step_size(1e-9).with_draws(1).run().unwrap();
    assert!((first.draws("q.1").unwrap()[3][0] - 3.0).abs() < 1e-6);
}
