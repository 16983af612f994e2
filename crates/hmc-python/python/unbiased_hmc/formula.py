"""A function as a flat list of operations on numbered values. It is what Rust reads, and what workers get."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .errors import TranslationError

Nodes = NDArray[Any]
"""An array of the numbers of values."""

# A third of the graph's own limit, since derivatives need room too.
MOST_OPERANDS = 10_000_000


@dataclass(frozen=True)
class Formula:
    inputs: int
    operations: list[tuple[str, int, bytes]]
    outputs: list[int]


class Recorder:
    def __init__(self, inputs: int) -> None:
        self.inputs = np.arange(inputs, dtype=np.uint32)
        self._values = inputs
        self._operands = 0
        self._operations: list[tuple[str, int, bytes]] = []
        self._scalars: dict[bytes, Nodes] = {}

    def require_room(self, operands: int) -> None:
        if self._operands + operands > MOST_OPERANDS:
            raise TranslationError(f"it has more than {MOST_OPERANDS:,} operands")

    def _append(self, name: str, rows: NDArray[Any], dtype: str) -> Nodes:
        self.require_room(rows.size)
        self._operands += rows.size
        first, self._values = self._values, self._values + math.prod(rows.shape[:-1])
        self._operations.append((name, rows.shape[-1], rows.astype(dtype, copy=False).tobytes()))
        return np.arange(first, self._values, dtype=np.uint32).reshape(rows.shape[:-1])

    def constant(self, value: ArrayLike) -> Nodes:
        array = np.asarray(value)
        # What was broadcast is stored once.
        core = array[tuple(slice(None if stride else 1) for stride in array.strides)]
        rows = np.asarray(core, dtype=np.float64)[..., None]
        if rows.size != 1:
            return np.broadcast_to(self._append("constant", rows, "<f8"), array.shape)
        key = rows.tobytes()
        if key not in self._scalars:
            self._scalars[key] = self._append("constant", rows.reshape(1), "<f8")
        return np.broadcast_to(self._scalars[key], array.shape) if array.shape else self._scalars[key]

    def apply(self, name: str, *operands: Nodes | float) -> Nodes:
        """An operation on each entry. A Python float stands for that constant."""
        nodes = [self.constant(each) if isinstance(each, float) else each for each in operands]
        entries = np.broadcast(*nodes)
        self.require_room(entries.size * len(nodes))
        rows = np.empty((*entries.shape, len(nodes)), dtype=np.uint32)
        for place, operand in enumerate(nodes):
            rows[..., place] = operand
        return self._append(name, rows, "<u4")

    def sum(self, terms: Nodes) -> Nodes:
        """Over the last axis."""
        if terms.shape[-1] == 0:
            return self.constant(np.zeros(terms.shape[:-1]))
        return self._append("sum", terms, "<u4")

    def dot(self, left: Nodes, right: Nodes) -> Nodes:
        """Over the last axis."""
        left, right = np.broadcast_arrays(left, right)
        if left.shape[-1] == 0:
            return self.sum(left)
        self.require_room(2 * left.size)
        return self._append("dot", np.concatenate([left, right], axis=-1), "<u4")

    def log_sum_exp(self, terms: Nodes) -> Nodes:
        """Over the last axis, which is not empty."""
        return self._append("logsumexp", terms, "<u4")

    def finish(self, outputs: Iterable[Nodes]) -> Formula:
        numbers = [number for output in outputs for number in np.ravel(output).tolist()]
        return Formula(len(self.inputs), self._operations, numbers)
