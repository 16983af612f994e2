//! From a point to the very top of its mode, and the shape of the target there.
//!
//! Starts descend on a smoothed density and end anywhere in the bulk. Scouts must tell one mode from the next, so they
//! descend on V itself, by L-BFGS in the chart of its Hessian. That would lead down a hierarchy's neck, so the scales
//! that have one are held still.

use hmc_core::linalg::{Algebra, all_finite, dot};
use hmc_samplers::Streams;

use crate::affine::Affine;
use crate::rules::RULES;
use crate::start::{Approach, descend};
use crate::{COARSE, Chart, Evaluator, HUGE, SLIGHT, Target};

/// A point with V there, and the normal law that has the target's curvature.
#[derive(Clone)]
pub(super) struct Summit {
    pub(super) shape: Affine,
    pub(super) value: f64,
}

/// How a climb ended.
pub(super) enum End {
    Summit(Summit),
    /// Within a standard deviation of the known place of this number.
    Known(usize),
    /// At this point, which is no summit.
    Lost(Vec<f64>),
}

impl Summit {
    /// By Laplace's approximation.
    pub(super) fn log_mass(&self) -> f64 {
        Chart { affine: self.shape.clone(), bend: None }.log_volume() - self.value
    }

    /// The square of the distance to `point`, in its standard deviations.
    pub(super) fn remoteness(&self, point: &[f64]) -> f64 {
        let w = self.shape.coordinates(point);
        dot(&w, &w)
    }

    /// A point elsewhere, with the same scales.
    pub(super) fn seed(&self, centre: Vec<f64>) -> Approach {
        Approach { scales: self.shape.scales.clone(), ..Approach::at(centre) }
    }
}

pub(super) struct Climber<'a> {
    pub(super) target: Target<'a>,
    pub(super) evaluator: Evaluator<'a>,
    pub(super) streams: Streams,
    /// The coordinates that are held still, with their values.
    pub(super) held: Vec<(usize, f64)>,
}

