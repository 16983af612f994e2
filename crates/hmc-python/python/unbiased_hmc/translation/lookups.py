"""Rules for reading at an index that depends on the parameters, by selecting among all that it could be."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..errors import TranslationError
from . import movement
from .elementwise import Rule, select_case
from .recorder import Nodes, Recorder

MOST_CHOICES = 1000


def _choices(name: str, count: int) -> range:
    if count > MOST_CHOICES:
        raise TranslationError(f"an index of `{name}` depends on the parameters, and has {count:,} values")
    return range(count)


def _gather(r: Recorder, x: Nodes, indices: Nodes, **params: Any) -> Nodes:
    numbers = params["dimension_numbers"]
    if len(numbers.start_index_map) != 1:
        raise TranslationError("several indices of one `gather` depend on the parameters")
    # With one choice beyond each end, which JAX clips or fills as it was told to.
    choices = _choices("gather", x.shape[numbers.start_index_map[0]] + 2)
    cases = [movement.gather(r, x, np.full(indices.shape, choice - 1), **params) for choice in choices]
    which = np.expand_dims(r.apply("add", indices[..., 0], 1.0), tuple(numbers.offset_dims))
    return select_case(r, which, *cases)


def _dynamic_slice(r: Recorder, x: Nodes, *starts: Nodes, slice_sizes: Sequence[int]) -> Nodes:
    for axis, (start, size) in enumerate(zip(starts, slice_sizes, strict=True)):
        choices = _choices("dynamic_slice", x.shape[axis] - size + 1)
        cases = [x.take(range(first, first + size), axis) for first in choices]
        # As with JAX's clamping, a start beyond either end takes the nearest case.
        x = select_case(r, start, *cases)
    return x


RULES: dict[str, Rule] = {"gather": _gather, "dynamic_slice": _dynamic_slice}
