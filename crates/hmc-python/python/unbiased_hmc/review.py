"""The reasons not to trust a run of the adaptive sampler."""

import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _core
from .errors import TranslationError
from .layout import Floats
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


@dataclass
class Review:
    target: Target
    check: "Check | None"
    positions: slice
    max_treedepth: int | None

    def _name_variable(self, edge: dict[str, Any]) -> None:
        # The name only helps, so a model that cannot give it loses nothing else.
        with suppress(Exception):
            terms = self.target.terms(np.array(edge["beyond"]))
            totals = ((name, np.sum(np.asarray(term))) for name, term in terms.items())
            name, total = next(pair for pair in totals if not np.isfinite(pair[1]))
            edge["term"] = f'the log-density of "{name}" is {total}'

    def __call__(self, notes: Mapping[int, str], rows: Floats) -> list[str]:
        findings = {chain: json.loads(note) for chain, note in notes.items()}
        edges = [edge for found in findings.values() for edge in found.get("edges", ())]
        for edge in edges:
            self._name_variable(edge)
        free = rows[..., : self.positions.stop].astype("<f8")
        columns = self.target.variables.split(np.arange(self.positions.start, self.positions.stop))
        for name in self.target.angles:
            free[..., columns[name]] = (free[..., columns[name]] + np.pi) % (2 * np.pi) - np.pi
        chains = [
            (chain, own.tobytes(), json.dumps(found))
            for (chain, found), own in zip(findings.items(), free, strict=True)
        ]
        reasons = _core.diagnose(
            self.target.coordinates.names(), chains, self.max_treedepth, self.target.generated
        )
        if self.check is not None:
            draws = rows.reshape(-1, rows.shape[-1])
            try:
                # The first check was near the start, which may be far from where the mass is.
                compared = _compared(draws[:, self.positions], draws[:, 0])
                self.check.after(compared, [np.array(edge["beyond"]) for edge in edges])
            except TranslationError as error:
                reasons.append(f"where the chains went, {error}, so they may be from another distribution.")
        return reasons
