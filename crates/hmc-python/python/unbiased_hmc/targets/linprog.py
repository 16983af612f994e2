"""Constraints as `scipy.optimize.linprog` takes them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..layout import Floats
from .polytope import Linear


def _numbers(name: str, value: Any) -> Floats:
    try:
        return np.asarray(value, dtype=float)
    except (TypeError, ValueError) as error:
        raise TypeError(f"`{name}` must be an array of numbers: {error}") from None


def _block(kind: str, matrix: Any, values: Any) -> tuple[Floats, Floats, int | None]:
    """The entries, the right sides, and the number of columns if that is known."""
    if (matrix is None) != (values is None):
        raise ValueError(f"`A_{kind}` and `b_{kind}` belong together: give both, or neither")
    sides = _numbers(f"b_{kind}", [] if values is None else values).ravel()
    if hasattr(matrix, "tocoo"):
        sparse = matrix.reshape(-1, matrix.shape[-1]).tocoo()
        shape, entries = sparse.shape, np.column_stack([sparse.row, sparse.col, sparse.data])
    else:
        dense = np.atleast_2d(_numbers(f"A_{kind}", [] if matrix is None else matrix))
        if dense.size == 0 == sides.size:
            return np.empty((0, 3)), sides, None
        shape, entries = dense.shape, np.column_stack([*np.nonzero(dense), dense[np.nonzero(dense)]])
    if shape[:-1] != sides.shape:
        raise ValueError(
            f"`A_{kind}` has the shape {shape}, but `b_{kind}` has {sides.size} entries: give a row for each"
        )
    return entries.astype(float), sides, shape[1]


def _bounds(bounds: Any) -> Floats:
    """One pair, or one for each variable."""
    if hasattr(bounds, "lb"):
        bounds = np.column_stack(np.broadcast_arrays(bounds.lb, bounds.ub))
    pairs = np.array((0, None) if bounds is None else bounds, dtype=object, ndmin=2)
    if pairs.ndim != 2 or pairs.shape[1] != 2:
        raise ValueError("`bounds` must be one pair (least, most), or a pair for each variable")
    is_none = np.array([end is None for end in pairs.flat], dtype=bool).reshape(pairs.shape)
    return _numbers("bounds", np.where(is_none, [-np.inf, np.inf], pairs))


def linear_of(A_ub: Any, b_ub: Any, A_eq: Any, b_eq: Any, bounds: Any, names: Sequence[Any] | None) -> Linear:
    (above, most, ub_width), (equal, values, eq_width) = _block("ub", A_ub, b_ub), _block("eq", A_eq, b_eq)
    pairs, labels = _bounds(bounds), None if names is None else list(names)
    widths = {"A_ub": ub_width, "A_eq": eq_width, "bounds": None if len(pairs) == 1 else len(pairs)}
    widths["names"] = None if labels is None else len(labels)
    known = {name: width for name, width in widths.items() if width is not None}
    if len(set(known.values())) > 1:
        found = ", ".join(f"{width} by `{name}`" for name, width in known.items())
        raise ValueError(f"the number of variables is {found}: make them agree")
    if not known and np.ndim(bounds) < 2:
        raise ValueError("nothing tells the number of variables: give a matrix, or `bounds` for each")
    size = next(iter(known.values()), 1)
    equal[:, 0] += len(most)
    return Linear(
        np.concatenate([above, equal]),
        np.column_stack(
            [np.concatenate([np.full_like(most, -np.inf), values]), np.concatenate([most, values])]
        ),
        np.broadcast_to(pairs, (size, 2)),
        [*(f"A_ub[{row}]" for row in range(len(most))), *(f"A_eq[{row}]" for row in range(len(values)))],
        {"x": size if labels is None else ("variable", labels)},
    )
