//! The conditional metric, as a change of coordinates.
//!
//! Split q into scales a and the rest b, and fix a centre c for b. With g(a) the gradient of V in b
//! at (a, c), and Q(a) = L D Lᵀ a positive part of its Hessian there,
//!
//! ```text
//! b = c − Q(a)⁻¹ g(a) + L(a)⁻ᵀ |D(a)|^(−½) z,        U(a, z) = V(a, b) + ½ ln |det D(a)|.
//! ```
//!
//! Where b is Gaussian given a, z is standard normal and a follows its marginal. The map is affine
//! in z whatever c, g and Q are, so they decide the speed and never the target. The nearest published
//! method is Kleppe's dynamically rescaled HMC (arXiv 1806.02068).

mod neck;
mod origin;
#[cfg(test)]
mod tests;
mod warp;

use hmc_autodiff::{Coefficient, Expander, Split};
use hmc_core::linalg::sparse::Pattern;
use hmc_models::Model;

use crate::chart::log_product;
pub(crate) use warp::Warp;

/// A factorisation may cost this many gradients of the model, or this many products.
const MOST_GRADIENTS: usize = 50;
const ALWAYS_AFFORDABLE: usize = 200_000;
/// What the map costs whatever its size, and for each entry of its factor.
const FIXED_WORK: usize = 60;
const ENTRY_WORK: usize = 10;
/// Doubles have run out where a width is this small beside its coordinate.
const FINEST_WIDTH: f64 = 8.0 * f64::EPSILON;

/// What a model's graph says of its hierarchy, whatever the centre.
#[derive(Debug)]
pub(crate) struct Hierarchy {
    pub(crate) scales: Vec<usize>,
    others: Vec<usize>,
    expander: Expander,
    most_products: usize,
}

impl Hierarchy {
    /// `None` if the model has no scale, nothing but scales, or too large a Hessian.
    pub(crate) fn of(model: &Model, is_scale: &[bool]) -> Option<Self> {
        let (graph, coordinates, potential) = model.collapsed();
        let (scales, others): (Vec<usize>, Vec<usize>) = (0..coordinates.len()).partition(|&i| is_scale[i]);
        if scales.is_empty() || others.is_empty() {
            return None;
        }
        let expander = Expander::new(graph, potential, coordinates, is_scale).ok()?;
        let most_products = ALWAYS_AFFORDABLE.max(MOST_GRADIENTS * model.program().work());
        Some(Self { scales, others, expander, most_products })
    }
}

/// A number times a function of the scales, added to one entry of g or Q.
#[derive(Clone, Copy, Debug)]
struct Addend {
    entry: u32,
    function: u32,
    value: f64,
}

/// The map from (a, z) to q. Each z stands in the place of its b, and some a may be warped.
#[derive(Clone, Debug)]
pub(crate) struct Conditional {
    /// With their values at the centre.
    scales: Vec<usize>,
    usual_scales: Vec<f64>,
    /// The coordinate that each column eliminates, and its origin.
    others: Vec<usize>,
    centre: Vec<f64>,
    pattern: Pattern,
    /// The columns whose pivots cancel for another reason than a neck.
    is_singular: Vec<bool>,
    /// The constant parts of g, Q's diagonal and its lower entries, end to end.
    constants: Vec<f64>,
    /// In the order of their functions.
    addends: Vec<Addend>,
    functions: usize,
    programs: Split<1>,
    pub(crate) warps: Vec<Warp>,
}

/// The scratch space, which carries a factorisation from one call to the next.
struct Parts<'a> {
    /// Not zero if some columns come from further passes.
    is_mended: &'a mut [f64],
    /// The scales, and the derivatives in them.
    scales: &'a mut [f64],
    in_scales: &'a mut [f64],
    functions: &'a mut [f64],
    cache: &'a mut [f64],
    /// L⁻¹g, D and L, then the derivatives in them.
    entries: &'a mut [f64],
    slopes: &'a mut [f64],
    /// 1/D, |D|^(−½) and b − c.
    inverses: &'a mut [f64],
    widths: &'a mut [f64],
    offsets: &'a mut [f64],
    vector: &'a mut [f64],
    registers: &'a mut [f64],
}

