//! The functions that end in `_constrain`, `_jacobian` and `_unconstrain`.

use hmc_autodiff::Expr;
use hmc_models::{Structure, between, unbounded};

use super::vectorise::{agree, map, total};
use crate::error::Outcome;
use crate::value::{Shape, Value, room_for};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    Lower,
    Upper,
    Between,
    Shifted,
    Structured(Structure),
}

/// Each with how many more arguments it takes to constrain.
const KINDS: [(&str, Kind, usize); 15] = [
    ("lower_bound", Kind::Lower, 1),
    ("upper_bound", Kind::Upper, 1),
    ("lower_upper_bound", Kind::Between, 2),
    ("offset_multiplier", Kind::Shifted, 2),
    ("ordered", Kind::Structured(Structure::Ordered), 0),
    ("positive_ordered", Kind::Structured(Structure::PositiveOrdered), 0),
    ("unit_vector", Kind::Structured(Structure::UnitVector), 0),
    ("sum_to_zero", Kind::Structured(Structure::SumToZeroVector), 0),
    ("simplex", Kind::Structured(Structure::StochasticColumns), 0),
    ("stochastic_column", Kind::Structured(Structure::StochasticColumns), 0),
    ("stochastic_row", Kind::Structured(Structure::StochasticRows), 0),
    ("cholesky_factor_corr", Kind::Structured(Structure::CholeskyCorrelation), 1),
    ("cholesky_factor_cov", Kind::Structured(Structure::CholeskyCovariance), 2),
    ("corr_matrix", Kind::Structured(Structure::Correlation), 1),
    ("cov_matrix", Kind::Structured(Structure::Covariance), 1),
];

#[derive(Clone, Copy, Debug)]
pub(crate) struct Transform {
    kind: Kind,
    is_inverse: bool,
    has_jacobian: bool,
}

pub(super) fn find(name: &str, arity: usize) -> Option<Transform> {
    let (stem, suffix) =
        name.rsplit_once('_').filter(|it| ["constrain", "jacobian", "unconstrain"].contains(&it.1))?;
    let (&(_, kind, more), is_inverse) = (KINDS.iter().find(|it| it.0 == stem)?, suffix == "unconstrain");
    let more = if is_inverse && matches!(kind, Kind::Structured(_)) { 0 } else { more };
    (arity == 1 + more).then_some(Transform { kind, is_inverse, has_jacobian: suffix == "jacobian" })
}

impl Transform {
    /// The value, and the logarithm of its slope.
    fn of_number(self, x: &[Expr]) -> (Expr, Expr) {
        let (lower, upper) = match self.kind {
            Kind::Lower => (x[1], f64::INFINITY.into()),
            Kind::Upper => (f64::NEG_INFINITY.into(), x[1]),
            Kind::Between => (x[1], x[2]),
            _ => return (if self.is_inverse { (x[0] - x[1]) / x[2] } else { x[1] + x[2] * x[0] }, x[2].ln()),
        };
        if self.is_inverse {
            (unbounded(x[0], lower, upper), 0.0.into())
        } else {
            between(x[0], lower, upper)
        }
    }

    fn of_structure(
        self,
        structure: Structure,
        x: &Value,
        sizes: &[Value],
        jacobian: &mut Vec<Expr>,
    ) -> Outcome<Value> {
        if let Value::Array(items) = x {
            let items = items.iter().map(|item| self.of_structure(structure, item, sizes, jacobian));
            return Ok(items.collect::<Outcome<Vec<_>>>()?.into());
        }
        let (shape, matrix) = x.dense()?;
        let (rows, columns) = (matrix.rows(), matrix.columns());
        // How many rows and columns more than its coordinates it has, unless its sizes are given.
        let (structure, more) = match structure {
            Structure::SumToZeroVector if shape == Shape::Matrix => {
                (Structure::SumToZeroMatrix, Some((1, 1)))
            }
            Structure::SumToZeroVector | Structure::StochasticColumns => (structure, Some((1, 0))),
            Structure::StochasticRows => (structure, Some((0, 1))),
            Structure::Ordered | Structure::PositiveOrdered | Structure::UnitVector => {
                (structure, Some((0, 0)))
            }
            _ => (structure, None),
        };
        if self.is_inverse {
            agree(
                rows,
                if structure == Structure::CholeskyCovariance {
                    rows.max(columns)
                } else if more.is_none() {
                    columns
                } else {
                    rows
                },
            )?;
            let free = Shape::Vector.list(structure.unconstrain(matrix));
            return more.map_or(Ok(free.clone()), |more| {
                Ok(shape
                    .of(free.column()?.reshaped(rows.saturating_sub(more.0), columns.saturating_sub(more.1))))
            });
        }
        let (shape, size) = match more {
            Some(more) => (shape, (rows + more.0, columns + more.1)),
            None => (Shape::Matrix, (sizes[0].size()?, sizes[sizes.len() - 1].size()?)),
        };
        room_for(&[size.0, size.1])
            .and(agree(size.0, if more.is_none() { size.0.max(size.1) } else { size.0 }))?;
        agree(structure.dimension(size.0, size.1), rows * columns)?;
        Ok(shape.of(structure.constrain(size, matrix.entries(), jacobian)))
    }

    pub(super) fn apply(self, arguments: &[Value], jacobian: &mut Vec<Expr>) -> Outcome<Value> {
        let mut terms = Vec::new();
        let value = match self.kind {
            Kind::Structured(structure) => {
                self.of_structure(structure, &arguments[0], &arguments[1..], &mut terms)?
            }
            _ => {
                terms.push(total(&map(arguments, &|x| self.of_number(x).1)?)?);
                map(arguments, &|x| self.of_number(x).0)?
            }
        };
        jacobian.extend(self.has_jacobian.then(|| terms.iter().sum::<Expr>()));
        Ok(value)
    }
}
