//! The functions that end in `_constrain`, `_jacobian` and `_unconstrain`.

use hmc_autodiff::Expr;
use hmc_models::Rule::{self, *};
use hmc_models::{Structure, between, unbounded};

use super::relation::Relation;
use super::vectorise::{agree, map, total};
use super::{Body, Builtin};
use crate::error::Outcome;
use crate::types::{Shape, Type};
use crate::value::{Value, room_for};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    Lower,
    Upper,
    Between,
    Shifted,
    Structured(Structure),
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Transform {
    kind: Kind,
    is_inverse: bool,
    has_jacobian: bool,
}

/// What a value of this type must be.
pub(crate) const fn rules_of(structure: Structure) -> &'static [Rule] {
    match structure {
        Structure::Ordered => &[Increasing],
        Structure::PositiveOrdered => &[NotNegative, Increasing],
        Structure::UnitVector => &[UnitLength],
        Structure::SumToZeroVector => &[SumsTo(0.0)],
        Structure::SumToZeroMatrix => &[SumsTo(0.0), RowsSumTo(0.0)],
        Structure::StochasticColumns => &[NotNegative, SumsTo(1.0)],
        Structure::StochasticRows => &[NotNegative, RowsSumTo(1.0)],
        Structure::CholeskyCorrelation => &[LowerTriangular, PositiveDiagonal, UnitRows],
        Structure::CholeskyCovariance => &[LowerTriangular, PositiveDiagonal],
        Structure::Correlation => &[Symmetric, UnitDiagonal, Definite],
        Structure::Covariance => &[Symmetric, Definite],
    }
}

/// Each limit is a number, or has the type of `x`.
fn limited(x: &Type, limits: &[&Type]) -> Option<Type> {
    limits.iter().all(|it| it.is_scalar() || *it == x).then(|| x.clone())
}

/// Entry by entry, how far one of the arguments is above another. Equal infinities count as equal.
fn above<const LARGER: usize, const SMALLER: usize>(all: &[Value]) -> Outcome<Value> {
    map(&[all[LARGER].clone(), all[SMALLER].clone()], &|x| {
        x[0].below(x[1]).select(-1.0, x[1].below(x[0]).select(1.0, 0.0))
    })
}

const ABOVE_LOWER: Relation = Relation {
    quantity: above::<0, 1>,
    rule: NotNegative,
    words: "its value may not be below its lower bound",
};
const BELOW_UPPER: Relation = Relation {
    quantity: above::<1, 0>,
    rule: NotNegative,
    words: "its value may not be above its upper bound",
};
const BELOW_SECOND: Relation = Relation { quantity: above::<2, 0>, ..BELOW_UPPER };
const APART: Relation = Relation {
    quantity: above::<2, 1>,
    rule: Positive,
    words: "its upper bound must be above its lower one",
};
const HAS_DIRECTION: Relation = Relation {
    quantity: |all| squared_lengths(&all[0]),
    rule: PositiveFinite,
    words: "its length must be positive and finite",
};

fn squared_lengths(x: &Value) -> Outcome<Value> {
    match x {
        Value::Array(items) => Ok(items.iter().map(squared_lengths).collect::<Outcome<Vec<_>>>()?.into()),
        _ => Ok(x.column()?.map(|entry| entry * entry).sum().into()),
    }
}

/// Each kind has its stem, the signature that constrains, and the one that undoes that.
macro_rules! transforms {
    (@one $name:expr, $arguments:tt $gives:expr, $relations:expr, $kind:expr, $is_inverse:literal $has_jacobian:literal) => {
        builtin!($name, $arguments -> $gives, $relations, Body::Transform(Transform { kind: $kind, is_inverse: $is_inverse, has_jacobian: $has_jacobian }))
    };
    ($($stem:literal $kind:expr, $arguments:tt -> $gives:expr, $relations:expr, $back:tt -> $free:expr, $back_relations:expr;)*) => {
        pub(super) const TRANSFORMS: &[&[Builtin]] = &[$(&[
            transforms!(@one concat!($stem, "_constrain"), $arguments $gives, $relations, $kind, false false),
            transforms!(@one concat!($stem, "_jacobian"), $arguments $gives, $relations, $kind, false true),
            transforms!(@one concat!($stem, "_unconstrain"), $back $free, $back_relations, $kind, true false),
        ]),*];
    };
}

