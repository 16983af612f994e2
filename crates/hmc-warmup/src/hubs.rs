//! Where to look for stretched directions, with fewer draws than coordinates.
//!
//! In a large model a few *hubs*, such as means and scales, are tied to many other coordinates, which are nearly
//! independent given them. Another's slope is then (x − kᵀ hubs)/s² with little noise, so a regression of slopes
//! finds k from far fewer draws than a covariance would. All the stretched directions lie in the span of the hubs
//! and of the columns of k.

use faer::linalg::matmul::matmul;
use faer::mat::AsMatRef;
use faer::{Accum, Mat, MatRef, Par};

use crate::COARSE;

/// A coordinate with a smaller misfit, given the hubs before it, is none.
const LEAST_MISFIT: f64 = 1.5;

pub(crate) struct Hubs {
    /// Each coordinate's scale given the hubs; one for a hub.
    pub(crate) scales: Vec<f64>,
    /// In units of those scales.
    pub(crate) span: Mat<f64>,
}

/// On one thread: faer's operators would follow a global setting, and their rounding with it.
pub(crate) fn product(
    left: MatRef<'_, f64>,
    right: impl AsMatRef<T = f64, Rows = usize, Cols = usize>,
) -> Mat<f64> {
    let mut product = Mat::zeros(left.nrows(), right.as_mat_ref().ncols());
    matmul(&mut product, Accum::Replace, left, right, 1.0, Par::Seq);
    product
}

/// Takes at `most` so many hubs, each the coordinate with the largest misfit given those before it. A draw is a column.
pub(crate) fn find([points, gradients]: [MatRef<'_, f64>; 2], most: usize) -> Hubs {
    let (m, n) = points.shape();
    // The sums of x², of x g and of g² that are left after the regression.
    let mut sums = vec![[0.0; 3]; m];
    for (x, g) in points.col_iter().zip(gradients.col_iter()) {
        for ((sum, x), g) in sums.iter_mut().zip(x.iter()).zip(g.iter()) {
            *sum = [sum[0] + x * x, sum[1] + x * g, sum[2] + g * g];
        }
    }
    let (mut is_hub, mut bases, mut shares) = (vec![false; m], Mat::zeros(n, 0), Vec::new());
    let (mut next, mut hubs, floor) = (Mat::ones(n, 1), Vec::new(), n as f64 / COARSE);
    loop {
        // Twice, for accuracy.
        (0..2).for_each(|_| next -= product(bases.as_ref(), product(bases.transpose(), &next)));
        next /= next.norm_l2();
        let [x, g] = [points, gradients].map(|draws| product(draws, &next).col_as_slice(0).to_vec());
        for ((sum, x), g) in sums.iter_mut().zip(&x).zip(&g) {
            *sum = [sum[0] - x * x, sum[1] - x * g, sum[2] - g * g];
        }
        bases.push_col(next.col(0));
        shares.push((x, g));
        let misfit = |&i: &usize| sums[i][0] * sums[i][2] / sums[i][1].max(floor).powi(2);
        let free = (0..m).filter(|&i| !is_hub[i] && sums[i][0] > floor);
        let worst = free.max_by(|i, j| misfit(i).total_cmp(&misfit(j)));
        let Some(hub) = worst.filter(|i| hubs.len() < most && misfit(i) > LEAST_MISFIT) else {
            break;
        };
        (is_hub[hub], next) = (true, points.subrows(hub, 1).transpose().to_owned());
        hubs.push(hub);
    }
    let is_fitted = |i: usize| !is_hub[i] && sums[i][0] > floor && sums[i][2] > floor;
    let scales = Vec::from_iter(
        (0..m).map(|i| if is_fitted(i) { (sums[i][0] / sums[i][2]).sqrt().sqrt() } else { 1.0 }),
    );
    let mut span = Mat::zeros(m, 2 * hubs.len());
    for (k, (&hub, (x, g))) in hubs.iter().zip(&shares[1..]).enumerate() {
        span[(hub, 2 * k)] = 1.0;
        let ties = span.col_as_slice_mut(2 * k + 1);
        (0..m).filter(|&i| is_fitted(i)).for_each(|i| ties[i] = x[i] / scales[i] - g[i] * scales[i]);
    }
    Hubs { scales, span }
}
