//! The fixed-point iteration with Anderson's acceleration.

use hmc_core::{Buffer, Equations, Error, Real, Solver, Status};

use crate::stopping::{Limits, limit_settings};

/// Below this sine squared of their angle, two changes of the residual count as parallel.
const PARALLEL: f64 = 1e-8;

/// The fixed-point iteration, with each iterate the combination of the last three that has the
/// smallest residual to first order.
///
/// Like [`FixedPoint`](crate::FixedPoint) it needs no Jacobian and linear memory. It takes fewer
/// iterations when a few directions contract slowly, as in hierarchical models.
///
/// It stops when the residual is within the tolerance, or will be after this iteration. It fails on
/// NaN, at the cap, or when the residual is no smaller than two iterations before.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Anderson {
    limits: Limits,
}

impl Default for Anderson {
    /// Tolerance 10⁻¹², at most 100 iterations, giving up early.
    fn default() -> Self {
        Self { limits: Limits::new(100) }
    }
}

impl Anderson {
    limit_settings!();
}

/// The scratch space of [`Anderson`].
#[derive(Debug)]
pub struct AndersonWorkspace<T>(Buffer<T>);

/// The weights of the two changes whose sum is nearest to the residual, from their inner products.
#[inline(always)]
fn least_squares<T: Real>([new_new, new_old, old_old]: [T; 3], [with_new, with_old]: [T; 2]) -> (T, T) {
    let determinant = new_new * old_old - new_old * new_old;
    let independent = (new_new * old_old * PARALLEL).below(determinant);
    let divisor = T::select(independent, determinant, new_new);
    let inverse = T::select(T::ZERO.below(divisor), divisor.recip(), T::ZERO);
    let of_new = T::select(independent, old_old * with_new - new_old * with_old, with_new);
    let of_old = T::select(independent, new_new * with_old - new_old * with_new, T::ZERO);
    (of_new * inverse, of_old * inverse)
}

impl<T: Real> Solver<T> for Anderson {
    type Workspace = AndersonWorkspace<T>;

    const MAY_WANT_WHOLE_SYSTEM: bool = false;

    fn workspace(&self, unknowns: usize) -> Result<Self::Workspace, Error> {
        self.limits.validate()?;
        Ok(AndersonWorkspace(Buffer::new(5 * unknowns)))
    }

    #[inline(always)]
    fn solve(
        &self,
        equations: &mut impl Equations<T>,
        y: &mut [T],
        status: &mut Status<T>,
        workspace: &mut Self::Workspace,
    ) {
        let n = equations.unknowns();
        let scratch = workspace.0.get_mut(5 * n);
        scratch.fill(T::ZERO);
        let (residual, history) = scratch.split_at_mut(n);
        // The last weighted residual and image G(y), and how each changed on the way there.
        let (last_residual, history) = history.split_at_mut(n);
        let (last_image, history) = history.split_at_mut(n);
        let (residual_change, image_change) = history.split_at_mut(n);
        let (y, image_change, target) = (&mut y[..n], &mut image_change[..n], self.limits.target(equations));
        let (mut before_last, mut last, mut old_old) =
            (T::splat(f64::INFINITY), T::splat(f64::INFINITY), T::ZERO);
        for iteration in 0..self.limits.max_iterations {
            equations.residual(y, residual);
            // The first iterate has no predecessor to differ from.
            let has_past = T::splat(f64::from(iteration > 0));
            let [mut size, mut new_new, mut new_old, mut with_new, mut with_old] = [T::ZERO; 5];
            for i in 0..n {
                let now = residual[i] * equations.weight(i);
                let (new, old) = ((now - last_residual[i]) * has_past, residual_change[i]);
                (last_residual[i], residual_change[i]) = (now, new);
                size = now.multiply_add(now, size);
                (new_new, new_old) = (new.multiply_add(new, new_new), new.multiply_add(old, new_old));
                (with_new, with_old) = (now.multiply_add(new, with_new), now.multiply_add(old, with_old));
            }
            self.limits.stop_unless_shrinking(size, before_last, target, status);
            let (of_new, of_old) = least_squares([new_new, new_old, old_old], [with_new, with_old]);
            let running = status.running();
            for i in 0..n {
                let image = y[i] - residual[i];
                let (new, old) = (image - last_image[i], image_change[i]);
                (last_image[i], image_change[i]) = (image, new);
                y[i] = T::select(running, image - of_new * new - of_old * old, y[i]);
            }
            status.converge(size.at_most(target));
            if iteration > 1 {
                status.converge((size * size).at_most(target * last));
            }
            if status.finished() {
                return;
            }
            (before_last, last, old_old) = (last, size, new_new);
        }
    }

    #[inline(always)]
    fn tolerance(&self) -> f64 {
        self.limits.tolerance
    }
}
