"""Holds a translation against JAX."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import jax
import numpy as np

from ..errors import TranslationError
from ..layout import Floats

# Far above rounding, even that of an ill-conditioned factorisation or of data in single precision.
TOLERANCE = 1e-5
POINTS = 3
# A gap is rounding if it is no more than this many times what it varies by between points this near, in
# units of the points' own spread.
NOISE, NEARBY = 4, 1e-2
NEIGHBOURS = 8
LARGEST_NOISE = 0.1

Function = Callable[[Floats], Sequence[Any]]


def points_near(centre: Floats) -> Iterator[Floats]:
    """Ever nearer, in case the support is narrow."""
    generator = np.random.default_rng(0)
    for radius in np.repeat([0.5, 0.1, 1e-2, 1e-4], POINTS):
        yield centre + radius * generator.uniform(-1, 1, centre.shape)


class Check:
    """Compares two functions from a position to several arrays, of which the first is the value."""

    def __init__(self, ours: Function, theirs: Function, parts: Iterable[str]) -> None:
        self._functions, self._parts = (ours, theirs), tuple(parts)

    def _both(self, point: Floats) -> tuple[list[Floats], list[Floats]]:
        with jax.enable_x64(True):
            found, wanted = ([np.ravel(part) for part in function(point)] for function in self._functions)
        return found, wanted

    def _is_rounding(self, point: Floats, spread: Any, part: int, gaps: Floats, allowed: float) -> bool:
        """A wrong translation is off by as much nearby, while rounding jumps about."""
        generator = np.random.default_rng(0)
        reach = NEARBY * spread + 16 * np.spacing(np.abs(point))
        pairs = (self._both(point + reach * generator.uniform(-1, 1, point.shape)) for _ in range(NEIGHBOURS))
        others = np.array([found[part] - wanted[part] for found, wanted in pairs])
        jumps = np.abs(np.where(np.isfinite(others), others - gaps, 0)).max(axis=0)
        return bool((np.abs(gaps) <= allowed + NOISE * jumps).all())

    def _compare(self, point: Floats, spread: Any, skipped: Sequence[str] = ()) -> tuple[bool, bool]:
        """Returns whether our value is finite, and whether JAX's is. If both are, they must agree."""
        ours, theirs = self._both(point)
        is_ours_finite, is_theirs_finite = (bool(np.isfinite(each[0]).all()) for each in (ours, theirs))
        for part, (name, found, wanted) in enumerate(zip(self._parts, ours, theirs, strict=True)):
            if name in skipped or not (is_ours_finite and is_theirs_finite):
                continue
            # JAX overflows, and multiplies zero by infinity, where the graph may not.
            finite = np.isfinite(wanted)
            gaps, size = np.where(finite, found - wanted, 0), 1 + np.abs(wanted[finite]).max(initial=0)
            gap, allowed = np.abs(gaps).max(initial=0), TOLERANCE * size
            if not (
                gap <= allowed
                or gap < LARGEST_NOISE * size
                and self._is_rounding(point, spread, part, gaps, allowed)
            ):
                raise TranslationError(f"the translated {name} differs from JAX's by {gap:.3g}")
        if is_theirs_finite and not is_ours_finite:
            raise TranslationError(f"the translated {self._parts[0]} is not finite where JAX's is")
        return is_ours_finite, is_theirs_finite

    def near(self, centre: Floats) -> None:
        """So far from the mass, JAX's value may be one that overflowed."""
        compared = 0
        with np.errstate(all="ignore"):
            for point in points_near(centre):
                compared += self._compare(point, 1.0)[1]
                if compared == POINTS:
                    return

    def after(self, draws: Floats, beyond: Iterable[Floats]) -> None:
        """At a run's own draws, and behind its walls. A wrong gradient would only have cost time."""
        spread = draws.std(axis=0)
        with np.errstate(all="ignore"):
            for point in [*draws, *beyond]:
                if self._compare(point, spread, ["gradient"]) == (True, False):
                    raise TranslationError(f"the translated {self._parts[0]} is finite where JAX's is not")
