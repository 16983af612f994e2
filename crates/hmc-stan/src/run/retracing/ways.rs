//! The ways that have been traced through a unit, as a tree, and the operation that finds the right one.

use std::cell::Cell;
use std::collections::HashMap;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, PoisonError, RwLock};

use hmc_autodiff::{
    Expr, Failure, Graph, Operation, Program, Witness, recorded_size, solver_steps_left, take_solver_step,
    variables,
};
use hmc_models::unnoted;

use super::{Decisions, Made, Unit};
use crate::check::Checked;
use crate::error::{Effect, Outcome, Place, Problem, problem};
use crate::run::target::Constants;
use crate::run::{Machine, STACK};
use crate::syntax::tree::Statement;
use crate::value::Value;

/// The most turns of loops and calls along one way.
const MOST_TURNS: u64 = 200_000;
/// The ways of a unit are at most this large together. One is traced each time that it is taken unless there is room for
/// so many like it, so that the long ways of far points leave room for the bulk's.
const MOST_SIZE: usize = 5_000_000;
const ROOM_FOR: usize = 64;
/// The value of every input in each trial.
const TRIALS: [f64; 4] = [1.0, 0.5, 2.0, 0.1];
const UNSOLVED: Failure = Failure::NotSolved("it has not ended, or the size of its result has changed");

thread_local! {
    static SPACE: Cell<[Vec<f64>; 2]> = const { Cell::new([Vec::new(), Vec::new()]) };
}

#[derive(Debug)]
struct Way {
    decisions: Vec<i32>,
    /// The way that it left, and how many of its decisions were made by then.
    parent: usize,
    settled: usize,
    /// From the inputs to what is decided, and to the outputs; and from the inputs and the weights to the slopes.
    forward: Program,
    backward: Program,
    has_result: bool,
    size: usize,
    turns: u64,
}

#[derive(Debug, Default)]
struct Tree {
    ways: Vec<Arc<Way>>,
    /// By a way, the number of one of its decisions, and another outcome of it.
    branches: HashMap<(usize, usize, i32), usize>,
    size: usize,
}

#[derive(Debug)]
pub(super) struct Ways {
    program: Arc<Checked>,
    unit: (Unit, Constants),
    /// Values like the arguments, with those of their numbers that are no inputs.
    arguments: Vec<(Value, Vec<Option<f64>>)>,
    /// What is added to the target, whether the run must stop, and the results.
    outputs: usize,
    tree: RwLock<Tree>,
}

fn find(statement: &Statement, place: Place) -> Option<&Statement> {
    let inner = statement.parts().1.into_iter().find_map(|it| find(it, place));
    inner.or((statement.place == place).then_some(statement))
}

/// Its results, unless it has not ended, and what it adds to the target.
type Walked = Outcome<(Option<Vec<Value>>, Expr)>;

impl Ways {
    /// With values like its results.
    pub(super) fn new(
        program: Arc<Checked>,
        unit: (Unit, Constants),
        arguments: &[Value],
        like: Option<Vec<Value>>,
    ) -> Outcome<(Arc<Self>, Vec<Value>)> {
        let known =
            |value: &Value| (value.clone(), value.listed().into_iter().map(Expr::as_constant).collect());
        let ways = Self {
            program,
            unit,
            arguments: arguments.iter().map(known).collect(),
            outputs: 0,
            tree: RwLock::default(),
        };
        let inputs = ways.arguments.iter().flat_map(|it| &it.1).filter(|it| it.is_none()).count();
        let mut found = None;
        for value in TRIALS {
            match ways.walk(&mut Graph::new(), &vec![value; inputs], Vec::new()).map(|it| it.2) {
                Some(Ok((Some(results), _))) => found = Some(results),
                Some(Err(problem)) if matches!(problem.effect, Effect::Refusal | Effect::Undecided) => {
                    return Err(Box::new(Problem { effect: Effect::Refusal, ..*problem }));
                }
                _ => continue,
            }
            break;
        }
        let remedy = "the course of this function depends on the parameters, and the size of its result cannot be found: let it return a real";
        let like = like.or(found).ok_or_else(|| problem(remedy))?;
        Ok((Arc::new(Self { outputs: 2 + like.iter().map(Value::count).sum::<usize>(), ..ways }), like))
    }

