"""The cost of a step on long paths with bounded increments, and whether their draws are right."""

from typing import Any

import numpy as np
import scipy.sparse
import scipy.stats
import unbiased_hmc as hmc


def sample(points: int, **settings: Any) -> Any:
    steps = scipy.sparse.eye(points) - scipy.sparse.eye(points, k=-1)
    rows = scipy.sparse.vstack([steps, -steps])
    return hmc.sample_polytope(
        rows, np.ones(2 * points), bounds=(None, None), chains=1, cores=1, seed=1, **settings
    )


def step_cost(points: int, draws: int) -> float:
    """What further draws add to the time, over their steps."""
    runs = [sample(points, tune=0, draws=count)["sample_stats"] for count in (1, 1 + draws)]
    seconds, steps = np.diff([(it.attrs["sampling_time"], int(it["n_steps"].sum())) for it in runs], axis=0)[
        0
    ]
    return float(seconds / steps)


def main() -> None:
    short, long = step_cost(10**4, 150), step_cost(10**5, 15)
    print(
        f"A step takes {1e3 * short:.2f} ms with 10^4 points and {1e3 * long:.1f} with 10^5: {long / short:.1f} times."
    )
    paths = sample(10**5, tune=30, draws=10)["posterior"]["x"].values[0]
    increments = np.diff(paths[-1], prepend=0)
    print(
        "The last draw's increments against the uniform law:",
        scipy.stats.kstest(increments, "uniform", (-1, 2)),
    )
    print(
        "Their correlation with the next, in standard errors:",
        np.corrcoef(increments[1:], increments[:-1])[0, 1] * 10**2.5,
    )


if __name__ == "__main__":
    main()
