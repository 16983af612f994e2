//! The values of a running program, whose numbers are known or are symbols.

use std::fmt;
use std::sync::Arc;

use hmc_autodiff::{Expr, Logic, Matrix, SIZE_LIMIT};

use crate::error::{Effect, Outcome, Problem, problem, rejection};
use crate::types::{Element, Shape, Type};

#[derive(Clone, Debug)]
pub(crate) enum Value {
    Int(i32),
    /// An integer that depends on the parameters, such as the result of a comparison.
    Unknown(Logic),
    Real(Expr),
    Dense(Shape, Arc<Matrix>),
    Array(Arc<Vec<Value>>),
    Tuple(Arc<Vec<Value>>),
}

/// The product of some sizes, unless a container of so many numbers is past the limit.
pub(crate) fn room_for(sizes: &[usize]) -> Outcome<usize> {
    match sizes.iter().fold(1_usize, |product, size| product.saturating_mul(*size.max(&1))) {
        count if count <= SIZE_LIMIT => Ok(sizes.iter().product()),
        _ => Err(problem(format!(
            "the sizes {sizes:?} are past the limit of {SIZE_LIMIT} numbers in one variable"
        ))),
    }
}

impl From<Expr> for Value {
    fn from(number: Expr) -> Self {
        Self::Real(number)
    }
}

impl From<f64> for Value {
    fn from(number: f64) -> Self {
        Self::Real(number.into())
    }
}

impl From<usize> for Value {
    fn from(size: usize) -> Self {
        Self::Int(size as i32)
    }
}

impl From<Logic> for Value {
    fn from(truth: Logic) -> Self {
        truth.number.as_constant().map_or(Self::Unknown(truth), |number| Self::Int(number as i32))
    }
}

impl From<Matrix> for Value {
    fn from(matrix: Matrix) -> Self {
        Shape::Matrix.of(matrix)
    }
}

impl From<Vec<Value>> for Value {
    fn from(items: Vec<Value>) -> Self {
        Self::Array(Arc::new(items))
    }
}

impl Shape {
    /// For a vector or a row vector, `matrix` may have any shape.
    pub(crate) fn of(self, matrix: Matrix) -> Value {
        let len = matrix.rows() * matrix.columns();
        Value::Dense(
            self,
            Arc::new(match self {
                Self::Vector => matrix.reshaped(len, 1),
                Self::Row => matrix.reshaped(1, len),
                Self::Matrix => matrix,
            }),
        )
    }

    pub(crate) fn list(self, entries: impl IntoIterator<Item: Into<Expr>>) -> Value {
        let entries: Vec<Expr> = entries.into_iter().map(Into::into).collect();
        self.of(Matrix::of(entries.len(), 1, entries))
    }
}

impl Value {
    /// An integer, from a number that is whole.
    pub(crate) fn whole(number: Expr) -> Outcome<Self> {
        match number.as_constant() {
            Some(number) if f64::from(number as i32) == number => Ok(Self::Int(number as i32)),
            Some(number) => Err(rejection(format!(
                "{number} does not fit an integer, which ends at ±2147483647: use a real"
            ))),
            None => Ok(Self::Unknown(number.into())),
        }
    }

    pub(crate) fn array(items: impl IntoIterator<Item: Into<Self>>) -> Self {
        Self::Array(Arc::new(items.into_iter().map(Into::into).collect()))
    }

    pub(crate) fn tuple(parts: impl IntoIterator<Item = Self>) -> Self {
        Self::Tuple(Arc::new(parts.into_iter().collect()))
    }

    /// The checker has ruled this out.
    #[cold]
    pub(crate) fn is_not(&self, wanted: &str) -> Box<Problem> {
        problem(format!("expected {wanted}, but found {}", self.describe()))
    }

    pub(crate) fn is_whole(&self) -> bool {
        matches!(self, Self::Int(_) | Self::Unknown(_))
    }

