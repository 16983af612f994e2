//! The laws of one number or count, each of which is summed over vectors and arrays.

use hmc_autodiff::Expr;
use hmc_models::Rule::{NotNegative, Positive};
use hmc_models::distributions::*;

use super::relation::Relation;
use super::vectorise::{Scalar, each, gap};
use super::{Body, Builtin};
use crate::error::Outcome;
use crate::value::Value;

/// One function of a law.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Summed {
    Density(Scalar),
    /// With the mass between two bounds, which takes both in place of the value.
    Tail(Scalar, Scalar),
    /// The exponential of a tail.
    Probability(Scalar),
}

impl Summed {
    pub(super) fn is_density(self) -> bool {
        matches!(self, Self::Density(_))
    }

    pub(crate) fn is_a_sum(self) -> bool {
        !matches!(self, Self::Probability(_))
    }

    #[inline]
    pub(crate) fn apply(self, arguments: &[Value]) -> Outcome<Value> {
        Ok(Value::Real(match self {
            Self::Density(function) | Self::Tail(function, _) => each(arguments, &function)?,
            Self::Probability(function) => each(arguments, &function)?.exp(),
        }))
    }

    /// If it is a tail, the total log-mass between the first two of `arguments`.
    pub(crate) fn between(self, arguments: &[Value]) -> Option<Outcome<Expr>> {
        if let Self::Tail(_, between) = self { Some(each(arguments, &between)) } else { None }
    }
}

/// Each law has its name, its density's suffix, its value's types and its parameters. Then come its density and any
/// tails, each with the checks of the value and the relations that it has.
macro_rules! laws {
    (@function $function:ident ($($value:ident),*) ($($argument:ident: $takes:ident $([$checks:expr])?),*)) => {
        |arguments| {
            let &[$($value,)* $($argument),*] = arguments else { unreachable!("the checker has counted them") };
            $function($($value,)* $($argument),*)
        }
    };
    (@one $name:expr, $takes:ident [$checks:expr] ($($($parameters:tt)+)?) [$($relations:expr)?] $summed:expr) => {
        builtin!($name, (x: $takes [$checks] $(, $($parameters)+)?) -> REAL, first!($($relations,)? &[]), Body::Law($summed))
    };
    (@tail $name:expr, $takes:ident $checks:tt $parameters:tt $relations:tt $tail:ident $between:ident) => {
        laws!(@one $name, $takes $checks $parameters $relations Summed::Tail(
            laws!(@function $tail (x) $parameters),
            laws!(@function $between (x, y) $parameters)
        ))
    };
    ($($name:literal $suffix:literal $takes:ident $parameters:tt: $density:ident $checks:tt $(if $relations:expr)?
        $(, $lower:ident $upper:ident $between:ident $of_tails:tt $(if $in_tails:expr)?)?;)*) => {
        pub(super) const LAWS: &[&[Builtin]] = &[$(&[
            laws!(@one concat!($name, $suffix), $takes $checks $parameters [$($relations)?] Summed::Density(laws!(@function $density (x) $parameters))),
            $(
                laws!(@tail concat!($name, "_lcdf"), $takes $of_tails $parameters [$($in_tails)?] $lower $between),
                laws!(@tail concat!($name, "_lccdf"), $takes $of_tails $parameters [$($in_tails)?] $upper $between),
                laws!(@one concat!($name, "_cdf"), $takes $of_tails $parameters [$($in_tails)?] Summed::Probability(laws!(@function $lower (x) $parameters))),
            )?
        ],)* &[HYPERGEOMETRIC]];
    };
}

fn standard(x: Expr) -> Expr {
    normal(x, 0.0, 1.0)
}

fn standard_lcdf(x: Expr) -> Expr {
    normal_lcdf(x, 0.0, 1.0)
}

fn standard_lccdf(x: Expr) -> Expr {
    normal_lccdf(x, 0.0, 1.0)
}

fn standard_between(lower: Expr, upper: Expr) -> Expr {
    normal_between(lower, upper, 0.0, 1.0)
}

