//! Laws that take a covariance, a correlation or their factors, and the hidden Markov chain.

use std::f64::consts::{LN_2, PI};

use hmc_autodiff::{Expr, Matrix, Vector, ln_beta};

use super::kernels::ln_rising;
use super::vectors::{Checked, List, Walls, fault, given, mismatch, observed, walled};
use crate::ledger::Allowed::{Finite, Positive};
use crate::rules::{Breach, Rule};

/// How a symmetric matrix is given: whole, or by its Cholesky factor.
#[derive(Clone, Copy)]
enum Square<'a> {
    Whole(&'static str, &'a Matrix),
    Factor(&'static str, &'a Matrix),
}

impl<'a> Square<'a> {
    /// The matrix, whose side must be the length of `partner` if there is one.
    fn checked(
        self,
        operation: &'static str,
        partner: Option<&List>,
        walls: &mut Walls,
    ) -> Checked<&'a Matrix> {
        let (Self::Whole(name, matrix) | Self::Factor(name, matrix)) = self;
        let side = partner.map_or(matrix.rows(), |partner| partner.values.len());
        if (matrix.rows(), matrix.columns()) != (side, side) {
            let (rows, columns) = (matrix.rows(), matrix.columns());
            return match partner {
                Some(partner) => {
                    mismatch(operation, partner.describe(), format!("a {rows} × {columns} `{name}`"))
                }
                None => mismatch(operation, format!("{rows} rows"), format!("{columns} columns")),
            };
        }
        if let Err(Breach { entry: Some(([i, j], value)) }) = Rule::Finite.hold_known(matrix) {
            return fault(format!("`{name}[({i}, {j})]` is {value:?}, but it must be finite"), f64::NAN);
        }
        let rules: &[Rule] = match self {
            Self::Whole(..) => &[Rule::Symmetric],
            Self::Factor(..) => &[Rule::LowerTriangular, Rule::PositiveDiagonal],
        };
        walls.hold(name, matrix, rules).map(|()| matrix)
    }

    /// Its Cholesky factor.
    fn factor(self, operation: &'static str, partner: Option<&List>, walls: &mut Walls) -> Checked<Matrix> {
        let matrix = self.checked(operation, partner, walls)?;
        let Self::Whole(name, _) = self else { return Ok(matrix.clone()) };
        let factor = matrix.cholesky();
        if (0..factor.rows()).any(|i| factor.known(i, i).is_some_and(|root| !Rule::Positive.allows(root))) {
            return fault(format!("`{name}` is not positive definite"), f64::NAN);
        }
        Ok(factor)
    }

    /// Of each column of `offsets` from the `mean`.
    fn normal_at(self, operation: &'static str, offsets: &Matrix, mean: &List, walls: &mut Walls) -> Checked {
        match self {
            Self::Whole(_, matrix)
                if matrix.rows() > 0 && matrix.columns() > 0 && matrix.known(0, 0).is_none() =>
            {
                Ok(self.checked(operation, Some(mean), walls)?.normal_log_density(offsets))
            }
            _ => Ok(self.factor(operation, Some(mean), walls)?.normal_log_density_of_factor(offsets)),
        }
    }

    fn normal(self, operation: &'static str, x: &List, mean: &List, walls: &mut Walls) -> Checked {
        let (Self::Whole(_, matrix) | Self::Factor(_, matrix)) = self;
        if x.as_long_as(mean, operation)?.values.len() != matrix.rows() {
            self.checked(operation, Some(x), walls)?;
        }
        let offsets: Vector =
            x.each(Finite)?.iter().zip(mean.each(Finite)?).map(|(x, mean)| x - mean).collect();
        self.normal_at(operation, &Matrix::from_column(&offsets), x, walls)
    }

    fn lkj(self, operation: &'static str, shape: Expr, walls: &mut Walls) -> Checked {
        let factor = self.factor(operation, None, walls)?;
        if let Self::Whole(name, matrix) = self {
            walls.hold(name, matrix, &[Rule::UnitDiagonal])?;
        }
        let row = |i: usize| {
            let jacobian = if let Self::Factor(..) = self { factor.rows() - 1 - i } else { 0 };
            (2.0 * (shape - 1.0) + jacobian) * factor[(i, i)].ln()
                - i as f64 * ln_beta(shape + 0.5 * (i - 1) as f64, 0.5)
        };
        Ok(Positive.require(shape, (1..factor.rows()).map(row).sum()))
    }
}

