"""Races hopsy's coordinate hit-and-run on one core: `beside_hopsy.py MODEL SECONDS`.

hopsy samples for so many seconds, after PolyRound. Each side's rate is its least bulk or tail ESS over its time in
sampling, and its time to an ESS of 1,000 is its time before the first draw plus 1,000 over that rate.
"""

import os
import sys
import time
from collections.abc import Callable
from typing import Any

import hopsy
import numpy as np
import unbiased_hmc as hmc
from PolyRound.api import PolyRoundApi
from support import least_ess, load, varying

CHAINS = 4
# In units of the dimension squared. The larger ones are every so manyth draw of the first.
THINNING, MULTIPLES = 1 / 16, (1, 2, 4, 8)


def timed(work: Callable[[], Any]) -> tuple[Any, float]:
    began = time.perf_counter()
    return work(), time.perf_counter() - began


def ours(model: Any) -> tuple[float, float]:
    """The seconds before the first draw, and the rate."""
    _, before = timed(lambda: hmc.sample(model, seed=1, cores=1, draws=1, mend=False))
    data, seconds = timed(lambda: hmc.sample(model, seed=1, cores=1))
    return before, least_ess(varying(data["posterior"]["flux"].values)) / (seconds - before)


def theirs(model: Any, seconds: float) -> tuple[float, float]:
    """Its burn-in and the mapping of its draws to fluxes are not charged."""
    body, before = timed(
        lambda: PolyRoundApi.simplify_transform_and_round(PolyRoundApi.cobra_model_to_polytope(model))
    )
    problem, dimension = hopsy.Problem(body.A.values, body.b.values), body.A.shape[1]
    proposal, thinning = hopsy.UniformCoordinateHitAndRunProposal, int(THINNING * dimension**2)
    chains = [hopsy.MarkovChain(problem, proposal, np.zeros(dimension)) for _ in range(CHAINS)]
    generators = [hopsy.RandomNumberGenerator(1, chain) for chain in range(CHAINS)]

    def draw(count: int, multiple: int) -> tuple[Any, float]:
        return timed(
            lambda: hopsy.sample(chains, generators, n_samples=count, thinning=multiple * thinning)[1]
        )

    trial = int(seconds / 100 / (draw(10, 1)[1] / 10)) + MULTIPLES[-1]
    costs = {multiple: draw(trial // multiple, multiple)[1] / (trial // multiple) for multiple in MULTIPLES}
    draws, spent = draw(int(seconds / costs[1]), 1)
    flux, rates = draws @ body.transformation.values.T + body.shift.values, []
    for multiple in MULTIPLES:
        kept = flux[:, ::multiple]
        ess, cost = least_ess(varying(kept)), min(spent, costs[multiple] * kept.shape[1])
        print(
            f"hopsy in dimension {dimension}, thinned by {multiple * thinning}: ESS {ess:.0f} in {cost:.1f} s"
        )
        rates.append(ess / cost)
    return before, max(rates)


def main() -> None:
    os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
    model, seconds = load(sys.argv[1]), float(sys.argv[2])
    for name, (before, rate) in {"ours": ours(model), "hopsy": theirs(model, seconds)}.items():
        print(
            f"{name}: {before:.2f} s to the first draw, {rate:.2f} ESS a second, {before + 1000 / rate:.1f} s to 1,000"
        )


if __name__ == "__main__":
    main()
