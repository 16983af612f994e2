//! Deep in a neck, where pivots cancel.
//!
//! If θ ~ N(μ, τ), the pivot of μ is what is left of n/τ² once every θ is eliminated, and below
//! τ = 10⁻⁸ nothing but rounding is. But long before that it has reached its limit. So the columns that
//! cancel are taken from further factorisations, at scales that are relaxed until they do not.

use super::{Conditional, Parts, thirds};

/// A pivot is sound if it is at least this share of all that went into it.
const SOUND: f64 = 1e-10;
/// While every pivot keeps this share of its own diagonal entry, none is examined further.
pub(super) const AMPLE: f64 = 1e-4;
/// At the centre, a pivot below the first share must prove to be a neck's, as the second can still show.
const DOUBTFUL: f64 = AMPLE * AMPLE;
const MEASURABLE: f64 = 1e-14;
const MOST_PASSES: usize = 12;
/// Keeps a pivot from vanishing where Q is singular at every scale.
const EXCESS: f64 = 1e-13;
/// How many columns are examined one by one, before all that are doubtful count as singular.
const MOST_EXAMINED: usize = 20;

/// What a pass finds of a column.
const PENDING: f64 = 0.0;
const FRESH: f64 = 1.0;
const SETTLED: f64 = 2.0;

impl Conditional {
    /// Turns Q's diagonal, in `vector`, into the sizes whose rounding reaches each pivot. The size is
    /// infinite for a pivot below this `share` of it, and for all that depend on one. `widths` marks
    /// the former with its reciprocal size.
    fn weigh(&self, parts: &mut Parts<'_>, share: f64) {
        let (_, pivots, lower) = thirds(parts.entries, self.others.len());
        for (column, entries) in self.pattern.columns() {
            let size = parts.vector[column];
            let is_sound = self.is_singular[column] || pivots[column].abs() > share * size;
            parts.widths[column] = if !is_sound && size.is_normal() { size.recip() } else { 0.0 };
            parts.vector[column] = if is_sound { size } else { f64::INFINITY };
            for entry in entries {
                parts.vector[self.pattern.rows[entry] as usize] +=
                    lower[entry].powi(2) * parts.vector[column];
            }
        }
    }

    /// Moves the scales so as to lower the sizes that `widths` marks; false if none depends on them.
    fn relax(&self, parts: &mut Parts<'_>) -> bool {
        let (n, marked) = (self.others.len(), parts.widths.iter().filter(|&&mark| mark > 0.0).count());
        let lower = thirds(parts.entries, n).2;
        for ((row, column), factor) in self.pattern.places().zip(&*lower).rev() {
            if parts.widths[row] > 0.0 {
                parts.widths[column] += factor * factor * parts.widths[row];
            }
        }
        parts.slopes.fill(0.0);
        thirds(parts.slopes, n).1.copy_from_slice(parts.widths);
        self.pull_back_entries(parts);
        // An entry may depend on two scales alike, as τ₁²/τ₂² does. Only the one that has gone down its neck may move.
        let blame =
            |at: usize, parts: &Parts<'_>| parts.in_scales[at] * (parts.scales[at] - self.usual_scales[at]);
        let culprit = (0..self.scales.len()).max_by(|&i, &j| blame(i, parts).total_cmp(&blame(j, parts)));
        if let Some(culprit) = culprit.filter(|&at| blame(at, parts) > 0.0) {
            parts.in_scales.iter_mut().enumerate().for_each(|(at, slope)| *slope *= f64::from(at == culprit));
        }
        let squared: f64 = parts.in_scales.iter().map(|slope| slope * slope).sum();
        // Each pass lowers the entries that cancel by the root of what a sound pivot may lose.
        let length = -SOUND.sqrt().ln() * marked as f64 / squared;
        if length.is_normal() {
            parts
                .scales
                .iter_mut()
                .zip(&*parts.in_scales)
                .for_each(|(scale, slope)| *scale -= length * slope);
        }
        length.is_normal()
    }

