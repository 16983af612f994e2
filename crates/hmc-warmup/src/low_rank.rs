//! Learning a diagonal plus low-rank metric from draws and their gradients.
//!
//! After a diagonal scaling, the matrix geometric mean of Cov x and (Cov ∇V)⁻¹ is the covariance
//! that minimises the Fisher divergence. Its eigenvalues far from one give the directions to stretch.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::householder::apply_block_householder_sequence_on_the_left_in_place_with_conj as reflect;
use faer::linalg::qr::no_pivoting::factor::{qr_in_place, qr_in_place_scratch, recommended_block_size};
use faer::{Conj, Mat, MatRef, Par};
use hmc_core::linalg::Algebra;

use crate::affine::Affine;
use crate::hubs::{self, Hubs, product};
use crate::rules::RULES;
use crate::sample::{Moments, STUCK_SHRINKAGE, Sample, fisher_scale, spread};

/// The draws that it takes to learn one direction. One in so many is held back to confirm them.
pub(crate) const DRAWS_FOR_EACH: usize = 3;
/// The least stretch that repays a direction, where directions are cheap and where they are not.
const LEAST_CHEAP_STRETCH: f64 = 1.1;
const LEAST_STRETCH: f64 = 1.4;
/// Added to both covariances: just above rounding if they have full rank, and otherwise enough to
/// tame the directions that only one of them has seen.
const RIDGE: f64 = 1e-13;
const SINGULAR_RIDGE: f64 = 1e-3;
/// The side of the largest eigenproblem, and the cost of a fit over the cube of its side.
const LARGEST_SIDE: usize = 400;
const EIGEN_WORK: f64 = 18.0;

/// A direction costs this much, and half an operation for each coordinate.
const DIRECTION_WORK: usize = 8;

/// What so many directions add to a step.
pub(crate) fn directions_work(rank: usize, dimension: usize) -> f64 {
    (rank * (DIRECTION_WORK + dimension / 2)) as f64
}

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
        (self.fit_work / EIGEN_WORK).cbrt().min(LARGEST_SIDE as f64) as usize
    }

    /// With enough work for this side.
    pub(crate) fn with_side(self, side: usize) -> Self {
        Self { fit_work: self.fit_work.max(EIGEN_WORK * (side as f64 + 0.5).powi(3)), ..self }
    }
}

/// The metric for `sample`. A coordinate that did not move shrinks from its scale `before`.
pub(crate) fn fit(sample: &Sample, before: &[f64], limits: Limits) -> Affine {
    let (n, m) = (sample.points.len(), before.len());
    let Moments { means, spreads: [of_points, of_gradients], .. } = sample.moments();
    let scales = (0..m).map(|i| fisher_scale(of_points[i], of_gradients[i], limits.reach, before[i]));
    let mut affine = Affine::diagonal(means[0].clone(), scales.collect());
    if m == 1 {
        return affine;
    }
    // Each draw is a column.
    let standardise = |draws: &[Vec<f64>], centre: &[f64], power: i32| {
        let factors: Vec<f64> = affine.scales.iter().map(|it| it.powi(power)).collect();
        Mat::from_fn(m, n, |i, j| (draws[j][i] - centre[i]) * factors[i])
    };
    let mut draws =
        [standardise(&sample.points, &means[0], -1), standardise(&sample.gradients, &means[1], 1)];

    // With few draws most directions are noise, so the last third is kept back to confirm them.
    let side = limits.side();
    let is_plentiful = m <= side && (limits.is_exact || n + m / 2 >= DRAWS_FOR_EACH * m);
    let found_from = if is_plentiful { n } else { n - n.div_ceil(DRAWS_FOR_EACH) };
    let confirmed_from = if is_plentiful { 0 } else { found_from };
    if found_from < RULES.fewest_draws {
        return affine;
    }
    let is_cheap = (m * m) as f64 <= 2.0 * limits.step_work;
    let least = if is_cheap && is_plentiful { LEAST_CHEAP_STRETCH } else { LEAST_STRETCH };
    let found = if !is_plentiful && (m > side || found_from <= m + 1) {
        let most = (found_from / DRAWS_FOR_EACH).min(side / 2);
        let Hubs { scales, span } = hubs::find(draws.each_ref().map(|it| it.subcols(0, found_from)), most);
        for j in 0..n {
            draws[0].col_as_slice_mut(j).iter_mut().zip(&scales).for_each(|(entry, by)| *entry /= by);
            draws[1].col_as_slice_mut(j).iter_mut().zip(&scales).for_each(|(slope, by)| *slope *= by);
        }
        affine.scales.iter_mut().zip(&scales).for_each(|(scale, by)| *scale *= by);
        if span.ncols() == 0 {
            return affine;
        }
        let basis = orthonormal(span);
        let within = draws.each_ref().map(|it| product(basis.transpose(), it.subcols(0, found_from)));
        product(basis.as_ref(), directions(within.each_ref().map(Mat::as_ref), least))
    } else {
        directions(draws.each_ref().map(|it| it.subcols(0, found_from)), least)
    };
    let along = draws.map(|it| product(it.get(.., confirmed_from..).transpose(), &found));
    let confirm = |k: usize| {
        let [of_points, of_gradients] = along.each_ref().map(|it| spread(it.col_as_slice(k)));
        let stretch = fisher_scale(of_points, of_gradients, limits.reach, STUCK_SHRINKAGE.recip());
        (stretch.ln().abs() > least.ln()).then(|| (found.col_as_slice(k).to_vec(), stretch))
    };
    let mut confirmed = Vec::from_iter((0..found.ncols()).filter_map(confirm));
    if !is_plentiful {
        // These few leave many that are nearly as far out, so each must also repay what they add to a step.
        confirmed.sort_by(|a, b| b.1.ln().abs().total_cmp(&a.1.ln().abs()));
        let price = |rank: usize| 1.0 + directions_work(rank, m) / limits.step_work;
        let repays = |k: &usize| confirmed[*k].1.ln().abs() > (least * price(k + 1)).ln();
        confirmed.truncate((0..confirmed.len()).take_while(repays).count());
    }
    (affine.directions, affine.stretches) = confirmed.into_iter().unzip();
    affine
}

