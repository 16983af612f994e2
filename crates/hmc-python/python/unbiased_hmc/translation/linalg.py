"""Rules for factorisations and solves. Leading axes are batches."""

from typing import Any

import numpy as np

from .. import _core
from . import arrays
from .elementwise import Rule, equal, select_case
from .recorder import Nodes, Recorder, require_room
from .reductions import place_of_largest


def _cholesky(r: Recorder, matrix: Nodes, **_: Any) -> Nodes:
    side = matrix.shape[-1]
    if _core.factorises_whole(side):
        return arrays.of_lower_triangle(r, "cholesky", (side, side), matrix)
    require_room(matrix.size * side // 3)
    factor, (columns, rows) = np.full(matrix.shape, r.constant(0.0)), np.triu_indices(side)
    lower = matrix[..., rows, columns]
    factor[..., rows, columns] = r.unroll("cholesky", side, lower, (columns * side + rows).tolist())
    # If it fails, JAX's whole factor is NaN. Zero times the last root passes that on.
    places = np.arange(side)
    failure = r.apply("mul", 0.0, factor[..., side - 1 :, side - 1 :].reshape(*matrix.shape[:-2], -1))
    factor[..., places, places] = r.apply("add", factor[..., places, places], failure)
    return factor


def _lu(r: Recorder, matrix: Nodes) -> list[Nodes]:
    """With partial pivoting: the factors, each step's pivot, and the permutation of the rows.

    Only JAX shows its pivots, so the graph has no such operation.
    """
    rows, columns = matrix.shape[-2:]
    require_room(10 * matrix.size * min(rows, columns))
    # The rows carry their numbers with them, in a last column.
    numbers = np.broadcast_to(r.constant(np.arange(rows))[:, None], (*matrix.shape[:-1], 1))
    table, pivots = np.concatenate([matrix, numbers], axis=-1), []
    for k in range(min(rows, columns)):
        rest = table[..., k:, :]
        place = place_of_largest(r, r.apply("abs", rest[..., k]))[..., None]
        pivot_row = select_case(r, place, *np.moveaxis(rest, -2, 0))
        is_pivot = equal(r, place, r.constant(np.arange(rows - k)))
        rest[...] = r.apply("select", is_pivot[..., None], rest[..., :1, :], rest)
        rest[..., 0, :] = pivot_row
        factors = rest[..., 1:, k : k + 1] = r.apply(
            "div", rest[..., 1:, k : k + 1], rest[..., :1, k : k + 1]
        )
        removed = r.apply("mul", factors, rest[..., :1, k + 1 : columns])
        rest[..., 1:, k + 1 : columns] = r.apply("sub", rest[..., 1:, k + 1 : columns], removed)
        pivots.append(r.apply("add", place, float(k)))
    return [table[..., :columns], np.concatenate(pivots, axis=-1), table[..., columns]]


def _triangular_solve(
    r: Recorder,
    a: Nodes,
    b: Nodes,
    *,
    left_side: bool,
    lower: bool,
    transpose_a: bool,
    unit_diagonal: bool,
    **_: Any,
) -> Nodes:
    # Every case becomes A x = b, with the right-hand sides in the rows of the solution.
    if transpose_a == left_side:
        a, lower = a.mT, not lower
    solution, side = b.mT if left_side else b, a.shape[-1]
    sizes = side, side, solution.shape[-2]
    if not unit_diagonal and arrays.stays_whole(r, sizes, a, b):
        solution = arrays.solve_triangular(r, a, solution.mT, lower)
        return solution if left_side else solution.mT
    require_room(solution.size * side)
    # Read backwards, an upper triangle is a lower one.
    order, (columns, rows) = slice(None, None, 1 if lower else -1), np.triu_indices(side)
    triangle = a[..., order, order][..., None, rows, columns]
    if unit_diagonal:
        triangle = np.where(rows == columns, r.constant(1.0), triangle)
    triangles = np.broadcast_to(triangle, (*solution.shape[:-1], len(rows)))
    operands = np.concatenate([triangles, solution[..., order]], axis=-1)
    solution = r.unroll("solve_lower", side, operands, range(side))[..., order]
    return solution.mT if left_side else solution


RULES: dict[str, Rule] = {
    "cholesky": _cholesky,
    "eigh": arrays.eigh,
    "lu": _lu,
    "triangular_solve": _triangular_solve,
}
