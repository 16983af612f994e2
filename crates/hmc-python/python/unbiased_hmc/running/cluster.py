"""Runs each chain as a task on a Dask cluster."""

import pickle
import time
import traceback
import uuid
from dataclasses import replace
from pathlib import Path
from typing import Any

import cloudpickle
import distributed

from .jobs import Drawn, Job
from .watching import SECONDS_BETWEEN_LOOKS, Report, run_here

# After Ctrl-C, tasks that no worker has begun are waited for this long.
SECONDS_TO_STOP = 5


def _refuse_earlier_run(folder: str) -> None:
    for path in sorted(Path(folder).glob("chain-*")):
        raise FileExistsError(f"{path} belongs to an earlier run: resume that run, or choose another folder")


def _run_chain(packed_job: bytes, chain: int, topic: str) -> Drawn:
    worker, stop = distributed.get_worker(), distributed.Event(topic)
    if stop.is_set():
        return Drawn()
    drawn = run_here(
        pickle.loads(packed_job),
        range(chain, chain + 1),
        lambda *done: worker.log_event(topic, (chain, done)),
        stop.is_set,
    )
    if drawn.error is not None and drawn.error.__traceback__ is not None:
        drawn.error.add_note("On the worker:\n" + "".join(traceback.format_tb(drawn.error.__traceback__)))
    return drawn


def _wait(tasks: list[Any], seconds: float) -> bool:
    deadline = time.monotonic() + seconds
    while not all(task.done() for task in tasks):
        if time.monotonic() > deadline:
            return False
        time.sleep(0.02)
    return True


def run_on_cluster(client: Any, job: Job, chains: range, report: Report) -> Drawn:
    if job.options["output"] is not None and not job.options["resumes"]:
        # A task cannot tell whether it is being retried, so it always resumes.
        client.submit(_refuse_earlier_run, job.options["output"], pure=False).result()
        job = replace(job, options={**job.options, "resumes": True})
    topic, progress = f"unbiased-hmc-{uuid.uuid4().hex}", dict.fromkeys(chains, (0, 0))
    stop = distributed.Event(topic, client)
    # Scattered data would be lost with its worker. The scheduler can run a task again.
    packed_job = client.submit(bytes, cloudpickle.dumps(job), key=f"model-{topic}")
    client.subscribe_topic(topic, lambda event: progress.update([event[1]]))
    tasks = [
        client.submit(_run_chain, packed_job, chain, topic, key=f"chain-{topic}-{chain}") for chain in chains
    ]
    drawn = Drawn()
    try:
        while not _wait(tasks, SECONDS_BETWEEN_LOOKS):
            report(*map(sum, zip(*progress.values(), strict=True)))
        report(len(chains) * job.iterations, 0)
    except KeyboardInterrupt:
        drawn.is_interrupted = True
        stop.set()
        _wait(tasks, SECONDS_TO_STOP)
    finally:
        client.unsubscribe_topic(topic)
    for task in (task for task in tasks if task.done()):
        try:
            part = task.result()
        except Exception as error:
            part = Drawn(error=error)
        drawn.chains += part.chains
        drawn.error = drawn.error or part.error
    client.cancel([packed_job, *tasks])
    return drawn
