"""Write arviz.json, beside this file: generated chains, and what ArviZ 0.23 says of them.

Needs `pip install arviz==0.23.4`.
"""

import json
import math
from pathlib import Path

import arviz as az
import numpy as np
from numpy.typing import NDArray

Chains = NDArray[np.float64]


def autoregressive(rng: np.random.Generator, chains: int, draws: int, correlation: float) -> Chains:
    """Stationary standard normal chains with the given correlation at lag 1."""
    values = rng.standard_normal((chains, draws))
    for draw in range(1, draws):
        values[:, draw] *= math.sqrt(1 - correlation**2)
        values[:, draw] += correlation * values[:, draw - 1]
    return values


def cases(rng: np.random.Generator) -> dict[str, Chains]:
    """Chains by name, one per row."""
    one_stuck = autoregressive(rng, 3, 60, 0.3)
    one_stuck[0] = 0.5
    return {
        **{f"short, {n} draws": autoregressive(rng, 2, n, 0.0) for n in range(4, 16)},
        **{f"short and slow, {n} draws": autoregressive(rng, 2, n, 0.7) for n in range(10, 24)},
        "too short": autoregressive(rng, 2, 3, 0.0),
        "independent": autoregressive(rng, 4, 100, 0.0),
        "odd length": autoregressive(rng, 3, 101, 0.4),
        "tied": np.round(autoregressive(rng, 4, 100, 0.5)),
        "two values": (autoregressive(rng, 2, 100, 0.5) > 0).astype(np.float64),
        "constant": np.full((4, 20), 2.5),
        "one stuck": one_stuck,
        "antithetic": autoregressive(rng, 4, 150, -0.4),
        "strongly antithetic": autoregressive(rng, 2, 150, -0.95),
        "autocorrelated": autoregressive(rng, 4, 400, 0.9),
        "apart": autoregressive(rng, 2, 100, 0.2) + np.array([[0.0], [3.0]]),
        "unequal scales": autoregressive(rng, 4, 100, 0.0) * np.array([[1], [1], [1], [0.1]]),
        "heavy tails": rng.standard_cauchy((2, 100)),
    }


def number(value: float) -> float | None:
    """JSON has no NaN."""
    return None if math.isnan(value) else float(value)


def record(name: str, chains: Chains) -> dict[str, object]:
    """One case of the fixture."""
    return {
        "name": name,
        "r_hat": number(az.rhat(chains)),
        "ess_bulk": number(az.ess(chains, method="bulk")),
        "ess_tail": number(az.ess(chains, method="tail")),
        "mcse_mean": number(az.mcse(chains, method="mean")),
        "quantiles": np.quantile(chains, [0.05, 0.5, 0.95]).tolist(),
        "e_bfmi": [number(value) for value in az.bfmi(chains)],
        "chains": chains.tolist(),
    }


def main() -> None:
    """Write one case a line."""
    generated = cases(np.random.default_rng(1)).items()
    lines = [json.dumps(record(name, chains.round(4)), separators=(",", ":")) for name, chains in generated]
    Path(__file__).with_name("arviz.json").write_text("[\n" + ",\n".join(lines) + "\n]\n")


if __name__ == "__main__":
    main()
