"""A polytope, with the uniform law or a density."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..densities import Polytope
from ..layout import Floats
from .function import FunctionTarget
from .target import Target, distinct


@dataclass
class Linear:
    """Linear constraints, with the arrays in which their variables are returned."""

    # A row, a column and a value on each line; and two ends on each line of the others.
    entries: Floats
    ranges: Floats
    bounds: Floats
    row_names: list[str]
    # For each array, its dimension and its entries' labels; or only their number.
    arrays: dict[str, tuple[str, list[Any]] | int]


class PolytopeTarget(Target):
    def __init__(self, linear: Linear, log_density: Callable[[Any], Any] | None, initvals: Any) -> None:
        sizes = {name: it if isinstance(it, int) else len(it[1]) for name, it in linear.arrays.items()}
        super().__init__({name: np.zeros(size) for name, size in sizes.items()}, {})
        self._labels: list[Any] = []
        for name, array in linear.arrays.items():
            if not isinstance(array, int):
                self.dims[name], self.coords[array[0]] = [array[0]], array[1]
                self._labels += array[1]
        self.names = distinct((str(label), ()) for label in self._labels) or self.coordinates.names()
        numbers = (np.asarray(it, "<f8").tobytes() for it in (linear.entries, linear.ranges, linear.bounds))
        self.polytope = Polytope(next(numbers), next(numbers), next(numbers), self.names, linear.row_names)
        self.centre = np.array(self.polytope.compiled.centre)
        self.starts, self._initvals = [(None, {})], initvals
        if log_density is None:
            self.built = self.polytope
        elif callable(log_density):
            self._function = FunctionTarget(log_density, self.centre)
            self.with_gradient = self._function.with_gradient
        else:
            raise TypeError(f"`log_density` must be a function, not {type(log_density).__name__}")

    def density(self, position: Any) -> tuple[Any, list[Any]]:
        return self._function.density(position)

    def _start(self, values: Any) -> list[float]:
        if hasattr(values, "keys") and self._labels:
            if missing := [label for label in self._labels if label not in values]:
                raise ValueError(f"`initvals` has no value for {missing[0]!r}: give one for each variable")
            values = [values[label] for label in self._labels]
        if isinstance(values, Mapping) or not np.isfinite(values).all():
            raise ValueError("`initvals` must hold a finite number for each variable, in order")
        return list(map(float, values))

    def options(self, chains: int) -> dict[str, Any]:
        """The names of the columns, and the starts, which are whole points."""
        given, starts = self._initvals, []
        is_nested = isinstance(given, Sequence | np.ndarray) and len(given) and hasattr(given[0], "__len__")
        if is_nested and len(given) != chains:
            raise ValueError(f"`initvals` has {len(given)} starts for {chains} chains: give one for each")
        for chain, values in enumerate(given) if is_nested else [] if given is None else [(None, given)]:
            starts.append({"chain": chain, "name": None, "values": self._start(values)})
        return {"names": self.names, "starts": starts}
