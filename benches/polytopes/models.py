"""Samples metabolic models with nothing set, and checks the draws: `models.py MODEL...`."""

import sys
import time
import warnings
from pathlib import Path
from typing import Any

import arviz as az
import cobra
import numpy as np
import unbiased_hmc as hmc
from support import least_ess, load


def radial_score(model: Any, flux: Any, dimension: int) -> float:
    """With r the share of the way from an inner point to the boundary, r^dimension is uniform.

    The point is the first chain's mean. The result is the larger error in the others' two moments, in standard errors.
    """
    moves = np.ptp(flux, axis=(0, 1)) > 0
    lower, upper = np.array([reaction.bounds for reaction in model.reactions])[moves].T
    centre, offsets = flux[0].mean(axis=0)[moves], flux[1:, :, moves] - flux[0].mean(axis=0)[moves]
    uniform = np.maximum(offsets / (lower - centre), offsets / (upper - centre)).max(axis=-1) ** dimension
    errors = [uniform - 1 / 2, (uniform - 1 / 2) ** 2 - 1 / 12]
    return max(abs(error.mean()) / np.asarray(az.mcse(error)).item() for error in errors)  # type: ignore[no-any-return]


def imbalance(model: Any, flux: Any) -> float:
    """The worst miss of a mass balance, as a share of the mean size of its terms."""
    matrix, draws = cobra.util.create_stoichiometric_matrix(model, "lil").tocsr(), flux[0].T
    sizes = (abs(matrix) @ abs(draws)).mean(axis=1)
    return float((abs(matrix @ draws).max(axis=1)[sizes > 0] / sizes[sizes > 0]).max())


def main() -> None:
    print(
        "| Model | Reactions | Dimension | Seconds | Least ESS | Largest R-hat | Radial test | Imbalance | Warnings |"
    )
    for name in sys.argv[1:]:
        model, began = load(name), time.perf_counter()
        with warnings.catch_warnings(record=True) as raised:
            warnings.simplefilter("always", hmc.SamplingWarning)
            posterior = hmc.sample(model, seed=1)["posterior"]
        seconds, flux, dimension = (
            time.perf_counter() - began,
            posterior["flux"].values,
            posterior.attrs["dimension"],
        )
        columns = [flux[..., column] for column in np.flatnonzero(np.ptp(flux, axis=(0, 1)))]
        reasons = [str(it.message) for it in raised if it.category is hmc.SamplingWarning]
        print(
            f"| {Path(name).stem} | {flux.shape[-1]} | {dimension} | {seconds:.1f} | {least_ess(columns):.0f} "
            f"| {max(float(az.rhat(column)) for column in columns):.4f} | {radial_score(model, flux, dimension):.1f} "
            f"| {imbalance(model, flux):.0e} | {reasons} {posterior.attrs.get('mended', '')} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
