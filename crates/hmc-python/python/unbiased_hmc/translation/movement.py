"""The primitives that only move data, and so run on node numbers as they do on values.

JAX can run them all, but it compiles each for every shape. The common ones are done in NumPy.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import jax
import numpy as np
from numpy.typing import NDArray

from .recorder import Nodes, Recorder
from .reductions import fold

Array = NDArray[Any]

# The operands that are indices, not data.
INDICES = {
    "dynamic_slice": slice(1, None),
    "dynamic_update_slice": slice(2, None),
    "gather": slice(1, 2),
    **{f"scatter{kind}": slice(1, 2) for kind in ("", "-add", "-sub", "-mul", "-min", "-max")},
}


def _broadcast(x: Array, *, shape: Sequence[int], broadcast_dimensions: Sequence[int], **_: Any) -> Array:
    sizes = dict(zip(broadcast_dimensions, x.shape, strict=True))
    return np.broadcast_to(x.reshape([sizes.get(axis, 1) for axis in range(len(shape))]), shape)


def _slice(x: Array, *, start_indices: Any, limit_indices: Any, strides: Any) -> Array:
    return x[tuple(map(slice, start_indices, limit_indices, strides or [1] * x.ndim))]


def _window(x: Array, starts: Sequence[Array], sizes: Sequence[int]) -> tuple[slice, ...]:
    clamped = [
        min(max(int(start), 0), side - size) for start, side, size in zip(starts, x.shape, sizes, strict=True)
    ]
    return tuple(slice(start, start + size) for start, size in zip(clamped, sizes, strict=True))


def _update_slice(x: Array, update: Array, *starts: Array) -> Array:
    result = np.array(x)
    result[_window(x, starts, update.shape)] = update
    return result


def _reshape(x: Array, *, new_sizes: Sequence[int], dimensions: Sequence[int] | None, **_: Any) -> Array:
    return (x if dimensions is None else x.transpose(dimensions)).reshape(new_sizes)


IN_NUMPY: dict[str, Callable[..., Any]] = {
    # The graph's derivative is that of the value, so a stopped gradient flows on.
    **dict.fromkeys(("copy", "copy_p", "name", "real", "stop_gradient"), lambda x, **_: x),
    **dict.fromkeys(("device_put", "optimization_barrier"), lambda *arrays, **_: arrays),
    "broadcast_in_dim": _broadcast,
    "concatenate": lambda *arrays, dimension: np.concatenate(arrays, axis=dimension),
    "dynamic_slice": lambda x, *starts, slice_sizes: x[_window(x, starts, slice_sizes)],
    "dynamic_update_slice": _update_slice,
    "reshape": _reshape,
    "rev": lambda x, *, dimensions: np.flip(x, dimensions),
    "slice": _slice,
    "split": lambda x, *, sizes, axis: np.split(x, np.cumsum(sizes)[:-1], axis=axis),
    "squeeze": lambda x, *, dimensions: x.squeeze(tuple(dimensions)),
    "stack": lambda *arrays, axis: np.stack(arrays, axis=axis),
    "tile": lambda x, *, reps: np.tile(x, reps),
    "transpose": lambda x, *, permutation: x.transpose(permutation),
    "unstack": lambda x, *, axis: list(np.moveaxis(x, axis, 0)),
}


def gather(r: Recorder, x: Nodes, indices: Array, *, fill_value: Any, **params: Any) -> Nodes:
    fill = int(r.constant(math.nan if fill_value is None else fill_value))
    return np.asarray(jax.lax.gather_p.bind(x, indices, fill_value=fill, **params))


def _scatter(_: Recorder, x: Nodes, indices: Array, updates: Nodes, **params: Any) -> Nodes:
    return np.asarray(jax.lax.scatter(x, indices, updates, params["dimension_numbers"], mode=params["mode"]))


@partial(jax.jit, static_argnums=(1, 2, 3, 4))
def _destinations(indices: Any, shape: Any, update_shape: Any, dimension_numbers: Any, mode: Any) -> Any:
    """The flat place to which each update goes, counted from 1; 0 if it is dropped."""

    def scatter(updates: Any) -> Any:
        return jax.lax.scatter_add(jax.numpy.zeros(shape), indices, updates, dimension_numbers, mode=mode)

    places = jax.numpy.arange(1.0, math.prod(shape) + 1).reshape(shape)
    return jax.vjp(scatter, jax.numpy.zeros(update_shape))[1](places)[0]


def _scatter_with(name: str, r: Recorder, x: Nodes, indices: Array, updates: Nodes, **params: Any) -> Nodes:
    found = _destinations(indices, x.shape, updates.shape, params["dimension_numbers"], params["mode"])
    places = np.asarray(found).ravel().astype(np.int64) - 1
    order = np.argsort(places, kind="stable")[np.count_nonzero(places < 0) :]
    targets, firsts, counts = np.unique(places[order], return_index=True, return_counts=True)
    result, terms = x.flatten(), updates.ravel()[order]
    for count in np.unique(counts):
        alike = counts == count
        rows = np.column_stack([result[targets[alike]], terms[firsts[alike, None] + np.arange(count)]])
        result[targets[alike]] = fold(r, name, rows)
    return result.reshape(x.shape)


def _in_numpy(move: Callable[..., Any]) -> Callable[..., Any]:
    return lambda _, *operands, **params: move(*operands, **params)


RULES: dict[str, Callable[..., Any]] = {
    **{name: _in_numpy(move) for name, move in IN_NUMPY.items()},
    **{f"scatter-{name}": partial(_scatter_with, name) for name in ("add", "mul", "min", "max")},
    "scatter-sub": lambda r, x, at, updates, **params: _scatter_with(
        "add", r, x, at, r.apply("neg", updates), **params
    ),
    "gather": gather,
    "pad": lambda _, x, value, *, padding_config: np.asarray(jax.lax.pad(x, value, padding_config)),
    "scatter": _scatter,
}
