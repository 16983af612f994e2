//! The laws of one number or count, each of which is summed over vectors and arrays.

use hmc_autodiff::Expr;
use hmc_models::distributions::*;

use super::Scalar;
use super::vectorise::{column, each};
use crate::error::Outcome;
use crate::value::Value;

struct Law {
    name: &'static str,
    is_count: bool,
    arity: usize,
    /// The log-density, and then both log tails if it has them.
    functions: &'static [Scalar],
}

macro_rules! laws {
    (@function $function:ident ($($argument:ident),*)) => {
        |arguments| {
            let &[$($argument),*] = arguments else { unreachable!("the checker has counted them") };
            $function($($argument),*)
        }
    };
    (@arity ($($argument:ident),*)) => { <[&str]>::len(&[$(stringify!($argument)),*]) };
    ($($is_count:literal: $($name:literal $arguments:tt $($function:ident)+),+;)*) => {
        const LAWS: &[Law] = &[$($(Law {
            name: $name,
            is_count: $is_count,
            arity: laws!(@arity $arguments),
            functions: &[$(laws!(@function $function $arguments)),+],
        }),+),*];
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

laws! {
    false:
    "normal"(x, a, b) normal normal_lcdf normal_lccdf,
    "std_normal"(x) standard standard_lcdf standard_lccdf,
    "exp_mod_normal"(x, a, b, c) exp_mod_normal exp_mod_normal_lcdf exp_mod_normal_lccdf,
    "skew_normal"(x, a, b, c) skew_normal skew_normal_lcdf skew_normal_lccdf,
    "student_t"(x, a, b, c) student_t student_t_lcdf student_t_lccdf,
    "cauchy"(x, a, b) cauchy cauchy_lcdf cauchy_lccdf,
    "double_exponential"(x, a, b) laplace laplace_lcdf laplace_lccdf,
    "skew_double_exponential"(x, a, b, c) skew_laplace skew_laplace_lcdf skew_laplace_lccdf,
    "logistic"(x, a, b) logistic logistic_lcdf logistic_lccdf,
    "gumbel"(x, a, b) gumbel gumbel_lcdf gumbel_lccdf,
    "lognormal"(x, a, b) log_normal log_normal_lcdf log_normal_lccdf,
    "chi_square"(x, a) chi_square chi_square_lcdf chi_square_lccdf,
    "inv_chi_square"(x, a) inverse_chi_square inverse_chi_square_lcdf inverse_chi_square_lccdf,
    "scaled_inv_chi_square"(x, a, b) scaled_inverse_chi_square scaled_inverse_chi_square_lcdf scaled_inverse_chi_square_lccdf,
    "exponential"(x, a) exponential exponential_lcdf exponential_lccdf,
    "gamma"(x, a, b) gamma gamma_lcdf gamma_lccdf,
    "inv_gamma"(x, a, b) inverse_gamma inverse_gamma_lcdf inverse_gamma_lccdf,
    "weibull"(x, a, b) weibull weibull_lcdf weibull_lccdf,
    "frechet"(x, a, b) frechet frechet_lcdf frechet_lccdf,
    "rayleigh"(x, a) rayleigh rayleigh_lcdf rayleigh_lccdf,
    "loglogistic"(x, a, b) log_logistic log_logistic_lcdf log_logistic_lccdf,
    "pareto"(x, a, b) pareto pareto_lcdf pareto_lccdf,
    "pareto_type_2"(x, a, b, c) pareto_type_2 pareto_type_2_lcdf pareto_type_2_lccdf,
    "beta"(x, a, b) beta beta_lcdf beta_lccdf,
    "beta_proportion"(x, a, b) beta_proportion beta_proportion_lcdf beta_proportion_lccdf,
    "von_mises"(x, a, b) von_mises von_mises_lcdf von_mises_lccdf,
    "uniform"(x, a, b) uniform uniform_lcdf uniform_lccdf;
    true:
    "bernoulli"(x, a) bernoulli bernoulli_lcdf bernoulli_lccdf,
    "bernoulli_logit"(x, a) bernoulli_logit,
    "binomial"(x, a, b) binomial binomial_lcdf binomial_lccdf,
    "binomial_logit"(x, a, b) binomial_logit,
    "beta_binomial"(x, a, b, c) beta_binomial beta_binomial_lcdf beta_binomial_lccdf,
    "hypergeometric"(x, a, b, c) hypergeometric,
    "discrete_range"(x, a, b) discrete_range discrete_range_lcdf discrete_range_lccdf,
    "neg_binomial"(x, a, b) neg_binomial neg_binomial_lcdf neg_binomial_lccdf,
    "neg_binomial_2"(x, a, b) neg_binomial_2 neg_binomial_2_lcdf neg_binomial_2_lccdf,
    "neg_binomial_2_log"(x, a, b) neg_binomial_2_log,
    "poisson"(x, a) poisson poisson_lcdf poisson_lccdf,
    "poisson_log"(x, a) poisson_log,
    "beta_neg_binomial"(x, a, b, c) beta_neg_binomial beta_neg_binomial_lcdf beta_neg_binomial_lccdf,
    "yule_simon"(x, a) yule_simon yule_simon_lcdf yule_simon_lccdf;
}

/// One function of a law.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Summed {
    function: Scalar,
    is_logarithm: bool,
    /// Whether it is itself a sum, over counts that it must see.
    needs_counts: bool,
}

impl Law {
    fn suffixes(&self) -> [&'static str; 4] {
        [if self.is_count { "_lpmf" } else { "_lpdf" }, "_lcdf", "_lccdf", "_cdf"]
    }
}

pub(super) fn find(name: &str, arity: usize) -> Option<Summed> {
    LAWS.iter().filter(|law| law.arity == arity).find_map(|law| {
        let suffix = name.strip_prefix(law.name)?;
        let kind = law.suffixes().iter().position(|known| *known == suffix)?;
        let needs_counts = kind > 0 && law.is_count && law.name.starts_with("beta_");
        Some(Summed {
            function: *law.functions.get([0, 1, 2, 1][kind])?,
            is_logarithm: kind < 3,
            needs_counts,
        })
    })
}

pub(super) fn names() -> impl Iterator<Item = String> {
    LAWS.iter().flat_map(|law| {
        law.suffixes().into_iter().chain(["_rng"]).map(|suffix| format!("{}{suffix}", law.name))
    })
}

impl Summed {
    #[inline]
    pub(super) fn apply(self, arguments: &[Value]) -> Outcome<Value> {
        let total = match self.needs_counts {
            true => column(arguments, &self.function, false)?.sum(),
            false => each(arguments, &self.function)?,
        };
        Ok(if self.is_logarithm { total } else { total.exp() }.into())
    }
}
