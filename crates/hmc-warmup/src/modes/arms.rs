//! Climbing each arm of a mixture alone. A narrow arm in many dimensions has a basin that no random point falls in.

use hmc_autodiff::Program;
use hmc_models::Potential;
use hmc_samplers::Streams;

use crate::Target;
use crate::rules::RULES;
use crate::start::Approach;

/// Minus one arm, with the dimension.
struct Arm(Program, usize);

impl Potential for Arm {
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

/// The top of each arm, climbed from `from`. A mixture for each datum has too many, and none is climbed.
pub(super) fn tops(target: Target<'_>, from: &Approach, streams: &mut Streams) -> Vec<Approach> {
    let Some((graph, coordinates, potential)) = target.model.map(|model| model.collapsed()) else {
        return Vec::new();
    };
    let (arms, mut copy) = (graph.arms(potential, RULES.most_modes / 2), None);
    let top = |arm: hmc_autodiff::Expr| {
        let (mut own, coordinates, arm) =
            copy.get_or_insert_with(|| graph.clone()).distil(arm, coordinates, false).ok()?;
        let potential = own.record(|| -arm).ok()?;
        let arm = Arm(own.compile_with_gradient(potential, &coordinates).ok()?, coordinates.len());
        let mut approach = from.clone();
        approach.round(&mut Target { potential: &arm, ..target }.evaluator(), streams);
        // Where the arm is flat its scales say nothing.
        Some(Approach { scales: from.scales.clone(), ..Approach::at(approach.centre) })
    };
    arms.into_iter().filter_map(top).collect()
}
