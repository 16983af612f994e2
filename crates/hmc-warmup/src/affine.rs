//! A constant metric that is diagonal plus low rank, as a change of coordinates.

use hmc_core::linalg::{add_scaled, dot};
use serde::{Deserialize, Serialize};

/// x = centre + scales ∘ M w, where M stretches a few orthonormal directions and keeps the rest.
/// Each use costs O(mk) for k directions.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Affine {
    pub(crate) centre: Vec<f64>,
    pub(crate) scales: Vec<f64>,
    pub(crate) directions: Vec<Vec<f64>>,
    pub(crate) stretches: Vec<f64>,
}

impl Affine {
    pub(crate) fn diagonal(centre: Vec<f64>, scales: Vec<f64>) -> Self {
        Self { centre, scales, directions: Vec::new(), stretches: Vec::new() }
    }

    pub(crate) fn rank(&self) -> usize {
        self.stretches.len()
    }

    /// Whether a stored map is one in dimension m.
    pub(crate) fn fits(&self, m: usize) -> bool {
        [&self.centre, &self.scales].into_iter().chain(&self.directions).all(|list| list.len() == m)
            && self.directions.len() == self.rank()
    }

    /// `out` = M `vector`, with `power` applied to each stretch.
    #[inline(always)]
    fn stretch(&self, vector: &[f64], out: &mut [f64], power: impl Fn(f64) -> f64) {
        out.copy_from_slice(vector);
        for (direction, &stretch) in self.directions.iter().zip(&self.stretches) {
            add_scaled((power(stretch) - 1.0) * dot(direction, vector), direction, out);
        }
    }

    #[inline(always)]
    pub(crate) fn position(&self, w: &[f64], x: &mut [f64]) {
        self.stretch(w, x, |stretch| stretch);
        for ((x, scale), centre) in x.iter_mut().zip(&self.scales).zip(&self.centre) {
            *x = centre + scale * *x;
        }
    }

    /// From the gradient in x, which is overwritten, to that in w.
    #[inline(always)]
    pub(crate) fn pull_back(&self, in_x: &mut [f64], in_w: &mut [f64]) {
        in_x.iter_mut().zip(&self.scales).for_each(|(slope, scale)| *slope *= scale);
        self.stretch(in_x, in_w, |stretch| stretch);
    }

    /// The mean move of every coordinate when the one on this `axis` moves by its standard deviation.
    pub(crate) fn regression_on(&self, axis: usize) -> Vec<f64> {
        let (unit, mut way) =
            (Vec::from_iter((0..self.centre.len()).map(|i| f64::from(i == axis))), self.centre.clone());
        self.stretch(&unit, &mut way, |stretch| stretch * stretch);
        way.iter()
            .zip(&self.scales)
            .map(|(covariance, scale)| covariance * scale / way[axis].sqrt())
            .collect()
    }

    /// The w of `x`.
    pub(crate) fn coordinates(&self, x: &[f64]) -> Vec<f64> {
        let scaled: Vec<f64> = (0..x.len()).map(|i| (x[i] - self.centre[i]) / self.scales[i]).collect();
        let mut w = vec![0.0; x.len()];
        self.stretch(&scaled, &mut w, f64::recip);
        w
    }
}
