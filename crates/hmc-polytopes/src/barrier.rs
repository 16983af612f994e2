//! The barrier's Hamiltonian, in the coordinates that make its metric constant.

use std::marker::PhantomData;
use std::sync::Arc;

use hmc_constraints::{Constrained, Constraint, Measure};
use hmc_core::{Error, Lanes, Real, Site, System, vectorised};
use hmc_models::{Constant, Potential, Separable};

use crate::Polytope;
use crate::axis::{Axis, Image};
use crate::equations::Matrix;
use crate::metric::Metric;

const PACK: usize = Lanes::WIDTH;

/// The potential of the uniform law in so many variables, which is zero.
#[derive(Clone, Copy, Debug)]
pub struct Uniform(pub usize);

impl<T: Real> Potential<T> for Uniform {
    fn dimension(&self) -> usize {
        self.0
    }

    fn evaluate(&self, _: &[T], gradient: &mut [T], _: &mut [T]) -> T {
        gradient.fill(T::ZERO);
        T::ZERO
    }
}

/// A polytope's barrier metric, as coordinates q in which it is the identity.
///
/// Near a bound the metric is g = w/slack², and it levels off beyond a typical slack. It is diagonal, so each variable
/// has a coordinate with dq = √g dx, which puts its bounds at infinity and bends the equations Ax = b.
#[derive(Clone, Debug)]
pub struct Barrier<T = f64>(Arc<Bent>, PhantomData<T>);

#[derive(Debug)]
struct Bent {
    polytope: Polytope,
    matrix: Arc<Matrix>,
    right_sides: Vec<f64>,
    /// Each coordinate's axis in each lane; and the same in packs, which for one chain hold neighbouring coordinates.
    axes: Vec<Axis>,
    packs: Vec<Axis<Lanes>>,
}

/// H = V(x) + ½ ln det g + ½ ln det(A g⁻¹ Aᵀ) + ½ |p|², in a [`Barrier`]'s coordinates.
///
/// Its scheme is [`Rattle`](hmc_constraints::Rattle), and its chains keep the law exp(−V) on the polytope.
pub type BarrierHamiltonian<V, T = f64> = Constrained<Separable<Stretched<V, T>, T>, Barrier<T>>;

impl<T: Real> Barrier<T> {
    /// With the weights and scales of the polytope's centre, which suit the uniform law.
    pub fn new(polytope: &Polytope) -> Self {
        Self::of(polytope, polytope.matrix().clone(), &vec![polytope.metric().clone(); T::WIDTH])
    }

    /// With a metric for each lane; not part of the API. Lanes share their equations, and so keep the centre's.
    #[doc(hidden)]
    pub fn with_metrics(polytope: &Polytope, metrics: &[Metric]) -> Result<Self, Error> {
        let matrix = if let [metric] = metrics {
            polytope.equations_for(metric)?.matrix
        } else {
            polytope.matrix().clone()
        };
        Ok(Self::of(polytope, matrix, metrics))
    }

    fn of(polytope: &Polytope, matrix: Arc<Matrix>, metrics: &[Metric]) -> Self {
        let with_copies = |metric: &Metric| {
            let mut axes = metric.axes(polytope.kept());
            for &(variable, ratio) in &matrix.copies {
                axes.push(Axis::new(1.0, axes[variable].width() * ratio, [f64::NEG_INFINITY, f64::INFINITY]));
            }
            axes
        };
        let lanes = Vec::from_iter(metrics.iter().map(with_copies));
        let axes = Vec::from_iter((0..lanes[0].len()).flat_map(|at| lanes.iter().map(move |axes| axes[at])));
        let pack =
            |axes: &[Axis]| Axis::side_by_side(std::array::from_fn(|lane| axes[lane.min(axes.len() - 1)]));
        let (packs, right_sides) = (axes.chunks(PACK).map(pack).collect(), polytope.right_sides(&matrix));
        Self(Arc::new(Bent { polytope: polytope.clone(), matrix, right_sides, axes, packs }), PhantomData)
    }

    /// The Hamiltonian of the uniform law, unless the polytope is unbounded.
    pub fn uniform(&self) -> Result<BarrierHamiltonian<Uniform, T>, Error> {
        self.hamiltonian_of(None)
    }

