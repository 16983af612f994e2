//! Doing once, at compile time, the work on data that every evaluation would repeat.

mod least_squares;
mod repeats;
mod squares;
mod sums;
mod totals;

use crate::tape::{Tape, Term};

impl Tape {
    /// The same function as `root`, to rounding, and finite in the same places.
    pub(crate) fn collapse(&mut self, mut root: Term) -> Term {
        root = self.settle_guards(root);
        if self.has_rows() {
            root = self.merge_repeated_rows(root);
            root = self.hoist_into_groups(root);
            root = self.simplify(&[root])[0];
            root = self.collapse_totals(root);
            root = self.settle_data(&[root])[0];
        }
        self.collapse_sums(root)
    }
}
