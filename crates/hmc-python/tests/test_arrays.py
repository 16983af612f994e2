"""Large matrices stay whole."""

import jax.numpy as jnp
import numpy as np
import pymc as pm
import pytest
from jax.scipy import linalg
from scipy import stats
from support import assert_matches, assert_mean

import unbiased_hmc as hmc
from unbiased_hmc.targets import target_of
from unbiased_hmc.translation.scans import translate

pytestmark = pytest.mark.filterwarnings("error::unbiased_hmc.FallbackWarning")

SIDE = 40
A, B, C = np.random.default_rng(0).normal(size=(3, SIDE, SIDE))
X = np.linspace(0, 10, 300)[:, None]
Y = np.sin(X[:, 0]) + 0.3 * np.random.default_rng(0).normal(size=300)


def general(x):
    return A + jnp.sin(x[0] * B) + (20 + x[1]) * np.eye(SIDE)


def positive(x):
    return general(x) @ general(x).T


def root(x):
    values, vectors = jnp.linalg.eigh(positive(x))
    return vectors * jnp.sqrt(values) @ vectors.T


FUNCTIONS = {
    "product": lambda x: jnp.tanh(general(x) @ B / 20 + x[1] * C[0]) @ general(x),
    "batched product": lambda x: (jnp.stack([general(x), x[0] * C]) @ general(x)).sum(axis=0),
    "cholesky": lambda x: jnp.linalg.cholesky(positive(x).at[np.diag_indices(SIDE)].add(x[0])),
    "triangular solves": lambda x: linalg.cho_solve(linalg.cho_factor(positive(x)), general(x)),
    "solve": lambda x: jnp.linalg.solve(general(x), x[0] * B) + linalg.solve(general(x), C[0]),
    "inverse": lambda x: jnp.linalg.inv(general(x)),
    "determinant": lambda x: jnp.prod(jnp.stack(jnp.linalg.slogdet(general(x)[::-1]))),
    "eigh": root,
    "expm": lambda x: linalg.expm(general(x) / 10),
}


@pytest.mark.parametrize("function", FUNCTIONS.values(), ids=FUNCTIONS)
def test_an_operation_is_whole_and_matches_jax(function):
    def weighted(x):
        return jnp.sum(C * function(x))

    assert_matches(weighted, np.zeros(2))
    assert sum(len(rows) for name, *_, rows in translate(weighted, 2).operations if name == "mul") < SIDE**3


def test_a_marginal_process_samples_its_noise():
    kernel = pm.gp.cov.ExpQuad(1, 1.5)
    with pm.Model() as model:
        pm.gp.Marginal(cov_func=kernel).marginal_likelihood("y", X, Y, pm.HalfNormal("noise"), jitter=0.0)
    draws = hmc.sample(model, seed=1, chains=2, draws=400)["posterior"]["noise"]
    values, vectors = np.linalg.eigh(np.exp(-0.5 * ((X - X.T) / 1.5) ** 2))
    grid = np.linspace(0.2, 0.45, 500)
    densities = stats.norm.logpdf(Y @ vectors, scale=np.sqrt(values + grid[:, None] ** 2)).sum(axis=1)
    mean = np.average(grid, weights=np.exp(densities - densities.max() - 0.5 * grid**2))
    assert_mean(draws, mean, 1.03 * mean)


def latent_process():
    kernel = pm.HalfNormal("height") ** 2 * pm.gp.cov.Matern52(1, pm.Gamma("length", 4, 4))
    pm.Normal("y", pm.gp.Latent(cov_func=kernel).prior("f", X[::3], jitter=1e-3), 0.3, observed=Y[::3])


def network():
    hidden = pm.math.tanh(X @ pm.Normal("first", shape=(1, 30)) + pm.Normal("bias", shape=30))
    hidden = pm.math.tanh(hidden @ pm.Normal("second", shape=(30, 30)))
    pm.Normal("y", hidden @ pm.Normal("last", shape=30), observed=Y)


def factors():
    loadings = pm.Normal("loadings", shape=(SIDE, 5))
    covariance = loadings @ loadings.T + pm.math.exp(pm.Normal("noise", shape=SIDE)) * np.eye(SIDE)
    pm.MvNormal("y", np.zeros(SIDE), covariance, observed=A)


def wide_regression():
    pm.Bernoulli(
        "y", logit_p=A.reshape(4, -1).repeat(5, axis=0) @ pm.Normal("beta", shape=400), observed=Y[:20] > 0
    )


@pytest.mark.parametrize("define", [latent_process, network, factors, wide_regression])
def test_a_model_with_large_matrices_matches_jax(define):
    with pm.Model() as model:
        define()
    target = target_of(model, None, None, None)
    assert_matches(lambda position: target.density(position)[0], target.centre)
    assert "entry" in [name for name, *_ in translate(target.density, target.variables.size).operations]
