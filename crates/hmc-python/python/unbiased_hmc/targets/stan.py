"""A Stan program with its data. Rust reads both, so JAX is not needed."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from .. import _core
from ..densities import Stan
from ..layout import Columns
from .target import AtEveryDraw, Target, starts_by_chain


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


def _text(values: Any, wanted: list[str] | None = None) -> str:
    if isinstance(values, str | os.PathLike):
        return _core.decode(Path(values).read_bytes())
    if not hasattr(values, "keys"):
        raise TypeError(f"`data` must be a dictionary or the name of a file, not {type(values).__name__}")
    names = [name for name in values if wanted is None or name in wanted]
    return json.dumps({name: _plain(name, values[name]) for name in names})


class StanTarget(Target):
    """Its variables are all that Rust stores with a draw."""

    def __init__(self, path: str | os.PathLike[str], data: Any, initvals: Any, seed: int) -> None:
        text, wanted = _core.read_stan(os.fspath(path))
        self.built = Stan(text, _text({} if data is None else data, wanted), seed)
        model = self.built.compiled
        variables = _core.stan_variables(model)
        shapes = {name: tuple(shape) for name, shape, _, _ in variables}
        columns = Columns(shapes, [place for _, _, places, _ in variables for place in places])
        super().__init__(columns.split(np.zeros(columns.size)), {})
        self.variables = self.coordinates = columns
        self.whole = [name for name, _, _, is_whole in variables if is_whole]
        self.likelihoods = [name for name in columns.shapes if name == "log_lik"]
        given = [(None, initvals)] if isinstance(initvals, str | os.PathLike) else starts_by_chain(initvals)
        self.starts = [(chain, dict(_core.stan_starts(model, _text(values)))) for chain, values in given]

    def density(self, position: Any) -> tuple[Any, list[Any]]:
        raise TypeError("a Stan program is not a JAX function: write the model in JAX")

    def log_likelihood(self) -> AtEveryDraw:
        if not self.likelihoods:
            raise ValueError("the program has no `log_lik`: add it to the generated quantities")
        return self.quantities(self.likelihoods)