    /// Shows `visit` each factorisation from the one at `scales` on. `offsets` holds the columns' states.
    fn each_pass(&self, scales: &[f64], pass: &mut Parts<'_>, mut visit: impl FnMut(&mut Parts<'_>)) {
        pass.scales.copy_from_slice(scales);
        pass.offsets.fill(PENDING);
        for _ in 0..MOST_PASSES {
            self.eliminate(pass);
            self.weigh(pass, SOUND);
            for (state, size) in pass.offsets.iter_mut().zip(&*pass.vector) {
                *state = if *state == PENDING { f64::from(size.is_finite()) } else { SETTLED };
            }
            let goes_on = pass.offsets.contains(&PENDING) && self.relax(pass);
            visit(pass);
            if !goes_on {
                break;
            }
        }
    }

    /// Replaces the columns that cancelled, and says whether any had. One that no pass mends is NaN.
    #[cold]
    pub(super) fn mend(&self, parts: &mut Parts<'_>, spare: &mut [f64]) -> bool {
        self.weigh(parts, SOUND);
        if parts.vector.iter().all(|size| size.is_finite()) {
            return false;
        }
        let n = self.others.len();
        parts.entries.fill(f64::NAN);
        self.each_pass(parts.scales, &mut self.parts(spare).0, |pass| {
            for (column, entries) in self.pattern.columns().filter(|it| pass.offsets[it.0] == FRESH) {
                for place in [column, n + column].into_iter().chain(entries.map(|entry| 2 * n + entry)) {
                    parts.entries[place] = pass.entries[place];
                }
            }
        });
        true
    }

    /// What [`pull_back_factors`](Self::pull_back_factors) does, for factors that were mended.
    #[cold]
    pub(super) fn pull_back_mended(&self, parts: &mut Parts<'_>, spare: &mut [f64]) {
        let n = self.others.len();
        parts.in_scales.fill(0.0);
        self.each_pass(parts.scales, &mut self.parts(spare).0, |pass| {
            for (column, entries) in self.pattern.columns() {
                let (is_own, is_sound) = (pass.offsets[column] == FRESH, pass.vector[column].is_finite());
                for place in [column, n + column].into_iter().chain(entries.map(|entry| 2 * n + entry)) {
                    pass.slopes[place] = if is_own { parts.slopes[place] } else { 0.0 };
                    pass.entries[place] = if is_sound { pass.entries[place] } else { 0.0 };
                }
                pass.inverses[column] = if is_sound { pass.entries[n + column].recip() } else { 0.0 };
            }
            self.pull_back_factors(pass);
            parts.in_scales.iter_mut().zip(&*pass.in_scales).for_each(|(sum, slope)| *sum += slope);
        });
    }

    /// Whether the pivot of `column` stays as it is while the scales are relaxed.
    fn has_a_limit(&self, column: usize, parts: &mut Parts<'_>) -> bool {
        let mut measured = None;
        for _ in 0..MOST_PASSES {
            self.eliminate(parts);
            let pivot = parts.entries[self.others.len() + column].abs();
            if let Some(before) = measured {
                return pivot > 0.1 * before;
            }
            self.weigh(parts, 0.0);
            let size = parts.vector[column];
            measured = (pivot > MEASURABLE * size).then_some(pivot);
            parts.widths.fill(0.0);
            parts.widths[column] =
                if size.is_finite() { size } else { self.diagonal_entry(column, parts) }.recip();
            if !self.relax(parts) {
                break;
            }
        }
        false
    }

    fn diagonal_entry(&self, column: usize, parts: &Parts<'_>) -> f64 {
        let entry = self.others.len() + column;
        let own = self.addends.iter().filter(|addend| addend.entry as usize == entry);
        self.constants[entry] + own.map(|it| it.value * parts.functions[it.function as usize]).sum::<f64>()
    }

    /// Finds the pivots that cancel at `centre` because Q is nearly singular, and lets them be.
    pub(super) fn exempt_singular_columns(&mut self, centre: &[f64]) {
        let (n, mut scratch) = (self.others.len(), vec![0.0; self.scratch_len()]);
        for examined in 0..=MOST_EXAMINED {
            let mut parts = self.parts(&mut scratch).0;
            self.load_scales(centre, &mut parts);
            self.eliminate(&mut parts);
            self.weigh(&mut parts, DOUBTFUL);
            let mut singular: Vec<usize> = (0..n).filter(|&column| parts.widths[column] > 0.0).collect();
            if examined < MOST_EXAMINED {
                let verdicts = singular.iter().take(MOST_EXAMINED).map(|&column| {
                    self.load_scales(centre, &mut parts);
                    self.has_a_limit(column, &mut parts)
                });
                let mut verdicts = verdicts.collect::<Vec<_>>().into_iter();
                singular.retain(|_| verdicts.next() == Some(false));
            }
            if singular.is_empty() {
                break;
            }
            for &column in &singular {
                self.is_singular[column] = true;
                self.constants[n + column] *= 1.0 + EXCESS;
            }
            let is_marked = |entry: usize| singular.binary_search(&entry.wrapping_sub(n)).is_ok();
            self.addends
                .iter_mut()
                .filter(|it| is_marked(it.entry as usize))
                .for_each(|it| it.value *= 1.0 + EXCESS);
        }
    }
}
