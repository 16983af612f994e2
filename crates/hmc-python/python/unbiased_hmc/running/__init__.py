"""Sample: a job runs here, or on a cluster."""

import time
from typing import Any

from .jobs import Drawn, Job
from .watching import progress_bar, run_here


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
