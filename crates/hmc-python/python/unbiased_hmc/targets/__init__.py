"""Describe: one front end for each kind of model."""

import inspect
import os
import sys
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from . import cobra
from .function import FunctionTarget
from .polytope import Linear, PolytopeTarget
from .stan import StanTarget
from .target import Target


def _needs_no_argument(function: Any) -> bool:
    try:
        inspect.signature(function).bind()
    except (TypeError, ValueError):
        return False
    return True


def target_of(
    model: Any,
    initvals: Any,
    args: Sequence[Any] | None,
    kwargs: Mapping[str, Any] | None,
    *,
    data: Any = None,
    seed: int = 0,
    log_density: Callable[[Any], Any] | None = None,
) -> Target:
    has_arguments = args is not None or kwargs is not None
    if isinstance(model, Linear) or cobra.is_cobra(model):
        if has_arguments or data is not None:
            raise TypeError("a polytope takes no `data`, `model_args` or `model_kwargs`: leave them out")
        return PolytopeTarget(
            model if isinstance(model, Linear) else cobra.linear_of(model), log_density, initvals
        )
    if log_density is not None:
        raise TypeError("`log_density` is for COBRApy models: give any other as the model itself")
    if isinstance(model, str | os.PathLike):
        if has_arguments:
            raise TypeError("a Stan program takes `data`: leave out `model_args` and `model_kwargs`")
        return StanTarget(model, data, initvals, seed)
    if data is not None:
        raise TypeError("`data` is for Stan programs: leave it out")
    if "pymc" in sys.modules and isinstance(model, sys.modules["pymc"].Model):
        if has_arguments:
            raise TypeError("`model_args` and `model_kwargs` are for NumPyro models: leave them out")
        from .pymc import PymcTarget

        return PymcTarget(model, initvals)
    if not callable(model):
        raise TypeError(
            "the model must be a Stan file, a PyMC, NumPyro or COBRApy model, or a function, "
            f"not {type(model).__name__}"
        )
    if has_arguments or ("numpyro" in sys.modules and _needs_no_argument(model)):
        from .numpyro import NumpyroTarget

        return NumpyroTarget(model, initvals, tuple(args or ()), dict(kwargs or {}))
    if initvals is None:
        raise TypeError(
            "a log-density needs its starting point in `initvals`, and a NumPyro model its arguments in "
            "`model_args` or `model_kwargs`"
        )
    return FunctionTarget(model, initvals)
