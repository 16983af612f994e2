//! The order in which a program computes its nodes.
//!
//! Nodes of one class at one time do not depend on each other, and become vector instructions. Most
//! run as early as they can. But beside a recurrence that would leave one of each class at a time,
//! so there the nodes that are in no hurry wait for their like.

use std::cmp::Reverse;

use rustc_hash::FxHashMap;

use crate::Error;
use crate::graph::tape::{Array, Kind, Tape, Term, UNIT};
use crate::numbers::function::Function;
use crate::numbers::order::sort_by_number;

/// A product is recomputed inside up to this many sums, which is cheaper than storing it.
const MOST_FUSED_USES: u32 = 3;
/// A program deeper than this has a recurrence.
const DEEP: u32 = 48;
/// There, a node waits if it can do so for this long.
const LEAST_SLACK: u32 = 8;

/// What nodes must have in common to share an instruction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Class {
    /// The totals and collections over a set of rows.
    Pass(u32),
    /// Each is an instruction of its own, or needs none.
    Array,
    /// A softplus or a logistic function that is computed with the other.
    Twins,
    /// With its numbers of terms and of products. Functions come first, so that sums run while they
    /// are in flight.
    Plain(Reverse<Kind>, u32, u32),
}

/// How many passes over rows come before a node, its time among those that follow them, and its class.
pub(crate) type Turn = (u32, u32, Class);

pub(crate) struct Schedule {
    /// In order.
    pub(crate) turns: Vec<(Turn, usize)>,
    /// The products that their readers compute.
    pub(crate) fused: Vec<bool>,
}

/// A node that must be computed, and is the same in every row.
#[derive(Clone, Copy)]
struct Task {
    node: usize,
    /// `None` if another node's instruction computes it.
    class: Option<Class>,
    /// The earlier node that it is computed with.
    twin: Option<usize>,
}

impl Task {
    /// The nodes that it waits for, between two passes.
    fn needs<'a>(&self, tape: &'a Tape) -> impl Iterator<Item = usize> + use<'a> {
        let operands =
            if matches!(self.class, Some(Class::Pass(_))) { &[] } else { tape.operands(self.node) };
        operands.iter().map(|operand| operand.node).chain(self.twin)
    }

    fn duration(&self) -> u32 {
        u32::from(matches!(self.class, Some(Class::Array | Class::Twins | Class::Plain(..))))
    }

    fn soonest(&self, tape: &Tape, times: &[u32]) -> u32 {
        self.needs(tape).map(|node| times[node]).max().unwrap_or(0) + self.duration()
    }
}

pub(crate) fn schedule(
    tape: &Tape,
    roots: &[Term],
    is_given: &dyn Fn(usize) -> bool,
) -> Result<Schedule, Error> {
    if roots.iter().any(|root| tape.varies(root.node)) {
        return Err(Error::escaped_row());
    }
    let uses = tape.uses(roots, is_given);
    let is_needed = |node: &usize| uses[*node] > 0 && !is_given(*node);
    let needed = || (0..tape.len()).filter(is_needed);
    let mut summed = vec![0; tape.len()];
    for node in needed().filter(|&node| tape.kind(node) == Kind::Sum && !tape.varies(node)) {
        tape.operands(node).iter().for_each(|operand| summed[operand.node] += 1);
    }
    let (mut fused, mut stages, mut tasks) = (vec![false; tape.len()], vec![0; tape.len()], Vec::new());
    for node in needed() {
        let (kind, operands) = (tape.kind(node), tape.operands(node));
        let stage = operands.iter().map(|operand| stages[operand.node]).max().unwrap_or(0);
        stages[node] = stage + u32::from(matches!(kind, Kind::Total { .. } | Kind::Array(Array::Collect(_))));
        fused[node] = kind == Kind::Product && summed[node] == uses[node] && uses[node] <= MOST_FUSED_USES;
        let count = |test: &dyn Fn(usize) -> bool| operands.iter().filter(|it| test(it.node)).count() as u32;
        let plain = |kind, terms, products| Some(Class::Plain(Reverse(kind), terms, products));
        let twin = tape.twin(node).filter(is_needed);
        let class = match kind {
            _ if tape.varies(node) => continue,
            Kind::Leaf => return Err(Error::MissingInput),
            Kind::Total { grouping, .. } => Some(Class::Pass(tape.data.grouping(grouping).set)),
            Kind::Array(Array::Collect(set)) => Some(Class::Pass(set)),
            Kind::Array(_) => Some(Class::Array),
            Kind::Product if fused[node] => None,
            Kind::Product => plain(Kind::Sum, 1, 1),
            Kind::Sum => plain(kind, count(&|node| node != UNIT), count(&|node| fused[node])),
            Kind::Apply(Function::Softplus | Function::Logistic) if twin.is_some() => {
                (twin > Some(node)).then_some(Class::Twins)
            }
            Kind::Select | Kind::Apply(_) | Kind::Residue | Kind::Column { .. } | Kind::Pick(_) => {
                plain(kind, operands.len() as u32, 0)
            }
        };
        tasks.push(Task { node, class, twin: twin.filter(|&twin| twin < node) });
    }
    let times = times(tape, &mut tasks);
    let turn = |task: &Task| Some(((stages[task.node], times[task.node], task.class?), task.node));
    let mut turns: Vec<_> = tasks.iter().filter_map(turn).collect();
    turns.sort_unstable();
    Ok(Schedule { turns, fused })
}

fn times(tape: &Tape, tasks: &mut [Task]) -> Vec<u32> {
    let mut times = vec![0; tape.len()];
    tasks.iter().for_each(|task| times[task.node] = task.soonest(tape, &times));
    let end = times.iter().copied().max().unwrap_or(0);
    if end <= DEEP {
        return times;
    }
    let mut deadlines = vec![end; tape.len()];
    for task in tasks.iter().rev() {
        let deadline = deadlines[task.node] - task.duration();
        task.needs(tape).for_each(|node| deadlines[node] = deadlines[node].min(deadline));
    }
    // The most urgent node of a class sets a time, as late as it can, and others join it if they are ready.
    sort_by_number(tasks, |task| deadlines[task.node].into());
    let mut departures = FxHashMap::<Class, Vec<u32>>::default();
    for task in tasks {
        let (ready, deadline) = (task.soonest(tape, &times), deadlines[task.node]);
        let can_wait = task.duration() > 0 && deadline - times[task.node] >= LEAST_SLACK;
        times[task.node] =
            match task.class.filter(|_| can_wait).map(|class| departures.entry(class).or_default()) {
                Some(departures) => {
                    let next = departures.partition_point(|&time| time < ready);
                    departures.extend((next == departures.len()).then_some(deadline));
                    departures[next]
                }
                None => ready,
            };
    }
    times
}
