"""JAX's gradient of a density, by the best method that all its operations have."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from ..layout import Floats
from ..targets.target import Target

Scalar = Callable[[Any], tuple[Any, Any]]
"""From a position to a number, and anything else."""
Method = Callable[[Scalar, Any], tuple[tuple[Any, Any], Any]]

# The step of a difference, as a share of the coordinate, and its least size.
STEP = 1e-6


def reverse(function: Scalar, position: Any) -> tuple[tuple[Any, Any], Any]:
    results, gradient = jax.value_and_grad(function, has_aux=True)(position)
    return results, gradient


def forward(function: Scalar, position: Any) -> tuple[tuple[Any, Any], Any]:
    """A `while` loop has no other."""
    return function(position), jax.jacfwd(function, has_aux=True)(position)[0]


def differences(function: Scalar, position: Any) -> tuple[tuple[Any, Any], Any]:
    """A rough gradient costs time, and causes no bias."""

    def slope(place: Any) -> Any:
        step = STEP * jnp.maximum(1, jnp.abs(position[place]))
        ahead, behind = jax.lax.map(
            lambda way: function(position.at[place].add(way))[0], jnp.stack([step, -step])
        )
        return (ahead - behind) / (2 * step)

    return function(position), jax.lax.map(slope, jnp.arange(position.size))


def unknown(function: Scalar, position: Any) -> tuple[tuple[Any, Any], Any]:
    return function(position), jnp.full(position.shape, jnp.nan)


def compiled(
    density: Scalar,
    example: Floats,
    methods: Sequence[Method],
    finish: Callable[..., Any],
    jit: Callable[..., Any],
) -> Callable[[Floats], Any]:
    """`finish` of the value, the gradient and the rest, by the first of `methods` that works."""

    def as_float(position: Any) -> tuple[Any, Any]:
        value, rest = density(position)
        return jnp.asarray(value, dtype=float), rest

    def whole(position: Any) -> Any:
        (value, rest), gradient = methods[0](as_float, position)
        return finish(value, gradient, rest)

    function: Callable[[Floats], Any] = jit(whole)
    try:
        with jax.enable_x64(True):
            function(example)
    except Exception:
        if len(methods) == 1:
            raise
    else:
        return function
    return compiled(density, example, methods[1:], finish, jit)


class JaxGradient:
    """JAX's compiled value and gradient. Each process compiles its own."""

    def __init__(self, target: Target) -> None:
        self._target = target

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._target,)

    @cached_property
    def _compiled(self) -> Callable[[Floats], Any]:
        # Fetching an array from JAX costs as much as a small model, so there is only one.
        return compiled(
            self._target.density,
            self._target.centre,
            [reverse, forward, differences],
            lambda value, gradient, _: jnp.append(gradient, value),
            jax.jit,
        )

    def __call__(self, position: Floats) -> tuple[Any, Any]:
        joined = np.asarray(self._compiled(position))
        return joined[-1], joined[:-1]
