"""A PyMC model."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import jax
import numpy as np
from pymc.backends.arviz import coords_and_dims_for_inferencedata, find_constants, find_observations
from pymc.initial_point import make_initial_point_fn
from pymc.logprob.utils import local_check_parameter_to_ninf_switch
from pytensor.graph.fg import FunctionGraph
from pytensor.graph.rewriting.basic import in2out

from ..layout import Layout
from .pytensor import jaxify, without_compiler
from .target import Quantities, Target, refuse_discrete, refuse_unknown, starts_by_chain


def _density_graph(model: Any) -> list[Any]:
    """As under `pm.sample`, the density is zero where a parameter is invalid. JAX would skip that check."""
    outputs = [
        model.logp(),
        *model.replace_rvs_by_values([rv for rv in model.free_RVs if _is_transformed(model, rv)]),
    ]
    graph = FunctionGraph(outputs=outputs, clone=True, copy_inputs=False, copy_orphans=False)
    if model.check_bounds:
        in2out(local_check_parameter_to_ninf_switch).rewrite(graph)
    return list(graph.outputs)


def _is_transformed(model: Any, variable: Any) -> bool:
    return model.rvs_to_transforms[variable] is not None


def _point(model: Any, given: Mapping[str, Any]) -> dict[str, Any]:
    """Each variable's coordinates, at the given values or else at PyMC's own start."""
    with np.errstate(all="ignore"):
        point = make_initial_point_fn(model=model, overrides=dict(given))(0)
    return {rv.name: value for rv, value in zip(model.free_RVs, point.values(), strict=True)}


def _of_position(function: Callable[..., Any], variables: Layout, names: Sequence[str]) -> Quantities:
    return lambda position: dict(zip(names, function(*variables.split(position).values()), strict=True))


class PymcTarget(Target):
    def __init__(self, model: Any, initvals: Any) -> None:
        refuse_discrete([rv.name for rv in model.free_RVs if np.dtype(rv.dtype).kind != "f"])
        self._model = model
        with without_compiler():
            centre = _point(model, {}) if model.free_RVs else {}
            self._density = jaxify(model.value_vars, _density_graph(model))
            with jax.enable_x64(True):
                _, *values = jax.eval_shape(self._density, *centre.values())
            names = [rv.name for rv in model.free_RVs if _is_transformed(model, rv)]
            super().__init__(centre, {name: value.shape for name, value in zip(names, values, strict=True)})
            self.starts = [(chain, self._start(given, centre)) for chain, given in starts_by_chain(initvals)]
            self.data = {"observed_data": find_observations(model), "constant_data": find_constants(model)}
        self.deterministics = [variable.name for variable in model.deterministics]
        self.coords, self.dims = coords_and_dims_for_inferencedata(model)

    def _start(self, given: Mapping[Any, Any], centre: dict[str, Any]) -> dict[str, Any]:
        given = {key if isinstance(key, str) else key.name: value for key, value in given.items()}
        refuse_unknown("initvals", given, list(centre))
        declared = [rv.name for rv, value in self._model.rvs_to_initial_values.items() if value is not None]
        point = _point(self._model, given) if given else centre
        return {name: value for name, value in point.items() if name in given or name in declared}

    def __getstate__(self) -> dict[str, Any]:
        """A worker that calls JAX needs the density alone."""
        return {"_density": self._density, "variables": self.variables}

    def density(self, position: Any) -> tuple[Any, list[Any]]:
        log_density, *values = self._density(*self.variables.split(position).values())
        return log_density, values

    def quantities(self, names: Sequence[str]) -> Quantities:
        with without_compiler():
            outputs = self._model.replace_rvs_by_values([self._model[name] for name in names])
        return _of_position(jaxify(self._model.value_vars, outputs), self.variables, names)

    def log_likelihood(self) -> Quantities:
        observed = self._model.observed_RVs
        with without_compiler():
            outputs = self._model.logp(observed, sum=False) if observed else []
        return _of_position(
            jaxify(self._model.value_vars, outputs), self.variables, [rv.name for rv in observed]
        )
