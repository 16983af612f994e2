//! The value of one variable, which keeps its digits however near to a bound it comes.

use crate::rows::Noisy;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Place {
    /// The nearest of its bounds and zero.
    pub(crate) origin: Noisy,
    pub(crate) offset: f64,
}

impl Place {
    pub(crate) fn value(self) -> f64 {
        self.origin.value + self.offset
    }

    /// Its distances from the two bounds.
    pub(crate) fn slacks(self, [lower, upper]: [Noisy; 2]) -> [f64; 2] {
        [(self.origin - lower).value + self.offset, (upper - self.origin).value - self.offset]
    }

    /// 1 if it is measured from the lower bound, and −1 if from the upper: the sign that its offset must have.
    pub(crate) fn side(self, [lower, upper]: [Noisy; 2]) -> f64 {
        f64::from((self.origin - lower).is_zero()) - f64::from((upper - self.origin).is_zero())
    }

    pub(crate) fn moved(self, change: f64, bounds: [Noisy; 2]) -> Self {
        let moved = Self { offset: self.offset + change, ..self };
        let [below, above] = moved.slacks(bounds);
        let choices = [(bounds[0], below), (bounds[1], -above), (Noisy::ZERO, moved.value())];
        let (origin, offset) = choices
            .into_iter()
            .fold(choices[0], |best, it| if it.1.abs() < best.1.abs() { it } else { best });
        Self { origin, offset }
    }
}