transforms! {
    "lower_bound" Kind::Lower, (x: NESTED, a: NESTED) -> limited(x, &[a]), &[], (x: NESTED [NUMBER], a: NESTED [NUMBER]) -> limited(x, &[a]), &[ABOVE_LOWER];
    "upper_bound" Kind::Upper, (x: NESTED, b: NESTED) -> limited(x, &[b]), &[], (x: NESTED [NUMBER], b: NESTED [NUMBER]) -> limited(x, &[b]), &[BELOW_UPPER];
    "lower_upper_bound" Kind::Between, (x: NESTED, a: NESTED, b: NESTED) -> limited(x, &[a, b]), &[APART],
        (x: NESTED [NUMBER], a: NESTED [NUMBER], b: NESTED [NUMBER]) -> limited(x, &[a, b]), &[ABOVE_LOWER, BELOW_SECOND];
    "offset_multiplier" Kind::Shifted, (x: NESTED, a: NESTED [FINITE], b: NESTED [SCALE]) -> limited(x, &[a, b]), &[],
        (x: NESTED, a: NESTED [FINITE], b: NESTED [SCALE]) -> limited(x, &[a, b]), &[];
    "ordered" Kind::Structured(Structure::Ordered), (x: NESTED_VECTORS) -> x, &[], (x: NESTED_VECTORS [&keep(Increasing)]) -> x, &[];
    "positive_ordered" Kind::Structured(Structure::PositiveOrdered), (x: NESTED_VECTORS) -> x, &[], (x: NESTED_VECTORS [POSITIVE_ORDERED]) -> x, &[];
    "unit_vector" Kind::Structured(Structure::UnitVector), (x: NESTED_VECTORS) -> x, &[HAS_DIRECTION], (x: NESTED_VECTORS [&keep(UnitLength)]) -> x, &[];
    "sum_to_zero" Kind::Structured(Structure::SumToZeroVector), (x: NESTED_VECTORS) -> x, &[], (x: NESTED_VECTORS [&keep(SumsTo(0.0))]) -> x, &[];
    "sum_to_zero" Kind::Structured(Structure::SumToZeroVector), (x: NESTED_MATRICES) -> x, &[], (x: NESTED_MATRICES [CENTRED]) -> x, &[];
    "simplex" Kind::Structured(Structure::StochasticColumns), (x: NESTED_VECTORS) -> x, &[], (x: NESTED_VECTORS [SIMPLEX]) -> x, &[];
    "stochastic_column" Kind::Structured(Structure::StochasticColumns), (x: NESTED_MATRICES) -> x, &[], (x: NESTED_MATRICES [SIMPLEX]) -> x, &[];
    "stochastic_row" Kind::Structured(Structure::StochasticRows), (x: NESTED_MATRICES) -> x, &[], (x: NESTED_MATRICES [TRANSITIONS]) -> x, &[];
    "cholesky_factor_corr" Kind::Structured(Structure::CholeskyCorrelation), (x: NESTED_VECTORS, side: INT) -> MATRIX.at_depth(x.depth), &[],
        (x: NESTED_MATRICES) -> VECTOR.at_depth(x.depth), &[];
    "cholesky_factor_cov" Kind::Structured(Structure::CholeskyCovariance), (x: NESTED_VECTORS, rows: INT, columns: INT) -> MATRIX.at_depth(x.depth), &[],
        (x: NESTED_MATRICES [FACTOR]) -> VECTOR.at_depth(x.depth), &[];
    "corr_matrix" Kind::Structured(Structure::Correlation), (x: NESTED_VECTORS, side: INT) -> MATRIX.at_depth(x.depth), &[],
        (x: NESTED_MATRICES [CORRELATION]) -> VECTOR.at_depth(x.depth), &[];
    "cov_matrix" Kind::Structured(Structure::Covariance), (x: NESTED_VECTORS, side: INT) -> MATRIX.at_depth(x.depth), &[],
        (x: NESTED_MATRICES [DEFINITE]) -> VECTOR.at_depth(x.depth), &[];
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

    pub(crate) fn apply(self, arguments: &[Value], jacobian: &mut Vec<Expr>) -> Outcome<Value> {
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
