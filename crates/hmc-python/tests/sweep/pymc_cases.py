"""PyMC's cases."""

from contextlib import contextmanager
from functools import cache

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.distributions.shape_utils import change_dist_size

from .cases import GRID, PRIOR_DRAWS, THETA_SD, LibraryCannot, cases, likelihood_scores, prior_scores, typical
from .pymc_laws import DRAWN, FAULTY, LAWS, NO_PRIOR

CASES = list(cases("pymc", LAWS, [("double", "alone"), ("single", "plate")]))


@contextmanager
def precision(case):
    with pytensor.config.change_flags(floatX="float32" if case.precision == "single" else "float64"):
        yield


def one():
    return pt.constant(1.0, dtype=pytensor.config.floatX)


@cache
def own_draws(law, count):
    with pytensor.config.change_flags(floatX="float64"):
        return pm.draw(change_dist_size(DRAWN[law](one()), count, expand=True), random_seed=1)


def _prior(case, model):
    law = LAWS[case.law](one())
    if case.law in NO_PRIOR or law.dtype.startswith("int"):
        raise LibraryCannot(NO_PRIOR.get(case.law, "it is discrete"))
    own_draws(case.law, PRIOR_DRAWS)
    model.register_rv(change_dist_size(law, 2, expand=True) if case.setting == "plate" else law, "x")


def _likelihood(case, model):
    data, lower, upper = typical(own_draws(case.law, 200))
    data = data.astype(pytensor.config.floatX) if data.dtype.kind == "f" else data
    s, make = pt.exp(pm.Normal("theta", 0, THETA_SD)), LAWS[case.law]
    if case.setting == "scan":
        terms = pytensor.scan(lambda y, s: pm.logp(make(s), y), pt.as_tensor(data), non_sequences=s)[0]
        return pm.Potential("y", terms)
    law = make(s)
    if case.role == "mixed":
        law = pm.Mixture.dist([0.3, 0.7], [law, make(pt.sqrt(s))])
    elif case.role != "plain" and lower is None:
        raise LibraryCannot("it is not a number")
    elif case.role == "truncated":
        law, data = pm.Truncated.dist(law, lower, upper), data[(lower <= data) & (data <= upper)]
    elif case.role == "censored":
        lower, upper = data.dtype.type(lower), data.dtype.type(upper)
        law, data = pm.Censored.dist(law, lower, upper), np.clip(data, lower, upper)
    model.register_rv(change_dist_size(law, len(data), expand=True), "y", observed=data)


def build(case):
    if (case.law, case.role) in FAULTY:
        raise LibraryCannot(FAULTY[case.law, case.role])
    with pm.Model() as model:
        (_prior if case.role == "prior" else _likelihood)(case, model)
    if case.law == "Wishart" and case.role == "prior" and model.rvs_to_transforms[model["x"]] is None:
        raise LibraryCannot("before PyMC 6 it has no transform, so no step keeps it symmetric")
    model.logp()
    return model


def own_slopes(model):
    """The log-density and its gradient, as the library's NUTS has them near its start."""
    start = {name: value + value.dtype.type(0.1) for name, value in model.initial_point(1).items()}
    return model.compile_logp()(start), model.compile_dlogp()(start)


def scores(case, model, posterior):
    if case.role == "prior":
        draws = posterior["x"].values
        return prior_scores(
            draws[:, :, -1] if case.setting == "plate" else draws, own_draws(case.law, PRIOR_DRAWS)
        )
    log_density = model.compile_logp()
    values = [log_density({"theta": theta}) for theta in GRID.astype(pytensor.config.floatX)]
    return likelihood_scores(posterior["theta"].values, np.array(values, float))
