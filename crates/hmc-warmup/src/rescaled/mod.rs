//! The rescaled metric: each coordinate's width and centre follow a few scales, with no factorisation.
//!
//! Whether an effect b is centred or not, its precision given a scale τ is a constant plus a multiple of τ^±2.
//! So, about a centre c and with eₖ = exp(pₖ (aₖ − cₖ)) for each scale aₖ = ln τₖ,
//!
//! ```text
//! P = Πₖ (1 − rₖ + rₖ eₖ),      b = c + Σₖ sₖ (eₖ − 1) / P + (x − c) / √P,      U = V + ½ Σ ln P.
//! ```
//!
//! A scale's rate p, and each effect's share r and shift s, decide the speed and never the target. This is partial
//! non-centring, learned from gradients alone.

mod probing;
#[cfg(test)]
mod tests;

use hmc_core::linalg::{add_scaled, dot};
use serde::{Deserialize, Serialize};

use crate::chart::log_product;
pub(crate) use probing::MOST_GRADIENTS;

/// What following a scale costs, beside an operation for each coordinate.
const SCALE_WORK: usize = 35;

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Scale {
    coordinate: usize,
    rate: f64,
    /// For each coordinate; zero for a scale that is followed.
    shares: Vec<f64>,
    shifts: Vec<f64>,
}

/// The map from x to q.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Rescaled {
    centre: Vec<f64>,
    scales: Vec<Scale>,
}

impl Rescaled {
    /// Whether it is a map in dimension m.
    pub(crate) fn fits(&self, m: usize) -> bool {
        let fits = |scale: &Scale| {
            [scale.shares.len(), scale.shifts.len()] == [m; 2]
                && scale.shares.iter().all(|share| (0.0..=1.0).contains(share))
                && scale.shifts.iter().all(|shift| shift.is_finite())
                && self.followed().all(|i| i < m && (scale.shares[i], scale.shifts[i]) == (0.0, 0.0))
        };
        self.centre.len() == m && !self.scales.is_empty() && self.scales.iter().all(fits)
    }

    /// The coordinates of its scales.
    pub(crate) fn followed(&self) -> impl Iterator<Item = usize> {
        self.scales.iter().map(|scale| scale.coordinate)
    }

    /// The cost of the map and its derivative, in the units of a program's.
    pub(crate) fn work(&self) -> usize {
        (1 + self.scales.len()) * (SCALE_WORK + self.centre.len()) + self.centre.len()
    }

    pub(crate) fn scratch_len(&self) -> usize {
        3 * self.centre.len()
    }

    #[inline(always)]
    fn growth(&self, scale: &Scale, point: &[f64]) -> f64 {
        (scale.rate * (point[scale.coordinate] - self.centre[scale.coordinate])).exp()
    }

    /// Each coordinate's 1/√P and the shift of its centre, at the scales of `point`.
    #[inline(always)]
    fn widths_and_shifts<'a>(&self, point: &[f64], scratch: &'a mut [f64]) -> [&'a [f64]; 2] {
        let m = self.centre.len();
        let (widths, shifts) = scratch[..2 * m].split_at_mut(m);
        widths.fill(1.0);
        shifts.fill(0.0);
        for scale in &self.scales {
            let growth = self.growth(scale, point);
            widths.iter_mut().zip(&scale.shares).for_each(|(it, share)| *it *= 1.0 - share + share * growth);
            add_scaled(growth - 1.0, &scale.shifts, shifts);
        }
        for (width, shift) in widths.iter_mut().zip(&mut *shifts) {
            let variance = width.recip();
            (*width, *shift) = (variance.sqrt(), *shift * variance);
        }
        [widths, shifts]
    }

    /// Writes the q of `x`, and returns U − V.
    pub(crate) fn position(&self, x: &[f64], q: &mut [f64], scratch: &mut [f64]) -> f64 {
        let ([widths, shifts], m) = (self.widths_and_shifts(x, scratch), self.centre.len());
        let (x, q, widths, shifts) = (&x[..m], &mut q[..m], &widths[..m], &shifts[..m]);
        for i in 0..m {
            q[i] = x[i] + (shifts[i] + (widths[i] - 1.0) * (x[i] - self.centre[i]));
        }
        -log_product(widths)
    }

    /// Turns ∇V into ∇U, at the `x` of the last call of [`position`](Self::position).
    pub(crate) fn pull_back(&self, x: &[f64], gradient: &mut [f64], scratch: &mut [f64]) {
        let m = self.centre.len();
        // The widths and the shifts give way to the derivatives in the shifts' numerators, and in ln P.
        let (in_shifts, rest) = scratch[..self.scratch_len()].split_at_mut(m);
        let (in_logs, slopes) = rest.split_at_mut(m);
        let (x, gradient) = (&x[..m], &mut gradient[..m]);
        for i in 0..m {
            let (width, shift, force) = (in_shifts[i], in_logs[i], gradient[i]);
            in_logs[i] = 0.5 - force * (shift + 0.5 * width * (x[i] - self.centre[i]));
            (in_shifts[i], gradient[i]) = (force * width * width, force * width);
        }
        for scale in &self.scales {
            let growth = self.growth(scale, x);
            for (slope, share) in slopes.iter_mut().zip(&scale.shares) {
                *slope = share / (1.0 - share + share * growth);
            }
            gradient[scale.coordinate] +=
                scale.rate * growth * (dot(slopes, in_logs) + dot(&scale.shifts, in_shifts));
        }
    }

    /// The x of `q`.
    pub(crate) fn coordinates(&self, q: &[f64], scratch: &mut [f64]) -> Vec<f64> {
        let [widths, shifts] = self.widths_and_shifts(q, scratch);
        (0..q.len()).map(|i| self.centre[i] + (q[i] - self.centre[i] - shifts[i]) / widths[i]).collect()
    }
}
