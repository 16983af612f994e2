//! From the parts that a [`Sampler`](crate::Sampler) has been given to the method that it runs.

use hmc_core::{Lanes, Real, Reversible, Scheme, Solver};
use hmc_models::{DriftField, Model, Nonreversible, Potential, TracedField};

use crate::driver::{self, Setup};
use crate::methods::assembled::{Assembled, Langevin, Trajectories, Transitions};
use crate::methods::automatic::{Choosing, Hessian};
use crate::methods::barrier::Inside;
use crate::methods::ghmala::Drifting;
use crate::methods::walk::Walk;
use crate::methods::{Kernel, Method};
use crate::metrics::{Automatic, LearnedSoftAbs, Metric};
use crate::plan::HasPotential;
use crate::{Error, Polytope, Run};

/// What a sampler has whatever its method is.
#[derive(Clone)]
pub struct Common<V> {
    pub(crate) potential: V,
    /// Remembers that the potential works for one chain, which a run's bounds do not say.
    pub(crate) scalar: fn(&V) -> &dyn Potential,
    pub(crate) setup: Setup,
    /// Whether no part has been set since `Sampler::new`.
    pub(crate) is_untouched: bool,
}

impl<V: Sync> Common<V> {
    fn run<T: Real>(&self, method: &dyn Method<T>) -> Result<Run, Error> {
        driver::run(&self.setup, self, method)
    }
}

impl<V: Sync> HasPotential for Common<V> {
    fn potential(&self) -> &dyn Potential {
        (self.scalar)(&self.potential)
    }
}

/// A kind of transition that makes a method of the metric `G`, the scheme `S` and the solver `N`.
pub trait Assemble<V, G, S, N, T> {
    fn run(&self, common: &Common<V>, parts: (&G, &S, &N)) -> Result<Run, Error>;
}

macro_rules! with_a_metric {
    ($transitions:ty $(, $generic:ident)?) => {
        impl<V: Clone + Sync, G: Metric<V, T>, S, N, T: Real $(, $generic)?> Assemble<V, G, S, N, T> for $transitions
        where
            S: Scheme<G::System, T> + Reversible + Clone + Sync,
            N: Solver<T> + Clone + Sync,
            Self: Transitions<G::System, T>,
        {
            fn run(&self, common: &Common<V>, (metric, scheme, solver): (&G, &S, &N)) -> Result<Run, Error> {
                let (potential, dimension) = (&common.potential, common.potential().dimension());
                let (scheme, solver) = (scheme.clone(), solver.clone());
                common.run(&Assembled { potential, dimension, metric, scheme, solver, transitions: self })
            }
        }
    };
}

with_a_metric!(Trajectories);
with_a_metric!(Langevin<R>, R);

macro_rules! with_no_metric {
    ($($width:ty),*) => {$(
        impl<K, S, N> Assemble<Model, Automatic, S, N, $width> for K
        where
            K: Assemble<Model, LearnedSoftAbs<TracedField>, S, N, $width>,
        {
            fn run(&self, common: &Common<Model>, (_, scheme, solver): (&Automatic, &S, &N)) -> Result<Run, Error> {
                let (model, m) = (&common.potential, common.potential.dimension());
                if common.is_untouched && common.setup.options.step_size.is_none() {
                    return common.run(&Choosing::new(model, &Hessian::new()));
                }
                // If the Hessian is too large to build, the floors alone make a constant metric.
                let field = model.hessian_diagonal().or_else(|_| TracedField::diagonal(m, |_| vec![0.0.into(); m]))?;
                Assemble::<_, LearnedSoftAbs<_>, _, _, $width>::run(self, common, (&LearnedSoftAbs::new(field), scheme, solver))
            }
        }
    )*};
}

with_no_metric!(f64, Lanes);

/// GHMALA's field and intensity.
#[derive(Clone, Debug)]
pub struct Drift<F>(pub(crate) F, pub(crate) f64);

impl<V, F, N, T: Real> Assemble<V, (), (), N, T> for Drift<F>
where
    V: Potential<T> + Clone + Sync,
    F: DriftField<T> + Clone + Sync,
    N: Solver<T> + Clone + Sync,
{
    fn run(&self, common: &Common<V>, (_, _, solver): (&(), &(), &N)) -> Result<Run, Error> {
        let system = Nonreversible::new(common.potential.clone(), self.0.clone());
        common.run(&Drifting { system, solver: solver.clone(), intensity: self.1 })
    }
}

/// A polytope, and whether its law is known to be uniform.
#[derive(Clone, Debug)]
pub struct OnPolytope(pub(crate) Polytope, pub(crate) bool);

impl<V: Potential<T> + Clone + Sync, N: Solver<T> + Clone + Sync, T: Real> Assemble<V, (), (), N, T>
    for OnPolytope
where
    for<'a> Walk<'a, V, N, T>: Kernel<T>,
{
    fn run(&self, common: &Common<V>, (_, _, solver): (&(), &(), &N)) -> Result<Run, Error> {
        let (Self(polytope, is_uniform), Common { potential, scalar, setup, .. }) = (self, common);
        let (scalar, model, is_uniform) = (*scalar, setup.model.as_ref(), *is_uniform);
        common.run(&Inside {
            polytope,
            potential,
            scalar,
            model,
            is_uniform,
            solver,
            starts: Default::default(),
        })
    }
}

/// A whole method.
#[derive(Clone, Debug)]
pub struct Given<M>(pub(crate) M);

impl<V: Sync, M: Method<T>, T: Real> Assemble<V, (), (), (), T> for Given<M> {
    fn run(&self, common: &Common<V>, _: (&(), &(), &())) -> Result<Run, Error> {
        common.run(&self.0)
    }
}
