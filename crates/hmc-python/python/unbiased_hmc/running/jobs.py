"""The work of a run, which can be done here or on a worker."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from .. import _core
from ..densities import Density, Polytope
from ..formula import Formula


@dataclass
class Drawn:
    chains: list[_core.Chain] = field(default_factory=list)
    error: BaseException | None = None
    is_interrupted: bool = False
    seconds: float = 0.0


@dataclass(frozen=True)
class Dynamics:
    """The parts of RMHMC, or with a friction of GHMC."""

    matrix: Formula
    is_metric: bool
    friction: float | None
    scheme: str
    solver: str
    tolerance: float | None
    max_iterations: int | None


@dataclass(frozen=True)
class Job:
    density: Density
    # The fields of Rust's `Options` that are set.
    options: Mapping[str, Any]
    # The equations, and whether to condition on them or take the surface measure.
    constraint: tuple[Formula, bool] | None = None
    dynamics: Dynamics | None = None
    polytope: Polytope | None = None

    @property
    def iterations(self) -> int:
        """Of each chain."""
        return _core.iterations(json.dumps(self.options))

    def run(self, control: _core.Control) -> Drawn:
        target, options = self.density.compiled, json.dumps(self.options)
        polytope = None if self.polytope is None else self.polytope.compiled
        return Drawn(*_core.sample(target, options, self.constraint, polytope, self.dynamics, control))
