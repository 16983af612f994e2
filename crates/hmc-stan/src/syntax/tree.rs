//! A program as a tree. The checker fills in every type, slot and callee, and puts in the promotions.

use std::sync::Arc;

use hmc_models::Structure;

use crate::error::Place;
use crate::library::{Builtin, Operator};
use crate::types::Type;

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
    pub(crate) result: Option<Type>,
    pub(crate) arguments: Vec<Formal>,
    /// Without one it is only declared, ahead of its definition.
    pub(crate) body: Option<Statement>,
    /// Whether its text adds to the Jacobian. In older programs `_jacobian` is a suffix like any other.
    pub(crate) mentions_jacobian: bool,
}

#[derive(Debug)]
pub(crate) struct Formal {
    pub(crate) name: String,
    pub(crate) kind: Type,
    pub(crate) is_data: bool,
}

/// A type with its sizes and constraints.
#[derive(Clone, Debug)]
pub(crate) enum Declared {
    /// A number, a vector or a matrix.
    Simple {
        kind: Type,
        sizes: Vec<Expression>,
        structure: Option<Structure>,
        /// The lower and the upper bound, the offset and the multiplier.
        limits: Box<[Option<Expression>; 4]>,
    },
    Array(Expression, Box<Declared>),
    Tuple(Vec<Declared>),
}

#[derive(Debug)]
pub(crate) struct Declaration {
    pub(crate) name: String,
    pub(crate) place: Place,
    pub(crate) slot: usize,
    pub(crate) kind: Declared,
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
    Truncated(Box<Truncation>),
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
    Fatal(Vec<Expression>),
}

/// A `~` with `T[…]`.
#[derive(Debug)]
pub(crate) struct Truncation {
    pub(crate) law: Call,
    pub(crate) bounds: [Option<Expression>; 2],
    /// The law's `_lcdf` and `_lccdf`, where they are of use.
    pub(crate) tails: [Option<Callee>; 2],
    /// Whether those are given one entry of each parameter at a time.
    pub(crate) is_entrywise: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Expression {
    pub(crate) form: Form,
    pub(crate) place: Place,
    pub(crate) kind: Type,
    /// Whether Stan takes it to be free of the parameters, as it does every integer.
    pub(crate) is_data: bool,
}

#[derive(Clone, Debug)]
pub(crate) enum Form {
    Int(i32),
    Real(f64),
    Text(String),
    Variable(String, usize),
    /// Its integers become the reals of the outer type.
    Promotion(Box<Expression>),
    Target,
    /// Operators of one precedence, from the left. A long sum is then no deep tree.
    Chain(Box<Expression>, Vec<(Operator, Expression)>),
    Choice(Box<[Expression; 3]>),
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
    pub(crate) notation: Notation,
    pub(crate) arguments: Vec<Expression>,
    pub(crate) callee: Callee,
    /// Whether Stan would drop its constants, as after a `~`.
    pub(crate) is_unnormalised: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Notation {
    Plain,
    /// With a `|` after its first argument.
    Conditional,
    /// After a `~`, and so without its suffix.
    Tilde,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Callee {
    Unresolved,
    Own(usize),
    Builtin(&'static Builtin),
    /// With the program's function that it calls, which is then no longer among the arguments.
    Solver(&'static Builtin, usize),
}

impl Expression {
    pub(crate) fn new(form: Form, place: Place) -> Self {
        Self { form, place, kind: Type::default(), is_data: true }
    }

    /// What it is without a promotion.
    pub(crate) fn bare(&self) -> &Self {
        if let Form::Promotion(inner) = &self.form { inner } else { self }
    }

    /// The expressions that it is made of.
    pub(crate) fn parts(&self) -> Vec<&Self> {
        match &self.form {
            Form::Int(_) | Form::Real(_) | Form::Text(_) | Form::Variable(..) | Form::Target => Vec::new(),
            Form::Promotion(base) | Form::Field(base, _) => vec![base],
            Form::Chain(first, rest) => [&**first].into_iter().chain(rest.iter().map(|it| &it.1)).collect(),
            Form::Choice(parts) => parts.iter().collect(),
            Form::Call(Call { arguments: parts, .. })
            | Form::Array(parts)
            | Form::Row(parts)
            | Form::Tuple(parts) => parts.iter().collect(),
            Form::Index(base, indexes) => {
                let inner = indexes.iter().flat_map(|index| match index {
                    Index::At(at) => [Some(at), None],
                    Index::Range(ends) => ends.each_ref().map(Option::as_ref),
                });
                [&**base].into_iter().chain(inner.flatten()).collect()
            }
        }
    }
}

impl Statement {
    /// The expressions and the statements that it is made of.
    pub(crate) fn parts(&self) -> (Vec<&Expression>, Vec<&Self>) {
        match &self.action {
            Action::Declare(it) => (it.kind.expressions().into_iter().chain(&it.value).collect(), Vec::new()),
            Action::Assign(left, _, right) => (vec![left, right], Vec::new()),
            Action::Increment(it, _) | Action::Call(it) | Action::Return(Some(it)) => (vec![it], Vec::new()),
            Action::Truncated(it) => {
                (it.law.arguments.iter().chain(it.bounds.iter().flatten()).collect(), Vec::new())
            }
            Action::Block(statements) => (Vec::new(), statements.iter().collect()),
            Action::If(branches, otherwise) => {
                let bodies = branches.iter().map(|it| &it.1).chain(otherwise.as_deref());
                (branches.iter().map(|it| &it.0).collect(), bodies.collect())
            }
            Action::For { over, end, body, .. } => ([over].into_iter().chain(end).collect(), vec![body]),
            Action::While(condition, body) => (vec![condition], vec![body]),
            Action::Print(parts) | Action::Reject(parts) | Action::Fatal(parts) => {
                (parts.iter().collect(), Vec::new())
            }
            Action::Break | Action::Continue | Action::Return(None) => Default::default(),
        }
    }
}

/// Those at the top of a block.
pub(crate) fn declarations(block: &[Statement]) -> impl Iterator<Item = &Declaration> {
    block
        .iter()
        .filter_map(|it| if let Action::Declare(declaration) = &it.action { Some(declaration) } else { None })
}

impl Declared {
    fn expressions(&self) -> Vec<&Expression> {
        match self {
            Self::Simple { sizes, limits, .. } => sizes.iter().chain(limits.iter().flatten()).collect(),
            Self::Array(len, element) => [vec![len], element.expressions()].concat(),
            Self::Tuple(parts) => parts.iter().flat_map(Self::expressions).collect(),
        }
    }

    pub(crate) fn is_constrained(&self) -> bool {
        match self {
            Self::Simple { structure, limits, .. } => {
                structure.is_some() || limits[..2].iter().any(Option::is_some)
            }
            Self::Array(_, element) => element.is_constrained(),
            Self::Tuple(parts) => parts.iter().any(Self::is_constrained),
        }
    }

    pub(crate) fn without_sizes(&self) -> Type {
        match self {
            Self::Simple { kind, .. } => kind.clone(),
            Self::Array(_, element) => element.without_sizes().deeper(1),
            Self::Tuple(parts) => Type::tuple(parts.iter().map(Self::without_sizes)),
        }
    }
}
