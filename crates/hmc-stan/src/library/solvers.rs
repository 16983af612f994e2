//! The signatures of the functions that take one of the program's own. `run/solvers.rs` runs them.

use std::ops::Range;

use hmc_models::Rule::{Finite, NotNegative, Positive};

use super::relation::Relation;
use super::vectorise::gap;
use super::{Body, Builtin};
use crate::types::{INT, INTS, REAL, REALS, Type, VECTOR};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Method {
    ReduceSum,
    MapRect,
    /// With the tolerance that it has unless the call gives one.
    Ode {
        is_stiff: bool,
        tolerance: f64,
    },
    Algebraic,
    Integral,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Solver {
    pub(crate) method: Method,
    /// The place of three arguments that it passes on. Without one, it passes on all after its own.
    three_from: Option<usize>,
}

impl Solver {
    pub(crate) fn is_variadic(self) -> bool {
        self.three_from.is_none() && self.method != Method::MapRect
    }

    pub(crate) fn takes_densities(self) -> bool {
        self.method == Method::ReduceSum
    }

    /// Which of so many arguments it passes on to the function.
    pub(crate) fn forwarded(self, builtin: &Builtin, count: usize) -> Range<usize> {
        self.three_from.map_or(builtin.arguments.len()..count, |first| first..first + 3)
    }

    /// What it supplies to the function before those, each with whether that is data, and what it gets back.
    pub(crate) fn callback(self, given: &[Type]) -> (Vec<(Type, bool)>, Type) {
        let first = given[0].clone();
        match self.method {
            Method::ReduceSum => (vec![(first, false), (INT, true), (INT, true)], REAL),
            Method::MapRect => (vec![(VECTOR, false), (VECTOR, false), (REALS, true), (INTS, true)], VECTOR),
            Method::Ode { .. } => (vec![(REAL, false), (first.clone(), false)], first),
            Method::Algebraic => (vec![(VECTOR, false)], VECTOR),
            Method::Integral => (vec![(REAL, false), (REAL, false)], REAL),
        }
    }
}

const fn solver(method: Method, three_from: Option<usize>) -> Body {
    Body::Solver(Solver { method, three_from })
}

const EXPLICIT: Method = Method::Ode { is_stiff: false, tolerance: 1e-6 };
const ADAMS: Method = Method::Ode { is_stiff: false, tolerance: 1e-10 };
const STIFF: Method = Method::Ode { is_stiff: true, tolerance: 1e-10 };

const OF_AN_ODE: &[Relation] = &[
    Relation { quantity: gap::<2, 1>, rule: Positive, words: "its times must come after its start" },
    Relation {
        quantity: |all| Ok(crate::value::Value::tuple(all[3..].iter().cloned())),
        rule: Finite,
        words: "what it passes to its equations must be finite",
    },
];
/// Both limits may be the same infinity.
const OF_AN_INTEGRAL: &[Relation] = &[Relation {
    quantity: |all| Ok(all[1].real()?.below(all[0].real()?).select(-1.0, 0.0).into()),
    rule: NotNegative,
    words: "its lower limit may not be above its upper one",
}];

/// Each way to call an ODE's solver, for each of `names` with its older name.
macro_rules! solvers {
    ($($plain:literal $controlled:literal $older:literal $method:ident),*; $($others:expr),*) => {
        pub(super) const SOLVERS: &[Builtin] = &[$(
            builtin!($plain, (state: VECTOR [START], start: REAL [FINITE], times: REALS [TIMES]) -> state.deeper(1), OF_AN_ODE, solver($method, None)),
            builtin!(
                $controlled,
                (state: VECTOR [START], start: REAL [FINITE], times: REALS [TIMES], relative: REAL [TOLERANCE], absolute: REAL [TOLERANCE], steps: INT [STEPS]) -> state.deeper(1),
                OF_AN_ODE,
                solver($method, None)
            ),
            builtin!(
                $older,
                (state: REALS [START], start: REAL [FINITE], times: REALS [TIMES], unknown: REALS, reals: REALS [DATA], ints: INTS) -> state.deeper(1),
                OF_AN_ODE,
                solver($method, Some(3))
            ),
            builtin!(
                $older,
                (state: REALS [START], start: REAL [FINITE], times: REALS [TIMES], unknown: REALS, reals: REALS [DATA], ints: INTS,
                    relative: REAL [TOLERANCE], absolute: REAL [TOLERANCE], steps: REAL [STEPS]) -> state.deeper(1),
                OF_AN_ODE,
                solver($method, Some(3))
            ),
        )* $($others),*];
    };
}

solvers! {
    "ode_rk45 ode_ckrk" "ode_rk45_tol ode_ckrk_tol" "integrate_ode_rk45 integrate_ode" EXPLICIT,
    "ode_adams" "ode_adams_tol" "integrate_ode_adams" ADAMS,
    "ode_bdf" "ode_bdf_tol" "integrate_ode_bdf" STIFF;
    builtin!(
        "ode_adjoint_tol_ctl",
        (state: VECTOR [START], start: REAL [FINITE], times: REALS [TIMES], relative: REAL [TOLERANCE], absolute: VECTOR [TOLERANCE],
            relative_back: REAL [TOLERANCE], absolute_back: VECTOR [TOLERANCE], relative_sum: REAL [TOLERANCE], absolute_sum: REAL [TOLERANCE],
            steps: INT [STEPS], between: INT [STEPS], interpolation: INT, forward: INT, backward: INT) -> state.deeper(1),
        OF_AN_ODE,
        solver(STIFF, None)
    ),
    builtin!("reduce_sum reduce_sum_static", (sliced: ARRAY, grain: INT [POSITIVE]) -> REAL, &[], solver(Method::ReduceSum, None)),
    builtin!("map_rect", (shared: VECTOR, own: VECTORS, reals: REAL_TABLE [DATA], ints: INT_TABLE) -> VECTOR, &[], solver(Method::MapRect, None)),
    builtin!("solve_newton solve_powell", (guess: VECTOR [START]) -> VECTOR, &[], solver(Method::Algebraic, None)),
    builtin!(
        "solve_newton_tol solve_powell_tol",
        (guess: VECTOR [START], step: REAL [SLACK], residual: REAL [SLACK], steps: INT [STEPS]) -> VECTOR,
        &[],
        solver(Method::Algebraic, None)
    ),
    builtin!(
        "algebra_solver algebra_solver_newton",
        (guess: VECTOR [START], unknown: VECTOR, reals: REALS [DATA], ints: INTS) -> VECTOR,
        &[],
        solver(Method::Algebraic, Some(1))
    ),
    builtin!(
        "algebra_solver algebra_solver_newton",
        (guess: VECTOR [START], unknown: VECTOR, reals: REALS [DATA], ints: INTS, step: REAL [SLACK], residual: REAL [SLACK], steps: REAL [STEPS]) -> VECTOR,
        &[],
        solver(Method::Algebraic, Some(1))
    ),
    builtin!(
        "integrate_1d",
        (lower: REAL [NUMBER], upper: REAL [NUMBER], unknown: REALS, reals: REALS [DATA], ints: INTS) -> REAL,
        OF_AN_INTEGRAL,
        solver(Method::Integral, Some(2))
    ),
    builtin!(
        "integrate_1d",
        (lower: REAL [NUMBER], upper: REAL [NUMBER], unknown: REALS, reals: REALS [DATA], ints: INTS, relative: REAL [SLACK]) -> REAL,
        OF_AN_INTEGRAL,
        solver(Method::Integral, Some(2))
    ),
    builtin!(
        "integrate_1d_double_exponential integrate_1d_gauss_kronrod",
        (lower: REAL [NUMBER], upper: REAL [NUMBER]) -> REAL,
        OF_AN_INTEGRAL,
        solver(Method::Integral, None)
    ),
    builtin!(
        "integrate_1d_double_exponential_tol integrate_1d_gauss_kronrod_tol",
        (lower: REAL [NUMBER], upper: REAL [NUMBER], relative: REAL [SLACK], absolute: REAL [SLACK], depth: INT [NOT_NEGATIVE]) -> REAL,
        OF_AN_INTEGRAL,
        solver(Method::Integral, None)
    )
}
