//! Climbing parts of the density alone. A narrow arm of a mixture in many dimensions has a basin that no random point falls
//! in. A prior shows where its author expects the mass, as where only one period of an oscillation fits.

use hmc_autodiff::{Expr, Program};
use hmc_models::Potential;
use hmc_samplers::Streams;

use crate::Target;
use crate::rules::RULES;
use crate::start::Approach;

/// The potential of one part, with the dimension.
struct Part(Program, usize);

impl Potential for Part {
    fn dimension(&self) -> usize {
        self.1
    }

    fn evaluate(&self, q: &[f64], gradient: &mut [f64], scratch: &mut [f64]) -> f64 {
        let mut value = [0.0];
        self.0.run([q], [&mut value, gradient], scratch);
        value[0]
    }

    fn scratch_len(&self) -> usize {
        self.0.registers()
    }
}

/// The top of the prior, and that of each arm, climbed from `from`. A mixture for each datum has too many arms, and none is
/// climbed.
pub(super) fn tops(target: Target<'_>, from: &Approach, streams: &mut Streams) -> Vec<Approach> {
    let Some((graph, coordinates, potential)) = target.model.map(|model| model.collapsed()) else {
        return Vec::new();
    };
    let mut copy = None;
    let mut top = |part: &dyn Fn() -> Expr, mut approach: Approach, tether: f64| {
        let copy = copy.get_or_insert_with(|| graph.clone());
        let part = copy.record(part).ok()?;
        let (mut own, coordinates, part) = copy.distil(part, coordinates, false).ok()?;
        let part = Part(own.compile_with_gradient(part, &coordinates).ok()?, coordinates.len());
        let mut evaluator = Target { potential: &part, ..target }.evaluator();
        evaluator.tether = tether;
        approach.round(&mut evaluator, streams);
        Some(approach.centre)
    };
    let priors = if coordinates.len() <= RULES.most_probed { graph.priors(potential) } else { Vec::new() };
    let origin = Approach::at(vec![0.0; coordinates.len()]);
    let prior = priors.first().and_then(|_| top(&|| priors.iter().sum(), origin, RULES.tether));
    let arms = graph.arms(potential, RULES.most_modes / 2).into_iter();
    // Where an arm is flat its scales say nothing.
    let seed = |centre| Approach { scales: from.scales.clone(), ..Approach::at(centre) };
    prior.into_iter().chain(arms.filter_map(|arm| top(&|| -arm, from.clone(), 0.0))).map(seed).collect()
}