    /// That of the law exp(−`potential`), which is a function of the polytope's own variables.
    pub fn hamiltonian<V: Potential<T>>(&self, potential: V) -> Result<BarrierHamiltonian<V, T>, Error> {
        self.hamiltonian_of(Some(potential))
    }

    /// Either of those; not part of the API.
    #[doc(hidden)]
    pub fn hamiltonian_of<V: Potential<T>>(
        &self,
        potential: Option<V>,
    ) -> Result<BarrierHamiltonian<V, T>, Error> {
        match &potential {
            Some(it) => Error::unless_length(
                "the polytope's list of variables",
                self.0.polytope.variables(),
                it.dimension(),
            )?,
            None => self.0.polytope.unless_unbounded()?,
        }
        let ambient = Separable::with_diffusion(
            Stretched { barrier: self.clone(), potential },
            Constant::scalar(T::ONE),
        )?;
        Constrained::new(ambient, self.clone(), Measure::Conditional)
    }

    /// The coordinates of a `position` inside the polytope.
    pub fn coordinates(&self, position: &[T]) -> Result<Vec<T>, Error> {
        let Bent { polytope, matrix, axes, .. } = &*self.0;
        Error::unless_length("the position", position.len(), polytope.variables())?;
        let mut coordinates = vec![T::ZERO; self.dimension()];
        for lane in 0..T::WIDTH {
            let values = polytope.strictly_inside(&Vec::from_iter(position.iter().map(|x| x.lane(lane))));
            for (at, value) in
                values.iter().chain(matrix.copies.iter().map(|copy| &values[copy.0])).enumerate()
            {
                coordinates[at].set_lane(lane, axes[at * T::WIDTH + lane].coordinate(*value));
            }
        }
        Ok(coordinates)
    }

    /// Writes the variables at the coordinates `q`. They meet the equations as well as the solve that found q did.
    ///
    /// # Panics
    /// If `q` is too short.
    pub fn position(&self, q: &[T], out: &mut [T]) {
        let mut values = vec![T::ZERO; self.dimension()];
        self.map(q, [&mut values], |image| [image.value]);
        self.0.polytope.write(&values, out);
    }

    /// The same at a site of a chain, and to rounding; not part of the API. `scratch` is three times as long as q.
    #[doc(hidden)]
    pub fn write_position<V: Potential<T>>(
        &self,
        (system, site): (&BarrierHamiltonian<V, T>, Site<'_, T>),
        (workspace, scratch): (&mut <BarrierHamiltonian<V, T> as System<T>>::Workspace, &mut [T]),
        out: &mut [T],
    ) {
        let ([values, slopes], correction) = self.parts(scratch);
        self.map(site.position(), [values, slopes], |image| [image.value, image.slope]);
        system.correction(site, correction, workspace);
        (0..values.len()).for_each(|at| values[at] += slopes[at] * correction[at]);
        self.0.polytope.write(values, out);
    }

    /// Some vectors as long as q, and the rest.
    #[inline(always)]
    fn parts<'a, const N: usize>(&self, mut scratch: &'a mut [T]) -> ([&'a mut [T]; N], &'a mut [T]) {
        let parts = [(); N].map(|()| scratch.split_off_mut(..self.dimension()).unwrap_or_default());
        (parts, scratch)
    }

    /// Writes some functions of each coordinate's image.
    #[inline(always)]
    fn map<const N: usize>(&self, q: &[T], mut outs: [&mut [T]; N], of: impl Fn(Image<Lanes>) -> [Lanes; N]) {
        let (q, step) = (&q[..self.dimension()], PACK / T::WIDTH);
        vectorised(
            #[inline(always)]
            || {
                for (at, (own, axis)) in q.chunks(step).zip(&self.0.packs).enumerate() {
                    let coordinates = match own.len() == step {
                        true => Lanes::from_fn(|lane| own[lane / T::WIDTH].lane(lane % T::WIDTH)),
                        false => Lanes::from_fn(|lane| own.get(lane).map_or(0.0, |it| it.lane(0))),
                    };
                    // Unless they are stored whole, a build for any processor works out each lane apart.
                    let results = std::hint::black_box(of(axis.image(std::hint::black_box(coordinates))));
                    for k in 0..N {
                        for (index, out) in outs[k][at * step..][..own.len()].iter_mut().enumerate() {
                            *out = T::from_fn(|lane| results[k].lane(index + lane));
                        }
                    }
                }
            },
        );
    }
}

/// A x(q) − b.
impl<T: Real> Constraint<T> for Barrier<T> {
    #[inline(always)]
    fn dimension(&self) -> usize {
        self.0.axes.len() / T::WIDTH
    }

