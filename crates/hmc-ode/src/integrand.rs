//! An integrand with its slopes, at a distance from the end of a piece.
//!
//! The half of a piece moves with its end. So the slope in a limit, or in the place of a jump, needs no value
//! at that very end, where the integrand may be infinite.

use hmc_autodiff::Program;

/// What moves the end of a piece.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Owner {
    Nothing,
    Limit(usize),
    Switch(usize),
}

#[derive(Clone, Copy)]
pub(crate) struct Anchor {
    pub(crate) at: f64,
    pub(crate) owner: Owner,
}

impl Anchor {
    pub(crate) fn stored(self) -> [f64; 2] {
        let owner = match self.owner {
            Owner::Nothing => 0,
            Owner::Limit(k) => 1 + k,
            Owner::Switch(k) => 3 + k,
        };
        [self.at, owner as f64]
    }

    pub(crate) fn from_stored(stored: &[f64]) -> Self {
        let owner = match stored[1] as usize {
            0 => Owner::Nothing,
            k @ (1 | 2) => Owner::Limit(k - 1),
            k => Owner::Switch(k - 3),
        };
        Self { at: stored[0], owner }
    }
}

pub(crate) struct Integrand<'a> {
    pub(crate) program: &'a Program,
    pub(crate) parameters: &'a [f64],
    pub(crate) limits: [f64; 2],
    pub(crate) registers: &'a mut [f64],
}

impl Integrand<'_> {
    /// The value, and its slopes in the parameters, in the two limits, and in the anchor.
    pub(crate) fn width(parameters: usize) -> usize {
        parameters + 4
    }

    /// Writes those at this `offset` from the `anchor`, and says whether all are finite.
    pub(crate) fn at(&mut self, anchor: Anchor, offset: f64, out: &mut [f64]) -> bool {
        let (x, [lower, upper], p) = (anchor.at + offset, self.limits, self.parameters.len());
        let ends = match lower < 0.0 && 0.0 < upper {
            true if x < 0.0 => [lower, 0.0],
            true => [0.0, upper],
            false => self.limits,
        };
        let gaps = ends.map(|end| (end - anchor.at) - offset);
        // In the very middle, a half keeps to its own end.
        let nearer = usize::from(gaps[1] < -gaps[0] || (gaps[1] == -gaps[0] && offset < 0.0));
        let gap = if lower.is_finite() && upper.is_finite() { gaps[nearer] } else { f64::NAN };
        self.program.run([self.parameters, &[x, gap]], [&mut out[..p + 3]], self.registers);
        let (along, of_gap) = (out[p + 1], if ends[nearer] == anchor.at { 0.0 } else { out[p + 2] });
        out[p + 1..].fill(0.0);
        if ends[nearer] == self.limits[nearer] {
            out[p + 1 + nearer] = of_gap;
        }
        if anchor.owner != Owner::Nothing {
            out[p + 3] = along - of_gap;
        }
        let is_finite = out.iter().all(|it| it.is_finite());
        if !is_finite && out[0] == 0.0 {
            // Where the value has underflowed, a slope may be 0 × ∞.
            out.fill(0.0);
        }
        is_finite || out[0] == 0.0
    }
}
