//! Newton's method.

use hmc_core::linalg::{Algebra, dot};
use hmc_core::{Buffer, Equations, Error, Failure, Mask, Real, Solver, Status};

use crate::stopping::{Limits, limit_settings, subtract};

/// Beyond this many unknowns one Jacobian takes gigabytes.
const MOST_UNKNOWNS: usize = 8192;

/// An update longer than this says nothing about the rate of convergence near the root.
const NEAR: f64 = 0.1;

/// How Newton's method treats a scheme with several stages (the paper's remark on k = 2).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Strategy {
    /// Solves in turn whatever equations the scheme hands over: for GSV, p and then q.
    #[default]
    StageByStage,
    /// Solves the whole stacked system Φ at once.
    Stacked,
    /// Updates each stage in turn with its own block of the Jacobian, until all have converged.
    Alternating,
}

/// Newton's method, y ← y − (∇F)⁻¹F(y), of section 4.3 of the paper.
///
/// By default it stops when its estimate of the remaining error, in the local metric, is within
/// the tolerance. It fails on NaN, on a Jacobian that is not numerically invertible, at the cap,
/// or when the residual grows from the second iteration on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Newton {
    limits: Limits,
    strategy: Strategy,
    paper_tests: bool,
}

impl Default for Newton {
    /// Tolerance 10⁻¹², at most 30 iterations, giving up early.
    fn default() -> Self {
        Self { limits: Limits::new(30), strategy: Strategy::default(), paper_tests: false }
    }
}

impl Newton {
    /// The paper's settings: at most 100 iterations, never giving up before, and stopping once
    /// ‖F(yⁱ⁺¹)‖ ≤ 10⁻¹² ‖F(y⁰)‖ or ‖yⁱ⁺¹ − yⁱ‖ ≤ 10⁻¹² ‖yⁱ‖ in the Euclidean norm.
    pub fn paper() -> Self {
        Self { paper_tests: true, ..Self::default() }.with_max_iterations(100).giving_up_early(false)
    }

    limit_settings!();

    /// How to treat several stages.
    pub fn with_strategy(mut self, strategy: Strategy) -> Self {
        self.strategy = strategy;
        self
    }

    /// The default rules, in weighted norms, with the whole Jacobian.
    #[inline(always)]
    fn solve_weighted<T: Real>(
        &self,
        equations: &mut impl Equations<T>,
        y: &mut [T],
        status: &mut Status<T>,
        (algebra, residual, jacobian): (&mut Algebra<T>, &mut [T], &mut [T]),
    ) {
        let update = residual;
        let target = self.limits.target(equations);
        let (mut last_residual, mut last_update) = (T::splat(f64::INFINITY), T::ZERO);
        for iteration in 0..self.limits.max_iterations {
            equations.linearize(y, update, jacobian);
            let residual = equations.norm_squared(update);
            self.limits.stop_unless_shrinking(residual, last_residual, target, status);
            solve_linear(algebra, equations, 0, jacobian, update, status);
            subtract(y, update, status);
            let size = equations.norm_squared(update);
            // Convergence is quadratic: the next update is about size³ / last_update².
            let next_is_small = (size * size * size).below(target * last_update * last_update);
            status.converge(size.at_most(target) | next_is_small);
            if status.finished() {
                return;
            }
            last_update = T::select(size.below(T::splat(NEAR * NEAR)), size, T::splat(NEAR * NEAR));
            if iteration > 0 {
                last_residual = residual;
            }
        }
    }

