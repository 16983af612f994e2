"""Holds our densities against Stan's own library, through `pip install stanli`:

cargo run --release -p hmc-stan --example evaluate -- FOLDER | python benches/stan/compare.py
"""

import json
import sys
from pathlib import Path
from typing import Any

import numpy as np
import stanli

TOLERANCE = 1e-8


def gaps(line: dict[str, Any]) -> tuple[float, float]:
    """Of the log-density up to a constant, and of the gradient, each over its size, where Stan's are finite."""
    path = Path(line["path"])
    data = path.with_suffix(".json")
    model = stanli.Model(stan_file=str(path), data=str(data) if data.exists() else None)
    offsets, of_gradients, size = [], [], 1.0
    for point, ours, our_slopes in line["points"]:
        try:
            value, slopes = model.log_prob_grad(np.array(point))
        except RuntimeError:
            value, slopes = np.nan, np.nan
        if np.isfinite(value) and np.isfinite(slopes).all():
            size = max(size, abs(value))
            offsets.append(np.array(ours, dtype=float) - value)
            of_gradients.append(
                np.abs(np.array(our_slopes, dtype=float) - slopes).max() / np.abs(slopes).max()
            )
        elif ours is not None and not np.isfinite(value):
            raise ValueError("ours is finite where Stan's is not")
    if not offsets:
        raise ValueError("Stan is finite at none of the points")
    return np.ptp(offsets) / size, np.max(of_gradients)


def main() -> None:
    agreed = total = 0
    for line in map(json.loads, sys.stdin):
        total += 1
        try:
            if "error" in line:
                raise ValueError(line["error"])
            value, gradient = gaps(line)
            if not (value <= TOLERANCE and gradient <= TOLERANCE):
                raise ValueError(f"the log-density is off by {value:.0e}, and the gradient by {gradient:.0e}")
            agreed += 1
        except (RuntimeError, ValueError) as error:
            print(f"{Path(line['path']).stem}: {error}", flush=True)
    print(f"{agreed} of {total} agree to {TOLERANCE}")


if __name__ == "__main__":
    main()
