"""Rules that keep an operation on large matrices whole. Leading axes are batches."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .. import _core
from ..errors import TranslationError
from .recorder import Nodes, Recorder
from .rows import rolled

# Each matrix of a batch is a few operations of its own.
LARGEST_BATCH = 2000


def stays_whole(r: Recorder, sizes: tuple[int, int, int], *operands: Nodes) -> bool:
    """For a product or a solve of these sizes."""
    batch = math.prod(np.broadcast_shapes(*(operand.shape[:-2] for operand in operands)))
    return batch <= LARGEST_BATCH and _core.multiplies_whole(sizes, r.is_fed(*operands))


def _call(r: Recorder, name: str, side: int, vectors: list[Nodes], shape: tuple[int, int]) -> Nodes:
    arrays = [rolled(r, "map", vector) for vector in vectors]
    result = r.append(name, np.array([r.constant(float(side)), *arrays]))
    places = np.arange(math.prod(shape), dtype=np.uint32)
    return r.append("entry", np.column_stack(np.broadcast_arrays(result, places))).reshape(shape, order="F")


def _each(call: Callable[..., Nodes], shape: tuple[int, int], *operands: Nodes) -> Nodes:
    batch = np.broadcast_shapes(*(operand.shape[:-2] for operand in operands))
    if math.prod(batch) > LARGEST_BATCH:
        raise TranslationError(f"it has a batch of more than {LARGEST_BATCH:,} operations on whole matrices")
    spread = [np.broadcast_to(operand, batch + operand.shape[-2:]) for operand in operands]
    results = [call(*(operand[index] for operand in spread)) for index in np.ndindex(batch)]
    return np.array(results, dtype=np.uint32).reshape(batch + shape)


def whole(r: Recorder, name: str, shape: tuple[int, int], *operands: Nodes) -> Nodes:
    """The graph's operation of this name, whose result has this shape."""

    def call(*matrices: Nodes) -> Nodes:
        return _call(r, name, len(matrices[0]), [matrix.ravel(order="F") for matrix in matrices], shape)

    return _each(call, shape, *operands)


def of_lower_triangle(r: Recorder, name: str, shape: tuple[int, int], matrix: Nodes) -> Nodes:
    side = matrix.shape[-1]
    return _each(lambda each: _call(r, name, side, [each.T[np.triu_indices(side)]], shape), shape, matrix)


def solve_triangular(r: Recorder, a: Nodes, b: Nodes, lower: bool) -> Nodes:
    # A select that only clears the other triangle would cost a pass over the matrix.
    name, operands = r.source(a)
    if name == "select":
        triangle = np.tri(a.shape[-1], dtype=bool)
        kind, truths = r.source(operands[..., 0][..., triangle if lower else triangle.T])
        if kind == "constant" and truths.all():
            a = operands[..., 1]
    return whole(r, "solve_lower" if lower else "solve_upper", b.shape[-2:], a, b)


def solve(r: Recorder, a: Nodes, b: Nodes) -> Nodes:
    right = b[:, None] if b.ndim == 1 else b
    result = whole(r, "solve", right.shape[-2:], a, right)
    return result[..., 0] if b.ndim == 1 else result


def slogdet(r: Recorder, a: Nodes) -> tuple[Nodes, Nodes]:
    both = whole(r, "slogdet", (2, 1), a)
    return both[..., 1, 0], both[..., 0, 0]


def eigh(r: Recorder, a: Nodes, *, lower: bool, subset_by_index: Any = None, **_: Any) -> list[Nodes]:
    side, a = a.shape[-1], a if lower else a.mT
    if subset_by_index not in (None, (0, side)):
        raise TranslationError("the graph lacks the primitive `eigh` for some of the eigenvalues")
    values = of_lower_triangle(r, "eigenvalues", (side, 1), a)[..., 0]
    return [of_lower_triangle(r, "eigenvectors", (side, side), a), values]
