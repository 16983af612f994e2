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
mod loops;
pub(crate) mod model;
mod parameters;
mod paths;
mod random;
mod retracing;
mod rolling;
mod sized;
mod solvers;
mod statements;
mod survey;
mod target;
mod truncation;
mod undoing;

use std::collections::HashSet;
use std::io::Write;
use std::sync::Arc;

use crate::check::{Checked, Purpose};
use crate::error::{Outcome, Place, Problem, problem};
use crate::value::Value;
use frames::Frames;
use paths::Paths;
use random::Dice;
use retracing::{Decisions, Retracing};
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
    /// Whether long loops may be traced once, and whether one was.
    rolls: bool,
    has_rolled: bool,
    /// The bodies of those that may not, and that of one with which the graph has failed.
    barred: HashSet<Place>,
    spoiled: Option<Place>,
    /// The size of the largest loop that was unrolled, its body, and why it was.
    largest: Option<(usize, Place, Option<Box<Problem>>)>,
    /// Present if what depends on the parameters for its course may be traced as it runs.
    retracing: Option<Retracing>,
    /// Whether the program has tested a symbol yet, or taken one through a function with a kink.
    has_kinks: bool,
}

impl Trace {
    fn note_unrolled(&mut self, size: usize, body: Place, reason: Option<Box<Problem>>) {
        if self.largest.as_ref().is_none_or(|largest| size > largest.0) {
            self.largest = Some((size, body, reason));
        }
    }
}

/// Is told now and then, in words, which line a long loop is at.
pub(crate) type Watcher<'a> = &'a dyn Fn(&str);

struct Machine<'a> {
    program: &'a Arc<Checked>,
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
    /// Present while one way is traced, for given values of the symbols.
    decisions: Option<Box<Decisions>>,
    watcher: Option<Watcher<'a>>,
}

impl<'a> Machine<'a> {
    /// The `stream` is the seed, the chain and the iteration.
    fn new(program: &'a Arc<Checked>, variables: &[Value], stream: [u64; 3]) -> Self {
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
            decisions: None,
            watcher: None,
        }
    }

    /// One that walks on symbols, and holds back what it prints.
    fn tracer(program: &'a Arc<Checked>, variables: &[Value]) -> Self {
        Self {
            trace: Some(Trace::default()),
            held: Some(Vec::new()),
            ..Self::new(program, variables, [0; 3])
        }
    }

    fn has_jacobian(&self) -> bool {
        self.program.purpose == Purpose::Posterior
    }

    fn turn(&mut self) -> Outcome<()> {
        let spent = || {
            problem(format!("loops and calls have turned {MOST_TURNS} times: look for one that never ends"))
        };
        self.turns_left.checked_sub(1).map(|left| self.turns_left = left).ok_or_else(spent)
    }
}