    #[inline]
    pub(crate) fn scalar(&self) -> Option<Expr> {
        match self {
            Self::Int(number) => Some(f64::from(*number).into()),
            Self::Unknown(number) => Some(number.number),
            Self::Real(number) => Some(*number),
            _ => None,
        }
    }

    pub(crate) fn real(&self) -> Outcome<Expr> {
        self.scalar().ok_or_else(|| self.is_not("a number"))
    }

    /// A number that does not depend on the parameters.
    pub(crate) fn known(&self) -> Outcome<f64> {
        self.real()?
            .as_constant()
            .ok_or_else(|| problem("this number depends on the parameters, which is not supported here"))
    }

    #[inline]
    pub(crate) fn int(&self) -> Outcome<i32> {
        match self {
            Self::Int(number) => Ok(*number),
            Self::Unknown(_) => {
                Err(Effect::Undecided
                    .of("this integer depends on the parameters, which is not supported here"))
            }
            _ => Err(self.is_not("an integer")),
        }
    }

    pub(crate) fn size(&self) -> Outcome<usize> {
        let size = self.int()?;
        room_for(&[usize::try_from(size)
            .map_err(|_| problem(format!("a size is {size}, but it may not be negative")))?])
    }

    pub(crate) fn truth(&self) -> Outcome<Logic> {
        match self {
            Self::Unknown(number) if number.is_truth() => Ok(number.clone()),
            _ if let Some(number) = self.real()?.as_constant() => Ok(Expr::from(number != 0.0).into()),
            _ => Ok(Logic::at_most(self.real()?.abs(), 0.0.into()).not()),
        }
    }

    /// A vector, a row vector or a matrix.
    pub(crate) fn dense(&self) -> Outcome<(Shape, &Matrix)> {
        if let Self::Dense(shape, matrix) = self {
            Ok((*shape, matrix))
        } else {
            Err(self.is_not("a vector or a matrix"))
        }
    }

    pub(crate) fn matrix(&self) -> Outcome<&Matrix> {
        if let Self::Dense(Shape::Matrix, matrix) = self { Ok(matrix) } else { Err(self.is_not("a matrix")) }
    }

    pub(crate) fn square(&self) -> Outcome<&Matrix> {
        let matrix = self.matrix()?;
        if matrix.rows() == matrix.columns() {
            Ok(matrix)
        } else {
            Err(problem(format!("{} is not square", self.describe())))
        }
    }

    pub(crate) fn items(&self) -> Outcome<&[Self]> {
        if let Self::Array(items) = self { Ok(items) } else { Err(self.is_not("an array")) }
    }

    /// The numbers of a vector, of a matrix or of an array of numbers, as one column.
    pub(crate) fn column(&self) -> Outcome<Matrix> {
        match self {
            Self::Dense(_, matrix) => Ok(matrix.reshaped(matrix.rows() * matrix.columns(), 1)),
            Self::Array(items) => {
                Ok(Matrix::of(items.len(), 1, items.iter().map(Self::real).collect::<Outcome<_>>()?))
            }
            _ => Err(self.is_not("a vector or an array of numbers")),
        }
    }

    /// The same, one by one.
    pub(crate) fn numbers(&self) -> Outcome<Vec<Expr>> {
        let column = self.column()?;
        Ok((0..column.rows()).map(|at| column.entry(at)).collect())
    }

    pub(crate) fn known_numbers(&self) -> Outcome<Vec<f64>> {
        self.numbers()?.into_iter().map(|number| Self::Real(number).known()).collect()
    }

    /// A vector of the same shape as this one, or else an array, with these real numbers.
    pub(crate) fn refilled(&self, numbers: impl IntoIterator<Item = Expr>) -> Self {
        if let Self::Dense(shape, _) = self { shape.list(numbers) } else { Self::array(numbers) }
    }

