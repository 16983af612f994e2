//! Choosing the steps, whatever the method.

use hmc_autodiff::Failure;

use crate::system::Equation;

const SAFETY: f64 = 0.9;
/// The least and the most that one step may be of the one before.
const CHANGE: (f64, f64) = (0.2, 8.0);

#[derive(Clone, Copy, Debug)]
pub(crate) struct Settings {
    pub(crate) is_stiff: bool,
    pub(crate) relative: f64,
    pub(crate) absolute: f64,
    pub(crate) most_steps: u64,
}

impl Settings {
    /// The root mean square of `errors` over what is allowed between two states, in whichever of y and its
    /// derivatives that is largest. It is infinite if any is NaN.
    #[inline]
    pub(crate) fn size(&self, states: usize, errors: &mut [f64], [from, to]: [&[f64]; 2]) -> f64 {
        for ((error, from), to) in errors.iter_mut().zip(from).zip(to) {
            *error /= self.absolute + self.relative * (0.5 * (from.abs() + to.abs()));
        }
        let squares = errors.chunks_exact(states).map(|part| part.iter().map(|it| it * it).sum::<f64>());
        let largest =
            squares.fold(0.0, |most: f64, it| if it.is_nan() { f64::INFINITY } else { most.max(it) });
        (largest / states as f64).sqrt()
    }
}

/// An extended state with its slope.
pub(crate) struct Point<'a> {
    pub(crate) time: f64,
    pub(crate) state: &'a mut [f64],
    pub(crate) slope: &'a mut [f64],
}

pub(crate) trait Method {
    /// The error goes as this power of the step.
    const ORDER: f64;

    /// Steps to the time of `to`, writes the rest of it, and returns the error over what is allowed.
    fn attempt(&mut self, equation: &mut Equation<'_>, from: &Point<'_>, to: &mut Point<'_>) -> f64;

    /// The steps so far say nothing of the next.
    fn forget(&mut self) {}
}

/// A step in which the state changes by about a hundredth, unless the state or its slope is not finite.
fn first_step(settings: &Settings, now: &Point<'_>, spare: &mut [f64], span: f64) -> Option<f64> {
    let mut size_of = |values: &[f64]| {
        spare.copy_from_slice(values);
        settings.size(values.len(), spare, [now.state, now.state])
    };
    let (size, speed) = (size_of(now.state), size_of(now.slope));
    (size + speed).is_finite().then(|| (0.01 * size.max(1.0) / speed).clamp(1e-10 * span, 0.01 * span))
}

/// Lands on each of `times` in turn, and shows it to `visit`. It lands on the equation's stops too.
pub(crate) fn integrate<'a, M: Method>(
    (mut method, settings): (M, &Settings),
    equation: &mut Equation<'_>,
    [mut now, mut next]: [Point<'a>; 2],
    times: &[f64],
    mut visit: impl FnMut(usize, &Point<'_>),
) -> Result<(), Failure> {
    let end = times.last().copied().unwrap_or(now.time);
    let mut step = first_step(settings, &now, next.state, end - now.time)
        .ok_or(Failure::Undefined("its initial state or its slope there is not finite"))?;
    let mut was_rejected = false;
    for (index, &time) in times.iter().enumerate() {
        let mut steps = 0..settings.most_steps;
        while now.time < time {
            steps
                .next()
                .filter(|_| hmc_autodiff::take_solver_step())
                .ok_or(Failure::NotSolved("it took more steps than allowed"))?;
            let stop = equation.stop.filter(|stop| stop.after < time);
            if let Some(stop) = stop.filter(|stop| stop.before <= now.time) {
                equation.pass(stop, [now.state, now.slope, next.slope])?;
                if stop.is_sharp {
                    method.forget();
                    let fresh = first_step(settings, &now, next.state, end - now.time)
                        .ok_or(Failure::Undefined("its slope is not finite after a switch"))?;
                    step = step.min(fresh).max(1e3 * f64::EPSILON * now.time.abs());
                }
                continue;
            }
            let goal = stop.map_or(time, |stop| stop.at);
            let lands = goal - now.time <= 1.05 * step;
            next.time = if lands { goal } else { now.time + step };
            let taken = next.time - now.time;
            if !lands && taken <= 4.0 * f64::EPSILON * now.time.abs().max(f64::MIN_POSITIVE) {
                return Err(Failure::NotSolved("its steps shrank to nothing"));
            }
            let error = method.attempt(equation, &now, &mut next);
            let change = (SAFETY * error.powf(-1.0 / M::ORDER))
                .clamp(CHANGE.0, if was_rejected { 1.0 } else { CHANGE.1 });
            was_rejected = error > 1.0;
            // A step that was cut to land says little of the next.
            step = if lands && change >= 1.0 { step.max(taken * change) } else { taken * change };
            if !was_rejected {
                std::mem::swap(&mut now, &mut next);
            }
        }
        visit(index, &now);
    }
    Ok(())
}
