//! What a function of the library takes and gives, and the rules that Stan holds its arguments to.

use hmc_models::Rule;
use rand_pcg::Pcg64;

use super::laws::Summed;
use super::random::Sampler;
use super::relation::Relation;
use super::solvers::Solver;
use super::transforms::Transform;
use super::vectorise::Scalar;
use crate::error::{Outcome, problem};
use crate::types::{Element, Shape, Type, Types, listed};
use crate::value::Value;

/// One overload.
#[derive(Debug)]
pub(crate) struct Builtin {
    /// Between spaces.
    pub(super) names: &'static str,
    pub(crate) arguments: &'static [Argument],
    /// Its result for these arguments, each of which it takes; `None` if they do not go together.
    pub(super) gives: fn(&[Type]) -> Option<Type>,
    pub(super) relations: &'static [Relation],
    pub(crate) body: Body,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Argument {
    pub(crate) takes: Types,
    pub(super) checks: &'static [Check],
}

/// What Stan demands of one argument. Where that fails it throws, and the point is rejected.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Check {
    Keeps(Rule),
    /// Positive definite. The function factorises it, so its result is NaN otherwise.
    Factorises,
    NotEmpty,
    /// It may not depend on the parameters, which the checker sees to.
    Data,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Body {
    Plain(fn(&[Value]) -> Outcome<Value>),
    /// The same, for a log-density that is not finite where a number breaks its rule.
    Density(fn(&[Value]) -> Outcome<Value>),
    /// Applied to each entry of containers.
    Each(Scalar),
    Law(Summed),
    Sampler(Sampler),
    Draw(fn(&mut Pcg64, &[Value]) -> Outcome<Value>),
    Transform(Transform),
    /// One of the program's functions comes before its arguments.
    Solver(Solver),
}

impl Argument {
    pub(crate) fn must_be_data(&self) -> bool {
        self.checks.contains(&Check::Data)
    }
}

impl Builtin {
    /// The types that `given` are promoted to, and that of the result.
    pub(crate) fn admit(&self, given: &[Type]) -> Option<(Vec<Type>, Type)> {
        let pairs = (self.arguments.len() == given.len()).then(|| self.arguments.iter().zip(given))?;
        let taken: Vec<Type> =
            pairs.map(|(argument, given)| argument.takes.admit(given)).collect::<Option<_>>()?;
        (self.gives)(&taken).map(|result| (taken, result))
    }

    pub(crate) fn describe(&self) -> String {
        format!("({})", listed(self.arguments.iter().map(|it| it.takes)))
    }

    /// On known numbers that keep its rules, if it is random.
    pub(crate) fn draw(&self, random: &mut Pcg64, arguments: &[Value]) -> Outcome<Value> {
        match self.body {
            Body::Sampler(sampler) => sampler.apply(random, arguments),
            Body::Draw(function) => function(random, arguments),
            _ => Err(problem("it is not random")),
        }
    }
}

/// A table's way to say a result.
pub(super) trait Gives {
    fn given(self) -> Option<Type>;
}

impl Gives for Type {
    fn given(self) -> Option<Type> {
        Some(self)
    }
}

impl Gives for &Type {
    fn given(self) -> Option<Type> {
        Some(self.clone())
    }
}

impl Gives for Option<Type> {
    fn given(self) -> Option<Type> {
        self
    }
}

/// The result of a function of each entry: its containers must be of one type. Integers may also be an array with
/// an entry for each of theirs.
pub(super) fn entrywise(arguments: &[&Type]) -> Option<Type> {
    let containers = || arguments.iter().copied().filter(|it| !it.is_scalar());
    let first = containers().find(|it| it.element != Element::Int).or(containers().next());
    let result = first.map_or(crate::types::REAL, Type::real);
    let dimensions = match result.element {
        Element::Dense(Shape::Matrix) => 2,
        Element::Dense(_) => 1,
        _ => 0,
    };
    let fits =
        |it: &Type| *it == result || (it.element == Element::Int && it.depth == result.depth + dimensions);
    containers().all(fits).then_some(result)
}

/// The same, of integers.
pub(super) fn entrywise_ints(arguments: &[&Type]) -> Option<Type> {
    let depth = arguments.iter().map(|it| it.depth).max()?;
    arguments.iter().all(|it| it.depth == 0 || it.depth == depth).then(|| crate::types::INT.at_depth(depth))
}

/// The lists of checks that the tables name.
pub(super) mod must {
    use std::f64::consts::PI;