/// The parts of a list like [`Conditional::constants`].
#[inline(always)]
fn thirds(entries: &mut [f64], n: usize) -> (&mut [f64], &mut [f64], &mut [f64]) {
    let (first, rest) = entries.split_at_mut(n);
    let (second, third) = rest.split_at_mut(n);
    (first, second, third)
}

impl Conditional {
    /// About the position `centre`. A coordinate with no curvature there keeps its own units.
    pub(crate) fn new(hierarchy: &Hierarchy, centre: &[f64]) -> Option<Self> {
        let (expansion, n) = (hierarchy.expander.about(centre).ok()?, hierarchy.others.len());
        let mut edges = expansion.coefficients.iter().filter_map(|it| Some((it.row, it.column?)));
        let pattern = Pattern::by_levels(n, &mut edges, hierarchy.most_products)?;
        let (mut constants, mut addends) = (vec![0.0; 2 * n + pattern.rows.len()], Vec::new());
        let mut is_flat = vec![true; n];
        for &Coefficient { row, column, function, value } in &expansion.coefficients {
            let (row, column) = (pattern.places[row], column.map(|column| pattern.places[column]));
            let (entry, value) = match column {
                None => (row, value),
                Some(column) if column == row => (n + row, value),
                Some(column) => (2 * n + pattern.entry(row.max(column), row.min(column)), value),
            };
            is_flat[row] &= column != Some(row);
            match function {
                None => constants[entry] += value,
                Some(function) => {
                    addends.push(Addend { entry: entry as u32, function: function as u32, value })
                }
            }
        }
        for column in (0..n).filter(|&column| is_flat[column]) {
            (constants[column], constants[n + column]) = (0.0, 1.0);
        }
        addends.retain(|addend| !is_flat.get(addend.entry as usize).is_some_and(|&is_flat| is_flat));
        addends.sort_by_key(|addend| (addend.function, addend.entry));
        let others: Vec<usize> = pattern.order.iter().map(|&variable| hierarchy.others[variable]).collect();
        let mut map = Self {
            scales: hierarchy.scales.clone(),
            usual_scales: hierarchy.scales.iter().map(|&i| centre[i]).collect(),
            centre: others.iter().map(|&i| centre[i]).collect(),
            others,
            pattern,
            is_singular: vec![false; n],
            constants,
            addends,
            functions: expansion.functions,
            programs: expansion.programs,
            warps: Vec::new(),
        };
        map.exempt_singular_columns(centre);
        map.move_origin(centre);
        Some(map)
    }

    /// The cost of the map and its derivative, in the units of a program's.
    pub(crate) fn work(&self) -> usize {
        let Self { pattern, programs, .. } = self;
        let dense = pattern.products - pattern.listed.len();
        let sparse = 2 * pattern.listed.len() + self.addends.len();
        FIXED_WORK
            + ENTRY_WORK * (self.others.len() + pattern.rows.len())
            + dense / 2
            + sparse
            + programs.prepare.work()
            + programs.finish[0].work()
    }

    fn registers(&self) -> usize {
        self.programs.prepare.registers().max(self.programs.finish[0].registers())
    }

    /// The second half is touched only deep in a neck.
    pub(crate) fn scratch_len(&self) -> usize {
        let lists = 1 + 2 * self.scales.len() + self.functions + self.programs.cache_len;
        2 * (lists + 2 * self.constants.len() + 4 * self.others.len() + self.registers())
    }

