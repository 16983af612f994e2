"""Draws as ArviZ expects them."""

import json
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from typing import Any

import numpy as np

from . import _core
from .layout import Floats, Layout
from .targets.target import Target, refuse_unknown

# In the order of their codes.
OUTCOMES = ("accepted", "forward", "backward", "not_reversible", "metropolis", "divergence")
NUMBERS_AT_ONCE = 1 << 17


def rejections(data: Any) -> dict[str, int]:
    """How many draws were rejected for each cause.

    `forward` and `backward` are failed solves, `not_reversible` is a step that did not return to its
    start, `metropolis` is the usual test, and `divergence` is an energy that grew too much.
    """
    counts = np.bincount(np.ravel(data["sample_stats"]["outcome"].values), minlength=len(OUTCOMES))
    return dict(zip(OUTCOMES[1:], counts[1:].tolist(), strict=True))


def _cuts(failure: Any, cause: Any) -> dict[str, float]:
    return dict(json.loads(_core.cuts(*(codes.astype(np.uint8).tobytes() for codes in (failure, cause)))))


def cuts(data: Any) -> dict[str, float]:
    """The share of trajectories that were cut short, by cause.

    `diverged`: the energy grew too much. `not_finite`: the log-density was NaN or infinite, as behind a
    wall. `slope_not_finite`: only its slope was. `doubles_ran_out`: a neck was too narrow for double
    precision. `model_not_solved`: an ODE's solver gave up. `not_solved`: an implicit step failed.
    `not_returned`: a step did not return to its start.
    """
    return _cuts(*(data["sample_stats"][name].values for name in ("failure", "cause")))


class Block:
    """ArviZ needs chains of one length. These are the chains, and the length, that keep most draws."""

    def __init__(self, chains: Sequence[_core.Chain]) -> None:
        lengths = enumerate(sorted(map(len, chains), reverse=True), 1)
        self.draws = max(((count * length, length) for count, length in lengths), default=(0, 0))[1]
        self.chains = [chain for chain in chains if len(chain) >= self.draws > 0]
        # Each by chain and draw.
        self.statistics: dict[str, Any] = {
            each[0][0]: np.array([np.frombuffer(content, kind) for _, kind, content in each])
            for each in zip(*(chain.statistics(self.draws) for chain in self.chains), strict=True)
        }

    def values(self, columns: int | None = None) -> Floats:
        """The position and the derived values, by chain and draw. Unless only the first `columns` are asked
        for, each chain gives up its own copy."""
        width = self.chains[0].width if columns is None else columns
        values, step = np.empty((len(self.chains), self.draws, width)), NUMBERS_AT_ONCE // self.draws + 1
        for own, chain in zip(values, self.chains, strict=True):
            for first in range(0, width, step):
                content = chain.values(self.draws, first, min(step, width - first))
                own[:, first : first + step] = np.frombuffer(content, "<f8").reshape(-1, self.draws).T
            if columns is None:
                chain.release()
        return values


class Results:
    """Turns draws of the position and the derived values into groups."""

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
        if var_names is None:
            elsewhere = {name for names in target.groups.values() for name in names.values()}
            var_names = [name for name in known if name not in elsewhere]
        self._names = [var_names] if isinstance(var_names, str) else list(var_names)
        refuse_unknown("var_names", self._names, known)
        self._target, self._derived = target, derived
        self._coords, self._dims = {**target.coords, **(coords or {})}, {**target.dims, **(dims or {})}
        stored = target.variables.shapes.keys() - target.transformed.shapes.keys() | derived.shapes.keys()
        missing = [name for name in self._names if name not in stored]
        self._computed = {}
        if missing:
            self._computed["posterior"] = target.quantities(missing)
        if log_likelihood and "log_likelihood" not in target.groups:
            self._computed["log_likelihood"] = target.log_likelihood()
        # A rehearsal, so that whatever would fail after sampling fails before it.
        self.assemble([0], np.concatenate([target.centre, np.zeros(derived.size)])[None, None], {}, {})

    def assemble(
        self, chains: Sequence[int], rows: Floats, statistics: Mapping[str, Any], attrs: Mapping[str, Any]
    ) -> Any:
        """From rows by chain and draw: an `InferenceData` before ArviZ 1, and a `DataTree` since."""
        import arviz
        import xarray

        positions, derived = np.split(rows, [self._target.variables.size], axis=-1)
        groups = {group: compute(positions) for group, compute in self._computed.items()}
        values = self._target.variables.split(positions) | self._derived.split(derived)
        values |= groups.pop("posterior", {})
        # One that failed is NaN, which no integer can hold.
        values |= {
            name: values[name].astype(int) for name in self._target.whole if np.isfinite(values[name]).all()
        }
        for group, names in self._target.groups.items():
            groups[group] = {label: values[name] for label, name in names.items()}
        # Where most of the rows is returned, a copy would double the memory.
        returned = [values[name] for name in self._names] + [
            it for each in groups.values() for it in each.values()
        ]
        is_most = rows.size > NUMBERS_AT_ONCE and 3 * sum(map(np.size, returned)) > 2 * rows.size
        groups = {
            "posterior": {
                name: values[name] if is_most else np.array(values[name], order="C") for name in self._names
            },
            "sample_stats": dict(statistics),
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
        if statistics:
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
