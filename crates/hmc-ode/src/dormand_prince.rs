//! Dormand and Prince's explicit pair of orders 5 and 4.

use crate::stepping::{Method, Point, Settings};
use crate::system::Equation;

pub(crate) struct DormandPrince<'a> {
    settings: &'a Settings,
    stages: [&'a mut [f64]; 6],
}

impl<'a> DormandPrince<'a> {
    pub(crate) fn scratch_len(len: usize) -> usize {
        6 * len
    }

    pub(crate) fn new(settings: &'a Settings, len: usize, scratch: &'a mut [f64]) -> Self {
        let mut parts = scratch.chunks_mut(len);
        Self { settings, stages: [(); 6].map(|()| parts.next().unwrap_or_default()) }
    }
}

/// Writes `start` plus `step` times a combination of `slopes`.
#[inline(always)]
fn combine<const N: usize>(out: &mut [f64], start: Option<&[f64]>, step: f64, slopes: [(f64, &[f64]); N]) {
    let slopes = slopes.map(|(weight, slope)| (step * weight, &slope[..out.len()]));
    let start = start.map(|start| &start[..out.len()]);
    for i in 0..out.len() {
        out[i] = start.map_or(0.0, |it| it[i])
            + slopes.iter().map(|(weight, slope)| weight * slope[i]).sum::<f64>();
    }
}

impl Method for DormandPrince<'_> {
    const ORDER: f64 = 5.0;

    #[rustfmt::skip]
    fn attempt(&mut self, equation: &mut Equation<'_>, from: &Point<'_>, to: &mut Point<'_>) -> f64 {
        let (t, h, y, k1) = (from.time, to.time - from.time, Some(&*from.state), &*from.slope);
        let [k2, k3, k4, k5, k6, errors] = &mut self.stages;
        combine(to.state, y, h, [(0.2, k1)]);
        equation.slope(t + 0.2 * h, to.state, k2);
        combine(to.state, y, h, [(3.0 / 40.0, k1), (9.0 / 40.0, k2)]);
        equation.slope(t + 0.3 * h, to.state, k3);
        combine(to.state, y, h, [(44.0 / 45.0, k1), (-56.0 / 15.0, k2), (32.0 / 9.0, k3)]);
        equation.slope(t + 0.8 * h, to.state, k4);
        combine(to.state, y, h, [
            (19372.0 / 6561.0, k1), (-25360.0 / 2187.0, k2), (64448.0 / 6561.0, k3), (-212.0 / 729.0, k4),
        ]);
        equation.slope(t + 8.0 / 9.0 * h, to.state, k5);
        combine(to.state, y, h, [
            (9017.0 / 3168.0, k1), (-355.0 / 33.0, k2), (46732.0 / 5247.0, k3), (49.0 / 176.0, k4),
            (-5103.0 / 18656.0, k5),
        ]);
        equation.slope(to.time, to.state, k6);
        combine(to.state, y, h, [
            (35.0 / 384.0, k1), (500.0 / 1113.0, k3), (125.0 / 192.0, k4), (-2187.0 / 6784.0, k5),
            (11.0 / 84.0, k6),
        ]);
        equation.slope(to.time, to.state, to.slope);
        combine(errors, None, h, [
            (71.0 / 57600.0, k1), (-71.0 / 16695.0, k3), (71.0 / 1920.0, k4), (-17253.0 / 339200.0, k5),
            (22.0 / 525.0, k6), (-1.0 / 40.0, to.slope),
        ]);
        self.settings.size(equation.system.states, errors, [from.state, to.state])
    }
}
