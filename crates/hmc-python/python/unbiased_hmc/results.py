"""Draws as ArviZ expects them."""

from collections.abc import Callable, Mapping, Sequence
from datetime import UTC, datetime
from typing import Any

import numpy as np

from . import _core
from .layout import Floats, Layout
from .targets.target import Quantities, Target, refuse_unknown

# The sampler's columns, under ArviZ's names.
STATISTICS: dict[str, tuple[str, type]] = {
    "lp__": ("lp", float),
    "accept_stat__": ("acceptance_rate", float),
    "stepsize__": ("step_size", float),
    "treedepth__": ("tree_depth", int),
    "n_leapfrog__": ("n_steps", int),
    "divergent__": ("diverging", bool),
    "energy__": ("energy", float),
    "outcome__": ("outcome", int),
    "failure__": ("failure", int),
    "cause__": ("cause", int),
}
# In the order of their codes.
OUTCOMES = ("accepted", "forward", "backward", "not_reversible", "metropolis", "divergence")


def rejections(data: Any) -> dict[str, int]:
    """How many draws were rejected for each cause.

    `forward` and `backward` are failed solves, `not_reversible` is a step that did not return to its
    start, `metropolis` is the usual test, and `divergence` is an energy that grew too much.
    """
    counts = np.bincount(np.ravel(data["sample_stats"]["outcome"].values), minlength=len(OUTCOMES))
    return dict(zip(OUTCOMES[1:], counts[1:].tolist(), strict=True))


def _at_every_draw(quantities: Quantities) -> Callable[[Floats], dict[str, Any]]:
    from .compilation import at_every_draw

    return at_every_draw(quantities)


class Results:
    """Turns rows, which hold the sampler's columns, the position and the derived values, into groups."""

    def __init__(
        self,
        target: Target,
        derived: Layout,
        var_names: Sequence[str] | None = None,
        log_likelihood: bool = False,
        coords: Mapping[str, Any] | None = None,
        dims: Mapping[str, Sequence[str]] | None = None,
    ) -> None:
        known = [*target.variables.shapes, *target.deterministics]
        self._names = (
            known if var_names is None else [var_names] if isinstance(var_names, str) else list(var_names)
        )
        refuse_unknown("var_names", self._names, known)
        self._target, self._derived = target, derived
        self._coords, self._dims = {**target.coords, **(coords or {})}, {**target.dims, **(dims or {})}
        self.positions = slice(len(STATISTICS), len(STATISTICS) + target.variables.size)
        self.width = self.positions.stop + derived.size
        missing = [name for name in self._names if name not in target.coordinates.shapes | derived.shapes]
        self._computed = {}
        if missing:
            self._computed["posterior"] = _at_every_draw(target.quantities(missing))
        if log_likelihood:
            self._computed["log_likelihood"] = _at_every_draw(target.log_likelihood())
        # A rehearsal, so that whatever would fail after sampling fails before it.
        rows = np.zeros((1, 1, self.width))
        rows[..., self.positions] = target.centre
        self.assemble([0], rows, {})

    def assemble(self, chains: Sequence[int], rows: Floats, attrs: Mapping[str, Any]) -> Any:
        """From rows by chain and draw: an `InferenceData` before ArviZ 1, and a `DataTree` since."""
        import arviz
        import xarray

        positions = rows[..., self.positions]
        groups = {group: compute(positions) for group, compute in self._computed.items()}
        values = self._target.coordinates.split(positions) | self._derived.split(
            rows[..., self.positions.stop :]
        )
        values |= groups.pop("posterior", {})
        statistics = (STATISTICS[column] for column in _core.SAMPLER_COLUMNS)
        groups = {
            "posterior": {name: np.ascontiguousarray(values[name]) for name in self._names},
            "sample_stats": {
                name: rows[..., place].astype(kind) for place, (name, kind) in enumerate(statistics)
            },
            **groups,
        }
        attrs = {"created_at": datetime.now(UTC).isoformat(), "inference_library": "unbiased_hmc", **attrs}
        leading = {"chain": np.array(chains), "draw": np.arange(rows.shape[1])}
        datasets = {
            group: self._dataset(group, arrays, leading, attrs) for group, arrays in groups.items() if arrays
        }
        datasets |= {
            group: self._dataset(group, arrays, {}, attrs)
            for group, arrays in self._target.data.items()
            if arrays
        }
        if arviz.__version__.startswith("0."):
            return arviz.InferenceData(**datasets)
        return xarray.DataTree.from_dict(datasets)

    def _dataset(
        self, group: str, arrays: Mapping[str, Any], leading: dict[str, Any], attrs: Mapping[str, Any]
    ) -> Any:
        import xarray

        variables, coords = {}, dict(leading)
        for name, array in arrays.items():
            shape = np.shape(array)[len(leading) :]
            given = list(self._dims.get(name, ())) if group != "sample_stats" else []
            # The log-likelihood of a vector has no axis for its entries.
            if len(given) > len(shape) and group != "log_likelihood":
                raise ValueError(
                    f"{name!r} has {len(shape)} axes, but its dims are {given}: give one for each"
                )
            given += [None] * (len(shape) - len(given))
            dims = [given[axis] or f"{name}_dim_{axis}" for axis in range(len(shape))]
            coords |= {
                dim: self._coords.get(dim, np.arange(size)) for dim, size in zip(dims, shape, strict=True)
            }
            variables[name] = ([*leading, *dims], np.asarray(array))
        indexes = {
            dim: xarray.IndexVariable(dim, labels) for dim, labels in coords.items() if dim not in variables
        }
        return xarray.Dataset(variables, indexes, dict(attrs))
