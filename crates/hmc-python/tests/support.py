import re

import arviz as az
import jax
import numpy as np

from unbiased_hmc import _core
from unbiased_hmc.translation.scans import translate


def standard_errors_off(draws, expected):
    """How far the mean of draws by chain is from its expected value."""
    draws = np.asarray(draws)
    return abs(draws.mean() - expected) / np.asarray(az.mcse(draws)).item()


def assert_mean(draws, expected, wrong):
    """Also that the test could tell the expected mean from a nearby wrong one."""
    assert standard_errors_off(draws, expected) < 4.5 < standard_errors_off(draws, wrong)


def assert_matches(function, centre):
    """The value and the gradient, each to 1e-9 of its size."""
    function = jax.jit(function)
    model = _core.Model(translate(function, len(centre)), [f"q{i}" for i in range(len(centre))], [])
    reference = jax.jit(jax.value_and_grad(function), compiler_options={"xla_backend_optimization_level": 0})
    for point in centre + np.random.default_rng(0).uniform(-1, 1, (5, len(centre))):
        with jax.enable_x64(True):
            value, gradient = map(np.asarray, reference(point))
        assert np.isfinite(value) and np.isfinite(gradient).all() and gradient.any()
        found, found_gradient, _ = model.evaluate(point.tolist())
        assert abs(found - value) <= 1e-9 * abs(value)
        assert np.abs(found_gradient - gradient).max() <= 1e-9 * np.abs(gradient).max()


def assert_same_draws(first, second):
    for group in ("posterior", "sample_stats"):
        assert set(first[group].data_vars) == set(second[group].data_vars)
        for name in first[group].data_vars:
            np.testing.assert_array_equal(first[group][name].values, second[group][name].values)


def normal_with_gradient(x):
    return -0.5 * np.sum(np.asarray(x) ** 2), -np.asarray(x)


def examples(page):
    return re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)
