//! Models from closures, SoftAbs and the derivative checker, through the public API.

mod blame;
mod checker;
mod closures;
mod constraints;
mod distributions;
mod drift;
mod edges;
mod matrices;
mod moments;
mod parameters;
mod rows;
mod soft_abs;
mod table;
mod tails;

use std::fmt::Display;

use hmc_core::{Detail, Lanes, Real};
use hmc_models::{MatrixField, Potential};

fn evaluate(potential: &impl Potential, q: &[f64]) -> (f64, Vec<f64>) {
    let mut gradient = vec![f64::NAN; q.len()];
    (potential.evaluate(q, &mut gradient, &mut vec![f64::NAN; potential.scratch_len()]), gradient)
}

/// The entries and the cache.
fn prepare<T: Real>(field: &impl MatrixField<T>, q: &[T]) -> (Vec<T>, Vec<T>) {
    let (mut entries, mut cache) =
        (vec![T::NAN; field.shape().entries(q.len())], vec![T::NAN; field.cache_len()]);
    field.prepare(q, Detail::Full, &mut entries, &mut cache, &mut field.workspace());
    (entries, cache)
}

/// A different position near `q` in each lane.
fn spread(q: &[f64]) -> Vec<Lanes> {
    q.iter().map(|&q| Lanes::from_fn(|lane| q * (1.0 + 0.07 * lane as f64))).collect()
}

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    let close = found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance * b.abs().max(1.0));
    assert!(close && found.len() == expected.len(), "{found:?} is not {expected:?}");
}

#[track_caller]
fn assert_refused<V>(result: Result<V, impl Display>, cause: &str) {
    let message = result.err().map_or("no error".to_owned(), |error| error.to_string());
    assert!(message.contains(cause), "{message:?} does not mention {cause:?}");
}
