//! Holding arguments to their rules: at once where they are known, and by a wall where they are symbols.

use hmc_autodiff::{Expr, Matrix};
use hmc_models::{Breach, Rule};

use super::signature::{Body, Builtin, Check};
use crate::error::Outcome;
use crate::types::Shape;
use crate::value::Value;

/// Stan's laws of these names return 0 for no observations before they look at their arguments.
const EMPTY_FIRST: [&str; 8] = [
    "bernoulli_logit_",
    "beta_",
    "binomial_logit_glm",
    "cauchy_lpdf",
    "double_exponential_lpdf",
    "pareto_",
    "skew_double_exponential_lpdf",
    "yule_simon_",
];

/// A rule that does not hold everywhere.
pub(crate) struct Finding {
    /// The argument at fault, unless it is a matter of several.
    pub(crate) argument: Option<usize>,
    /// Of the part at fault, from 1.
    pub(crate) indexes: Vec<usize>,
    pub(crate) found: Option<f64>,
    /// What must be so: a whole clause if there is no argument, and otherwise what follows "must".
    pub(crate) rule: String,
    /// It is NaN where the rule is broken, which for known numbers is everywhere.
    pub(crate) wall: Expr,
    /// If the rule is an equality, the sum of the squares of the symbols that it is about.
    pub(crate) equated: Option<Expr>,
}

impl Finding {
    fn of(rule: impl ToString, wall: Expr) -> Self {
        Self { argument: None, indexes: Vec::new(), found: None, rule: rule.to_string(), wall, equated: None }
    }

    fn broken(rule: impl ToString) -> Self {
        Self::of(rule, f64::NAN.into())
    }

    pub(crate) fn is_certain(&self) -> bool {
        self.wall.as_constant().is_some()
    }

    /// The part at fault of a `subject`, as the program would write it.
    pub(crate) fn part_of(&self, subject: &str) -> String {
        let is_plain = subject.chars().all(|it| it.is_alphanumeric() || "_[], .".contains(it));
        match crate::types::listed(&self.indexes) {
            none if none.is_empty() => format!("`{subject}`"),
            indexes if is_plain => format!("`{subject}[{indexes}]`"),
            indexes => format!("`({subject})[{indexes}]`"),
        }
    }

    pub(crate) fn complaint(&self, subject: &str) -> String {
        let subject = self.part_of(subject);
        match self.found {
            Some(found) => format!("{subject} is {found}, but must {}", self.rule),
            None => format!("{subject} must {}", self.rule),
        }
    }
}

fn hold_dense(rule: Rule, shape: Shape, x: &Matrix, with_symbols: bool) -> Option<Finding> {
    let column = (shape == Shape::Row).then(|| x.reshaped(x.columns(), 1));
    let x = column.as_ref().unwrap_or(x);
    let held = match with_symbols || rule.range().is_none() {
        true => rule.hold(x),
        false => rule.hold_known(x).map(|_| 0.0.into()),
    };
    match held {
        Ok(wall) if wall.as_constant().is_some() => None,
        Ok(wall) => Some(Finding {
            equated: rule.is_equality().then(|| x.map(|it| it * it).sum()),
            ..Finding::of(rule, wall)
        }),
        Err(Breach { entry: Some(([i, j], found)) }) if rule.range().is_some() => {
            let indexes = if shape == Shape::Matrix { vec![i + 1, j + 1] } else { vec![i + 1] };
            Some(Finding { indexes, found: Some(found), ..Finding::broken(rule) })
        }
        Err(Breach { entry: Some(([i, j], found)) }) => {
            Some(Finding::broken(format!("{rule}, but has {found} in row {} and column {}", i + 1, j + 1)))
        }
        Err(_) => Some(Finding::broken(rule)),
    }
}