    /// Records the way that `inputs` take after some `forced` decisions. It returns their variables, all the
    /// decisions and the turns taken; `None` if the graph fails, or those are more than the solvers have steps left.
    fn walk(
        &self,
        graph: &mut Graph,
        inputs: &[f64],
        forced: Vec<i32>,
    ) -> Option<(Vec<Expr>, Made, Walked, u64)> {
        let most_turns = MOST_TURNS.min(solver_steps_left());
        let record = || {
            let (symbols, mut machine) =
                (variables(inputs.len()).to_vec(), Machine::tracer(&self.program, &[]));
            let (mut fresh, decisions) = (
                symbols.iter().copied(),
                Decisions { witness: Witness::new(inputs), forced, made: Vec::new() },
            );
            (machine.decisions, machine.turns_left, machine.target.constants) =
                (Some(Box::new(decisions)), most_turns, self.unit.1);
            let renew = |(like, known): &(Value, Vec<Option<f64>>)| {
                let mut number = |known: &Option<f64>| known.map(Expr::from).or_else(|| fresh.next());
                Ok(match like.with_numbers(&mut known.iter().filter_map(&mut number))? {
                    Value::Unknown(number) => machine.settled(number),
                    value => value,
                })
            };
            let results = self
                .arguments
                .iter()
                .map(renew)
                .collect::<Outcome<Vec<_>>>()
                .and_then(|it| self.run(&mut machine, it));
            let walked = match results {
                Err(_) if machine.turns_left == 0 => Ok((None, f64::NAN.into())),
                results => results.map(|results| (Some(results), machine.target.terms.iter().sum())),
            };
            let made = machine.decisions.map(|it| it.made).unwrap_or_default();
            let has_given_up = machine.turns_left == 0 && most_turns < MOST_TURNS;
            (!has_given_up).then_some((symbols, made, walked, most_turns - machine.turns_left))
        };
        stacker::maybe_grow(STACK, STACK, || unnoted(|| graph.record(record))).ok()?
    }

    fn run(&self, machine: &mut Machine<'_>, arguments: Vec<Value>) -> Outcome<Vec<Value>> {
        let (place, written) = match &self.unit.0 {
            Unit::Function(index) => return Ok(vec![machine.enter(*index, &arguments)?]),
            Unit::Statement(place, written) => (*place, written),
        };
        machine.frames.stack.extend(arguments.into_iter().map(|value| (value, 0)));
        let tree = &self.program.tree;
        let statement = tree.transformed_parameters.iter().chain(&tree.model).find_map(|it| find(it, place));
        machine.statement(statement.ok_or_else(|| problem("this may not depend on the parameters"))?)?;
        Ok(written.iter().map(|&slot| machine.variable(slot).clone()).collect())
    }

    fn trace(&self, inputs: &[f64], (parent, forced): (usize, Vec<i32>)) -> Option<Way> {
        let (mut graph, settled) = (Graph::new(), forced.len());
        let (symbols, made, walked, turns) = self.walk(&mut graph, inputs, forced)?;
        let stopped = |is_fatal: bool| {
            [f64::NEG_INFINITY.into(), is_fatal.into()]
                .into_iter()
                .chain(vec![0.0.into(); self.outputs - 2])
                .collect()
        };
        let record = || {
            let outputs: Vec<Expr> = match walked {
                Ok((Some(results), term)) => {
                    [term, 0.0.into()].into_iter().chain(results.iter().flat_map(Value::listed)).collect()
                }
                Err(problem) if !matches!(problem.effect, Effect::Refusal | Effect::Undecided) => {
                    stopped(problem.effect != Effect::Rejection)
                }
                _ => Vec::new(),
            };
            let weights = variables(self.outputs).to_vec();
            // An output that is not finite may go unused.
            let term =
                |(weight, output): (&Expr, &Expr)| weight.abs().above(0.0).select(weight * output, 0.0);
            let total: Expr = weights.iter().zip(&outputs).map(term).sum();
            (outputs, weights, total, recorded_size())
        };
        let (mut outputs, weights, total, size) = graph.record(record).ok()?;
        let (has_result, (tests, decisions)): (_, (Vec<Expr>, _)) =
            (outputs.len() == self.outputs, made.into_iter().unzip());
        outputs.resize(self.outputs, 0.0.into());
        let (forward, slopes) = (
            graph.compile(&[&symbols], &[&tests, &outputs]).ok()?,
            graph.value_and_gradient(total, &symbols).1,
        );
        let backward = graph.compile(&[&symbols, &weights], &[&slopes]).ok()?;
        Some(Way { decisions, parent, settled, forward, backward, has_result, size, turns })
    }

    fn way(&self, number: usize) -> Option<Arc<Way>> {
        self.tree.read().unwrap_or_else(PoisonError::into_inner).ways.get(number).cloned()
    }