    use hmc_models::Rule::*;

    use super::Check::{self, *};

    type Checks = &'static [Check];
    pub(crate) const ENDLESS: f64 = f64::INFINITY;

    pub(crate) const NOTHING: Checks = &[];
    pub(crate) const DATA: Checks = &[Data];
    pub(crate) const NOT_EMPTY: Checks = &[NotEmpty];
    pub(crate) const NUMBER: Checks = &[Keeps(Number)];
    pub(crate) const FINITE: Checks = &[Keeps(Finite)];
    pub(crate) const POSITIVE: Checks = &[Keeps(Positive)];
    pub(crate) const SCALE: Checks = &[Keeps(PositiveFinite)];
    pub(crate) const NOT_NEGATIVE: Checks = &[Keeps(NotNegative)];
    pub(crate) const SIZE: Checks = &[Keeps(NotNegative), Keeps(Finite)];
    pub(crate) const CHANCE: Checks = &[Keeps(Probability)];
    pub(crate) const INNER_CHANCE: Checks = &[Keeps(Inside(0.0, 1.0))];
    pub(crate) const FROM_ONE: Checks = &[Keeps(Within(1.0, ENDLESS))];
    pub(crate) const FROM_MINUS_ONE: Checks = &[Keeps(Within(-1.0, ENDLESS))];
    pub(crate) const ANGLE: Checks = &[Keeps(Within(-PI, PI))];
    pub(crate) const WHOLE_DATA: Checks = &[Data, Keeps(Within(i32::MIN as f64, i32::MAX as f64))];
    pub(crate) const TOLERANCE: Checks = &[Data, Keeps(PositiveFinite)];
    pub(crate) const SLACK: Checks = &[Data, Keeps(NotNegative)];
    pub(crate) const STEPS: Checks = &[Data, Keeps(Positive)];
    pub(crate) const START: Checks = &[NotEmpty, Keeps(Finite)];
    pub(crate) const TIMES: Checks = &[NotEmpty, Keeps(Finite), Keeps(NotDecreasing)];
    pub(crate) const SIMPLEX: Checks = &[NotEmpty, Keeps(NotNegative), Keeps(SumsTo(1.0))];
    pub(crate) const TRANSITIONS: Checks = &[NotEmpty, Keeps(NotNegative), Keeps(RowsSumTo(1.0))];
    pub(crate) const POSITIVE_ORDERED: Checks = &[Keeps(NotNegative), Keeps(Increasing)];
    pub(crate) const CENTRED: Checks = &[Keeps(SumsTo(0.0)), Keeps(RowsSumTo(0.0))];
    pub(crate) const CUTPOINTS: Checks = &[Keeps(Finite), Keeps(Increasing)];
    pub(crate) const SOME_CUTPOINTS: Checks = &[NotEmpty, Keeps(Finite), Keeps(Increasing)];
    pub(crate) const SYMMETRIC: Checks = &[Keeps(Symmetric)];
    pub(crate) const TRIANGULAR: Checks = &[Keeps(LowerTriangular)];
    pub(crate) const FACTOR: Checks = &[NotEmpty, Keeps(LowerTriangular), Keeps(PositiveDiagonal)];
    pub(crate) const DEFINITE: Checks = &[Keeps(Symmetric), Keeps(Definite)];
    pub(crate) const SEMIDEFINITE: Checks = &[Keeps(Finite), Keeps(Symmetric), Keeps(Semidefinite)];
    pub(crate) const COVARIANCE: Checks = &[NotEmpty, Keeps(Symmetric), Factorises];
    pub(crate) const CORRELATION: Checks = &[Keeps(Symmetric), Keeps(UnitDiagonal), Keeps(Definite)];

    /// From one number to another, or NaN.
    pub(crate) const fn domain(least: f64, most: f64) -> [Check; 1] {
        [Keeps(Domain(least, most))]
    }

    pub(crate) const fn keep(rule: hmc_models::Rule) -> [Check; 1] {
        [Keeps(rule)]
    }
}
