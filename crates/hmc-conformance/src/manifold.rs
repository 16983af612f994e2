//! The same properties, of a scheme together with a system of its own that is confined to a manifold.

use hmc_core::linalg::dot;
use hmc_core::{CheckedFlow, Error, GaussianMomentum, Point, Scheme, Solver};
use hmc_samplers::Streams;

use crate::problems::point;
use crate::report::{Finding, Property, Report, Worst};
use crate::sampling::{OnTrial, check_draws};
use crate::steps::{STEP, Steps, distance};

const STARTS: usize = 24;
/// So many short steps stand in for the exact flow.
const PARTS: u32 = 64;
const INCREMENT: f64 = 1e-4;

/// Checks a `scheme` on a constrained `system`, whose coordinates vary by about one.
///
/// `exact` makes an exact draw of the position. Some solves should fail at `largest_step`, and most succeed at a fifth
/// of it. Jacobians are not checked. An error means that a setting or a draw is invalid.
pub fn check_on_manifold<M, S, N>(
    (system, scheme, solver): (&M, &S, &N),
    exact: impl Fn(&mut Streams) -> Vec<f64>,
    largest_step: f64,
    seed: u64,
) -> Result<Report, Error>
where
    M: GaussianMomentum + Clone,
    S: Scheme<M> + Clone,
    N: Solver + Clone,
{
    let (scheme, mut streams, m) = (OnTrial(scheme.clone()), Streams::new(seed, 0), system.dimension());
    let normals = |streams: &mut Streams| Vec::from_iter((0..m).map(|_| streams.normal()));
    let seeds = Vec::from_iter((0..STARTS).map(|_| [exact(&mut streams), normals(&mut streams)].concat()));
    let starts = seeds.iter().map(|seed| lifted(system, seed)).collect::<Result<Vec<_>, _>>()?;

    let mut workspace = system.workspace();
    let mut draw = |point: &mut Point, streams: &mut Streams| {
        point.move_to(system, &exact(streams), &mut workspace);
        let (site, p) = point.parts_mut(system);
        p.fill_with(|| streams.normal());
        system.colour_momentum(site, p, &mut workspace);
    };
    let flow = CheckedFlow::new(system.clone(), scheme.clone(), solver.clone())?;
    let [involution, unbiased] =
        check_draws(flow, (system, point(system, &starts[0])?), &mut draw, largest_step, seed);

    let mut steps = Steps::new(system.clone(), scheme.clone(), solver.clone())?;
    let energy = |state: &[f64]| Some(point(system, state).ok()?.energy(system, &mut system.workspace()));
    // A scheme agrees with itself whatever its force is, so the change of energy counts too.
    let order = steps.order(scheme.order(), &starts, |steps, start, size, found| {
        let finer =
            (0..PARTS).try_fold(start.to_vec(), |state, _| steps.end(&state, size / f64::from(PARTS)))?;
        Some(distance(&found, &finer) + (energy(&found)? - energy(start)?).abs())
    });
    let volume = areas(system, &seeds, &mut |state| steps.end(state, STEP), &mut streams);
    let (roots, reversibility) =
        (steps.roots((system.clone(), scheme), &starts)?, steps.reversibility(&starts));
    Ok(Report::new(vec![roots, order, volume, reversibility, involution, unbiased]))
}

/// The state on the manifold, from a position near it and standard normal draws. It is smooth in both.
fn lifted<M: GaussianMomentum>(system: &M, seed: &[f64]) -> Result<Vec<f64>, Error> {
    let mut state = seed.to_vec();
    system.project_start(&mut state[..system.dimension()])?;
    let mut point = point(system, &state)?;
    let (site, p) = point.parts_mut(system);
    system.colour_momentum(site, p, &mut system.workspace());
    Ok(point.state(system).to_vec())
}

/// A map that keeps the area dq ∧ dp of every pair of tangents keeps the manifold's volume.
fn areas<M: GaussianMomentum>(
    system: &M,
    seeds: &[Vec<f64>],
    step: &mut dyn FnMut(&[f64]) -> Option<Vec<f64>>,
    streams: &mut Streams,
) -> Finding {
    let (m, mut worst, mut succeeded) = (system.dimension(), Worst::default(), 0);
    for seed in seeds {
        // A tangent, and then its image.
        let mut tangent = || {
            let direction = Vec::from_iter(seed.iter().map(|_| INCREMENT * streams.normal()));
            let [ahead, behind] = [1.0, -1.0].map(|sign| {
                let state =
                    lifted(system, &Vec::from_iter(seed.iter().zip(&direction).map(|(x, by)| x + sign * by)))
                        .ok()?;
                Some([step(&state)?, state].concat())
            });
            Some(Vec::from_iter(ahead?.iter().zip(behind?).map(|(a, b)| (a - b) / (2.0 * INCREMENT))))
        };
        let (Some(first), Some(second)) = (tangent(), tangent()) else { continue };
        let [after, before] = [0, 2 * m].map(|at| {
            dot(&first[at..at + m], &second[at + m..]) - dot(&second[at..at + m], &first[at + m..])
        });
        succeeded += 1;
        worst.note((after - before).abs(), || format!("with an area of {before:.8} that became {after:.8}"));
    }
    worst.finding(Property::Volume, 1e-6, succeeded, seeds.len())
}
