"""Computing named arrays at every draw, in little more memory than the result takes."""

import math
from collections.abc import Callable
from typing import Any

import jax
import numpy as np

from ..layout import Floats
from .target import AtEveryDraw

MOST_DRAWS_AT_ONCE = 250
MOST_NUMBERS_AT_ONCE = 500_000


def _in_batches(compute: Callable[[Floats], dict[str, Any]], size: int) -> AtEveryDraw:
    def evaluate(positions: Floats) -> dict[str, Any]:
        rows = positions.reshape(-1, positions.shape[-1])
        results: dict[str, Any] = {}
        for first in range(0, len(rows), size):
            batch = rows[first : first + size]
            for name, value in compute(np.resize(batch, (size, rows.shape[1]))).items():
                if name not in results:
                    results[name] = np.empty((len(rows), *value.shape[1:]), value.dtype)
                results[name][first : first + len(batch)] = np.asarray(value)[: len(batch)]
        return {name: value.reshape(positions.shape[:2] + value.shape[1:]) for name, value in results.items()}

    return evaluate


def in_jax(function: Callable[[Any], dict[str, Any]], example: Floats) -> AtEveryDraw:
    """For a JAX function of one position. It is compiled once, whatever the number of draws."""
    function = jax.jit(function)
    with jax.enable_x64(True):
        numbers = sum(math.prod(each.shape) for each in jax.eval_shape(function, example).values())
    compiled = jax.jit(lambda positions: jax.lax.map(function, positions))

    def compute(positions: Floats) -> dict[str, Any]:
        with jax.enable_x64(True):
            return dict(compiled(positions))

    return _in_batches(compute, max(1, min(MOST_DRAWS_AT_ONCE, MOST_NUMBERS_AT_ONCE // max(1, numbers))))


def one_by_one(function: Callable[[Floats], dict[str, Any]]) -> AtEveryDraw:
    return _in_batches(
        lambda rows: {name: np.asarray(value)[None] for name, value in function(rows[0]).items()}, 1
    )
