//! Climbing parts of the density alone. A narrow arm of a mixture in many dimensions has a basin that no random point falls
//! in. A prior shows where its author expects the mass, as where only one period of an oscillation fits.

use hmc_autodiff::{Expr, Graph, Program};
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

/// The top of a `part` of the `graph`, climbed from `approach` on a `tether`.
fn top(
    (target, streams): (Target<'_>, &mut Streams),
    (graph, coordinates): (&mut Graph, &[Expr]),
    part: &dyn Fn() -> Expr,
    (mut approach, tether): (Approach, f64),
) -> Option<Vec<f64>> {
    let part = graph.record(part).ok()?;
    let (mut own, coordinates, part) = graph.distil(part, coordinates, false).ok()?;
    let part = Part(own.compile_with_gradient(part, &coordinates).ok()?, coordinates.len());
    let mut evaluator = Target { potential: &part, ..target }.evaluator();
    evaluator.tether = tether;
    approach.round(&mut evaluator, streams);
    Some(approach.centre)
}

/// The top of the prior, and that of each arm, climbed from `from`. A mixture for each datum has too many arms, and none is
/// climbed.
pub(super) fn tops(target: Target<'_>, from: &Approach, streams: &mut Streams) -> Vec<Approach> {
    let Some(model) = target.model else { return Vec::new() };
    // Collapsing would blend a normal prior with the data.
    let ((graph, coordinates, potential), mut tops) = (model.recording(), Vec::new());
    let priors = if coordinates.len() <= RULES.most_probed { graph.priors(potential) } else { Vec::new() };
    if !priors.is_empty() {
        let start = (Approach::at(vec![0.0; coordinates.len()]), RULES.tether);
        tops.extend(top(
            (target, streams),
            (&mut graph.clone(), coordinates),
            &|| priors.iter().sum(),
            start,
        ));
    }
    let ((graph, coordinates, potential), mut copy) = (model.collapsed(), None);
    for arm in graph.arms(potential, RULES.most_modes / 2) {
        let copy = copy.get_or_insert_with(|| graph.clone());
        tops.extend(top((target, streams), (copy, coordinates), &|| -arm, (from.clone(), 0.0)));
    }
    // Where a part is flat its scales say nothing.
    tops.into_iter().map(|centre| Approach { scales: from.scales.clone(), ..Approach::at(centre) }).collect()
}
