"""The work of a run, which can be done here or on a worker."""

import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field

from .. import _core
from ..densities import Density, Translated
from ..formula import Formula

DEFAULT_TUNE = 1000


@dataclass
class Drawn:
    # Each chain's number, its rows, the metric that it chose, and as JSON where it met walls.
    chains: list[tuple[int, bytes, str | None, str]] = field(default_factory=list)
    error: BaseException | None = None
    is_interrupted: bool = False
    seconds: float = 0.0


@dataclass(frozen=True)
class Settings:
    seed: int
    draws: int
    tune: int | None
    cores: int | None
    target_accept: float | None
    max_treedepth: int | None
    starts: list[tuple[int | None, str, list[float]]]
    hints: tuple[list[float] | None, list[list[float]]]
    output: str | None
    resume: bool
    constraint: tuple[Formula, bool] | None


@dataclass(frozen=True)
class AdaptiveJob:
    density: Density
    settings: Settings

    @property
    def iterations(self) -> int:
        """Of each chain."""
        return self.settings.draws + (DEFAULT_TUNE if self.settings.tune is None else self.settings.tune)

    def run(self, chains: range, control: _core.Control) -> Drawn:
        return Drawn(*_core.sample(self.density.compiled, self.density.names, self.settings, control))


@dataclass(frozen=True)
class Dynamics:
    seed: int
    draws: int
    burn_in: int
    thin: int
    start: list[float]
    is_metric: bool
    step_size: float
    steps: int
    friction: float | None
    scheme: str
    solver: str
    tolerance: float | None
    max_iterations: int | None


@dataclass(frozen=True)
class DynamicsJob:
    density: Translated
    matrix: Formula
    dynamics: Dynamics
    cores: int | None

    @property
    def iterations(self) -> int:
        """Of each chain."""
        return self.dynamics.burn_in + self.dynamics.draws * self.dynamics.thin

    def run(self, chains: range, control: _core.Control) -> Drawn:
        model, matrix = self.density.compiled, _core.Field(self.matrix)

        def draw(chain: int) -> tuple[int, bytes, None, str]:
            return chain, _core.run_dynamics(model, matrix, self.dynamics, chain, control), None, "{}"

        with ThreadPoolExecutor(self.cores or os.cpu_count()) as pool:
            return Drawn(list(pool.map(draw, chains)))


Job = AdaptiveJob | DynamicsJob
