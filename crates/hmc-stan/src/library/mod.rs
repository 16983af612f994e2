//! Stan's functions, as tables from names to those of the lower crates.

/// A table of functions of values. Each has its names between spaces, and its arguments.
macro_rules! functions {
    ($($names:literal($($argument:pat),*) => $body:expr;)*) => {
        pub(super) const FUNCTIONS: &[super::Entry<super::Plain>] = &[$((
            $names,
            <[&str]>::len(&[$(stringify!($argument)),*]),
            |arguments| {
                let [$($argument),*] = arguments else { unreachable!("the checker has counted them") };
                Ok(Value::from($body))
            },
        )),*];
    };
}

/// The same for functions of numbers.
macro_rules! scalars {
    ($table:ident: $($names:literal($($argument:ident),*) => $body:expr;)*) => {
        pub(super) const $table: &[super::Entry<super::Scalar>] = &[$((
            $names,
            <[&str]>::len(&[$(stringify!($argument)),*]),
            |arguments| {
                let &[$($argument),*] = arguments else { unreachable!("the checker has counted them") };
                $body
            },
        )),*];
    };
}

mod containers;
mod kernels;
mod laws;
mod linear_algebra;
mod operators;
mod random;
mod random_vectors;
mod reductions;
mod scalars;
mod transforms;
mod vector_laws;
mod vectorise;

use hmc_autodiff::Expr;
pub(crate) use operators::Operator;
use rand_pcg::Pcg64;
pub(crate) use vectorise::{each, total};

use crate::error::{Outcome, wrong_type};
use crate::value::Value;

