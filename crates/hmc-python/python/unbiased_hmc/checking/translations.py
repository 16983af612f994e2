"""A target's JAX functions as formulas, each held against JAX before it is used."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import jax
import numpy as np

from .. import _core
from ..densities import Translated
from ..errors import TranslationError, brief
from ..formula import Formula
from ..jitting import quickly_jitted
from ..targets.target import Target
from ..translation.scans import translate
from . import slopes
from .comparing import Check


@contextmanager
def _translating() -> Iterator[None]:
    """Whatever goes wrong in here is a reason to fall back."""
    try:
        yield
    except TranslationError:
        raise
    except _core.TooLarge as error:
        raise TranslationError("it is too large for the graph with its gradient") from error
    except Exception as error:
        raise TranslationError(f"translating it failed ({brief(error)})") from error


def _joined(arrays: Any) -> Any:
    return jax.numpy.concatenate([np.empty(0), *map(jax.numpy.ravel, arrays)])


def translate_density(target: Target) -> tuple[Translated, Check]:
    """With the check that it has passed, which can be run again at other points."""
    # Traced once, for both the translation and the check.
    density = jax.jit(target.density)
    with _translating():
        formula = translate(density, target.variables.size)
        translated = Translated(formula, target.coordinates.names(), target.derived.names())
        model = translated.compiled
        reference = slopes.compiled(
            density,
            target.centre,
            [slopes.reverse, slopes.forward, slopes.unknown],
            lambda value, gradient, derived: (value, gradient, _joined(derived)),
            quickly_jitted,
        )
        parts = ["log-density", "gradient", "value of a variable"]
        check = Check(lambda point: model.evaluate(point.tolist()), reference, parts)
        check.near(target.centre)
    return translated, check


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
    # A fault in the user's own function is raised as it is.
    with jax.enable_x64(True):
        shapes = [leaf.shape for leaf in jax.eval_shape(leaves, target.centre)]
    try:
        with _translating():
            formula = translate(leaves, target.variables.size)
            reference = quickly_jitted(lambda point: [_joined(leaves(point))])
            Check(lambda point: [_core.evaluate(formula, point.tolist())], reference, [what]).near(
                target.centre
            )
    except TranslationError as error:
        raise TranslationError(
            f"the {what} cannot be translated, as {error}: write it without that"
        ) from None
    return formula, shapes
