//! Sparse equations in numbers that know their own rounding.

mod echelon;
mod noisy;

pub(crate) use echelon::Echelon;
pub(crate) use noisy::{Noisy, scatter};

/// Σ coefficient × variable = `value`. The terms are in the order of their variables, and none is zero.
#[derive(Clone, Debug, Default)]
pub(crate) struct Row {
    pub(crate) terms: Vec<(usize, Noisy)>,
    pub(crate) value: Noisy,
}

/// Rows and bounds that no point meets together.
#[derive(Debug, Default)]
pub(crate) struct Conflict {
    pub(crate) rows: Vec<usize>,
    pub(crate) variables: Vec<usize>,
}

impl Row {
    /// From terms in any order, which may repeat a variable.
    pub(crate) fn new(mut terms: Vec<(usize, Noisy)>, value: Noisy) -> Self {
        terms.sort_by_key(|term| term.0);
        terms.dedup_by(|later, first| {
            let is_same = later.0 == first.0;
            if is_same {
                first.1 = first.1 + later.1;
            }
            is_same
        });
        terms.retain(|term| !term.1.is_zero());
        Self { terms, value }
    }

    pub(crate) fn coefficient(&self, variable: usize) -> Option<Noisy> {
        self.terms.binary_search_by_key(&variable, |term| term.0).ok().map(|at| self.terms[at].1)
    }

    /// That of its largest term, if the variables have these `widths`.
    pub(crate) fn size(&self, widths: &[f64]) -> f64 {
        self.terms.iter().map(|&(variable, it)| it.value.abs() * widths[variable]).fold(0.0, f64::max)
    }

    /// Its value, if each variable is measured from its `origin`.
    pub(crate) fn value_from(&self, origin: impl Fn(usize) -> Noisy) -> Noisy {
        let shifts = self.terms.iter().map(|&(variable, it)| (it, origin(variable)));
        shifts.filter(|shift| !shift.1.is_zero()).fold(self.value, |left, (it, origin)| left - it * origin)
    }
}