/// The multivariate normal with this `mean` and `covariance`.
#[track_caller]
pub fn multi_normal(
    x: &[impl Into<Expr> + Copy],
    mean: &[impl Into<Expr> + Copy],
    covariance: &Matrix,
) -> Expr {
    let (x, mean) = (observed("x", x), given("mean", mean));
    walled(signature!(multi_normal), &[], &|walls| {
        Square::Whole("covariance", covariance).normal("multi_normal", &x, &mean, walls)
    })
}

/// The total of [`multi_normal`] over the `rows` of a matrix, each of which is one observation.
#[track_caller]
pub fn multi_normal_rows(rows: &Matrix, mean: &[impl Into<Expr> + Copy], covariance: &Matrix) -> Expr {
    fn formula(rows: &Matrix, mean: &List, covariance: &Matrix, walls: &mut Walls) -> Checked {
        let opposite: Vector = mean.each(Finite)?.iter().map(|mean| -mean).collect();
        if rows.columns() != opposite.len() {
            return mismatch(
                "multi_normal_rows",
                format!("rows of length {}", rows.columns()),
                mean.describe(),
            );
        }
        let shifts = Matrix::from_column(&opposite).gather(rows.columns(), rows.rows(), |i, _| i);
        Square::Whole("covariance", covariance).normal_at(
            "multi_normal_rows",
            &(rows.transpose() + shifts),
            mean,
            walls,
        )
    }
    let mean = given("mean", mean);
    walled(signature!(multi_normal_rows), &[], &|walls| formula(rows, &mean, covariance, walls))
}

/// The multivariate normal with this `mean` and the covariance LLᵀ, for the lower triangular `factor` L.
#[track_caller]
pub fn multi_normal_cholesky(
    x: &[impl Into<Expr> + Copy],
    mean: &[impl Into<Expr> + Copy],
    factor: &Matrix,
) -> Expr {
    let (x, mean) = (observed("x", x), given("mean", mean));
    walled(signature!(multi_normal_cholesky), &[], &|walls| {
        Square::Factor("factor", factor).normal("multi_normal_cholesky", &x, &mean, walls)
    })
}

/// LKJ: (det R)^(`shape` − 1), normalised over the entries below the diagonal of a `correlation`
/// matrix R. For a parameter from `cholesky_correlation`, use [`lkj_corr_cholesky`].
#[track_caller]
pub fn lkj_corr(correlation: &Matrix, shape: impl Into<Expr>) -> Expr {
    let shape = shape.into();
    walled(signature!(lkj_corr, shape: Positive), &[shape], &|walls| {
        Square::Whole("correlation", correlation).lkj("lkj_corr", shape, walls)
    })
}

/// The law of the Cholesky `factor` of a correlation matrix that is LKJ(`shape`). A shape of 1 makes
/// all correlation matrices equally likely, and a larger one favours the identity.
#[track_caller]
pub fn lkj_corr_cholesky(factor: &Matrix, shape: impl Into<Expr>) -> Expr {
    let shape = shape.into();
    walled(signature!(lkj_corr_cholesky, shape: Positive), &[shape], &|walls| {
        Square::Factor("factor", factor).lkj("lkj_corr_cholesky", shape, walls)
    })
}

fn ln_diagonal(factor: &Matrix) -> Vector {
    factor.diagonal_entries().iter().map(|root| root.ln()).collect()
}

