"""What the sampler needs to know of any model."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ..densities import Density
from ..layout import Floats, Layout, Shape

AtEveryDraw = Callable[[Floats], dict[str, Any]]
"""From positions by chain and draw to named arrays."""


def distinct(arrays: Iterable[tuple[str, Shape]]) -> list[str]:
    """Names under which no two arrays share a column, as a vector `dose` and a number `dose.1` would."""
    labels, taken = [], set[str]()
    for label, shape in arrays:
        while not label or label.endswith("__") or taken & (own := {label, *Layout({label: shape}).names()}):
            label += "~"
        labels.append(label)
        taken |= own
    return labels


class Target(ABC):
    """A density of one unconstrained vector, the position."""

    # The density, if it needs no translating.
    built: Density | None = None

    def __init__(self, centre: Mapping[str, Any], transformed: Mapping[str, Shape]) -> None:
        """From each variable's coordinates at some point, and the shapes of those that are constrained."""
        self.variables = Layout({name: np.shape(value) for name, value in centre.items()})
        if self.variables.size == 0:
            raise ValueError("the model has no free variable: leave at least one unobserved")
        self.centre: Floats = self.variables.join(centre)
        self.transformed = Layout(transformed)
        suffixes = dict.fromkeys(transformed, "_unconstrained")
        arrays = [(name + suffixes.get(name, ""), shape) for name, shape in self.variables.shapes.items()]
        arrays += transformed.items()
        columns = [(label, shape) for label, (_, shape) in zip(distinct(arrays), arrays, strict=True)]
        # The same two, under the names of their columns.
        self.coordinates, self.derived = (
            Layout(dict(each)) for each in (columns[: len(centre)], columns[len(centre) :])
        )
        # The variables whose coordinates matter only up to whole turns.
        self.angles: list[str] = []
        # Where the model's own library would start, if that is not about the origin.
        self.own_start: Floats | None = None
        # For one chain or for all, the coordinates of some variables.
        self.starts: list[tuple[int | None, Mapping[str, Any]]] = []
        self.deterministics: list[str] = []
        # The variables that are integers; and those in the result's other groups, by their names there.
        self.whole: list[str] = []
        self.groups: dict[str, dict[str, str]] = {}
        self.data: dict[str, Mapping[str, Any]] = {}
        self.coords: dict[str, Any] = {}
        self.dims: dict[str, Sequence[str | None]] = {}
        # A Python function that returns the log-density and its gradient, if JAX is not to be used.
        self.with_gradient: Callable[[Floats], tuple[Any, Any]] | None = None
        # Why it is not, unless the user gave that function.
        self.obstacle: str | None = None

    @abstractmethod
    def density(self, position: Any) -> tuple[Any, list[Any]]:
        """In JAX: the log-density, and the values of the transformed variables in order."""

    def arguments(self, position: Any) -> Any:
        """In JAX: the variables on the user's scale, as a function of the user's takes them."""
        values = zip(self.transformed.shapes, self.density(position)[1], strict=True)
        return self.variables.split(position) | dict(values)

    def quantities(self, names: Sequence[str]) -> AtEveryDraw:
        """These variables and deterministics, on the user's scale."""
        return lambda positions: {name: self.variables.split(positions)[name] for name in names}

    def log_likelihood(self) -> AtEveryDraw:
        raise ValueError("a bare log-density has no pointwise log-likelihood: leave out `log_likelihood`")

    def draw_prior(self, seed: int, count: int) -> Floats:
        """Positions, of which there may be none."""
        return np.empty((0, self.variables.size))

    def terms(self, position: Floats) -> dict[str, Any]:
        """The log-density of each variable, if the model has such parts."""
        return {}


def starts_by_chain(initvals: Any) -> list[tuple[int | None, Mapping[Any, Any]]]:
    if initvals is None or isinstance(initvals, Mapping):
        return [(None, initvals or {})]
    if isinstance(initvals, Sequence) and all(isinstance(each, Mapping | None) for each in initvals):
        return [(chain, each or {}) for chain, each in enumerate(initvals)]
    raise TypeError("`initvals` must be a dictionary of values by name, or a list with one for each chain")


def refuse_unknown(argument: str, names: Iterable[str], known: Sequence[str]) -> None:
    for name in names:
        if name not in known:
            raise ValueError(f"`{argument}` names {name!r}, but it may name only {', '.join(known)}")


def refuse_discrete(names: Sequence[str], means: str) -> None:
    if names:
        raise ValueError(
            f"Hamiltonian Monte Carlo cannot sample discrete latent variables, and the model has "
            f"{', '.join(map(repr, names))}: sum them out, for example with {means}"
        )
