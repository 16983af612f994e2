"""What the measurements of polytopes share."""

from pathlib import Path
from typing import Any

import arviz as az
import cobra
import numpy as np

READERS = {".mat": "load_matlab_model", ".json": "load_json_model", ".yml": "load_yaml_model"}


def load(name: str) -> Any:
    """A file that COBRApy reads, or the name of a model that it ships."""
    if not Path(name).exists():
        return cobra.io.load_model(name)
    return getattr(cobra.io, READERS.get(Path(name).suffix, "read_sbml_model"))(name)


def varying(draws: Any) -> list[Any]:
    """By chain and draw, each column that varies by more than the rounding of the largest."""
    spreads = np.ptp(draws, axis=(0, 1))
    return [draws[..., column] for column in np.flatnonzero(spreads > 1e-15 * spreads.max())]


def least_ess(columns: list[Any]) -> float:
    return min(float(az.ess(column, method=method)) for column in columns for method in ("bulk", "tail"))
