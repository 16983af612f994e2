"""Long scans, which stay loops."""

import subprocess
import sys

import arviz as az
import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
import pytest
from numpyro.contrib.control_flow import scan

import unbiased_hmc as hmc
from unbiased_hmc import _core
from unbiased_hmc.translation.scans import translate

STEPS = 1201
Y = np.sin(np.arange(STEPS) ** 1.5)


def volatility(q):
    def turn(variance, y):
        return jnp.exp(q[0]) + 0.3 * variance + q[1] ** 2 * y**2, variance

    last, variances = jax.lax.scan(turn, jnp.exp(q[2]), Y)
    return jnp.sum(Y**2 / variances + jnp.log(variances)) + last


def backwards_with_a_counter(q):
    def turn(carry, means):
        count, state = carry
        state = (
            jax.nn.logsumexp(state[:, None] + jnp.outer(q[:2], q[1:]), axis=0)
            - (jnp.asarray(Y)[count] - means) ** 2
        )
        return (count + 1, state), (state, count, means)

    (count, last), (states, counts, means) = jax.lax.scan(
        turn, (0, jnp.zeros(2)), Y[::-1, None] * q[:2], reverse=True
    )
    return jnp.sum(jnp.sin(states / 100) * means * counts[:, None]) / count + last[0]


def with_a_branch_and_a_lookup(q):
    effects = jnp.tile(q, STEPS)

    def turn(state, step):
        state = jax.lax.cond(
            step % 3 == 0, lambda: jnp.tanh(state * q[0]), lambda: 0.5 * state + effects[2 * step]
        )
        return jnp.where(state > 0.4, state - q[step % 3] ** 2, state), state

    return jnp.sum(jax.lax.scan(turn, 0.0, np.arange(STEPS))[1] * Y)


def scans_in(formula):
    return sum(name == "scan" for name, _, _ in formula.operations)


@pytest.mark.parametrize("function", [volatility, backwards_with_a_counter, with_a_branch_and_a_lookup])
def test_a_long_scan_is_one_operation_with_the_same_value(function):
    formula = translate(function, 3)
    assert scans_in(formula) == 1
    with jax.enable_x64(True):
        for q in ([0.3, -0.4, 0.5], [-1.0, 0.7, 0.1]):
            assert _core.evaluate(formula, q) == pytest.approx([float(function(jnp.array(q)))], rel=1e-10)


def test_one_that_only_hands_on_a_parameter_is_unrolled():
    def walk(q):
        return jnp.sum(jax.lax.scan(lambda before, now: (now, (now - before) ** 2), 0.0, q)[1])

    assert scans_in(translate(walk, STEPS)) == 0


@pytest.mark.filterwarnings("error::unbiased_hmc.FallbackWarning")
def test_a_series_too_long_to_unroll_is_sampled_and_a_wrong_one_is_seen():
    y = np.random.default_rng(1).normal(2.0, 1.0, 20_000)
    weights = 2 - 0.5 ** np.arange(len(y))

    def model(memory):
        rate = numpyro.sample("rate", dist.Normal(0, 1))

        def turn(level, _):
            level = memory * level + rate
            numpyro.sample("y", dist.Normal(level, 1))
            return level, None

        with numpyro.handlers.condition(data={"y": jnp.asarray(y)}):
            scan(turn, 0.0 * rate, None, length=len(y))

    def score(memory):
        data = hmc.sample(model, model_args=[memory], seed=1, chains=2, draws=300)
        error = float(data["posterior"]["rate"].mean()) - weights @ y / (1 + weights @ weights)
        return abs(error) / float(az.mcse(data)["rate"])

    assert score(0.5) < 4 < score(0.501)


@pytest.mark.skipif(sys.platform != "linux", reason="the unit of the peak differs")
def test_a_wide_result_is_held_at_most_twice(tmp_path):
    program = tmp_path / "wide.stan"
    program.write_text("""
        data { int N; }
        parameters { real mu; }
        model { mu ~ normal(0, 1); }
        generated quantities { vector[N] log_lik = rep_vector(-mu^2, N);
            matrix[2, N] both = rep_matrix([mu, 1]', N); }
    """)
    script = f"""
import resource, unbiased_hmc as hmc
def peak(size):
    data = hmc.sample({str(program)!r}, data={{"N": size}}, seed=1)
    assert (data["posterior"]["both"].values[..., 0, -1] == data["posterior"]["mu"].values).all()
    return 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
before = peak(1)
print((peak(2000) - before) / (8 * 4000 * 6000))
"""
    assert float(subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout) < 2
