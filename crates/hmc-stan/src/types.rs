//! The types of expressions, which have no sizes, and the sets of them that a function takes.

use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Shape {
    Vector,
    Row,
    Matrix,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) enum Element {
    #[default]
    Int,
    Real,
    Dense(Shape),
    Tuple(Vec<Type>),
}

/// An array of this `depth`, or at 0 the element itself.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Type {
    pub(crate) element: Element,
    pub(crate) depth: usize,
}

pub(crate) const INT: Type = Type { element: Element::Int, depth: 0 };
pub(crate) const REAL: Type = Type { element: Element::Real, depth: 0 };
pub(crate) const VECTOR: Type = Type { element: Element::Dense(Shape::Vector), depth: 0 };
pub(crate) const ROW: Type = Type { element: Element::Dense(Shape::Row), depth: 0 };
pub(crate) const MATRIX: Type = Type { element: Element::Dense(Shape::Matrix), depth: 0 };
pub(crate) const INTS: Type = Type { element: Element::Int, depth: 1 };
pub(crate) const REALS: Type = Type { element: Element::Real, depth: 1 };

impl Type {
    pub(crate) fn tuple(parts: impl IntoIterator<Item = Self>) -> Self {
        Self { element: Element::Tuple(parts.into_iter().collect()), depth: 0 }
    }

    pub(crate) fn at_depth(&self, depth: usize) -> Self {
        Self { element: self.element.clone(), depth }
    }

    /// An array of it, with so many `more` dimensions.
    pub(crate) fn deeper(&self, more: usize) -> Self {
        self.at_depth(self.depth + more)
    }

    pub(crate) fn is_scalar(&self) -> bool {
        self.depth == 0 && matches!(self.element, Element::Int | Element::Real)
    }

    /// Whether some of its numbers are integers.
    pub(crate) fn has_ints(&self) -> bool {
        match &self.element {
            Element::Tuple(parts) => parts.iter().any(Self::has_ints),
            element => *element == Element::Int,
        }
    }

    /// With reals for its integers, unless it is a tuple.
    pub(crate) fn real(&self) -> Self {
        if self.element == Element::Int { REAL.at_depth(self.depth) } else { self.clone() }
    }

    /// How many integer parts must become real for it to be `wanted`, if it can be.
    pub(crate) fn promotions(&self, wanted: &Self) -> Option<usize> {
        match (&self.element, &wanted.element) {
            _ if self.depth != wanted.depth => None,
            (Element::Int, Element::Real) => Some(1),
            (Element::Tuple(parts), Element::Tuple(others)) if parts.len() == others.len() => {
                parts.iter().zip(others).map(|(part, other)| part.promotions(other)).sum()
            }
            (own, other) => (own == other).then_some(0),
        }
    }

    /// The narrowest type to which both can be promoted.
    pub(crate) fn common(&self, other: &Self) -> Option<Self> {
        match (&self.element, &other.element) {
            _ if self.depth != other.depth => None,
            (Element::Tuple(parts), Element::Tuple(others)) if parts.len() == others.len() => {
                let parts: Option<Vec<Self>> = parts.iter().zip(others).map(|(a, b)| a.common(b)).collect();
                Some(Self::tuple(parts?).at_depth(self.depth))
            }
            _ if self == other => Some(self.clone()),
            _ => Some(self.real()).filter(|real| *real == other.real()),
        }
    }
}

/// As Stan writes it.
impl fmt::Display for Type {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.depth > 0 {
            write!(formatter, "array[{}] ", ",".repeat(self.depth - 1))?;
        }
        formatter.write_str(match &self.element {
            Element::Int => "int",
            Element::Real => "real",
            Element::Dense(Shape::Vector) => "vector",
            Element::Dense(Shape::Row) => "row_vector",
            Element::Dense(Shape::Matrix) => "matrix",
            Element::Tuple(parts) => return write!(formatter, "tuple({})", listed(parts)),
        })
    }
}

pub(crate) fn listed(items: impl IntoIterator<Item: ToString>) -> String {
    items.into_iter().map(|it| it.to_string()).collect::<Vec<_>>().join(", ")
}

/// A set of types: a bit for each element at the depths 0, 1, 2, and any greater one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Types(pub(crate) u32);

impl Types {
    const ELEMENTS: [Type; 5] = [INT, REAL, VECTOR, ROW, MATRIX];

    fn has(self, kind: &Type) -> bool {
        let element = Self::ELEMENTS.iter().position(|it| it.element == kind.element).unwrap_or(5);
        self.0 >> (4 * element + kind.depth.min(3)) & 1 == 1
    }

    /// The one of them that `given` is, or else is promoted to.
    pub(crate) fn admit(self, given: &Type) -> Option<Type> {
        [given.clone(), given.real()].into_iter().find(|kind| self.has(kind))
    }
}

impl fmt::Display for Types {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let named = [
            (takes::ANY, "anything"),
            (takes::ARRAY, "array"),
            (takes::NESTED, "real or container"),
            (takes::NESTED_INTS, "int or array of them"),
            (takes::NUMBERS, "reals"),
            (takes::COUNTS, "ints"),
        ];
        let (mut rest, mut words) = (self.0, Vec::new());
        for (set, name) in named {
            if rest & set.0 == set.0 {
                rest &= !set.0;
                words.push(name.to_owned());
            }
        }
        let each = (0..3).flat_map(|depth| Self::ELEMENTS.map(|it| it.at_depth(depth)));
        words.extend(each.filter(|it| Self(rest).has(it)).map(|it| it.to_string()));
        formatter.write_str(&words.join(" or "))
    }
}

/// The sets that the library's signatures name.
pub(crate) mod takes {
    use super::Types;

    pub(crate) const INT: Types = Types(0x1);
    pub(crate) const INTS: Types = Types(0x2);
    pub(crate) const INT_TABLE: Types = Types(0x4);
    pub(crate) const REAL: Types = Types(0x10);
    pub(crate) const REALS: Types = Types(0x20);
    pub(crate) const REAL_TABLE: Types = Types(0x40);
    pub(crate) const VECTOR: Types = Types(0x100);
    pub(crate) const VECTORS: Types = Types(0x200);
    pub(crate) const ROW: Types = Types(0x1000);
    pub(crate) const ROWS: Types = Types(0x2000);
    pub(crate) const MATRIX: Types = Types(0x1_0000);
    pub(crate) const DENSE: Types = Types(VECTOR.0 | ROW.0 | MATRIX.0);
    pub(crate) const LIST: Types = Types(VECTOR.0 | ROW.0 | REALS.0);
    /// What a law takes for a real argument, and for a whole one.
    pub(crate) const NUMBERS: Types = Types(REAL.0 | LIST.0);
    pub(crate) const COUNTS: Types = Types(INT.0 | INTS.0);
    /// One vector or an array of them, either way up.
    pub(crate) const POINTS: Types = Types(VECTOR.0 | VECTORS.0 | ROW.0 | ROWS.0);
    /// Each of these at any depth, 0 included.
    pub(crate) const NESTED_INTS: Types = Types(0xf);
    pub(crate) const NESTED_REALS: Types = Types(0xf0);
    pub(crate) const NESTED_VECTORS: Types = Types(0xf00);
    pub(crate) const NESTED_MATRICES: Types = Types(0xf_0000);
    pub(crate) const NESTED: Types = Types(0xf_fff0);
    pub(crate) const ARRAY: Types = Types(0xee_eeee);
    pub(crate) const ANY: Types = Types(0xff_ffff);
}
