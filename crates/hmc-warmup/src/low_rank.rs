//! Learning a diagonal plus low-rank metric from draws and their gradients.
//!
//! After a diagonal scaling, the matrix geometric mean of Cov x and (Cov ∇V)⁻¹ is the covariance
//! that minimises the Fisher divergence. Its eigenvalues far from one give the directions to stretch.

use hmc_core::linalg::{Algebra, add_scaled, dot, transpose};

use crate::affine::Affine;
use crate::hubs;
use crate::sample::{Moments, Sample, fisher_scale, spread};

/// Below this misfit no direction is worth looking for.
const DIAGONAL_MISFIT: f64 = 1.2;
/// The least stretch that repays a direction, where directions are cheap and where they are not.
const LEAST_CHEAP_STRETCH: f64 = 1.1;
const LEAST_STRETCH: f64 = 1.4;
/// Added to both covariances: just above rounding if they have full rank, and otherwise enough to
/// tame the directions that only one of them has seen.
const RIDGE: f64 = 1e-13;
const SINGULAR_RIDGE: f64 = 1e-3;
/// The side of the largest eigenproblem, and its cost over the cube of its side.
const LARGEST_SIDE: usize = 400;
const EIGEN_WORK: f64 = 6.0;

/// How far a fit may go.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Limits {
    /// See [`fisher_scale`].
    pub(crate) reach: f64,
    /// The cost of a step with no directions.
    pub(crate) step_work: f64,
    /// What the fit itself may cost.
    pub(crate) fit_work: f64,
    /// Whether the points are probes that span the space, so that none need be held back.
    pub(crate) is_exact: bool,
}

impl Limits {
    /// That of the largest eigenproblem that it can afford.
    pub(crate) fn side(self) -> usize {
        (self.fit_work / (3.0 * EIGEN_WORK)).cbrt().min(LARGEST_SIDE as f64) as usize
    }

    /// With enough work for this side.
    pub(crate) fn with_side(self, side: usize) -> Self {
        Self { fit_work: self.fit_work.max(3.0 * EIGEN_WORK * (side as f64 + 0.5).powi(3)), ..self }
    }
}

/// The metric for `sample`. A coordinate that did not move shrinks from its scale `before`.
pub(crate) fn fit(sample: &Sample, before: &[f64], limits: Limits) -> Affine {
    let (n, m) = (sample.points.len(), before.len());
    let Moments { means, spreads: [of_points, of_gradients], misfits } = sample.moments();
    let scales = (0..m).map(|i| fisher_scale(of_points[i], of_gradients[i], limits.reach, before[i]));
    let mut affine = Affine::diagonal(means[0].clone(), scales.collect());
    if m == 1 || misfits.iter().all(|&misfit| misfit < DIAGONAL_MISFIT) {
        return affine;
    }
    let standardise = |rows: &[Vec<f64>], centre: &[f64], power: i32| -> Vec<Vec<f64>> {
        let factors: Vec<f64> = affine.scales.iter().map(|it| it.powi(power)).collect();
        let entry = |((value, centre), factor): ((&f64, &f64), &f64)| (value - centre) * factor;
        rows.iter().map(|row| row.iter().zip(centre).zip(&factors).map(entry).collect()).collect()
    };
    let mut points = standardise(&sample.points, &means[0], -1);
    let mut gradients = standardise(&sample.gradients, &means[1], 1);

    // With few draws most directions are noise, so the last third is kept back to confirm them.
    let side = limits.side();
    let is_plentiful = m <= side && (limits.is_exact || 2 * n >= 5 * m);
    let found_from = if is_plentiful { n } else { 2 * n / 3 };
    let confirmed_from = if is_plentiful { 0 } else { found_from };
    if found_from < 4 {
        return affine;
    }
    let is_cheap = (m * m) as f64 <= 2.0 * limits.step_work;
    let least = if is_cheap && is_plentiful { LEAST_CHEAP_STRETCH } else { LEAST_STRETCH };
    let (mut kept, mut basis) = (Vec::new(), None);
    if !is_plentiful && (m > side || found_from <= m + 1) {
        let hubs =
            hubs::find(&points[..found_from], &gradients[..found_from], (found_from / 3).min(side / 2));
        for (point, gradient) in points.iter_mut().zip(&mut gradients) {
            point.iter_mut().zip(&hubs.scales).for_each(|(entry, scale)| *entry /= scale);
            gradient.iter_mut().zip(&hubs.scales).for_each(|(slope, scale)| *slope *= scale);
        }
        affine.scales.iter_mut().zip(&hubs.scales).for_each(|(scale, factor)| *scale *= factor);
        basis = Some(orthonormal(hubs.span.iter()));
    }
    for direction in directions(&points[..found_from], &gradients[..found_from], basis, least) {
        let along = |rows: &[Vec<f64>]| {
            spread(&rows[confirmed_from..].iter().map(|row| dot(row, &direction)).collect::<Vec<_>>())
        };
        let stretch = fisher_scale(along(&points), along(&gradients), limits.reach, 10.0);
        if stretch.ln().abs() > least.ln() {
            kept.push((direction, stretch));
        }
    }
    kept.sort_by(|first, second| second.1.ln().abs().total_cmp(&first.1.ln().abs()));
    // Each further direction must gain in proportion to what the ones before it already cost.
    let repays = |(rank, (_, stretch)): &(usize, (Vec<f64>, f64))| {
        stretch.max(stretch.recip()) > 1.0 + (rank * m) as f64 / (2.0 * limits.step_work)
    };
    (affine.directions, affine.stretches) =
        kept.into_iter().enumerate().take_while(repays).map(|it| it.1).unzip();
    affine
}

