"""What the users of Bambi, PyMC, NumPyro and ArviZ write out of habit."""

import subprocess
import sys

import arviz as az
import bambi
import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
import pandas as pd
import pymc as pm
import pymc_extras
import pytest
from answers import mean_by_quadrature
from support import assert_mean, assert_same_draws

import unbiased_hmc as hmc

pytestmark = pytest.mark.filterwarnings("error::unbiased_hmc.FallbackWarning")

Y = np.array([-1.1, 0.2, 2.4, 3.1, 2.8, 1.9])
GRID = np.linspace(-8, 8, 1601)


def test_a_bambi_model_gives_what_its_fit_does():
    random = np.random.default_rng(1)
    frame = pd.DataFrame({"x": np.tile(np.arange(10.0), 12), "g": np.repeat(list("abcdefghijkl"), 10)})
    frame["y"] = 250 + 10 * frame.x + np.repeat(np.linspace(-2, 2, 12), 10) + random.normal(size=120)
    model, (slope, intercept) = bambi.Model("y ~ x + (1 | g)", frame), np.polyfit(frame.x, frame.y, 1)
    data = hmc.sample(model, seed=1)
    assert set(data["posterior"].data_vars) == {"Intercept", "x", "sigma", "1|g", "1|g_sigma"}
    assert_mean(data["posterior"]["Intercept"], intercept, frame.y.mean())
    predicted = model.predict(data, inplace=False)["posterior"]["mu"].mean("__obs__")
    assert_mean(predicted, frame.y.mean(), frame.y.mean() + 4.5 * slope)


def test_pymc_s_own_words_mean_what_they_do_there():
    with pm.Model() as model:
        pm.Normal("y", pm.Normal("mu"), observed=Y)
        data = hmc.sample(random_seed=3, idata_kwargs={"log_likelihood": True}, thin=3)
        by_generator = [hmc.sample(random_seed=np.random.default_rng(1)) for _ in range(2)]
    assert_mean(data["posterior"]["mu"], Y.sum() / 7, Y.mean())
    assert data["log_likelihood"]["y"].shape == (4, 1000, 6)
    assert_same_draws(*by_generator)
    whole = hmc.sample(model, seed=3, draws=3000, mend=False)["posterior"]["mu"].values
    thinned = hmc.sample(model, random_seed=3, thin=3, mend=False)["posterior"]["mu"].values
    np.testing.assert_array_equal(thinned, whole[:, 2::3])
    with pytest.raises(TypeError, match="inside PyMC's"):
        hmc.sample()
    with pytest.raises(TypeError, match="'include_transformed'"):
        hmc.sample(model, idata_kwargs={"include_transformed": True})


def mixture_mean(share):
    """Each datum is about 0, or with this chance about mu."""
    near = np.exp(-0.5 * (Y - GRID[:, None]) ** 2)
    return mean_by_quadrature(
        GRID, np.log((1 - share) * np.exp(-0.5 * Y**2) + share * near).sum(1) - GRID**2 / 2
    )


def test_numpyro_s_discrete_sites_are_summed_out():
    def mixture(y):
        mu = numpyro.sample("mu", dist.Normal())
        numpyro.deterministic("twice", 2 * mu)
        with numpyro.plate("rows", len(y)):
            mean = numpyro.deterministic("mean", mu * numpyro.sample("z", dist.Bernoulli(0.4)))
            numpyro.sample("y", dist.Normal(mean), obs=y)

    posterior = hmc.sample(mixture, model_args=[Y], seed=1)["posterior"]
    assert set(posterior.data_vars) == {"mu", "twice"}
    assert_mean(posterior["mu"], mixture_mean(0.4), mixture_mean(1))
    with pytest.raises(ValueError, match="summed out"):
        hmc.sample(mixture, model_args=[Y], log_likelihood=True)


def test_pymc_s_discrete_variables_are_sampled_once_marginalised():
    with pm.Model() as model:
        pm.Normal("y", pm.Normal("mu") * pm.Bernoulli("z", 0.4, shape=6), observed=Y)
    with pytest.raises(ValueError, match="pymc_extras.marginalize"):
        hmc.sample(model)
    marginal = pymc_extras.marginalize(model, ["z"])
    try:
        marginal.logp()
    except AttributeError:
        pytest.skip("pip has paired the newest PyMC with a pymc-extras that is too old for it")
    posterior = hmc.sample(marginal, seed=1)["posterior"]
    assert_mean(posterior["mu"], mixture_mean(0.4), mixture_mean(1))


def test_single_precision_arguments_may_start_a_scan():
    def walk(y):
        drift = numpyro.sample("drift", dist.Normal())
        _, means = jax.lax.scan(lambda last, y: (y + 0 * drift, last + drift), y[0], y[1:])
        numpyro.sample("y", dist.Normal(means), obs=y[1:])

    data = hmc.sample(walk, model_args=[jnp.asarray(Y, jnp.float32)], seed=1)
    assert_mean(data["posterior"]["drift"], (Y[-1] - Y[0]) / 6, (Y[-1] - Y[0]) / 5)


def test_our_imports_are_not_deprecated():
    script = (
        "import pymc, pytensor.link.jax.dispatch, warnings;"
        "warnings.simplefilter('error', DeprecationWarning);"
        "import unbiased_hmc.targets.pymc"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


def test_a_stan_fit_has_the_groups_for_predictive_checks(tmp_path):
    (tmp_path / "mean.stan").write_text("""
        data { int N; vector[N] y; } parameters { real mu; } model { y ~ normal(mu, 1); }
        generated quantities { array[N] real y_rep = normal_rng(rep_vector(mu, N), 1);
                               vector[N] log_lik = -0.5 * square(y - mu); }""")
    groups = {"posterior_predictive": {"y": "y_rep"}, "log_likelihood": {"y": "log_lik"}}
    data = hmc.sample(tmp_path / "mean.stan", data={"N": 6, "y": Y}, seed=1, **groups)
    assert list(data["posterior"].data_vars) == ["mu"]
    assert_mean((data["posterior_predictive"]["y"][..., 0] - Y.mean()) ** 2, 7 / 6, 1 / 6)
    chances = az.loo_pit(data, y="y") if az.__version__.startswith("0.") else az.loo_pit(data)["y"]
    # Left out, a datum is normal about the mean of the others.
    exact = jax.scipy.stats.norm.cdf(Y, (Y.sum() - Y) / 5, np.sqrt(6 / 5))
    np.testing.assert_allclose(chances, exact, atol=4.5 * 0.5 / np.sqrt(2000))
