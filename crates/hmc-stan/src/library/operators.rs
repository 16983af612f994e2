//! Arithmetic, comparisons and logic.

use std::cmp::Ordering;

use hmc_autodiff::special::floor;
use hmc_autodiff::{Expr, Logic, Matrix, dot};

use super::signature::entrywise;
use super::vectorise::{agree, map};
use crate::error::{Outcome, problem, rejection};
use crate::types::{Shape, Type};
use crate::value::{Value, room_for};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Operator {
    Or,
    And,
    Equal,
    Unequal,
    Below,
    AtMost,
    Above,
    AtLeast,
    Add,
    Subtract,
    Multiply,
    Divide,
    Modulo,
    MultiplyEach,
    DivideEach,
    DivideLeft,
    Quotient,
    Power,
}

use Operator::*;

/// Each with the functions whose signatures it has.
const SYMBOLS: [(&str, Operator, &str); 19] = [
    ("||", Or, "logical_or"),
    ("&&", And, "logical_and"),
    ("==", Equal, "logical_eq"),
    ("!=", Unequal, "logical_neq"),
    ("<", Below, "logical_lt"),
    ("<=", AtMost, "logical_lte"),
    (">", Above, "logical_gt"),
    (">=", AtLeast, "logical_gte"),
    ("+", Add, "add"),
    ("-", Subtract, "subtract"),
    ("*", Multiply, "multiply"),
    ("/", Divide, "divide mdivide_right"),
    ("%", Modulo, "modulus"),
    (".*", MultiplyEach, "elt_multiply"),
    ("./", DivideEach, "elt_divide"),
    ("\\", DivideLeft, "mdivide_left"),
    ("%/%", Quotient, "modulus"),
    ("^", Power, "pow"),
    (".^", Power, "pow"),
];

pub(super) fn product(left: &Matrix, right: &Matrix) -> Outcome<Matrix> {
    agree(left.columns(), right.rows())?;
    room_for(&[left.rows(), right.columns()]).map(|_| left * right)
}

/// Of two matrices with equally many entries.
pub(super) fn inner_product(left: &Matrix, right: &Matrix) -> Outcome<Expr> {
    let len = agree(left.rows() * left.columns(), right.rows() * right.columns())?;
    Ok(match left.is_whole() || right.is_whole() {
        true => left.reshaped(len, 1).zip_with(&right.reshaped(len, 1), |left, right| left * right).sum(),
        false => dot(left.entries(), right.entries()),
    })
}

/// `solve` of a square matrix and the columns of `right`, in the shape of that.
pub(super) fn divide_left(
    matrix: &Value,
    right: &Value,
    solve: fn(&Matrix, &Matrix) -> Matrix,
) -> Outcome<Value> {
    let (matrix, (shape, right)) = (matrix.square()?, right.dense()?);
    agree(matrix.rows(), right.rows()).map(|_| shape.of(solve(matrix, right)))
}

/// The same for the rows of `left`, with the matrix transposed.
pub(super) fn divide_right(
    left: &Value,
    matrix: &Value,
    solve: fn(&Matrix, &Matrix) -> Matrix,
) -> Outcome<Value> {
    let (matrix, (shape, left)) = (matrix.square()?, left.dense()?);
    agree(matrix.rows(), left.columns())
        .map(|_| shape.of(solve(&matrix.transpose(), &left.transpose()).transpose()))
}

impl Operator {
    pub(crate) fn of(symbol: &str) -> Option<Self> {
        SYMBOLS.iter().find(|it| it.0 == symbol).map(|it| it.1)
    }

    fn entry(self) -> (&'static str, &'static str) {
        SYMBOLS.iter().find(|it| it.1 == self).map_or(("", ""), |it| (it.0, it.2))
    }

    pub(crate) fn result(self, left: &Type, right: &Type) -> Outcome<Type> {
        let ((symbol, functions), given) = (self.entry(), [left.clone(), right.clone()]);
        let found = functions.split(' ').flat_map(super::overloads).find_map(|it| it.admit(&given));
        found.map(|it| it.1).ok_or_else(|| {
            let remedy = match self {
                Modulo | Quotient => ": it takes two integers",
                Add | Subtract | Multiply | Divide if left.depth + right.depth > 0 => {
                    ": arrays have no arithmetic, so use `to_vector`"
                }
                Multiply => ": transpose one, or multiply each entry with `.*`",
                Divide => ": divide each entry with `./`",
                _ => "",
            };
            problem(format!("`{symbol}` is not defined for {left} and {right}{remedy}"))
        })
    }

