//! The generated quantities. They are traced and compiled where that is possible, and otherwise walked for each draw.

use std::sync::{Arc, Mutex, OnceLock};

use hmc_autodiff::{Expr, Graph, Program, variables};
use hmc_models::{Generator, Model};

use super::layout::Layout;
use super::{Machine, STACK, random};
use crate::check::Checked;
use crate::error::{Effect, Outcome, problem};
use crate::syntax::tree::declarations;
use crate::value::Value;

/// They are tried once before sampling, for at most so many turns of their loops.
const TRIAL_TURNS: u64 = 1_000_000;
/// A trace runs both ways of a branch and passes every `break`, so it may take this many times the trial's turns.
const TRACED_TURNS: u64 = 8;

#[derive(Debug)]
pub(super) struct Quantities {
    program: Arc<Checked>,
    data: Vec<Value>,
    /// Of the parameters and the transformed ones.
    layouts: Vec<Layout>,
    names: Vec<String>,
    are_whole: Vec<bool>,
    /// The turns that the trial took, and what its `_rng` calls gave.
    trial: OnceLock<(u64, Vec<Value>)>,
    compiled: OnceLock<Option<Compiled>>,
    /// The streams of the draws that have met a fatal error.
    fatal: Mutex<Vec<[u64; 3]>>,
}

#[derive(Debug)]
struct Compiled {
    /// From the key and the draw to the quantities, and to a number that is finite unless something failed.
    program: Program,
    /// How many of the quantities are always NaN.
    unassigned: usize,
    idle_registers: Mutex<Vec<Vec<f64>>>,
}

impl Compiled {
    /// False if the draw must be walked, to learn what went wrong or whether anything did.
    fn run(&self, known: &[f64], stream: [u64; 3], out: &mut [f64]) -> bool {
        let idle = self.idle_registers.lock().ok().and_then(|mut idle| idle.pop());
        let (mut registers, mut guard) = (idle.unwrap_or_else(|| vec![0.0; self.program.registers()]), [0.0]);
        self.program.run([&random::key(stream), known], [out, &mut guard], &mut registers);
        self.idle_registers.lock().into_iter().for_each(|mut idle| idle.push(std::mem::take(&mut registers)));
        guard[0].is_finite() && out.iter().filter(|value| value.is_nan()).count() == self.unassigned
    }
}

impl Quantities {
    pub(super) fn new(
        program: Arc<Checked>,
        data: Vec<Value>,
        layouts: Vec<Layout>,
        own: Vec<Layout>,
    ) -> Self {
        let (names, are_whole) =
            own.into_iter().flat_map(|it| it.names.into_iter().zip(it.are_whole)).unzip();
        Self {
            program,
            data,
            layouts,
            names,
            are_whole,
            trial: OnceLock::new(),
            compiled: OnceLock::new(),
            fatal: Mutex::default(),
        }
    }

    fn machine(&self, stream: [u64; 3]) -> Machine<'_> {
        Machine::new(&self.program, &self.data, stream)
    }

    fn run(&self, machine: &mut Machine<'_>, mut known: &[impl Into<Expr> + Copy]) -> Outcome<Vec<Expr>> {
        for layout in &self.layouts {
            machine.frames.stack.push((layout.read(&mut known)?, 0));
        }
        let (block, mut values) =
            (&self.program.tree.generated_quantities, Vec::with_capacity(self.names.len()));
        machine.checked_block(block)?;
        declarations(block)
            .for_each(|declaration| _ = machine.variable(declaration.slot).flatten(&mut values));
        if values.len() == self.names.len() {
            Ok(values)
        } else {
            Err(problem("the size of a generated quantity must follow from the data"))
        }
    }

    /// Learns how long they run, and the sizes of their draws.
    pub(super) fn try_out(&self, model: &Model) {
        let mut known = vec![0.0; model.names().len() + model.derived_names().len()];
        let mut scratch = vec![0.0; model.outputs_scratch_len()];
        model.write_outputs(&vec![0.1; model.dimension()], &mut known, &mut scratch);
        let mut machine = Machine { held: Some(Vec::new()), turns_left: TRIAL_TURNS, ..self.machine([0; 3]) };
        machine.dice.results = Some(Vec::new());
        let result = self.run(&mut machine, &known);
        let turns = if result.is_ok() { TRIAL_TURNS - machine.turns_left } else { TRIAL_TURNS };
        self.trial.get_or_init(|| (turns, machine.dice.results.unwrap_or_default()));
    }

    /// `None` if they print, or need a number to decide what to run.
    fn compile(&self, inputs: usize) -> Option<Compiled> {
        let ((turns, results), mut graph) = (self.trial.get()?, Graph::new());
        let (key, known) = graph.record(|| (variables(2), variables(inputs))).ok()?;
        let turns_left = TRACED_TURNS * (turns + 100);
        let mut machine = Machine { turns_left, ..Machine::tracer(&self.program, &self.data) };
        (machine.dice.key, machine.dice.results) = ([key[0], key[1]], Some(results.clone()));
        let values = graph.record(|| self.run(&mut machine, &known)).ok()?.ok()?;
        machine.held.take().filter(Vec::is_empty)?;
        let guard: Expr = graph.record(|| machine.target.terms.iter().sum()).ok()?;
        Some(Compiled {
            program: graph.compile(&[&key, &known], &[&values, &[guard]]).ok()?,
            unassigned: values.iter().filter(|value| value.as_constant().is_some_and(f64::is_nan)).count(),
            idle_registers: Mutex::default(),
        })
    }
}

impl Generator for Quantities {
    fn names(&self) -> &[String] {
        &self.names
    }

    fn is_whole(&self, place: usize) -> bool {
        self.are_whole[place]
    }

    fn is_fatal(&self, stream: [u64; 3]) -> bool {
        self.fatal.lock().is_ok_and(|streams| streams.contains(&stream))
    }

    fn generate(&self, known: &[f64], stream: [u64; 3], out: &mut [f64]) -> Result<(), String> {
        let compile = || stacker::maybe_grow(STACK, STACK, || self.compile(known.len()));
        if self.compiled.get_or_init(compile).as_ref().is_some_and(|it| it.run(known, stream, out)) {
            return Ok(());
        }
        let values = self.run(&mut self.machine(stream), known);
        let is_fatal = values.as_ref().is_err_and(|problem| problem.effect == Effect::Fatal);
        is_fatal.then(|| self.fatal.lock().map(|mut streams| streams.push(stream)));
        let values = values.map_err(|problem| self.program.sources.briefly(&problem))?;
        out.iter_mut().zip(values).for_each(|(out, value)| *out = value.as_constant().unwrap_or(f64::NAN));
        Ok(())
    }
}