    pub(crate) fn dimensions(&self) -> Vec<usize> {
        match self {
            Self::Dense(Shape::Matrix, matrix) => vec![matrix.rows(), matrix.columns()],
            Self::Dense(_, matrix) => vec![matrix.rows() * matrix.columns()],
            Self::Array(items) => {
                [vec![items.len()], items.first().map_or_else(Vec::new, Self::dimensions)].concat()
            }
            _ => Vec::new(),
        }
    }

    /// How many numbers it holds.
    pub(crate) fn count(&self) -> usize {
        match self {
            Self::Array(items) => items.len() * items.first().map_or(0, Self::count),
            Self::Tuple(parts) => parts.iter().map(Self::count).sum(),
            Self::Dense(_, matrix) => matrix.rows() * matrix.columns(),
            _ => 1,
        }
    }

    /// Its numbers, item by item.
    pub(crate) fn listed(&self) -> Vec<Expr> {
        let mut numbers = Vec::new();
        self.visit(&mut |number| numbers.push(number));
        numbers
    }

    /// Its type, as Stan writes it.
    pub(crate) fn describe(&self) -> String {
        match self {
            Self::Int(_) | Self::Unknown(_) => "int".into(),
            Self::Real(_) => "real".into(),
            Self::Dense(Shape::Vector, _) => format!("vector{:?}", self.dimensions()),
            Self::Dense(Shape::Row, _) => format!("row_vector{:?}", self.dimensions()),
            Self::Dense(Shape::Matrix, _) => format!("matrix{:?}", self.dimensions()),
            Self::Array(items) => match items.first().map(Self::describe) {
                Some(ref inner) if let Some(rest) = inner.strip_prefix("array[") => {
                    format!("array[{}, {rest}", items.len())
                }
                inner => format!("array[{}] {}", items.len(), inner.unwrap_or_default()).trim_end().into(),
            },
            Self::Tuple(parts) => {
                format!("tuple({})", parts.iter().map(Self::describe).collect::<Vec<_>>().join(", "))
            }
        }
    }

    /// With reals for its integers wherever `kind` has reals.
    pub(crate) fn promoted(&self, kind: &Type) -> Self {
        match (self, &kind.element) {
            (Self::Array(items), _) => Self::array(items.iter().map(|item| item.promoted(kind))),
            (Self::Tuple(parts), Element::Tuple(kinds)) => {
                Self::tuple(parts.iter().zip(kinds).map(|(part, kind)| part.promoted(kind)))
            }
            (_, Element::Real) if let Some(number) = self.scalar() => number.into(),
            _ => self.clone(),
        }
    }

    /// With integers for its reals, which are whole.
    pub(crate) fn into_whole(self) -> Outcome<Self> {
        match self {
            Self::Real(number) => Self::whole(number),
            Self::Array(items) => {
                Ok(items.iter().cloned().map(Self::into_whole).collect::<Outcome<Vec<_>>>()?.into())
            }
            other => Ok(other),
        }
    }

    /// This where `holds`, and `other` elsewhere. Their types and sizes must agree.
    pub(crate) fn or_else(&self, holds: &Logic, mut other: Self) -> Outcome<Self> {
        other.assign(self, Some(holds)).map(|()| other)
    }

    /// Takes the `new` value, which must have its type and sizes, wherever `holds`, or else everywhere.
    pub(crate) fn assign(&mut self, new: &Self, holds: Option<&Logic>) -> Outcome<()> {
        let choose = |new: Expr, old: Expr| holds.map_or(new, |holds| holds.select(new, old));
        match (&mut *self, new) {
            (Self::Real(old), _) if let Some(new) = new.scalar() => *old = choose(new, *old),
            (Self::Int(_) | Self::Unknown(_), Self::Int(_) | Self::Unknown(_)) => {
                *self = if holds.is_none() {
                    new.clone()
                } else {
                    Self::whole(choose(new.real()?, self.real()?))?
                };
            }
            (Self::Dense(shape, old), Self::Dense(other, new))
                if shape == other && (old.rows(), old.columns()) == (new.rows(), new.columns()) =>
            {
                *old = if holds.is_none() { new.clone() } else { Arc::new(new.zip_with(old, choose)) };
            }
            (Self::Array(old), Self::Array(new)) | (Self::Tuple(old), Self::Tuple(new))
                if old.len() == new.len() =>
            {
                Arc::make_mut(old)
                    .iter_mut()
                    .zip(new.iter())
                    .try_for_each(|(old, new)| old.assign(new, holds))?;
            }
            _ => return Err(problem(format!("{} does not fit {}", new.describe(), self.describe()))),
        }
        Ok(())
    }

