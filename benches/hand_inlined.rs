//! Checked GHMC with GSV and Newton in one or two dimensions, on local arrays and with none of the
//! library's machinery: what its traits are measured against.

use std::array::from_fn;

use hmc_models::{Entries, Potential};
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_pcg::Pcg64Dxsm;

type Vector<const M: usize> = [f64; M];
type Matrix<const M: usize> = [[f64; M]; M];

#[inline(always)]
fn dot<const M: usize>(a: Vector<M>, b: Vector<M>) -> f64 {
    (1..M).fold(a[0] * b[0], |sum, i| a[i].mul_add(b[i], sum))
}

#[inline(always)]
fn times<const M: usize>(a: &Matrix<M>, v: Vector<M>) -> Vector<M> {
    from_fn(|i| dot(a[i], v))
}

#[inline(always)]
fn determinant<const M: usize>(a: &Matrix<M>) -> f64 {
    if M == 1 { a[0][0] } else { a[0][0] * a[M - 1][M - 1] - a[0][M - 1] * a[M - 1][0] }
}

/// Solves (I + `factor` A) x = b.
#[inline(always)]
fn solve_shifted<const M: usize>(factor: f64, a: Matrix<M>, b: Vector<M>) -> Vector<M> {
    let a: Matrix<M> =
        from_fn(|i| from_fn(|j| if i == j { factor.mul_add(a[i][j], 1.0) } else { factor * a[i][j] }));
    if M == 1 {
        return [b[0] / a[0][0]; M];
    }
    let inverse = determinant(&a).recip();
    from_fn(|i| (a[M - 1 - i][M - 1 - i] * b[i] - a[i][M - 1 - i] * b[M - 1 - i]) * inverse)
}

/// Solves y = `base` + `factor` × rate(y), where `rate` also gives its Jacobian.
#[inline(always)]
fn newton<const M: usize>(
    mut y: Vector<M>,
    base: Vector<M>,
    factor: f64,
    rate: impl Fn(Vector<M>) -> (Vector<M>, Matrix<M>),
) -> Option<Vector<M>> {
    let (mut last_residual, mut last_update) = (f64::INFINITY, 0.0);
    for iteration in 0..30 {
        let (value, jacobian) = rate(y);
        let residual = from_fn(|i| (-factor).mul_add(value[i], y[i] - base[i]));
        let update = solve_shifted(-factor, jacobian, residual);
        y = from_fn(|i| y[i] - update[i]);
        let (residual, size) = (dot(residual, residual), dot(update, update));
        if size <= 1e-24 || size * size * size < 1e-24 * last_update * last_update {
            return Some(y);
        }
        if residual.is_nan() || residual >= last_residual {
            return None;
        }
        last_update = size.min(0.01);
        if iteration > 0 {
            last_residual = residual;
        }
    }
    None
}

#[derive(Clone, Copy)]
struct Site<const M: usize> {
    q: Vector<M>,
    value: f64,
    gradient: Vector<M>,
    diffusion: Matrix<M>,
    derivatives: [Matrix<M>; M],
}

impl<const M: usize> Site<M> {
    /// ∇_q H, and its Jacobian in p.
    #[inline(always)]
    fn force(&self, p: Vector<M>) -> (Vector<M>, Matrix<M>) {
        let jacobian: Matrix<M> = from_fn(|k| times(&self.derivatives[k], p));
        (from_fn(|k| dot(jacobian[k], p).mul_add(0.5, self.gradient[k])), jacobian)
    }

    #[inline(always)]
    fn energy(&self, p: Vector<M>) -> f64 {
        self.value + 0.5 * dot(p, times(&self.diffusion, p))
    }
}

pub struct HandInlined<V, D, const M: usize> {
    potential: V,
    diffusion: D,
    site: Site<M>,
    p: Vector<M>,
    step: f64,
    generator: Pcg64Dxsm,
}

