//! Getting one chain to a point from which it can run, or saying why there is none.

use std::cell::Cell;

use hmc_core::Real;
use hmc_samplers::Streams;
use hmc_warmup::{ATTEMPTS, Finder, Learns, SHORTEST_WARMUP, Start};

use crate::error::catching;
use crate::factory::{Probe, Trajectory};
use crate::initial::Initial;
use crate::plan::Plan;
use crate::{Error, propriety};

/// The distances from the start at which a custom Hamiltonian's potential is compared.
const COMPARED_AT: [f64; 8] = [30.0, 3.0, 2.0, 1.0, 0.5, 0.1, 1e-3, 1e-6];
/// A failed projection is a long search of its own, so only this many random points are tried.
const MOST_FAILED_PROJECTIONS: u32 = 10;
/// A target is refused if chains would run away from this many more places to which starts descend.
const DESCENTS: u32 = 16;

/// The chain's own start, unless one of the first few chains has found a mode beside which that is negligible.
pub(crate) fn find<T: Real>(
    plan: Plan<'_, T>,
    chain: u64,
    has_stopped: &dyn Fn() -> bool,
) -> Result<Start, Error> {
    let shared = |other: u64| {
        let found = || catching(|| find_alone(plan, other, has_stopped)).ok();
        plan.first_starts.get(usize::try_from(other).ok()?)?.get_or_init(found).as_ref()
    };
    let own = shared(chain).cloned().map_or_else(|| find_alone(plan, chain, has_stopped), Ok)?;
    if !own.level().is_finite() {
        return Ok(own);
    }
    let better = (0..plan.first_starts.len() as u64).filter_map(shared).filter(|it| it.eclipses(&own));
    Ok(better.min_by(|first, second| first.level().total_cmp(&second.level())).cloned().unwrap_or(own))
}

fn find_alone<T: Real>(
    plan: Plan<'_, T>,
    chain: u64,
    has_stopped: &dyn Fn() -> bool,
) -> Result<Start, Error> {
    let (settings, initial) = (plan.settings, Initial::new(plan.settings, chain)?);
    let (mut probe, mut other_probe, refusal) = (plan.probe()?, plan.probe()?, Cell::new(None));
    let (unlearned, failed_projections) = (plan.learns().initial(settings.dimension)?, Cell::new(0));
    let overlay = |position: &mut [f64]| {
        let before = position.to_vec();
        // Whether a value is within its bounds can depend on the other coordinates.
        if let Err(error) = initial.overlay(position) {
            refusal.set(Some(error));
            position.fill(f64::NAN);
            return vec![!initial.is_whole(); before.len()];
        }
        let mut free: Vec<bool> =
            before.iter().zip(&*position).map(|(before, after)| before == after).collect();
        if plan.method.constrained
            && let Err(error) = plan.factory.project(&unlearned, position)
        {
            refusal.set(Some(error));
            position.fill(f64::NAN);
            failed_projections.update(|count| count + 1);
            if failed_projections.get() >= MOST_FAILED_PROJECTIONS {
                free.fill(false);
            }
        }
        free
    };
    let mut energy = |position: &[f64]| {
        let reading = other_probe(position);
        if reading.usable { reading.energy } else { f64::INFINITY }
    };
    let streams = plan.side_streams(chain, 0, 0);
    let (target, hints) = (plan.target(), &settings.hints);
    let mut finder =
        Finder { target, overlay: &overlay, energy: &mut energy, hints, has_stopped, chain, streams };
    let start =
        finder.find().map_err(|tried| refusal.take().unwrap_or_else(|| why_not(plan, &initial, &tried)))?;

    if plan.method.constrained {
        // Descending and testing for decay both leave the manifold, off which V means nothing.
        if plan.learns() == Learns::Nothing {
            compare_potentials(plan, &mut probe, start.position(), &mut finder.streams)?;
        }
        return Ok(start);
    }

    if plan.learns() == Learns::Nothing {
        compare_potentials(plan, &mut probe, start.position(), &mut finder.streams)?;
    }
    let learns = plan.learns() != Learns::Nothing && settings.tuning.warmup >= SHORTEST_WARMUP;
    let names = settings.coordinate_names();
    if learns && initial.is_empty() {
        let mut test = |position: &[f64]| {
            propriety::test_axes(&mut probe, position, names)?;
            propriety::test_course(&mut probe, position, names)
        };
        return held_in_place(&mut finder, start, &mut test);
    }
    // The user's start may be a special point, such as the very centre of a funnel.
    let nearby = displaced(start.position(), 1e-3, &mut finder.streams);
    let mut test = |position: &[f64]| propriety::test_axes(&mut probe, position, names);
    if let Err(improper) = test(&nearby) {
        // Far from the bulk, a precision may merely have underflowed.
        held_in_place(&mut finder, start.clone(), &mut test).map_err(|_| improper)?;
    }
    Ok(if learns { finder.measure(start) } else { start })
}