    #[inline(always)]
    fn count(&self) -> usize {
        self.0.right_sides.len()
    }

    #[inline]
    fn evaluate(&self, q: &[T], values: &mut [T], jacobian: Option<&mut [T]>, scratch: &mut [T]) {
        let (([variables, slopes], _), Matrix { pattern, entries, .. }) =
            (self.parts(scratch), &*self.0.matrix);
        if let Some(jacobian) = jacobian {
            self.map(
                q,
                [variables, slopes],
                #[inline(always)]
                |image| [image.value, image.slope],
            );
            for ((out, place), &entry) in jacobian.iter_mut().zip(pattern).zip(entries) {
                *out = slopes[place.1] * entry;
            }
        } else {
            self.map(
                q,
                [variables],
                #[inline(always)]
                |image| [image.value],
            );
        }
        values.iter_mut().zip(&self.0.right_sides).for_each(|(out, &value)| *out = T::splat(-value));
        for (&(row, column), &entry) in pattern.iter().zip(entries) {
            values[row] += variables[column] * entry;
        }
    }

    #[inline(always)]
    fn pattern(&self) -> Option<&[(usize, usize)]> {
        Some(&self.0.matrix.pattern)
    }

    #[inline]
    fn weighted_gradient(&self, q: &[T], weights: &[T], out: &mut [T], scratch: &mut [T]) -> bool {
        let (([sums], _), Matrix { pattern, entries, .. }) = (self.parts(scratch), &*self.0.matrix);
        sums.fill(T::ZERO);
        for ((place, &weight), &entry) in pattern.iter().zip(weights).zip(entries) {
            sums[place.1] += weight * entry;
        }
        self.map(
            q,
            [out],
            #[inline(always)]
            |image| [image.slope * image.bend],
        );
        out.iter_mut().zip(sums).for_each(|(out, sum)| *out *= *sum);
        true
    }

    #[inline(always)]
    fn scratch_len(&self) -> usize {
        2 * self.dimension()
    }
}

/// V(x(q)) − Σ ln dx/dq.
#[derive(Clone, Debug)]
pub struct Stretched<V, T> {
    barrier: Barrier<T>,
    potential: Option<V>,
}

impl<V: Potential<T>, T: Real> Potential<T> for Stretched<V, T> {
    #[inline(always)]
    fn dimension(&self) -> usize {
        self.barrier.dimension()
    }

    #[inline]
    fn evaluate(&self, q: &[T], gradient: &mut [T], scratch: &mut [T]) -> T {
        let (([values, slopes, logarithms], rest), polytope) =
            (self.barrier.parts(scratch), &self.barrier.0.polytope);
        self.barrier.map(
            q,
            [values, slopes, logarithms, gradient],
            #[inline(always)]
            |image| [image.value, image.slope, image.slope.ln(), -image.bend],
        );
        let volume = logarithms.iter().fold(T::ZERO, |sum, &logarithm| sum + logarithm);
        let Some(potential) = &self.potential else { return -volume };
        let (position, rest) = rest.split_at_mut(polytope.variables());
        let (own_gradient, rest) = rest.split_at_mut(polytope.variables());
        polytope.write(values, position);
        let value = potential.evaluate(position, own_gradient, rest);
        values.fill(T::ZERO);
        polytope.pull_back(own_gradient, values);
        (0..values.len()).for_each(|at| gradient[at] += values[at] * slopes[at]);
        value - volume
    }

    #[inline(always)]
    fn scratch_len(&self) -> usize {
        3 * self.dimension() + self.potential.as_ref().map_or(0, |it| 2 * it.dimension() + it.scratch_len())
    }
}
