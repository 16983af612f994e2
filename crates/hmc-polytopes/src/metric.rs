//! The weights and the scales of the barrier, and what draws say of them; not part of the API.

use hmc_core::Error;
use serde::{Deserialize, Serialize};

use crate::Polytope;
use crate::axis::Axis;
use crate::equations::Equations;
use crate::presolve::Kept;

/// An axis turns linear at this many times the mean slack. An exponential slack then has nearly the logistic law, as a
/// uniform one has. That allows steps twice as long as the logarithm alone does; at half of this, mixing is far slower.
const SLACKS: f64 = 1.2;
/// With this many times the density's curvature for its mass, a Gaussian moves about as fast as that logistic law.
const GAUSSIAN_MASS: f64 = 2.0;
/// In scales, a coordinate that suits its variable has a smaller standard deviation than this.
const USUAL_RANGE: f64 = 2.5;
const LEAST_WEIGHT: f64 = 0.1;
/// The share of the variables that may be slower than the one that sets the pace, as some are by chance.
const STRAGGLERS: f64 = 0.02;

/// Bounds that say the same share one weight. A lighter one would make the motion stiff when it is met alone.
pub(crate) fn weight_for(freedom: f64) -> f64 {
    freedom.sqrt().max(LEAST_WEIGHT)
}

/// A variable that no bound holds is this many times as wide as its spread. All of them together then add little to
/// the mass of any direction.
pub(crate) fn looseness(variables: usize) -> f64 {
    (3.0 * (variables as f64).sqrt()).max(30.0)
}

/// For each variable of the reduced set, the rate and the scale of its axis.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Metric(Vec<f64>);

/// What a variable's axis is fitted to.
pub(crate) struct Law {
    /// Its mean distance from the nearer bound.
    pub(crate) slack: f64,
    pub(crate) spread: f64,
    pub(crate) weight: f64,
    /// Of the density.
    pub(crate) curvature: f64,
}

impl Law {
    /// The rate and the scale, for one of so many variables.
    pub(crate) fn axis(&self, variables: usize) -> [f64; 2] {
        let stiffness = GAUSSIAN_MASS * self.curvature + (looseness(variables) * self.spread).powi(-2);
        [self.weight, (SLACKS * self.slack).powi(-2) + stiffness / self.weight].map(|it| it.sqrt().recip())
    }
}

impl Metric {
    /// From the centre alone.
    pub(crate) fn at_centre(kept: &[Kept]) -> Self {
        let law = |it: &Kept| Law {
            slack: it.slack(it.centre),
            spread: it.spread,
            weight: it.weight,
            curvature: 0.0,
        };
        Self(kept.iter().flat_map(|it| law(it).axis(kept.len())).collect())
    }

    /// From its [`entries`](Self::entries), unless they do not fit the polytope.
    pub fn new(polytope: &Polytope, entries: &[f64]) -> Result<Self, Error> {
        Error::unless_length("the barrier's metric", entries.len(), 2 * polytope.kept().len())?;
        entries.iter().try_for_each(|&entry| Error::unless_positive("a scale of the barrier", entry))?;
        Ok(Self(entries.to_vec()))
    }

    /// All its numbers.
    pub fn entries(&self) -> &[f64] {
        &self.0
    }

    /// The same with all motion so many times as fast.
    pub fn hastened(mut self, factor: f64) -> Self {
        self.0.iter_mut().step_by(2).for_each(|rate| *rate *= factor);
        self
    }

    /// The largest factor by which a scale differs from the `other` metric's.
    pub fn change_from(&self, other: &Self) -> f64 {
        let ratios = self.0.iter().zip(&other.0).skip(1).step_by(2).map(|(own, theirs)| own / theirs);
        ratios.map(|ratio| ratio.max(ratio.recip())).fold(1.0, f64::max)
    }

    pub(crate) fn axes(&self, kept: &[Kept]) -> Vec<Axis> {
        self.0.chunks_exact(2).zip(kept).map(|(own, it)| Axis::new(own[0], own[1], it.bounds)).collect()
    }

    pub(crate) fn widths(&self, kept: &[Kept]) -> Vec<f64> {
        self.axes(kept).iter().map(Axis::width).collect()
    }
}

/// A running mean, and the sum of squares about it.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
struct Moments(f64, f64);