/// Appends where `value`, or any item of it, may break the `rule`. Without symbols, a rule for each number is
/// tested on the known ones alone.
#[inline]
pub(crate) fn hold(rule: Rule, value: &Value, with_symbols: bool, findings: &mut Vec<Finding>) {
    match value.scalar().map(|x| (x, x.as_constant())) {
        Some((_, Some(x))) if rule.allows(x) => {}
        Some((_, Some(x))) => findings.push(Finding { found: Some(x), ..Finding::broken(rule) }),
        Some((x, None)) if with_symbols => {
            let wall = rule.wall(x);
            findings.extend((wall.as_constant() != Some(0.0)).then(|| Finding::of(rule, wall)));
        }
        Some(_) => {}
        None => hold_container(rule, value, with_symbols, findings),
    }
}

fn hold_container(rule: Rule, value: &Value, with_symbols: bool, findings: &mut Vec<Finding>) {
    match value {
        Value::Dense(shape, x) => findings.extend(hold_dense(rule, *shape, x, with_symbols)),
        Value::Array(_)
            if rule.range().is_none()
                && let Ok(column) = value.column() =>
        {
            findings.extend(hold_dense(rule, Shape::Vector, &column, true));
        }
        Value::Array(items) | Value::Tuple(items) => {
            for (item, index) in items.iter().zip(1..) {
                let first = findings.len();
                hold(rule, item, with_symbols, findings);
                findings[first..].iter_mut().for_each(|finding| finding.indexes.insert(0, index));
                if findings.last().is_some_and(Finding::is_certain) {
                    return;
                }
            }
        }
        _ => {}
    }
}

fn is_empty(value: &Value) -> bool {
    match value {
        Value::Dense(_, x) => x.rows() * x.columns() == 0,
        Value::Array(items) => items.is_empty(),
        _ => false,
    }
}

impl Builtin {
    /// Whether its own result is not finite wherever a finite symbol among the `arguments` is out of its range.
    pub(crate) fn shows_its_faults(&self, arguments: &[Value]) -> bool {
        let is_density = match self.body {
            Body::Law(law) => law.is_density(),
            body => matches!(body, Body::Density(_)),
        };
        is_density && !arguments.iter().any(is_empty)
    }

    /// The rules that `arguments` may break, up to the first that they surely do. Without ranges, a symbol is only
    /// held to being a number, or finite.
    #[inline]
    pub(crate) fn findings(&self, arguments: &[Value], with_ranges: bool) -> Outcome<Vec<Finding>> {
        let mut findings = Vec::new();
        if arguments.iter().any(is_empty) && EMPTY_FIRST.iter().any(|it| self.names.starts_with(it)) {
            return Ok(findings);
        }
        for (at, (argument, value)) in self.arguments.iter().zip(arguments).enumerate() {
            for check in argument.checks {
                let first = findings.len();
                match check {
                    Check::Keeps(rule) => {
                        hold(
                            *rule,
                            value,
                            with_ranges || matches!(rule, Rule::Number | Rule::Finite),
                            &mut findings,
                        );
                    }
                    Check::NotEmpty if is_empty(value) => findings.push(Finding::broken("not be empty")),
                    Check::NotEmpty | Check::Factorises | Check::Data => {}
                }
                findings[first..].iter_mut().for_each(|finding| finding.argument = Some(at));
                if findings.last().is_some_and(Finding::is_certain) {
                    return Ok(findings);
                }
            }
        }
        for relation in self.relations {
            let first = findings.len();
            hold(relation.rule, &(relation.quantity)(arguments)?, with_ranges, &mut findings);
            findings[first..].iter_mut().for_each(|finding| finding.rule = relation.words.into());
        }
        Ok(findings)
    }

    /// The rule that is known only by the `result`: that a matrix which it has factorised is positive definite.
    #[inline]
    pub(crate) fn finding_in(&self, result: &Value) -> Option<Finding> {
        let argument = self.arguments.iter().rposition(|it| it.checks.contains(&Check::Factorises))?;
        let wall = Rule::Number.wall(result.scalar()?);
        let finding = || Finding { argument: Some(argument), ..Finding::of(Rule::Definite, wall) };
        (wall.as_constant() != Some(0.0)).then(finding)
    }
}
