"""NumPyro's cases."""

from functools import cache

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
from numpyro.contrib.control_flow import scan
from numpyro.infer import MCMC, NUTS
from numpyro.infer.util import log_density

from unbiased_hmc.jitting import quickly_jitted

from .cases import GRID, PRIOR_DRAWS, THETA_SD, LibraryCannot, cases, likelihood_scores, prior_scores, typical
from .numpyro_laws import LAWS, NO_PRIOR, TOO_SLOW

CASES = list(cases("numpyro", LAWS, [("double", "alone"), ("single", "plate"), ("single", "scan")]))


def precision(case):
    return jax.enable_x64(case.precision == "double")


def _dtype(case):
    return np.float64 if case.precision == "double" else np.float32


@cache
def own_draws(law):
    # Run eagerly, the laws share their compiled parts.
    with jax.enable_x64(True):
        return np.asarray(LAWS[law](jnp.ones(())).sample(jax.random.key(1), (PRIOR_DRAWS,)))


def _sample(name, case, law, data=None):
    """Two draws, or as many as there are data."""
    length = 2 if data is None else len(data)
    if case.setting == "scan":
        scan(lambda _, y: (None, numpyro.sample(name, law(), obs=y)), None, data, length=length)
    elif case.setting == "plate":
        with numpyro.plate("rows", length):
            numpyro.sample(name, law(), obs=data)
    else:
        numpyro.sample(name, law())


def _prior(case):
    def law():
        made = LAWS[case.law](jnp.ones((), _dtype(case)))
        if case.law in NO_PRIOR or made.support.is_discrete:
            raise LibraryCannot(NO_PRIOR.get(case.law, "it is discrete"))
        return made

    return lambda: _sample("x", case, law)


def _likelihood(case):
    if case.law in TOO_SLOW:
        raise LibraryCannot(TOO_SLOW[case.law])
    draws, make = own_draws(case.law)[:200], LAWS[case.law]
    data, lower, upper = typical(draws.astype(_dtype(case)) if draws.dtype.kind == "f" else draws)
    if case.role in ("truncated", "censored") and lower is None:
        raise LibraryCannot("it is not a number")
    if case.role == "censored":
        is_low, is_high, data = data < lower, data > upper, np.clip(data, lower, upper)
    elif case.role == "truncated":
        data = data[(lower < data) & (data < upper)]

    def law(s):
        if case.role == "mixed":
            return dist.MixtureGeneral(dist.Categorical(np.array([0.3, 0.7])), [make(s), make(jnp.sqrt(s))])
        if case.role == "truncated":
            return dist.TruncatedDistribution(make(s), lower, upper)
        if case.role == "censored":
            is_left = case.precision == "double"
            return (dist.LeftCensoredDistribution if is_left else dist.RightCensoredDistribution)(
                make(s), is_low if is_left else is_high
            )
        return make(s)

    def model():
        s = jnp.exp(numpyro.sample("theta", dist.Normal(0, _dtype(case)(THETA_SD))))
        _sample("y", case, lambda: law(s), data)

    return model


def build(case):
    model = (_prior if case.role == "prior" else _likelihood)(case)
    if case.role == "prior":
        jax.eval_shape(numpyro.handlers.seed(model, 0))
    else:
        jax.eval_shape(lambda: log_density(model, (), {}, {"theta": jnp.zeros(())})[0])
    return model


def own_slopes(model):
    """The log-density and its gradient after a few steps of the library's NUTS."""
    run = MCMC(NUTS(model, max_tree_depth=2), num_warmup=2, num_samples=2, progress_bar=False)
    run.run(jax.random.key(0))
    return run.last_state.potential_energy, *run.last_state.z_grad.values()


def scores(case, model, posterior):
    if case.role == "prior":
        draws = posterior["x"].values
        return prior_scores(draws if case.setting == "alone" else draws[:, :, -1], own_draws(case.law))

    def log_densities(grid):
        return jax.lax.map(lambda theta: log_density(model, (), {}, {"theta": theta})[0], grid)

    values = quickly_jitted(log_densities)(GRID)
    return likelihood_scores(posterior["theta"].values, np.asarray(values, float))
