//! Equations and bounds alone, and the variables that have been removed from them.

use crate::LinearConstraints;
use crate::rows::{Conflict, Echelon, Noisy, Row, scatter};

/// Each pass over the rows, and each elimination, follows a chain of consequences further. What is left costs only time.
const PASSES: usize = 8;
const ELIMINATIONS: usize = 4;
/// A body as thin as rounding may seem flat in one row and not in another. With so many times the rounding it is flat in all.
const LENIENCE: f64 = 1000.0;

/// A variable as `offset` + `factor` × `source`, or as the offset alone.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Link {
    pub(crate) source: Option<usize>,
    pub(crate) factor: Noisy,
    pub(crate) offset: Noisy,
}

/// The user's variables come first, and then the sum of each row that is no equation.
#[derive(Clone)]
pub(crate) struct Form {
    pub(crate) rows: Vec<Row>,
    pub(crate) bounds: Vec<[Noisy; 2]>,
    /// The row of each such sum.
    pub(crate) sums: Vec<usize>,
    links: Vec<Option<Link>>,
}

impl Form {
    /// With the `sizes` of the variables, a right side may carry the rounding of a sum of that row's terms, and any bound
    /// that of a long computation.
    pub(crate) fn new(constraints: &LinearConstraints, sizes: Option<&[f64]>) -> Self {
        let doubted =
            |end: f64, size: f64| Noisy::summed(end, sizes.map_or(0.0, |_| size.max(LENIENCE * end.abs())));
        let mut bounds =
            Vec::from_iter(constraints.bounds.iter().map(|range| range.map(|end| doubted(end, 0.0))));
        let (mut rows, mut sums) = (Vec::new(), Vec::new());
        for (number, given) in constraints.rows.iter().enumerate() {
            let mut terms = Vec::from_iter(given.terms.iter().map(|&(at, it)| (at, Noisy::rounded(it))));
            let size =
                sizes.map_or(0.0, |sizes| given.terms.iter().map(|&(at, it)| it.abs() * sizes[at]).sum());
            let [lower, upper] = given.range.map(|end| doubted(end, size));
            rows.push(if (upper - lower).is_zero() {
                Row::new(terms, lower)
            } else if given.range.iter().all(|end| end.is_infinite()) {
                Row::default()
            } else {
                terms.push((bounds.len(), Noisy::exact(-1.0)));
                bounds.push([lower, upper]);
                sums.push(number);
                Row::new(terms, Noisy::ZERO)
            });
        }
        let mut form = Self { rows, links: vec![None; bounds.len()], bounds, sums };
        let pinned = form.bounds.iter().enumerate().filter(|(_, [lower, upper])| (*upper - *lower).is_zero());
        form.fix(&Vec::from_iter(pinned.map(|(variable, bounds)| (variable, bounds[0]))));
        form
    }

    /// The directions in which it has no end, up to a length of one.
    pub(crate) fn recession(&self) -> Self {
        let end =
            |bound: Noisy| Noisy::exact(if bound.value.is_finite() { 0.0 } else { bound.value.signum() });
        let mut cone =
            Self { bounds: self.bounds.iter().map(|bounds| bounds.map(end)).collect(), ..self.clone() };
        cone.rows.iter_mut().for_each(|row| row.value = Noisy::ZERO);
        let closed = cone.live().filter(|&variable| cone.bounds[variable].iter().all(|end| end.is_zero()));
        cone.fix(&Vec::from_iter(closed.map(|variable| (variable, Noisy::ZERO))));
        cone
    }

    /// The size that the data suggest for each variable, in its own units.
    pub(crate) fn magnitudes(&self) -> Vec<f64> {
        let size = |bound: Noisy| if bound.value.is_finite() { bound.value.abs() } else { 0.0 };
        let mut sizes =
            Vec::from_iter(self.bounds.iter().map(|&[lower, upper]| size(lower).max(size(upper))));
        let mut is_known =
            Vec::from_iter(self.bounds.iter().map(|bounds| bounds.iter().all(|it| it.value.is_finite())));
        for _ in 0..ELIMINATIONS {
            let mut next = sizes.clone();
            for row in &self.rows {
                let size = row.size(&sizes).max(row.value.value.abs());
                for &(variable, it) in row.terms.iter().filter(|term| !is_known[term.0]) {
                    next[variable] = next[variable].max(size / it.value.abs());
                }
            }
            sizes = next;
            is_known.iter_mut().zip(&sizes).for_each(|(is_known, &size)| *is_known |= size > 0.0);
        }
        sizes.into_iter().map(|size| if size > 0.0 { size } else { 1.0 }).collect()
    }

    pub(crate) fn is_live(&self, variable: usize) -> bool {
        self.links[variable].is_none()
    }

    pub(crate) fn live(&self) -> impl Iterator<Item = usize> {
        (0..self.links.len()).filter(|&variable| self.is_live(variable))
    }

    pub(crate) fn fix(&mut self, values: &[(usize, Noisy)]) {
        for &(variable, offset) in values {
            self.links[variable] = Some(Link { source: None, factor: Noisy::ZERO, offset });
        }
        self.substitute();
    }

