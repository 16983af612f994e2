//! Running a checked tree. The same walk traces the density on symbols, and computes the transformed data and
//! the generated quantities on plain numbers.
//!
//! A branch on a parameter runs both ways. Each way has a *path*, the condition under which it is the true
//! one, and whatever it assigns or adds is selected by that.

mod calls;
mod expressions;
mod generated;
mod indexing;
mod layout;
pub(crate) mod model;
mod parameters;
mod random;
mod rolling;
mod sized;
mod statements;
mod truncation;

use std::io::Write;

use hmc_autodiff::{Expr, Logic};

use crate::error::{Outcome, Place, problem};
use crate::syntax::tree::Tree;
use crate::value::Value;
use random::Dice;
use rolling::Rolling;

/// The bytes of stack that one function's body may need, at the deepest nesting that is allowed.
pub(crate) const STACK: usize = 1 << 20;
/// The most turns of loops and calls of functions in one run of a program's blocks.
const MOST_TURNS: u64 = 200_000_000;

fn print(line: &str) {
    // A closed pipe is no fault of the program.
    let _ = writeln!(std::io::stdout(), "{line}");
}

#[derive(Clone)]
struct Path {
    /// `None` if it is certain.
    holds: Option<Logic>,
    /// Paths with one number are the same.
    number: u32,
}

struct Machine<'a> {
    tree: &'a Tree,
    /// Each variable, with the number of the path on which it was declared.
    stack: Vec<(Value, u32)>,
    /// Where the variables of the running function start, and how many functions are running.
    base: usize,
    depth: usize,
    path: Path,
    paths: u32,
    /// The paths that have left the innermost loop, and that have skipped to its next turn.
    broken: Vec<Path>,
    continued: Vec<Path>,
    /// What the running function has returned so far, and how often.
    returned: Option<Value>,
    returns: usize,
    target: Vec<Expr>,
    dice: Dice,
    turns_left: u64,
    /// If present, what is printed waits here.
    held: Option<Vec<String>>,
    is_tracing: bool,
    /// Whether long loops may be traced once, whether that was tried, and the one that is being traced so.
    rolls: bool,
    has_rolled: bool,
    rolling: Option<Box<Rolling>>,
    /// The statement at which the graph failed.
    failed_at: Option<Place>,
}

impl<'a> Machine<'a> {
    /// The `stream` is the seed, the chain and the iteration.
    fn new(tree: &'a Tree, variables: &[Value], stream: [u64; 3]) -> Self {
        Self {
            tree,
            stack: variables.iter().map(|value| (value.clone(), 0)).collect(),
            base: 0,
            depth: 0,
            path: Path { holds: None, number: 0 },
            paths: 0,
            broken: Vec::new(),
            continued: Vec::new(),
            returned: None,
            returns: 0,
            target: Vec::new(),
            dice: Dice::new(stream),
            turns_left: MOST_TURNS,
            held: None,
            is_tracing: false,
            rolls: false,
            has_rolled: false,
            rolling: None,
            failed_at: None,
        }
    }

    fn variable(&self, slot: usize) -> &Value {
        &self.stack[self.base + slot].0
    }

    /// Later slots belong to scopes that have ended.
    fn declare(&mut self, slot: usize, value: Value) {
        self.stack.truncate(self.base + slot);
        self.stack.push((value, self.path.number));
    }

    fn turn(&mut self) -> Outcome<()> {
        let spent = || {
            problem(format!("loops and calls have turned {MOST_TURNS} times: look for one that never ends"))
        };
        self.turns_left.checked_sub(1).map(|left| self.turns_left = left).ok_or_else(spent)
    }

    fn new_path(&mut self, holds: Logic) -> Path {
        self.paths += 1;
        Path { holds: Some(holds), number: self.paths }
    }

    /// The part of `outer` on which `condition` holds.
    fn narrowed(&mut self, outer: &Path, condition: &Logic) -> Path {
        self.new_path(
            outer.holds.as_ref().map_or_else(|| condition.clone(), |holds| holds.combine(condition, false)),
        )
    }

    /// Goes on along all of `paths`; false if there is none.
    fn join(&mut self, paths: Vec<Path>) -> bool {
        let either = |first: Path, second: Path| match first.holds.zip(second.holds) {
            Some((first, second)) => self.new_path(first.combine(&second, true)),
            None => Path { holds: None, number: 0 },
        };
        paths.into_iter().reduce(either).map(|path| self.path = path).is_some()
    }

    fn add(&mut self, term: Expr) {
        self.target.push(self.path.holds.as_ref().map_or(term, |holds| holds.select(term, 0.0.into())));
    }

    /// Leaves no mass where `holds` does not. If that is everywhere, it is a problem.
    fn require(&mut self, holds: &Logic, complaint: impl FnOnce() -> String) -> Outcome<()> {
        match holds.known() {
            Some(true) => {}
            Some(false) if self.path.holds.is_none() => return Err(problem(complaint())),
            _ => self.add(hmc_models::note_term(
                holds.select(0.0.into(), f64::NEG_INFINITY.into()),
                Some(complaint()),
            )),
        }
        Ok(())
    }
}