#[inline(always)]
fn diffusion_at<const M: usize>(diffusion: &impl Entries, q: Vector<M>) -> (Matrix<M>, [Matrix<M>; M]) {
    let (mut value, mut derivatives) = ([[0.0; M]; M], [[[0.0; M]; M]; M]);
    diffusion.evaluate(&q, value.as_flattened_mut(), Some(derivatives.as_flattened_mut().as_flattened_mut()));
    (value, derivatives)
}

#[inline(always)]
fn site_at<const M: usize>(potential: &impl Potential, diffusion: &impl Entries, q: Vector<M>) -> Site<M> {
    let mut gradient = [0.0; M];
    let value = potential.evaluate(&q, &mut gradient, &mut []);
    let (d, derivatives) = diffusion_at(diffusion, q);
    let det = determinant(&d);
    let half_inverse = 0.5 / det;
    for (slope, change) in gradient.iter_mut().zip(&derivatives) {
        let last = M - 1;
        let det_change = if M == 1 {
            change[0][0]
        } else {
            change[0][0] * d[last][last] + change[last][last] * d[0][0] - 2.0 * change[0][last] * d[0][last]
        };
        *slope -= half_inverse * det_change;
    }
    Site { q, value: value - 0.5 * det.ln(), gradient, diffusion: d, derivatives }
}

impl<V: Potential, D: Entries, const M: usize> HandInlined<V, D, M> {
    pub fn new(potential: V, diffusion: D, q: Vector<M>, step: f64) -> Self {
        let site = site_at(&potential, &diffusion, q);
        Self { potential, diffusion, site, p: [0.0; M], step, generator: Pcg64Dxsm::seed_from_u64(1) }
    }

    #[inline(always)]
    fn refresh(&mut self) {
        let (p, scale) = (self.p, self.step.sqrt());
        let noisy = from_fn(|i| scale.mul_add(self.generator.sample(StandardNormal), 2.0 * p[i]));
        let solved = solve_shifted(0.25 * self.step, self.site.diffusion, noisy);
        self.p = from_fn(|i| solved[i] - p[i]);
    }

    /// The two implicit equations of GSV: the new position and the half-step momentum.
    #[inline(always)]
    fn implicit_part(&self, site: &Site<M>, p: Vector<M>) -> Option<(Vector<M>, Vector<M>)> {
        let h = 0.5 * self.step;
        let advance =
            |base: Vector<M>, factor: f64, rate: Vector<M>| from_fn(|i| factor.mul_add(rate[i], base[i]));
        let half = newton(advance(p, -h, site.force(p).0), p, -h, |y| site.force(y))?;
        let middle = advance(site.q, h, times(&site.diffusion, half));
        let velocity = |y: Vector<M>| {
            let (d, derivatives) = diffusion_at(&self.diffusion, y);
            (times(&d, half), from_fn(|i| from_fn(|k| dot(derivatives[k][i], half))))
        };
        Some((newton(advance(middle, h, velocity(middle).0), middle, h, velocity)?, half))
    }

    #[inline(always)]
    fn accepted_proposal(&mut self) -> Option<(Site<M>, Vector<M>)> {
        let uniform: f64 = self.generator.random();
        let (q, half) = self.implicit_part(&self.site, self.p)?;
        let end = site_at(&self.potential, &self.diffusion, q);
        let force = end.force(half).0;
        let p = from_fn(|i| half[i] - 0.5 * self.step * force[i]);
        (uniform < (self.site.energy(self.p) - end.energy(p)).exp()).then_some(())?;
        let (back, _) = self.implicit_part(&end, p.map(|value| -value))?;
        let gap = from_fn::<_, M, _>(|i| back[i] - self.site.q[i]);
        (dot(gap, gap) <= 1e-12).then_some((end, p))
    }

    /// One transition, and whether it was accepted.
    pub fn transition(&mut self) -> bool {
        self.refresh();
        let proposal = self.accepted_proposal();
        match proposal {
            Some(end) => (self.site, self.p) = end,
            None => self.p = self.p.map(|value| -value),
        }
        self.refresh();
        proposal.is_some()
    }
}
