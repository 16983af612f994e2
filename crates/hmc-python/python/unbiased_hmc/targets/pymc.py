"""A PyMC model."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

import jax
import numpy as np
import pymc
from pymc.backends.arviz import coords_and_dims_for_inferencedata, find_constants, find_observations
from pymc.initial_point import make_initial_point_fn
from pymc.logprob.transforms import CircularTransform
from pymc.logprob.utils import local_check_parameter_to_ninf_switch
from pytensor.graph.fg import FunctionGraph
from pytensor.graph.rewriting.basic import in2out

from ..errors import brief
from ..layout import Floats, Layout
from .batches import in_jax, one_by_one
from .pytensor import Compiled, jaxify, without_compiler
from .target import AtEveryDraw, Target, refuse_discrete, refuse_unknown, starts_by_chain


def _with_walls(model: Any, outputs: list[Any]) -> list[Any]:
    """As under `pm.sample`, the density is zero where a parameter is invalid. JAX would skip that check."""
    graph = FunctionGraph(outputs=outputs, clone=True, copy_inputs=False, copy_orphans=False)
    if model.check_bounds:
        in2out(local_check_parameter_to_ninf_switch).rewrite(graph)
    return list(graph.outputs)


def _coordinates(model: Any, point: Mapping[str, Any]) -> dict[str, Any]:
    return {
        rv.name: np.asarray(value, float) for rv, value in zip(model.free_RVs, point.values(), strict=True)
    }


def _point(model: Any, given: Mapping[str, Any]) -> dict[str, Any]:
    """Each variable's coordinates, at the given values or else at PyMC's own start."""
    with np.errstate(all="ignore"):
        return _coordinates(model, make_initial_point_fn(model=model, overrides=dict(given))(0))


class _PymcGradient:
    """PyTensor's own value and gradient."""

    def __init__(self, model: Any, variables: Layout) -> None:
        self._variables = variables
        try:
            self._function = Compiled(model.value_vars, [model.logp(), model.dlogp()])
        except Exception as error:
            raise ValueError(
                f"neither JAX nor PyTensor has the model's gradient ({brief(error)}): replace that operation"
            ) from error

    def __call__(self, position: Floats) -> tuple[Any, Any]:
        value, gradient = self._function(*self._variables.split(position).values())
        return value, gradient


class PymcTarget(Target):
    def __init__(self, model: Any, initvals: Any) -> None:
        discrete = [rv.name for rv in model.free_RVs if np.dtype(rv.dtype).kind != "f"]
        refuse_discrete(discrete, "`pymc_extras.marginalize` or a mixture distribution")
        self._model, obstacle = model, None
        bounded = [rv for rv in model.free_RVs if model.rvs_to_transforms[rv] is not None]
        with without_compiler():
            centre = _point(model, {}) if model.free_RVs else {}
            log_density, *values = _with_walls(model, [model.logp(), *model.replace_rvs_by_values(bounded)])
            try:
                self._density = jaxify(model.value_vars, [log_density, *values])
                with jax.enable_x64(True):
                    _, *examples = jax.eval_shape(self._density, *centre.values())
            except Exception as error:
                obstacle = f"PyTensor cannot turn it into JAX ({brief(error)})"
                examples = Compiled(model.value_vars, values)(*centre.values())
            super().__init__(
                centre, {rv.name: value.shape for rv, value in zip(bounded, examples, strict=True)}
            )
            self.starts = [(chain, self._start(given, centre)) for chain, given in starts_by_chain(initvals)]
            self.data = {"observed_data": find_observations(model), "constant_data": find_constants(model)}
        if obstacle is not None:
            self.obstacle, self.with_gradient = obstacle, _PymcGradient(model, self.variables)
        self.own_start = self.centre
        self.angles = [
            rv.name for rv in bounded if isinstance(model.rvs_to_transforms[rv], CircularTransform)
        ]
        self.deterministics = [variable.name for variable in model.deterministics]
        self.coords, self.dims = coords_and_dims_for_inferencedata(model)

    def _start(self, given: Mapping[Any, Any], centre: dict[str, Any]) -> dict[str, Any]:
        """A whole point, as `pm.find_MAP` gives, has coordinates and deterministics too."""
        model = self._model
        given = {key if isinstance(key, str) else key.name: value for key, value in given.items()}
        owners = {model.rvs_to_values[rv].name: rv.name for rv in model.free_RVs}
        others = {*owners, *(variable.name for variable in model.deterministics)}
        refuse_unknown("initvals", [name for name in given if name not in others], list(centre))
        # As in PyMC, a variable's own name comes before that of its coordinates.
        values = {name: value for name, value in given.items() if name in centre}
        coordinates = {
            owners[name]: np.broadcast_to(np.asarray(value, float), centre[owners[name]].shape)
            for name, value in given.items()
            if name in owners and name not in centre
        }
        declared = [rv.name for rv, value in model.rvs_to_initial_values.items() if value is not None]
        point = _point(model, values) if values else centre
        start = {name: point[name] for name in point if name in declared} | coordinates
        # A mode may round to the edge of the support, and its coordinates do not.
        start |= {
            name: point[name] for name in values if name not in coordinates or np.isfinite(point[name]).all()
        }
        return {name: start[name] for name in point if name in start}

    def __getstate__(self) -> dict[str, Any]:
        """A worker that calls JAX needs the density alone."""
        return {"_density": self._density, "variables": self.variables, "centre": self.centre}

    def density(self, position: Any) -> tuple[Any, list[Any]]:
        log_density, *values = self._density(*self.variables.split(position).values())
        return log_density, values

    def draw_prior(self, seed: int, count: int) -> Floats:
        model = self._model
        is_flat = (pymc.Flat, pymc.HalfFlat)
        strategies = {
            rv: "support_point" if isinstance(rv.owner.op, is_flat) else "prior" for rv in model.free_RVs
        }
        with without_compiler():
            draw = make_initial_point_fn(model=model, overrides=strategies)
        seeds = np.random.default_rng(seed).integers(2**30, size=count).tolist()
        return np.array([self.variables.join(_coordinates(model, draw(each))) for each in seeds])

    def _of_position(
        self, function: Callable[..., Any], names: Sequence[str]
    ) -> Callable[[Any], dict[str, Any]]:
        return lambda position: dict(
            zip(names, function(*self.variables.split(position).values()), strict=True)
        )

    def _at_every_draw(self, outputs: list[Any], names: Sequence[str]) -> AtEveryDraw:
        inputs = self._model.value_vars
        try:
            return in_jax(self._of_position(jaxify(inputs, outputs), names), self.centre)
        except Exception:
            return one_by_one(self._of_position(Compiled(inputs, outputs), names))

    def quantities(self, names: Sequence[str]) -> AtEveryDraw:
        with without_compiler():
            outputs = self._model.replace_rvs_by_values([self._model[name] for name in names])
        return self._at_every_draw(outputs, names)

    def log_likelihood(self) -> AtEveryDraw:
        observed = self._model.observed_RVs
        with without_compiler():
            outputs = self._model.logp(observed, sum=False) if observed else []
        return self._at_every_draw(outputs, [rv.name for rv in observed])

    @cached_property
    def _terms(self) -> Callable[[Any], dict[str, Any]]:
        terms = [*self._model.basic_RVs, *self._model.potentials]
        with without_compiler():
            function = Compiled(self._model.value_vars, self._model.logp(terms, sum=False))
        return self._of_position(function, [term.name for term in terms])

    def terms(self, position: Floats) -> dict[str, Any]:
        return self._terms(position)
