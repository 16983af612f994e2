//! Linear and logarithmic axes as one type, with readable ticks.

use std::ops::Range;

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};
use plotters::coord::types::RangedCoordf64;

const MOST_TICKS: usize = 8;

#[derive(Clone, Copy, Debug)]
pub struct Axis {
    pub(super) label: &'static str,
    ends: (f64, f64),
    logarithmic: bool,
}

impl Axis {
    pub fn linear(label: &'static str, ends: (f64, f64)) -> Self {
        Self { label, ends, logarithmic: false }
    }

    pub fn logarithmic(label: &'static str, ends: (f64, f64)) -> Self {
        Self { label, ends, logarithmic: true }
    }

    /// A logarithmic axis that holds every positive and finite one of `values`, and at least two ticks.
    pub fn logarithmic_around(label: &'static str, values: impl IntoIterator<Item = f64>) -> Self {
        let shown = values.into_iter().filter(|value| value.is_normal() && *value > 0.0);
        let ends = shown.map(|value| (value, value)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
        let (low, high) = ends.unwrap_or((1.0, 10.0));
        let margin = (high / low).powf(0.05).max((3.0 * low / high).sqrt());
        Self::logarithmic(label, (low / margin, high * margin))
    }

    /// From 0 at one end to 1 at the other.
    fn fraction(&self, value: f64) -> f64 {
        let place = |value: f64| if self.logarithmic { value.ln() } else { value };
        (place(value) - place(self.ends.0)) / (place(self.ends.1) - place(self.ends.0))
    }

    pub(super) fn shows(&self, value: f64) -> bool {
        (-1e-9..=1.0 + 1e-9).contains(&self.fraction(value))
    }

    fn decades(&self) -> f64 {
        (self.ends.1 / self.ends.0).log10()
    }
}

impl Ranged for Axis {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (start, end): (i32, i32)) -> i32 {
        start + (self.fraction(*value) * f64::from(end - start)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        if hint.weight().allow_light_points() {
            return Vec::new();
        }
        if !self.logarithmic {
            // Rounding would lose a tick at the very end of the axis.
            let margin = 1e-9 * (self.ends.1 - self.ends.0);
            return RangedCoordf64::from(self.ends.0 - margin..self.ends.1 + margin).key_points(MOST_TICKS);
        }
        let multiples: &[f64] = if self.decades() < 2.5 { &[1.0, 2.0, 5.0] } else { &[1.0] };
        let stride = (self.decades() / MOST_TICKS as f64).ceil() as usize;
        let powers = (self.ends.0.log10().floor() as i32..=self.ends.1.log10().ceil() as i32).step_by(stride);
        let ticks =
            powers.flat_map(|power| multiples.iter().map(move |multiple| multiple * 10_f64.powi(power)));
        ticks.filter(|&tick| self.shows(tick)).collect()
    }

    fn range(&self) -> Range<f64> {
        self.ends.0..self.ends.1
    }
}

impl ValueFormatter<f64> for Axis {
    fn format_ext(&self, value: &f64) -> String {
        if self.logarithmic && self.decades() >= 2.5 && (self.ends.0 < 1e-4 || self.ends.1 > 1e5) {
            let superscripts: Vec<_> = "⁰¹²³⁴⁵⁶⁷⁸⁹".chars().collect();
            let raise = |digit: char| digit.to_digit(10).map_or('⁻', |digit| superscripts[digit as usize]);
            let exponent: String = (value.log10().round() as i32).to_string().chars().map(raise).collect();
            return format!("10{exponent}");
        }
        // Adding zero turns −0 into 0.
        ((value * 1e9).round() / 1e9 + 0.0).to_string().replace('-', "−")
    }
}

#[cfg(test)]
mod tests {
    use plotters::coord::ranged1d::BoldPoints;

    use super::*;

    fn labels(axis: Axis) -> String {
        axis.key_points(BoldPoints(10)).iter().map(|tick| axis.format_ext(tick)).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn ticks_are_round_numbers_whatever_the_data() {
        assert_eq!(labels(Axis::linear("", (-0.3, 0.3))), "−0.3 −0.2 −0.1 0 0.1 0.2 0.3");
        assert_eq!(labels(Axis::logarithmic("", (1e-6, 1e-3))), "10⁻⁶ 10⁻⁵ 10⁻⁴ 10⁻³");
        assert_eq!(labels(Axis::logarithmic_around("", [0.0, f64::NAN, f64::INFINITY, 3.0])), "2 5");
    }
}
