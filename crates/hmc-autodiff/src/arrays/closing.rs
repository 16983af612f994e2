//! From one traced turn to the whole loop. Only what leads from a state to the next runs turn by turn: what comes
//! before it and after it is computed for all the turns at once, as rows. Not part of the API.

use rustc_hash::{FxHashMap, FxHashSet};

use super::body::Body;
use super::recurrence::Recurrence;
use crate::graph::call::Origin;
use crate::graph::operation::MOST_INPUTS;
use crate::graph::recording::with_graph;
use crate::graph::tape::{Kind, Tape, Term, UNIT};
use crate::{Expr, Matrix, Row};

type Images = FxHashMap<usize, Term>;

/// A number that one turn hands to the next.
#[derive(Clone, Copy, Debug)]
pub struct Carried {
    /// The [stand-in](Row::stand_in) for its value as a turn begins.
    pub before: Expr,
    /// Its value as that turn ends.
    pub after: Expr,
    /// Its value before the first.
    pub first: Expr,
}

/// A loop whose stand-ins have been resolved.
#[derive(Debug)]
pub struct Closed {
    images: Images,
    /// The value of each carried number after the last turn.
    pub lasts: Vec<Expr>,
    /// Whether some number feeds back into itself, and is not just handed on for a few turns.
    pub recurs: bool,
}

impl Closed {
    /// What a root, or a symbol under one, is in each row.
    pub fn image(&self, symbol: Expr) -> Expr {
        with_graph(|graph| {
            let term = graph.term(symbol);
            let image = graph.tape.mapped(term, &self.images);
            graph.symbol(image)
        })
    }
}

/// A [`Carried`] on the tape.
#[derive(Clone, Copy)]
struct Link {
    before: usize,
    after: Term,
    first: Term,
}

impl Tape {
    fn mapped(&mut self, term: Term, images: &Images) -> Term {
        images.get(&term.node).map_or(term, |&image| self.scale(image, term.scale))
    }

    /// Extends `images` to those of `nodes` that read one which has an image.
    fn remake_among(&mut self, nodes: &[usize], images: &mut Images) {
        for &node in nodes {
            if !images.contains_key(&node)
                && self.operands(node).iter().any(|it| images.contains_key(&it.node))
            {
                let mut operands = self.operands(node).to_vec();
                operands.iter_mut().for_each(|operand| *operand = self.mapped(*operand, images));
                images.insert(node, self.make(self.kind(node), &mut operands));
            }
        }
    }

    fn stand_ins_under(&self, roots: &[Term]) -> Vec<usize> {
        self.varying_under(roots).into_iter().filter(|&node| self.kind(node) == Kind::Leaf).collect()
    }

    /// What each turn adds to a carried number, if that is all that it does with it.
    fn increment(&mut self, Link { before, after, .. }: Link) -> Option<Term> {
        let (nodes, mut is_additive) = (self.varying_under(&[after]), FxHashMap::from_iter([(before, true)]));
        for &node in &nodes {
            let uses = self
                .operands(node)
                .iter()
                .map(|it| is_additive.get(&it.node).map(|&is| is && it.scale == 1.0));
            let uses: Vec<Option<bool>> = uses.collect();
            if uses.iter().any(Option::is_some) {
                let is_a_sum = self.kind(node) == Kind::Sum && uses.iter().flatten().eq([&true]);
                let is_a_choice =
                    self.kind(node) == Kind::Select && uses == [None, None, Some(true), Some(true)];
                is_additive.insert(node, is_a_sum || is_a_choice);
            }
        }
        (after.scale == 1.0 && *is_additive.get(&after.node)?).then_some(())?;
        let mut images = Images::from_iter([(before, Term::ZERO)]);
        self.remake_among(&nodes, &mut images);
        Some(self.mapped(after, &images))
    }