/// A point in the bulk that passes `test`: from `start`, or else the highest of some others.
fn held_in_place(
    finder: &mut Finder<'_>,
    start: Start,
    test: &mut dyn FnMut(&[f64]) -> Result<(), Error>,
) -> Result<Start, Error> {
    let bulk = finder.approach(start);
    let Err(improper) = test(bulk.position()) else { return Ok(bulk) };
    let has_stopped = finder.has_stopped;
    let others = (0..DESCENTS)
        .take_while(|_| !has_stopped())
        .map_while(|_| finder.find().map(|other| finder.approach_on_a_tether(other)).ok());
    let held = others.filter(|other| other.is_in_the_bulk() && test(other.position()).is_ok());
    held.min_by(|first, second| first.level().total_cmp(&second.level())).ok_or(improper)
}

fn displaced(position: &[f64], distance: f64, streams: &mut Streams) -> Vec<f64> {
    position.iter().map(|x| x + distance * streams.normal()).collect()
}

/// The error for a search that ended with the unusable point `tried`.
fn why_not<T: Real>(plan: Plan<'_, T>, initial: &Initial<'_>, tried: &[f64]) -> Error {
    let position: Vec<T> = tried.iter().copied().map(T::splat).collect();
    let attempt = plan.learns().initial(tried.len()).map_err(Error::from).and_then(|learned| {
        let one_step = Trajectory::Steps { fewest: 1, most: 1 };
        plan.factory.kernel(&vec![learned; T::WIDTH], one_step, &position, Streams::new(0, 0))
    });
    let last = match attempt {
        Err(Error::Setting(last)) => last,
        Err(other) => return other,
        Ok(_) => {
            hmc_core::Error::start("the energy's gradient is NaN or infinite", "start where it is smooth")
        }
    };
    let term = plan.settings.model.as_ref().and_then(|model| model.first_non_finite_term(tried));
    match term {
        _ if !initial.is_whole() => Error::NoInitialPoint { attempts: ATTEMPTS, last, term },
        Some(term) => Error::InitialPoint { cause: last, term },
        None => Error::Setting(last),
    }
}

/// Refuses a Hamiltonian whose potential is not the sampler's plus a constant.
fn compare_potentials<T: Real>(
    plan: Plan<'_, T>,
    probe: &mut Probe<'_>,
    start: &[f64],
    streams: &mut Streams,
) -> Result<(), Error> {
    let (mut evaluator, mut first) = (plan.target().evaluator(), None);
    for distance in [0.0].into_iter().chain(COMPARED_AT) {
        let point = displaced(start, distance, streams);
        // Outside the Hamiltonian's domain the sampler's potential is never asked for.
        let reading = probe(&point);
        if !reading.usable || reading.wraps {
            continue;
        }
        let (own, theirs) = (evaluator.value(&point), reading.potential);
        let (gap, size) = *first.get_or_insert((theirs - own, theirs.abs() + own.abs()));
        let change = (theirs - own - gap).abs();
        if !own.is_finite() || change > 1e-9 * (1.0 + size + theirs.abs()) {
            let found = format!("another than the sampler's: their difference varies by {change:.3e}");
            let requirement = "the same up to a constant: build both from one model";
            return Err(hmc_core::Error::setting(
                "the potential of the custom Hamiltonian",
                found,
                requirement,
            )
            .into());
        }
    }
    Ok(())
}