/// The eigenvectors of the geometric mean whose stretch, or its reciprocal, exceeds `least`, within the span of any
/// `basis`.
fn directions(
    points: &[Vec<f64>],
    gradients: &[Vec<f64>],
    basis: Option<Vec<Vec<f64>>>,
    least: f64,
) -> Vec<Vec<f64>> {
    let (n, m) = (points.len(), points[0].len());
    let side = basis.as_ref().map_or(m, Vec::len);
    if side == 0 {
        return Vec::new();
    }
    let covariance = |rows: &[Vec<f64>]| {
        let mut matrix = vec![0.0; side * side];
        for row in rows {
            let row = basis
                .as_ref()
                .map_or_else(|| row.clone(), |basis| basis.iter().map(|it| dot(it, row)).collect());
            matrix.chunks_mut(side).zip(&row).for_each(|(out, &factor)| add_scaled(factor, &row, out));
        }
        let mean_variance = matrix.iter().step_by(side + 1).sum::<f64>() / side as f64;
        let ridge = mean_variance * if n > side + 1 { RIDGE } else { SINGULAR_RIDGE };
        matrix.iter_mut().step_by(side + 1).for_each(|entry| *entry += ridge);
        matrix
    };
    // With G the gradients' covariance and X the points', the mean is G^(−½) (G^½ X G^½)^½ G^(−½).
    let mut symmetric = Symmetric { side, algebra: Algebra::new(side) };
    let of_gradients = symmetric.eigen(&covariance(gradients));
    let (root, inverse_root) = (symmetric.power(&of_gradients, 0.5), symmetric.power(&of_gradients, -0.5));
    let inner = symmetric.sandwich(&root, &covariance(points));
    let inner = symmetric.eigen(&inner);
    let inner = symmetric.power(&inner, 0.5);
    let mean = symmetric.sandwich(&inverse_root, &inner);
    let (values, vectors) = symmetric.eigen(&mean);
    let lift = |vector: &[f64]| match &basis {
        None => vector.to_vec(),
        Some(basis) => basis.iter().zip(vector).fold(vec![0.0; m], |mut sum, (each, &factor)| {
            add_scaled(factor, each, &mut sum);
            sum
        }),
    };
    let stands_out = |value: f64| value.abs().ln().abs() > 2.0 * least.ln();
    values.into_iter().zip(vectors.chunks(side)).filter(|it| stands_out(it.0)).map(|it| lift(it.1)).collect()
}

/// An orthonormal basis of the span, by Gram and Schmidt's method, run twice for accuracy.
fn orthonormal<'a>(vectors: impl Iterator<Item = &'a Vec<f64>>) -> Vec<Vec<f64>> {
    let mut basis: Vec<Vec<f64>> = Vec::new();
    for original in vectors {
        let mut vector = original.clone();
        for earlier in basis.iter().chain(&basis) {
            add_scaled(-dot(earlier, &vector), earlier, &mut vector);
        }
        let length = dot(&vector, &vector).sqrt();
        if length > 1e-8 * dot(original, original).sqrt() {
            basis.push(vector.iter().map(|x| x / length).collect());
        }
    }
    basis
}

/// Functions of symmetric matrices of one side.
struct Symmetric {
    side: usize,
    algebra: Algebra,
}

impl Symmetric {
    fn eigen(&mut self, matrix: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let (mut values, mut vectors) = (vec![0.0; self.side], vec![0.0; matrix.len()]);
        self.algebra.eigen(matrix, &mut values, &mut vectors);
        (values, vectors)
    }

    fn product(&mut self, left: &[f64], right: &[f64]) -> Vec<f64> {
        let mut product = vec![0.0; left.len()];
        self.algebra.multiply(self.side, left, right, &mut product);
        product
    }

    fn sandwich(&mut self, outer: &[f64], inner: &[f64]) -> Vec<f64> {
        let half = self.product(outer, inner);
        self.product(&half, outer)
    }

    fn power(&mut self, (values, vectors): &(Vec<f64>, Vec<f64>), power: f64) -> Vec<f64> {
        let (mut scaled, floor) = (vectors.clone(), values[self.side - 1] * f64::EPSILON);
        for (row, value) in scaled.chunks_mut(self.side).zip(values) {
            let factor = value.max(floor).powf(power);
            row.iter_mut().for_each(|entry| *entry *= factor);
        }
        transpose(self.side, &mut scaled);
        self.product(&scaled, vectors)
    }
}
