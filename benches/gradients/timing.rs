//! Timing several things side by side.

use std::hint::black_box;
use std::time::Instant;

use hmc_core::Real;
use hmc_models::{Model, Potential};

const ROUNDS: usize = 15;
const SECONDS_A_TURN: f64 = 0.002;

pub fn point<T: Real>(len: usize) -> Vec<T> {
    (0..len).map(|i| T::from_fn(|lane| 0.3 * ((1 + i * i + lane) as f64).sin())).collect()
}

pub fn seconds<R>(work: impl FnOnce() -> R) -> (f64, R) {
    let (start, result) = (Instant::now(), work());
    (start.elapsed().as_secs_f64(), result)
}

/// Evaluates `potential` so many times.
pub fn gradient<T: Real>(potential: &impl Potential<T>) -> impl FnMut(usize) {
    let q = point::<T>(potential.dimension());
    let (mut out, mut scratch) = (q.clone(), vec![T::ZERO; potential.scratch_len()]);
    move |times| {
        for _ in 0..times {
            black_box(potential.evaluate(black_box(&q), black_box(&mut out), &mut scratch));
        }
    }
}

/// The same without machine code.
pub fn interpreted(model: &Model) -> impl FnMut(usize) {
    let (program, q) = (model.program().interpreted(), point::<f64>(model.dimension()));
    let (mut value, mut out, mut scratch) = ([0.0], q.clone(), vec![0.0; program.registers()]);
    move |times| {
        for _ in 0..times {
            program.run([black_box(&q)], [black_box(&mut value), black_box(&mut out)], &mut scratch);
        }
    }
}

/// The median nanoseconds of one repetition of each.
pub fn take_turns<const N: usize>(entrants: [&mut dyn FnMut(usize); N]) -> [f64; N] {
    let mut entrants = entrants.map(|entrant| {
        entrant(1);
        let mut counts = std::iter::successors(Some(1), |times| Some(2 * times));
        let times = counts.find(|&times| seconds(|| entrant(times)).0 > SECONDS_A_TURN).unwrap_or(1);
        (entrant, times, Vec::new())
    });
    for _ in 0..ROUNDS {
        for (entrant, times, costs) in &mut entrants {
            costs.push(1e9 * seconds(|| entrant(*times)).0 / *times as f64);
        }
    }
    entrants.map(|(_, _, mut costs)| *costs.select_nth_unstable_by(ROUNDS / 2, f64::total_cmp).1)
}
