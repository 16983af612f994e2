//! Adaptive quadrature by Gauss and Kronrod's rule of 15 points, in the logarithm of the distance from an end.
//!
//! In that variable a singular end, an infinite tail and a peak of any width at the end are all smooth.

use hmc_autodiff::{Failure, KRONROD};

use crate::integrand::{Anchor, Integrand, Owner};

/// The logarithm of the distance changes by at least the first, and stays within the second.
const REACH: (f64, f64) = (30.0, 690.0);
/// A panel begins with its anchor, its unit of distance, and its two logarithms. Its integrals and their errors
/// follow.
const HEAD: usize = 5;
const NOT_FINITE: Failure = Failure::Undefined("its integrand is not finite");
const TOO_ROUGH: Failure = Failure::NotSolved("it did not reach its tolerance");

/// The points `anchor` + `unit` × exp(v).
#[derive(Clone, Copy)]
struct Ray {
    anchor: Anchor,
    unit: f64,
}

impl Ray {
    fn offset(self, v: f64) -> f64 {
        if v.abs() < REACH.1 {
            self.unit * v.exp()
        } else {
            (v + self.unit.abs().ln()).exp().copysign(self.unit)
        }
    }
}

pub(crate) struct Panels<'a> {
    integrand: Integrand<'a>,
    tolerance: f64,
    width: usize,
    values: &'a mut [f64],
    /// Sums over panels, for each of the values.
    sizes: &'a mut [f64],
    errors: &'a mut [f64],
    store: &'a mut [f64],
    len: usize,
    /// How much of the integral may lie past the last panels.
    left_out: f64,
}

impl<'a> Panels<'a> {
    pub(crate) fn scratch_len(parameters: usize, pieces: usize) -> usize {
        let width = Integrand::width(parameters);
        3 * width + (2000 + 24 * pieces) * (HEAD + 2 * width)
    }

    pub(crate) fn new(integrand: Integrand<'a>, tolerance: f64, mut scratch: &'a mut [f64]) -> Self {
        let width = Integrand::width(integrand.parameters.len());
        let [values, sizes, errors] = [(); 3].map(|()| scratch.split_off_mut(..width).unwrap_or_default());
        Self { integrand, tolerance, width, values, sizes, errors, store: scratch, len: 0, left_out: 0.0 }
    }

    pub(crate) fn is_finite_at(&mut self, x: f64) -> bool {
        self.integrand.at(Anchor { at: x, owner: Owner::Nothing }, 0.0, self.values)
    }

    /// For each panel its anchor, the integral with its slopes in the parameters and the limits, and its slope
    /// in the anchor.
    pub(crate) fn integrals(&self) -> impl Iterator<Item = (Anchor, &[f64], f64)> {
        let last = HEAD + self.width - 1;
        self.all().map(move |panel| (Anchor::from_stored(panel), &panel[HEAD..last], panel[last]))
    }

    fn all(&self) -> impl Iterator<Item = &[f64]> {
        self.store.chunks_exact(HEAD + 2 * self.width).take(self.len)
    }

    /// Adds a piece, of which one end may be infinite.
    pub(crate) fn cover(&mut self, from: Anchor, to: Anchor) -> Result<(), Failure> {
        let half = 0.5 * to.at - 0.5 * from.at;
        for (anchor, sign) in [(from, 1.0), (to, -1.0)] {
            if anchor.at.is_finite() && half > 0.0 {
                self.march(Ray { anchor, unit: sign * if half.is_finite() { half } else { 1.0 } }, -1.0)?;
                if half.is_infinite() {
                    self.march(Ray { anchor: Anchor { owner: Owner::Nothing, ..anchor }, unit: sign }, 1.0)?;
                }
            }
        }
        Ok(())
    }

    /// Between equal limits, the integral still has slopes in them.
    pub(crate) fn cover_nothing(&mut self) {
        let at = self.integrand.limits[0];
        if self.is_finite_at(at) {
            for (k, unit) in [(0, 1.0), (1, -1.0)] {
                let _ = self.add_edge(Ray { anchor: Anchor { at, owner: Owner::Limit(k) }, unit });
            }
        }
    }

    fn probe(&mut self, ray: Ray, v: f64) -> bool {
        self.integrand.at(ray.anchor, ray.offset(v), self.values)
    }

    /// The panel at `index`, which may be a new one, with no integral yet.
    fn open(&mut self, index: usize, ray: Ray, [from, to]: [f64; 2]) -> Result<usize, Failure> {
        let len = HEAD + 2 * self.width;
        let (panel, [at, owner]) =
            (self.store.get_mut(index * len..(index + 1) * len).ok_or(TOO_ROUGH)?, ray.anchor.stored());
        panel.fill(0.0);
        panel[..HEAD].copy_from_slice(&[at, owner, ray.unit, from, to]);
        self.len = self.len.max(index + 1);
        Ok(index * len + HEAD)
    }

    /// What a half that moves with its anchor takes from its neighbour, given the values at their border.
    fn add_edge(&mut self, ray: Ray) -> Result<(), Failure> {
        let first = self.open(self.len, ray, [0.0; 2])?;
        self.store[first + self.width - 1] = -ray.unit.signum() * self.values[0];
        Ok(())
    }

