"""Models that their own library samples, and that are easy to get wrong."""

import subprocess
import sys

import arviz as az
import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from jax import lax
from jax.scipy import special
from scipy import stats
from scipy.special import softmax
from support import assert_mean

import unbiased_hmc as hmc
from unbiased_hmc import _core
from unbiased_hmc.translation import interpreter, scans

pytestmark = pytest.mark.filterwarnings("error::unbiased_hmc.FallbackWarning")


def posterior(model, **arguments):
    return hmc.sample(model, seed=1, **arguments)["posterior"]


def test_bounds_that_are_traced():
    def model():
        numpyro.sample("pair", dist.Uniform(jnp.zeros(2), jnp.ones(2)))
        numpyro.sample("b", dist.Uniform(0, numpyro.sample("a", dist.Uniform(0, 1))))

    draws = posterior(model)
    assert_mean(draws["b"], 1 / 4, 1 / 3)
    assert_mean(draws["pair"][..., 1] ** 2, 1 / 3, 1 / 4)


def test_a_truncated_negative_binomial():
    counts = np.array([1, 1, 2, 5, 3, 1, 8, 2])
    with pm.Model() as model:
        law = pm.NegativeBinomial.dist(mu=pm.LogNormal("mu", 1, 1), alpha=pm.LogNormal("alpha", 0, 1))
        pm.Truncated("y", law, lower=1, observed=counts)
    log_mu, log_alpha = np.meshgrid(np.linspace(-6, 7, 300), np.linspace(-7, 7, 300))
    law = stats.nbinom(np.exp(log_alpha), 1 / (1 + np.exp(log_mu - log_alpha)))
    plain = law.logpmf(counts[:, None, None]).sum(0) - (log_mu - 1) ** 2 / 2 - log_alpha**2 / 2
    means = (np.sum(log_mu * softmax(each)) for each in (plain - len(counts) * law.logsf(0), plain))
    assert_mean(np.log(posterior(model)["mu"]), *means)


def test_a_censored_t_with_unknown_freedom():
    y = np.array([-0.4, 3.0, 0.9, 3.0, -1.2, 0.1, 3.0, 3.0])
    with pm.Model() as model:
        pm.Censored("y", pm.StudentT.dist(nu=pm.LogNormal("nu", 1, 1)), lower=None, upper=3, observed=y)
    log_nu = np.linspace(-6, 8, 2000)
    law = stats.t(np.exp(log_nu))
    rest = law.logpdf(y[y < 3, None]).sum(0) - (log_nu - 1) ** 2 / 2
    means = (np.sum(log_nu * softmax(rest + 4 * each)) for each in (law.logsf(3), law.logpdf(3)))
    assert_mean(np.log(posterior(model)["nu"]), *means)


def test_a_scan_in_single_precision():
    with pytensor.config.change_flags(floatX="float32"), pm.Model() as model:
        rate = pm.Normal("rate")
        sums, _ = pytensor.scan(
            lambda total, rate: total + rate, outputs_info=pt.zeros(()), non_sequences=rate, n_steps=3
        )
        pm.Normal("y", pm.Deterministic("sums", sums), 1, observed=[1.0, 2.0, 3.0])
        draws = posterior(model)
    assert_mean(draws["rate"], 14 / 15, 1)
    np.testing.assert_allclose(draws["sums"][..., 2], 3 * draws["rate"], rtol=1e-6, atol=1e-6)


@pytest.mark.filterwarnings("error::unbiased_hmc.SamplingWarning")
def test_an_angle_whose_coordinate_is_the_whole_line():
    with pm.Model() as model:
        pm.VonMises("angle", 3.0, 1.0)
    assert_mean(np.cos(posterior(model, draws=4000)["angle"] - 3), stats.vonmises(1).expect(np.cos), 0.35)


def test_a_mode_as_the_start():
    with pm.Model() as model:
        scale = pm.HalfCauchy("scale", 1, initval=45)
        pm.Normal("y", pm.Deterministic("gap", abs(scale - 26)), 0.1, observed=24.0)
    mode = pm.find_MAP(model=model, progressbar=False)
    model.set_initval(scale, None)
    # The other mode, at 2, has far more mass.
    for start in (mode, {"scale_log__": mode["scale_log__"]}):
        assert_mean(posterior(model, initvals=start, mend=False)["scale"], 50, 50.03)