    /// Shows each of its numbers, item by item.
    pub(crate) fn visit(&self, see: &mut dyn FnMut(Expr)) {
        match self {
            Self::Dense(_, matrix) => {
                (0..matrix.rows() * matrix.columns()).for_each(|at| see(matrix.entry(at)))
            }
            Self::Array(items) | Self::Tuple(items) => items.iter().for_each(|item| item.visit(see)),
            _ => self.scalar().into_iter().for_each(see),
        }
    }

    /// A value of its type and sizes, with other `numbers` in that order.
    pub(crate) fn with_numbers(&self, numbers: &mut dyn Iterator<Item = Expr>) -> Outcome<Self> {
        let mut next = || numbers.next().unwrap_or(f64::NAN.into());
        Ok(match self {
            Self::Int(_) | Self::Unknown(_) => Self::whole(next())?,
            Self::Real(_) => next().into(),
            Self::Dense(shape, like) => {
                let entries = (0..like.rows() * like.columns()).map(|_| next()).collect();
                shape.of(Matrix::of(like.rows(), like.columns(), entries))
            }
            Self::Array(items) | Self::Tuple(items) => {
                let items =
                    items.iter().map(|item| item.with_numbers(numbers)).collect::<Outcome<Vec<_>>>()?;
                if matches!(self, Self::Tuple(_)) { Self::tuple(items) } else { items.into() }
            }
        })
    }

    /// Appends its numbers in the order of Stan's files, in which the first index runs fastest and the parts of
    /// a tuple stay together. It returns how many stay together.
    pub(crate) fn flatten(&self, out: &mut Vec<Expr>) -> usize {
        let first = out.len();
        match self {
            Self::Dense(_, matrix) => {
                out.extend((0..matrix.rows() * matrix.columns()).map(|at| matrix.entry(at)))
            }
            Self::Tuple(parts) => {
                parts.iter().for_each(|part| _ = part.flatten(out));
                return (out.len() - first).max(1);
            }
            Self::Array(items) => {
                let unit = items.iter().fold(1, |_, item| item.flatten(out));
                let each = (out.len() - first) / items.len().max(1);
                if each > unit {
                    let by_item = out.split_off(first);
                    for at in (0..each).step_by(unit) {
                        by_item.chunks(each).for_each(|item| out.extend(item.iter().skip(at).take(unit)));
                    }
                }
                return unit;
            }
            _ => out.extend(self.scalar()),
        }
        1
    }
}

/// As `print` shows it, with `?` for what depends on the parameters.
impl fmt::Display for Value {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let list = |items: &[Self]| items.iter().map(Self::to_string).collect::<Vec<_>>().join(",");
        match self {
            Self::Dense(Shape::Matrix, matrix) => {
                Self::array((0..matrix.rows()).map(|i| Self::array(matrix.row(i)))).fmt(formatter)
            }
            Self::Dense(_, matrix) => Self::array(matrix.entries().iter().copied()).fmt(formatter),
            Self::Array(items) => write!(formatter, "[{}]", list(items)),
            Self::Tuple(parts) => write!(formatter, "({})", list(parts)),
            _ => match self.scalar().and_then(Expr::as_constant) {
                Some(number) => number.fmt(formatter),
                None => formatter.write_str("?"),
            },
        }
    }
}
