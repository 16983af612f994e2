//! What a step that was not finite had met, and where.

use hmc_core::linalg::all_finite;
use hmc_core::{Failure, Outcome, Real};
use hmc_models::unsolved_count;
use hmc_samplers::Transition;
use hmc_warmup::Target;

use crate::columns::Columns;
use crate::draws::{DOUBLES_RAN_OUT, MODEL_NOT_SOLVED, NOT_FINITE, SLOPE_NOT_FINITE};
use crate::findings::{Edge, Findings};
use crate::frame::Frame;
use crate::kernel::Kernel;
use crate::plan::Plan;

/// How many meetings with a wall each chain looks into, and how closely.
const MOST_EDGES: usize = 12;
const BISECTIONS: u32 = 24;

pub(crate) struct Walls<'a> {
    target: Target<'a>,
    columns: usize,
    beyond: Vec<f64>,
    gradient: Vec<f64>,
    scratch: Vec<f64>,
    /// For each lane, the `cause__` of its latest step that was not finite, and what it has found.
    pub(crate) causes: Vec<f64>,
    pub(crate) findings: Vec<Findings>,
}

impl<'a> Walls<'a> {
    pub(crate) fn new<T: Real>(plan: Plan<'a, T>) -> Self {
        let (target, zeros) = (plan.target(), vec![0.0; plan.settings.dimension]);
        Self {
            target,
            columns: plan.settings.tuning.names.len(),
            beyond: zeros.clone(),
            gradient: zeros,
            scratch: vec![0.0; target.potential.scratch_len()],
            causes: vec![NOT_FINITE; T::WIDTH],
            findings: vec![Findings::default(); T::WIDTH],
        }
    }

    /// Looks into the steps of the last transition that were not finite.
    pub(crate) fn watch<T: Real>(
        &mut self,
        (kernel, transition): (&dyn Kernel<T>, &Transition<T>),
        frame: &mut Frame,
        columns: &mut Columns,
    ) {
        for lane in 0..T::WIDTH {
            if transition.failures.lane(lane) != Outcome::Forward(Failure::NonFinite) {
                continue;
            }
            self.causes[lane] = NOT_FINITE;
            let Some(tried) =
                kernel.beyond_wall().filter(|tried| tried.iter().all(|x| x.lane(lane).is_finite()))
            else {
                continue;
            };
            let (beyond, excess) = frame.locate(tried, lane);
            self.beyond.copy_from_slice(beyond);
            let unsolved = unsolved_count();
            if !excess.is_finite() {
                self.causes[lane] = DOUBLES_RAN_OUT;
                self.findings[lane].neck = self.furthest_scale(tried, lane);
            } else if self
                .target
                .potential
                .evaluate(&self.beyond, &mut self.gradient, &mut self.scratch)
                .is_finite()
            {
                self.causes[lane] = if all_finite(&self.gradient) { NOT_FINITE } else { SLOPE_NOT_FINITE };
            } else if unsolved_count() > unsolved {
                self.causes[lane] = MODEL_NOT_SOLVED;
                let (found, model) = (&mut self.findings[lane].unsolved, self.target.model);
                *found = found.take().or_else(|| model?.first_non_finite_term(&self.beyond));
            } else if self.findings[lane].edges.len() < MOST_EDGES && all_finite(&self.beyond) {
                let edge = self.edge(frame.read(kernel, lane).0, columns);
                self.findings[lane].edges.push(edge);
            }
        }
    }

    /// The scale that is furthest out at a point of a chart, in which each is about standard normal.
    fn furthest_scale<T: Real>(&self, point: &[T], lane: usize) -> Option<(String, bool)> {
        let scales = point
            .iter()
            .map(|x| x.lane(lane))
            .zip(self.target.model?.coordinate_names())
            .zip(self.target.is_scale());
        let ((x, name), _) =
            scales.filter(|it| *it.1).max_by(|first, second| first.0.0.abs().total_cmp(&second.0.0.abs()))?;
        Some((name.clone(), x > 0.0))
    }

    /// The edge between `inside` and the point beyond.
    fn edge(&mut self, inside: &[f64], columns: &mut Columns) -> Edge {
        let (mut near, mut far) = (inside.to_vec(), self.beyond.clone());
        for _ in 0..BISECTIONS {
            let middle: Vec<f64> = near.iter().zip(&far).map(|(near, far)| 0.5 * (near + far)).collect();
            let is_inside =
                self.target.potential.evaluate(&middle, &mut self.gradient, &mut self.scratch).is_finite();
            *(if is_inside { &mut near } else { &mut far }) = middle;
        }
        let mut values = vec![0.0; self.columns];
        columns.write(&near, None, &mut values);
        let term = self.target.model.and_then(|model| model.first_non_finite_term(&self.beyond));
        Edge {
            values: values.into_iter().map(|value| value.is_finite().then_some(value)).collect(),
            beyond: self.beyond.clone(),
            term,
        }
    }
}
