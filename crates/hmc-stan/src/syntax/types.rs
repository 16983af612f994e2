//! Parsing types and declarations, in both the present spelling and the older one.

use hmc_models::Structure::{self, *};

use super::Parser;
use super::expressions::ADDITIVE;
use super::tokens::Kind;
use super::tree::{Declaration, Declared, Expression};
use crate::error::Outcome;
use crate::types::{INT, MATRIX, REAL, ROW, Type, VECTOR};

const LIMITS: [&str; 4] = ["lower", "upper", "offset", "multiplier"];

/// With the fewest and the most sizes that it takes.
pub(super) fn simple_type(word: &str) -> Option<(Type, Option<Structure>, [usize; 2])> {
    let (kind, structure, sizes) = match word {
        "int" => return Some((INT, None, [0, 0])),
        "real" => return Some((REAL, None, [0, 0])),
        "vector" => (VECTOR, None, [1, 1]),
        "row_vector" => (ROW, None, [1, 1]),
        "matrix" => (MATRIX, None, [2, 2]),
        "simplex" => (VECTOR, Some(StochasticColumns), [1, 1]),
        "unit_vector" => (VECTOR, Some(UnitVector), [1, 1]),
        "sum_to_zero_vector" => (VECTOR, Some(SumToZeroVector), [1, 1]),
        "ordered" => (VECTOR, Some(Ordered), [1, 1]),
        "positive_ordered" => (VECTOR, Some(PositiveOrdered), [1, 1]),
        "sum_to_zero_matrix" => (MATRIX, Some(SumToZeroMatrix), [2, 2]),
        "column_stochastic_matrix" => (MATRIX, Some(StochasticColumns), [2, 2]),
        "row_stochastic_matrix" => (MATRIX, Some(StochasticRows), [2, 2]),
        "cholesky_factor_corr" => (MATRIX, Some(CholeskyCorrelation), [1, 1]),
        "cholesky_factor_cov" => (MATRIX, Some(CholeskyCovariance), [1, 2]),
        "corr_matrix" => (MATRIX, Some(Correlation), [1, 1]),
        "cov_matrix" => (MATRIX, Some(Covariance), [1, 1]),
        _ => return None,
    };
    Some((kind, structure, sizes))
}

fn is_complex(word: &str) -> bool {
    ["complex", "complex_vector", "complex_row_vector", "complex_matrix"].contains(&word)
}

fn array_of(sizes: Vec<Expression>, element: Declared) -> Declared {
    sizes.into_iter().rev().fold(element, |element, size| Declared::Array(size, Box::new(element)))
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

    fn simple(&mut self) -> Outcome<(Type, Option<Structure>, [usize; 2])> {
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

    fn tuple_parts<T>(&mut self, part: fn(&mut Self) -> Outcome<T>) -> Outcome<Vec<T>> {
        let first = self.expect("(").and_then(|()| part(self))?;
        self.parts(first, part)
    }

    pub(super) fn unsized_type(&mut self) -> Outcome<Type> {
        self.nested(|parser| {
            let before = match parser.take("array") {
                true if parser.peek(0) != "[" => return parser.expected("`[`"),
                true => parser.dimensions()?,
                false => 0,
            };
            let element = match (parser.here(), parser.take("tuple")) {
                (_, true) => Type::tuple(parser.tuple_parts(Self::unsized_type)?),
                (place, false) => match parser.simple()? {
                    (kind, None, _) => kind,
                    (kind, ..) => {
                        return place
                            .refuse(format!("a function's types have no constraints: write `{kind}`"));
                    }
                },
            };
            Ok(element.deeper(if before > 0 { before } else { parser.dimensions()? }))
        })
    }

    fn sizes(&mut self) -> Outcome<Vec<Expression>> {
        let sizes = if self.take("[") { self.some("]", Self::expression)? } else { Vec::new() };
        sizes.iter().try_for_each(|_| self.deepen()).map(|()| sizes)
    }

    fn sized_type(&mut self) -> Outcome<Declared> {
        self.nested(|parser| {
            if parser.take("array") {
                return match (parser.sizes()?, parser.peek(0)) {
                    (sizes, _) if sizes.is_empty() => parser.expected("`[`"),
                    (_, "array") => {
                        parser.here().refuse("put all of an array's sizes in one pair of brackets")
                    }
                    (sizes, _) => Ok(array_of(sizes, parser.sized_type()?)),
                };
            } else if parser.take("tuple") {
                return parser.tuple_parts(Self::sized_type).map(Declared::Tuple);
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
            if is_shifted && kind == INT {
                return parser.since(start).refuse("an integer has no offset or multiplier");
            }
            let sizes = if most == 0 { Vec::new() } else { parser.sizes()? };
            if !(fewest..=most).contains(&sizes.len()) {
                let wanted = if fewest == 1 { "its size" } else { "its rows and columns" };
                return parser.since(start).refuse(format!("this type needs {wanted} in brackets"));
            }
            Ok(Declared::Simple { kind, sizes, structure, limits })
        })
    }

    pub(super) fn declarations(&mut self) -> Outcome<Vec<Declaration>> {
        let (kind, mut found) = (self.sized_type()?, Vec::new());
        loop {
            let (place, name) = (self.here(), self.name("the variable's name")?);
            let kind = array_of(self.nested(Self::sizes)?, kind.clone());
            let value = if self.take_assignment() { Some(self.expression()?) } else { None };
            found.push(Declaration { name, place, slot: 0, kind, value });
            if !self.take(",") {
                return self.expect(";").map(|()| found);
            }
        }
    }
}
