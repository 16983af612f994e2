"""Rules for triangular factors. Leading axes are batches."""

from typing import Any

import numpy as np

from ..formula import Nodes, Recorder
from .elementwise import Rule


def _cholesky(r: Recorder, matrix: Nodes, **_: Any) -> Nodes:
    side = matrix.shape[-1]
    r.require_room(matrix.size * side // 3)
    factor = np.full(matrix.shape, r.constant(0.0))
    for k in range(side):
        column = r.apply("sub", matrix[..., k:, k], r.dot(factor[..., k:, :k], factor[..., k : k + 1, :k]))
        root = r.apply("sqrt", column[..., :1])
        factor[..., k:, k] = np.concatenate([root, r.apply("div", column[..., 1:], root)], axis=-1)
    return factor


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
    solution, side = np.array(b.mT if left_side else b), a.shape[-1]
    r.require_room(solution.size * side)
    for k in range(side) if lower else reversed(range(side)):
        known = slice(0, k) if lower else slice(k + 1, side)
        rest = r.apply("sub", solution[..., k], r.dot(a[..., k : k + 1, known], solution[..., known]))
        solution[..., k] = rest if unit_diagonal else r.apply("div", rest, a[..., k : k + 1, k])
    return solution.mT if left_side else solution


RULES: dict[str, Rule] = {"cholesky": _cholesky, "triangular_solve": _triangular_solve}