type Plain = fn(&[Value]) -> Outcome<Value>;
type Scalar = fn(&[Expr]) -> Expr;
type OfVectors = fn(&mut Pcg64, &[Value]) -> Outcome<Value>;
/// Names between spaces, the number of arguments, and the function.
type Entry<F> = (&'static str, usize, F);

const PLAIN: [&[Entry<Plain>]; 7] = [
    operators::FUNCTIONS,
    scalars::FUNCTIONS,
    reductions::FUNCTIONS,
    containers::FUNCTIONS,
    linear_algebra::FUNCTIONS,
    kernels::FUNCTIONS,
    vector_laws::FUNCTIONS,
];

/// Stan has the functions whose names begin so, and this library does not.
const MISSING: &str = "algebra_solver solve_newton solve_powell dae integrate_1d laplace_ generate_laplace_options \
    wiener hypergeometric_1 hypergeometric_2 hypergeometric_3 hypergeometric_pFq to_complex get_real get_imag arg conj \
    norm polar proj fft inv_fft complex_schur eigendecompose eigenvalues eigenvectors";

/// The functions of values whose result has integers, even if their arguments are real.
const COUNTING: &str = "size rows cols num_elements dims rank sort_indices_asc sort_indices_desc to_int int_step is_inf \
    is_nan csr_extract csr_extract_u csr_extract_v linspaced_int_array logical_";

#[derive(Clone, Copy, Debug)]
pub(crate) enum Builtin {
    Plain(Plain),
    /// Applied to each entry of containers.
    Scalar(Scalar),
    Law(laws::Summed),
    Random(Random),
    Transform(transforms::Transform),
    /// Its first argument is one of the program's functions.
    Functional(Functional),
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Random {
    OfNumbers(&'static random::Sampler),
    OfVectors(OfVectors),
}

impl Random {
    pub(crate) fn apply(self, random: &mut Pcg64, arguments: &[Value]) -> Outcome<Value> {
        match self {
            Self::OfNumbers(sampler) => sampler.apply(random, arguments),
            Self::OfVectors(function) => function(random, arguments),
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Functional {
    ReduceSum,
    MapRect,
    /// Among the arguments after the times, `controls` has the place of the tolerances, that of the limit on
    /// steps, and how many all the controls are. Without them, both tolerances are `tolerance`.
    Ode {
        is_stiff: bool,
        tolerance: f64,
        controls: Option<[usize; 3]>,
    },
}

fn look_up<F: Copy>(table: &[Entry<F>], name: &str, arity: usize) -> Option<F> {
    table.iter().find(|it| it.1 == arity && it.0.split(' ').any(|known| known == name)).map(|it| it.2)
}

fn functional(name: &str, arity: usize) -> Option<Functional> {
    let (method, controls) = match (name, arity) {
        ("reduce_sum" | "reduce_sum_static", 3..) => return Some(Functional::ReduceSum),
        ("map_rect", 5) => return Some(Functional::MapRect),
        ("integrate_ode", 7) => ("rk45", None),
        ("ode_adjoint_tol_ctl", 15..) => ("bdf", Some([0, 6, 11])),
        (_, 7 | 10) if let Some(method) = name.strip_prefix("integrate_ode_") => {
            (method, (arity == 10).then_some([3, 5, 3]))
        }
        (_, 7..) if let Some(method) = name.strip_suffix("_tol") => {
            (method.strip_prefix("ode_")?, Some([0, 2, 3]))
        }
        (_, 4..) => (name.strip_prefix("ode_")?, None),
        _ => return None,
    };
    let tolerance = [("rk45", 1e-6), ("ckrk", 1e-6), ("adams", 1e-10), ("bdf", 1e-10)]
        .iter()
        .find(|it| it.0 == method)?
        .1;
    Some(Functional::Ode { is_stiff: method == "bdf", tolerance, controls })
}

pub(crate) fn find(name: &str, arity: usize) -> Option<Builtin> {
    (PLAIN.iter().find_map(|table| look_up(table, name, arity)).map(Builtin::Plain))
        .or_else(|| look_up(scalars::EACH, name, arity).map(Builtin::Scalar))
        .or_else(|| laws::find(name, arity).map(Builtin::Law))
        .or_else(|| random::find(name, arity).map(Random::OfNumbers).map(Builtin::Random))
        .or_else(|| {
            look_up(random_vectors::FUNCTIONS, name, arity).map(Random::OfVectors).map(Builtin::Random)
        })
        .or_else(|| transforms::find(name, arity).map(Builtin::Transform))
        .or_else(|| functional(name, arity).map(Builtin::Functional))
}

/// Most of the library's names, for suggesting one.
pub(crate) fn names() -> Vec<String> {
    let listed = PLAIN.into_iter().flatten().map(|it| it.0).chain(scalars::EACH.iter().map(|it| it.0));
    listed.flat_map(|names| names.split(' ')).map(str::to_owned).chain(laws::names()).collect()
}

pub(crate) fn is_missing(name: &str) -> bool {
    let is_stem = |stem: &str| {
        stem.ends_with(['_', '1', '2', '3'])
            || name[stem.len()..].chars().next().is_none_or(|next| "_2".contains(next))
    };
    MISSING.split_whitespace().any(|stem| name.starts_with(stem) && is_stem(stem))
}

/// Whether the law of this name is one of counts.
pub(crate) fn is_mass(law: &str) -> bool {
    (1..7).any(|arity| find(&format!("{law}_lpmf"), arity).is_some())
}

impl Builtin {
    /// Whether its result is sure to be real, under this `name`.
    pub(crate) fn is_real(self, name: &str, has_real_argument: bool) -> bool {
        match self {
            Self::Plain(_) => {
                let counts = |known: &str| name == known || (known.ends_with('_') && name.starts_with(known));
                has_real_argument && !COUNTING.split_whitespace().any(counts)
            }
            Self::Random(Random::OfVectors(_)) => false,
            Self::Random(Random::OfNumbers(sampler)) => !sampler.is_count,
            Self::Scalar(_) | Self::Law(_) | Self::Transform(_) | Self::Functional(_) => true,
        }
    }

    /// A transform may append to the `jacobian`.
    pub(crate) fn apply(self, arguments: &[Value], jacobian: &mut Vec<Expr>) -> Outcome<Value> {
        match self {
            Self::Plain(function) => function(arguments),
            Self::Scalar(function) => vectorise::map(arguments, &function),
            Self::Law(law) => law.apply(arguments),
            Self::Transform(transform) => transform.apply(arguments, jacobian),
            Self::Functional(_) => Err(wrong_type("it first takes the name of a function")),
            Self::Random(_) => Err(wrong_type("it draws random numbers")),
        }
    }
}
