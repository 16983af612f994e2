//! Finite differences, with increments over ten orders of magnitude so that units do not matter.

use hmc_core::linalg::dot;
use hmc_core::{Detail, Error, Hamiltonian, Real, Shape, Site};

use crate::{DriftField, MatrixField, ModelError, Potential, symmetric};

/// The relative error that is let pass.
const TOLERANCE: f64 = 1e-6;

/// A finite difference, with a bound on its error.
#[derive(Clone, Copy)]
struct Estimate {
    value: f64,
    error: f64,
}

/// The derivatives of a vector function in one coordinate, for increasing increments.
struct Differences<T> {
    ladder: Vec<Vec<(T, T)>>,
}

impl<T: Real> Differences<T> {
    fn new(x: &[T], k: usize, function: &mut impl FnMut(&[T]) -> Vec<T>) -> Self {
        let mut moved = x.to_vec();
        let mut central = |increment: T| -> Vec<(T, T)> {
            let ends = [x[k] + increment, x[k] - increment];
            let [ahead, behind] = ends.map(|end| {
                moved[k] = end;
                function(&moved)
            });
            let width = ends[0] - ends[1];
            let noise = |a: T, b: T| (a.abs() + b.abs()) * (4.0 * f64::EPSILON) / width;
            ahead.into_iter().zip(behind).map(|(a, b)| ((a - b) / width, noise(a, b))).collect()
        };
        let size = T::select(x[k].equals(T::ZERO), T::ONE, x[k].abs());
        let rung = |exponent: i32| {
            let increment = size * 10f64.powi(exponent);
            let (wide, narrow) = (central(increment * 2.0), central(increment));
            let extrapolate = |((wide, _), (narrow, noise)): ((T, T), (T, T))| {
                (narrow + (narrow - wide) / 3.0, (narrow - wide).abs() + noise)
            };
            wide.into_iter().zip(narrow).map(extrapolate).collect()
        };
        Self { ladder: (-10..=0).map(rung).collect() }
    }

    /// Compares `found` with the derivative of output number `index`.
    fn compare(&self, index: usize, found: T, entry: impl Fn() -> String) -> Result<(), ModelError> {
        for lane in 0..T::WIDTH {
            let found = found.lane(lane);
            let estimates = self
                .ladder
                .iter()
                .map(|rung| Estimate { value: rung[index].0.lane(lane), error: rung[index].1.lane(lane) });
            // A long increment can step over a feature, so it must agree with the shorter ones.
            let best =
                estimates.clone().filter(|estimate| estimate.error.is_finite()).reduce(|best, next| {
                    let agrees = (next.value - best.value).abs() <= 100.0 * (best.error + next.error);
                    if agrees && next.error <= best.error { next } else { best }
                });
            let Estimate { value: expected, error } =
                best.unwrap_or(Estimate { value: f64::NAN, error: 0.0 });
            let close = (found - expected).abs() <= TOLERANCE * expected.abs() + 10.0 * error;
            // Cancellation inside the function can make an error bound too hopeful.
            let matched = estimates.clone().any(|estimate| (found / estimate.value - 1.0).abs() <= TOLERANCE);
            if !(close || matched) {
                return Err(ModelError::WrongDerivative { entry: entry(), lane, found, expected });
            }
        }
        Ok(())
    }
}

/// Compares `jacobian`, row by row, with the differences of `function` at `x`.
fn check_jacobian<T: Real>(
    x: &[T],
    mut function: impl FnMut(&[T]) -> Vec<T>,
    jacobian: &[T],
    entry: impl Fn(usize, usize) -> String,
) -> Result<(), ModelError> {
    for k in 0..x.len() {
        let differences = Differences::new(x, k, &mut function);
        for (i, row) in jacobian.chunks_exact(x.len()).enumerate() {
            differences.compare(i, row[k], || entry(i, k))?;
        }
    }
    Ok(())
}

/// Space for a model to write in. An entry that it forgets stays NaN, and is reported.
fn unwritten<T: Real>(len: usize) -> Vec<T> {
    vec![T::NAN; len]
}

/// Checks the gradient of a potential at `q`.
pub fn check_potential<T: Real>(potential: &impl Potential<T>, q: &[T]) -> Result<(), ModelError> {
    Error::unless_length("the position", q.len(), potential.dimension())?;
    let evaluate = |q: &[T]| {
        let mut gradient = unwritten(q.len());
        (potential.evaluate(q, &mut gradient, &mut unwritten(potential.scratch_len())), gradient)
    };
    check_jacobian(q, |q| vec![evaluate(q).0], &evaluate(q).1, |_, k| format!("the gradient ∂V/∂q[{k}]"))
}

/// Checks the Jacobian of GHMALA's field at `q`, if it gives one.
pub fn check_drift<T: Real>(
    potential: &impl Potential<T>,
    field: &impl DriftField<T>,
    q: &[T],
) -> Result<(), ModelError> {
    let m = q.len();
    Error::unless_length("the position", m, potential.dimension())?;
    Error::unless_length("the field γ", field.dimension(), m)?;
    let (mut jacobian, mut scratch) = (unwritten(m * m), unwritten(field.scratch_len()));
    if !field.jacobian(q, &mut jacobian, &mut scratch) {
        return Ok(());
    }
    let evaluate = |q: &[T]| {
        let (mut gradient, mut out) = (unwritten(m), unwritten(m));
        potential.evaluate(q, &mut gradient, &mut unwritten(potential.scratch_len()));
        field.evaluate(q, &gradient, &mut out, &mut scratch);
        out
    };
    check_jacobian(q, evaluate, &jacobian, |i, k| format!("the Jacobian ∂γ[{i}]/∂q[{k}]"))
}

