"""Named arrays side by side in one vector."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Shape = tuple[int, ...]


class Layout:
    def __init__(self, shapes: Mapping[str, Shape]) -> None:
        self.shapes = dict(shapes)
        self.size = sum(math.prod(shape) for shape in self.shapes.values())

    def split(self, vectors: Any) -> dict[str, Any]:
        """Cuts up the last axis of a NumPy or JAX array."""
        arrays, start = {}, 0
        for name, shape in self.shapes.items():
            end = start + math.prod(shape)
            arrays[name] = vectors[..., start:end].reshape(vectors.shape[:-1] + shape)
            start = end
        return arrays

    def join(self, arrays: Mapping[str, Any]) -> Floats:
        return np.concatenate([np.empty(0), *(np.ravel(arrays[name]) for name in self.shapes)])

    def names(self) -> list[str]:
        """A name for each entry, as in Stan's files: `theta.1`, `L.2.1`."""
        return [
            ".".join([name, *(str(place + 1) for place in index)])
            for name, shape in self.shapes.items()
            for index in np.ndindex(shape)
        ]


class Columns(Layout):
    """The same in any order, given the column of each entry."""

    def __init__(self, shapes: Mapping[str, Shape], order: list[int]) -> None:
        super().__init__(shapes)
        self._places = super().split(np.array(order, dtype=np.intp))

    def split(self, vectors: Any) -> dict[str, Any]:
        return {name: _taken(vectors, places) for name, places in self._places.items()}


def _taken(vectors: Any, places: NDArray[np.intp]) -> Any:
    """With no copy if the places follow each other with the first index fastest, as in Stan's files."""
    first, leading = int(places.min(initial=np.iinfo(np.intp).max)), vectors.ndim - 1
    if not places.size or not np.array_equal(places.ravel("F"), np.arange(first, first + places.size)):
        return vectors[..., places]
    backwards = vectors[..., first : first + places.size].reshape(vectors.shape[:-1] + places.shape[::-1])
    return backwards.transpose(*range(leading), *range(backwards.ndim - 1, leading - 1, -1))
