//! Stan's functions, as tables. Each overload stands once, with its types, the rules that Stan holds its arguments
//! to, and the function of the lower crates that computes it.

/// One overload. An argument has its types from `takes`, and in brackets its checks from `must`. The result's type
/// may name the arguments, and then come any relations between them.
macro_rules! builtin {
    ($names:expr, ($($argument:ident: $($takes:ident)|+ $([$checks:expr])?),*) -> $gives:expr, $relations:expr, $body:expr) => {
        super::Builtin {
            names: $names,
            arguments: &[$(super::signature::Argument {
                takes: crate::types::Types($(crate::types::takes::$takes.0)|+),
                checks: {
                    use super::signature::must::*;
                    first!($($checks,)? NOTHING)
                },
            }),*],
            gives: |kinds| {
                #[allow(unused_imports)]
                use crate::types::*;
                #[allow(unused_variables)]
                let [$($argument),*] = kinds else { return None };
                super::signature::Gives::given($gives)
            },
            relations: $relations,
            body: $body,
        }
    };
}

macro_rules! first {
    ($first:expr $(, $rest:expr)*) => {
        $first
    };
}

/// A table of functions of values, whose body is of this kind. Names stand between spaces.
macro_rules! functions {
    ($table:ident: $kind:ident; $($names:literal($($argument:ident: $($takes:ident)|+ $([$checks:expr])?),*) -> $gives:expr $(, $relations:expr)? => $body:expr;)*) => {
        pub(super) const $table: &[super::Builtin] = &[$(builtin!(
            $names,
            ($($argument: $($takes)|+ $([$checks])?),*) -> $gives,
            first!($($relations,)? &[]),
            super::Body::$kind(|arguments| {
                let [$($argument),*] = arguments else { unreachable!("the checker has counted them") };
                Ok(Value::from($body))
            })
        )),*];
    };
}

mod checks;
mod containers;
mod kernels;
mod laws;
mod linear_algebra;
mod operators;
mod random;
mod random_vectors;
mod reductions;
mod relation;
mod scalars;
mod signature;
mod solvers;
mod transforms;
mod vector_laws;
mod vectorise;
mod wiener;

use std::collections::HashMap;
use std::sync::LazyLock;

pub(crate) use checks::{Finding, hold};
pub(crate) use operators::Operator;
pub(crate) use signature::{Body, Builtin};
pub(crate) use solvers::{Method, Solver};
pub(crate) use transforms::rules_of;
pub(crate) use vectorise::{each, map, total};

const TABLES: &[&[Builtin]] = &[
    operators::FUNCTIONS,
    scalars::EACH,
    scalars::FUNCTIONS,
    reductions::FUNCTIONS,
    reductions::MIXTURES,
    containers::FUNCTIONS,
    linear_algebra::FUNCTIONS,
    kernels::FUNCTIONS,
    vector_laws::FUNCTIONS,
    vector_laws::REGRESSIONS,
    wiener::FUNCTIONS,
    random::SAMPLERS,
    random_vectors::FUNCTIONS,
    solvers::SOLVERS,
];

/// Stan has the functions whose names begin so, and this library does not.
const MISSING: &str = "dae laplace_ generate_laplace_options hypergeometric_2 hypergeometric_3 hypergeometric_pFq \
    to_complex get_real get_imag arg conj norm polar proj fft inv_fft complex_schur eigendecompose eigenvalues \
    eigenvectors";

static BY_NAME: LazyLock<HashMap<&str, Vec<&Builtin>>> = LazyLock::new(|| {
    let mut all = HashMap::<_, Vec<_>>::new();
    for builtin in [TABLES, laws::LAWS, transforms::TRANSFORMS].into_iter().flatten().copied().flatten() {
        builtin.names.split_whitespace().for_each(|name| all.entry(name).or_default().push(builtin));
    }
    all
});

/// In the order of the tables.
pub(crate) fn overloads(name: &str) -> &'static [&'static Builtin] {
    BY_NAME.get(name).map_or(&[], Vec::as_slice)
}

pub(crate) fn names<'a>() -> impl Iterator<Item = &'a str> {
    BY_NAME.keys().copied()
}

pub(crate) fn is_missing(name: &str) -> bool {
    let is_stem = |stem: &str| {
        stem.ends_with(['_', '2', '3'])
            || name[stem.len()..].chars().next().is_none_or(|next| "_2".contains(next))
    };
    MISSING.split_whitespace().any(|stem| name.starts_with(stem) && is_stem(stem))
}
