"""A NumPyro model with its arguments."""

import re
from collections import OrderedDict
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from typing import Any

import jax
import numpy as np
from jax.extend.core import Literal
from numpyro import handlers
from numpyro.distributions.transforms import IdentityTransform, IndependentTransform, biject_to
from numpyro.infer.util import constrain_fn, potential_energy

from ..jitting import quickly_jitted
from ..layout import Floats
from .batches import in_jax
from .target import AtEveryDraw, Target, refuse_discrete, refuse_unknown, starts_by_chain


def _is_summed(site: Mapping[str, Any]) -> bool:
    return site["type"] == "sample" and not site["is_observed"] and site["fn"].has_enumerate_support


def _is_latent(site: Mapping[str, Any]) -> bool:
    return site["type"] == "sample" and not site["is_observed"] and not _is_summed(site)


def _first_value(site: Mapping[str, Any]) -> Any:
    """Of a site that is summed out. It stands in wherever the value does not matter."""
    return (
        jax.numpy.broadcast_to(site["fn"].enumerate_support()[0], _shape(site)) if _is_summed(site) else None
    )


def _in_double_precision(value: Any) -> Any:
    """JAX wants one type in a loop, and the parameters are doubles."""
    if type(value) in (list, tuple):
        return type(value)(map(_in_double_precision, value))
    if type(value) is dict:
        return {key: _in_double_precision(each) for key, each in value.items()}
    if not isinstance(value, jax.Array | np.ndarray) or value.dtype != np.float32:
        return value
    with jax.enable_x64(True):
        return value.astype(np.float64)


def _is_data(site: Mapping[str, Any]) -> bool:
    return site["type"] == "sample" and site["is_observed"] and not site["infer"].get("is_auxiliary")


def _is_transformed(site: Mapping[str, Any]) -> bool:
    transform = biject_to(site["fn"].support)
    while isinstance(transform, IndependentTransform):
        transform = transform.base_transform
    return not isinstance(transform, IdentityTransform)


def _shape(site: Mapping[str, Any]) -> Any:
    return site["fn"].shape(site["kwargs"].get("sample_shape", ()))


def _at_origin(site: Mapping[str, Any]) -> Any:
    transform = biject_to(site["fn"].support)
    return transform(jax.numpy.zeros(transform.inverse_shape(_shape(site))))


def _rough_draw(site: Mapping[str, Any], key: Any) -> Any:
    """A draw of a latent site. If that has a loop, which is slow to compile, a point about its mean."""
    law, transform = site["fn"], biject_to(site["fn"].support)
    try:
        draw = partial(law.sample, sample_shape=site["kwargs"].get("sample_shape", ()))
        if not re.search(r"\b(random_gamma|while)\b", str(jax.make_jaxpr(draw)(key))):
            return draw(key)
        mean = jax.numpy.broadcast_to(law.mean, _shape(site))
        centre = transform.inv(mean)
        spread = transform.inv(mean + jax.numpy.sqrt(law.variance)) - centre
    except NotImplementedError:
        centre, spread = jax.numpy.zeros(transform.inverse_shape(_shape(site))), 1.0
    centre = jax.numpy.where(jax.numpy.isfinite(centre), centre, 0)
    spread = jax.numpy.where(jax.numpy.isfinite(spread), spread, 1)
    return transform(centre + spread * jax.random.normal(key, centre.shape))


def _without_leaks(function: Callable[[Any], Any], position: Any) -> Any:
    """NumPyro's `scan` leaks the tracers that a site's functions close over. A number's still holds it."""
    closed, shapes = jax.make_jaxpr(function, return_shape=True)(position)
    constants = [
        each.val.val if isinstance(getattr(each, "val", None), Literal) else each for each in closed.consts
    ]
    return jax.tree.unflatten(
        jax.tree.structure(shapes), jax.core.eval_jaxpr(closed.jaxpr, constants, position)
    )


def _plates(site: Mapping[str, Any]) -> list[str | None]:
    """The name of the plate along each axis of a site's value."""
    shape = np.shape(site["value"])
    batch_axes = len(shape) - (site["fn"].event_dim if site["type"] == "sample" else 0)
    names: list[str | None] = [None] * len(shape)
    for frame in site["cond_indep_stack"]:
        if 0 <= (axis := batch_axes + frame.dim) < len(shape) and shape[axis] == frame.size:
            names[axis] = frame.name
    return names