impl Moments {
    fn add(&mut self, value: f64, count: f64) {
        let gap = value - self.0;
        self.0 += gap / count;
        self.1 += gap * (value - self.0);
    }
}

/// Some draws under one metric. For each variable it has the value, the density's slope, the coordinate and the freedom.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Window {
    count: f64,
    moments: Vec<[Moments; 4]>,
}

/// Reads draws under one metric.
pub struct Gauge {
    polytope: Polytope,
    axes: Vec<Axis>,
    equations: Equations,
}

impl Gauge {
    /// For draws under this `metric`.
    pub fn new(polytope: &Polytope, metric: &Metric) -> Result<Self, Error> {
        let equations = polytope.equations_for(metric)?;
        Ok(Self { polytope: polytope.clone(), axes: metric.axes(polytope.kept()), equations })
    }

    /// Adds a draw to a `window`, with the gradient of V there.
    pub fn add(&mut self, position: &[f64], gradient: &[f64], window: &mut Window) {
        let (values, mut slopes) = (self.polytope.strictly_inside(position), vec![0.0; self.axes.len()]);
        self.polytope.pull_back(gradient, &mut slopes);
        let coordinates =
            Vec::from_iter(self.axes.iter().zip(&values).map(|(axis, &value)| axis.coordinate(value)));
        self.equations.factorise(&Vec::from_iter(
            self.axes.iter().zip(&coordinates).map(|(axis, &q)| axis.image(q).slope),
        ));
        let freedoms = self.equations.freedoms();
        let readings = Vec::from_iter(
            (0..values.len()).map(|at| [values[at], slopes[at], coordinates[at], freedoms[at]]),
        );
        // Their squares must stay finite, in a checkpoint too.
        if readings.as_flattened().iter().all(|reading| reading.abs() < 1e140) {
            window.count += 1.0;
            window.moments.resize(readings.len(), Default::default());
            for (moments, readings) in window.moments.iter_mut().zip(readings) {
                moments.iter_mut().zip(readings).for_each(|(it, reading)| it.add(reading, window.count));
            }
        }
    }
}

impl Window {
    /// Whether a stored one is of this polytope.
    pub fn fits(&self, polytope: &Polytope) -> bool {
        [0, polytope.kept().len()].contains(&self.moments.len())
    }

    /// The metric that suits these draws, which were made under the `old` one; unless they say nothing of some variable.
    ///
    /// Too large a scale costs little, and too small a one keeps a chain from seeing that it is. So a slack that ranges over
    /// orders of magnitude is taken for larger than it has been, and if the window `is_short` none is taken for smaller than before.
    pub fn metric(&self, polytope: &Polytope, old: &Metric, is_short: bool) -> Option<Metric> {
        let kept = polytope.kept();
        let of = |((it, moments), old): ((&Kept, &[Moments; 4]), &[f64])| {
            let ([spread, slopes, range, _], slack) =
                (moments.map(|it| (it.1 / self.count).sqrt()), it.slack(moments[0].0));
            // The first is right for a Gaussian however little of it was seen. The second is what the nearer bound does not
            // explain of the spread, and holds where the slope is wild.
            let curvature = (slopes / spread).min((spread.powi(-2) - slack.powi(-2)).max(0.0));
            let doubt = (range * old[0] - USUAL_RANGE).clamp(0.0, USUAL_RANGE).exp();
            let least = if is_short { old[1] } else { 0.0 };
            let (slack, spread) =
                ((slack * doubt).max(least / SLACKS), (spread * doubt).max(least / looseness(kept.len())));
            Law { slack, spread, weight: weight_for(moments[3].0), curvature }.axis(kept.len())
        };
        Metric::new(
            polytope,
            &Vec::from_iter(kept.iter().zip(&self.moments).zip(old.0.chunks_exact(2)).flat_map(of)),
        )
        .ok()
    }

    /// The time in which a slow variable, at its usual speed, covers its standard deviation.
    pub fn crossing_time(&self) -> Option<f64> {
        let times = self
            .moments
            .iter()
            .map(|[.., coordinate, freedom]| (coordinate.1 / self.count / freedom.0).sqrt());
        let mut times = Vec::from_iter(times.filter(|time| time.is_normal()));
        times.sort_by(|first, second| second.total_cmp(first));
        times.get((STRAGGLERS * times.len() as f64) as usize).copied()
    }
}
