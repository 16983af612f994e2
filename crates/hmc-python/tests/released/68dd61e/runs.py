"""The models and settings of the runs that 68dd61e stored beside this file. Never edit it."""

import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
import pymc as pm

COUNTS = np.array([3, 0, 4])


def counts():
    numpyro.sample("y", dist.Poisson(numpyro.sample("rate", dist.Gamma(2, 1))), obs=COUNTS)


with pm.Model() as pymc_counts:
    pm.Poisson("y", pm.Gamma("rate", 2, 1, initval=1.5), observed=COUNTS)


def log_density(q):
    return 8 * jnp.log(q["rate"]) - 4 * q["rate"]


def with_gradient(q):
    return 8 * np.log(q["rate"]) - 4 * q["rate"], {"rate": 8 / q["rate"] - 4}


# In each, the rate has the law Gamma(9, 4).
RUNS = {
    "numpyro": {"model": counts},
    "pymc": {"model": pymc_counts},
    "jax": {"model": log_density, "initvals": {"rate": 1.0}},
    "gradient": {"model": with_gradient, "initvals": {"rate": 1.0}},
}
