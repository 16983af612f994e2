"""Draws as ArviZ expects them."""

from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from typing import Any

import numpy as np

from . import _core
from .layout import Floats, Layout
from .targets.target import Target, refuse_unknown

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


def _cuts(failure: Any, cause: Any) -> dict[str, float]:
    is_forward, is_solve = failure == 1, (failure == 1) | (failure == 2)
    kinds = {
        "diverged": failure == 5,
        "not_finite": is_forward & (cause == 1),
        "slope_not_finite": is_forward & (cause == 5),
        "doubles_ran_out": is_forward & (cause == 6),
        "model_not_solved": is_forward & (cause == 7),
        "not_solved": is_solve & ~(is_forward & np.isin(cause, (1, 5, 6, 7))),
        "not_returned": failure == 3,
    }
    return {kind: float(np.mean(is_cut)) for kind, is_cut in kinds.items()}


def cuts(data: Any) -> dict[str, float]:
    """The share of trajectories that were cut short, by cause.

    `diverged`: the energy grew too much. `not_finite`: the log-density was NaN or infinite, as behind a
    wall. `slope_not_finite`: only its slope was. `doubles_ran_out`: a neck was too narrow for double
    precision. `model_not_solved`: an ODE's solver gave up. `not_solved`: an implicit step failed.
    `not_returned`: a step did not return to its start.
    """
    return _cuts(*(data["sample_stats"][name].values for name in ("failure", "cause")))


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
        max_treedepth: int | None = None,
    ) -> None:
        known = [*target.variables.shapes, *target.deterministics]
        if var_names is None:
            var_names = [name for name in known if name not in target.likelihoods]
        self._names = [var_names] if isinstance(var_names, str) else list(var_names)
        refuse_unknown("var_names", self._names, known)
        self._target, self._derived, self._max_treedepth = target, derived, max_treedepth
        self._coords, self._dims = {**target.coords, **(coords or {})}, {**target.dims, **(dims or {})}
        self.positions = slice(len(STATISTICS), len(STATISTICS) + target.variables.size)
        self.width = self.positions.stop + derived.size
        stored = target.variables.shapes.keys() - target.transformed.shapes.keys() | derived.shapes.keys()
        missing = [name for name in self._names if name not in stored]
        self._computed = {}
        if missing:
            self._computed["posterior"] = target.quantities(missing)
        if log_likelihood or target.likelihoods:
            self._computed["log_likelihood"] = target.log_likelihood()
        # A rehearsal, so that whatever would fail after sampling fails before it.
        rows = np.zeros((1, 1, self.width))
        rows[..., self.positions] = target.centre
        self.assemble([0], rows, {})

    def _statistics(self, rows: Floats) -> dict[str, Any]:
        columns = enumerate(STATISTICS[column] for column in _core.SAMPLER_COLUMNS)
        statistics: dict[str, Any] = {name: rows[..., place].astype(kind) for place, (name, kind) in columns}
        if (depth := self._max_treedepth) is not None:
            # A path of random length has no depth, but the same bound on its steps.
            is_longest = (statistics["tree_depth"] == 0) & (statistics["n_steps"] >= 2**depth)
            statistics["reached_max_treedepth"] = is_longest | (statistics["tree_depth"] == depth)
        return statistics

    def assemble(self, chains: Sequence[int], rows: Floats, attrs: Mapping[str, Any]) -> Any:
        """From rows by chain and draw: an `InferenceData` before ArviZ 1, and a `DataTree` since."""
        import arviz
        import xarray

        positions = rows[..., self.positions]
        groups = {group: compute(positions) for group, compute in self._computed.items()}
        values = self._target.variables.split(positions) | self._derived.split(
            rows[..., self.positions.stop :]
        )
        values |= groups.pop("posterior", {})
        statistics = self._statistics(rows)
        groups = {
            "posterior": {name: np.ascontiguousarray(values[name]) for name in self._names},
            "sample_stats": statistics,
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
        shares = _cuts(statistics["failure"], statistics["cause"])
        datasets["sample_stats"].attrs |= {f"cut_{kind}": share for kind, share in shares.items()}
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