    /// The way that follows the one of this `number` up to a decision, and then takes this `outcome`; and its number,
    /// unless it is not kept.
    fn turn_off(
        &self,
        inputs: &[f64],
        mut number: usize,
        turn: Option<(usize, i32)>,
    ) -> Option<(Arc<Way>, usize)> {
        let (mut forced, mut key) = (Vec::new(), (0, usize::MAX, 0));
        if let Some((decision, outcome)) = turn {
            let tree = self.tree.read().unwrap_or_else(PoisonError::into_inner);
            while tree.ways[number].settled > decision {
                number = tree.ways[number].parent;
            }
            key = (number, decision, outcome);
            let own = &tree.ways[number].decisions;
            if let Some(known) = (own.get(decision) == Some(&outcome))
                .then_some(number)
                .or_else(|| tree.branches.get(&key).copied())
            {
                return Some((tree.ways[known].clone(), known));
            }
            forced = [own.get(..decision)?, &[outcome]].concat();
        }
        let way = Arc::new(self.trace(inputs, (number, forced))?);
        let mut tree = self.tree.write().unwrap_or_else(PoisonError::into_inner);
        // Another thread may have been quicker.
        if !tree.branches.contains_key(&key) {
            if tree.size + ROOM_FOR * way.size > MOST_SIZE {
                return Some((way, usize::MAX));
            }
            let next = tree.ways.len();
            tree.size += way.size;
            tree.branches.insert(key, next);
            tree.ways.push(way);
        }
        Some((tree.ways[tree.branches[&key]].clone(), tree.branches[&key]))
    }

    /// Writes the `outputs` of the way that `inputs` take, and returns it. It tries first the one of this `number`.
    fn follow(&self, inputs: &[f64], number: usize, outputs: &mut [f64]) -> Option<(Arc<Way>, usize)> {
        let (mut way, mut number) =
            self.way(number).map(|way| (way, number)).or_else(|| self.turn_off(inputs, 0, None))?;
        let ([mut found, mut registers], mut settled) = (SPACE.take(), 0);
        loop {
            found.resize(way.decisions.len(), 0.0);
            registers.resize(registers.len().max(way.forward.registers()), 0.0);
            way.forward.run([inputs], [&mut found, &mut *outputs], &mut registers);
            // What has been settled is not tested again, as two programs may round it differently.
            let differs = (settled..found.len()).find(|&at| found[at] as i32 != way.decisions[at]);
            let Some(decision) = differs.filter(|_| number != usize::MAX) else { break };
            ((way, number), settled) =
                (self.turn_off(inputs, number, Some((decision, found[decision] as i32)))?, decision + 1);
        }
        SPACE.set([found, registers]);
        Some((way, number))
    }
}

/// One use of a unit. Its first input says whether its path is taken.
#[derive(Debug)]
pub(super) struct Retraced {
    ways: Arc<Ways>,
    /// The number of the way that it took last.
    latest: AtomicUsize,
}

impl Retraced {
    pub(super) fn new(ways: Arc<Ways>) -> Self {
        Self { ways, latest: AtomicUsize::new(0) }
    }
}

impl Operation for Retraced {
    fn name(&self) -> &str {
        "a loop of no fixed length"
    }

    fn output_len(&self) -> usize {
        self.ways.outputs
    }

    fn kept_len(&self) -> usize {
        1
    }

    fn scratch_len(&self) -> usize {
        self.ways.outputs
    }

    /// A guess, as of a series of some tens of terms.
    fn work(&self) -> usize {
        500
    }

    fn may_be_infinite(&self) -> bool {
        true
    }

    fn forward(&self, inputs: &[&[f64]], output: &mut [f64], _: &mut [f64]) -> Result<(), Failure> {
        if inputs[0][0] == 0.0 {
            output.fill(0.0);
            return Ok(());
        }
        let (outputs, kept) = output.split_at_mut(self.ways.outputs);
        let found = self.ways.follow(&inputs[0][1..], self.latest.load(Ordering::Relaxed), outputs);
        // Turns count as a solver's steps, whether or not they had to be traced.
        let turns = found.as_ref().map_or(MOST_TURNS, |(way, _)| way.turns + 1);
        let is_in_time = (0..turns).all(|_| take_solver_step());
        let (_, number) = found.filter(|(way, _)| is_in_time && way.has_result).ok_or(UNSOLVED)?;
        kept[0] = number as f64;
        if number != self.latest.load(Ordering::Relaxed) && number != usize::MAX {
            self.latest.store(number, Ordering::Relaxed);
        }
        Ok(())
    }

    fn pull_back(
        &self,
        inputs: &[&[f64]],
        output: &[f64],
        weights: &[f64],
        slopes: &mut [&mut [f64]],
        scratch: &mut [f64],
    ) {
        let (is_taken, inputs, number) = (inputs[0][0] != 0.0, &inputs[0][1..], output[self.ways.outputs]);
        let find =
            || self.ways.way(number as usize).or_else(|| Some(self.ways.follow(inputs, 0, scratch)?.0));
        let Some(way) = (is_taken && !number.is_nan()).then(find).flatten() else { return };
        let [found, mut registers] = SPACE.take();
        registers.resize(registers.len().max(way.backward.registers()), 0.0);
        way.backward.run([inputs, weights], [&mut slopes[0][1..]], &mut registers);
        SPACE.set([found, registers]);
    }
}
