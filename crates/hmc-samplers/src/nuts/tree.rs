//! What NUTS remembers of a stretch of trajectory.

use std::mem::swap;

use hmc_core::linalg::{add_scaled, dot};
use hmc_core::{Point, System};

/// The momentum and the velocity at one end of a stretch.
#[derive(Clone)]
pub(super) struct End {
    pub(super) momentum: Vec<f64>,
    pub(super) velocity: Vec<f64>,
}

/// A stretch of trajectory, oriented in the direction in which it grows.
#[derive(Clone)]
pub(super) struct Tree {
    pub(super) first: End,
    pub(super) last: End,
    pub(super) momentum_sum: Vec<f64>,
    /// The point drawn from this stretch, its energy, and whether it is a new one.
    pub(super) draw: Box<Point>,
    pub(super) draw_energy: f64,
    pub(super) draw_is_new: bool,
    /// ln Σ exp(−H) over the stretch.
    pub(super) log_weight: f64,
}

impl Tree {
    pub(super) fn new(m: usize, like: &Point) -> Self {
        let end = End { momentum: vec![0.0; m], velocity: vec![0.0; m] };
        Self {
            first: end.clone(),
            last: end,
            momentum_sum: vec![0.0; m],
            draw: Box::new(like.clone()),
            draw_energy: 0.0,
            draw_is_new: false,
            log_weight: 0.0,
        }
    }

    /// Becomes a single point, whose velocity is already in `last`.
    pub(super) fn become_leaf(&mut self, system: &impl System, point: &Point, energy: f64, is_new: bool) {
        self.first.velocity.copy_from_slice(&self.last.velocity);
        for momentum in [&mut self.first.momentum, &mut self.last.momentum, &mut self.momentum_sum] {
            momentum.copy_from_slice(point.momentum(system));
        }
        self.draw.copy_from(system, point, true);
        (self.draw_energy, self.draw_is_new, self.log_weight) = (energy, is_new, -energy);
    }

    /// The same stretch, run backwards in time.
    pub(super) fn turn_around(&mut self) {
        swap(&mut self.first, &mut self.last);
        let Self { first, last, momentum_sum, .. } = self;
        for vector in
            [&mut first.momentum, &mut first.velocity, &mut last.momentum, &mut last.velocity, momentum_sum]
        {
            vector.iter_mut().for_each(|value| *value = -*value);
        }
    }

    /// Appends `next`, and says whether the whole is still free of U-turns.
    ///
    /// The draw moves to `next` in proportion to its weight, or, with `favour_next`, with the
    /// larger probability that is valid when `self` holds the starting point.
    pub(super) fn absorb(
        &mut self,
        next: &mut Self,
        uniform: f64,
        favour_next: bool,
        are_leaves: bool,
    ) -> bool {
        let gap = next.log_weight - self.log_weight;
        let ratio = (-gap.abs()).exp();
        let (own, other) = if gap > 0.0 { (ratio, 1.0) } else { (1.0, ratio) };
        if uniform * if favour_next { own } else { own + other } < other {
            swap(&mut self.draw, &mut next.draw);
            (self.draw_energy, self.draw_is_new) = (next.draw_energy, next.draw_is_new);
        }
        self.log_weight = self.log_weight.max(next.log_weight) + ratio.ln_1p();

        // The generalised criterion on the whole, and on each half with the nearest point of the
        // other, which catches U-turns that fall on the seam.
        // The momenta at the seam are needed no more, and so hold those sums.
        let onward = |sum: &[f64], ends: [&End; 2]| ends.iter().all(|end| dot(&end.velocity, sum) > 0.0);
        let mut free = true;
        if !are_leaves {
            add_scaled(1.0, &self.momentum_sum, &mut next.first.momentum);
            add_scaled(1.0, &next.momentum_sum, &mut self.last.momentum);
            free = onward(&next.first.momentum, [&self.first, &next.first])
                && onward(&self.last.momentum, [&self.last, &next.last]);
        }
        add_scaled(1.0, &next.momentum_sum, &mut self.momentum_sum);
        free = free && onward(&self.momentum_sum, [&self.first, &next.last]);
        swap(&mut self.last, &mut next.last);
        free
    }
}
