"""Predicting from a Stan program's fit, climbing its density, and evaluating it."""

import numpy as np
import pytest
from support import assert_mean

import unbiased_hmc as hmc

PROGRAM = """
    data { int N; array[N] int y; int M; }
    parameters { real<lower=0, upper=1> theta; matrix[2, 3] z; }
    model { y ~ bernoulli(theta); to_vector(z) ~ normal([1, 2, 3, 4, 5, 6], 1); }
    generated quantities { int wins = binomial_rng(M, theta); real corner = z[1, 3]; }
"""
DATA = {"N": 10, "y": [1, 1] + [0] * 8, "M": 4}


@pytest.fixture
def program(tmp_path):
    (tmp_path / "coin.stan").write_text(PROGRAM)
    return tmp_path / "coin.stan"


def test_quantities_are_generated_for_new_data(program):
    fit = hmc.sample(program, data=DATA, seed=1)
    again = hmc.generate(program, fit, data=DATA | {"M": 100})["posterior"]
    np.testing.assert_array_equal(again["theta"], fit["posterior"]["theta"])
    np.testing.assert_array_equal(again["corner"], fit["posterior"]["z"][..., 0, 2])
    assert_mean(again["wins"], 25, 20)
    with pytest.warns(hmc.SamplingWarning, match="binomial_rng"):
        hmc.generate(program, fit, data=DATA | {"M": -1})
    program.write_text(
        PROGRAM.replace("real<lower=0, upper=1> theta;", "real<lower=0, upper=1> theta; real x;")
    )
    with pytest.raises(ValueError, match="parameter 'x'"):
        hmc.generate(program, fit, data=DATA)


def test_the_top_is_found_with_the_jacobian_and_without(program):
    for jacobian, theta in [(False, 2 / 10), (True, 3 / 12)]:
        top = hmc.optimize(program, data=DATA, jacobian=jacobian)
        np.testing.assert_allclose([top["theta"], top["z"][1, 0]], [theta, 2], atol=1e-4)
    program.write_text(
        "parameters { real<lower=0> s; vector[3] x; } model { s ~ normal(0, 1); x ~ normal(0, s); }"
    )
    with pytest.raises(ValueError, match="no top"):
        hmc.optimize(program)


def test_the_log_density_and_its_gradient_are_evaluated(program):
    point = {"theta": 0.5, "z": np.zeros((2, 3))}
    value, gradient = hmc.log_density(program, data=DATA)(point)
    np.testing.assert_allclose(value, 12 * np.log(0.5) - 91 / 2 - 3 * np.log(2 * np.pi))
    np.testing.assert_allclose(gradient, [3 - 6, 1, 2, 3, 4, 5, 6])
    plain = hmc.log_density(program, data=DATA, jacobian=False)
    np.testing.assert_allclose(plain(np.zeros(7))[0], value - 2 * np.log(0.5))
    with pytest.raises(ValueError, match="lacks"):
        plain({"theta": 0.5})
