"""Builds a formula, an array at a time."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import TranslationError
from ..formula import Formula, RowSum

Nodes = NDArray[Any]
"""An array of the numbers of values."""

# A third of the graph's own limit, since derivatives need room too.
MOST_UNROLLED = 10_000_000
# Before sums over rows have been taken out. It bounds the memory to about a gigabyte.
MOST_RECORDED = 200_000_000


@dataclass(slots=True)
class Operation:
    name: str
    rows: NDArray[Any]
    row_sum: RowSum | None = None

    @property
    def nodes(self) -> int:
        """How many of a row's first numbers are those of values."""
        return {"constant": 0, "entry": 1}.get(self.name, int(self.rows.shape[1]))


def require_room(operands: int, most: int = MOST_UNROLLED) -> None:
    if operands > most:
        raise TranslationError(f"it has more than {most:,} operands")


class Recorder:
    def __init__(self, inputs: int) -> None:
        self.inputs = np.arange(inputs, dtype=np.uint32)
        self._operations: list[Operation] = []
        # The first value of each operation, and of the next to come.
        self._firsts = [inputs]
        self._operands = 0
        self._scalars: dict[bytes, Nodes] = {}
        # Which values come from a whole array. It is empty until there is one.
        self._is_fed = np.zeros(0, dtype=bool)

    def append(self, name: str, rows: NDArray[Any], row_sum: RowSum | None = None) -> Nodes:
        """An operation on the last axis."""
        self._operands += rows.size
        require_room(self._operands, MOST_RECORDED)
        first, count = self._firsts[-1], math.prod(rows.shape[:-1])
        if count:
            self._operations.append(Operation(name, rows.reshape(count, rows.shape[-1]), row_sum))
            self._firsts.append(first + count)
            if name == "entry" or self._is_fed.size:
                self._mark_fed(self._operations[-1], first)
        return np.arange(first, first + count, dtype=np.uint32).reshape(rows.shape[:-1])

    def _mark_fed(self, operation: Operation, first: int) -> None:
        end = first + len(operation.rows)
        if end > self._is_fed.size:
            self._is_fed = np.pad(self._is_fed, (0, 2 * end - self._is_fed.size))
        if operation.name != "constant":
            self._is_fed[first:end] = operation.name == "entry" or self._is_fed[operation.rows].any(axis=1)

    def is_fed(self, *arrays: Nodes) -> bool:
        """Whether some of these values come from a whole array."""
        return self._is_fed.size > 0 and any(self._is_fed[nodes].any() for nodes in arrays)

    def makers(self, nodes: Nodes) -> NDArray[np.intp]:
        """For each value, a number for the operation that made it; 0 for an input."""
        return np.searchsorted(self._firsts, nodes, side="right")

    def constant(self, value: ArrayLike) -> Nodes:
        array = np.asarray(value)
        # What was broadcast is stored once.
        core = array[tuple(slice(None if stride else 1) for stride in array.strides)]
        rows = np.asarray(core, dtype=np.float64)[..., None]
        if rows.size != 1:
            return np.broadcast_to(self.append("constant", rows), array.shape)
        key = rows.tobytes()
        if key not in self._scalars:
            self._scalars[key] = self.append("constant", rows.reshape(1))
        return np.broadcast_to(self._scalars[key], array.shape) if array.shape else self._scalars[key]

    def apply(self, name: str, *operands: Nodes | float) -> Nodes:
        """An operation on each entry. A Python float stands for that constant."""
        nodes = [self.constant(each) if isinstance(each, float) else each for each in operands]
        entries = np.broadcast(*nodes)
        require_room(entries.size * len(nodes), MOST_RECORDED)
        rows = np.empty((*entries.shape, len(nodes)), dtype=np.uint32)
        for place, operand in enumerate(nodes):
            rows[..., place] = operand
        return self.append(name, rows)

    def sum(self, terms: Nodes) -> Nodes:
        """Over the last axis."""
        if terms.shape[-1] == 0:
            return self.constant(np.zeros(terms.shape[:-1]))
        return self.append("sum", np.array(terms))

    def dot(self, left: Nodes, right: Nodes) -> Nodes:
        """Over the last axis."""
        left, right = np.broadcast_arrays(left, right)
        if left.shape[-1] == 0:
            return self.sum(left)
        require_room(2 * left.size, MOST_RECORDED)
        return self.append("dot", np.concatenate([left, right], axis=-1))

    def unroll(self, name: str, size: int, operands: Nodes, places: Sequence[int]) -> Nodes:
        """An operation on the last axis that has several results: those at these places."""
        sizes = np.broadcast_to(self.constant(float(size)), (*operands.shape[:-1], 1))
        whole = self.append(name, np.concatenate([sizes, operands], axis=-1))
        results = np.empty((*whole.shape, len(places)), dtype=np.uint32)
        # One operation for each place, so that a batch can still become the rows of a sum.
        for column, place in enumerate(places):
            results[..., column] = self.apply("result", whole, float(place))
        return results

    def source(self, nodes: Nodes) -> tuple[str, NDArray[Any]]:
        """The name of the operation that made all these values, or else "", and the operands of each."""
        place = bisect_right(self._firsts, int(nodes.min())) - 1 if nodes.size else -1
        if place < 0 or nodes.max() >= self._firsts[place + 1]:
            return "", nodes
        operation = self._operations[place]
        return operation.name, operation.rows[nodes - self._firsts[place]]

    def finish(self, outputs: Iterable[Nodes]) -> Formula:
        """Without the operations that no output needs."""
        results = np.concatenate([self.inputs[:0], *map(np.ravel, outputs)])
        is_needed, kept, operands = np.zeros(self._firsts[-1], dtype=bool), [], 0
        is_needed[self.inputs] = is_needed[results] = True
        for place, operation in reversed(list(enumerate(self._operations))):
            rows = operation.rows[is_needed[self._firsts[place] : self._firsts[place + 1]]]
            if len(rows):
                require_room(operands := operands + rows.size)
                kept.append(Operation(operation.name, rows, operation.row_sum))
                if operation.nodes:
                    is_needed[rows[:, : operation.nodes]] = True
        kept.reverse()
        numbers = np.cumsum(is_needed, dtype="<u4")
        numbers -= 1

        def packed(operation: Operation) -> tuple[str, int, bytes]:
            rows, nodes = operation.rows.astype("<u4" if operation.nodes else "<f8"), operation.nodes
            if nodes:
                rows[:, :nodes] = numbers[rows[:, :nodes]]
            return operation.name, rows.shape[1], rows.tobytes()

        row_sums = [operation.row_sum for operation in kept if operation.row_sum is not None]
        return Formula(len(self.inputs), list(map(packed, kept)), row_sums, numbers[results].tolist())
