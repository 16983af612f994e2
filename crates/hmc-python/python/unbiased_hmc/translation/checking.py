"""Holds a translation against JAX."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

import jax
import numpy as np

from ..errors import TranslationError
from ..layout import Floats

# Far above rounding, even that of an ill-conditioned factorisation or of data in single precision.
TOLERANCE = 1e-5
POINTS = 3


def points_near(centre: Floats) -> Iterator[Floats]:
    """Ever nearer, in case the support is narrow."""
    generator = np.random.default_rng(0)
    for radius in np.repeat([0.5, 0.1, 1e-2, 1e-4], POINTS):
        yield centre + radius * generator.uniform(-1, 1, centre.shape)


class Check:
    """Compares two functions from a position to several arrays."""

    def __init__(
        self, ours: Callable[[list[float]], Any], theirs: Callable[[Any], Any], parts: Iterable[str]
    ) -> None:
        self._ours, self._parts = ours, tuple(parts)
        # It runs a few times, so optimising it would not pay.
        self._theirs = jax.jit(theirs, compiler_options={"xla_backend_optimization_level": 0})

    def run(self, points: Iterable[Floats]) -> None:
        compared = 0
        for point in points:
            with jax.enable_x64(True):
                expected = [np.ravel(part) for part in self._theirs(point)]
            # JAX overflows, and multiplies zero by infinity, where the graph may not.
            if not np.isfinite(expected[0]).all():
                continue
            for part, found, wanted in zip(self._parts, self._ours(point.tolist()), expected, strict=True):
                finite = np.isfinite(wanted)
                gap = np.abs(np.ravel(found)[finite] - wanted[finite]).max(initial=0)
                if not gap <= TOLERANCE * (1 + np.abs(wanted[finite]).max(initial=0)):
                    raise TranslationError(f"the translated {part} differs from JAX's by {gap:.3g}")
            compared += 1
            if compared == POINTS:
                return