    /// The places of the `links` that `roots` need, at once or through others; `None` if a stand-in has no link.
    fn needed(&self, links: &[Link], roots: &[Term]) -> Option<Vec<usize>> {
        let places: FxHashMap<usize, usize> = links.iter().map(|link| link.before).zip(0..).collect();
        let (mut is_needed, mut pending) = (vec![false; links.len()], roots.to_vec());
        while !pending.is_empty() {
            for node in self.stand_ins_under(&std::mem::take(&mut pending)) {
                let place = *places.get(&node)?;
                pending
                    .extend((!std::mem::replace(&mut is_needed[place], true)).then_some(links[place].after));
            }
        }
        Some((0..links.len()).filter(|&place| is_needed[place]).collect())
    }

    fn has_cycle(&self, mut links: Vec<Link>) -> bool {
        loop {
            let (read, before) =
                (self.stand_ins_under(&Vec::from_iter(links.iter().map(|it| it.after))), links.len());
            links.retain(|link| read.binary_search(&link.before).is_ok());
            if links.len() == before {
                return before > 0;
            }
        }
    }

    /// The body of the recurrence of `links`; its columns and shared nodes; and the nodes that it shows to `roots`.
    fn split(&self, links: &[Link], roots: &[Term]) -> (Body, [Vec<usize>; 3]) {
        let afters = Vec::from_iter(links.iter().map(|link| link.after));
        let (mut inside, mut steps) =
            (FxHashSet::from_iter(links.iter().map(|link| link.before)), Vec::new());
        for node in self.varying_under(&afters) {
            if self.operands(node).iter().any(|operand| inside.contains(&operand.node)) {
                inside.insert(node);
                steps.push(node);
            }
        }
        let distinct = |nodes: &mut dyn Iterator<Item = usize>| {
            let mut nodes = Vec::from_iter(nodes);
            nodes.sort_unstable_by_key(|&node| (self.is_fixed(node), node));
            nodes.dedup();
            nodes
        };
        let read = steps.iter().flat_map(|&node| self.operands(node)).chain(&afters).map(|term| term.node);
        let outside = distinct(&mut read.filter(|node| *node != UNIT && !inside.contains(node)));
        let (columns, shared): (Vec<usize>, Vec<usize>) =
            outside.into_iter().partition(|&node| self.varies(node));
        let (mut seen, mut pending) =
            (FxHashSet::default(), Vec::from_iter(roots.iter().map(|root| root.node)));
        while let Some(node) = pending.pop() {
            if self.varies(node) && seen.insert(node) && !inside.contains(&node) {
                pending.extend(self.operands(node).iter().map(|operand| operand.node));
            }
        }
        let shown = distinct(&mut seen.into_iter().filter(|node| inside.contains(node)));

        let inputs = links.iter().map(|link| link.before).chain(columns.iter().chain(&shared).copied());
        let numbers: FxHashMap<usize, usize> =
            [UNIT].into_iter().chain(inputs).chain(steps.iter().copied()).zip(0..).collect();
        let local = |term: &Term| Term { node: numbers[&term.node], ..*term };
        let given = columns.iter().chain(&shared).map(|&node| Term::of(node));
        let body = Body {
            states: links.len(),
            columns: columns.len(),
            active_columns: columns.iter().filter(|&&node| !self.is_fixed(node)).count(),
            shared: shared.len(),
            hazards: links
                .iter()
                .map(|link| link.first)
                .chain(given)
                .map(|term| self.hazards_of(term))
                .collect(),
            steps: steps
                .iter()
                .map(|&node| (self.kind(node), self.operands(node).iter().map(local).collect()))
                .collect(),
            results: afters
                .iter()
                .copied()
                .chain(shown.iter().map(|&node| Term::of(node)))
                .map(|it| local(&it))
                .collect(),
        };
        (body, [columns, shared, shown])
    }
}