@pytest.mark.parametrize("scalar", ["dose.1", "dose.7", "dose_unconstrained", "dose__"])
def test_names_that_would_share_a_column(scalar):
    def model():
        numpyro.sample("dose", dist.LogNormal(np.array([1.0, 2.0])))
        numpyro.sample(scalar, dist.Normal(7))

    draws = posterior(model, initvals={"dose": np.ones(2), scalar: 0.0})
    assert_mean(np.log(draws["dose"][..., 0]), 1, 1.2)
    assert_mean(draws[scalar], 7, 7.2)


def test_a_vector_beside_a_number_named_like_its_entry():
    with pm.Model() as model:
        pm.Normal("dose", [1, 2])
        pm.Normal("dose.1", 7, initval=6)
    draws = posterior(model)
    assert_mean(draws["dose"][..., 0], 1, 1.2)
    assert_mean(draws["dose.1"], 7, 7.2)


@pytest.mark.skipif(sys.platform != "linux", reason="it reads the peak in Linux's units")
def test_memory_follows_the_result():
    script = """
import resource, numpy as np, pymc as pm, unbiased_hmc as hmc
def peak(size):
    with pm.Model() as model:
        pm.Deterministic("wide", pm.Normal("x") + np.arange(size))
    draws = hmc.sample(model, draws=10, chains=1, seed=1)["posterior"]
    np.testing.assert_allclose(draws["wide"][..., -1], draws["x"] + size - 1)
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
before = peak(10)
print(peak(10**6) - before)
"""
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert float(result.stdout) < 3 * 80


