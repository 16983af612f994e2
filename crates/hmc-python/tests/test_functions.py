"""JAX log-densities, the fallback, and functions that bring their own gradient."""

import traceback
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from support import assert_mean, normal_with_gradient

import unbiased_hmc as hmc


class Point(NamedTuple):
    neck: float
    rest: dict


@pytest.mark.filterwarnings("error::unbiased_hmc.FallbackWarning")
def test_a_funnel_over_a_pytree():
    def funnel(point):
        return -(point.neck**2) / 18 - 0.5 * jnp.sum(point.rest["x"] ** 2 * jnp.exp(-point.neck) + point.neck)

    posterior = hmc.sample(funnel, initvals=Point(0.0, {"x": np.ones((2, 3))}), seed=1)["posterior"]
    assert posterior["rest_x"].shape == (4, 1000, 2, 3)
    assert_mean(posterior["neck"] ** 2, 9, 6)


def test_tracing_is_in_double_precision():
    data = hmc.sample(lambda x: -0.5 * jnp.sum((x - 1e9) ** 2), initvals=[1e9], seed=1)
    assert_mean((data["posterior"]["x"][..., 0] - 1e9) ** 2, 1, 1.5)
    assert not jax.config.jax_enable_x64


def test_a_missing_primitive_falls_back_and_is_named():
    def normal(x):
        return -0.5 * jnp.sum(jnp.linalg.svdvals(jnp.diag(x)) ** 2)

    with pytest.warns(hmc.FallbackWarning, match="`svd`"):
        data = hmc.sample(normal, initvals=[0.5, 1.0], seed=1, chains=2)
    assert_mean((data["posterior"]["x"] ** 2).sum("x_dim_0"), 2, 3)


def test_a_translation_that_disagrees_with_jax_is_not_used():
    @jax.custom_jvp
    def energy(x):
        return 0.5 * x**2

    energy.defjvps(lambda tangent, _, x: 1.1 * x * tangent)
    with pytest.warns(hmc.FallbackWarning, match="gradient differs from JAX's"):
        data = hmc.sample(lambda x: -energy(x), initvals=1.0, seed=1, chains=2)
    assert_mean(data["posterior"]["x"] ** 2, 1, 1.5)


def test_a_function_with_its_own_gradient():
    def density(point):
        value, slopes = normal_with_gradient(point["b"] - 3)
        return value - 0.5 * float(point["a"]) ** 2, {"b": slopes, "a": -point["a"]}

    posterior = hmc.sample(density, initvals={"a": 0.0, "b": np.zeros(2)}, seed=1)["posterior"]
    assert_mean(posterior["b"][..., 1], 3, 3.2)
    assert_mean(posterior["a"] ** 2, 1, 1.3)


def test_its_exception_comes_back_with_the_traceback_and_the_draws():
    calls = iter(range(5000))

    def exhausted(x):
        if next(calls, None) is None:
            raise KeyError("no more")
        return normal_with_gradient(x)

    with pytest.raises(KeyError, match="no more") as raised:
        hmc.sample(exhausted, initvals=[1.0], seed=1, tune=50, draws=10**6)
    assert traceback.extract_tb(raised.value.__traceback__)[-1].name == "exhausted"
    assert raised.value.drawn["posterior"].sizes["draw"] > 50


def test_the_samplers_warnings_are_pythons():
    with pytest.warns(hmc.SamplingWarning) as caught:
        hmc.sample(lambda x: -(x**2), initvals=0.0, seed=1, draws=20)
    assert any("effective draws" in str(each.message) and each.filename == __file__ for each in caught)


def bowl(x):
    return -jnp.sum(x**2)


@pytest.mark.parametrize(
    ("model", "arguments", "error", "message"),
    [
        (3, {}, TypeError, "must be a Stan file, a PyMC, NumPyro or"),
        ("model.stan", {}, ValueError, "cannot read model.stan"),
        (bowl, {"data": {}}, TypeError, "for Stan programs"),
        (bowl, {"initvals": None}, TypeError, "starting point in `initvals`"),
        (bowl, {"initvals": "abc"}, TypeError, "only numbers"),
        (bowl, {"initvals": [np.nan]}, ValueError, "must be finite"),
        (bowl, {"draws": -1}, ValueError, "`draws` is -1"),
        (bowl, {"chains": 10**9}, ValueError, "`chains`"),
        (bowl, {"seed": 0.5}, TypeError, "whole number"),
        (bowl, {"target_accept": 1.5}, ValueError, "between 0 and 1"),
        (bowl, {"var_names": ["y"]}, ValueError, "may name only x"),
        (bowl, {"dims": {"x": ["a", "b"]}}, ValueError, "has 1 axes"),
        (bowl, {"log_likelihood": True}, ValueError, "no pointwise"),
        (bowl, {"resume": True}, ValueError, "needs the earlier run"),
        (lambda x: -(x**2), {}, TypeError, "must return one number"),
        (lambda x: -(float(x[0]) ** 2), {}, TypeError, "cannot trace"),
        (lambda x: (0.0, [1.0]), {}, ValueError, "the gradient"),
        (lambda x: -(x[0] ** 2), {}, ValueError, "improper"),
        (lambda x: jnp.log(-x).sum(), {}, ValueError, "initial point"),
    ],
)
def test_bad_input_is_refused(model, arguments, error, message):
    with pytest.raises(error, match=message):
        hmc.sample(model, **{"initvals": [1.0, 2.0], **arguments})
