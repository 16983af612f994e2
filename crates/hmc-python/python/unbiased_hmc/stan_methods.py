"""What can be done with a Stan program beside sampling it."""

import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from . import _core
from .errors import SamplingWarning, whole_number
from .layout import Floats, Layout
from .results import Results
from .targets.stan import Names, StanTarget, text_of

Program = str | os.PathLike[str]


def _seed(seed: int) -> int:
    return whole_number("seed", seed, 0, 2**63 - 1)


def generate(
    model: Program,
    fit: Any,
    *,
    data: Any = None,
    seed: int | None = None,
    var_names: Sequence[str] | None = None,
    posterior_predictive: Names | None = None,
    observed_data: Mapping[str, Any] | None = None,
    log_likelihood: Names | None = None,
    coords: Mapping[str, Any] | None = None,
    dims: Mapping[str, Sequence[str]] | None = None,
) -> Any:
    """Computes a Stan program's transformed parameters and generated quantities at the draws of a `fit`.

    The data and those blocks may be other than the fit's, but the parameters must be the same. By default the
    seed is the fit's. The other arguments, and the result, are as for `sample`.
    """
    posterior = fit["posterior"]
    seed = _seed(posterior.attrs.get("seed", 0) if seed is None else seed)
    target = StanTarget(model, data, None, seed, purpose="prediction")
    target.regroup(data, posterior_predictive, observed_data, log_likelihood)
    results = Results(target, Layout({}), var_names, False, coords, dims)
    size = (posterior.sizes["chain"], posterior.sizes["draw"])
    places = target.variables.split(np.arange(target.variables.size))
    values = np.empty((*size, sum(places[name].size for name in target.parameters)))
    for name in target.parameters:
        if name not in posterior or posterior[name].shape[2:] != places[name].shape:
            raise ValueError(
                f"the program has the parameter {name!r} of shape {places[name].shape}, and the fit has "
                "not: give a fit of the same parameters, with all of them in `var_names`"
            )
        values[..., places[name]] = posterior[name].transpose("chain", "draw", ...).values
    content, failure = _core.stan_generate(target.compiled, values.astype("<f8").tobytes(), size, seed)
    if failure is not None:
        warnings.warn(failure, SamplingWarning, stacklevel=2)
    rows = np.frombuffer(content, "<f8").reshape(*size, -1).copy()
    return results.assemble(posterior["chain"].values.tolist(), rows, {}, {"seed": seed})


def optimize(
    model: Program, *, data: Any = None, jacobian: bool = False, initvals: Any = None, seed: int = 0
) -> dict[str, Any]:
    """The values of a Stan program's variables at the top of its density, and that log-density as `lp__`.

    With `jacobian`, it is the density in the unbounded coordinates. The climb is from `initvals`, or else
    from four random points, so a higher top may lie elsewhere. If there is none, it raises an error.
    """
    target = StanTarget(model, data, initvals, _seed(seed), purpose="posterior" if jacobian else "optimum")
    values, log_density = _core.stan_optimize(target.compiled, list(target.starts[0][1].items()), seed)
    found = target.variables.split(np.array(values))
    return {name: value[()] for name, value in found.items()} | {"lp__": log_density}


def log_density(
    model: Program, *, data: Any = None, jacobian: bool = True, seed: int = 0
) -> Callable[[Any], tuple[float, Floats]]:
    """A function that gives a Stan program's log-density, and its gradient in the unbounded coordinates.

    It takes the parameters' values by name, or a vector of those coordinates. Where the program rejects the
    point, the log-density is minus infinity. The seed is that of the transformed data.
    """
    purpose = "posterior" if jacobian else "optimum"
    compiled = StanTarget(model, data, None, _seed(seed), purpose=purpose).compiled

    def evaluate(point: Any) -> tuple[float, Floats]:
        is_named = isinstance(point, Mapping)
        position = _core.stan_position(compiled, text_of(point)) if is_named else np.ravel(point).tolist()
        value, gradient, _ = compiled.evaluate(position)
        return -np.inf if np.isnan(value) else value, np.array(gradient)

    return evaluate
