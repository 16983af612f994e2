"""A NumPyro model with its arguments."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import jax
import numpy as np
from numpyro import handlers
from numpyro.distributions.transforms import IdentityTransform, IndependentTransform, biject_to
from numpyro.infer.util import constrain_fn, potential_energy

from .target import Quantities, Target, refuse_discrete, refuse_unknown, starts_by_chain


def _is_latent(site: Mapping[str, Any]) -> bool:
    return site["type"] == "sample" and not site["is_observed"]


def _is_data(site: Mapping[str, Any]) -> bool:
    return site["type"] == "sample" and site["is_observed"] and not site["infer"].get("is_auxiliary")


def _is_transformed(site: Mapping[str, Any]) -> bool:
    transform = biject_to(site["fn"].support)
    while isinstance(transform, IndependentTransform):
        transform = transform.base_transform
    return not isinstance(transform, IdentityTransform)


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
        self._model = (model, args, kwargs)
        sites: dict[str, Any] = {}

        def survey() -> dict[str, Any]:
            sites.update(self._trace({}))
            return {name: site["value"] for name, site in sites.items() if _is_data(site)}

        # Run eagerly, the model would compile each of its operations in turn.
        with jax.enable_x64(True):
            observed = jax.jit(survey)()
        latent = {name: site for name, site in sites.items() if _is_latent(site)}
        shapes = {name: np.shape(site["value"]) for name, site in latent.items()}
        super().__init__(
            {
                name: np.zeros(biject_to(site["fn"].support).inverse_shape(shapes[name]))
                for name, site in latent.items()
            },
            {name: shapes[name] for name, site in latent.items() if _is_transformed(site)},
        )
        self.starts = [(chain, self._start(given)) for chain, given in starts_by_chain(initvals)]
        self.deterministics = [name for name, site in sites.items() if site["type"] == "deterministic"]
        self.data = {"observed_data": observed}
        named = {name: _plates(sites[name]) for name in [*latent, *observed, *self.deterministics]}
        # A plate may not share its name with a variable.
        self.dims = {name: [None if dim in named else dim for dim in dims] for name, dims in named.items()}

    def _trace(self, given: Mapping[str, Any]) -> Any:
        """With the given values, and the other latent variables at the origin of their coordinates."""

        def value(site: Mapping[str, Any]) -> Any:
            if not _is_latent(site):
                return None
            refuse_discrete([site["name"]] if site["fn"].support.is_discrete else [])
            shape = site["fn"].shape(site["kwargs"].get("sample_shape", ()))
            if site["name"] in given:
                known = jax.numpy.asarray(given[site["name"]], dtype=float)
                # Inside `scan`, a site is given its values at all the steps.
                return known if known.ndim > len(shape) else jax.numpy.broadcast_to(known, shape)
            transform = biject_to(site["fn"].support)
            return transform(jax.numpy.zeros(transform.inverse_shape(shape)))

        model, args, kwargs = self._model
        return handlers.trace(handlers.substitute(handlers.seed(model, 0), substitute_fn=value)).get_trace(
            *args, **kwargs
        )

    def _start(self, given: Mapping[str, Any]) -> dict[str, Any]:
        refuse_unknown("initvals", given, list(self.variables.shapes))

        def coordinates() -> dict[str, Any]:
            sites = self._trace(given)
            return {name: biject_to(sites[name]["fn"].support).inv(sites[name]["value"]) for name in given}

        with jax.enable_x64(True):
            return dict(jax.jit(coordinates)()) if given else {}

    def _values(self, position: Any) -> Any:
        return constrain_fn(*self._model, self.variables.split(position), return_deterministic=True)

    def density(self, position: Any) -> tuple[Any, list[Any]]:
        values = self._values(position)
        log_density = -potential_energy(*self._model, self.variables.split(position))
        return log_density, [values[name] for name in self.transformed.shapes]

    def quantities(self, names: Sequence[str]) -> Quantities:
        return lambda position: {
            name: value for name, value in self._values(position).items() if name in names
        }

    def log_likelihood(self) -> Quantities:
        model, args, kwargs = self._model

        def pointwise(position: Any) -> dict[str, Any]:
            latent = {
                name: value for name, value in self._values(position).items() if name in self.variables.shapes
            }
            sites = handlers.trace(handlers.substitute(model, latent)).get_trace(*args, **kwargs)
            return {
                name: site["fn"].log_prob(site["value"]) for name, site in sites.items() if _is_data(site)
            }

        return pointwise
