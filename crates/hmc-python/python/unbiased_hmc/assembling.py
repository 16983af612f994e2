"""Assemble: from what was drawn to the result and its warnings, also for a run that ended early."""

import warnings
from typing import Any

from .errors import SamplingWarning
from .results import Block, Results
from .review import Review
from .running.jobs import Drawn


def assemble(drawn: Drawn, block: Block, results: Results, review: Review, seed: int) -> Any:
    if block.draws == 0:
        raise drawn.error or KeyboardInterrupt("interrupted before the first draw")
    attrs: dict[str, Any] = {"seed": seed, "sampling_time": drawn.seconds, **review.attrs}
    if metrics := [f"chain {chain.number}: {chain.metric}" for chain in block.chains if chain.metric]:
        attrs["metric"] = "\n".join(metrics)
    data = results.assemble([chain.number for chain in block.chains], block.values(), block.statistics, attrs)
    summary = f"{block.draws} draws from each of the chains {[chain.number for chain in block.chains]}"
    if left_out := sum(map(len, drawn.chains)) - block.draws * len(block.chains):
        summary += f". To make them of one length, {left_out} more draws were left out"
    if drawn.error is not None:
        drawn.error.drawn = data  # type: ignore[attr-defined]
        drawn.error.add_note(f"This exception's attribute `drawn` holds {summary}.")
        raise drawn.error
    interruption = f"the run was interrupted, and has {summary}. With an `output`, it can `resume`."
    for reason in [interruption, *review.reasons] if drawn.is_interrupted else review.reasons:
        warnings.warn(reason, SamplingWarning, stacklevel=3)
    return data