#[doc(hidden)]
impl Row {
    /// Records the recurrence of `links`, and returns its last state with the images of `roots`.
    fn recur(&self, links: &[Link], roots: &[Term]) -> (Vec<Expr>, Images) {
        if links.is_empty() {
            return Default::default();
        }
        let symbol = |term: Term| with_graph(|graph| graph.symbol(term));
        let (body, [columns, shared, shown]) = with_graph(|graph| graph.tape.split(links, roots));
        let listed = |terms: Vec<Term>| Matrix::of(terms.len(), 1, terms.into_iter().map(symbol).collect());
        let mut inputs = vec![
            listed(links.iter().map(|link| link.first).collect()),
            listed(shared.into_iter().map(Term::of).collect()),
        ];
        let columns = Vec::from_iter(columns.into_iter().map(|node| self.column_of(symbol(Term::of(node)))));
        let together = columns.len().div_ceil(MOST_INPUTS - inputs.len()).max(1);
        inputs.extend(columns.chunks(together).map(Matrix::joined));
        let results = Matrix::call(Recurrence::new(body, self.rows), &Vec::from_iter(&inputs), Origin::User);
        let each = |at: usize| self.each(&results.part(links.len() + at * self.rows, self.rows, 1));
        let entries = Vec::from_iter((0..shown.len()).map(each));
        let lasts = results.make_entries(&mut (0..links.len()));
        with_graph(|graph| {
            let mut images: Images = shown.into_iter().zip(graph.terms(&entries)).collect();
            let mut nodes = graph.tape.varying_under(roots);
            // What the roots reach only through a shown node stays inside.
            let afters = Vec::from_iter(links.iter().map(|link| link.after));
            let inside = graph.tape.varying_under(&afters);
            nodes.retain(|node| inside.binary_search(node).is_err());
            graph.tape.remake_among(&nodes, &mut images);
            (lasts, images)
        })
    }

    /// Resolves the stand-ins under `roots`; `None` if one of those is not `carried`. There must be some rows.
    pub fn close(&self, carried: &[Carried], roots: &[Expr]) -> Option<Closed> {
        let (needed, links, increments, roots) = with_graph(|graph| {
            let link = |it: &Carried| Link {
                before: graph.term(it.before).node,
                after: graph.term(it.after),
                first: graph.term(it.first),
            };
            let (links, mut roots) = (Vec::from_iter(carried.iter().map(link)), graph.terms(roots));
            let tape = &mut graph.tape;
            tape.failure.is_none().then_some(())?;
            let increments = Vec::from_iter(links.iter().map(|&link| tape.increment(link)));
            let for_roots = tape.needed(&links, &roots)?;
            let others = (0..links.len()).filter(|place| !for_roots.contains(place));
            roots.extend(others.filter_map(|place| increments[place]));
            Some((tape.needed(&links, &roots)?, links, increments, roots))
        })?;
        let those = |places: &[usize]| Vec::from_iter(places.iter().map(|&place| links[place]));
        let (found, images) = self.recur(&those(&needed), &roots);
        let (mut lasts, mut left) = (vec![Expr::INVALID; links.len()], Vec::new());
        needed.iter().zip(found).for_each(|(&place, last)| lasts[place] = last);
        let others = with_graph(|graph| {
            for place in (0..links.len()).filter(|place| !needed.contains(place)) {
                let (Link { before, after, first }, tape) = (links[place], &mut graph.tape);
                let last = if let Some(increment) = increments[place] {
                    let increment = tape.mapped(increment, &images);
                    let total = tape.total_as_written(self.set, increment);
                    tape.add(first, total)
                } else if tape.stand_ins_under(&[after]).is_empty() {
                    tape.in_rows(after, self.rows - 1..self.rows)[0]
                } else {
                    left.push(Term::of(before));
                    continue;
                };
                lasts[place] = graph.symbol(last);
            }
            graph.tape.needed(&links, &left)
        })?;
        // These are mostly temporaries that nothing reads again, and this one is then never run.
        for (&place, last) in others.iter().zip(self.recur(&those(&others), &[]).0) {
            if left.contains(&Term::of(links[place].before)) {
                lasts[place] = last;
            }
        }
        let recurs = with_graph(|graph| graph.tape.has_cycle(those(&[needed, others].concat())));
        Some(Closed { images, lasts, recurs })
    }
}
