"""From a target's JAX functions to what the sampler runs, checked against JAX."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import jax
import numpy as np

from . import _core
from .densities import Translated
from .errors import TranslationError
from .formula import Formula
from .layout import Floats
from .targets.target import Quantities, Target
from .translation.checking import Check, points_near
from .translation.interpreter import translate

DRAWS_AT_ONCE = 250


def translate_density(target: Target) -> tuple[Translated, Check]:
    """With the check that it has passed, which can be run again at other points."""
    # Traced once, for both the translation and the check.
    density = jax.jit(target.density)
    translated = Translated(
        translate(density, target.variables.size), target.coordinates.names(), target.transformed.names()
    )

    def reference(position: Any) -> tuple[Any, Any, Any]:
        (value, derived), gradient = jax.value_and_grad(lambda at: _as_float(*density(at)), has_aux=True)(
            position
        )
        return value, gradient, jax.numpy.concatenate([np.empty(0), *map(jax.numpy.ravel, derived)])

    try:
        check = Check(
            translated.compiled.evaluate, reference, ["log-density", "gradient", "value of a variable"]
        )
    except _core.TooLarge as error:
        raise TranslationError("it is too large for the graph with its gradient") from error
    check.run(points_near(target.centre))
    return translated, check


def _as_float(value: Any, derived: Any) -> tuple[Any, Any]:
    return jax.numpy.asarray(value, dtype=float), derived


def translate_function(
    target: Target, function: Callable[[Any], Any], what: str
) -> tuple[Formula, list[tuple[int, ...]]]:
    """The formula of a function of the target's variables, and the shapes of its result's leaves."""
    leaves = jax.jit(
        lambda position: [
            jax.numpy.asarray(leaf, dtype=float)
            for leaf in jax.tree.leaves(function(target.arguments(position)))
        ]
    )
    try:
        formula = translate(leaves, target.variables.size)
        check = Check(
            lambda point: [_core.evaluate(formula, point)],
            lambda point: [jax.numpy.concatenate([np.empty(0), *map(jax.numpy.ravel, leaves(point))])],
            [what],
        )
        check.run(points_near(target.centre))
    except TranslationError as error:
        raise TranslationError(
            f"the {what} cannot be translated, as {error}: write it without that"
        ) from None
    with jax.enable_x64(True):
        return formula, [leaf.shape for leaf in jax.eval_shape(leaves, target.centre)]


class JaxGradient:
    """JAX's compiled value and gradient. Each process compiles its own."""

    def __init__(self, target: Target) -> None:
        self._target = target

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._target,)

    @cached_property
    def _compiled(self) -> Any:
        def joined(position: Any) -> Any:
            value, gradient = jax.value_and_grad(lambda at: _as_float(*self._target.density(at))[0])(position)
            return jax.numpy.append(gradient, value)

        return jax.jit(joined)

    def __call__(self, position: Floats) -> tuple[Any, Any]:
        # Fetching an array from JAX costs as much as a small model, so there is only one.
        joined = np.asarray(self._compiled(position))
        return joined[-1], joined[:-1]


def at_every_draw(quantities: Quantities) -> Callable[[Floats], dict[str, Any]]:
    """For positions by chain and draw. It is compiled once, whatever their number."""
    compiled = jax.jit(lambda positions: jax.lax.map(quantities, positions))

    def evaluate(positions: Floats) -> dict[str, Any]:
        rows = positions.reshape(-1, positions.shape[-1])
        results: dict[str, Any] = {}
        for first in range(0, len(rows), DRAWS_AT_ONCE):
            batch = rows[first : first + DRAWS_AT_ONCE]
            with jax.enable_x64(True):
                values = compiled(np.resize(batch, (DRAWS_AT_ONCE, rows.shape[1])))
            for name, value in values.items():
                if name not in results:
                    results[name] = np.empty((len(rows), *value.shape[1:]), value.dtype)
                results[name][first : first + len(batch)] = np.asarray(value)[: len(batch)]
        return {name: value.reshape(positions.shape[:2] + value.shape[1:]) for name, value in results.items()}

    return evaluate
