"""Ordinary PyMC models on simulated data. Each function is run inside a `pm.Model`."""

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt

generator = np.random.default_rng(0)
X = generator.normal(size=(30, 3))
Y = X @ [1.0, -0.5, 0.2] + generator.normal(size=30)
GROUP = generator.integers(4, size=30)
COUNTS = generator.poisson(3.0, size=30)
TIMES = generator.exponential(size=30)


def centred_schools():
    model = pm.modelcontext(None)
    model.add_coord("school", list("ABCDEFGH"))
    errors = pm.Data("errors", [15.0, 10, 16, 11, 9, 11, 10, 18], dims="school")
    mu, tau = pm.Normal("mu", 0, 5), pm.HalfCauchy("tau", 5)
    theta = pm.Normal("theta", mu, tau, dims="school")
    pm.Deterministic("score", (theta - mu) / tau, dims="school")
    pm.Normal("y", theta, errors, observed=[28.0, 8, -3, 7, -1, 1, 18, 12], dims="school")


def robust_regression():
    mean = X @ pm.Laplace("beta", 0, 1, shape=3)
    pm.StudentT("y", nu=pm.Gamma("nu", 2, 0.1), mu=mean, sigma=pm.Exponential("sigma", 1), observed=Y)


def logistic_with_zero_sum_effects():
    effects = pm.ZeroSumNormal("effects", pm.HalfNormal("scale"), shape=4)
    pm.Bernoulli("y", logit_p=effects[GROUP] + X @ pm.Normal("beta", shape=3), observed=Y > 0)


def zero_inflated_counts():
    mean, spread = pm.LogNormal("mean"), pm.InverseGamma("spread", 3, 2)
    pm.ZeroInflatedNegativeBinomial("y", psi=pm.Beta("psi", 2, 2), mu=mean, alpha=spread, observed=COUNTS)


def mixture():
    means = pm.Normal(
        "means", 0, 2, shape=3, transform=pm.distributions.transforms.ordered, initval=[-1, 0, 1]
    )
    pm.NormalMixture("y", pm.Dirichlet("w", np.ones(3)), means, pm.HalfNormal("sigma", shape=3), observed=Y)


def lkj_covariance():
    factor, *_ = pm.LKJCholeskyCov("factor", n=3, eta=2, sd_dist=pm.Exponential.dist(1))
    pm.MvNormal("y", pm.Normal("mean", shape=3), chol=factor, observed=X)


def gaussian_process():
    kernel = pm.HalfNormal("height") ** 2 * pm.gp.cov.Matern52(1, pm.Gamma("length", 4, 4))
    pm.gp.Marginal(cov_func=kernel).marginal_likelihood("y", X[:12, :1], Y[:12], pm.HalfNormal("noise"))


def ordinal():
    cuts = pm.Normal("cuts", 0, 2, shape=3, transform=pm.distributions.transforms.ordered, initval=[-1, 0, 1])
    pm.OrderedLogistic("y", X @ pm.Normal("beta", shape=3), cuts, observed=GROUP)


def censored():
    law = pm.Normal.dist(pm.Normal("mean"), pm.HalfNormal("sigma"))
    pm.Censored("y", law, lower=-1, upper=1, observed=np.clip(Y, -1, 1))


def truncated_normal():
    mean = pm.TruncatedNormal("mean", 0, 2, lower=-3)
    pm.TruncatedNormal("y", mean, pm.HalfNormal("sigma"), lower=0, upper=9, observed=TIMES)


def autoregression():
    start = pm.Normal.dist(0, 3)
    pm.AR("y", pm.Uniform("rho", -1, 1, shape=2), pm.HalfNormal("sigma"), init_dist=start, observed=Y)


def stochastic_volatility():
    level = pm.GaussianRandomWalk("level", sigma=pm.HalfNormal("step"), init_dist=pm.Normal.dist(), shape=30)
    pm.Normal("y", 0, pt.exp(level / 2), observed=Y)


def exponential_smoothing():
    weight = pm.Beta("weight", 2, 2)
    levels = pytensor.scan(
        lambda y, level, weight: level + weight * (y - level),
        sequences=pt.as_tensor(Y[:-1]),
        outputs_info=pm.Normal("first"),
        non_sequences=weight,
        return_updates=False,
    )
    pm.Normal("y", levels, 1, observed=Y[1:])


def softmax_regression():
    pm.Categorical("y", p=pt.special.softmax(X @ pm.Normal("beta", shape=(3, 4)), axis=1), observed=GROUP)


def survival_with_moving_bounds():
    most = pm.Pareto("most", 2, 1.5)
    pm.Weibull("y", pm.Uniform("shape", 0.5, most), pm.HalfStudentT("scale", 4, 2), observed=TIMES)


def beta_binomial_and_probit():
    pm.BetaBinomial("y", pm.HalfNormal("a", 3), pm.HalfNormal("b", 3), n=20, observed=COUNTS)
    pm.Binomial("z", 20, pm.math.invprobit(X[:, 0] * pm.SkewNormal("slope", alpha=2)), observed=COUNTS)


MODELS = [
    *(centred_schools, robust_regression, logistic_with_zero_sum_effects, zero_inflated_counts, mixture),
    *(lkj_covariance, gaussian_process, ordinal, censored, truncated_normal, autoregression),
    *(stochastic_volatility, exponential_smoothing, softmax_regression, survival_with_moving_bounds),
    beta_binomial_and_probit,
]


def built(definition):
    with pm.Model() as model:
        definition()
    return model
