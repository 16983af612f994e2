//! Vectors and matrices whose entries constrain each other: each map, its Jacobian and its inverse.

use hmc_autodiff::Expr;

use super::bounds::Bounds;
use crate::ModelError;

/// How far a given sum or length may be from what it must be, as in Stan.
pub(crate) const TOLERANCE: f64 = 1e-8;

/// A constraint on a vector of length n, or on a matrix of side n stored column by column.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Joint {
    Ordered,
    PositiveOrdered,
    Simplex,
    SumToZero,
    CholeskyCorrelation,
    CholeskyCovariance,
}

/// The length of column k − 1 of Helmert's basis before it is normalised: k ones, and then −k.
fn helmert_norm(k: usize) -> f64 {
    (k as f64 * (k as f64 + 1.0)).sqrt()
}

impl Joint {
    pub(super) fn is_matrix(self) -> bool {
        matches!(self, Self::CholeskyCorrelation | Self::CholeskyCovariance)
    }

    pub(super) fn dimension(self, n: usize) -> usize {
        match self {
            Self::Ordered | Self::PositiveOrdered => n,
            Self::Simplex | Self::SumToZero => n.saturating_sub(1),
            Self::CholeskyCorrelation => n.saturating_mul(n.saturating_sub(1)) / 2,
            Self::CholeskyCovariance => n.saturating_mul(n.saturating_add(1)) / 2,
        }
    }

    /// For each coordinate, the value after which it is named. Matrices go row by row.
    pub(super) fn places(self, n: usize) -> Vec<usize> {
        if !self.is_matrix() {
            return (0..self.dimension(n)).collect();
        }
        let diagonal = usize::from(self == Self::CholeskyCovariance);
        (0..n).flat_map(|i| (0..i + diagonal).map(move |j| j * n + i)).collect()
    }

    /// The values at the coordinates `free`. It appends the terms of the Jacobian's logarithm.
    pub(super) fn trace(self, n: usize, free: &[Expr], log_jacobian: &mut Vec<Expr>) -> Vec<Expr> {
        let zero = Expr::from(0.0);
        let mut values = vec![zero; if self.is_matrix() { n * n } else { n }];
        match self {
            _ if n == 0 => {}
            Self::Ordered | Self::PositiveOrdered => {
                let (mut last, first) = if self == Self::Ordered { (free[0], 1) } else { (zero, 0) };
                values[0] = last;
                for k in first..n {
                    last += free[k].exp();
                    values[k] = last;
                    log_jacobian.push(free[k]);
                }
            }
            // Breaking a stick in logarithms, so that no share underflows. At zero all are equal.
            Self::Simplex => {
                let mut ln_rest = zero;
                for (k, free) in free.iter().enumerate() {
                    let logit = free - ((n - 1 - k) as f64).ln();
                    values[k] = (ln_rest - (-logit).softplus()).exp();
                    log_jacobian.push(ln_rest + logit - 2.0 * logit.softplus());
                    ln_rest -= logit.softplus();
                }
                values[n - 1] = ln_rest.exp();
            }
            // An isometry, so the entries are exchangeable and the Jacobian is one.
            Self::SumToZero => {
                let mut later = zero;
                for k in (1..n).rev() {
                    let weight = free[k - 1] / helmert_norm(k);
                    values[k] = later - k as f64 * weight;
                    later += weight;
                }
                values[0] = later;
            }
            // Each entry takes the share tanh y of the length that is left of its row.
            Self::CholeskyCorrelation => {
                for i in 0..n {
                    let mut ln_rest = zero;
                    for (j, y) in free[self.dimension(i)..][..i].iter().enumerate() {
                        let ln_cosh = y.cosh().ln();
                        values[j * n + i] = y.tanh() * ln_rest.exp();
                        log_jacobian.push(ln_rest - 2.0 * ln_cosh);
                        ln_rest -= ln_cosh;
                    }
                    values[i * n + i] = ln_rest.exp();
                }
            }
            Self::CholeskyCovariance => {
                for (place, &free) in self.places(n).into_iter().zip(free) {
                    let is_diagonal = place % (n + 1) == 0;
                    values[place] = if is_diagonal { free.exp() } else { free };
                    log_jacobian.extend(is_diagonal.then_some(free));
                }
            }
        }
        values
    }

    /// Writes the coordinates of `values`, which have these `names`, of the parameter `name`.
    pub(super) fn unconstrain(
        self,
        (name, names): (&str, &[String]),
        values: &[f64],
        free: &mut [f64],
    ) -> Result<(), ModelError> {
        let n = if self.is_matrix() { values.len().isqrt() } else { values.len() };
        let within = |bounds: Bounds, at: usize| bounds.unconstrain(&names[at], values[at]);
        let require = |what: String, found: f64, required: f64, scale: f64| {
            let holds = (found - required).abs() <= TOLERANCE * scale;
            holds.then_some(()).ok_or(ModelError::Constraint { what, found, required })
        };
        (0..values.len()).try_for_each(|at| within(Bounds::NONE, at).map(drop))?;
        let total = |required: f64| {
            let size = values.iter().map(|value| value.abs()).sum::<f64>().max(1.0);
            require(format!("the sum of {name:?}"), values.iter().sum(), required, size)
        };
        match self {
            Self::Ordered | Self::PositiveOrdered => {
                let mut bounds = if self == Self::Ordered { Bounds::NONE } else { Bounds::POSITIVE };
                for k in 0..n {
                    free[k] = within(bounds, k)?;
                    bounds.lower = values[k];
                }
            }
            Self::Simplex => {
                let mut rest = 0.0_f64;
                for k in (0..n).rev() {
                    let ln_share = within(Bounds::POSITIVE, k)?;
                    if k + 1 < n {
                        free[k] = ln_share - rest.ln() + ((n - 1 - k) as f64).ln();
                    }
                    rest += values[k];
                }
                total(1.0)?;
            }
            Self::SumToZero => {
                total(0.0)?;
                let mut earlier = 0.0;
                for k in 1..n {
                    earlier += values[k - 1];
                    free[k - 1] = (earlier - k as f64 * values[k]) / helmert_norm(k);
                }
            }
            Self::CholeskyCorrelation | Self::CholeskyCovariance => {
                if let Some(at) = (0..n * n).find(|&at| at % n < at / n && values[at] != 0.0) {
                    require(format!("{:?}, above the diagonal,", names[at]), values[at], 0.0, 0.0)?;
                }
                for i in 0..n {
                    let (row, ln_diagonal) =
                        (&mut free[self.dimension(i)..], within(Bounds::POSITIVE, i * n + i)?);
                    if self == Self::CholeskyCovariance {
                        (0..i).for_each(|j| row[j] = values[j * n + i]);
                        row[i] = ln_diagonal;
                        continue;
                    }
                    let mut rest = values[i * n + i];
                    for j in (0..i).rev() {
                        row[j] = (values[j * n + i] / rest).asinh();
                        rest = rest.hypot(values[j * n + i]);
                    }
                    require(format!("the length of row {} of {name:?}", i + 1), rest, 1.0, 1.0)?;
                }
            }
        }
        Ok(())
    }
}
