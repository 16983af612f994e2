//! A function or a statement whose course depends on the parameters, as that of a series summed until it converges.
//!
//! It is one operation of the graph. When that runs, it is traced along the way that its inputs take, with every
//! integer and condition decided by their values. Each way is compiled once, and tests its own decisions.

mod ways;

use std::collections::HashMap;
use std::sync::Arc;

use hmc_autodiff::{Expr, Matrix, Witness};
use hmc_models::note_term;

use super::Machine;
use super::statements::GoesOn;
use super::survey::Survey;
use super::target::Constants;
use crate::error::{Effect, Outcome, Place, Problem};
use crate::syntax::tree::{Action, Statement};
use crate::types::{INT, REAL};
use crate::value::Value;
use ways::{Retraced, Ways};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Unit {
    Function(usize),
    /// With the slots that it writes.
    Statement(Place, Vec<usize>),
}

/// Calls with the same known numbers, and symbols in the same places, share their ways.
type Likeness = (Unit, Constants, Vec<(String, Vec<Option<u64>>)>);

#[derive(Default)]
pub(super) struct Retracing {
    /// The functions that have needed it.
    functions: Vec<usize>,
    /// Each with values like its results.
    ways: HashMap<Likeness, (Arc<Ways>, Vec<Value>)>,
}

/// Each decision: the integer, and the value that it was given.
type Made = Vec<(Expr, i32)>;

/// Those of a way that is being traced.
pub(super) struct Decisions {
    witness: Witness,
    /// The first of them, which are given.
    forced: Vec<i32>,
    made: Made,
}

impl Decisions {
    /// `None` inside a solver's equations, whose own variables have no value.
    pub(super) fn decide(&mut self, number: Expr) -> Option<i32> {
        let found = self.witness.value(number)? as i32;
        let decision = self.forced.get(self.made.len()).copied().unwrap_or(found);
        self.made.push((number, decision));
        Some(decision)
    }

    pub(super) fn are_begun(&self) -> bool {
        !self.made.is_empty()
    }
}

impl Machine<'_> {
    /// Generated quantities are walked instead, and a loop that is traced once is unrolled.
    pub(super) fn may_retrace(&self) -> bool {
        self.trace.as_ref().is_some_and(|trace| trace.retracing.is_some()) && self.rolling.is_none()
    }

    fn retracing(&mut self) -> Option<&mut Retracing> {
        self.trace.as_mut()?.retracing.as_mut()
    }

    pub(super) fn enter_or_retrace(&mut self, index: usize, arguments: &[Value]) -> Outcome<Value> {
        if !self.may_retrace() {
            return self.enter(index, arguments);
        }
        let has_symbols =
            || arguments.iter().any(|it| it.listed().iter().any(|it| it.as_constant().is_none()));
        if !(self.retracing().is_some_and(|it| it.functions.contains(&index)) && has_symbols()) {
            let mark = self.mark([].into_iter());
            match self.enter(index, arguments) {
                Err(problem) if problem.effect == Effect::Undecided => self.undo(&mark),
                result => return result,
            }
            self.retracing().into_iter().for_each(|it| it.functions.push(index));
        }
        let like = match &self.program.tree.functions[index].result {
            Some(kind) if *kind == REAL => Some(vec![0.0.into()]),
            Some(kind) if *kind != INT => None,
            _ => Some(vec![Value::Int(0)]),
        };
        Ok(self.retrace(Unit::Function(index), arguments, like)?.swap_remove(0))
    }

    /// Outside functions, the smallest statement that can stand alone is retraced.
    pub(super) fn act_or_retrace(&mut self, statement: &Statement) -> GoesOn {
        if self.frames.depth > 0 || !self.may_retrace() {
            return self.act(statement);
        }
        let (slots, turns_left) = (self.frames.stack.len(), self.turns_left);
        // Only a `while` has done anything by the time that it is found to need this.
        let is_a_while = matches!(statement.action, Action::While(..));
        let mark = is_a_while.then(|| self.mark(Survey::of(statement, slots).written.into_keys()));
        let problem = match self.act(statement) {
            Err(problem) if problem.effect == Effect::Undecided => problem,
            result => return result,
        };
        let mut survey = Survey::of(statement, slots);
        match (&statement.action, &mark) {
            (_, Some(mark)) => self.undo(mark),
            (Action::Assign(..) | Action::Increment(..), _) => {}
            (Action::For { .. }, _) if self.turns_left == turns_left => {}
            (Action::Declare(it), _)
                if it.value.as_ref().is_some_and(|value| problem.is_within(value.place)) =>
            {
                survey.written.insert(it.slot, false);
            }
            (Action::Block(_) | Action::If(..) | Action::For { .. } | Action::Declare(_), _) => {
                return Err(problem);
            }
            _ => return Err(Box::new(Problem { effect: Effect::Refusal, ..*problem })),
        }
        let is_used = |slot: &usize| survey.read.contains(slot) || survey.written.contains_key(slot);
        let given = (0..self.frames.stack.len())
            .map(|it| if is_used(&it) { self.variable(it).clone() } else { Value::Int(0) });
        let (given, written) = (Vec::from_iter(given), Vec::from_iter(survey.written.into_keys()));
        let like = written.iter().map(|&slot| given[slot].clone()).collect();
        let results = self.retrace(Unit::Statement(statement.place, written.clone()), &given, Some(like))?;
        written.iter().zip(&results).try_for_each(|(&slot, value)| self.put(slot, &[], value)).map(|()| true)
    }

    /// The results of a `unit` on these `arguments`. Without values `like` them, a trial shows their sizes.
    fn retrace(&mut self, unit: Unit, arguments: &[Value], like: Option<Vec<Value>>) -> Outcome<Vec<Value>> {
        let numbers = Vec::from_iter(arguments.iter().map(Value::listed));
        let known = |all: &Vec<Expr>| all.iter().map(|it| it.as_constant().map(f64::to_bits)).collect();
        let shapes = arguments.iter().map(Value::describe).zip(numbers.iter().map(known)).collect();
        let (key, program) = ((unit.clone(), self.target.constants, shapes), self.program);
        let (ways, like) = match self.retracing().and_then(|it| it.ways.get(&key).cloned()) {
            Some(known) => known,
            None => Ways::new(program.clone(), (unit, key.1), arguments, like)?,
        };
        self.retracing()
            .into_iter()
            .for_each(|it| _ = it.ways.insert(key.clone(), (ways.clone(), like.clone())));
        self.trace.iter_mut().for_each(|trace| trace.has_kinks = true);
        let is_taken = self.paths.current.holds.as_ref().map_or(1.0.into(), |holds| holds.number);
        let inputs = [is_taken]
            .into_iter()
            .chain(numbers.concat().into_iter().filter(|it| it.as_constant().is_none()));
        let outputs = Matrix::apply(Retraced::new(ways), &[&Matrix::from_column(&Vec::from_iter(inputs))]);
        let mut outputs = outputs.entries().iter().copied();
        let [term, is_fatal] = [(); 2].map(|()| outputs.next().unwrap_or(f64::NAN.into()));
        let complaint = "the program has a fatal error, or an index out of range".into();
        self.wall(is_fatal.above(0.5).select(f64::NEG_INFINITY, 0.0), Effect::Fatal, complaint);
        self.add(note_term(is_fatal.above(0.5).select(0.0, term), None));
        like.iter().map(|value| value.with_numbers(&mut outputs)).collect()
    }
}
