//! Types whose sizes and bounds have been evaluated: their blank values and their data.

use hmc_autodiff::{Expr, Matrix};
use hmc_models::Structure;

use super::Machine;
use crate::data::Datum;
use crate::error::{Outcome, problem};
use crate::syntax::tree::Declared;
use crate::types::{Element, INT, Shape};
use crate::value::{Value, room_for};

#[derive(Clone, Debug)]
pub(super) enum Sized {
    Simple(Simple),
    Array(usize, Box<Sized>),
    Tuple(Vec<Sized>),
}

/// A number, a vector or a matrix.
#[derive(Clone, Debug)]
pub(super) struct Simple {
    pub(super) is_int: bool,
    pub(super) shape: Option<Shape>,
    pub(super) rows: usize,
    pub(super) columns: usize,
    pub(super) structure: Option<Structure>,
    /// The lower and the upper bound, the offset and the multiplier, if any is given.
    pub(super) limits: Option<Box<[Option<Value>; 4]>>,
}

/// A step from a variable towards one of its simple parts.
#[derive(Clone, Copy)]
pub(super) enum Part {
    Item(usize),
    Field(usize),
}

pub(super) type Visit<'a> = dyn FnMut(&Simple, &[Part]) -> Outcome<Value> + 'a;

impl Simple {
    pub(super) fn len(&self) -> usize {
        self.rows * self.columns
    }

    /// With these entries, column by column.
    pub(super) fn value(&self, mut entries: impl Iterator<Item = Expr>) -> Outcome<Value> {
        match self.shape {
            Some(shape) => {
                Ok(shape.of(Matrix::of(self.rows, self.columns, entries.take(self.len()).collect())))
            }
            None if self.is_int => Value::whole(entries.next().unwrap_or(0.0.into())),
            None => Ok(entries.next().unwrap_or(f64::NAN.into()).into()),
        }
    }

    /// One of its limits, for the part at the end of `path`. It is a number, or has that part's size.
    pub(super) fn limit(&self, limit: usize, path: &[Part]) -> Outcome<Option<&Value>> {
        let Some(mut value) = self.limits.as_ref().and_then(|limits| limits[limit].as_ref()) else {
            return Ok(None);
        };
        let since = path.iter().rposition(|part| matches!(part, Part::Field(_))).map_or(0, |at| at + 1);
        for part in &path[since..] {
            if let (Value::Array(items), Part::Item(at)) = (value, part) {
                value = items.get(*at).ok_or_else(|| problem("a bound is shorter than its variable"))?;
            }
        }
        match value {
            Value::Dense(_, it)
                if (it.rows(), it.columns()) == (self.rows, self.columns) && self.shape.is_some() =>
            {
                Ok(Some(value))
            }
            _ if value.scalar().is_some() => Ok(Some(value)),
            _ => Err(problem(format!("a bound is {}, but must have its variable's size", value.describe()))),
        }
    }

    /// The indexes of the entry at this place, from 1.
    pub(super) fn indexes(&self, at: usize) -> Vec<usize> {
        match self.shape {
            None => Vec::new(),
            Some(Shape::Matrix) => vec![at % self.rows + 1, at / self.rows + 1],
            Some(_) => vec![at + 1],
        }
    }
}

/// The entry of a limit, or of a simple value.
pub(super) fn entry(value: &Value, at: usize) -> Expr {
    if let Value::Dense(_, matrix) = value {
        matrix.entry(at)
    } else {
        value.scalar().unwrap_or(f64::NAN.into())
    }
}

/// As the program would write it.
pub(super) fn written(name: &str, path: &[Part], indexes: &[usize]) -> String {
    let parts = path.iter().map(|part| match part {
        Part::Item(at) => format!("[{}]", at + 1),
        Part::Field(at) => format!(".{}", at + 1),
    });
    format!("{name}{}", parts.chain(indexes.iter().map(|at| format!("[{at}]"))).collect::<String>())
        .replace("][", ", ")
}

impl Sized {
    /// A value with each simple part from `visit`, in order.
    pub(super) fn build(&self, path: &mut Vec<Part>, visit: &mut Visit<'_>) -> Outcome<Value> {
        let mut descend = |part: Part, sized: &Self| {
            path.push(part);
            sized.build(path, visit).inspect(|_| _ = path.pop())
        };
        match self {
            Self::Array(len, item) => {
                Ok((0..*len).map(|at| descend(Part::Item(at), item)).collect::<Outcome<Vec<_>>>()?.into())
            }
            Self::Tuple(parts) => Ok(Value::tuple(
                parts
                    .iter()
                    .zip(0..)
                    .map(|(it, at)| descend(Part::Field(at), it))
                    .collect::<Outcome<Vec<_>>>()?,
            )),
            Self::Simple(simple) => visit(simple, path),
        }
    }

    /// As in Stan, NaN and the least integer stand for what has not been assigned.
    pub(super) fn blank(&self) -> Value {
        match self {
            Self::Simple(Simple { is_int: true, .. }) => Value::Int(i32::MIN),
            Self::Simple(simple) => {
                simple.value(std::iter::repeat(f64::NAN.into())).unwrap_or(f64::NAN.into())
            }
            Self::Array(len, item) => vec![item.blank(); *len].into(),
            Self::Tuple(parts) => Value::tuple(parts.iter().map(Self::blank)),
        }
    }

