"""Rules for the primitives that combine the entries along some axes."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from ..errors import TranslationError
from . import arrays
from .elementwise import Rule, direct
from .functions import log_add_exp
from .recorder import Nodes, Recorder, require_room
from .rows import FEWEST_ROWS, total

IDENTITIES = {"add": 0.0, "mul": 1.0, "max": -math.inf, "min": math.inf, "and": 1.0, "or": 0.0}


def fold(r: Recorder, name: str, terms: Nodes) -> Nodes:
    """Over the last axis."""
    if name == "add":
        return total(r, terms)
    if name in ("and", "or") and terms.shape[-1] >= FEWEST_ROWS:
        has_any = r.apply("lt", 0.5, total(r, terms if name == "or" else r.apply("not", terms)))
        return has_any if name == "or" else r.apply("not", has_any)
    if terms.shape[-1] == 0:
        return r.constant(np.full(terms.shape[:-1], IDENTITIES[name]))
    while (length := terms.shape[-1]) > 1:
        pairs = r.apply(name, terms[..., 0 : length - 1 : 2], terms[..., 1::2])
        terms = np.concatenate([pairs, terms[..., length - length % 2 :]], axis=-1)
    return terms[..., 0]


def _reduce(name: str, r: Recorder, x: Nodes, *, axes: Sequence[int], **_: Any) -> Nodes:
    kept = [axis for axis in range(x.ndim) if axis not in axes]
    shape = [x.shape[axis] for axis in kept] + [math.prod(x.shape[axis] for axis in axes)]
    return fold(r, name, x.transpose([*kept, *axes]).reshape(shape))


def _accumulate(combine: Rule, r: Recorder, x: Nodes, *, axis: int, reverse: bool) -> Nodes:
    result = np.array(x)
    running = np.moveaxis(result, axis, 0)[:: -1 if reverse else 1]
    for place in range(1, len(running)):
        running[place] = combine(r, running[place - 1, ...], running[place, ...])
    return result


def place_of_largest(r: Recorder, terms: Nodes) -> Nodes:
    """Over the last axis; the first at a tie."""
    largest, place = terms[..., 0], r.constant(np.zeros(terms.shape[:-1]))
    for candidate in range(1, terms.shape[-1]):
        is_larger = r.apply("lt_to", largest, terms[..., candidate])
        largest = r.apply("select", is_larger, terms[..., candidate], largest)
        place = r.apply("select", is_larger, float(candidate), place)
    return place


def _sort(r: Recorder, *arrays: Nodes, dimension: int, num_keys: int, **_: Any) -> list[Nodes]:
    if num_keys != 1:
        raise TranslationError("the graph lacks the primitive `sort` with several keys")
    table = np.stack([np.moveaxis(array, dimension, -1) for array in arrays], axis=-1)
    *batch, length, width = table.shape
    require_room(5 * table.size * length)
    rows = r.unroll("sort", width, table.reshape(*batch, length * width), range(length * width))
    return [np.moveaxis(array, -1, dimension) for array in np.moveaxis(rows.reshape(table.shape), -1, 0)]


def _dot_general(r: Recorder, left: Nodes, right: Nodes, *, dimension_numbers: Any, **_: Any) -> Nodes:
    (left_summed, right_summed), (left_batch, right_batch) = dimension_numbers
    batch_shape = [left.shape[axis] for axis in left_batch]

    def arranged(x: Nodes, batch: Sequence[int], summed: Sequence[int]) -> tuple[Nodes, list[int]]:
        own = [axis for axis in range(x.ndim) if axis not in (*batch, *summed)]
        sizes = [math.prod(x.shape[axis] for axis in axes) for axes in (batch, own, summed)]
        return x.transpose([*batch, *own, *summed]).reshape(sizes), [x.shape[axis] for axis in own]

    left, rows = arranged(left, left_batch, left_summed)
    right, columns = arranged(right, right_batch, right_summed)
    sizes = left.shape[1], left.shape[2], right.shape[1]
    if arrays.stays_whole(r, sizes, left, right):
        products = arrays.whole(r, "product", (sizes[0], sizes[2]), left, right.mT)
        return products.reshape(batch_shape + rows + columns)
    left, right = left[:, :, None], right[:, None]
    products = r.dot(left, right) if left.shape[-1] < FEWEST_ROWS else total(r, r.apply("mul", left, right))
    return products.reshape(batch_shape + rows + columns)


RULES: dict[str, Rule] = {
    **{f"reduce_{name}": partial(_reduce, name) for name in ("max", "min", "and", "or")},
    "reduce_sum": partial(_reduce, "add"),
    "reduce_prod": partial(_reduce, "mul"),
    "cumsum": partial(_accumulate, direct("add")),
    "cumprod": partial(_accumulate, direct("mul")),
    "cummax": partial(_accumulate, direct("max")),
    "cummin": partial(_accumulate, direct("min")),
    "cumlogsumexp": partial(_accumulate, log_add_exp),
    "argmax": lambda r, x, *, axes, **_: place_of_largest(r, np.moveaxis(x, axes[0], -1)),
    "argmin": lambda r, x, *, axes, **_: place_of_largest(r, np.moveaxis(r.apply("neg", x), axes[0], -1)),
    "sort": _sort,
    "dot_general": _dot_general,
}
