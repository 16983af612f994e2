"""Targets with several modes, and runs that mend themselves."""

import warnings

import arviz as az
import jax.numpy as jnp
import numpy as np
import pymc as pm
import pytest

import unbiased_hmc as hmc


def narrow_and_wide(q):
    """A fifth of the mass is in a narrow mode, whose basin no random point falls in."""
    wide = jnp.log(0.8) - 0.5 * jnp.sum(q**2)
    narrow = jnp.log(0.2) - 0.5 * jnp.sum(((q - 12) / 0.05) ** 2) - q.size * jnp.log(0.05)
    return jnp.logaddexp(wide, narrow)


def test_the_result_gives_each_mode_with_its_weight_and_its_draws():
    with warnings.catch_warnings():
        warnings.simplefilter("error", hmc.SamplingWarning)
        data = hmc.sample(lambda q: narrow_and_wide(q["x"]), initvals={"x": np.zeros(10)}, seed=1)
    modes = hmc.modes(data)
    assert np.all(abs(modes.weight - [0.8, 0.2]) < 4.5 * modes.weight_error)
    assert np.all(abs(modes.weight - [0.7, 0.3]) > 4.5 * modes.weight_error)
    np.testing.assert_allclose(modes["x"].mean("x_dim_0"), [0, 12], atol=0.05)
    assert "There are 2 modes" in data.posterior.attrs["modes"]
    assert np.array_equal(data.sample_stats["mode"] == 2, data.posterior["x"][..., 0] > 6)
    assert abs(float(az.summary(hmc.in_mode(data, 2))["sd"].iloc[0]) - 0.05) < 0.01
    with pytest.raises(ValueError, match=r"modes are \[1, 2\]"):
        hmc.in_mode(data, 3)


def test_two_laboratories_are_pooled_unless_mending_is_off():
    with pm.Model() as model:
        mu = pm.Normal("mu", 0, 30)
        pm.StudentT("y", nu=4, mu=mu, sigma=0.5, observed=[-0.4, 0.1, 0.5, 24.6, 25.0, 25.3])

    def error(data):
        return abs(float(data.posterior["mu"].mean()) - 12.126) / float(az.mcse(data)["mu"])

    plain = hmc.sample(model, seed=1, mend=False)
    assert error(hmc.sample(model, seed=1)) < 4.5 < error(plain)
    assert hmc.modes(plain).weight.values.tolist() == [1.0]


@pytest.mark.filterwarnings("ignore::unbiased_hmc.SamplingWarning")
def test_the_result_says_what_was_mended():
    def bent(q):
        return -0.5 * q[0] ** 2 - 2 * (q[1] - jnp.cosh(q[0])) ** 2

    def mended(**arguments):
        runs = (hmc.sample(bent, initvals=np.zeros(2), seed=seed, tune=20, **arguments) for seed in range(6))
        return [data.posterior.attrs.get("mended", "") for data in runs]

    assert any("went again" in text for text in mended()) and not any(mended(mend=False))