    pub(super) fn len(&self) -> usize {
        match self {
            Self::Simple(simple) => simple.len(),
            Self::Array(len, item) => len * item.len(),
            Self::Tuple(parts) => parts.iter().map(Self::len).sum(),
        }
    }

    /// `None` if it has a tuple.
    fn sizes(&self) -> Option<Vec<usize>> {
        match self {
            Self::Simple(Simple { shape: Some(Shape::Matrix), rows, columns, .. }) => {
                Some(vec![*rows, *columns])
            }
            Self::Simple(simple) => Some(simple.shape.map(|_| simple.len()).into_iter().collect()),
            Self::Array(len, item) => Some([vec![*len], item.sizes()?].concat()),
            Self::Tuple(_) => None,
        }
    }

    pub(super) fn read(&self, name: &str, datum: Option<&Datum>) -> Outcome<Value> {
        let misfit = |found: String| {
            let declared = self
                .sizes()
                .filter(|_| self.len() == 0)
                .map_or_else(|| self.blank().describe(), |sizes| format!("of the size {sizes:?}"));
            Err(problem(format!("`{name}` is declared {declared}, but in the data it is {found}")))
        };
        match (self, datum, self.sizes()) {
            (_, None, _) if self.len() == 0 => Ok(self.blank()),
            (_, None, _) => misfit("missing".into()),
            // R writes a vector of one as a number, and an empty array has no inner sizes.
            (_, Some(Datum::Numbers(found, numbers)), sizes)
                if sizes.as_ref() == Some(found)
                    || (numbers.len() == self.len() && numbers.len() <= usize::from(sizes.is_some())) =>
            {
                let mut rest = &numbers[..];
                self.build(&mut Vec::new(), &mut |simple, path| {
                    let own = rest.split_off(..simple.len()).unwrap_or_default();
                    let entries = (0..simple.len())
                        .map(|at| own[at % simple.rows * simple.columns + at / simple.rows].into());
                    simple.value(entries).map_err(|_| {
                        problem(format!(
                            "`{}` is declared int, but in the data it is {}",
                            written(name, path, &[]),
                            own[0]
                        ))
                    })
                })
            }
            (Self::Array(len, item), Some(Datum::List(items)), None) if *len == items.len() => {
                let items =
                    items.iter().zip(1..).map(|(it, at)| item.read(&format!("{name}[{at}]"), Some(it)));
                Ok(items.collect::<Outcome<Vec<_>>>()?.into())
            }
            (Self::Tuple(kinds), Some(Datum::Record(parts)), _) if parts.len() <= kinds.len() => {
                let parts = kinds
                    .iter()
                    .zip(1..)
                    .map(|(kind, at)| kind.read(&format!("{name}.{at}"), parts.get(&at.to_string())));
                parts.collect::<Outcome<Vec<_>>>().map(Value::tuple)
            }
            (_, Some(other), _) => misfit(other.describe()),
        }
    }
}

impl Machine<'_> {
    pub(super) fn sized(&mut self, kind: &Declared, with_limits: bool) -> Outcome<Sized> {
        Ok(match kind {
            Declared::Simple { kind, sizes, structure, limits } => {
                let mut size =
                    |at: usize| sizes.get(at).map(|it| it.place.blame(self.evaluate(it)?.size())).transpose();
                let (shape, first) = (
                    if let Element::Dense(shape) = kind.element { Some(shape) } else { None },
                    size(0)?.unwrap_or(1),
                );
                let (rows, columns) = match shape {
                    Some(Shape::Row) => (1, first),
                    Some(Shape::Matrix) => (first, size(1)?.unwrap_or(first)),
                    _ => (first, 1),
                };
                room_for(&[rows, columns])?;
                if *structure == Some(Structure::CholeskyCovariance) && rows < columns {
                    return Err(problem("a Cholesky factor may not have more columns than rows"));
                }
                let mut evaluated = (with_limits && limits.iter().any(Option::is_some))
                    .then(Box::<[Option<Value>; 4]>::default);
                for (value, limit) in evaluated.iter_mut().flat_map(|it| it.iter_mut()).zip(limits.iter()) {
                    *value = limit.as_ref().map(|limit| self.evaluate(limit)).transpose()?;
                }
                Sized::Simple(Simple {
                    is_int: *kind == INT,
                    shape,
                    rows,
                    columns,
                    structure: *structure,
                    limits: evaluated,
                })
            }
            Declared::Array(len, item) => {
                let (len, item) =
                    (len.place.blame(self.evaluate(len)?.size())?, self.sized(item, with_limits)?);
                room_for(&[len, item.len()]).map(|_| Sized::Array(len, Box::new(item)))?
            }
            Declared::Tuple(parts) => {
                Sized::Tuple(parts.iter().map(|it| self.sized(it, with_limits)).collect::<Outcome<_>>()?)
            }
        })
    }
}
