"""The models and settings of the runs that e2fd012 stored beside this file. Never edit it."""

from pathlib import Path

import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
import pymc as pm


def numpyro_funnel(rows):
    width = numpyro.deterministic("width", jnp.exp(-numpyro.sample("v", dist.Normal(0, 2)) / 2))
    numpyro.sample("x", dist.Normal(0, width).expand([rows, 2]))
    numpyro.sample("y", dist.Poisson(numpyro.sample("rate", dist.Gamma(2, 1))), obs=np.array([3, 0, 4]))


with pm.Model(coords={"row": ["a", "b"], "column": ["c", "d"]}) as pymc_funnel:
    width = pm.Deterministic("width", pm.math.exp(-pm.Normal("v", 0, 2) / 2))
    pm.Normal("x", 0, width, dims=("row", "column"))
    pm.Poisson("y", pm.Gamma("rate", 2, 1), observed=[3, 0, 4])


def funnel(q):
    return -(q["v"] ** 2) / 8 + 0.5 * jnp.sum(q["v"] - q["x"] ** 2 * jnp.exp(q["v"]))


def hidden_funnel(q):
    return -(q["v"] ** 2) / 18 + 0.5 * jnp.sum(q["v"] - jnp.exp(jnp.log(q["x"] ** 2 + 1e-300) + q["v"]))


def tied_effects(q):
    z = q["x"] * jnp.exp(-q["v"])
    effects = jnp.sum(z - 2 * jnp.logaddexp(0, z) - q["v"])
    return effects - 12.5 * q["v"] ** 2 - 0.5 * (q["total"] - 0.02 * jnp.sum(q["x"])) ** 2


def with_gradient(q):
    gap = np.asarray(q["x"] - q["v"])
    return -0.5 * q["v"] ** 2 - 8 * gap @ gap, {"v": 16 * gap.sum() - q["v"], "x": -16 * gap}


def on_sphere(q):
    return q["v"] ** 2 + q["x"] @ q["x"] - 1


def start(shape, **more):
    return {"v": 0.1, "x": np.full(shape, 0.5), **more}


# Each case's arguments, and the mean of v².
RUNS = {
    "numpyro": ({"model": numpyro_funnel, "model_args": [2]}, 4),
    "pymc": ({"model": pymc_funnel}, 4),
    "pymc-all-set": (
        {"model": pymc_funnel, "tune": 300, "target_accept": 0.9, "max_treedepth": 6, "initvals": {"v": 0.5}},
        4,
    ),
    "stan": ({"model": Path(__file__).with_name("funnel.stan"), "data": {"N": 2}}, 4),
    "jax": ({"model": funnel, "initvals": start((2, 2))}, 4),
    "jax-soft-abs": ({"model": hidden_funnel, "initvals": start(4)}, 9),
    "jax-rescaled": ({"model": tied_effects, "initvals": start(29, total=0.0)}, 0.04),
    "jax-sphere": (
        {"model": lambda q: 0 * q["v"], "initvals": start(2), "constraint": on_sphere, "measure": "surface"},
        1 / 3,
    ),
    "gradient": ({"model": with_gradient, "initvals": start(2)}, 1),
}