const FROM_LOCATION: &[Relation] = &[Relation {
    quantity: gap::<0, 1>,
    rule: NotNegative,
    words: "its value may not be below its location",
}];
const CONCENTRATED: &[Relation] = &[Relation {
    quantity: |all| Ok(all[2].clone()),
    rule: Positive,
    words: "its concentration must be positive",
}];
const WIDE: &[Relation] = &[Relation {
    quantity: gap::<2, 1>,
    rule: Positive,
    words: "its upper bound must be above its lower one",
}];
const ORDERED: &[Relation] = &[Relation {
    quantity: gap::<2, 1>,
    rule: NotNegative,
    words: "its upper bound may not be below its lower one",
}];
pub(super) const WITHIN_TRIALS: &[Relation] =
    &[Relation { quantity: gap::<1, 0>, rule: NotNegative, words: "its count may not be above its trials" }];

const HYPERGEOMETRIC: Builtin = builtin!(
    "hypergeometric_lpmf",
    (count: INT [NOT_NEGATIVE], draws: INT, marked: INT, others: INT) -> REAL,
    &[Relation {
        quantity: |all| {
            let [count, draws, marked, others] = [all[0].real()?, all[1].real()?, all[2].real()?, all[3].real()?];
            Ok(Value::array([marked - count, draws - count, others - (draws - count)]))
        },
        rule: NotNegative,
        words: "its count must be one that these draws can give",
    }],
    Body::Law(Summed::Density(|x| hypergeometric(x[0], x[1], x[2], x[3])))
);

