//! Calling the program's functions and the library's.

use hmc_models::{Rule, blame_upon};

use super::indexing::Step;
use super::target::Constants;
use super::{Machine, STACK};
use crate::error::{Outcome, Place, problem, rejection};
use crate::library::{Body, Builtin, Finding, hold, map};
use crate::syntax::tree::{Call, Callee, Expression, Form, Function, Index};
use crate::types::{Element, Type, listed};
use crate::value::Value;

const DEEPEST_CALL: usize = 10_000;
/// A longer argument is named by its place.
const LONGEST_SUBJECT: usize = 60;

impl Machine<'_> {
    /// If it `is_added`, its result goes straight to the target.
    pub(super) fn call(&mut self, call: &Call, kind: &Type, place: Place, is_added: bool) -> Outcome<Value> {
        let arguments = match (&*call.name, &call.arguments[..], call.callee) {
            _ if self.rolling.is_none() => self.evaluate_all(&call.arguments)?,
            // These read none of a variable's numbers.
            (
                "size" | "num_elements" | "rows" | "cols" | "dims",
                [Expression { form: Form::Variable(_, slot), .. }],
                Callee::Builtin(_),
            ) => {
                vec![self.variable(*slot).clone()]
            }
            ("segment", [whole, first, len], Callee::Builtin(_))
                if let Value::Unknown(first) = self.evaluate(first)? =>
            {
                let len = self.evaluate(len)?.size()?;
                return self.take(whole, &[Step::Window(first.number, len)]);
            }
            _ => self.evaluate_all(&call.arguments)?,
        };
        let value = self.apply(call, place, &arguments, is_added)?;
        // The library computes with reals.
        match (call.callee, &kind.element) {
            (Callee::Builtin(_), Element::Int) => self.fitted(value.into_whole()?),
            _ => Ok(value),
        }
    }

    /// The same, with its `arguments` evaluated.
    pub(super) fn apply(
        &mut self,
        call: &Call,
        place: Place,
        arguments: &[Value],
        is_added: bool,
    ) -> Outcome<Value> {
        let builtin = match call.callee {
            Callee::Builtin(builtin) => builtin,
            Callee::Own(index) => {
                return self.normalising(call, place, |machine| machine.enter_or_retrace(index, arguments));
            }
            Callee::Solver(builtin, function) => {
                self.hold_arguments(builtin, call, arguments, true)?;
                return self.normalising(call, place, |machine| machine.solve(builtin, function, arguments));
            }
            Callee::Unresolved => return Err(problem("this call has not been checked")),
        };
        if call.is_unnormalised {
            self.remark_on_constants(place);
        }
        // A traced draw holds its arguments to their rules each time it is made.
        if !(matches!(builtin.body, Body::Sampler(_) | Body::Draw(_)) && self.dice.is_traced()) {
            self.hold_arguments(
                builtin,
                call,
                arguments,
                !(is_added && builtin.shows_its_faults(arguments)),
            )?;
        }
        let value = self.compute(builtin, arguments).map_err(|mut problem| {
            let given = listed(arguments.iter().map(Value::describe));
            problem.message = format!("`{}` was given ({given}): {}", call.name, problem.message);
            problem
        })?;
        self.note_kink(Some(&call.name), &value);
        self.enforce(builtin.finding_in(&value), |machine, finding| machine.complaint(call, finding))
            .map(|()| value)
    }

    pub(super) fn compute(&mut self, builtin: &'static Builtin, arguments: &[Value]) -> Outcome<Value> {
        match builtin.body {
            Body::Plain(function) | Body::Density(function) => function(arguments),
            Body::Each(function) => map(arguments, &function),
            Body::Law(law) => law.apply(arguments),
            Body::Sampler(_) | Body::Draw(_) => self.draw(builtin, arguments),
            Body::Transform(transform) => {
                let mut jacobian = Vec::new();
                let value = transform.apply(arguments, &mut jacobian);
                if self.has_jacobian() {
                    jacobian.into_iter().for_each(|term| self.add(term));
                }
                value
            }
            Body::Solver(_) => Err(problem("it first takes the name of a function")),
        }
    }

    #[inline]
    fn hold_arguments(
        &mut self,
        builtin: &Builtin,
        call: &Call,
        arguments: &[Value],
        with_ranges: bool,
    ) -> Outcome<()> {
        self.enforce(builtin.findings(arguments, with_ranges)?, |machine, finding| {
            machine.complaint(call, finding)
        })
    }

    /// Leaves no mass where an integer that depends on the parameters has overflowed, or was divided by zero.
    #[inline]
    pub(super) fn fitted(&mut self, value: Value) -> Outcome<Value> {
        self.note_kink(None, &value);
        if self.trace.is_some() && !matches!(&value, Value::Unknown(it) if it.is_truth()) {
            let mut findings = Vec::new();
            hold(Rule::Within(i32::MIN.into(), i32::MAX.into()), &value, true, &mut findings);
            self.enforce(findings, |_, _| "an integer overflows, or is divided by zero".into())?;
        }
        Ok(value)
    }

    pub(super) fn complaint(&self, call: &Call, finding: &Finding) -> String {
        let subject = |at: usize| {
            let written = call.arguments.get(at).map(|it| self.written(it.bare()));
            written.filter(|it| it.len() <= LONGEST_SUBJECT).unwrap_or_else(|| format!("argument {}", at + 1))
        };
        let clause =
            finding.argument.map_or_else(|| finding.rule.clone(), |at| finding.complaint(&subject(at)));
        format!("for `{}`, {clause}", call.name)
    }

    /// As the program has it, but with the values of indexes that are variables, such as a loop's.
    fn written(&self, expression: &Expression) -> String {
        let text = |it: &Expression| {
            self.program.sources.text(it.place).split_whitespace().collect::<Vec<_>>().join(" ")
        };
        let Form::Index(base, indexes) = &expression.form else { return text(expression) };
        let index = |index: &Index| match index {
            Index::At(Expression { form: Form::Variable(_, slot), .. })
                if let Value::Int(at) = self.variable(*slot) =>
            {
                at.to_string()
            }
            Index::At(at) => text(at),
            Index::Range(ends) => {
                ends.each_ref().map(|end| end.as_ref().map_or(String::new(), text)).join(":")
            }
        };
        format!("{}[{}]", self.written(base), listed(indexes.iter().map(index)))
    }

    /// Runs what `call` calls, in which Stan drops constants only if it does so here.
    fn normalising(
        &mut self,
        call: &Call,
        place: Place,
        run: impl FnOnce(&mut Self) -> Outcome<Value>,
    ) -> Outcome<Value> {
        let outer = self.target.constants;
        if !call.name.ends_with("_lp") {
            self.target.constants =
                if call.is_unnormalised { self.constants_at(place) } else { Constants::Kept };
        }
        let value = run(self);
        self.target.constants = outer;
        value
    }

    /// Calls the program's function with this `index`, on arguments of its own types.
    pub(super) fn enter(&mut self, index: usize, arguments: &[Value]) -> Outcome<Value> {
        let Function { name, result, body, .. } = &self.program.tree.functions[index];
        if self.frames.depth == DEEPEST_CALL {
            return Err(problem(format!(
                "calls are nested {DEEPEST_CALL} deep: a recursion must end, and not by a test of the parameters"
            )));
        }
        self.turn()?;
        let (frames, paths) = (&mut self.frames, &mut self.paths);
        let outer = (frames.base, frames.returned.take(), paths.current.clone(), paths.returns);
        let line = self.trace.as_ref().map(|trace| trace.line.clone());
        (frames.base, frames.depth) = (frames.stack.len(), frames.depth + 1);
        paths.current.forget_from(frames.base);
        frames.stack.extend(arguments.iter().map(|given| (given.clone(), 0)));
        let goes_on =
            stacker::maybe_grow(STACK, 8 * STACK, || body.as_ref().map_or(Ok(true), |it| self.statement(it)));
        let (frames, paths) = (&mut self.frames, &mut self.paths);
        frames.stack.truncate(frames.base);
        let returned = frames.returned.take();
        (frames.base, frames.returned, paths.current, paths.returns) = outer;
        frames.depth -= 1;
        let goes_on = goes_on?;
        if let Some((trace, line)) = self.trace.as_mut().zip(line) {
            blame_upon(&line);
            trace.line = line;
        }
        match returned {
            Some(value) => Ok(value),
            None if !goes_on => Err(rejection(format!("`{name}` rejects on every way through it"))),
            None if result.is_none() => Ok(Value::Int(0)),
            None => Err(problem(format!("`{name}` ends without a `return`, as a loop of it did not turn"))),
        }
    }
}
