"""A log-density in the forms that Rust can run. Each can be pickled."""

import sys
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from . import _core
from .formula import Formula
from .layout import Floats

# The sampler probes this far out for an improper target. A function may fail there.
REMOTE = 1e20


@dataclass(frozen=True)
class _Compiled:
    def __reduce__(self) -> tuple[Any, ...]:
        """Without the compiled model, which a worker makes again."""
        return type(self), tuple(getattr(self, field.name) for field in fields(self))


@dataclass(frozen=True)
class Translated(_Compiled):
    """The formula's outputs are the log-density and the derived values."""

    formula: Formula
    names: list[str]
    derived: list[str]

    @cached_property
    def compiled(self) -> _core.Model:
        return _core.Model(self.formula, self.names, self.derived)


@dataclass(frozen=True)
class Stan(_Compiled):
    """The seed is that of the transformed data."""

    text: str
    data: str
    seed: int
    purpose: str

    @cached_property
    def compiled(self) -> _core.Model:
        return _core.stan_model(self.text, self.data, self.seed, self.purpose)


@dataclass(frozen=True)
class Polytope(_Compiled):
    """As a density, it is the uniform one."""

    entries: bytes
    ranges: bytes
    bounds: bytes
    names: list[str]
    row_names: list[str]

    @cached_property
    def compiled(self) -> _core.Polytope:
        return _core.Polytope(self.entries, self.ranges, self.bounds, self.names, self.row_names)


@dataclass(frozen=True)
class Called:
    """The function returns the log-density and its gradient."""

    function: Callable[[Floats], tuple[Any, Any]]
    names: list[str]

    def compiled(self, position: bytes) -> tuple[float, bytes]:
        point, jax = np.frombuffer(position, "<f8").astype(float), sys.modules.get("jax")
        if np.isfinite(point).all():
            try:
                with jax.enable_x64(True) if jax else nullcontext(), np.errstate(all="ignore"):
                    value, gradient = self.function(point)
                return float(value), np.asarray(gradient, "<f8").tobytes()
            except OverflowError:
                pass
            except Exception:
                if np.abs(point).max() < REMOTE:
                    raise
        return np.nan, position


Density = Translated | Stan | Polytope | Called