    /// The paper's tests, and the alternating strategy under either set of tests.
    #[inline(always)]
    fn solve_by_blocks<T: Real>(
        &self,
        equations: &mut impl Equations<T>,
        y: &mut [T],
        status: &mut Status<T>,
        (algebra, residual, jacobian): (&mut Algebra<T>, &mut [T], &mut [T]),
    ) {
        let n = equations.unknowns();
        let block = if self.strategy == Strategy::Alternating { equations.stage_len() } else { n };
        let (target, relative) = (self.limits.target(equations), self.limits.tolerance.square());
        let (mut first_residual, mut last_residual) = (T::ZERO, T::splat(f64::INFINITY));
        let (mut iterate, mut moved, mut sweeps, mut first) = (T::ZERO, T::ZERO, 0, 0);
        // One loop over sweeps and blocks, so that the equations are inlined once.
        loop {
            equations.linearize(y, residual, jacobian);
            if first == 0 {
                let is_plain = self.paper_tests || sweeps == 0;
                let size = if is_plain { dot(residual, residual) } else { equations.norm_squared(residual) };
                status.fail(!size.finite(), Failure::NonFinite);
                if sweeps == 0 {
                    first_residual = size;
                } else {
                    // Not strict, so that an exact predictor or a root at zero counts as converged.
                    status.converge(if self.paper_tests {
                        size.at_most(first_residual * relative) | moved.at_most(iterate * relative)
                    } else {
                        size.at_most(target)
                    });
                    if self.limits.gives_up_early {
                        self.limits.stop_unless_shrinking(size, last_residual, target, status);
                    }
                    if status.finished() || sweeps == self.limits.max_iterations {
                        return;
                    }
                    last_residual = size;
                }
                (iterate, moved, sweeps) = (dot(y, y), T::ZERO, sweeps + 1);
            }
            if block < n {
                for index in 0..block * block {
                    jacobian[index] = jacobian[(first + index / block) * n + first + index % block];
                }
            }
            let update = &mut residual[first..first + block];
            solve_linear(algebra, equations, first, &mut jacobian[..block * block], update, status);
            subtract(&mut y[first..first + block], update, status);
            moved += dot(update, update);
            first = if first + block < n { first + block } else { 0 };
        }
    }
}

/// Replaces `rhs`, the residual of the equations from `first` on, by Newton's update.
#[inline(always)]
fn solve_linear<T: Real>(
    algebra: &mut Algebra<T>,
    equations: &impl Equations<T>,
    first: usize,
    jacobian: &mut [T],
    rhs: &mut [T],
    status: &mut Status<T>,
) {
    let n = rhs.len();
    // Pivoting compares rows, so they must not carry units. Closed forms do not pivot.
    if n > 2 {
        for (i, row) in jacobian.chunks_exact_mut(n).enumerate() {
            let weight = equations.weight(first + i);
            row.iter_mut().for_each(|entry| *entry *= weight);
            rhs[i] *= weight;
        }
    }
    let singular = !algebra.solve(jacobian, rhs);
    if (singular & status.running()).any() {
        status.fail(singular, Failure::Singular);
    }
}

/// The scratch space of [`Newton`].
pub struct NewtonWorkspace<T> {
    residual: Buffer<T, 2>,
    jacobian: Buffer<T, 4>,
    algebra: Algebra<T>,
}

impl<T: Real> Solver<T> for Newton {
    type Workspace = NewtonWorkspace<T>;

    fn workspace(&self, unknowns: usize) -> Result<Self::Workspace, Error> {
        self.limits.validate()?;
        if unknowns > MOST_UNKNOWNS {
            return Err(Error::setting(
                "the number of unknowns",
                unknowns,
                "at most 8,192 for Newton's dense Jacobian: use `FixedPoint`",
            ));
        }
        Ok(NewtonWorkspace {
            residual: Buffer::new(unknowns),
            jacobian: Buffer::new(unknowns * unknowns),
            algebra: Algebra::new(unknowns),
        })
    }

    #[inline(always)]
    fn solve(
        &self,
        equations: &mut impl Equations<T>,
        y: &mut [T],
        status: &mut Status<T>,
        workspace: &mut Self::Workspace,
    ) {
        let (n, NewtonWorkspace { residual, jacobian, algebra }) = (equations.unknowns(), workspace);
        if self.paper_tests || self.strategy == Strategy::Alternating {
            return self.solve_by_blocks(
                equations,
                y,
                status,
                (algebra, residual.get_mut(n), jacobian.get_mut(n * n)),
            );
        }
        residual.lend(
            n,
            #[inline(always)]
            |residual| {
                jacobian.lend(
                    n * n,
                    #[inline(always)]
                    |jacobian| self.solve_weighted(equations, y, status, (algebra, residual, jacobian)),
                );
            },
        );
    }

    #[inline(always)]
    fn tolerance(&self) -> f64 {
        self.limits.tolerance
    }

    #[inline(always)]
    fn uses_jacobian(&self) -> bool {
        true
    }

    #[inline(always)]
    fn wants_whole_system(&self) -> bool {
        self.strategy != Strategy::StageByStage
    }
}
