//! The passes that make a graph cheaper. Each leaves the same function, to rounding, and finite in the
//! same places.

mod collapse;
mod fold;
mod guards;
mod packs;
mod simplify;

use crate::graph::tape::{Tape, Term};

/// A name, and the images of some roots.
pub(crate) type Pass = (&'static str, fn(&mut Tape, &[Term]) -> Vec<Term>);

pub(crate) const GUARDS: Pass = ("settle guards", |tape, roots| vec![tape.settle_guards(roots[0])]);

/// On a density, before it is differentiated.
pub(crate) const COLLAPSING: &[Pass] = &[
    ("pack long picks", Tape::pack_long_picks),
    GUARDS,
    ("merge repeated rows", |tape, roots| tape.on_rows(roots, Tape::merge_repeated_rows)),
    ("hoist into groups", |tape, roots| tape.on_rows(roots, Tape::hoist_into_groups)),
    ("simplify rows", |tape, roots| tape.on_rows(roots, |tape, root| tape.simplify(&[root])[0])),
    ("collapse totals", |tape, roots| tape.on_rows(roots, Tape::collapse_totals)),
    ("settle data", Tape::settle_data),
    ("collapse sums", |tape, roots| vec![tape.collapse_sums(roots[0])]),
    GUARDS,
];

/// On all the outputs of a program.
pub(crate) const FINISHING: &[Pass] = &[
    ("settle data", Tape::settle_data),
    ("simplify", Tape::simplify),
    ("share exponentials", Tape::share_exponentials),
];

impl Tape {
    pub(crate) fn run_passes(&mut self, passes: &[Pass], roots: Vec<Term>) -> Vec<Term> {
        passes.iter().fold(roots, |roots, (_, pass)| pass(self, &roots))
    }

    fn on_rows(&mut self, roots: &[Term], pass: fn(&mut Self, Term) -> Term) -> Vec<Term> {
        roots.iter().map(|&root| if self.has_rows() { pass(self, root) } else { root }).collect()
    }
}