/// The eigenvectors of the geometric mean whose stretch, or its reciprocal, exceeds `least`.
fn directions([points, gradients]: [MatRef<'_, f64>; 2], least: f64) -> Mat<f64> {
    let (side, n) = points.shape();
    let covariance = |draws: MatRef<'_, f64>| {
        let mut matrix = product(draws, draws.transpose());
        let mean_variance = matrix.diagonal().column_vector().sum() / side as f64;
        let ridge = mean_variance * if n > side + 1 { RIDGE } else { SINGULAR_RIDGE };
        (0..side).for_each(|i| matrix[(i, i)] += ridge);
        matrix
    };
    let mut algebra = Algebra::new(side);
    let mut eigen = |matrix: Mat<f64>| {
        let (mut values, mut vectors) = (vec![0.0; side], vec![0.0; side * side]);
        let entries = Vec::from_iter((0..side).map(|j| matrix.col_as_slice(j))).concat();
        algebra.eigen(&entries, &mut values, &mut vectors);
        (values, vectors)
    };
    // F such that F Fᵀ is the matrix to this power.
    let factor = |(values, vectors): &(Vec<f64>, Vec<f64>), power: f64| {
        let floor = values[side - 1] * f64::EPSILON;
        let lengths = Vec::from_iter(values.iter().map(|it| it.max(floor).powf(power / 2.0)));
        Mat::from_fn(side, side, |i, j| vectors[j * side + i] * lengths[j])
    };
    // With R Rᵀ the gradients' covariance and X the points', the mean is R⁻ᵀ (Rᵀ X R)^½ R⁻¹.
    let of_gradients = eigen(covariance(gradients));
    let root = factor(&of_gradients, 1.0);
    let inner = eigen(product(root.transpose(), product(covariance(points).as_ref(), &root)));
    let half = product(factor(&of_gradients, -1.0).as_ref(), factor(&inner, 0.5));
    let (values, vectors) = eigen(product(half.as_ref(), half.transpose()));
    let outstanding = Vec::from_iter((0..side).filter(|&j| values[j].abs().ln().abs() > 2.0 * least.ln()));
    Mat::from_fn(side, outstanding.len(), |i, k| vectors[outstanding[k] * side + i])
}

/// An orthonormal basis of the columns' span. faer's QR passes over a column that adds nothing.
fn orthonormal(mut columns: Mat<f64>) -> Mat<f64> {
    let (m, count) = columns.shape();
    let block = recommended_block_size::<f64>(m, count);
    let mut factors = Mat::zeros(block, m.min(count));
    let mut memory =
        MemBuffer::new(qr_in_place_scratch::<f64>(m, count, block, Par::Seq, Default::default()));
    let stack = MemStack::new(&mut memory);
    let rank = qr_in_place(columns.as_mut(), factors.as_mut(), Par::Seq, stack, Default::default()).rank;
    let mut basis = Mat::identity(m, rank);
    reflect(columns.subcols(0, rank), factors.subcols(0, rank), Conj::No, basis.as_mut(), Par::Seq, stack);
    basis
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_basis_spans_columns_that_vanish_or_repeat() {
        for (m, free) in [(3, 2), (5, 5), (300, 40)] {
            // As from hubs: an axis, then ties that are new, zero, or a multiple of the last new ones.
            let entry = |i: usize, j: usize| match (j % 2, j / 2 % 3) {
                (0, _) => f64::from(i == j / 2),
                (_, kind) if i < free || kind == 1 => 0.0,
                (_, kind) => ((i * i * (j / 6 + 1)) as f64).sin() * (1 + kind) as f64,
            };
            let columns = Mat::from_fn(m, 2 * free, entry);
            let basis = orthonormal(columns.clone());
            assert_eq!(basis.ncols(), m.min(free + free.div_ceil(3)));
            assert!(
                (basis.transpose() * &basis - Mat::<f64>::identity(basis.ncols(), basis.ncols())).norm_max()
                    < 1e-12
            );
            assert!((&basis * (basis.transpose() * &columns) - &columns).norm_max() < 1e-12);
        }
    }
}
