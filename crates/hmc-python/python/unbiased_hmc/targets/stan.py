"""A Stan program with its data. Rust reads both, so JAX is not needed."""

import json
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .. import _core
from ..densities import Stan
from ..layout import Columns
from .target import AtEveryDraw, Target, refuse_unknown, starts_by_chain

Names = str | Sequence[str] | Mapping[str, str]
"""Some variables, or each under the name that it is to have."""


def _plain(name: str, value: Any) -> Any:
    """As Stan's JSON holds it. A tuple is one of Stan's tuples."""
    if isinstance(value, tuple):
        value = dict(enumerate(value, 1))
    if isinstance(value, Mapping):
        return {str(key): _plain(name, part) for key, part in value.items()}
    if isinstance(value, list):
        return [_plain(name, item) for item in value]
    array = np.asarray(value)
    if np.ma.is_masked(value):
        raise ValueError(f"{name!r} has masked entries: leave them out, or fill them in")
    if array.dtype.kind == "O" and array.ndim > 0:
        return _plain(name, array.tolist())
    if array.dtype.kind not in "biuf":
        raise ValueError(f"{name!r} holds {value!r:.40}, but Stan takes only numbers: code it as some")
    return (array.astype(int) if array.dtype.kind == "b" else array).tolist()


def text_of(values: Any, wanted: list[str] | None = None) -> str:
    if isinstance(values, str | os.PathLike):
        return _core.decode(Path(values).read_bytes())
    if not hasattr(values, "keys"):
        raise TypeError(f"`data` must be a dictionary or the name of a file, not {type(values).__name__}")
    names = [name for name in values if wanted is None or name in wanted]
    return json.dumps({name: _plain(name, values[name]) for name in names})


class StanTarget(Target):
    """Its variables are all that Rust stores with a draw."""

    def __init__(
        self, path: str | os.PathLike[str], data: Any, initvals: Any, seed: int, purpose: str = "posterior"
    ) -> None:
        text, wanted = _core.read_stan(os.fspath(path))
        self.built = Stan(text, text_of({} if data is None else data, wanted), seed, purpose)
        self.compiled = model = self.built.compiled
        variables = _core.stan_variables(model)
        shapes = {name: tuple(shape) for name, shape, *_ in variables}
        columns = Columns(shapes, [place for _, _, places, *_ in variables for place in places])
        super().__init__(columns.split(np.zeros(columns.size)), {})
        self.variables = self.coordinates = columns
        self.whole = [name for name, _, _, is_whole, _ in variables if is_whole]
        self.parameters = [name for name, *_, is_parameter in variables if is_parameter]
        self.groups = {"log_likelihood": {"log_lik": "log_lik"}} if "log_lik" in shapes else {}
        given = [(None, initvals)] if isinstance(initvals, str | os.PathLike) else starts_by_chain(initvals)
        self.starts = [(chain, dict(_core.stan_starts(model, text_of(values)))) for chain, values in given]

    def density(self, position: Any) -> tuple[Any, list[Any]]:
        raise TypeError("a Stan program is not a JAX function: write the model in JAX")

    def log_likelihood(self) -> AtEveryDraw:
        raise ValueError("the program has no `log_lik`: add it to the generated quantities")

    def regroup(
        self,
        data: Any,
        predictive: Names | None,
        observed: Mapping[str, Any] | None,
        likelihood: Names | None,
    ) -> None:
        """What is predicted under a name of the `data` is taken to be observed, unless that is given."""
        for group, names in [("posterior_predictive", predictive), ("log_likelihood", likelihood)]:
            if names is not None:
                listed = [names] if isinstance(names, str) else names
                self.groups[group] = (
                    dict(listed) if isinstance(listed, Mapping) else {it: it for it in listed}
                )
                refuse_unknown(group, self.groups[group].values(), list(self.variables.shapes))
        if observed is None and hasattr(data, "keys"):
            observed = {
                name: data[name] for name in self.groups.get("posterior_predictive", ()) if name in data
            }
        self.data = {"observed_data": dict(observed or {})}
