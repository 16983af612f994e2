//! Parsing types and declarations, in both the present spelling and the older one.

use hmc_models::Structure::{self, *};

use super::Parser;
use super::expressions::ADDITIVE;
use super::tokens::Kind;
use super::tree::{Declaration, Expression, Type, Unsized};
use crate::error::Outcome;
use crate::value::Shape::{Matrix, Row, Vector};

const LIMITS: [&str; 4] = ["lower", "upper", "offset", "multiplier"];

/// With the fewest and the most sizes that it takes.
fn simple_type(word: &str) -> Option<(Unsized, Option<Structure>, [usize; 2])> {
    let (shape, structure, sizes) = match word {
        "int" => return Some((Unsized::Int, None, [0, 0])),
        "real" => return Some((Unsized::Real, None, [0, 0])),
        "vector" => (Vector, None, [1, 1]),
        "row_vector" => (Row, None, [1, 1]),
        "matrix" => (Matrix, None, [2, 2]),
        "simplex" => (Vector, Some(StochasticColumns), [1, 1]),
        "unit_vector" => (Vector, Some(UnitVector), [1, 1]),
        "sum_to_zero_vector" => (Vector, Some(SumToZeroVector), [1, 1]),
        "ordered" => (Vector, Some(Ordered), [1, 1]),
        "positive_ordered" => (Vector, Some(PositiveOrdered), [1, 1]),
        "sum_to_zero_matrix" => (Matrix, Some(SumToZeroMatrix), [2, 2]),
        "column_stochastic_matrix" => (Matrix, Some(StochasticColumns), [2, 2]),
        "row_stochastic_matrix" => (Matrix, Some(StochasticRows), [2, 2]),
        "cholesky_factor_corr" => (Matrix, Some(CholeskyCorrelation), [1, 1]),
        "cholesky_factor_cov" => (Matrix, Some(CholeskyCovariance), [1, 2]),
        "corr_matrix" => (Matrix, Some(Correlation), [1, 1]),
        "cov_matrix" => (Matrix, Some(Covariance), [1, 1]),
        _ => return None,
    };
    Some((Unsized::Dense(shape), structure, sizes))
}

fn is_complex(word: &str) -> bool {
    ["complex", "complex_vector", "complex_row_vector", "complex_matrix"].contains(&word)
}

fn array_of(sizes: Vec<Expression>, element: Type) -> Type {
    sizes.into_iter().rev().fold(element, |element, size| Type::Array(size, Box::new(element)))
}

impl Parser<'_> {
    /// Older programs have variables called `array`, `tuple` or `complex`.
    pub(super) fn is_at_type(&self) -> bool {
        let mut open = 0;
        let mut closes = |ahead: &usize| {
            open += i32::from(self.peek(*ahead) == "[") - i32::from(self.peek(*ahead) == "]");
            open == 0 || self.token(*ahead).kind == Kind::End
        };
        match self.peek(0) {
            "array" => {
                self.peek(1) == "["
                    && (1..).find(&mut closes).is_some_and(|at| self.token(at + 1).kind == Kind::Word)
            }
            "tuple" => self.peek(1) == "(",
            "complex" => self.token(1).kind == Kind::Word,
            word => simple_type(word).is_some() || is_complex(word),
        }
    }

    fn simple(&mut self) -> Outcome<(Unsized, Option<Structure>, [usize; 2])> {
        if is_complex(self.peek(0)) {
            return self.here().refuse("complex numbers are not supported yet");
        }
        let found = simple_type(self.peek(0)).map_or_else(|| self.expected("a type, such as `real`"), Ok)?;
        self.next += 1;
        Ok(found)
    }

    /// How many dimensions a `[,,]` has, if one is next.
    fn dimensions(&mut self) -> Outcome<usize> {
        let mut count = 0;
        while self.take(if count == 0 { "[" } else { "," }) {
            count += 1;
            self.deepen()?;
        }
        if count > 0 { self.expect("]").map(|()| count) } else { Ok(0) }
    }

    pub(super) fn unsized_type(&mut self) -> Outcome<Unsized> {
        self.nested(|parser| {
            let before = if parser.take("array") { parser.dimensions()? } else { 0 };
            let element = match parser.take("tuple") {
                true => {
                    Unsized::Tuple(parser.expect("(").and_then(|()| parser.list(")", Self::unsized_type))?)
                }
                false => parser.simple()?.0,
            };
            Ok((0..before + parser.dimensions()?)
                .fold(element, |element, _| Unsized::Array(Box::new(element))))
        })
    }

    fn sizes(&mut self) -> Outcome<Vec<Expression>> {
        let sizes = if self.take("[") { self.list("]", Self::expression)? } else { Vec::new() };
        sizes.iter().try_for_each(|_| self.deepen()).map(|()| sizes)
    }

    fn sized_type(&mut self) -> Outcome<Type> {
        self.nested(|parser| {
            if parser.take("array") {
                return Ok(array_of(parser.sizes()?, parser.sized_type()?));
            } else if parser.take("tuple") {
                return Ok(Type::Tuple(
                    parser.expect("(").and_then(|()| parser.list(")", Self::sized_type))?,
                ));
            }
            let (start, (kind, structure, [fewest, most])) = (parser.here(), parser.simple()?);
            let (mut limits, mut goes_on) = (Box::<[Option<Expression>; 4]>::default(), parser.take("<"));
            while goes_on {
                let is_free = |&at: &usize| LIMITS[at] == parser.peek(0) && limits[at].is_none();
                let Some(limit) = (0..4).find(is_free) else {
                    return parser.expected("`lower`, `upper`, `offset` or `multiplier`");
                };
                parser.next += 1;
                parser.expect("=")?;
                limits[limit] = Some(parser.operators(ADDITIVE)?);
                goes_on = parser.take(",") || parser.expect(">").map(|()| false)?;
            }
            let [is_bounded, is_shifted] = [0, 2].map(|at| limits[at].is_some() || limits[at + 1].is_some());
            if u8::from(is_bounded) + u8::from(is_shifted) + u8::from(structure.is_some()) > 1 {
                return parser
                    .since(start)
                    .refuse("a type has bounds, or an offset and a multiplier, or a constraint of its own");
            }
            let sizes = if most == 0 { Vec::new() } else { parser.sizes()? };
            if !(fewest..=most).contains(&sizes.len()) {
                let wanted = if fewest == 1 { "its size" } else { "its rows and columns" };
                return parser.since(start).refuse(format!("this type needs {wanted} in brackets"));
            }
            Ok(Type::Simple { kind, sizes, structure, limits })
        })
    }

    pub(super) fn declarations(&mut self) -> Outcome<Vec<Declaration>> {
        let (kind, mut found) = (self.sized_type()?, Vec::new());
        loop {
            let (place, name) = (self.here(), self.word("the variable's name")?);
            let kind = array_of(self.nested(Self::sizes)?, kind.clone());
            let value = if self.take_assignment() { Some(self.expression()?) } else { None };
            found.push(Declaration { name, place, slot: 0, kind, value });
            if !self.take(",") {
                return self.expect(";").map(|()| found);
            }
        }
    }
}
