#![doc = include_str!("../README.md")]

use hmc_core::{Hamiltonian, Real, Reversible, Scheme, Step};

/// √3/6: the nodes lie this far either side of the middle of the step.
const SPREAD: f64 = 0.288_675_134_594_812_9;

/// The Butcher tableau: a row for each of the two nodes, then the weights of the final update.
const TABLEAU: [[f64; 2]; 3] = [[0.25, 0.25 - SPREAD], [0.25 + SPREAD, 0.25], [0.5, 0.5]];

/// The two-node Gauss–Legendre collocation scheme, with f = (∇ₚH, −∇_q H):
///
/// ```text
/// y₁ = x + Δt (f(y₁)/4 + (1/4 − √3/6) f(y₂))
/// y₂ = x + Δt ((1/4 + √3/6) f(y₁) + f(y₂)/4)
/// y₃ = x + Δt (f(y₁) + f(y₂))/2
/// ```
///
/// Fourth order, symplectic and S-reversible. The new state y₃ counts as a third stage; reversing
/// the step exchanges y₁ and y₂, just as the check expects. It is solved from an explicit Euler
/// guess, and at a large step may have no root or several.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct GaussLegendre;

impl Reversible for GaussLegendre {}

impl<H: Hamiltonian<T>, T: Real> Scheme<H, T> for GaussLegendre {
    fn stages(&self) -> usize {
        TABLEAU.len()
    }

    fn order(&self) -> u32 {
        4
    }

    fn predict(&self, step: &mut Step<'_, H, T>, y: &mut [T]) {
        let (x, size) = (step.start(), step.size());
        let field = step.start_vector_field();
        for (stage, row) in y.chunks_exact_mut(x.len()).zip(TABLEAU) {
            let time = size * (row[0] + row[1]);
            for i in 0..x.len() {
                stage[i] = x[i] + time * field[i];
            }
        }
    }

    fn residual(&self, step: &mut Step<'_, H, T>, y: &[T], out: &mut [T]) {
        let (x, size) = (step.start(), step.size());
        let d = x.len();
        for index in 0..y.len() {
            out[index] = y[index] - x[index % d];
        }
        for node in 0..2 {
            let field = step.vector_field(&y[node * d..]);
            for (stage, row) in out.chunks_exact_mut(d).zip(TABLEAU) {
                for i in 0..d {
                    stage[i] -= size * row[node] * field[i];
                }
            }
        }
    }

    fn jacobian(&self, step: &mut Step<'_, H, T>, y: &[T], out: &mut [T]) -> bool {
        let (d, n, size) = (step.start().len(), y.len(), step.size());
        out.fill(T::ZERO);
        for node in 0..2 {
            let derivative = step.vector_field_jacobian(&y[node * d..]);
            for (index, row) in out.chunks_exact_mut(n).enumerate() {
                let factor = -size * TABLEAU[index / d][node];
                for j in 0..d {
                    row[node * d + j] = factor * derivative[index % d * d + j];
                }
            }
        }
        for index in 0..n {
            out[index * n + index] += T::ONE;
        }
        true
    }
}
