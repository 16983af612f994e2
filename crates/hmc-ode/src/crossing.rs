//! The first place in an interval at which one switch changes.

use hmc_autodiff::{Change, Failure, Switch};

/// How many intervals may be looked at. Past that, a peak or a ramp is judged by the ends of those that are left.
const MOST_LOOKS: (u32, u32) = (200_000, 40);
const DEEPEST: u32 = 200;
/// A peak or a ramp whose argument varies by less than this cannot hide between the points of a solver.
const GENTLE: f64 = 12.0;

pub(crate) fn is_sharp(switch: &Switch) -> bool {
    matches!(switch.change, Change::Branch | Change::Floor)
}

/// Halfway in the order of the floating-point numbers, so that 64 halvings exhaust any interval.
fn halfway(from: f64, to: f64) -> f64 {
    match from < 0.0 && 0.0 < to {
        true => 0.0,
        false => f64::from_bits(from.abs().to_bits().midpoint(to.abs().to_bits())).copysign(from + to),
    }
}

/// The middle, unless the interval spans many powers of ten.
fn middle(from: f64, to: f64) -> f64 {
    let (near, far) = (from.abs().min(to.abs()).max(1.0), from.abs().max(to.abs()));
    match (far > 1e6 * near, from < 0.0 && 0.0 < to) {
        (_, true) => 0.0,
        (true, _) => (near * far).sqrt().copysign(from + to),
        _ => from.midpoint(to),
    }
}

pub(crate) struct Crossing<'a> {
    switch: &'a Switch,
    fixed: &'a [f64],
    registers: &'a mut [f64],
    looks: u32,
}

impl<'a> Crossing<'a> {
    pub(crate) fn new(switch: &'a Switch, fixed: &'a [f64], registers: &'a mut [f64]) -> Self {
        Self { switch, fixed, registers, looks: if is_sharp(switch) { MOST_LOOKS.0 } else { MOST_LOOKS.1 } }
    }

    /// The place, between two points that rounding leaves on either side. No inner switch may change meanwhile.
    pub(crate) fn first(&mut self, from: f64, to: f64) -> Result<Option<[f64; 3]>, Failure> {
        let ends = [from, to].map(|x| (x, self.at(x).0));
        self.search(ends, 0)
    }

    /// The gap, its slope, and how far rounding may move the gap.
    fn at(&mut self, x: f64) -> (f64, f64, f64) {
        let [gap, slope, _] =
            self.switch.enclosure.bounds([x; 3], 2.0 * f64::EPSILON, self.fixed, self.registers);
        (gap[1], slope[1], gap[2] - gap[0])
    }

    /// What stays the same between two changes.
    fn level(&self, gap: f64) -> f64 {
        match self.switch.change {
            Change::Floor if gap.is_nan() => 0.5,
            Change::Floor => gap.floor(),
            _ => f64::from(gap < 0.0),
        }
    }

    /// Each end comes with the gap there.
    fn search(&mut self, ends: [(f64, f64); 2], depth: u32) -> Result<Option<[f64; 3]>, Failure> {
        let [(from, first), (to, last)] = ends;
        let middle = middle(from, to);
        if self.looks == 0 && is_sharp(self.switch) {
            return Err(Failure::NotSolved("it could not be told where a comparison in it changes"));
        } else if self.looks > 0 && depth < DEEPEST && from < middle && middle < to {
            self.looks -= 1;
            let [[least, gap, most], slope, argument] =
                self.switch.enclosure.bounds([from, middle, to], 0.0, self.fixed, self.registers);
            let is_level =
                least <= most && [least, most, last].iter().all(|&it| self.level(it) == self.level(first));
            let is_gentle = depth == 0 && !is_sharp(self.switch) && argument[2] - argument[0] < GENTLE;
            if is_level || is_gentle || [first, gap, last].iter().all(|it| it.is_nan()) {
                return Ok(None);
            }
            let is_monotone = (slope[0] >= 0.0 || slope[2] <= 0.0) && (least.is_finite() || most.is_finite());
            if !is_monotone {
                return match self.search([ends[0], (middle, gap)], depth + 1)? {
                    None => self.search([(middle, gap), ends[1]], depth + 1),
                    found => Ok(found),
                };
            }
        }
        let changes = match self.switch.change {
            Change::Branch | Change::Floor => self.level(first) != self.level(last),
            Change::Peak => first >= 0.0 && last < 0.0,
            Change::Ramp => (first >= 0.0 && last < 0.0) || (first < 0.0 && last >= 0.0),
        };
        Ok(changes.then(|| self.locate(ends)))
    }

    /// Newton's method, kept inside the interval by halving it.
    fn locate(&mut self, [(mut from, first), (mut to, last)]: [(f64, f64); 2]) -> [f64; 3] {
        let (level, span) = (self.level(first), to - from);
        let goal = if self.switch.change == Change::Floor { level + f64::from(last > first) } else { 0.0 };
        let (mut x, mut step) = (from.max(to.min(0.0)), f64::INFINITY);
        loop {
            let (gap, slope, rounding) = self.at(x);
            *(if self.level(gap) == level { &mut from } else { &mut to }) = x;
            let (newton, half) = (x - (gap - goal) / slope, halfway(from, to));
            let is_root = (gap - goal).abs() <= rounding && newton.is_finite();
            if is_root || half <= from || to <= half {
                let doubt = (2.0 * rounding / slope.abs()).max(0.0).min(1e-9 * (x.abs() + span.min(1.0)));
                let margin = doubt + 8.0 * f64::EPSILON * x.abs() + 1e-300;
                return [x - margin, x, x + margin];
            }
            let next = if from <= newton && newton <= to && (newton - x).abs() < 0.5 * step && newton != x {
                newton
            } else {
                half
            };
            (step, x) = ((next - x).abs(), next);
        }
    }
}
