//! What the arguments of functions must be; not part of the API.
//!
//! Known numbers are held to a rule at once. Symbols get a *wall*: a term that is 0 where the rule holds and NaN
//! elsewhere. It is the constant 0 if the graph shows that the rule always holds, as for a constrained parameter.

use std::fmt;

use hmc_autodiff::special::{TINY, bounds, if_nan, is_number};
use hmc_autodiff::{Expr, Matrix};

use crate::parameters::TOLERANCE;

/// A rule for each number, or for a vector or a matrix as a whole.
#[derive(Clone, Copy, Debug, PartialEq)]
#[allow(missing_docs)]
pub enum Rule {
    /// Anything but NaN.
    Number,
    Finite,
    Positive,
    PositiveFinite,
    NotNegative,
    Probability,
    /// From one number to another, both included.
    Within(f64, f64),
    /// The same, or NaN.
    Domain(f64, f64),
    /// Between them, and neither.
    Inside(f64, f64),
    Increasing,
    NotDecreasing,
    /// Of each column.
    SumsTo(f64),
    RowsSumTo(f64),
    UnitLength,
    UnitRows,
    Symmetric,
    LowerTriangular,
    PositiveDiagonal,
    UnitDiagonal,
    /// Of a symmetric matrix.
    Definite,
    Semidefinite,
}

use Rule::*;

/// How known numbers break a rule.
#[derive(Clone, Copy, Debug)]
pub struct Breach {
    /// The row and the column of the entry at fault, from 0, and its value.
    pub entry: Option<([usize; 2], f64)>,
}

/// A wall, unless the rule is broken whatever the parameters are.
type Held = Result<Expr, Breach>;

/// What follows "must".
impl fmt::Display for Rule {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match *self {
            Number => "be a number",
            Finite => "be finite",
            Positive => "be positive",
            PositiveFinite => "be positive and finite",
            NotNegative => "not be negative",
            Probability => "be between 0 and 1",
            Within(least, f64::INFINITY) | Domain(least, f64::INFINITY) => {
                return write!(formatter, "be at least {least}");
            }
            Within(f64::NEG_INFINITY, most) | Domain(f64::NEG_INFINITY, most) => {
                return write!(formatter, "be at most {most}");
            }
            Within(least, most) | Domain(least, most) => {
                return write!(formatter, "be between {least} and {most}");
            }
            Inside(lower, upper) => return write!(formatter, "be above {lower} and below {upper}"),
            Increasing => "increase",
            NotDecreasing => "not decrease",
            SumsTo(total) => return write!(formatter, "sum to {total}"),
            RowsSumTo(total) => return write!(formatter, "sum to {total} in each row"),
            UnitLength => "have the length 1",
            UnitRows => "have rows of length 1",
            Symmetric => "be symmetric",
            LowerTriangular => "be lower triangular, with zeros above the diagonal",
            PositiveDiagonal => "have a positive diagonal",
            UnitDiagonal => "have ones on its diagonal",
            Definite => "be positive definite",
            Semidefinite => "be positive semidefinite",
        })
    }
}

impl Rule {
    /// The least and the most that each number may be, if it is a rule for each.
    #[inline]
    pub fn range(self) -> Option<(f64, f64)> {
        Some(match self {
            Number => (f64::NEG_INFINITY, f64::INFINITY),
            Finite => (f64::MIN, f64::MAX),
            Positive => (TINY, f64::INFINITY),
            PositiveFinite => (TINY, f64::MAX),
            NotNegative => (0.0, f64::INFINITY),
            Probability => (0.0, 1.0),
            Within(least, most) | Domain(least, most) => (least, most),
            Inside(lower, upper) => (lower.next_up(), upper.next_down()),
            _ => return None,
        })
    }

    /// Whether it asks for numbers to be equal, which leaves no room unless they are so by construction.
    pub fn is_equality(self) -> bool {
        matches!(
            self,
            SumsTo(_) | RowsSumTo(_) | UnitLength | UnitRows | Symmetric | LowerTriangular | UnitDiagonal
        )
    }

    /// Whether a known number keeps a rule for each.
    #[inline]
    pub fn allows(self, x: f64) -> bool {
        let is_inside = self.range().is_none_or(|(least, most)| least <= x && x <= most);
        is_inside || (x.is_nan() && matches!(self, Domain(..)))
    }

    /// The wall of one number.
    pub fn wall(self, x: Expr) -> Expr {
        if let Some(x) = x.as_constant() {
            return if self.allows(x) { 0.0 } else { f64::NAN }.into();
        }
        let (least, most) = self.range().unwrap_or((f64::NEG_INFINITY, f64::INFINITY));
        let mut wall = match self {
            Domain(..) => 0.0.into(),
            // The graph drops this kind of guard where `x` reaches the density anyway.
            _ if least.is_finite() && most.is_finite() => 0.0 * x,
            _ if is_number(x) => 0.0.into(),
            _ => if_nan(x, f64::NAN, 0.0),
        };
        let (lower, upper) = bounds(x);
        if lower < least && least > f64::MIN {
            wall += x.below(least).select(f64::NAN, 0.0);
        }
        if upper > most && most < f64::MAX {
            wall += x.above(most).select(f64::NAN, 0.0);
        }
        wall
    }