laws! {
    "normal" "_lpdf" NUMBERS (mean: NUMBERS [FINITE], sd: NUMBERS [POSITIVE]):
        normal [NUMBER], normal_lcdf normal_lccdf normal_between [NUMBER];
    "std_normal" "_lpdf" NUMBERS ():
        standard [NUMBER], standard_lcdf standard_lccdf standard_between [NUMBER];
    "exp_mod_normal" "_lpdf" NUMBERS (mean: NUMBERS [FINITE], sd: NUMBERS [SCALE], rate: NUMBERS [SCALE]):
        exp_mod_normal [NUMBER], exp_mod_normal_lcdf exp_mod_normal_lccdf exp_mod_normal_between [NUMBER];
    "skew_normal" "_lpdf" NUMBERS (at: NUMBERS [FINITE], scale: NUMBERS [POSITIVE], shape: NUMBERS [FINITE]):
        skew_normal [NUMBER], skew_normal_lcdf skew_normal_lccdf skew_normal_between [NUMBER];
    "student_t" "_lpdf" NUMBERS (freedom: NUMBERS [SCALE], at: NUMBERS [FINITE], scale: NUMBERS [SCALE]):
        student_t [NUMBER], student_t_lcdf student_t_lccdf student_t_between [NUMBER];
    "cauchy" "_lpdf" NUMBERS (at: NUMBERS [FINITE], scale: NUMBERS [SCALE]):
        cauchy [NUMBER], cauchy_lcdf cauchy_lccdf cauchy_between [NUMBER];
    "double_exponential" "_lpdf" NUMBERS (at: NUMBERS [FINITE], scale: NUMBERS [SCALE]):
        laplace [FINITE], laplace_lcdf laplace_lccdf laplace_between [NUMBER];
    "skew_double_exponential" "_lpdf" NUMBERS (at: NUMBERS [FINITE], scale: NUMBERS [SCALE], skew: NUMBERS [CHANCE]):
        skew_laplace [NUMBER], skew_laplace_lcdf skew_laplace_lccdf skew_laplace_between [NUMBER];
    "logistic" "_lpdf" NUMBERS (at: NUMBERS [FINITE], scale: NUMBERS [SCALE]):
        logistic [FINITE], logistic_lcdf logistic_lccdf logistic_between [NUMBER];
    "gumbel" "_lpdf" NUMBERS (at: NUMBERS [FINITE], scale: NUMBERS [POSITIVE]):
        gumbel [NUMBER], gumbel_lcdf gumbel_lccdf gumbel_between [NUMBER];
    "lognormal" "_lpdf" NUMBERS (mean: NUMBERS [FINITE], sd: NUMBERS [SCALE]):
        log_normal [NOT_NEGATIVE], log_normal_lcdf log_normal_lccdf log_normal_between [NOT_NEGATIVE];
    "chi_square" "_lpdf" NUMBERS (freedom: NUMBERS [SCALE]):
        chi_square [NOT_NEGATIVE], chi_square_lcdf chi_square_lccdf chi_square_between [NOT_NEGATIVE];
    "inv_chi_square" "_lpdf" NUMBERS (freedom: NUMBERS [SCALE]):
        inverse_chi_square [NUMBER], inverse_chi_square_lcdf inverse_chi_square_lccdf inverse_chi_square_between [NOT_NEGATIVE];
    "scaled_inv_chi_square" "_lpdf" NUMBERS (freedom: NUMBERS [SCALE], scale: NUMBERS [SCALE]):
        scaled_inverse_chi_square [NUMBER], scaled_inverse_chi_square_lcdf scaled_inverse_chi_square_lccdf scaled_inverse_chi_square_between [NOT_NEGATIVE];
    "exponential" "_lpdf" NUMBERS (rate: NUMBERS [SCALE]):
        exponential [NOT_NEGATIVE], exponential_lcdf exponential_lccdf exponential_between [NOT_NEGATIVE];
    "gamma" "_lpdf" NUMBERS (shape: NUMBERS [SCALE], rate: NUMBERS [SCALE]):
        gamma [SCALE], gamma_lcdf gamma_lccdf gamma_between [NOT_NEGATIVE];
    "inv_gamma" "_lpdf" NUMBERS (shape: NUMBERS [SCALE], scale: NUMBERS [SCALE]):
        inverse_gamma [NUMBER], inverse_gamma_lcdf inverse_gamma_lccdf inverse_gamma_between [NOT_NEGATIVE];
    "weibull" "_lpdf" NUMBERS (shape: NUMBERS [SCALE], scale: NUMBERS [SCALE]):
        weibull [FINITE], weibull_lcdf weibull_lccdf weibull_between [NOT_NEGATIVE];
    "frechet" "_lpdf" NUMBERS (shape: NUMBERS [SCALE], scale: NUMBERS [SCALE]):
        frechet [POSITIVE], frechet_lcdf frechet_lccdf frechet_between [POSITIVE];
    "rayleigh" "_lpdf" NUMBERS (scale: NUMBERS [POSITIVE]):
        rayleigh [POSITIVE], rayleigh_lcdf rayleigh_lccdf rayleigh_between [NOT_NEGATIVE];
    "loglogistic" "_lpdf" NUMBERS (scale: NUMBERS [SCALE], shape: NUMBERS [SCALE]):
        log_logistic [SCALE], log_logistic_lcdf log_logistic_lccdf log_logistic_between [NOT_NEGATIVE];
    "pareto" "_lpdf" NUMBERS (least: NUMBERS [SCALE], shape: NUMBERS [SCALE]):
        pareto [NUMBER], pareto_lcdf pareto_lccdf pareto_between [NOT_NEGATIVE];
    "pareto_type_2" "_lpdf" NUMBERS (at: NUMBERS [NUMBER], scale: NUMBERS [SCALE], shape: NUMBERS [SCALE]):
        pareto_type_2 [NUMBER] if FROM_LOCATION, pareto_type_2_lcdf pareto_type_2_lccdf pareto_type_2_between [NOT_NEGATIVE] if FROM_LOCATION;
    "beta" "_lpdf" NUMBERS (a: NUMBERS [SCALE], b: NUMBERS [SCALE]):
        beta [CHANCE], beta_lcdf beta_lccdf beta_between [CHANCE];
    "beta_proportion" "_lpdf" NUMBERS (mean: NUMBERS [INNER_CHANCE], precision: NUMBERS [SCALE]):
        beta_proportion [CHANCE], beta_proportion_lcdf beta_proportion_lccdf beta_proportion_between [CHANCE];
    "von_mises" "_lpdf" NUMBERS (at: NUMBERS [FINITE], concentration: NUMBERS [SIZE]):
        von_mises [FINITE], von_mises_lcdf von_mises_lccdf von_mises_between [ANGLE] if CONCENTRATED;
    "uniform" "_lpdf" NUMBERS (lower: NUMBERS [FINITE], upper: NUMBERS [FINITE]):
        uniform [NUMBER] if WIDE, uniform_lcdf uniform_lccdf uniform_between [NUMBER] if WIDE;
    "bernoulli" "_lpmf" COUNTS (chance: NUMBERS [CHANCE]):
        bernoulli [CHANCE], bernoulli_lcdf bernoulli_lccdf bernoulli_between [NOTHING];
    "bernoulli_logit" "_lpmf" COUNTS (odds: NUMBERS [NUMBER]):
        bernoulli_logit [CHANCE];
    "binomial" "_lpmf" COUNTS (trials: COUNTS [NOT_NEGATIVE], chance: NUMBERS [CHANCE]):
        binomial [NOT_NEGATIVE] if WITHIN_TRIALS, binomial_lcdf binomial_lccdf binomial_between [NOTHING];
    "binomial_logit" "_lpmf" COUNTS (trials: COUNTS [NOT_NEGATIVE], odds: NUMBERS [FINITE]):
        binomial_logit [NOT_NEGATIVE] if WITHIN_TRIALS;
    "beta_binomial" "_lpmf" COUNTS (trials: COUNTS [NOT_NEGATIVE], a: NUMBERS [SCALE], b: NUMBERS [SCALE]):
        beta_binomial [NOTHING], beta_binomial_lcdf beta_binomial_lccdf beta_binomial_between [NOTHING];
    "discrete_range" "_lpmf" COUNTS (lower: COUNTS, upper: COUNTS):
        discrete_range [NOTHING] if ORDERED, discrete_range_lcdf discrete_range_lccdf discrete_range_between [NOTHING] if ORDERED;
    "neg_binomial" "_lpmf" COUNTS (shape: NUMBERS [SCALE], rate: NUMBERS [SCALE]):
        neg_binomial [NOT_NEGATIVE], neg_binomial_lcdf neg_binomial_lccdf neg_binomial_between [NOTHING];
    "neg_binomial_2" "_lpmf" COUNTS (mean: NUMBERS [SCALE], precision: NUMBERS [SCALE]):
        neg_binomial_2 [NOT_NEGATIVE], neg_binomial_2_lcdf neg_binomial_2_lccdf neg_binomial_2_between [NOTHING];
    "neg_binomial_2_log" "_lpmf" COUNTS (ln_mean: NUMBERS [FINITE], precision: NUMBERS [SCALE]):
        neg_binomial_2_log [NOT_NEGATIVE];
    "poisson" "_lpmf" COUNTS (rate: NUMBERS [NOT_NEGATIVE]):
        poisson [NOT_NEGATIVE], poisson_lcdf poisson_lccdf poisson_between [NOTHING];
    "poisson_log" "_lpmf" COUNTS (ln_rate: NUMBERS [NUMBER]):
        poisson_log [NOT_NEGATIVE];
    "beta_neg_binomial" "_lpmf" COUNTS (successes: NUMBERS [SCALE], a: NUMBERS [SCALE], b: NUMBERS [SCALE]):
        beta_neg_binomial [NOT_NEGATIVE], beta_neg_binomial_lcdf beta_neg_binomial_lccdf beta_neg_binomial_between [NOTHING];
    "yule_simon" "_lpmf" COUNTS (shape: NUMBERS [SCALE]):
        yule_simon [FROM_ONE], yule_simon_lcdf yule_simon_lccdf yule_simon_between [NOTHING];
}
