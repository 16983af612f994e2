"""Runs a job on another thread, so that this one can show progress and hear Ctrl-C."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from .. import _core
from .jobs import Drawn, Job

SECONDS_BETWEEN_LOOKS = 0.2

Report = Callable[[int, int], object]
"""Is given the iterations done so far, and the attempts that chains have dropped."""


def run_here(
    job: Job, chains: range, report: Report, should_stop: Callable[[], bool] = lambda: False
) -> Drawn:
    control, results, done = _core.Control(chains.start, len(chains)), list[Drawn](), threading.Event()

    def work() -> None:
        try:
            results.append(job.run(control))
        except BaseException as error:
            results.append(Drawn(error=error))
        done.set()

    is_interrupted = False
    try:
        threading.Thread(target=work, name="unbiased-hmc", daemon=True).start()
        while not done.wait(SECONDS_BETWEEN_LOOKS) and not should_stop():
            report(*control.progress())
    except KeyboardInterrupt:
        is_interrupted = True
    finally:
        control.stop()
    # A second Ctrl-C gives up on a chain that is slow to stop.
    done.wait()
    report(*control.progress())
    results[0].is_interrupted = is_interrupted
    return results[0]


@contextmanager
def progress_bar(total: int, show: bool | None) -> Iterator[Report]:
    from tqdm import tqdm

    if show is None:
        show = "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())
    layout = "sampling {bar} {percentage:3.0f}%, {remaining} left{postfix}"
    with tqdm(total=total, disable=not show, bar_format=layout) as bar:

        def report(iterations: int, attempts_dropped: int) -> None:
            if attempts_dropped:
                bar.set_postfix_str(f"mending: attempts dropped so far: {attempts_dropped}", refresh=False)
            bar.update(iterations - bar.n)

        yield report
