//! A leapfrog that is exact for a standard normal, and is subdivided where a whole step would be unstable.

use hmc_core::{Comparison, Detail, Hamiltonian, Reversible, Scheme, Solve, Step};

use crate::halves::advance;

/// A whole step stands unless it changes the energy by more than this, which a stable one seldom does.
const WHOLE_STEP_ERROR: f64 = 2.5;
/// A subdivided one must keep the energy within this range all along.
const SUBDIVIDED_ERROR: f64 = 1.0;
const MOST_HALVINGS: u32 = 6;

/// For a separable H: a kick of a ≈ tan(Δt/2), a drift of 2a/(1 + a²) ≈ sin Δt, and the kick again.
///
/// That rotates a standard normal's phase space exactly. A mode of frequency ω has an error in energy that goes as
/// ω² − 1, where the plain leapfrog's goes as ω², so in a chart that fits the step need not shrink as the dimension
/// grows. It is reversible and keeps volume for any potential.
///
/// If it `subdivides`, an unstable step is taken in the fewest of 2, 4, …, 64 equal parts that conserve the energy.
/// The last is taken whatever it does.
///
/// The number of parts depends on the start, so the step back may take another number, just as an
/// implicit step back may find another root. The check rejects both alike. A whole step needs no
/// check, as its test is the same from either end. After Bou-Rabee, Carpenter, Kleppe and Liu's
/// WALNUTS (arXiv 2506.18746).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct HarmonicLeapfrog {
    /// See above.
    pub subdivides: bool,
}

impl Reversible for HarmonicLeapfrog {}

/// Takes `parts` steps into `y`, and says whether the energy stayed within `range`. It stops as soon
/// as it does not.
#[inline]
fn leapfrog<M: Hamiltonian>(step: &mut Step<'_, M>, parts: u32, range: f64, y: &mut [f64]) -> bool {
    let (system, start, size) = (step.system(), step.start(), step.size() / f64::from(parts));
    let kick = 0.5 * size * (1.0 + size * size / 12.0);
    let (m, drift) = (system.dimension(), 2.0 * kick / (1.0 + kick * kick));
    let (q, p) = y[..2 * m].split_at_mut(m);
    let (site, workspace) = step.start_site();
    let energy = system.energy(site, &start[m..], workspace);
    let (mut lowest, mut highest) = (energy, energy);
    system.position_gradient(site, &start[m..], p, workspace);
    advance(&start[m..], -kick, p);
    system.momentum_gradient(site, p, q, workspace);
    advance(&start[..m], drift, q);
    for part in 1..=parts {
        let (site, workspace, rate) = step.site_with_scratch(q, Detail::Full);
        system.position_gradient(site, p, rate, workspace);
        p.iter_mut().zip(&*rate).for_each(|(p, rate)| *p -= kick * rate);
        let energy = system.energy(site, p, workspace);
        (lowest, highest) = (lowest.min(energy), highest.max(energy));
        if energy.is_nan() || highest - lowest > range {
            return false;
        }
        if part < parts {
            p.iter_mut().zip(&*rate).for_each(|(p, rate)| *p -= kick * rate);
            system.momentum_gradient(site, p, rate, workspace);
            q.iter_mut().zip(&*rate).for_each(|(q, rate)| *q += drift * rate);
        }
    }
    true
}

impl<M: Hamiltonian> Scheme<M> for HarmonicLeapfrog {
    fn stages(&self) -> usize {
        1
    }

    fn order(&self) -> u32 {
        2
    }

    fn predict(&self, step: &mut Step<'_, M>, y: &mut [f64]) {
        if !self.subdivides {
            leapfrog(step, 1, f64::MAX, y);
            return;
        }
        for halvings in 0..=MOST_HALVINGS {
            let range = match halvings {
                0 => WHOLE_STEP_ERROR,
                MOST_HALVINGS => f64::MAX,
                _ => SUBDIVIDED_ERROR,
            };
            if leapfrog(step, 1 << halvings, range, y) {
                return step.declare_retraceable(halvings == 0);
            }
        }
    }

    fn residual(&self, step: &mut Step<'_, M>, y: &[f64], out: &mut [f64]) {
        self.predict(step, out);
        out.iter_mut().zip(y).for_each(|(out, y)| *out = y - *out);
    }

    #[inline]
    fn solve(&self, step: &mut Step<'_, M>, _: &mut impl Solve<f64>, y: &mut [f64]) {
        self.predict(step, y);
    }

    fn comparison(&self, _: &M) -> Comparison {
        if self.subdivides { Comparison::Stages } else { Comparison::Nothing }
    }

    fn unknowns(&self, _: &M) -> usize {
        0
    }
}
