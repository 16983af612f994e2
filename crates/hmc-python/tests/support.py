import re

import arviz as az
import numpy as np


def standard_errors_off(draws, expected):
    """How far the mean of draws by chain is from its expected value."""
    draws = np.asarray(draws)
    return abs(draws.mean() - expected) / np.asarray(az.mcse(draws)).item()


def assert_mean(draws, expected, wrong):
    """Also that the test could tell the expected mean from a nearby wrong one."""
    assert standard_errors_off(draws, expected) < 4.5 < standard_errors_off(draws, wrong)


def assert_same_draws(first, second):
    for group in ("posterior", "sample_stats"):
        assert set(first[group].data_vars) == set(second[group].data_vars)
        for name in first[group].data_vars:
            np.testing.assert_array_equal(first[group][name].values, second[group][name].values)


def normal_with_gradient(x):
    return -0.5 * np.sum(np.asarray(x) ** 2), -np.asarray(x)


def examples(page):
    return re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)
