"""Random JAX programs, with data that include 0, ±∞ and negative numbers, against their translations.

`DIFFERENTIAL_CASES` sets how many are tried.
"""

import os

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax import lax
from jax.scipy import special

from unbiased_hmc import _core
from unbiased_hmc.jitting import quickly_jitted
from unbiased_hmc.translation.rows import FEWEST_ROWS
from unbiased_hmc.translation.scans import translate

CASES = int(os.environ.get("DIFFERENTIAL_CASES", "150"))
VARIABLES, POINTS = 3, 8
DATA = [0.0, 0.0, 0.0, 1.0, -1.0, 2.0, 3.0, -0.5, 0.3, 1.7, np.inf, -np.inf]

# On a long vector these would take most of the time.
SHORT = [
    jnp.sort,
    jnp.cumsum,
    lax.cummax,
    lambda a: a - a.max(),
    lambda a: jnp.asarray(a)[jnp.argmax(a)] + 0 * a,
]
UNARY = [
    *(jnp.sqrt, jnp.exp, jnp.expm1, jnp.log, jnp.log1p, jnp.sin, jnp.arcsin, jnp.arccosh, jnp.tanh, jnp.abs),
    *(jnp.sign, jnp.floor, jnp.round, jnp.negative, jnp.reciprocal, jnp.square, jnp.cbrt),
    *(jax.nn.relu, jax.nn.sigmoid, jax.nn.softplus, special.gammaln, special.erfc),
    lambda a: jnp.where(jnp.isnan(a), 0.7, a),
    lambda a: jnp.where(jnp.isfinite(a), a, -0.3),
    lambda a: jnp.exp(-jnp.abs(a)),
]
BINARY = [
    *(jnp.add, jnp.subtract, jnp.multiply, jnp.multiply, jnp.divide, jnp.maximum, jnp.minimum, jnp.power),
    *(jnp.logaddexp, special.xlogy, jnp.fmax),
    lambda a, b: a * jnp.log(b),
    lambda a, b: (a + b) - a,
    lambda a, b: jnp.clip(a, -1.0, b),
    lambda a, b: a ** jnp.where(b > 0, 2.0, 3.0),
    *(
        lambda a, b, test=test: jnp.where(test(a, b), b, 0.4)
        for test in (jnp.less, jnp.less_equal, jnp.equal)
    ),
    *(lambda a, b, test=test: jnp.where(test(a, b), 0.4, a) for test in (jnp.greater_equal, jnp.not_equal)),
]


def program(seed):
    """A function of a position, which also returns all its intermediate values."""
    generator = np.random.default_rng(seed)
    rows = FEWEST_ROWS + 3 if seed % 10 == 0 else int(generator.integers(1, 5))
    data = [generator.choice(DATA[: generator.choice([3, 8, 10, 10, 12])], rows) for _ in range(2)]
    choices = UNARY + BINARY + (SHORT if rows < FEWEST_ROWS else [])
    steps = [(choices[generator.integers(len(choices))], generator.integers(1, 5, 2)) for _ in range(6)]
    steps, slant = steps[: generator.integers(2, 7)], generator.uniform(0.5, 1.5, rows)

    def function(q):
        values = [q[0] + 0 * slant, data[0], q[1] * slant, data[1], q[2] - slant]
        for operation, backs in steps:
            values.append(operation(*(values[-back] for back in backs[: 1 + (operation in BINARY)])))
        total = jnp.sum(values[-1] * slant + values[-2])
        return jnp.arctan(total) if seed % 2 else total, jnp.stack(values)

    return function


def is_trustworthy(values, nudged):
    """Not if anything nears an overflow, jumps, or is a negative zero, whose sign the graph does not keep."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    is_steady = np.allclose(values, nudged, rtol=1e-3, atol=0, equal_nan=True)
    return is_steady and ((sizes > 1e-6) & (sizes < 30)).all() and not np.signbit(values[values == 0]).any()


def value_and_slopes(function, point):
    """By central differences; `None` if they are not to be trusted."""
    steps = 1e-6 * np.concatenate([np.zeros((1, VARIABLES)), np.eye(VARIABLES), -np.eye(VARIABLES)])
    with jax.enable_x64(True):
        totals, values = map(np.array, zip(*(function(point + step) for step in steps), strict=True))
    if not is_trustworthy(values[0], values[1:]):
        return None
    return totals[0], (totals[1 : 1 + VARIABLES] - totals[1 + VARIABLES :]) / 2e-6


def agrees(value, gradient, expected, slopes):
    if not np.isfinite(expected):
        return not np.isfinite(value)
    is_close = np.isclose(value, expected, atol=1e-8, rtol=1e-8)
    return is_close and np.allclose(gradient, slopes, atol=1e-4, rtol=1e-4)


def compare(seed, spoil=lambda value: value):
    """The faults, and how many finite values and others were compared."""
    function, faults, counts = program(seed), [], np.zeros(2, int)
    formula = translate(lambda q: spoil(function(q)[0]), VARIABLES)
    try:
        evaluate = _core.Model(formula, list("abc"), []).evaluate
    except ValueError as error:
        assert "not finite for any parameters" in str(error)

        def evaluate(_):
            return np.nan, None, None

    compiled = quickly_jitted(function)
    for point in np.random.default_rng(seed).uniform(-1.5, 2.5, (POINTS, VARIABLES)):
        value, gradient, _ = evaluate(point.tolist())
        expected = value_and_slopes(compiled, point)
        if expected and not agrees(value, gradient, *expected):
            # XLA takes ln(aᵇ) for b ln|a|, which is finite where the plain function is not.
            expected = value_and_slopes(function, point)
        if not expected:
            continue
        counts[int(np.isfinite(expected[0]))] += 1
        if not agrees(value, gradient, *expected):
            faults.append(f"seed {seed} at {point}: {value} and {gradient}, but JAX has {expected[0]}")
    return faults[:1], counts


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_translation_is_the_plain_function():
    faults, counts = zip(*map(compare, range(CASES)), strict=True)
    assert sum(faults, []) == []
    assert (sum(counts) > CASES).all()


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_one_that_drops_nan_is_noticed():
    assert sum(len(compare(seed, lambda value: jnp.fmax(value, -1e9))[0]) for seed in range(15)) >= 3