    fn integrate(&mut self, index: usize, ray: Ray, [from, to]: [f64; 2]) -> Result<(), Failure> {
        let (first, half) = (self.open(index, ray, [from, to])?, 0.5 * (to - from));
        let (integrals, errors) = self.store[first..][..2 * self.width].split_at_mut(self.width);
        for k in -7..=7_i32 {
            let [node, kronrod, gauss] = KRONROD[k.unsigned_abs() as usize];
            let offset = ray.offset(from + half * (1.0 + node * f64::from(k.signum())));
            if !self.integrand.at(ray.anchor, offset, self.values) {
                return Err(NOT_FINITE);
            }
            for (i, value) in self.values.iter().map(|value| value * (half * offset).abs()).enumerate() {
                integrals[i] += kronrod * value;
                errors[i] += (kronrod - gauss) * value;
            }
        }
        // Close to an anchor, the rounding of x is noise in a slope that no halving removes.
        let noise = (4.0 * f64::EPSILON * ray.anchor.at / ray.offset(from.min(to))).abs().min(1.0);
        for (i, (error, integral)) in errors.iter_mut().zip(&*integrals).enumerate() {
            *error = (error.abs() - if i == 0 { 0.0 } else { noise * integral.abs() }).max(0.0);
        }
        Ok(())
    }

    /// Adds ever wider panels in this `direction` of the logarithm, until nothing is left or the integrand
    /// overflows.
    fn march(&mut self, ray: Ray, direction: f64) -> Result<(), Failure> {
        if !self.probe(ray, 0.0) {
            return Err(NOT_FINITE);
        } else if ray.anchor.owner != Owner::Nothing {
            self.add_edge(ray)?;
        }
        let (first, furthest) = (self.len, (REACH.1 - direction * ray.unit.abs().ln()).max(REACH.0));
        let (mut from, mut before) = (0.0, (self.values[0] * ray.unit).abs());
        loop {
            let wanted = furthest.min(2.0 * from + 2.0);
            let mut to = wanted;
            if !self.probe(ray, direction * to) {
                let mut finite = from;
                for _ in 0..12 {
                    let middle = finite.midpoint(to);
                    *(if self.probe(ray, direction * middle) { &mut finite } else { &mut to }) = middle;
                }
                // Short of the border, where an integrand that is undefined beyond may fall to zero.
                to = finite - 0.25;
                if to <= 0.0 || !self.probe(ray, direction * to) {
                    return Err(NOT_FINITE);
                }
            }
            let distance = ray.offset(direction * to).abs();
            self.errors
                .iter_mut()
                .zip(&*self.values)
                .for_each(|(rest, value)| *rest = value.abs() * distance);
            self.integrate(self.len, ray, [direction * from, direction * to.max(from)])?;
            self.add_up_sizes(first);
            let (last, decay) = (self.errors[0], (before / self.errors[0]).ln() / (to - from));
            let is_spent = self
                .errors
                .iter()
                .zip(&*self.sizes)
                .all(|(rest, size)| *rest <= 1e-3 * self.tolerance * size);
            if to < wanted
                || to == furthest
                || (to >= REACH.0 && is_spent && self.sizes[0] > 0.0 && last <= before)
            {
                self.left_out += last / if decay > 0.0 && to > from { decay.min(1.0) } else { 1e-3 };
                return Ok(());
            }
            (from, before) = (to, last);
        }
    }

    /// Over the panels from the `first` on. A slope that is zero but for rounding is measured by the integral.
    fn add_up_sizes(&mut self, first: usize) {
        self.sizes.fill(0.0);
        for panel in self.store.chunks_exact(HEAD + 2 * self.width).take(self.len).skip(first) {
            self.sizes.iter_mut().zip(&panel[HEAD..]).for_each(|(size, integral)| *size += integral.abs());
        }
        let (least, [lower, upper]) = (1e-4 * self.sizes[0], self.integrand.limits);
        let scales = self.integrand.parameters.iter().copied().chain([upper - lower; 3]);
        self.sizes[1..]
            .iter_mut()
            .zip(scales)
            .for_each(|(size, scale)| *size += least / scale.abs().max(1e-4));
    }

    /// Halves the worst panels until the errors of the integral and of every slope are within the tolerance.
    pub(crate) fn refine(&mut self) -> Result<(), Failure> {
        let len = HEAD + 2 * self.width;
        loop {
            self.add_up_sizes(0);
            self.errors.fill(0.0);
            for panel in self.store.chunks_exact(len).take(self.len) {
                self.errors
                    .iter_mut()
                    .zip(&panel[HEAD + self.width..])
                    .for_each(|(sum, error)| *sum += error);
            }
            if !self.sizes.iter().all(|size| size.is_finite()) {
                return Err(Failure::NotSolved("it overflows"));
            }
            // Numbers that are about to underflow have few digits.
            self.sizes.iter_mut().for_each(|size| *size = self.tolerance * *size + f64::MIN_POSITIVE);
            if self.errors.iter().zip(&*self.sizes).all(|(error, allowed)| error <= allowed) {
                let failure =
                    "its integrand does not vanish fast enough at a limit, or is not finite short of it";
                return if self.left_out <= 10.0 * self.sizes[0] {
                    Ok(())
                } else {
                    Err(Failure::NotSolved(failure))
                };
            }
            let count = self.len;
            for index in 0..count {
                let panel = &self.store[index * len..][..len];
                let is_bad = |(i, &error): (usize, &f64)| {
                    self.errors[i] > self.sizes[i] && error * count as f64 >= 0.5 * self.errors[i]
                };
                if panel[HEAD + self.width..].iter().enumerate().any(is_bad) {
                    let (ray, from, to) =
                        (Ray { anchor: Anchor::from_stored(panel), unit: panel[2] }, panel[3], panel[4]);
                    self.integrate(index, ray, [from, from.midpoint(to)])?;
                    self.integrate(self.len, ray, [from.midpoint(to), to])?;
                }
            }
            if self.len == count {
                return Err(TOO_ROUGH);
            }
        }
    }
}
