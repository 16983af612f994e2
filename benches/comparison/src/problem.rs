//! What every implementation of a case shares: starting points and the right answers.

use std::f64::consts::TAU;

use hmc_diagnostics::{Moments, mcse_mean};
use rand::{RngExt, SeedableRng};
use rand_distr::{StandardNormal, UnitSphere};
use rand_pcg::Pcg64Dxsm;

use crate::cases::{Case, Target};
use crate::{Fallible, regression};
use hmc_targets::exact::Tabulated;
use hmc_targets::manifolds::{angle_on_torus, law_on_torus, point_on_torus};

type Function = Box<dyn Fn(&[f64]) -> f64>;
type Start = Box<dyn Fn(&mut Pcg64Dxsm) -> Vec<f64>>;

/// A function of the position whose mean is known.
pub(super) struct Observable {
    pub name: String,
    pub function: Function,
    pub exact: f64,
    /// The standard error of `exact`.
    pub uncertainty: f64,
}

impl Observable {
    fn new(name: impl Into<String>, exact: f64, function: impl Fn(&[f64]) -> f64 + 'static) -> Self {
        Self { name: name.into(), function: Box::new(function), exact, uncertainty: 0.0 }
    }

    /// With the mean over a reference chain standing in for the exact one.
    fn estimated(
        name: impl Into<String>,
        chain: &[Vec<f64>],
        function: impl Fn(&[f64]) -> f64 + 'static,
    ) -> Self {
        let values: Vec<f64> = chain.iter().map(|q| function(q)).collect();
        let mean = values.iter().copied().collect::<Moments>().mean();
        Self { uncertainty: mcse_mean(&[values]), ..Self::new(name, mean, function) }
    }
}

pub(super) struct Problem {
    dimension: usize,
    start: Start,
    observables: Vec<Observable>,
}

impl Problem {
    pub fn new(case: &Case, quick: bool) -> Fallible<Self> {
        Ok(match case.target {
            Target::Well => Self::well(),
            Target::Ring => Self::ring(),
            Target::Logistic => Self::logistic(quick)?,
            Target::Torus => Self::torus(),
            Target::Bonds(bonds) => Self::jointed_chain(bonds),
        })
    }

    fn well() -> Self {
        let law = Tabulated::double_well();
        let on_barrier = law.probability_below(0.3) - law.probability_below(-0.3);
        let observables = vec![
            Observable::new("q²", law.mean(|q| q * q), |q| q[0] * q[0]),
            Observable::new("q", 0.0, |q| q[0]),
            Observable::new("q² < 0.09", on_barrier, |q| f64::from(q[0].abs() < 0.3)),
        ];
        Self {
            dimension: 1,
            start: Box::new(move |rng| vec![law.quantile(rng.random::<f64>())]),
            observables,
        }
    }

    /// Area is uniform in r² and the angle, so r² is normal, with mean 1 and variance 1/200. (Its
    /// truncation at 0 is fourteen standard deviations away.)
    fn ring() -> Self {
        let deviation = 200f64.sqrt().recip();
        let excess = |q: &[f64]| q[0] * q[0] + q[1] * q[1] - 1.0;
        let observables = vec![
            Observable::new("V", 0.5, move |q| 100.0 * excess(q).powi(2)),
            Observable::new("r² − 1", 0.0, excess),
            Observable::new("x²", 0.5, |q| q[0] * q[0]),
            Observable::new("y", 0.0, |q| q[1]),
        ];
        let start = move |rng: &mut Pcg64Dxsm| {
            let radius = (1.0 + deviation * rng.sample::<f64, _>(StandardNormal)).sqrt();
            let (sin, cos) = (TAU * rng.random::<f64>()).sin_cos();
            vec![radius * cos, radius * sin]
        };
        Self { dimension: 2, start: Box::new(start), observables }
    }

    /// Starts and means come from the reference chain. The spread is not checked: six steps of 0.5 in the Fisher metric
    /// are half a period, which mirrors β about the mean and hardly changes its distance from that.
    fn logistic(quick: bool) -> Fallible<Self> {
        let chain = regression::reference_chain(if quick { 10_000 } else { 100_000 })?;
        let dimension = chain[0].len();
        let coefficient = |i: usize| Observable::estimated(format!("β{}", i + 1), &chain, move |q| q[i]);
        let observables = (0..dimension).map(coefficient).collect();
        let start = move |rng: &mut Pcg64Dxsm| chain[rng.random_range(0..chain.len())].clone();
        Ok(Self { dimension, start: Box::new(start), observables })
    }

    fn torus() -> Self {
        let law = law_on_torus();
        let observables = vec![
            Observable::new("cos φ", law.mean(f64::cos), |q| angle_on_torus(q).cos()),
            Observable::new("z²", law.mean(|angle| (0.5 * angle.sin()).powi(2)), |q| q[2] * q[2]),
        ];
        let start = move |rng: &mut Pcg64Dxsm| point_on_torus(law.quantile(rng.random::<f64>())).to_vec();
        Self { dimension: 3, start: Box::new(start), observables }
    }

    /// The bonds are independent and uniform on the sphere. Against surface area they would not be.
    fn jointed_chain(bonds: usize) -> Self {
        let bond = |q: &[f64], i: usize| {
            [0, 1, 2].map(|axis| q[3 * i + axis] - if i > 0 { q[3 * i - 3 + axis] } else { 0.0 })
        };
        let cosine = move |q: &[f64], i: usize| hmc_core::linalg::dot(&bond(q, i - 1), &bond(q, i));
        let mean_square =
            move |q: &[f64]| (1..bonds).map(|i| cosine(q, i).powi(2)).sum::<f64>() / (bonds - 1) as f64;
        let start = move |rng: &mut Pcg64Dxsm| {
            let (mut q, mut bead) = (Vec::new(), [0.0; 3]);
            for _ in 0..bonds {
                let direction: [f64; 3] = rng.sample(UnitSphere);
                (0..3).for_each(|axis| bead[axis] += direction[axis]);
                q.extend(bead);
            }
            q
        };
        let observables = vec![Observable::new("cos² at a joint", 1.0 / 3.0, mean_square)];
        Self { dimension: 3 * bonds, start: Box::new(start), observables }
    }

    pub fn dimension(&self) -> usize {
        self.dimension
    }

    /// The headline comes first.
    pub fn observables(&self) -> &[Observable] {
        &self.observables
    }

    pub fn starts(&self, seed: u64, chains: usize) -> Vec<Vec<f64>> {
        let mut rng = Pcg64Dxsm::seed_from_u64(seed);
        (0..chains).map(|_| (self.start)(&mut rng)).collect()
    }
}