    /// Any variable in terms of a live one.
    pub(crate) fn resolve(&mut self, variable: usize) -> Link {
        let (mut chain, mut end) = (Vec::new(), Some(variable));
        while let Some((at, link)) = end.and_then(|at| Some((at, self.links[at]?))) {
            chain.push((at, link));
            end = link.source;
        }
        let mut found = None;
        for (at, own) in chain.into_iter().rev() {
            let through = |next: Link| Link {
                source: next.source,
                factor: own.factor * next.factor,
                offset: own.offset + own.factor * next.offset,
            };
            found = Some(found.map_or(own, through));
            self.links[at] = found;
        }
        found.unwrap_or(Link { source: end, factor: Noisy::exact(1.0), offset: Noisy::ZERO })
    }

    fn in_live_terms(&mut self, row: &Row) -> Row {
        let (mut terms, mut value) = (Vec::with_capacity(row.terms.len()), row.value);
        for &(variable, coefficient) in &row.terms {
            if self.is_live(variable) {
                terms.push((variable, coefficient));
                continue;
            }
            let link = self.resolve(variable);
            value = value - coefficient * link.offset;
            terms.extend(link.source.map(|source| (source, coefficient * link.factor)));
        }
        Row::new(terms, value)
    }

    fn substitute(&mut self) {
        self.rows = std::mem::take(&mut self.rows).iter().map(|row| self.in_live_terms(row)).collect();
    }

    /// Removes a variable if a `row` that holds has only one or two. Of two, the first takes the other's bounds.
    fn absorb(&mut self, row: &Row) -> bool {
        let Row { terms, value } = self.in_live_terms(row);
        match terms[..] {
            [(variable, own)] => {
                self.links[variable] = Some(Link { source: None, factor: Noisy::ZERO, offset: value / own })
            }
            [(kept, theirs), (variable, own)] => {
                let (factor, offset) = (-theirs / own, value / own);
                self.links[variable] = Some(Link { source: Some(kept), factor, offset });
                let [first, second] = self.bounds[variable].map(|bound| (bound - offset) / factor);
                let (implied, bounds) = (
                    if factor.value > 0.0 { [first, second] } else { [second, first] },
                    &mut self.bounds[kept],
                );
                for (side, sign) in [(0, 1.0), (1, -1.0)] {
                    if sign * implied[side].value > sign * bounds[side].value {
                        bounds[side] = implied[side];
                    }
                }
            }
            _ => return false,
        }
        true
    }

    /// Ties the sums of parallel inequalities together, as a range is often given by two. Sorting brings them side by side.
    fn absorb_parallels(&mut self) {
        let n = self.bounds.len() - self.sums.len();
        let direction = |row: &Row| {
            let own = row.terms.iter().filter(|term| term.0 < n);
            own.map(|term| term.1.value / row.terms[0].1.value * scatter(term.0 as u64)[0]).sum::<f64>()
        };
        let inequalities = self.rows.iter().filter(|row| row.terms.last().is_some_and(|term| term.0 >= n));
        let mut sorted = Vec::from_iter(inequalities.map(|row| (direction(row), row.clone())));
        sorted.sort_by(|first, second| first.0.total_cmp(&second.0));
        for [(_, first), (_, second)] in sorted.array_windows() {
            let times = second.terms[0].1 / first.terms[0].1;
            let less = first.terms.iter().map(|term| (term.0, -times * term.1));
            self.absorb(&Row::new(
                less.chain(second.terms.iter().copied()).collect(),
                second.value - times * first.value,
            ));
        }
    }

    /// Removes the variables that the equations fix, or tie to one other, and says whether there were any. The set must
    /// have a point strictly within its bounds, where the variables have these `widths`.
    pub(crate) fn merge(&mut self, widths: &[f64]) -> Result<bool, Conflict> {
        let before = self.live().count();
        self.absorb_parallels();
        for _ in 0..ELIMINATIONS {
            for _ in 0..PASSES {
                let rows = std::mem::take(&mut self.rows);
                let absorbed = rows.iter().chain(rows.iter().rev()).filter(|row| self.absorb(row)).count();
                self.rows = rows;
                self.substitute();
                if absorbed == 0 {
                    break;
                }
            }
            let mut echelon = Echelon::new(&self.rows, widths)?;
            let idle = echelon.idle(widths.len());
            if idle.contains(&true) {
                // Eliminated last, those that seem fixed end in rows of their own if they are.
                let widths = widths
                    .iter()
                    .zip(idle)
                    .map(|(width, is_idle)| if is_idle { width * 1e-100 } else { *width });
                echelon = Echelon::new(&self.rows, &Vec::from_iter(widths))?;
            }
            if echelon.pivots.iter().rev().filter(|pivot| self.absorb(&echelon.rows[pivot.0])).count() == 0 {
                break;
            }
            self.substitute();
        }
        Ok(self.live().count() < before)
    }
}