/// Checks the derivative of every entry of a diffusion or metric at `q`, and the optional
/// contractions that it gives.
pub fn check_field<T: Real>(field: &impl MatrixField<T>, q: &[T]) -> Result<(), ModelError> {
    let (m, shape) = (q.len(), field.shape());
    Error::unless_length("the position", m, field.dimension())?;
    let n = shape.entries(m);
    let (mut workspace, mut other_workspace) = (field.workspace(), field.workspace());
    let mut cache = unwritten(field.cache_len());
    field.prepare(q, Detail::Full, &mut unwritten(n), &mut cache, &mut workspace);
    let site = Site::new(q, &cache);
    let mut entries = |q: &[T]| {
        let (mut entries, mut cache) = (unwritten(n), unwritten(field.cache_len()));
        field.prepare(q, Detail::Velocity, &mut entries, &mut cache, &mut other_workspace);
        entries
    };

    let mut jacobian = unwritten(n * m);
    for entry in 0..n {
        let mirror = if shape == Shape::Dense { entry % m * m + entry / m } else { entry };
        let mut weights = vec![T::ZERO; n];
        weights[entry] += T::splat(0.5);
        weights[mirror] += T::splat(0.5);
        field.weighted_gradient(site, &weights, &mut jacobian[entry * m..][..m], &mut workspace);
    }
    check_jacobian(q, &mut entries, &jacobian, |entry, k| match shape {
        Shape::Dense => format!("the derivative ∂A[{}, {}]/∂q[{k}]", entry / m, entry % m),
        _ => format!("the derivative ∂A[{entry}]/∂q[{k}]"),
    })?;

    let v: Vec<T> = (0..m).map(|i| T::splat((1.0 + i as f64).cos())).collect();
    let mut product = |q: &[T]| {
        let mut product = unwritten(m);
        symmetric::multiply(shape, &entries(q), &v, &mut product);
        product
    };
    let (mut gradient, mut jacobian) = (unwritten(m), unwritten(m * m));
    if field.quadratic_gradient(site, &v, &mut gradient, &mut workspace) {
        let entry = |_, k| format!("the quadratic gradient ∂(vᵀAv)/∂q[{k}]");
        check_jacobian(q, |q| vec![dot(&v, &product(q))], &gradient, entry)?;
    }
    if field.product_jacobian(site, &v, &mut jacobian, &mut workspace) {
        check_jacobian(q, product, &jacobian, |i, k| format!("the product Jacobian ∂(Av)[{i}]/∂q[{k}]"))?;
    }
    Ok(())
}

/// Checks both gradients of a Hamiltonian at (`q`, `p`), and the second derivatives that it gives.
pub fn check_hamiltonian<T: Real>(
    hamiltonian: &impl Hamiltonian<T>,
    q: &[T],
    p: &[T],
) -> Result<(), ModelError> {
    let m = hamiltonian.dimension();
    hamiltonian.validate()?;
    Error::unless_length("the position", q.len(), m)?;
    Error::unless_length("the momentum", p.len(), m)?;
    let mut workspace = hamiltonian.workspace();
    let prepared = |q: &[T], detail: Detail, workspace: &mut _| {
        let mut cache = unwritten(hamiltonian.cache_len());
        hamiltonian.prepare(q, detail, &mut cache, workspace);
        cache
    };
    let (mut mixed, mut hessian) = (unwritten(m * m), unwritten(4 * m * m));
    let cache = prepared(q, Detail::VelocityJacobian, &mut workspace);
    let gives_mixed = hamiltonian.mixed_hessian(Site::new(q, &cache), p, &mut mixed, &mut workspace);
    let cache = prepared(q, Detail::Full, &mut workspace);
    let gives_hessian = hamiltonian.hessian(Site::new(q, &cache), p, &mut hessian, &mut workspace);
    let mut evaluate = |x: &[T]| {
        let ((q, p), mut gradient) = (x.split_at(m), unwritten(2 * m));
        // The velocity is asked of a site prepared for no more, as solvers ask it.
        let cache = prepared(q, Detail::Velocity, &mut workspace);
        hamiltonian.momentum_gradient(Site::new(q, &cache), p, &mut gradient[m..], &mut workspace);
        let cache = prepared(q, Detail::Full, &mut workspace);
        hamiltonian.position_gradient(Site::new(q, &cache), p, &mut gradient[..m], &mut workspace);
        (hamiltonian.energy(Site::new(q, &cache), p, &mut workspace), gradient)
    };

    let name = |k: usize| if k < m { format!("q[{k}]") } else { format!("p[{}]", k - m) };
    let x = [q, p].concat();
    let gradient = evaluate(&x).1;
    check_jacobian(&x, |x| vec![evaluate(x).0], &gradient, |_, k| format!("the gradient ∂H/∂{}", name(k)))?;
    if gives_mixed {
        let velocity = |q: &[T]| evaluate(&[q, p].concat()).1.split_off(m);
        check_jacobian(q, velocity, &mixed, |i, k| format!("the mixed Hessian ∂²H/∂p[{i}]∂q[{k}]"))?;
    }
    if gives_hessian {
        let entry = |i, k| format!("the Hessian ∂²H/∂{}∂{}", name(i), name(k));
        check_jacobian(&x, |x| evaluate(x).1, &hessian, entry)?;
    }
    Ok(())
}
