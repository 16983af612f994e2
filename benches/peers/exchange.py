"""The request that `cargo xtask bench` sends to a peer, and the answer that it reads back."""

import json
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]

BARRIER_WIDTH = 0.2
RING_FLOOR = 0.1
# The ring's metric, the inverse of its diffusion, is ALONG_RING I + ACROSS_RING q q' / |q|^2.
ALONG_RING = 1 / (1 + RING_FLOOR)
ACROSS_RING = 1 / RING_FLOOR - ALONG_RING


@dataclass(frozen=True)
class Request:
    """One case. The regression's data are empty for the other targets."""

    implementation: str
    target: str
    step_size: float
    steps: int
    warm_up: int
    transitions: int
    seeds: list[int]
    starts: Vector  # repeat, chain, parameter
    design: Vector  # row, coefficient
    labels: Vector
    prior_variance: float


# From a seed and the chains' starts to the seconds taken and the draws (chain, draw, parameter).
Sampler = Callable[[int, Vector], tuple[float, Vector]]


def serve(prepare: Callable[[Request], Sampler]) -> None:
    """Answer the request in the file named first on the command line, in the file named second."""
    if len(sys.argv) != 3:
        sys.exit(f"usage: {sys.argv[0]} REQUEST ANSWER (`cargo xtask bench --peers` runs this)")
    fields = json.loads(Path(sys.argv[1]).read_text())
    for name in ("starts", "design", "labels"):
        fields[name] = np.array(fields[name], dtype=np.float64)
    request = Request(**fields)
    sample = prepare(request)
    with Path(sys.argv[2]).open("wb") as answer:
        for seed, starts in zip(request.seeds, request.starts, strict=True):
            seconds, draws = sample(seed, starts)
            answer.write(np.append(seconds, draws).astype("<f8").tobytes())
