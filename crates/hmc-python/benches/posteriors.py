"""Posteriors of the race, in PyMC. Each takes posteriordb's data, and is run inside a `pm.Model`."""

import numpy as np
import pymc as pm


def _index(numbers):
    return np.array(numbers) - 1


def schools_centred(data):
    theta = pm.Normal("theta", pm.Normal("mu", 0, 5), pm.HalfCauchy("tau", 5), shape=8)
    pm.Normal("y", theta, np.array(data["sigma"], float), observed=data["y"])


def schools_noncentred(data):
    theta = pm.Normal("mu", 0, 5) + pm.HalfCauchy("tau", 5) * pm.Normal("z", shape=8)
    pm.Normal("y", pm.Deterministic("theta", theta), np.array(data["sigma"], float), observed=data["y"])


def radon(data):
    alpha, beta = (
        pm.Normal(name, pm.Normal(f"mu_{name}", 0, 10), pm.HalfNormal(f"sigma_{name}"), shape=data["J"])
        for name in ("alpha", "beta")
    )
    county = _index(data["county_idx"])
    mean = alpha[county] + beta[county] * np.array(data["floor_measure"], float)
    pm.Normal("y", mean, pm.HalfNormal("sigma_y"), observed=data["log_radon"])


def diamonds(data):
    predictors = np.array(data["X"])[:, 1:]
    slopes = pm.Normal("b", shape=predictors.shape[1])
    mean = pm.StudentT("intercept", 3, mu=8, sigma=10) + (predictors - predictors.mean(0)) @ slopes
    pm.Normal("y", mean, pm.HalfStudentT("sigma", 3, 10), observed=data["Y"])


def ar_k(data):
    y, order = np.array(data["y"]), data["K"]
    lags = np.column_stack([y[order - lag : -lag] for lag in range(1, order + 1)])
    mean = pm.Normal("alpha", 0, 10) + lags @ pm.Normal("beta", 0, 10, shape=order)
    pm.Normal("y", mean, pm.HalfCauchy("sigma", 2.5), observed=y[order:])


def kidscore(data):
    school, iq = np.array(data["mom_hs"], float), np.array(data["mom_iq"])
    mean = np.column_stack([np.ones_like(iq), school, iq, school * iq]) @ pm.Flat("beta", shape=4)
    pm.Normal("y", mean, pm.HalfCauchy("sigma", 2.5), observed=data["kid_score"])


def gauss_mix(data):
    means = pm.Normal("mu", 0, 2, shape=2, transform=pm.distributions.transforms.ordered, initval=[-1, 1])
    share = pm.Beta("theta", 5, 5)
    pm.NormalMixture("y", [share, 1 - share], means, pm.HalfNormal("sigma", 2, shape=2), observed=data["y"])


def seeds(data):
    x1, x2 = np.array(data["x1"], float), np.array(data["x2"], float)
    effects = pm.Normal("c", 0, pm.HalfCauchy("sigma", 1), shape=len(x1))
    fixed = np.column_stack([np.ones_like(x1), x1, x2, x1 * x2]) @ pm.Normal("alpha", shape=4)
    pm.Binomial("y", np.array(data["N"]), logit_p=fixed + effects - effects.mean(), observed=data["n"])


def marginal_process(points: int) -> None:
    x = np.linspace(0, 10, points)
    y = np.sin(x) + 0.3 * np.random.default_rng(0).normal(size=points)
    kernel = pm.HalfNormal("height") ** 2 * pm.gp.cov.ExpQuad(1, pm.Gamma("length", 4, 2))
    pm.gp.Marginal(cov_func=kernel).marginal_likelihood("y", x[:, None], y, pm.HalfNormal("noise"))


def latent_process(points: int) -> None:
    x = np.linspace(0, 10, points)
    kernel = pm.HalfNormal("height") ** 2 * pm.gp.cov.ExpQuad(1, pm.Gamma("length", 4, 2))
    rates = pm.math.exp(pm.gp.Latent(cov_func=kernel).prior("f", x[:, None]))
    pm.Poisson("y", rates, observed=np.random.default_rng(0).poisson(np.exp(np.sin(x))))


def network(rows: int) -> None:
    x = np.random.default_rng(0).normal(size=(rows, 11))
    hidden = x[:, 1:]
    for name, inputs in (("first", 10), ("second", 50)):
        weights = pm.Normal(name, 0, inputs**-0.5, shape=(inputs, 50))
        hidden = pm.math.tanh(hidden @ weights + pm.Normal(f"{name}_bias", shape=50))
    pm.Normal("y", hidden @ pm.Normal("last", 0, 50**-0.5, shape=50), observed=x[:, 0] + np.sin(x[:, 1]))


def factors(variables: int) -> None:
    generator, loadings = np.random.default_rng(0), pm.Normal("loadings", shape=(variables, 5))
    y = generator.normal(size=(200, 5)) @ generator.normal(size=(5, variables))
    covariance = loadings @ loadings.T + pm.LogNormal("noise", shape=variables) * np.eye(variables)
    pm.MvNormal("y", np.zeros(variables), covariance, observed=y + generator.normal(size=y.shape))


def wide_regression(columns: int) -> None:
    x = np.random.default_rng(0).normal(size=(100, columns))
    pm.Bernoulli("y", logit_p=x @ pm.Normal("beta", 0, 0.02, shape=columns), observed=x[:, 0] > 0)


# These simulate their own data, of this size.
SIMULATED = {
    **{f"process_{points}": (marginal_process, points) for points in (100, 300, 1000)},
    "latent_process": (latent_process, 100),
    "network": (network, 1000),
    "factors": (factors, 50),
    "wide_regression": (wide_regression, 5000),
}

# With the name of each one's data.
POSTERIORS = {
    "schools_centred": (schools_centred, "eight_schools"),
    "radon": (radon, "radon_mn"),
    "diamonds": (diamonds, "diamonds"),
    "schools_noncentred": (schools_noncentred, "eight_schools"),
    "ar_k": (ar_k, "arK"),
    "kidscore": (kidscore, "kidiq"),
    "gauss_mix": (gauss_mix, "low_dim_gauss_mix"),
    "seeds": (seeds, "seeds_data"),
}
