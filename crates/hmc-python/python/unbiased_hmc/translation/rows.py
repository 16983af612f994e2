"""Keeps long sums and large arrays data-parallel: their term is found once, with the data as columns."""

from dataclasses import dataclass

import numpy as np

from ..formula import RowSum
from .recorder import Nodes, Recorder

# Shorter sums compile as quickly unrolled.
FEWEST_ROWS = 10_000
WIDEST_OPERATION = 512
DEEPEST_TERM = 200
# The operations that have a term of their own.
WHOLE = ("sum_rows", "map_total", "scan")


@dataclass(frozen=True, eq=False)
class Column:
    """An input of the term."""

    kind: str
    operands: Nodes
    data: bytes = b""


@dataclass(frozen=True, eq=False)
class Step:
    """An operation of the term."""

    name: str
    operands: list["Step | Column"]


class _Search:
    """Follows one value of each row back through the operations, while all rows take the same path."""

    def __init__(self, recorder: Recorder) -> None:
        self._recorder = recorder
        self._found: dict[bytes, Step | Column] = {}

    def parts(self) -> list[Step | Column]:
        """Operands come first."""
        return list(self._found.values())

    def follow(self, nodes: Nodes, depth: int = 0) -> Step | Column:
        is_shared = bool((nodes == nodes[0]).all())
        key = (nodes[:1] if is_shared else nodes).tobytes()
        if key not in self._found:
            self._found[key] = Column("shared", nodes[:1]) if is_shared else self._varying(nodes, depth)
        return self._found[key]

    def _varying(self, nodes: Nodes, depth: int) -> Step | Column:
        name, rows = self._recorder.source(nodes)
        if name == "constant" and (rows == rows[0]).all():
            return Column("shared", nodes[:1])
        if name == "constant" and not np.isnan(rows).any():
            return Column("value", nodes[:0], rows.astype("<f8").tobytes())
        # What few rows differ in, such as a group's effect, is computed outside the sum.
        has_many_values = int(nodes.max()) - int(nodes.min()) >= min(FEWEST_ROWS, len(nodes)) // 2
        if name == "entry" and has_many_values:
            return Column("element", rows[0, :1], rows[:, 1].astype("<u4").tobytes())
        if name == "" and depth < DEEPEST_TERM and (choice := self._mostly_one_operation(nodes, depth)):
            return choice
        if name not in ("", "constant", "entry", *WHOLE) and has_many_values and depth < DEEPEST_TERM:
            if name == "dot" and (product := self._product_with_data(rows)):
                return product
            if name == "result":
                return Step(name, [self._several(rows[:, 0], depth + 1), self.follow(rows[:, 1])])
            if rows.shape[1] <= WIDEST_OPERATION:
                return Step(name, [self.follow(operand, depth + 1) for operand in rows.T])
        effects, groups = np.unique(nodes, return_inverse=True)
        return Column("pick", effects, groups.astype("<u4").tobytes())

    def _several(self, nodes: Nodes, depth: int) -> Step | Column:
        """An operation with several results, which no column could hold."""
        if (key := nodes.tobytes()) not in self._found:
            name, rows = self._recorder.source(nodes)
            self._found[key] = Step(name, [self.follow(operand, depth + 1) for operand in rows.T])
        return self._found[key]

    def _mostly_one_operation(self, nodes: Nodes, depth: int) -> Step | None:
        """As when a diagonal has been added to: a select between that operation's values and the others."""
        makers = self._recorder.makers(nodes)
        is_usual = makers == (usual := np.bincount(makers).argmax())
        if usual == 0 or len(np.unique(nodes[is_usual])) < 0.75 * len(nodes):
            return None
        sides = [np.where(where, nodes, nodes[where][0]) for where in (is_usual, ~is_usual)]
        return Step(
            "select", [self.follow(each, depth + 1) for each in (self._recorder.constant(is_usual), *sides)]
        )

    def _product_with_data(self, rows: Nodes) -> Column | None:
        halves = np.hsplit(rows, 2)
        for data, coefficients in (halves, halves[::-1]):
            if (coefficients == coefficients[0]).all():
                name, matrix = self._recorder.source(data)
                if name == "constant" and not np.isnan(matrix).any():
                    return Column("dot", coefficients[0], matrix.astype("<f8", copy=False).tobytes())
        return None


def rolled(r: Recorder, name: str, terms: Nodes) -> Nodes:
    """The operation `sum_rows` or `map` on a vector of terms."""
    search = _Search(r)
    root = search.follow(terms)
    columns = [part for part in search.parts() if isinstance(part, Column)]
    if name == "sum_rows":
        if isinstance(root, Column) and root.kind == "pick" and len(root.operands) == len(terms):
            return r.sum(terms)
        name = "map_total" if any(column.kind == "element" for column in columns) else name
    term = Recorder(len(columns))
    nodes: dict[Step | Column, Nodes] = dict(zip(columns, term.inputs, strict=True))
    for step in (part for part in search.parts() if isinstance(part, Step)):
        nodes[step] = term.append(step.name, np.array([nodes[operand] for operand in step.operands]))
    described = [(column.kind, len(column.operands), column.data) for column in columns]
    # With a last operand that no column takes, since an operation must have one.
    operands = np.concatenate([*(column.operands for column in columns), r.constant([0.0])])
    return r.append(name, operands, RowSum(len(terms), described, term.finish([nodes[root]])))


def total(r: Recorder, terms: Nodes) -> Nodes:
    """Over the last axis."""
    if terms.shape[-1] < FEWEST_ROWS or terms.size == 0:
        return r.sum(terms)
    sums = [rolled(r, "sum_rows", each) for each in terms.reshape(-1, terms.shape[-1])]
    return np.reshape(sums, terms.shape[:-1])
