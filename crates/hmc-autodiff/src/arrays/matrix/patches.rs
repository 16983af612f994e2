//! A long array of which some parts have been overwritten, with no node for each entry. Not part of the API.

use std::sync::Arc;

use super::Form;
use crate::{Expr, Matrix};

/// With more than this, finding an entry is slower than holding each.
const MOST_PATCHES: usize = 256;

/// Entries that stand at evenly spaced places.
#[derive(Clone, Debug)]
pub(in crate::arrays) struct Patch {
    first: usize,
    step: usize,
    entries: Matrix,
}

/// The number of the last patch that covers a `place`, and the entry of it that is there.
fn locate(patches: &[Patch], place: usize) -> (usize, usize) {
    let within = |(number, Patch { first, step, entries }): (usize, &Patch)| {
        let offset = place.checked_sub(*first)?;
        (offset < step * entries.len() && (*step == 1 || offset % step == 0)).then(|| (number, offset / step))
    };
    patches.iter().enumerate().rev().find_map(within).unwrap_or((0, place))
}

/// The entries at some `places`, each as a symbol of its own.
pub(in crate::arrays) fn entries_at(patches: &[Patch], places: &mut dyn Iterator<Item = usize>) -> Vec<Expr> {
    let (located, mut wanted) =
        (Vec::from_iter(places.map(|at| locate(patches, at))), vec![Vec::new(); patches.len()]);
    located.iter().for_each(|&(patch, at)| wanted[patch].push(at));
    let made = |(patch, wanted): (&Patch, Vec<usize>)| {
        patch.entries.make_entries(&mut wanted.into_iter()).into_iter()
    };
    let mut made = Vec::from_iter(patches.iter().zip(wanted).map(made));
    located.iter().filter_map(|&(patch, _)| made[patch].next()).collect()
}

/// The entries at some `places`, as a column.
pub(in crate::arrays) fn gathered(patches: &[Patch], places: &mut dyn Iterator<Item = usize>) -> Matrix {
    let mut wanted = vec![Vec::new(); patches.len()];
    let rank = |place: usize| {
        let (patch, at) = locate(patches, place);
        wanted[patch].push(at as u32);
        (patch as u32, wanted[patch].len() as u32 - 1)
    };
    let (ranks, mut starts, mut parts) = (Vec::from_iter(places.map(rank)), Vec::new(), Vec::<Matrix>::new());
    for (patch, wanted) in patches.iter().zip(wanted) {
        starts.push(parts.iter().map(Matrix::len).sum::<usize>());
        parts.extend((!wanted.is_empty()).then(|| patch.entries.gather_whole(wanted.into())));
    }
    Matrix::joined(&parts).gather(ranks.len(), 1, |at, _| starts[ranks[at].0 as usize] + ranks[at].1 as usize)
}

#[doc(hidden)]
impl Matrix {
    /// Puts `entries` at the place `first`, and at every `step` after it. They must fit.
    pub fn overwrite(&mut self, (first, step): (usize, usize), entries: &Self) {
        let mut patches = match &self.form {
            _ if entries.len() == self.len() => return *self = entries.reshaped(self.rows, self.columns),
            Form::Patched(patches) => patches.to_vec(),
            _ => vec![Patch { first: 0, step: 1, entries: self.clone() }],
        };
        if patches.len() < MOST_PATCHES {
            patches.push(Patch { first, step, entries: entries.clone() });
            return *self = Self::with_form(self.rows, self.columns, Form::Patched(Arc::from(patches)));
        }
        self.entries_mut()[first..]
            .iter_mut()
            .step_by(step)
            .zip(entries.entries())
            .for_each(|it| *it.0 = *it.1);
    }

    /// Whether changing one entry is cheaper by [`overwrite`](Self::overwrite) than by holding each.
    pub fn takes_patches(&self) -> bool {
        matches!(self.form, Form::Patched(_)) || (self.is_whole() && self.len() >= Self::LONG)
    }
}
