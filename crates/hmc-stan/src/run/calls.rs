//! Calling the program's functions and the library's, and those of the library that take a function.

use hmc_autodiff::{Expr, Graph, Matrix, Vector};
use hmc_ode::Ode;

use super::{Machine, Path, STACK};
use crate::error::{Outcome, problem, wrong_type};
use crate::library::{Builtin, Functional};
use crate::syntax::tree::{Call, Callee, Form, Function, Unsized};
use crate::value::{Shape, Value};

const DEEPEST_CALL: usize = 10_000;

/// How many integers must become real for `value` to be of this `kind`, if it can be.
fn promotions(kind: &Unsized, value: &Value) -> Option<usize> {
    match (kind, value) {
        (Unsized::Int, _) => value.is_whole().then_some(0),
        (Unsized::Real, _) => value.scalar().map(|_| value.is_whole().into()),
        (Unsized::Dense(wanted), Value::Dense(shape, _)) => (wanted == shape).then_some(0),
        (Unsized::Array(kind), Value::Array(items)) => {
            items.first().map_or(Some(0), |item| promotions(kind, item))
        }
        (Unsized::Tuple(kinds), Value::Tuple(parts)) if kinds.len() == parts.len() => {
            kinds.iter().zip(parts.iter()).map(|(kind, part)| promotions(kind, part)).sum()
        }
        _ => None,
    }
}

fn promote(kind: &Unsized, value: &Value) -> Value {
    match (kind, value) {
        _ if promotions(kind, value) == Some(0) => value.clone(),
        (Unsized::Array(kind), Value::Array(items)) => {
            Value::array(items.iter().map(|item| promote(kind, item)))
        }
        (Unsized::Tuple(kinds), Value::Tuple(parts)) => {
            Value::tuple(kinds.iter().zip(parts.iter()).map(|(kind, part)| promote(kind, part)))
        }
        _ => value.clone().promoted(),
    }
}

fn describe(arguments: &[Value]) -> String {
    arguments.iter().map(Value::describe).collect::<Vec<_>>().join(", ")
}

impl<'a> Machine<'a> {
    pub(super) fn call(&mut self, Call { name, arguments, callee, .. }: &Call) -> Outcome<Value> {
        if let (Some(Builtin::Functional(functional)), Some(Form::Functions(own))) =
            (callee.builtin, arguments.first().map(|it| &it.form))
        {
            let (function, arguments) =
                (Callee { own: own.clone(), builtin: None }, self.evaluate_all(&arguments[1..])?);
            return self.functional(functional, &function, &arguments);
        }
        let arguments = self.evaluate_all(arguments)?;
        self.apply(name, callee, &arguments)
    }