class NumpyroTarget(Target):
    def __init__(
        self, model: Callable[..., Any], initvals: Any, args: tuple[Any, ...], kwargs: dict[str, Any]
    ) -> None:
        args, kwargs = _in_double_precision((args, kwargs))
        self._model = (handlers.substitute(model, substitute_fn=_first_value), args, kwargs)
        sites: dict[str, Any] = {}
        centre, transformed = {}, {}

        def survey() -> dict[str, Any]:
            sites.update(self._trace({}))
            # A support may hold traced bounds, which are of no use outside.
            for name, site in ((name, site) for name, site in sites.items() if _is_latent(site)):
                centre[name] = np.zeros(biject_to(site["fn"].support).inverse_shape(np.shape(site["value"])))
                if _is_transformed(site):
                    transformed[name] = np.shape(site["value"])
            return {name: site["value"] for name, site in sites.items() if _is_data(site)}

        # Run eagerly, the model would compile each of its operations in turn.
        with jax.enable_x64(True):
            observed = quickly_jitted(survey)()
        super().__init__(centre, transformed)
        self._has_scan = any("_control_flow_done" in site for site in sites.values())
        self.deterministics = [name for name, site in sites.items() if site["type"] == "deterministic"]
        self._summing = self._sum_out(model, sites) if any(map(_is_summed, sites.values())) else None
        self.starts = [(chain, self._start(given)) for chain, given in starts_by_chain(initvals)]
        self.data = {"observed_data": observed}
        named = {name: _plates(sites[name]) for name in [*centre, *observed, *self.deterministics]}
        # A plate may not share its name with a variable.
        self.dims = {name: [None if dim in named else dim for dim in dims] for name, dims in named.items()}

    def _sum_out(self, model: Callable[..., Any], sites: Mapping[str, Any]) -> Any:
        """The model that enumerates its discrete sites. What depends on those is left out."""
        from numpyro.contrib import funsor

        frames = [frame for site in sites.values() for frame in site.get("cond_indep_stack", ())]
        summing = funsor.enum(funsor.config_enumerate(model), min([0, *(frame.dim for frame in frames)]) - 1)

        def deterministics() -> dict[str, Any]:
            with funsor.plate_to_enum_plate():
                found = self._trace({}, summing)
            return {name: found[name]["value"] for name in self.deterministics}

        with jax.enable_x64(True):
            values = jax.eval_shape(deterministics) if self.deterministics else {}
        # An enumerated site has an axis of its own.
        self.deterministics = [
            name for name in self.deterministics if values[name].shape == np.shape(sites[name]["value"])
        ]
        return summing

    def _trace(self, given: Mapping[str, Any], other: Any = None) -> Any:
        """With the given values, and the other latent variables at the origin of their coordinates."""

        def value(site: Mapping[str, Any]) -> Any:
            if not _is_latent(site):
                return None
            refuse_discrete(
                [site["name"]] if site["fn"].support.is_discrete else [], "a law of finite support"
            )
            if site["name"] in given:
                known, shape = jax.numpy.asarray(given[site["name"]], dtype=float), _shape(site)
                # Inside `scan`, a site is given its values at all the steps.
                return known if known.ndim > len(shape) else jax.numpy.broadcast_to(known, shape)
            return _at_origin(site)

        model, args, kwargs = self._model
        seeded = handlers.seed(model if other is None else other, 0)
        return handlers.trace(handlers.substitute(seeded, substitute_fn=value)).get_trace(*args, **kwargs)

    def _start(self, given: Mapping[str, Any]) -> dict[str, Any]:
        given = {name: value for name, value in given.items() if name not in self.deterministics}
        refuse_unknown("initvals", given, list(self.variables.shapes))

        def coordinates() -> dict[str, Any]:
            sites = self._trace(given)
            return {name: biject_to(sites[name]["fn"].support).inv(sites[name]["value"]) for name in given}

        with jax.enable_x64(True):
            return dict(quickly_jitted(coordinates)()) if given else {}

    def _traced(self, function: Callable[[Any], Any], position: Any) -> Any:
        return _without_leaks(function, position) if self._has_scan else function(position)

    def _values(self, position: Any) -> Any:
        def values(position: Any) -> Any:
            return constrain_fn(*self._model, self.variables.split(position), return_deterministic=True)

        return self._traced(values, position)

    def density(self, position: Any) -> tuple[Any, list[Any]]:
        values, (model, args, kwargs), sums = self._values(position), self._model, self._summing is not None
        of_variables = partial(potential_energy, self._summing if sums else model, args, kwargs, enum=sums)
        energy = self._traced(lambda at: of_variables(self.variables.split(at)), position)
        return -energy, [values[name] for name in self.transformed.shapes]

    def draw_prior(self, seed: int, count: int) -> Floats:
        model, args, kwargs = self._model

        def value(site: Mapping[str, Any]) -> Any:
            if site["type"] != "sample" or site["is_observed"] or site["value"] is not None:
                return None
            return _rough_draw(site, site["kwargs"]["rng_key"])

        def draw(key: Any) -> Any:
            seeded = handlers.substitute(handlers.seed(model, key), substitute_fn=value)
            sites = handlers.trace(seeded).get_trace(*args, **kwargs)
            latent = (sites[name] for name in self.variables.shapes)
            return jax.numpy.concatenate(
                [biject_to(site["fn"].support).inv(site["value"]).ravel() for site in latent]
            )

        def draws(seed: Any) -> Any:
            # The default generator takes seconds to compile for a model with many sites.
            return jax.lax.map(draw, jax.random.split(jax.random.key(seed, impl="unsafe_rbg"), count))

        with jax.enable_x64(True):
            return np.asarray(quickly_jitted(draws)(seed), dtype=float)

    def quantities(self, names: Sequence[str]) -> AtEveryDraw:
        return in_jax(
            lambda position: {name: value for name, value in self._values(position).items() if name in names},
            self.centre,
        )

    def _log_densities(self, position: Any, is_wanted: Callable[[Any], bool]) -> dict[str, Any]:
        model, args, kwargs = self._model
        latent = {
            name: value for name, value in self._values(position).items() if name in self.variables.shapes
        }
        sites = handlers.trace(handlers.substitute(model, latent)).get_trace(*args, **kwargs)
        return {name: site["fn"].log_prob(site["value"]) for name, site in sites.items() if is_wanted(site)}

    def log_likelihood(self) -> AtEveryDraw:
        if self._summing is not None:
            raise ValueError("sites that are summed out leave no pointwise log-likelihood: use a mixture law")
        return in_jax(lambda position: self._log_densities(position, _is_data), self.centre)

    @cached_property
    def _terms(self) -> Any:
        def terms(position: Any) -> Any:
            # JAX would sort the keys of a plain dictionary.
            return OrderedDict(self._log_densities(position, lambda site: site["type"] == "sample"))

        return quickly_jitted(terms)

    def terms(self, position: Floats) -> dict[str, Any]:
        with jax.enable_x64(True):
            return dict(self._terms(position))
