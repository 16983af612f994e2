"""The reasons not to trust a run."""

from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _core
from .errors import TranslationError
from .layout import Floats
from .results import Block
from .targets.target import Target

if TYPE_CHECKING:
    from .checking.comparing import Check

# The draws at which a translation is compared with JAX, beside the ends of each of so many coordinates.
COMPARED_DRAWS = 40
COMPARED_ENDS = 20


def _compared(positions: Floats, log_densities: Floats) -> Floats:
    """A rare branch is most likely taken at an end."""
    spaced = np.linspace(0, len(positions) - 1, COMPARED_DRAWS).astype(int)
    columns = np.column_stack([log_densities, positions[:, :COMPARED_ENDS]])
    chosen: Floats = positions[np.unique([*spaced, *columns.argmin(axis=0), *columns.argmax(axis=0)])]
    return chosen


def disagreement(check: "Check", target: Target, block: Block) -> str | None:
    """How a translation differs from JAX where the chains went. It was first checked near their start."""
    positions = block.values(target.variables.size).reshape(-1, target.variables.size)
    walls = [np.array(beyond) for chain in block.chains for beyond in chain.walls]
    try:
        check.after(_compared(positions, block.statistics["lp"].ravel()), walls)
    except TranslationError as error:
        return f"where the chains went, {error}"
    return None


@dataclass
class Judged:
    """What Rust is to judge of some chains."""

    draws: int
    columns: int
    angles: list[int]
    terms: list[list[str | None]]
    is_rmhmc: bool


def _term(target: Target, beyond: list[float]) -> str | None:
    # The name only helps, so a model that cannot give it loses nothing else.
    with suppress(Exception):
        for name, term in target.terms(np.array(beyond)).items():
            if not np.isfinite(total := np.sum(np.asarray(term))):
                return f'the log-density of "{name}" is {total}'
    return None


@dataclass
class Review:
    reasons: list[str]
    # What the result is to say of mending and of modes.
    attrs: dict[str, Any]


def review(target: Target, block: Block, is_rmhmc: bool = False) -> Review:
    columns = target.variables.split(np.arange(target.variables.size))
    angles = [int(column) for name in target.angles for column in columns[name].ravel()]
    terms = [[_term(target, beyond) for beyond in chain.walls] for chain in block.chains]
    judged = Judged(block.draws, target.variables.size, angles, terms, is_rmhmc)
    reasons, mended, text, modes = _core.review(block.chains, judged)
    attrs: dict[str, Any] = {"mended": mended} if mended else {}
    if modes:
        numbers, weights, errors = map(list, zip(*modes, strict=True))
        attrs |= {"modes": text, "mode_numbers": numbers, "mode_weights": weights, "mode_errors": errors}
    return Review(reasons, attrs)
