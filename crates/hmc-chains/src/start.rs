//! Getting one chain to a point from which it can run, or saying why there is none.

use std::cell::Cell;
use std::ops::Range;

use hmc_core::Real;
use hmc_samplers::Streams;
use hmc_warmup::{ATTEMPTS, Finder, Learns, Runaway, SHORTEST_WARMUP, Start};

use crate::Error;
use crate::initial::Initial;
use crate::methods::{Probe, Request};
use crate::plan::Plan;

/// The distances from the start at which a custom Hamiltonian's potential is compared.
const COMPARED_AT: [f64; 7] = [0.0, 30.0, 2.0, 1.0, 0.5, 0.1, 1e-6];
/// A failed projection is a long search of its own, so only this many random points are tried.
const MOST_FAILED_PROJECTIONS: u32 = 10;
/// A start is first looked for this near the origin. Farther out, a model's fatal error only rules the point out.
const PLAIN: f64 = 2.0;
/// So many of the first chains are the first scouts.
const SHARED: u64 = 4;

/// Whether warm-up learns a metric from the slopes round a start.
pub(crate) fn learns<T: Real>(plan: &Plan<'_, T>) -> bool {
    let has_room = plan.options.warmup_iterations() >= SHORTEST_WARMUP;
    plan.description.learns != Learns::Nothing && has_room && !plan.description.is_confined
}

/// The chains whose starts are found before any runs. A folder needs one at least, to know its model by.
pub(crate) fn shared<T: Real>(plan: &Plan<'_, T>) -> Range<u64> {
    0..if learns(plan) { SHARED } else { plan.options.output.is_some().into() }
}

/// Where a chain starts if it knows nothing of other modes.
pub(crate) fn find<T: Real>(
    plan: &Plan<'_, T>,
    chain: u64,
    has_stopped: &dyn Fn() -> bool,
) -> Result<Start, Error> {
    let (options, initial, is_confined) =
        (plan.options, Initial::new(plan, chain)?, plan.description.is_confined);
    if let Some(position) = initial.is_empty().then(|| plan.method.start(options.seed, chain)).flatten() {
        hmc_core::Error::unless_length("the method's start", position.len(), plan.dimension())?;
        return Ok(Start::at(position));
    }
    let (mut probe, mut other_probe, refusal) = (plan.probe()?, plan.probe()?, Cell::new(None));
    let (unlearned, failed_projections, fatal) = (plan.unlearned()?, Cell::new(0), Cell::new(None));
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
        if is_confined && let Err(error) = plan.method.project(&unlearned, position) {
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
        if !reading.potential.is_finite() && position.iter().all(|x| x.abs() <= PLAIN) {
            fatal.set(fatal.take().or_else(|| plan.unless_fatal(position).err()));
        }
        if reading.usable { reading.energy } else { f64::INFINITY }
    };
    let streams = plan.side_streams(chain, 0, 0);
    let (target, hints) = (plan.target(), &options.hints);
    let mut finder = Finder { target, overlay: &overlay, energy: &mut energy, hints, has_stopped, streams };
    let found = finder.find();
    fatal.take().map_or(Ok(()), Err)?;
    let start = found.map_err(|tried| refusal.take().unwrap_or_else(|| why_not(plan, &initial, &tried)))?;
    if plan.description.learns == Learns::Nothing {
        compare_potentials(plan, &mut probe, start.position(), &mut finder.streams)?;
    }
    // Descending and testing for decay both leave a manifold, off which V means nothing.
    if is_confined || options.may_be_improper {
        return Ok(start);
    }
    let mut potential = potentials(&mut probe);
    match (learns(plan), initial.is_empty()) {
        (true, true) => finder.descend(start, &mut potential),
        (true, false) => finder.keep(start, &mut potential).map(|start| finder.measure(start, options.mends)),
        (false, _) => finder.keep(start, &mut potential),
    }
    .map_err(|runaway| improper(plan, runaway))
}

/// V as `probe` reads it, inside the cell of a periodic domain.
pub(crate) fn potentials<'a>(probe: &'a mut Probe<'_>) -> impl FnMut(&[f64]) -> Option<f64> {
    |position| Some(probe(position)).filter(|reading| !reading.wraps).map(|reading| reading.potential)
}

pub(crate) fn improper<T: Real>(plan: &Plan<'_, T>, runaway: Runaway) -> Error {
    let way = match runaway {
        Runaway::Axis(axis, is_up) => {
            format!("as {:?} {}", plan.coordinate_names()[axis], if is_up { "grows" } else { "falls" })
        }
        Runaway::Outwards => "in the direction in which a chain has moved".into(),
    };
    Error::Improper { evidence: format!("its density does not decay {way}") }
}

fn displaced(position: &[f64], distance: f64, streams: &mut Streams) -> Vec<f64> {
    position.iter().map(|x| x + distance * streams.normal()).collect()
}

/// The error for a search that ended with the unusable point `tried`.
fn why_not<T: Real>(plan: &Plan<'_, T>, initial: &Initial<'_>, tried: &[f64]) -> Error {
    let position: Vec<T> = tried.iter().copied().map(T::splat).collect();
    let attempt = plan.unless_fatal(tried).and_then(|()| plan.unlearned()).and_then(|learned| {
        plan.method.kernel(Request::one_step(&position, Streams::new(0, 0), &vec![learned; T::WIDTH]))
    });
    let last = match attempt {
        Err(Error::Setting(last)) => last,
        Err(other) => return other,
        Ok(_) => {
            hmc_core::Error::start("the energy's gradient is NaN or infinite", "start where it is smooth")
        }
    };
    let term = plan.model.and_then(|model| model.first_non_finite_term(tried));
    match term {
        _ if !initial.is_whole() => Error::NoInitialPoint { attempts: ATTEMPTS, last, term },
        Some(term) => Error::InitialPoint { cause: last, term },
        None => Error::Setting(last),
    }
}

/// Refuses a Hamiltonian whose potential is not the sampler's plus a constant.
fn compare_potentials<T: Real>(
    plan: &Plan<'_, T>,
    probe: &mut Probe<'_>,
    start: &[f64],
    streams: &mut Streams,
) -> Result<(), Error> {
    let (mut evaluator, mut first) = (plan.target().evaluator(), None);
    for distance in COMPARED_AT {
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
