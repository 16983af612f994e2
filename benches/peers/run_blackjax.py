"""BlackJAX's `rmhmc` (implicit midpoint, unchecked) in float64, as one compiled loop over all chains."""

import math
import time
from collections.abc import Callable

import blackjax
import jax
import jax.numpy as jnp
import numpy as np
from blackjax.mcmc.hmc import HMCState
from blackjax.mcmc.metrics import Metric, gaussian_riemannian
from jax import Array

from exchange import ACROSS_RING, ALONG_RING, BARRIER_WIDTH, RING_FLOOR, Request, Sampler, Vector, serve

Function = Callable[[Array], Array]


def well(_: Request) -> tuple[Function, Metric]:
    """The double well, whose metric is 1/D(q)."""
    precision = BARRIER_WIDTH**-2

    def log_density(q: Array) -> Array:
        return jnp.sum(1 - q**2 - math.sqrt(precision / math.tau) * jnp.exp(-0.5 * precision * q**2))

    return log_density, gaussian_riemannian(lambda q: 4 / (1.5 + jnp.cos(jnp.pi * q)) ** 2)


def ring(request: Request) -> tuple[Function, Metric]:
    """The ring with the anisotropic diffusion."""

    def log_density(q: Array) -> Array:
        return -100 * (jnp.sum(q**2) - 1) ** 2

    metric = gaussian_riemannian(
        lambda q: ALONG_RING * jnp.eye(2) + ACROSS_RING * jnp.outer(q, q) / jnp.sum(q**2)
    )
    if request.implementation == "blackjax":
        return log_density, metric

    # This metric's inverse and determinant are known, so a user can spare BlackJAX its
    # factorisations by writing the kinetic energy out.
    def kinetic_energy(p: Array, position: Array) -> Array:
        along = position[0] * p[1] - position[1] * p[0]
        return 0.5 * (RING_FLOOR * jnp.sum(p**2) + along**2 / jnp.sum(position**2))

    def sample_momentum(key: Array, position: Array) -> Array:
        across, along = jax.random.normal(key, (2,))
        x, y = position / jnp.sqrt(jnp.sum(position**2))
        across, along = across / math.sqrt(RING_FLOOR), along * math.sqrt(ALONG_RING)
        return jnp.array([across * x - along * y, across * y + along * x])

    return log_density, metric._replace(kinetic_energy=kinetic_energy, sample_momentum=sample_momentum)


def logistic(request: Request) -> tuple[Function, Metric]:
    """Logistic regression with the Fisher information plus the prior's precision as metric."""
    design, labels = jnp.asarray(request.design), jnp.asarray(request.labels)
    precision = 1 / request.prior_variance

    def log_density(q: Array) -> Array:
        odds = design @ q
        return jnp.sum(labels * odds - jax.nn.softplus(odds)) - 0.5 * precision * jnp.sum(q**2)

    def metric(q: Array) -> Array:
        chance = jax.nn.sigmoid(design @ q)
        return (design.T * (chance * (1 - chance))) @ design + precision * jnp.eye(q.size)

    return log_density, gaussian_riemannian(metric)


def prepare(request: Request) -> Sampler:
    """Compile the loop and run it once, so that neither is timed."""
    log_density, metric = {"well": well, "ring": ring, "logistic": logistic}[request.target](request)
    algorithm = blackjax.rmhmc(log_density, request.step_size, metric, request.steps)

    def advance(state: HMCState, key: Array) -> tuple[HMCState, Array]:
        state, _ = algorithm.step(key, state)
        return state, state.position

    def chain(key: Array, start: Array) -> Array:
        return jax.lax.scan(advance, algorithm.init(start), jax.random.split(key, request.transitions))[1]

    @jax.jit
    def chains(key: Array, starts: Array) -> Array:
        # Under `vmap` every solver loop is masked, which a single chain can do without.
        if len(starts) == 1:
            return chain(key, starts[0])[None]
        return jax.vmap(chain)(jax.random.split(key, len(starts)), starts)

    def sample(seed: int, starts: Vector) -> tuple[float, Vector]:
        key, positions = jax.block_until_ready((jax.random.key(seed), jnp.asarray(starts)))
        began = time.perf_counter()
        draws = chains(key, positions).block_until_ready()
        return time.perf_counter() - began, np.asarray(draws)

    sample(0, request.starts[0])
    return sample


if __name__ == "__main__":
    jax.config.update("jax_enable_x64", True)
    jax.config.update("jax_platforms", "cpu")
    serve(prepare)
