"""Where the chains start: the user's values, and what the model suggests."""

import warnings
from typing import Any

import numpy as np

from ..layout import Layout
from .target import Target

PRIOR_DRAWS = 48
MOST_NUMBERS_DRAWN = 200_000


def _is_entry(other: str, label: str) -> bool:
    return other.startswith(f"{label}.") and other[len(label) :].replace(".", "").isdigit()


def given_starts(target: Target, chains: int) -> list[dict[str, Any]]:
    """For one chain or for all, the name of some columns and their values."""
    if all(chain is not None for chain, _ in target.starts) and len(target.starts) != chains:
        raise ValueError(f"`initvals` has {len(target.starts)} starts for {chains} chains: give one for each")
    labels = dict(zip(target.variables.shapes, target.coordinates.shapes, strict=True))
    starts: list[tuple[int | None, str, list[float]]] = []
    for chain, values in target.starts:
        for name, value in values.items():
            if not np.isfinite(value).all():
                raise ValueError(
                    f"the initial value of {name!r} must be finite and strictly inside its support"
                )
            label, numbers = labels.get(name, name), np.ravel(value).tolist()
            if any(_is_entry(other, label) for other in labels.values()):
                columns = Layout({label: target.variables.shapes[name]}).names()
                starts += [(chain, column, [number]) for column, number in zip(columns, numbers, strict=True)]
            elif numbers:
                starts.append((chain, label, numbers))
    return [{"chain": chain, "name": name, "values": values} for chain, name, values in starts]


def hints(target: Target, seed: int) -> dict[str, Any]:
    """The model's own start; and the median of its prior, followed by draws of it."""
    centre = (
        None if target.own_start is None else np.nan_to_num(target.own_start, posinf=0, neginf=0).tolist()
    )
    # A chain that is given any value stays where it is put.
    if all(values for _, values in target.starts):
        return {"centre": centre, "draws": []}
    try:
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            count = max(1, min(PRIOR_DRAWS, MOST_NUMBERS_DRAWN // target.variables.size))
            draws = target.draw_prior(seed, count)
    except Exception:
        # Not every prior can be drawn from, and the draws only suggest starts.
        return {"centre": centre, "draws": []}
    draws = draws[np.isfinite(draws).all(axis=1)]
    median = [np.median(draws, axis=0).tolist()] if len(draws) else []
    return {"centre": centre, "draws": median + draws.tolist()}
