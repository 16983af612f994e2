//! Where a chain starts.

mod approach;
mod descent;
pub(crate) mod propriety;

use hmc_core::linalg::add_scaled;
use hmc_samplers::Streams;
use serde::{Deserialize, Serialize};

use crate::rules::RULES;
use crate::{COARSE, SLIGHT, Target};
pub(crate) use approach::{Approach, noise};
pub(crate) use descent::descend;
use propriety::Potentials;
pub use propriety::Runaway;

/// How many points are tried before giving up, and how many of them lie in (−2, 2).
pub const ATTEMPTS: u32 = 200;
const PLAIN_ATTEMPTS: u32 = 30;
/// So many of those lie about the model's own centre. Of the rest, one in so many is moved across the boundaries that
/// it is behind, and a crossing costs as many steps.
const SEVERAL: u32 = 10;
/// The logarithm of the others' scale grows as a hyperbolic sine, so that the last reach the ends of the doubles.
const WIDENING: f64 = 26.0;
/// A target is refused if chains would run away from this many more places to which starts descend.
const DESCENTS: u32 = 16;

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
    /// Generators apart from the chain's own.
    pub streams: Streams,
}

impl<'a> Finder<'a> {
    /// Whether a descent may go on after so many gradients.
    fn patience(&self) -> impl Fn(u64) -> bool + use<'a> {
        let (most, has_stopped) =
            (self.target.gradients_for(2.0 * RULES.scouting_gradients, RULES.patient_work), self.has_stopped);
        move |gradients| (gradients as f64) < most && !has_stopped()
    }

    /// Uniform in (−2, 2) at first; then shrunk or stretched by growing factors, and every
    /// other time with one sign throughout.
    fn candidate(&mut self, attempt: u32) -> Vec<f64> {
        let (scale, sign) = match attempt.checked_sub(PLAIN_ATTEMPTS) {
            None => (1.0, None),
            Some(count) => {
                let (exponent, is_shrunk) = (2.0 * (f64::from(count + 2) / WIDENING).sinh(), count % 2 == 0);
                let sign = (!is_shrunk && count / 2 % 2 == 1).then(|| self.streams.uniform() - 0.5);
                (if is_shrunk { -exponent } else { exponent }.exp(), sign)
            }
        };
        let mut coordinate = || {
            let x = scale * 2.0 * (2.0 * self.streams.uniform() - 1.0);
            sign.map_or(x, |sign| x.copysign(sign))
        };
        (0..self.target.potential.dimension()).map(|_| coordinate()).collect()
    }

    /// The same, but the first few are about the model's centre.
    fn own_candidate(&mut self, attempt: u32) -> Vec<f64> {
        let mut point = self.candidate(attempt);
        match &self.hints.centre {
            Some(centre) if attempt < SEVERAL => add_scaled(1.0, centre, &mut point),
            Some(centre) if attempt == SEVERAL => point.clone_from(centre),
            _ => {}
        }
        point
    }

    /// Moves `position` across the boundaries that the model's graph shows it to be behind. Reflecting
    /// in them suits many boundaries, as it sorts a vector, and just crossing them suits a narrow gap.
    fn enter_support(&mut self, position: &mut [f64], free: &[bool], crossings: &mut usize, reflects: bool) {
        let Some((graph, coordinates, potential)) = self.target.model.map(|model| model.recording()) else {
            return;
        };
        for _ in 0..(ATTEMPTS as usize + position.len().pow(2)).min(*crossings) {
            *crossings -= 1;
            let overshoot = if reflects { 1.0 } else { 0.5 * self.streams.uniform().powi(2) };
            if !graph.cross_boundary((potential, coordinates), position, free, overshoot) {
                break;
            }
        }
    }

    /// A usable point, or else the first that was tried.
    pub fn find(&mut self) -> Result<Start, Vec<f64>> {
        let (mut best, mut lowest) = (Vec::new(), f64::INFINITY);
        let mut crossings =
            self.target.gradients_for(ATTEMPTS.into(), RULES.patient_work / f64::from(2 * SEVERAL)) as usize;
        for attempt in 0..ATTEMPTS {
            let mut position = self.own_candidate(attempt);
            let free = (self.overlay)(&mut position);
            if attempt >= PLAIN_ATTEMPTS && attempt % SEVERAL == 0 {
                self.enter_support(&mut position, &free, &mut crossings, attempt % (2 * SEVERAL) == 0);
            }
            let energy = (self.energy)(&position);
            if energy < lowest || attempt == 0 {
                (best, lowest) = (position, energy);
            }
            if lowest < COARSE || !free.contains(&true) {
                break;
            }
        }
        if lowest.is_finite() { Ok(Start::at(best)) } else { Err(best) }
    }

    /// Moves a start into the bulk of its own mode, unless a chain would run away from there and from every other place
    /// that is tried.
    pub fn descend(&mut self, Start(first): Start, potential: Potentials<'_>) -> Result<Start, Runaway> {
        let (mut evaluator, may_go_on) = (self.target.evaluator(), self.patience());
        let mut test = |end: &Approach| {
            Runaway::on_an_axis(potential, &end.position)
                .or_else(|| Runaway::on_course(potential, &end.position))
        };
        let mut end = Approach::at(first.position.clone());
        end.finish(&mut evaluator, &mut self.streams, &may_go_on);
        let end = if (self.energy)(&end.position).is_finite() { end } else { first };
        let Some(runaway) = test(&end) else { return Ok(Start(end)) };
        let (mut held, has_stopped) = (Vec::new(), self.has_stopped);
        for _ in (0..DESCENTS).take_while(|_| !has_stopped()) {
            let (Ok(Start(mut other)), mut evaluator) = (self.find(), self.target.evaluator()) else { break };
            // A part of a mixture that no datum holds yet would drift off under a flat prior.
            evaluator.tether = RULES.tether;
            other.finish(&mut evaluator, &mut self.streams, &may_go_on);
            evaluator.tether = 0.0;
            other.round(&mut evaluator, &mut self.streams);
            held.extend((other.has_arrived && test(&other).is_none()).then_some(other));
        }
        held.into_iter()
            .min_by(|first, second| first.level.total_cmp(&second.level))
            .map(Start)
            .ok_or(runaway)
    }

    /// Leaves a start where it is, unless a chain would run away from there and from wherever it descends.
    pub fn keep(&mut self, start: Start, potential: Potentials<'_>) -> Result<Start, Runaway> {
        // It may be a special point, such as the very centre of a funnel.
        let nearby =
            Vec::from_iter(start.position().iter().map(|x| x + SLIGHT.sqrt() * self.streams.normal()));
        if let Some(runaway) = Runaway::on_an_axis(potential, &nearby) {
            // Far from the bulk, a precision may merely have underflowed.
            self.descend(start.clone(), potential).map_err(|_| runaway)?;
        }
        Ok(start)
    }

    /// Finds the scales at a given start. One that is far from the bulk descends, if it `may_move`: the first windows would
    /// take the way down for the target's shape.
    pub fn measure(&mut self, Start(mut given): Start, may_move: bool) -> Start {
        let (mut evaluator, may_go_on, position) =
            (self.target.evaluator(), self.patience(), given.position.clone());
        given.measure(&mut evaluator, &mut self.streams);
        let mut end = given.clone();
        if may_move {
            end.finish(&mut evaluator, &mut self.streams, &may_go_on);
        }
        let has_moved = end.eclipses(&given) && (self.energy)(&end.position).is_finite();
        // With no level, it is never moved to another mode.
        Start(Approach {
            level: f64::INFINITY,
            ..if has_moved { end } else { Approach { position, ..given } }
        })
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
}
