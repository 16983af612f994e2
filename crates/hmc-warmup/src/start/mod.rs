//! Where a chain starts.

mod approach;
mod descent;
mod signs;

use hmc_core::linalg::add_scaled;
use hmc_samplers::Streams;
use serde::{Deserialize, Serialize};

use crate::target::{Evaluator, Target};
pub(crate) use approach::Approach;

/// The points tried in (−2, 2), and then at other scales.
const PLAIN_ATTEMPTS: u32 = 30;
const SCALED_ATTEMPTS: u32 = 170;
/// How many points are tried before giving up.
pub const ATTEMPTS: u32 = PLAIN_ATTEMPTS + SCALED_ATTEMPTS;
/// A start with a higher potential is taken only if none is lower.
const MODERATE: f64 = 1e20;
/// The boundaries that one point may be moved across, and the most work that all such moves may take.
const MOST_CROSSINGS: usize = 200;
const CROSSING_WORK: f64 = 2e8;
/// A start and its rivals may take as many gradients as a short run, or this much work.
const DESCENT_GRADIENTS: f64 = 3000.0;
const DESCENT_WORK: f64 = 2e9;
/// How many other starts are tried, how many more once there are known to be poor modes, and how briefly.
const RIVALS: u32 = 3;
const FURTHER_RIVALS: usize = 6;
const RIVAL_ITERATIONS: u32 = 8;
/// A mode this much lower in log-density, and more in high dimensions, has no mass beside the other.
const NEGLIGIBLE_MODE: f64 = 12.0;
/// Every other chain leaves a mode that is lower by only this share of that. If the chains then part
/// ways, they say so.
const EAGERNESS: f64 = 0.2;
/// Just more than the Jacobian of a positive parameter pushes with.
const TETHER: f64 = 1.2;
/// The points tried about the model's own centre, and the best draws of its prior that are rivals.
const CENTRED_ATTEMPTS: u32 = 10;
const PRIOR_RIVALS: usize = 3;

/// What a front end knows of where a model's mass may be. It only suggests starts.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Hints {
    /// The model's own start.
    pub centre: Option<Vec<f64>>,
    /// The median of its prior, and then draws of it.
    pub draws: Vec<Vec<f64>>,
}

/// A chain's first position, and a guess at each coordinate's scale there.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Start(pub(crate) Approach);

fn negligible(approach: &Approach) -> f64 {
    NEGLIGIBLE_MODE + 2.0 * approach.centre.len() as f64
}

/// How a start is looked for.
pub struct Finder<'a> {
    /// The target.
    pub target: Target<'a>,
    /// Puts whatever the user gave into a position, and says which coordinates that leaves free.
    pub overlay: &'a dyn Fn(&mut [f64]) -> Vec<bool>,
    /// The energy at rest at a position, or infinity if no chain could start there.
    pub energy: &'a mut dyn FnMut(&[f64]) -> f64,
    /// Further starts to try.
    pub hints: &'a Hints,
    /// Whether the run has been stopped, in which case the start is not used.
    pub has_stopped: &'a dyn Fn() -> bool,
    /// The chain's number.
    pub chain: u64,
    /// Generators apart from the chain's own.
    pub streams: Streams,
}

