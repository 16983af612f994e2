"""Check: what may be sampled is a translation that agrees with JAX, or else the fallback.

A Stan program needs no JAX, so this imports it only when it must.
"""

import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib import metadata
from typing import TYPE_CHECKING, Any

from ..densities import Called, Density
from ..errors import FallbackWarning, TranslationError
from ..formula import Formula
from ..targets.target import Target

if TYPE_CHECKING:
    from .comparing import Check

TRACERS = ("jax", "numpyro", "pymc", "pytensor")


def fallback(target: Target, obstacle: str, is_constrained: bool, stacklevel: int = 3) -> Called:
    """The model through its own library's gradient, as this `obstacle` keeps it from being translated."""
    if is_constrained:
        raise TranslationError(f"a model with a constraint must be translated, but {obstacle}")
    gradient, source = target.with_gradient, "PyTensor's"
    if gradient is None:
        from .slopes import JaxGradient

        gradient, source = JaxGradient(target), "JAX's"
    warnings.warn(
        f"the model cannot be translated, as {obstacle}. It is sampled through {source} gradient under a "
        "constant metric, which is slower and may diverge on a centred hierarchy.",
        FallbackWarning,
        stacklevel=stacklevel,
    )
    return Called(gradient, target.coordinates.names())


def density_of(target: Target, is_constrained: bool) -> tuple[Density, "Check | None"]:
    if target.built is not None:
        return target.built, None
    obstacle = target.obstacle
    if target.with_gradient is None:
        from .translations import translate_density

        try:
            return translate_density(target)
        except TranslationError as error:
            obstacle = str(error)
    elif obstacle is None:
        return Called(target.with_gradient, target.coordinates.names()), None
    return fallback(target, obstacle, is_constrained, stacklevel=4), None


@cache
def tracer() -> str:
    """The versions of the libraries that shape a translation's graph."""
    versions = []
    for name in TRACERS:
        with suppress(metadata.PackageNotFoundError):
            versions.append(metadata.version(name))
    return " ".join(versions)


def manifold_of(
    target: Target, constraint: Callable[[Any], Any] | None, measure: str | None
) -> tuple[Formula, bool] | None:
    if constraint is None:
        if measure is not None:
            raise ValueError("`measure` belongs to a `constraint`: give both, or neither")
        return None
    if target.built is not None:
        raise TypeError("a Stan program cannot have a `constraint`: leave it out")
    if measure not in ("surface", "conditional"):
        raise ValueError(
            'a constraint needs `measure="surface"`, for a density with respect to area on the manifold, or '
            '`measure="conditional"`, to condition the model on the constraint'
        )
    if measure == "surface" and target.transformed.shapes:
        bounded = ", ".join(target.transformed.shapes)
        raise ValueError(
            f"area would be measured in the transformed coordinates of {bounded}: "
            'leave the variables unbounded, or use `measure="conditional"`'
        )
    from .translations import translate_function

    return translate_function(target, constraint, "constraint")[0], measure == "conditional"
