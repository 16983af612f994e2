"""Assemble: from what was drawn to the result and its warnings, also for a run that ended early."""

import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .errors import SamplingWarning
from .layout import Floats
from .results import Results
from .running.jobs import Drawn

Review = Callable[[Mapping[int, str], Floats], list[str]]
"""Finds the reasons not to trust some chains, given their notes by number, and their rows."""


def _largest_block(drawn: Drawn, width: int) -> tuple[list[int], Floats]:
    """ArviZ needs chains of one length. These are the chains, and the length, that keep most draws."""
    rows = {chain: np.frombuffer(data, "<f8").reshape(-1, width) for chain, data, *_ in drawn.chains}
    lengths = sorted(map(len, rows.values()), reverse=True)
    length = max(((count * length, length) for count, length in enumerate(lengths, 1)), default=(0, 0))[1]
    chains = sorted(chain for chain in rows if len(rows[chain]) >= length)
    return chains, np.array([rows[chain][:length] for chain in chains])


def assemble(drawn: Drawn, results: Results, review: Review, *, chains: int, seed: int) -> Any:
    attrs: dict[str, Any] = {"seed": seed, "sampling_time": drawn.seconds}
    if metrics := [f"chain {chain}: {metric}" for chain, _, metric, _ in drawn.chains if metric]:
        attrs["metric"] = "\n".join(metrics)
    kept, rows = _largest_block(drawn, results.width)
    if rows.size == 0:
        raise drawn.error or KeyboardInterrupt("interrupted before the first draw")
    data = results.assemble(kept, rows, attrs)
    summary = f"{rows.shape[1]} draws from each of {len(kept)} of the {chains} chains"
    if drawn.error is not None:
        drawn.error.drawn = data  # type: ignore[attr-defined]
        drawn.error.add_note(f"This exception's attribute `drawn` holds {summary}.")
        raise drawn.error
    notes = dict(sorted((chain, note) for chain, *_, note in drawn.chains if chain in kept))
    for reason in (
        [f"the run was interrupted, and has {summary}."] if drawn.is_interrupted else review(notes, rows)
    ):
        warnings.warn(reason, SamplingWarning, stacklevel=3)
    return data