/// ln Γₖ(x), the multivariate gamma function of this dimension.
#[doc(hidden)]
pub fn ln_multivariate_gamma(dimension: usize, x: impl Into<Expr>) -> Expr {
    let (k, x) = (dimension as f64, x.into());
    0.25 * k * (k - 1.0) * PI.ln() + (0..dimension).map(|j| (x - 0.5 * j as f64).ln_gamma()).sum::<Expr>()
}

/// The density of W = LLᵀ, or of L itself, given the factors of it and of the scale.
fn wishart_formula(
    factor: &Matrix,
    freedom: Expr,
    scale: &Matrix,
    [is_inverse, is_factor]: [bool; 2],
) -> Expr {
    let (n, logarithms) = (factor.rows(), ln_diagonal(factor));
    let (own, of_scale) = (logarithms.iter().sum::<Expr>(), ln_diagonal(scale).iter().sum::<Expr>());
    let (ratio, sign) = match is_inverse {
        true => (factor.solve_lower_columns(scale), -1.0),
        false => (scale.solve_lower_columns(factor), 1.0),
    };
    let mut result =
        sign * freedom * (own - of_scale) - (n + 1) as f64 * own - 0.5 * ratio.map(|x| x * x).sum();
    result -= 0.5 * n as f64 * LN_2 * freedom + ln_multivariate_gamma(n, 0.5 * freedom);
    if is_factor {
        result += (0..n).map(|i| (n - i) as f64 * logarithms[i] + LN_2).sum::<Expr>();
    }
    Positive.require(freedom - (n as f64 - 1.0), result)
}

macro_rules! wisharts {
    ($($(#[$doc:meta])* $name:ident $is_inverse:literal $is_factor:literal)*) => {$(
        $(#[$doc])*
        #[track_caller]
        pub fn $name(x: &Matrix, freedom: impl Into<Expr>, scale: &Matrix) -> Expr {
            let (freedom, square) = (freedom.into(), if $is_factor { Square::Factor } else { Square::Whole });
            walled(signature!($name, freedom: Positive), &[freedom], &|walls| {
                let x = square("x", x).factor(stringify!($name), None, walls)?;
                let scale = square("scale", scale).factor(stringify!($name), None, walls)?;
                Ok(wishart_formula(&x, freedom, &scale, [$is_inverse, $is_factor]))
            })
        }
    )*};
}

wisharts! {
    /// Wishart, with the mean `freedom` × `scale`.
    wishart false false
    /// The law of the inverse of a Wishart matrix whose scale is the inverse of `scale`.
    inverse_wishart true false
    /// The law of the Cholesky factor of a [`wishart`] matrix, given the factor of the scale.
    wishart_cholesky false true
    /// The same for [`inverse_wishart`].
    inverse_wishart_cholesky true true
}

/// The multivariate t with the scale matrix LLᵀ, for the lower triangular `factor` L.
#[track_caller]
pub fn multi_student_t_cholesky(
    x: &[impl Into<Expr> + Copy],
    freedom: impl Into<Expr>,
    location: &[impl Into<Expr> + Copy],
    factor: &Matrix,
) -> Expr {
    let (freedom, half) = (freedom.into(), 0.5 * x.len() as f64);
    let offsets = Matrix::from_column(x) - Matrix::from_column(location);
    walled(signature!(multi_student_t_cholesky, freedom: Positive), &[freedom], &|walls| {
        let factor = Square::Factor("factor", factor).checked("multi_student_t_cholesky", None, walls)?;
        let scores = factor.solve_lower_columns(&offsets);
        let volume = ln_diagonal(factor).iter().sum::<Expr>() + half * (PI * freedom).ln();
        let fall = (0.5 * freedom + half) * (scores.map(|score| score * score).sum() / freedom).ln_1p();
        Ok(ln_rising(0.5 * freedom, half.into()) - volume - fall)
    })
}