    pub(super) fn apply(&mut self, name: &str, callee: &Callee, arguments: &[Value]) -> Outcome<Value> {
        let cost = |function: &'a Function| {
            let pairs = (function.arguments.len() == arguments.len())
                .then(|| function.arguments.iter().zip(arguments))?;
            Some((
                pairs.map(|(wanted, given)| promotions(&wanted.1, given)).sum::<Option<usize>>()?,
                function,
            ))
        };
        let tree = self.tree;
        match (
            callee.own.iter().filter_map(|&index| cost(&tree.functions[index])).min_by_key(|it| it.0),
            callee.builtin,
        ) {
            (Some((_, function)), _) => self
                .turn()
                .and_then(|()| stacker::maybe_grow(STACK, 8 * STACK, || self.enter(function, arguments))),
            (None, Some(builtin)) => {
                let mut jacobian = Vec::new();
                let value = match builtin {
                    Builtin::Random(function) => self.draw(function, arguments),
                    _ => builtin.apply(arguments, &mut jacobian),
                };
                let value = value.map_err(|mut problem| {
                    problem.message =
                        format!("`{name}` was given ({}): {}", describe(arguments), problem.message);
                    problem
                });
                jacobian.into_iter().for_each(|term| self.add(term));
                value
            }
            (None, None) => {
                let name = callee.own.first().map_or(name, |&index| &tree.functions[index].name);
                Err(wrong_type(format!("`{name}` is not defined for ({})", describe(arguments))))
            }
        }
    }

    fn enter(&mut self, function: &Function, arguments: &[Value]) -> Outcome<Value> {
        if self.depth == DEEPEST_CALL {
            return Err(problem(format!(
                "calls are nested {DEEPEST_CALL} deep: a recursion must end, and not by a test of the parameters"
            )));
        }
        let outer = (self.base, self.path.clone(), self.returned.take(), self.returns);
        (self.base, self.depth) = (self.stack.len(), self.depth + 1);
        self.stack.extend(
            function.arguments.iter().zip(arguments).map(|(wanted, given)| (promote(&wanted.1, given), 0)),
        );
        self.statement(&function.body)?;
        self.stack.truncate(self.base);
        let returned = self.returned.take();
        (self.base, self.path, self.returned, self.returns) = outer;
        self.depth -= 1;
        match (&function.result, returned) {
            (None, _) => Ok(Value::Int(0)),
            (Some(kind), Some(value)) if promotions(kind, &value).is_some() => Ok(promote(kind, &value)),
            (_, Some(value)) => function
                .place
                .blame(Err(wrong_type(format!("it returns {}, which is not its type", value.describe())))),
            (_, None) => function.place.refuse("it ends without a `return`"),
        }
    }

    fn functional(
        &mut self,
        functional: Functional,
        function: &Callee,
        arguments: &[Value],
    ) -> Outcome<Value> {
        match (functional, arguments) {
            (Functional::ReduceSum, [sliced, _, shared @ ..]) => match sliced.items()?.len() {
                0 => Ok(0.0.into()),
                len => {
                    self.apply("", function, &[&[sliced.clone(), Value::Int(1), len.into()], shared].concat())
                }
            },
            (Functional::MapRect, [shared, each @ ..]) => {
                let (lists, mut results) =
                    (each.iter().map(Value::items).collect::<Outcome<Vec<_>>>()?, Vec::new());
                if lists.iter().any(|list| list.len() != lists[0].len()) {
                    return Err(problem("`map_rect` needs three arrays of one size"));
                }
                for job in 0..lists[0].len() {
                    let arguments: Vec<Value> =
                        [shared].into_iter().chain(lists.iter().map(|it| &it[job])).cloned().collect();
                    results.extend(self.apply("", function, &arguments)?.numbers()?);
                }
                Ok(Shape::Vector.list(results))
            }
            (Functional::Ode { is_stiff, tolerance, controls }, [initial, start, times, rest @ ..]) => {
                let (ode, shared) = settings(is_stiff, tolerance, controls, rest)?;
                let solve =
                    |machine: &mut Self| machine.solve(ode, function, [initial, start, times], shared);
                let states = match self.is_tracing {
                    true => solve(self)?,
                    false => {
                        Graph::new().record(|| solve(self)).map_err(|error| problem(error.to_string()))??
                    }
                };
                if states.rows() * states.columns() > 0 && states.known(0, 0).is_some_and(f64::is_nan) {
                    return Err(problem(
                        "the ODE was not solved: allow it more steps, or use the stiff method",
                    ));
                }
                let states =
                    (0..states.rows()).map(|time| initial.clone().promoted().refilled(states.row(time)));
                Ok(states.collect::<Outcome<Vec<_>>>()?.into())
            }
            _ => Err(wrong_type("it has too few arguments")),
        }
    }

    fn solve(
        &mut self,
        ode: Ode,
        function: &Callee,
        [initial, start, times]: [&Value; 3],
        shared: &[Value],
    ) -> Outcome<Matrix> {
        let (initial_kind, mut failure) = (initial.clone().promoted(), None);
        let slope = |time: Expr, state: &Vector| {
            let outer = (
                std::mem::take(&mut self.target),
                std::mem::replace(&mut self.path, Path { holds: None, number: 0 }),
            );
            let slopes = initial_kind.refilled(state.iter().copied()).and_then(|state| {
                self.apply("", function, &[&[time.into(), state], shared].concat())?.numbers()
            });
            // A `reject` inside fails the solve.
            let rejections: Expr = self.target.iter().sum();
            (self.target, self.path) = outer;
            let slopes =
                slopes.map_err(|problem| failure = Some(problem)).unwrap_or_else(|()| state.to_vec());
            slopes.into_iter().map(move |slope| slope + rejections)
        };
        let states = ode.solve(slope, start.real()?, &initial.numbers()?, &times.numbers()?);
        failure.map_or(Ok(states), Err)
    }
}

/// The solver, and the arguments that are passed on to the equations. `controls` says where the tolerances and
/// the limit on steps are, and how many arguments all the controls take.
fn settings(
    is_stiff: bool,
    tolerance: f64,
    controls: Option<[usize; 3]>,
    arguments: &[Value],
) -> Outcome<(Ode, &[Value])> {
    let ode = if is_stiff { Ode::stiff() } else { Ode::non_stiff() };
    let Some([first, steps, count]) = controls else {
        return Ok((ode.with_tolerances(tolerance, tolerance).with_max_steps(1_000_000), arguments));
    };
    let absolute = match &arguments[first + 1] {
        each @ Value::Dense(..) => each.known_numbers()?.into_iter().fold(f64::INFINITY, f64::min),
        all => all.known()?,
    };
    let ode = ode
        .with_tolerances(arguments[first].known()?, absolute)
        .with_max_steps(arguments[steps].known()? as u64);
    Ok((ode, if first == 0 { &arguments[count..] } else { &arguments[..first] }))
}