impl Climber<'_> {
    fn hold(&self, point: &mut [f64]) {
        self.held.iter().for_each(|&(axis, value)| point[axis] = value);
    }

    /// Stretches a diagonal `shape` by the Hessian, from differences of the gradient, unless a wall is in the way. It returns
    /// the least eigenvalue.
    pub(super) fn stretch(&mut self, shape: &mut Affine) -> Option<f64> {
        let m = shape.centre.len();
        let (mut hessian, mut slopes) = (vec![0.0; m * m], vec![0.0; m]);
        let is_free = |axis: &usize| self.held.iter().all(|held| held.0 != *axis);
        (0..m).filter(|axis| !is_free(axis)).for_each(|axis| hessian[axis * m + axis] = 1.0);
        for (j, step) in (0..m).filter(is_free).flat_map(|j| [(j, RULES.probe), (j, -RULES.probe)]) {
            let mut point = shape.centre.clone();
            point[j] += step * shape.scales[j];
            self.evaluator.evaluate(&point, &mut slopes).is_finite().then_some(())?;
            for i in (0..m).filter(is_free) {
                let half = 0.5 * slopes[i] * shape.scales[i] / (2.0 * step);
                hessian[i * m + j] += half;
                hessian[j * m + i] += half;
            }
        }
        let (mut values, mut vectors) = (vec![0.0; m], vec![0.0; m * m]);
        all_finite(&hessian).then(|| Algebra::new(m).eigen(&hessian, &mut values, &mut vectors))?;
        shape.stretches =
            values.iter().map(|value| value.abs().clamp(COARSE.recip(), HUGE).sqrt().recip()).collect();
        shape.directions = vectors.chunks(m).map(<[f64]>::to_vec).collect();
        values.first().copied()
    }

    /// One descent in the chart of `shape`, whose centre it moves. It returns V, its gradient and the fall.
    fn descend(&mut self, shape: &mut Affine) -> (f64, Vec<f64>, f64) {
        let (m, Self { evaluator, held, .. }) = (shape.centre.len(), &mut *self);
        let (mut point, mut slopes) = (vec![0.0; m], vec![0.0; m]);
        let mut potential = |w: &[f64], in_w: &mut [f64]| {
            shape.position(w, &mut point);
            held.iter().for_each(|&(axis, value)| point[axis] = value);
            let value = evaluator.evaluate(&point, &mut slopes);
            held.iter().for_each(|&(axis, _)| slopes[axis] = 0.0);
            shape.pull_back(&mut slopes, in_w);
            value
        };
        let (end, fall) = descend(&mut potential, m, RULES.descent_steps);
        shape.position(&end.x, &mut point);
        self.hold(&mut point);
        shape.centre = point;
        (self.evaluator.evaluate(&shape.centre, &mut slopes), slopes, fall)
    }

    /// Whether a descent that has stopped with these `slopes` has done so at a top, and not for rounding in a neck. A
    /// slope may be left at a kink or a wall, but it then leads no lower.
    pub(super) fn is_top(
        &mut self,
        Summit { shape: Affine { centre, scales, .. }, value }: &Summit,
        slopes: &[f64],
    ) -> bool {
        let is_scale = self.target.is_scale();
        let mut is_level = |axis: usize| {
            let mut point = centre.clone();
            point[axis] -= slopes[axis].recip();
            let is_suspect = is_scale.get(axis) == Some(&true) || (slopes[axis] * scales[axis]).abs() > 0.5;
            !is_suspect
                || self.held.iter().any(|held| held.0 == axis)
                || self.evaluator.value(&point) > value - 0.5
        };
        (0..centre.len())
            .all(|axis| scales[axis] * RULES.probe > centre[axis].abs() / COARSE && is_level(axis))
    }

    /// Whether V changes beside a summit as its slope says. Far from the bulk a formula may cancel, and its rounding has
    /// summits too.
    pub(super) fn is_smooth(&mut self, Summit { shape, .. }: &Summit) -> bool {
        let (mut way, mut slopes) = (shape.scales.clone(), shape.scales.clone());
        self.held.iter().for_each(|held| way[held.0] = 0.0);
        let at = |offset: f64| Vec::from_iter(shape.centre.iter().zip(&way).map(|(x, way)| x + offset * way));
        let step = RULES.probe * RULES.probe;
        let [before, after] = [-step, step].map(|step| self.evaluator.value(&at(0.5 + step)));
        self.evaluator.evaluate(&at(0.5), &mut slopes);
        let foretold = 2.0 * step * dot(&slopes, &way);
        // A wall there shows nothing.
        !(after - before).is_finite() || (after - before - foretold).abs() <= 0.5 * foretold.abs() + SLIGHT
    }

    /// Climbs from `seed` until it stops rising, comes to a `known` place, or has taken these gradients `in_all`.
    pub(super) fn climb<'a>(
        &mut self,
        mut seed: Approach,
        known: impl Iterator<Item = &'a Summit> + Clone,
        in_all: f64,
    ) -> End {
        let (m, mut last_fall, mut most_mass) = (seed.centre.len(), f64::INFINITY, f64::MIN);
        self.hold(&mut seed.centre);
        for _ in 0..RULES.climbs {
            seed.level = self.evaluator.value(&seed.centre);
            if self.evaluator.evaluations as f64 > in_all || !seed.level.is_finite() {
                break;
            }
            // A curvature is the mean over a probe's length, so each round begins with shorter ones than the last.
            seed.scales.iter_mut().for_each(|scale| *scale *= RULES.probe);
            seed.find_scales(&mut self.evaluator, &mut self.streams);
            // Down a neck the density rises, and the mass falls.
            most_mass = most_mass.max(seed.log_mass());
            if seed.log_mass() < most_mass - 0.5 * RULES.negligible - (m as f64).sqrt() {
                break;
            }
            let (mut shape, is_near) = (
                Affine::diagonal(seed.centre.clone(), seed.scales.clone()),
                last_fall < RULES.widest + m as f64,
            );
            if is_near && m <= RULES.most_probed {
                self.stretch(&mut shape);
            }
            let (value, slopes, fall) = self.descend(&mut shape);
            (seed.centre, last_fall) = (shape.centre.clone(), fall);
            // A narrow mode may lie within a wide one, and is then the higher.
            let is_there =
                |place: &Summit| place.remoteness(&shape.centre) < 1.0 && value > place.value - 1.0;
            if let Some(place) = known.clone().position(is_there) {
                return End::Known(place);
            }
            if is_near && fall < RULES.probe {
                let summit = Summit { shape, value };
                return if self.is_top(&summit, &slopes) && self.is_smooth(&summit) {
                    End::Summit(summit)
                } else {
                    End::Lost(seed.centre)
                };
            }
        }
        End::Lost(seed.centre)
    }

    /// Where the straight way between two summits is furthest above its chord, if that is by a barrier's worth.
    fn barrier(&mut self, from: &Summit, to: &Summit) -> Option<Vec<f64>> {
        let excess = |step: usize| {
            let share = step as f64 / RULES.line_points as f64;
            let point = Vec::from_iter(
                from.shape.centre.iter().zip(&to.shape.centre).map(|(from, to)| from + share * (to - from)),
            );
            (self.evaluator.value(&point) - from.value - share * (to.value - from.value), point)
        };
        let top = (1..RULES.line_points).map(excess).max_by(|first, second| first.0.total_cmp(&second.0));
        top.filter(|top| top.0 > 2.0).map(|top| top.1)
    }

    /// Whether a ridge that bends leads from one summit to another. A climb from the barrier between them then ends
    /// between them too, and as high, and so on by halves. Those places are added to `passed`.
    pub(super) fn follow_ridge(
        &mut self,
        [from, to]: [&Summit; 2],
        halvings: usize,
        passed: &mut Vec<Summit>,
    ) -> bool {
        let Some(top) = self.barrier(from, to) else { return true };
        let climbed =
            (halvings > 0).then(|| self.climb(from.seed(top), [from, to].into_iter(), f64::INFINITY));
        let Some(End::Summit(middle)) = climbed else { return false };
        let is_ridge = middle.value < from.value.max(to.value) + 1.0
            && [[from, &middle], [&middle, to]]
                .into_iter()
                .all(|half| self.follow_ridge(half, halvings - 1, passed));
        passed.push(middle);
        is_ridge
    }
}
