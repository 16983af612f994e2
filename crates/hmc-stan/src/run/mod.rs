//! Running a typed tree. The same walk traces the density on symbols, and computes the transformed data and the
//! generated quantities on plain numbers.

mod calls;
mod constraints;
mod equalities;
mod expressions;
mod frames;
mod generated;
mod indexing;
mod layout;
pub(crate) mod model;
mod parameters;
mod paths;
mod random;
mod rolling;
mod sized;
mod solvers;
mod statements;
mod target;
mod truncation;

use std::io::Write;
use std::sync::Arc;

use crate::check::Checked;
use crate::error::{Outcome, Place, problem};
use crate::value::Value;
use frames::Frames;
use paths::Paths;
use random::Dice;
use rolling::Rolling;
use target::Target;

/// The bytes of stack that one function's body may need, at the deepest nesting that is allowed.
pub(crate) const STACK: usize = 1 << 20;
/// The most turns of loops and calls of functions in one run of a program's blocks.
const MOST_TURNS: u64 = 200_000_000;

fn print(line: &str) {
    // A closed pipe is no fault of the program.
    let _ = writeln!(std::io::stdout(), "{line}");
}

/// What only a walk on symbols needs.
#[derive(Default)]
struct Trace {
    /// The statement at hand, in words, and the one at which the graph failed.
    line: Arc<str>,
    failed_at: Option<Place>,
    /// Whether long loops may be traced once, and whether that was tried.
    rolls: bool,
    has_rolled: bool,
    /// Whether the program has tested a symbol yet, or taken one through a function with a kink.
    has_kinks: bool,
}

struct Machine<'a> {
    program: &'a Checked,
    frames: Frames,
    paths: Paths,
    target: Target,
    dice: Dice,
    turns_left: u64,
    /// If present, what is printed waits here.
    held: Option<Vec<String>>,
    trace: Option<Trace>,
    /// The loop that is being traced once for all its turns.
    rolling: Option<Box<Rolling>>,
}

impl<'a> Machine<'a> {
    /// The `stream` is the seed, the chain and the iteration.
    fn new(program: &'a Checked, variables: &[Value], stream: [u64; 3]) -> Self {
        Self {
            program,
            frames: Frames::new(variables),
            paths: Paths::default(),
            target: Target::default(),
            dice: Dice::new(stream),
            turns_left: MOST_TURNS,
            held: None,
            trace: None,
            rolling: None,
        }
    }

    /// One that walks on symbols, and holds back what it prints.
    fn tracer(program: &'a Checked, variables: &[Value], rolls: bool) -> Self {
        let trace = Some(Trace { rolls, ..Trace::default() });
        Self { trace, held: Some(Vec::new()), ..Self::new(program, variables, [0; 3]) }
    }

    fn turn(&mut self) -> Outcome<()> {
        let spent = || {
            problem(format!("loops and calls have turned {MOST_TURNS} times: look for one that never ends"))
        };
        self.turns_left.checked_sub(1).map(|left| self.turns_left = left).ok_or_else(spent)
    }
}
