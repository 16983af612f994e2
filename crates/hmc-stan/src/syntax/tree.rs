//! A program as a tree. The checker fills in the slots and the callees.

use std::sync::Arc;

use hmc_models::Structure;

use crate::error::Place;
use crate::library::{Builtin, Operator};
use crate::value::Shape;

#[derive(Debug, Default)]
pub(crate) struct Tree {
    pub(crate) functions: Vec<Function>,
    pub(crate) data: Vec<Statement>,
    pub(crate) transformed_data: Vec<Statement>,
    pub(crate) parameters: Vec<Statement>,
    pub(crate) transformed_parameters: Vec<Statement>,
    pub(crate) model: Vec<Statement>,
    pub(crate) generated_quantities: Vec<Statement>,
}

#[derive(Debug)]
pub(crate) struct Function {
    pub(crate) name: String,
    pub(crate) place: Place,
    pub(crate) result: Option<Unsized>,
    pub(crate) arguments: Vec<(String, Unsized)>,
    pub(crate) body: Statement,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Unsized {
    Int,
    Real,
    Dense(Shape),
    Array(Box<Unsized>),
    Tuple(Vec<Unsized>),
}

#[derive(Clone, Debug)]
pub(crate) enum Type {
    /// A number, a vector or a matrix.
    Simple {
        kind: Unsized,
        sizes: Vec<Expression>,
        structure: Option<Structure>,
        /// The lower and the upper bound, the offset and the multiplier.
        limits: Box<[Option<Expression>; 4]>,
    },
    Array(Expression, Box<Type>),
    Tuple(Vec<Type>),
}

#[derive(Debug)]
pub(crate) struct Declaration {
    pub(crate) name: String,
    pub(crate) place: Place,
    pub(crate) slot: usize,
    pub(crate) kind: Type,
    pub(crate) value: Option<Expression>,
}

#[derive(Debug)]
pub(crate) struct Statement {
    pub(crate) action: Action,
    pub(crate) place: Place,
    /// The place in words, on which a term that is not finite is blamed.
    pub(crate) line: Arc<str>,
}

#[derive(Debug)]
pub(crate) enum Action {
    Declare(Declaration),
    Assign(Expression, Option<Operator>, Expression),
    /// To the target, or if the flag is set to the Jacobian.
    Increment(Expression, bool),
    /// A `~` with `T[…]`: the density, its bounds, and the law's two log tails.
    Truncated(Call, Box<[Option<Expression>; 2]>, [Callee; 2]),
    Call(Expression),
    Block(Vec<Statement>),
    /// Each condition with its statement, and then what `else` does.
    If(Vec<(Expression, Statement)>, Option<Box<Statement>>),
    /// Over a container, or with an end from one integer to another.
    For {
        name: String,
        slot: usize,
        over: Expression,
        end: Option<Expression>,
        body: Box<Statement>,
    },
    While(Expression, Box<Statement>),
    Break,
    Continue,
    Return(Option<Expression>),
    Print(Vec<Expression>),
    Reject(Vec<Expression>),
}

#[derive(Clone, Debug)]
pub(crate) struct Expression {
    pub(crate) form: Form,
    pub(crate) place: Place,
}

#[derive(Clone, Debug)]
pub(crate) enum Form {
    Int(i32),
    Real(f64),
    Text(String),
    Variable(String, usize),
    /// The functions of one name, as the argument of another.
    Functions(Vec<usize>),
    Target,
    /// Operators of one precedence, from the left. A long sum is then no deep tree.
    Chain(Box<Expression>, Vec<(Operator, Expression)>),
    /// With whether either side is real, which makes both so.
    Choice(Box<[Expression; 3]>, bool),
    Call(Call),
    Index(Box<Expression>, Vec<Index>),
    Field(Box<Expression>, usize),
    Array(Vec<Expression>),
    Row(Vec<Expression>),
    Tuple(Vec<Expression>),
}

#[derive(Clone, Debug)]
pub(crate) enum Index {
    At(Expression),
    Range([Option<Expression>; 2]),
}

#[derive(Clone, Debug)]
pub(crate) struct Call {
    pub(crate) name: String,
    /// Whether it follows a `~`, and so lacks its suffix.
    pub(crate) is_law: bool,
    pub(crate) arguments: Vec<Expression>,
    pub(crate) callee: Callee,
}

/// The program's functions of one name, and the library's, which serves if none of those fits.
#[derive(Clone, Debug, Default)]
pub(crate) struct Callee {
    pub(crate) own: Vec<usize>,
    pub(crate) builtin: Option<Builtin>,
}

/// Those at the top of a block.
pub(crate) fn declarations(block: &[Statement]) -> impl Iterator<Item = &Declaration> {
    block
        .iter()
        .filter_map(|it| if let Action::Declare(declaration) = &it.action { Some(declaration) } else { None })
}

impl Type {
    pub(crate) fn is_constrained(&self) -> bool {
        match self {
            Self::Simple { structure, limits, .. } => {
                structure.is_some() || limits[..2].iter().any(Option::is_some)
            }
            Self::Array(_, element) => element.is_constrained(),
            Self::Tuple(parts) => parts.iter().any(Self::is_constrained),
        }
    }

    pub(crate) fn without_sizes(&self) -> Unsized {
        match self {
            Self::Simple { kind, .. } => kind.clone(),
            Self::Array(_, element) => Unsized::Array(Box::new(element.without_sizes())),
            Self::Tuple(parts) => Unsized::Tuple(parts.iter().map(Self::without_sizes).collect()),
        }
    }
}

impl Unsized {
    /// Whether some of its numbers are integers.
    pub(crate) fn has_ints(&self) -> bool {
        match self {
            Self::Int => true,
            Self::Real | Self::Dense(_) => false,
            Self::Array(element) => element.has_ints(),
            Self::Tuple(parts) => parts.iter().any(Self::has_ints),
        }
    }
}
