"""Sampling on a manifold."""

import jax
import numpy as np
import pymc as pm
import pytest
from support import assert_mean, normal_with_gradient

import unbiased_hmc as hmc


def flat(q):
    return 0.0


def ellipse(q):
    return q[0] ** 2 / 4 + q[1] ** 2 - 1


@pytest.mark.parametrize("measure", ["surface", "conditional"])
def test_the_two_measures_on_an_ellipse(measure):
    angles = np.linspace(0, 2 * np.pi, 1000, endpoint=False)
    squares, speeds = (2 * np.cos(angles)) ** 2, np.hypot(2 * np.sin(angles), np.cos(angles))
    means = {"surface": np.average(squares, weights=speeds), "conditional": squares.mean()}
    data = hmc.sample(flat, initvals=[1.0, 2.0], constraint=ellipse, measure=measure, draws=4000, seed=1)
    draws = data["posterior"]["x"].values
    assert_mean(draws[..., 0] ** 2, means.pop(measure), *means.values())
    assert np.abs(ellipse(draws.T)).max() < 1e-9


def test_a_pymc_model_is_conditioned_on_the_users_scale():
    with pm.Model() as model:
        pm.Gamma("a", 2, 1)
        pm.Gamma("b", 3, 1)
    settings = {"constraint": lambda values: values["a"] + values["b"] - 1, "seed": 1}
    posterior = hmc.sample(model, measure="conditional", **settings)["posterior"]
    np.testing.assert_allclose(posterior["a"] + posterior["b"], 1)
    # Beta(2, 3); without the Jacobians it would be Beta(1, 2).
    assert_mean(posterior["a"], 2 / 5, 1 / 3)
    with pytest.raises(ValueError, match="transformed coordinates of a, b"):
        hmc.sample(model, measure="surface", **settings)


@pytest.mark.parametrize(
    ("model", "arguments", "message"),
    [
        (flat, {"measure": None}, "needs `measure="),
        (flat, {"constraint": None}, "give both"),
        (flat, {"constraint": lambda q: [ellipse(q), 2 * ellipse(q)]}, "redundant"),
        (flat, {"constraint": lambda q: jax.lax.erf_inv(q[0])}, "`erf_inv`"),
        (lambda q: jax.lax.erf_inv(q[0]), {}, "must be translated"),
        (normal_with_gradient, {}, "JAX can trace"),
    ],
)
def test_bad_input_is_refused(model, arguments, message):
    with pytest.raises(ValueError, match=message):
        hmc.sample(
            model, **{"initvals": [1.0, 2.0, 3.0], "constraint": ellipse, "measure": "surface", **arguments}
        )
