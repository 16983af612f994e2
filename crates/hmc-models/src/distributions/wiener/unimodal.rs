//! Integrals of a function with one peak, which is known by its logarithm and so may be of any size and width.

use hmc_autodiff::KRONROD;

/// What lies this far below the peak is left out.
const DEPTH: f64 = 30.0;
const TOLERANCE: f64 = 1e-8;
const MOST_HALVINGS: u32 = 8;

/// Some numbers, each times exp(`ln_scale`). The first is the function, whose error is controlled.
#[derive(Clone, Copy)]
pub(super) struct Scaled {
    pub(super) ln_scale: f64,
    pub(super) parts: [f64; 7],
}

impl Scaled {
    pub(super) const ZERO: Self = Self { ln_scale: f64::NEG_INFINITY, parts: [0.0; 7] };

    /// The share of its parts that counts beside this scale.
    pub(super) fn beside(&self, ln_scale: f64) -> f64 {
        if self.ln_scale == f64::NEG_INFINITY { 0.0 } else { (self.ln_scale - ln_scale).exp() }
    }

    pub(super) fn plus(self, other: Self) -> Self {
        let ln_scale = self.ln_scale.max(other.ln_scale);
        let (own, its) = (self.beside(ln_scale), other.beside(ln_scale));
        Self { ln_scale, parts: std::array::from_fn(|k| own * self.parts[k] + its * other.parts[k]) }
    }
}

/// The function at a point, and the slope of its scale's logarithm. That scale must have one peak.
type Function<'a> = dyn FnMut(f64) -> (Scaled, f64) + 'a;

#[derive(Clone, Copy)]
struct Point {
    x: f64,
    height: f64,
    slope: f64,
}

fn look(function: &mut Function<'_>, x: f64) -> Point {
    let (value, slope) = function(x);
    Point { x, height: value.ln_scale, slope }
}

/// One of the limits may be infinite.
pub(super) fn integral(function: &mut Function<'_>, [from, to]: [f64; 2]) -> Scaled {
    let first = look(function, if from.is_finite() { from } else { to });
    let ends = match (from.is_finite(), to.is_finite()) {
        (true, true) => [first, look(function, to)],
        (true, false) => [first, far_end(function, first, 1.0)],
        _ => [far_end(function, first, -1.0), first],
    };
    let top = peak(function, ends);
    let [from, to] = ends.map(|end| foot(function, top, end));
    let is_low = ends.iter().all(|end| top.height - end.height < 0.1 * DEPTH);
    let middle = if is_low { from } else { top.x };
    // Rounding is noise in proportion to the logarithm.
    let tolerance = TOLERANCE + 1e-14 * top.height.abs();
    let mut total = Scaled { ln_scale: top.height, ..Scaled::ZERO };
    for panel in [[from, middle], [middle, to]].into_iter().filter(|[from, to]| from < to) {
        add(function, panel, (tolerance, MOST_HALVINGS), &mut total);
    }
    total
}

fn far_end(function: &mut Function<'_>, start: Point, direction: f64) -> Point {
    let (mut highest, mut end) = (start.height, start);
    for doublings in 0..9 {
        end = look(function, start.x + direction * f64::from(1 << doublings));
        highest = highest.max(end.height);
        if end.height < highest - DEPTH {
            break;
        }
    }
    end
}

fn peak(function: &mut Function<'_>, [mut left, mut right]: [Point; 2]) -> Point {
    while left.slope > 0.0 && right.slope < 0.0 && (right.x - left.x) * left.slope.min(-right.slope) > 2.0 {
        let middle = look(function, left.x.midpoint(right.x));
        if middle.x <= left.x || right.x <= middle.x {
            break;
        }
        *(if middle.slope > 0.0 { &mut left } else { &mut right }) = middle;
    }
    if left.height > right.height { left } else { right }
}

/// Where the function has fallen far enough on the way from its `top` to an `end`.
fn foot(function: &mut Function<'_>, top: Point, mut end: Point) -> f64 {
    let mut high = top;
    while top.height - end.height > 1.5 * DEPTH {
        let middle = look(function, high.x.midpoint(end.x));
        if middle.x == high.x || middle.x == end.x {
            break;
        }
        *(if top.height - middle.height < DEPTH { &mut high } else { &mut end }) = middle;
    }
    end.x
}

/// The higher half of a panel comes first, so that the lower is measured beside it.
fn add(
    function: &mut Function<'_>,
    [from, to]: [f64; 2],
    (tolerance, halvings): (f64, u32),
    total: &mut Scaled,
) {
    let (half, mut sum, mut error, mut tilt) = (0.5 * (to - from), Scaled::ZERO, 0.0, 0.0);
    for k in -7..=7_i32 {
        let [node, kronrod, gauss] = KRONROD[k.unsigned_abs() as usize];
        let value = function(from + half * (1.0 + node * f64::from(k.signum()))).0;
        let ln_scale = sum.ln_scale.max(value.ln_scale);
        let (kept, size) = (sum.beside(ln_scale), half * value.beside(ln_scale));
        error = kept * error + (kronrod - gauss) * size * value.parts[0];
        tilt = kept * tilt + f64::from(k) * size;
        sum = Scaled {
            ln_scale,
            parts: std::array::from_fn(|i| kept * sum.parts[i] + kronrod * size * value.parts[i]),
        };
    }
    let whole = total.plus(sum);
    if halvings > 0 && error.abs() * sum.beside(whole.ln_scale) > tolerance * whole.parts[0] {
        let halves = [[from, from + half], [from + half, to]];
        for k in if tilt > 0.0 { [1, 0] } else { [0, 1] } {
            add(function, halves[k], (tolerance, halvings - 1), total);
        }
    } else {
        *total = whole;
    }
}