impl<'a> Finder<'a> {
    /// Whether a descent may go on after so many gradients.
    fn patience(&self) -> impl Fn(u64) -> bool + use<'a> {
        let (most, has_stopped) =
            (DESCENT_GRADIENTS.max(DESCENT_WORK / self.target.step_work()), self.has_stopped);
        move |gradients| (gradients as f64) < most && !has_stopped()
    }

    /// Uniform in (−2, 2) at first; then shrunk or stretched by growing powers of ten, and every
    /// other time with one sign throughout.
    fn candidate(&mut self, attempt: u32) -> Vec<f64> {
        let (scale, sign) = match attempt.checked_sub(PLAIN_ATTEMPTS) {
            None => (1.0, None),
            Some(count) => {
                let decades = f64::from(count / 4 + 1);
                let decades = if decades < 25.0 { 0.5 * decades } else { (decades - 22.0).powf(1.6) * 2.0 };
                let sign = (count % 4 == 3).then(|| self.streams.uniform() - 0.5);
                (10_f64.powf(if count % 2 == 0 { -decades } else { decades }), sign)
            }
        };
        let mut coordinate = || {
            let x = scale * (4.0 * self.streams.uniform() - 2.0);
            sign.map_or(x, |sign| x.copysign(sign))
        };
        (0..self.target.potential.dimension()).map(|_| coordinate()).collect()
    }

    /// The same, but the first few are about the model's centre.
    fn own_candidate(&mut self, attempt: u32) -> Vec<f64> {
        let mut point = self.candidate(attempt);
        match &self.hints.centre {
            Some(centre) if attempt < CENTRED_ATTEMPTS => add_scaled(1.0, centre, &mut point),
            Some(centre) if attempt == CENTRED_ATTEMPTS => point.clone_from(centre),
            _ => {}
        }
        point
    }

    /// The model's centre, the best of a random half of the prior's draws, and points near the origin.
    fn rivals(&mut self, evaluator: &mut Evaluator<'_>) -> Vec<Vec<f64>> {
        let half = self.hints.draws.iter().enumerate().filter(|it| it.0 == 0 || self.streams.uniform() < 0.5);
        let mut draws: Vec<_> = half.map(|(_, draw)| (evaluator.value(draw), draw)).collect();
        draws.sort_by(|first, second| first.0.total_cmp(&second.0));
        let best = draws.into_iter().take(PRIOR_RIVALS).map(|(_, draw)| draw);
        let suggested: Vec<_> = self.hints.centre.iter().chain(best).cloned().collect();
        suggested.into_iter().chain((0..RIVALS).map(|_| self.candidate(0))).collect()
    }

    /// Moves `position` across the boundaries that the model's graph shows it to be behind. Reflecting
    /// in them suits many boundaries, as it sorts a vector, and just crossing them suits a narrow gap.
    fn enter_support(&mut self, position: &mut [f64], free: &[bool], crossings: &mut usize, reflects: bool) {
        let Some((graph, coordinates, potential)) = self.target.model.map(|model| model.recording()) else {
            return;
        };
        for _ in 0..(MOST_CROSSINGS + position.len().pow(2)).min(*crossings) {
            *crossings -= 1;
            let overshoot = if reflects { 1.0 } else { 0.5 * self.streams.uniform().powi(3) };
            if !graph.cross_boundary((potential, coordinates), position, free, overshoot) {
                break;
            }
        }
    }

    /// A usable point, or else the first that was tried.
    pub fn find(&mut self) -> Result<Start, Vec<f64>> {
        let (mut best, mut lowest) = (Vec::new(), f64::INFINITY);
        let mut crossings = MOST_CROSSINGS.max((CROSSING_WORK / (10.0 * self.target.step_work())) as usize);
        for attempt in 0..ATTEMPTS {
            let mut position = self.own_candidate(attempt);
            let free = (self.overlay)(&mut position);
            if attempt >= PLAIN_ATTEMPTS && attempt % 10 == 0 {
                self.enter_support(&mut position, &free, &mut crossings, attempt % 20 == 0);
            }
            let energy = (self.energy)(&position);
            if energy < lowest || attempt == 0 {
                (best, lowest) = (position, energy);
            }
            if lowest < MODERATE || !free.contains(&true) {
                break;
            }
        }
        if lowest.is_finite() { Ok(Start::at(best)) } else { Err(best) }
    }

    /// Moves a start into the bulk of its own mode. A few rivals replace it only if that mode is
    /// negligible, so that chains still part ways between modes that matter.
    pub fn approach(&mut self, Start(first): Start) -> Start {
        let (mut evaluator, may_go_on) = (self.target.evaluator(), self.patience());
        let mut best = Approach::tamed(first.position.clone(), &mut evaluator);
        best.finish(&mut evaluator, &mut self.streams, &may_go_on);
        let share = if self.chain % 2 == 1 { EAGERNESS } else { 1.0 };
        let negligible = negligible(&best);
        let margin = share * negligible;
        let (mut points, mut further) = (self.rivals(&mut evaluator), FURTHER_RIVALS);
        points.reverse();
        while let Some(point) = points.pop() {
            if !may_go_on(evaluator.evaluations) {
                break;
            }
            let mut rival = Approach::tamed(point, &mut evaluator);
            if evaluator.value(&rival.centre) < MODERATE {
                rival.round(&mut evaluator, &mut self.streams, RIVAL_ITERATIONS);
            }
            let is_elsewhere =
                |rival: &Approach| rival.has_arrived && (rival.level - best.level).abs() > negligible;
            let may_win = is_elsewhere(&rival) || !best.has_arrived || rival.level < best.level - margin;
            if rival.level.is_finite() && (may_win || rival.is_apart_from(&best, &mut evaluator)) {
                rival.finish(&mut evaluator, &mut self.streams, &may_go_on);
            }
            if is_elsewhere(&rival) {
                points.splice(..0, (0..std::mem::take(&mut further)).map(|_| self.candidate(0)));
            }
            if rival.beats(&best, margin) {
                best = rival;
            }
        }
        Start(if (self.energy)(&best.position).is_finite() { best } else { first })
    }

    /// Descends on a tether first. Then a part of a mixture that no datum holds yet stays within reach of
    /// the data, where under a flat prior it would drift off.
    pub fn approach_on_a_tether(&mut self, Start(mut approach): Start) -> Start {
        let (mut evaluator, may_go_on) = (self.target.evaluator(), self.patience());
        evaluator.tether = TETHER;
        approach.finish(&mut evaluator, &mut self.streams, &may_go_on);
        evaluator.tether = 0.0;
        approach.round(&mut evaluator, &mut self.streams, RIVAL_ITERATIONS);
        Start(approach)
    }

    /// Finds the scales at a start, and leaves it where it is.
    pub fn measure(&mut self, mut start: Start) -> Start {
        start.0.find_scales(&mut self.target.evaluator(), &mut self.streams);
        start
    }
}

impl Start {
    /// At `position`, with nothing known of the target there.
    pub fn at(position: Vec<f64>) -> Self {
        Self(Approach::at(position))
    }

    /// The position.
    pub fn position(&self) -> &[f64] {
        &self.0.position
    }

    /// V there, smoothed; infinite before any descent.
    pub fn level(&self) -> f64 {
        self.0.level
    }

    /// Whether the mode of `other` is negligible beside its own.
    pub fn eclipses(&self, other: &Self) -> bool {
        self.0.beats(&other.0, negligible(&self.0))
    }

    /// Whether a descent has brought it to where the slopes are those of a typical draw.
    pub fn is_in_the_bulk(&self) -> bool {
        self.0.has_arrived
    }
}