    /// The parts, and the space that is left.
    #[inline(always)]
    fn parts<'a>(&self, mut scratch: &'a mut [f64]) -> (Parts<'a>, &'a mut [f64]) {
        let mut take = |len: usize| scratch.split_off_mut(..len).unwrap_or_default();
        let (n, entries) = (self.others.len(), self.constants.len());
        let parts = Parts {
            is_mended: take(1),
            scales: take(self.scales.len()),
            in_scales: take(self.scales.len()),
            functions: take(self.functions),
            cache: take(self.programs.cache_len),
            entries: take(entries),
            slopes: take(entries),
            inverses: take(n),
            widths: take(n),
            offsets: take(n),
            vector: take(n),
            registers: take(self.registers()),
        };
        (parts, scratch)
    }

    fn load_scales(&self, point: &[f64], parts: &mut Parts<'_>) {
        parts.scales.iter_mut().zip(&self.scales).for_each(|(scale, &i)| *scale = point[i]);
    }

    /// Factorises Q at the scales in `parts`, and leaves its diagonal in `vector`.
    fn eliminate(&self, parts: &mut Parts<'_>) {
        self.programs.prepare.run([parts.scales], [parts.functions, parts.cache], parts.registers);
        parts.entries.copy_from_slice(&self.constants);
        for addend in &self.addends {
            parts.entries[addend.entry as usize] += addend.value * parts.functions[addend.function as usize];
        }
        let (slope, diagonal, lower) = thirds(parts.entries, self.others.len());
        parts.vector.copy_from_slice(diagonal);
        self.pattern.factorise(diagonal, lower);
        self.pattern.solve_lower(lower, slope);
    }

    /// Finds the factors and the widths at the scales of `point`.
    fn factorise(&self, point: &[f64], parts: &mut Parts<'_>, spare: &mut [f64]) {
        let n = self.others.len();
        self.load_scales(point, parts);
        self.eliminate(parts);
        let pairs = parts.entries[n..2 * n].iter().zip(&*parts.vector);
        let is_ample = pairs.fold(true, |all, (pivot, entry)| all & (*pivot > neck::AMPLE * entry));
        parts.is_mended[0] = f64::from(!is_ample && self.mend(parts, spare));
        let pivots = &parts.entries[n..2 * n];
        for ((pivot, inverse), width) in pivots.iter().zip(&mut *parts.inverses).zip(&mut *parts.widths) {
            *inverse = pivot.recip();
            *width = inverse.abs().sqrt();
        }
    }

    /// Writes the q of `x` = (a, z), and returns U − V, which is infinite where doubles have run out.
    pub(crate) fn position(&self, x: &[f64], q: &mut [f64], scratch: &mut [f64]) -> f64 {
        let (mut parts, spare) = self.parts(scratch);
        self.scales.iter().for_each(|&i| q[i] = x[i]);
        let mut stretch = 1.0;
        for warp in &self.warps {
            let (scale, slope, _) = warp.at(x[warp.coordinate]);
            (q[warp.coordinate], stretch) = (scale, stretch * slope / warp.unit());
        }
        self.factorise(q, &mut parts, spare);
        let (slope, _, lower) = thirds(parts.entries, self.others.len());
        for (column, &i) in self.others.iter().enumerate() {
            parts.offsets[column] = parts.widths[column] * x[i] - parts.inverses[column] * slope[column];
        }
        self.pattern.solve_upper(lower, parts.offsets);
        let mut has_run_out = false;
        let columns = self.others.iter().zip(&self.centre).zip(&*parts.offsets).zip(&*parts.widths);
        for (((&i, centre), offset), width) in columns {
            q[i] = centre + offset;
            // Past this, q would no longer follow z, and nothing would hold z in.
            has_run_out |= *width < FINEST_WIDTH * (centre.abs() + offset.abs());
        }
        if has_run_out { f64::INFINITY } else { -log_product(parts.widths) - stretch.ln() }
    }

    /// From the derivatives in the entries of g and Q to those in the scales.
    fn pull_back_entries(&self, parts: &mut Parts<'_>) {
        parts.functions.fill(0.0);
        for run in self.addends.chunk_by(|first, second| first.function == second.function) {
            parts.functions[run[0].function as usize] =
                run.iter().map(|addend| addend.value * parts.slopes[addend.entry as usize]).sum();
        }
        self.programs.finish[0].run([parts.cache, parts.functions], [parts.in_scales], parts.registers);
    }

    /// From the derivatives in L⁻¹g, D and L to those in the scales.
    fn pull_back_factors(&self, parts: &mut Parts<'_>) {
        let n = self.others.len();
        let (slope, _, lower) = thirds(parts.entries, n);
        let (in_slope, in_diagonal, in_lower) = thirds(parts.slopes, n);
        self.pattern.solve_upper(lower, in_slope);
        for (out, (row, column)) in in_lower.iter_mut().zip(self.pattern.places()) {
            *out -= slope[column] * in_slope[row];
        }
        self.pattern.pull_back((parts.inverses, lower), in_diagonal, in_lower, &mut []);
        self.pull_back_entries(parts);
    }

    /// Turns ∇V into ∇U, at the `x` of the last call of [`position`](Self::position).
    pub(crate) fn pull_back(&self, x: &[f64], gradient: &mut [f64], scratch: &mut [f64]) {
        let ((mut parts, spare), n) = (self.parts(scratch), self.others.len());
        let (slope, _, lower) = thirds(parts.entries, n);
        let (in_slope, in_diagonal, in_lower) = thirds(parts.slopes, n);
        parts.vector.iter_mut().zip(&self.others).for_each(|(value, &i)| *value = gradient[i]);
        self.pattern.solve_lower(lower, parts.vector);
        for (column, &i) in self.others.iter().enumerate() {
            let (force, inverse) = (parts.vector[column], parts.inverses[column]);
            gradient[i] = force * parts.widths[column];
            in_slope[column] = -force * inverse;
            in_diagonal[column] =
                inverse * (0.5 - 0.5 * gradient[i] * x[i] - in_slope[column] * slope[column]);
        }
        for (out, (row, column)) in in_lower.iter_mut().zip(self.pattern.places()) {
            *out = -parts.vector[column] * parts.offsets[row];
        }
        match parts.is_mended[0] {
            0.0 => self.pull_back_factors(&mut parts),
            _ => self.pull_back_mended(&mut parts, spare),
        }
        self.scales.iter().zip(&*parts.in_scales).for_each(|(&i, slope)| gradient[i] += slope);
        for warp in &self.warps {
            let (_, slope, bend) = warp.at(x[warp.coordinate]);
            gradient[warp.coordinate] = gradient[warp.coordinate] * slope - bend / slope;
        }
    }

    /// The (a, z) of `q`.
    pub(crate) fn coordinates(&self, q: &[f64], scratch: &mut [f64]) -> Vec<f64> {
        let ((mut parts, spare), mut x) = (self.parts(scratch), q.to_vec());
        self.factorise(q, &mut parts, spare);
        let (slope, _, lower) = thirds(parts.entries, self.others.len());
        for (column, &i) in self.others.iter().enumerate() {
            parts.offsets[column] = q[i] - self.centre[column];
        }
        for ((row, column), factor) in self.pattern.places().zip(&*lower) {
            parts.offsets[column] += factor * parts.offsets[row];
        }
        for (column, &i) in self.others.iter().enumerate() {
            x[i] = (parts.offsets[column] + parts.inverses[column] * slope[column]) / parts.widths[column];
        }
        self.warps.iter().for_each(|warp| x[warp.coordinate] = warp.inverse(q[warp.coordinate]));
        x
    }

    /// The logarithm of the width of each b given the later ones, at the scales of `q`.
    pub(crate) fn log_widths(&self, q: &[f64], scratch: &mut [f64]) -> Vec<f64> {
        let (mut parts, spare) = self.parts(scratch);
        self.factorise(q, &mut parts, spare);
        parts.widths.iter().map(|width| width.ln()).collect()
    }

    /// Whether the last use of this `scratch` was so deep in a neck that pivots cancelled.
    pub(crate) fn is_deep(scratch: &[f64]) -> bool {
        scratch[0] != 0.0
    }

    /// The point z = 0 at the scales of `q`, which is one step of Newton's method from the centre,
    /// and U − V there. The map must have no warps yet.
    pub(crate) fn newton_point(&self, q: &[f64], scratch: &mut [f64]) -> (Vec<f64>, f64) {
        let (mut x, mut point) = (q.to_vec(), q.to_vec());
        self.others.iter().for_each(|&i| x[i] = 0.0);
        let excess = self.position(&x, &mut point, scratch);
        (point, excess)
    }
}
