//! What a step that was not finite had met, and where.

use hmc_core::linalg::all_finite;
use hmc_core::{Failure, Outcome, Real};
use hmc_draws::recording::{Edge, Notes};
use hmc_models::unsolved_count;
use hmc_samplers::Transition;
use hmc_warmup::Target;

use crate::Cause;
use crate::frame::Frame;
use crate::methods::Kernel;
use crate::outputs::Outputs;

/// How many meetings with a wall each chain looks into, and how closely.
const MOST_EDGES: usize = 12;
const BISECTIONS: u32 = 24;

pub(crate) struct Walls<'a> {
    target: Target<'a>,
    /// Whether steps are under a polytope's barrier, which is finite wherever doubles can factorise.
    has_barrier: bool,
    beyond: Vec<f64>,
    gradient: Vec<f64>,
    scratch: Vec<f64>,
}

/// Whether the last transition met a step that was not finite in this lane.
pub(crate) fn has_met_one<T: Real>(transition: &Transition<T>, lane: usize) -> bool {
    transition.failures.lane(lane) == Outcome::Forward(Failure::NonFinite)
}

/// Where that step went, in the kernel's coordinates.
pub(crate) fn tried<T: Real>(kernel: &dyn Kernel<T>, lane: usize) -> Option<&[T]> {
    kernel.beyond_wall().filter(|tried| tried.iter().all(|x| x.lane(lane).is_finite()))
}

impl<'a> Walls<'a> {
    pub(crate) fn new(target: Target<'a>, has_barrier: bool) -> Self {
        let (zeros, scratch) =
            (vec![0.0; target.potential.dimension()], vec![0.0; target.potential.scratch_len()]);
        Self { target, has_barrier, beyond: zeros.clone(), gradient: zeros, scratch }
    }

    /// What a lane's step that was not finite had met. Where that was goes into its `notes`.
    pub(crate) fn look<T: Real>(
        &mut self,
        (kernel, lane): (&dyn Kernel<T>, usize),
        (frame, outputs): (&mut Frame, &mut Outputs),
        notes: &mut Notes,
    ) -> Cause {
        let Some(tried) = tried(kernel, lane) else { return Cause::NotFinite };
        let ((beyond, excess), unsolved) = (frame.locate(tried, lane), unsolved_count());
        self.beyond.copy_from_slice(beyond);
        if !excess.is_finite() {
            notes.neck = self.furthest_scale(tried, lane);
            return Cause::DoublesRanOut;
        }
        if self.target.potential.evaluate(&self.beyond, &mut self.gradient, &mut self.scratch).is_finite() {
            return match all_finite(&self.gradient) {
                true if self.has_barrier => Cause::DoublesRanOut,
                true => Cause::NotFinite,
                false => Cause::SlopeNotFinite,
            };
        }
        if unsolved_count() > unsolved {
            notes.unsolved =
                notes.unsolved.take().or_else(|| self.target.model?.first_non_finite_term(&self.beyond));
            return Cause::ModelNotSolved;
        }
        if notes.edges.len() < MOST_EDGES && all_finite(&self.beyond) {
            notes.edges.push(self.edge(frame.read(kernel, lane).0, outputs));
            notes.edge_names = outputs.computed_names().to_vec();
        }
        Cause::NotFinite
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
    fn edge(&mut self, inside: &[f64], outputs: &mut Outputs) -> Edge {
        let (mut near, mut far) = (inside.to_vec(), self.beyond.clone());
        for _ in 0..BISECTIONS {
            let middle: Vec<f64> = near.iter().zip(&far).map(|(near, far)| 0.5 * (near + far)).collect();
            let is_inside =
                self.target.potential.evaluate(&middle, &mut self.gradient, &mut self.scratch).is_finite();
            *(if is_inside { &mut near } else { &mut far }) = middle;
        }
        let term = self.target.model.and_then(|model| model.first_non_finite_term(&self.beyond));
        Edge {
            values: outputs.compute(&near).iter().map(|&value| value.is_finite().then_some(value)).collect(),
            beyond: self.beyond.clone(),
            term,
        }
    }
}