KNOTS = np.array([-1.0, 0.0, 0.5, 2.0])
TERMS = {
    "a batch of logaddexp": lambda x: (
        -jax.vmap(jnp.logaddexp, (0, None))(*[jnp.stack([x, -0.5 * x])] * 2)[0, 1]
    ),
    "the slope of softplus": lambda x: 3 * jax.grad(jax.nn.softplus)(x),
    "interp": lambda x: jnp.interp(x, KNOTS, np.array([0.0, 1.0, 0.5, 3.0])),
    "searchsorted": lambda x: 0.7 * jnp.searchsorted(KNOTS, x),
    "gamma": lambda x: (
        -special.gamma(1.6 + jnp.tanh(x)) * 3 + jnp.tanh(x) * special.gamma(-1.5 + 0.1 * jnp.tanh(x))
    ),
    "sinc": lambda x: 3 * jnp.sinc(x - 0.7),
    "i1e": lambda x: 5 * special.i1e(x),
    "a whole remainder": lambda x: x * (1 - jnp.mod(2.0 * (x > 0), 2.0)) + jnp.mod(49 * jnp.floor(x), 49.0),
    "isnan of infinity": lambda x: jnp.where(jnp.isnan(jnp.where(x > 0, jnp.inf, x)), -x, x),
    "an overflow of uint8": lambda x: ((x > 0).astype(jnp.uint8) * np.uint8(200) + np.uint8(100)) / 30,
    "whole numbers": lambda x: 0.3 * ((3 * x).astype(int) // 2 + (3 * x).astype(int) % 2),
    "incomplete gamma": lambda x: 3 * special.gammaincc(jnp.exp(x), 1.5),
}


def assert_is_jaxs(term):
    """The mean under a normal times exp(`term`), which is far from the normal's own."""
    grid = (np.arange(-8000, 8000) + 0.5) / 1000
    with jax.enable_x64(True):
        exact = grid @ softmax(np.asarray(jax.jit(jax.vmap(term))(grid)) - grid**2 / 2)
    data = hmc.sample(lambda x: term(x) - x * x / 2, initvals=0.2, seed=1)
    assert_mean(data["posterior"]["x"], exact, 0)


@pytest.mark.filterwarnings("error:where the chains went")
@pytest.mark.parametrize("name", TERMS)
def test_a_function_is_translated_as_jax_has_it(name):
    assert_is_jaxs(TERMS[name])


def newtons_root(x):
    return lax.while_loop(lambda y: abs(y * y - jnp.exp(x)) > 1e-10, lambda y: (y + jnp.exp(x) / y) / 2, 1.0)


def test_a_while_loop_on_a_parameter_falls_back_to_forward_mode():
    with pytest.warns(hmc.FallbackWarning, match="`while`"):
        assert_is_jaxs(lambda x: -newtons_root(jnp.clip(x, -8, 8)))


def test_what_jax_cannot_differentiate_at_all_falls_back_to_differences():
    with pytest.warns(hmc.FallbackWarning, match="`erf_inv`"):
        assert_is_jaxs(lambda x: 2 * special.erfinv(0.9 * special.betainc(jnp.exp(x), 2.0, 0.5)))


def test_what_pytensor_cannot_turn_into_jax_falls_back_to_pytensor():
    with pm.Model() as model:
        x = pm.Normal("x")
        pm.Potential("tilt", 9 * pm.Deterministic("t", pt.kve(0.5, 1 + pm.math.sigmoid(x))))
    with pytest.warns(hmc.FallbackWarning, match="PyTensor's gradient"):
        draws = posterior(model, chains=2)
    grid = np.linspace(-8, 8, 2000)
    tilt = np.sqrt(np.pi / 2 / (1 + 1 / (1 + np.exp(-grid))))
    assert_mean(draws["x"], grid @ softmax(9 * tilt - grid**2 / 2), 0)
    assert_mean(draws["t"], tilt @ softmax(9 * tilt - grid**2 / 2), 1.02)


@pytest.mark.parametrize("place", ["RULES", "dce_jaxpr"])
def test_any_failure_of_the_translation_becomes_the_fallback(place, monkeypatch):
    def broken(*_, **__):
        raise IndexError("a newer JAX")

    if place == "RULES":
        monkeypatch.setattr(interpreter, place, interpreter.RULES | {"tanh": broken})
    else:
        monkeypatch.setattr(scans, place, broken)
    with pytest.warns(hmc.FallbackWarning, match="IndexError: a newer JAX"):
        assert_is_jaxs(jnp.tanh)


def test_the_depth_has_one_limit():
    assert_mean(posterior(lambda x: -x * x / 2, initvals=0.0, max_treedepth=30)["x"] ** 2, 1, 1.3)
    with pytest.raises(ValueError, match="from 1 to 30"):
        hmc.sample(lambda x: -x * x / 2, initvals=0.0, max_treedepth=31)


@pytest.mark.filterwarnings("ignore::unbiased_hmc.SamplingWarning")
@pytest.mark.parametrize("depth", [1, None])
def test_arviz_sees_the_depth(depth):
    data = hmc.sample(lambda x: -x @ x / 2, initvals=np.zeros(9), seed=1, max_treedepth=depth)
    assert_mean((data["posterior"]["x"] ** 2).mean("x_dim_0"), 1, 1.3)
    reached = data["sample_stats"]["reached_max_treedepth"]
    assert reached.mean() > 0.9 if depth else not reached.any()
    if hasattr(az, "diagnose"):
        found = az.diagnose(data, show_diagnostics=False, return_diagnostics=True)[1]
        assert found["treedepth"]["n_max"] == reached.sum() and {"divergent", "bfmi"} <= set(found)


@pytest.mark.filterwarnings("error::unbiased_hmc.SamplingWarning")
def test_jaxs_rounding_of_large_data_is_no_disagreement():
    generator = np.random.default_rng(0)
    x = generator.normal(size=50)
    y = 1e12 + 0.5 * x + generator.normal(size=50)

    def regression(q):
        return -0.5 * jnp.sum((y - (q["level"] + q["slope"] * x)) ** 2)

    slope = np.polyfit(x, y - 1e12, 1)[0]
    assert_mean(posterior(regression, initvals={"level": 1e12, "slope": 0.0})["slope"], slope, slope + 0.03)


def test_the_wheel_runs_on_any_processor():
    assert not _core.IS_NATIVE
