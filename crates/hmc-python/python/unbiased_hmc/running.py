"""From a job to its result: where it runs, and what becomes of a run that ends early."""

import time
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .errors import SamplingWarning
from .jobs import Drawn, Job
from .layout import Floats
from .results import Results
from .watching import progress_bar, run_here

Review = Callable[[Mapping[int, str], Floats], list[str]]
"""Finds the reasons not to trust some chains, given their notes by number, and their rows."""


def _largest_block(drawn: Drawn, width: int) -> tuple[list[int], Floats]:
    """ArviZ needs chains of one length. These are the chains, and the length, that keep most draws."""
    rows = {chain: np.frombuffer(data, "<f8").reshape(-1, width) for chain, data, *_ in drawn.chains}
    lengths = sorted(map(len, rows.values()), reverse=True)
    length = max(((count * length, length) for count, length in enumerate(lengths, 1)), default=(0, 0))[1]
    chains = sorted(chain for chain in rows if len(rows[chain]) >= length)
    return chains, np.array([rows[chain][:length] for chain in chains])


def run(
    job: Job,
    results: Results,
    review: Review,
    *,
    chains: int,
    seed: int,
    client: Any,
    progressbar: bool | None,
) -> Any:
    began = time.perf_counter()
    with progress_bar(chains * job.iterations, progressbar) as report:
        if client is None:
            drawn = run_here(job, range(chains), report)
        else:
            from .cluster import run_on_cluster

            drawn = run_on_cluster(client, job, range(chains), report)
    attrs: dict[str, Any] = {"seed": seed, "sampling_time": time.perf_counter() - began}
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
