"""Sample: a job runs here, or on a cluster."""

import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from .jobs import Drawn, Job
from .watching import progress_bar, run_here

SET_ASIDE = "mistranslated-"


def run(job: Job, chains: int, client: Any, progressbar: bool | None) -> Drawn:
    began = time.perf_counter()
    with progress_bar(chains * job.iterations, progressbar) as report:
        if client is None:
            drawn = run_here(job, range(chains), report)
        else:
            from .cluster import run_on_cluster

            drawn = run_on_cluster(client, job, range(chains), report)
    drawn.seconds = time.perf_counter() - began
    return drawn


def _move_aside(folder: str) -> None:
    if paths := [*Path(folder).glob("chain-*"), *Path(folder).glob("run.json")]:
        aside = Path(tempfile.mkdtemp(prefix=SET_ASIDE, dir=folder))
        for path in paths:
            # Workers that share the folder all try.
            with suppress(FileNotFoundError):
                path.rename(aside / path.name)


def _holds_one(folder: str) -> bool:
    return any(Path(folder).glob(f"{SET_ASIDE}*"))


def set_aside(folder: str, client: Any) -> None:
    """Moves a run of a wrong translation into a folder within its own."""
    _move_aside(folder) if client is None else client.run(_move_aside, folder)


def has_one_aside(folder: str, client: Any) -> bool:
    return _holds_one(folder) if client is None else any(client.run(_holds_one, folder).values())
