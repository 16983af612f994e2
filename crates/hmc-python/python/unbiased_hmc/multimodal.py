"""A result that has several modes, read one mode at a time."""

from typing import Any

import numpy as np


def _dataset(group: Any) -> Any:
    return group.to_dataset() if hasattr(group, "children") else group


def in_mode(data: Any, number: int) -> Any:
    """The posterior draws that lie in one mode, as a single chain, which `az.summary` takes."""
    import xarray

    labels, posterior = data["sample_stats"]["mode"].values, _dataset(data["posterior"])
    chains, draws = np.nonzero(labels == number)
    if not chains.size:
        raise ValueError(f"no draw is in mode {number}: their modes are {np.unique(labels).tolist()}")
    places = {"chain": xarray.DataArray(chains, dims="kept"), "draw": xarray.DataArray(draws, dims="kept")}
    kept = posterior.drop_vars(["chain", "draw"]).isel(places).rename(kept="draw")
    return kept.assign_coords(draw=np.arange(draws.size)).expand_dims(chain=[0])


def modes(data: Any) -> Any:
    """Each variable's mean in each mode, with the coordinates `weight` and `weight_error`.

    It is an `xarray.Dataset` along `mode`. A run that met one mode has the single mode 0.
    """
    import xarray

    attrs = data["posterior"].attrs
    only = np.unique(data["sample_stats"]["mode"].values)[:1]
    numbers = np.atleast_1d(attrs.get("mode_numbers", only))
    means = [in_mode(data, number).mean(["chain", "draw"], keep_attrs=False) for number in numbers]
    return xarray.concat(means, "mode").assign_coords(
        mode=numbers,
        weight=("mode", np.atleast_1d(attrs.get("mode_weights", 1.0))),
        weight_error=("mode", np.atleast_1d(attrs.get("mode_errors", 0.0))),
    )