    /// Holds the known entries of `x` to a rule for each, and says whether all are known.
    pub fn hold_known(self, x: &Matrix) -> Result<bool, Breach> {
        if is_whole_unknown(x) {
            return Ok(false);
        }
        let mut are_all = true;
        for (i, j) in (0..x.columns()).flat_map(|j| (0..x.rows()).map(move |i| (i, j))) {
            match x.known(i, j) {
                Some(value) if !self.allows(value) => return Err(Breach { entry: Some(([i, j], value)) }),
                known => are_all &= known.is_some(),
            }
        }
        Ok(are_all)
    }

    /// Holds a matrix, or a vector as one column, to the rule.
    pub fn hold(self, x: &Matrix) -> Held {
        let (rows, columns) = (x.rows(), x.columns());
        let each = |rule: Rule, numbers: &[Expr]| verdict(numbers.iter().map(|&it| rule.wall(it)).sum());
        let equal = |wanted: f64| Within(wanted - TOLERANCE, wanted + TOLERANCE);
        let squares = |entries: &[Expr]| entries.iter().map(|it| it * it).sum::<Expr>();
        match self {
            Increasing | NotDecreasing => {
                let gaps: Vec<Expr> = x.entries().windows(2).map(|pair| pair[1] - pair[0]).collect();
                each(if self == Increasing { Positive } else { NotNegative }, &gaps)
            }
            SumsTo(total) if columns == 1 => each(equal(total), &[x.sum()]),
            SumsTo(total) => {
                each(equal(total), &Vec::from_iter((0..columns).map(|j| x.column(j).iter().sum())))
            }
            RowsSumTo(total) => each(equal(total), &Vec::from_iter((0..rows).map(|i| x.row(i).iter().sum()))),
            UnitLength => each(equal(1.0), &[squares(x.entries())]),
            UnitRows => each(equal(1.0), &Vec::from_iter((0..rows).map(|i| squares(&x.row(i))))),
            PositiveDiagonal => each(Positive, &x.diagonal_entries()),
            UnitDiagonal => each(equal(1.0), &x.diagonal_entries()),
            Symmetric if rows != columns => Err(Breach { entry: None }),
            Symmetric | LowerTriangular => self.above_diagonal(x),
            Definite | Semidefinite => self.definite(x),
            _ if self.hold_known(x)? => Ok(0.0.into()),
            _ => verdict(x.map(|entry| self.wall(entry)).sum()),
        }
    }

    fn above_diagonal(self, x: &Matrix) -> Held {
        let mut are_known = !is_whole_unknown(x);
        let columns = if are_known { x.columns() } else { 0 };
        for (i, j) in (0..columns).flat_map(|j| (0..j.min(x.rows())).map(move |i| (i, j))) {
            let holds = x.known(i, j).and_then(|upper| match self {
                Symmetric => Some(Matrix::are_mirrored(x.known(j, i)?, upper)),
                _ => Some(upper == 0.0),
            });
            if holds == Some(false) {
                return Err(Breach { entry: x.known(i, j).map(|value| ([i, j], value)) });
            }
            are_known &= holds.is_some();
        }
        match self {
            _ if are_known => Ok(0.0.into()),
            Symmetric => verdict(x.unless_asymmetric()),
            _ => verdict(x.unless_above_diagonal()),
        }
    }

    fn definite(self, x: &Matrix) -> Held {
        let side = x.rows();
        // The factorisation is then the one that the caller makes, and the graph stores it once.
        let factor = match self {
            Definite => x.cholesky(),
            _ => {
                let margin = 1e-12 * x.diagonal_entries().iter().sum::<Expr>().abs() + 1e-200;
                (x + Matrix::diagonal(&vec![margin; side])).cholesky()
            }
        };
        // A whole factorisation fails as one.
        let first = if is_whole_unknown(&factor) { side - 1 } else { 0 };
        let roots = factor.at((first..side).map(|i| (i, i)));
        verdict(roots.iter().map(|root| root.above(0.0).select(0.0, f64::NAN)).sum())
    }
}

/// Whether it is one array of symbols, with no entry to look at.
fn is_whole_unknown(x: &Matrix) -> bool {
    x.is_whole() && x.known(0, 0).is_none()
}

fn verdict(wall: Expr) -> Held {
    if wall.as_constant().is_some_and(f64::is_nan) { Err(Breach { entry: None }) } else { Ok(wall) }
}
