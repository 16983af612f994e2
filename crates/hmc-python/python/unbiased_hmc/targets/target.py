"""What the sampler needs to know of any model."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ..layout import Floats, Layout, Shape

Quantities = Callable[[Any], dict[str, Any]]
"""A JAX function from a position to named arrays."""


class Target(ABC):
    """A density of one unconstrained vector, the position."""

    def __init__(self, centre: Mapping[str, Any], transformed: Mapping[str, Shape]) -> None:
        """From each variable's coordinates at some point, and the shapes of those that are constrained."""
        self.variables = Layout({name: np.shape(value) for name, value in centre.items()})
        if self.variables.size == 0:
            raise ValueError("the model has no free variable: leave at least one unobserved")
        self.centre: Floats = self.variables.join(centre)
        self.transformed = Layout(transformed)
        self.coordinates = Layout({self.column(name): shape for name, shape in self.variables.shapes.items()})
        if len(self.coordinates.shapes) < len(centre):
            raise ValueError(
                "a variable has the name of another's coordinates, `NAME_unconstrained`: rename it"
            )
        # For one chain or for all, the coordinates of some variables.
        self.starts: list[tuple[int | None, Mapping[str, Any]]] = []
        self.deterministics: list[str] = []
        self.data: dict[str, Mapping[str, Any]] = {}
        self.coords: dict[str, Any] = {}
        self.dims: dict[str, Sequence[str | None]] = {}
        # A Python function that returns the log-density and its gradient, if JAX is not to be used.
        self.with_gradient: Callable[[Floats], tuple[Any, Any]] | None = None

    def column(self, name: str) -> str:
        return f"{name}_unconstrained" if name in self.transformed.shapes else name

    @abstractmethod
    def density(self, position: Any) -> tuple[Any, list[Any]]:
        """In JAX: the log-density, and the values of the transformed variables in order."""

    def arguments(self, position: Any) -> Any:
        """In JAX: the variables on the user's scale, as a function of the user's takes them."""
        values = zip(self.transformed.shapes, self.density(position)[1], strict=True)
        return self.variables.split(position) | dict(values)

    def quantities(self, names: Sequence[str]) -> Quantities:
        """These variables and deterministics, on the user's scale."""
        return lambda position: {name: self.variables.split(position)[name] for name in names}

    def log_likelihood(self) -> Quantities:
        raise ValueError("a bare log-density has no pointwise log-likelihood: leave out `log_likelihood`")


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


def refuse_discrete(names: Sequence[str]) -> None:
    if names:
        raise ValueError(
            f"Hamiltonian Monte Carlo cannot sample discrete latent variables, and the model has "
            f"{', '.join(map(repr, names))}: sum them out, for example with a mixture distribution"
        )