    fn divides(self) -> bool {
        matches!(self, Divide | DivideEach | Quotient | Modulo)
    }

    /// The signs before an operand have 7.
    pub(crate) fn precedence(self) -> u8 {
        match self {
            Or => 0,
            And => 1,
            Equal | Unequal => 2,
            Below | AtMost | Above | AtLeast => 3,
            Add | Subtract => 4,
            Multiply | Divide | Modulo | MultiplyEach | DivideEach => 5,
            DivideLeft | Quotient => 6,
            Power => 8,
        }
    }

    #[inline]
    fn of_numbers(self, left: Expr, right: Expr) -> Expr {
        match self {
            Add => left + right,
            Subtract => left - right,
            Multiply | MultiplyEach => left * right,
            Power => left.powf(right),
            _ => left / right,
        }
    }

    fn of_ints(self, left: i32, right: i32) -> Outcome<Value> {
        let result = match self {
            Add => left.checked_add(right),
            Subtract => left.checked_sub(right),
            Multiply | MultiplyEach => left.checked_mul(right),
            _ if right == 0 => return Err(rejection("an integer is divided by zero")),
            Modulo => left.checked_rem(right),
            _ => left.checked_div(right),
        };
        let overflow = || {
            rejection(format!(
                "the integers {left} and {right} overflow: make one real, or see that both are assigned"
            ))
        };
        result.map(Value::Int).ok_or_else(overflow)
    }

    fn compare(self, left: Expr, right: Expr) -> Value {
        if let Some((left, right)) = left.as_constant().zip(right.as_constant()) {
            let order = left.partial_cmp(&right);
            let test = [
                (Equal, Ordering::is_eq as fn(_) -> _),
                (Below, Ordering::is_lt),
                (AtMost, Ordering::is_le),
                (Above, Ordering::is_gt),
                (AtLeast, Ordering::is_ge),
            ];
            return Value::Int(
                test.iter()
                    .find(|it| it.0 == self)
                    .map_or(left != right, |it| order.is_some_and(it.1))
                    .into(),
            );
        }
        let equal = || Logic::at_most(left, right).combine(&Logic::at_most(right, left), false);
        Value::from(match self {
            Below => Logic::below(left, right),
            Above => Logic::below(right, left),
            AtMost => Logic::at_most(left, right),
            AtLeast => Logic::at_most(right, left),
            Equal => equal(),
            _ => equal().not(),
        })
    }

    #[inline]
    pub(crate) fn apply(self, left: &Value, right: &Value) -> Outcome<Value> {
        match (self, left, right) {
            (Or | And, ..) => Ok(left.truth()?.combine(&right.truth()?, self == Or).into()),
            (Equal | Unequal | Below | AtMost | Above | AtLeast, ..) => {
                Ok(self.compare(left.real()?, right.real()?))
            }
            (Power | DivideLeft, Value::Int(_), Value::Int(_)) => self.of_others(left, right),
            (_, Value::Int(left), Value::Int(right)) => self.of_ints(*left, *right),
            (Add | Subtract | Multiply | Divide, Value::Real(left), Value::Real(right)) => {
                Ok(self.of_numbers(*left, *right).into())
            }
            _ => self.of_others(left, right),
        }
    }

    fn of_others(self, left: &Value, right: &Value) -> Outcome<Value> {
        let operands =
            || format!("`{}` was given {} and {}", self.entry().0, left.describe(), right.describe());
        let result = match (self, left, right) {
            (Add | Subtract | Multiply | MultiplyEach, ..) if left.is_whole() && right.is_whole() => {
                Value::whole(self.of_numbers(left.real()?, right.real()?))
            }
            _ if self.divides() && left.is_whole() && right.is_whole() => {
                let (left, right) = (left.real()?, right.real()?);
                let quotient =
                    (left * right).below(0.0).select(-1.0, 1.0) * floor((left.abs() + 0.5) / right.abs());
                Value::whole(if self == Modulo { left - quotient * right } else { quotient })
            }
            (Multiply, Value::Dense(Shape::Row, left), Value::Dense(Shape::Vector, right)) => {
                inner_product(left, right).map(Value::Real)
            }
            (Multiply, Value::Dense(first, left), Value::Dense(second, right)) => match (first, second) {
                (Shape::Matrix, Shape::Vector) => product(left, right).map(|it| Shape::Vector.of(it)),
                (Shape::Row, Shape::Matrix) => {
                    product(&right.transpose(), &left.transpose()).map(|it| Shape::Row.of(it))
                }
                _ => product(left, right).map(Value::from),
            },
            (DivideLeft, ..) => divide_left(left, right, Matrix::solve),
            (Divide, Value::Dense(..), Value::Dense(Shape::Matrix, _)) => {
                divide_right(left, right, Matrix::solve)
            }
            _ if let Some((left, right)) = left.scalar().zip(right.scalar()) => {
                Ok(self.of_numbers(left, right).into())
            }
            _ => map(&[left.clone(), right.clone()], &|x| self.of_numbers(x[0], x[1])),
        };
        result.map_err(|mut problem| {
            problem.message = format!("{}: {}", operands(), problem.message);
            problem
        })
    }
}

