//! The very top of a mode, to many digits, and the normal law that has the curvature there.

use hmc_core::linalg::dot;
use hmc_samplers::Streams;

use super::climber::{Climber, Summit};
use crate::affine::Affine;
use crate::rules::RULES;
use crate::start::{Approach, descend};
use crate::{COARSE, HUGE, Start, Target};

/// A descent stops where no chain would notice the rest. Lengths are magnified by this, and V by its square.
const MAGNIFICATION: f64 = 1e4;
const MOST_ROUNDS: u32 = 100;
const STEPS_A_ROUND: u32 = 300;

/// Where a climb has ended.
pub struct Top {
    /// The coordinates.
    pub position: Vec<f64>,
    /// V there.
    pub value: f64,
    /// False if the density was still rising, or has run down a neck.
    pub is_reached: bool,
}

fn climber(target: Target<'_>, streams: Streams) -> Climber<'_> {
    Climber { target, evaluator: target.evaluator(), streams, held: Vec::new() }
}

impl Top {
    /// Climbs from `start`.
    pub fn above(target: Target<'_>, Start(mut seed): Start, streams: Streams) -> Self {
        let (mut climber, m, mut is_level) = (climber(target, streams), seed.centre.len(), false);
        let (mut point, mut slopes, mut value) = (vec![0.0; m], vec![0.0; m], f64::INFINITY);
        for _ in 0..MOST_ROUNDS {
            seed.scales.iter_mut().for_each(|scale| *scale *= RULES.probe);
            seed.find_scales(&mut climber.evaluator, &mut climber.streams);
            let mut shape = Affine::diagonal(seed.centre.clone(), seed.scales.clone());
            if m <= RULES.most_probed && value.is_finite() {
                climber.stretch(&mut shape);
            }
            shape.scales.iter_mut().for_each(|scale| *scale /= MAGNIFICATION);
            let mut magnified = |w: &[f64], in_w: &mut [f64]| {
                shape.position(w, &mut point);
                let value = climber.evaluator.evaluate(&point, &mut slopes);
                shape.pull_back(&mut slopes, in_w);
                in_w.iter_mut().for_each(|slope| *slope *= MAGNIFICATION.powi(2));
                value * MAGNIFICATION.powi(2)
            };
            let (end, _) = descend(&mut magnified, m, STEPS_A_ROUND);
            shape.position(&end.x, &mut seed.centre);
            let before = std::mem::replace(&mut value, climber.evaluator.evaluate(&seed.centre, &mut slopes));
            is_level = before - value < MAGNIFICATION.powi(-2) + value.abs() / COARSE;
            if is_level {
                break;
            }
        }
        let summit = Summit { shape: Affine::diagonal(seed.centre, seed.scales), value };
        let has_width = summit.shape.scales.iter().all(|scale| scale * scale > HUGE.recip());
        let is_reached = is_level && value.abs() < COARSE && has_width && climber.is_top(&summit, &slopes);
        Self { position: summit.shape.centre, value, is_reached }
    }
}

/// Laplace's approximation.
pub struct Laplace(Affine);

impl Laplace {
    /// About `position`, unless the Hessian there is not positive definite.
    pub fn about(target: Target<'_>, position: Vec<f64>, streams: Streams) -> Option<Self> {
        let (mut climber, mut seed) = (climber(target, streams), Approach::at(position));
        seed.find_scales(&mut climber.evaluator, &mut climber.streams);
        let fine = seed.scales.iter().map(|scale| scale * RULES.probe * RULES.probe).collect();
        let mut shape = Affine::diagonal(seed.centre, fine);
        (climber.stretch(&mut shape)? > COARSE.recip()).then_some(Self(shape))
    }

    /// A position, and its log-density under this law but for a constant.
    pub fn draw(&self, streams: &mut Streams) -> (Vec<f64>, f64) {
        let w = Vec::from_iter(self.0.centre.iter().map(|_| streams.normal()));
        let mut position = w.clone();
        self.0.position(&w, &mut position);
        (position, -0.5 * dot(&w, &w))
    }
}
