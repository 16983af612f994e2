//! A constant metric that is diagonal plus low rank, as a change of coordinates.

use hmc_core::Real;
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
        let ((fours, directions), (of_fours, stretches)) =
            (self.directions.as_chunks(), self.stretches.as_chunks::<4>());
        for (four, stretches) in fours.iter().zip(of_fours) {
            add_projections(four, stretches.map(|stretch| power(stretch) - 1.0), vector, out);
        }
        for (direction, &stretch) in directions.iter().zip(stretches) {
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

    /// The w of `x`.
    pub(crate) fn coordinates(&self, x: &[f64]) -> Vec<f64> {
        let scaled: Vec<f64> = (0..x.len()).map(|i| (x[i] - self.centre[i]) / self.scales[i]).collect();
        let mut w = vec![0.0; x.len()];
        self.stretch(&scaled, &mut w, f64::recip);
        w
    }
}

/// Adds to `out` the projection of `vector` on each direction, times its factor. Four at once share their passes over
/// both.
#[inline(always)]
fn add_projections(directions: &[Vec<f64>; 4], factors: [f64; 4], vector: &[f64], out: &mut [f64]) {
    let (m, (chunks, rest)) = (vector.len(), vector.as_chunks::<8>());
    let [a, b, c, d] = directions.each_ref().map(|direction| &direction[..m]);
    let (parts, mut sums) = ([a, b, c, d].map(|it| &it.as_chunks::<8>().0[..chunks.len()]), [[0.0; 8]; 4]);
    for (k, chunk) in chunks.iter().enumerate() {
        for (sum, part) in sums.iter_mut().zip(parts) {
            *sum = std::array::from_fn(|i| part[k][i].multiply_add(chunk[i], sum[i]));
        }
    }
    let mut weights = sums.map(|s| ((s[0] + s[4]) + (s[2] + s[6])) + ((s[1] + s[5]) + (s[3] + s[7])));
    for i in m - rest.len()..m {
        weights = std::array::from_fn(|j| [a, b, c, d][j][i].multiply_add(vector[i], weights[j]));
    }
    let (w, out): ([f64; 4], _) = (std::array::from_fn(|j| weights[j] * factors[j]), &mut out[..m]);
    for i in 0..m {
        out[i] += a[i].multiply_add(w[0], b[i] * w[1]) + c[i].multiply_add(w[2], d[i] * w[3]);
    }
}