#[inline]
fn negated(x: &Value) -> Outcome<Value> {
    if let Value::Real(x) = x { Ok((-x).into()) } else { map(std::slice::from_ref(x), &|x| -x[0]) }
}

fn arithmetic(left: &Type, right: &Type) -> Option<Type> {
    if left.is_scalar() && right.is_scalar() { left.common(right) } else { entrywise(&[left, right]) }
}

fn multiplied(left: &Type, right: &Type) -> Option<Type> {
    use crate::types::{Element::Dense, MATRIX, REAL};
    match (&left.element, &right.element) {
        (Dense(Shape::Row), Dense(Shape::Vector)) => Some(REAL),
        (Dense(Shape::Vector), Dense(Shape::Row)) => Some(MATRIX),
        (Dense(Shape::Matrix), Dense(Shape::Vector | Shape::Matrix)) => Some(right.clone()),
        (Dense(Shape::Row), Dense(Shape::Matrix)) => Some(left.clone()),
        (Dense(_), Dense(_)) => None,
        _ => arithmetic(left, right),
    }
}

functions! { FUNCTIONS: Plain;
    "minus"(x: NESTED | NESTED_INTS) -> x => negated(x)?;
    "plus"(x: INT | REAL | DENSE) -> x => x.clone();
    "logical_negation"(x: INT | REAL) -> INT => x.truth()?.not();
    "logical_or"(x: INT | REAL, y: INT | REAL) -> INT => Or.apply(x, y)?;
    "logical_and"(x: INT | REAL, y: INT | REAL) -> INT => And.apply(x, y)?;
    "logical_eq"(x: INT | REAL, y: INT | REAL) -> INT => Equal.apply(x, y)?;
    "logical_neq"(x: INT | REAL, y: INT | REAL) -> INT => Unequal.apply(x, y)?;
    "logical_lt"(x: INT | REAL, y: INT | REAL) -> INT => Below.apply(x, y)?;
    "logical_lte"(x: INT | REAL, y: INT | REAL) -> INT => AtMost.apply(x, y)?;
    "logical_gt"(x: INT | REAL, y: INT | REAL) -> INT => Above.apply(x, y)?;
    "logical_gte"(x: INT | REAL, y: INT | REAL) -> INT => AtLeast.apply(x, y)?;
    "add"(x: INT | REAL | DENSE, y: INT | REAL | DENSE) -> arithmetic(x, y) => Add.apply(x, y)?;
    "subtract"(x: INT | REAL | DENSE, y: INT | REAL | DENSE) -> arithmetic(x, y) => Subtract.apply(x, y)?;
    "elt_multiply"(x: INT | REAL | DENSE, y: INT | REAL | DENSE) -> arithmetic(x, y) => MultiplyEach.apply(x, y)?;
    "elt_divide"(x: INT | REAL | DENSE, y: INT | REAL | DENSE) -> arithmetic(x, y) => DivideEach.apply(x, y)?;
    "multiply"(x: INT | REAL | DENSE, y: INT | REAL | DENSE) -> multiplied(x, y) => Multiply.apply(x, y)?;
    "divide"(x: INT | REAL | DENSE, y: INT | REAL | DENSE) -> arithmetic(x, y).filter(|_| x.is_scalar() || y.is_scalar()) => Divide.apply(x, y)?;
    "modulus"(x: INT, y: INT) -> INT => Modulo.apply(x, y)?;
}
