"""What a case is, and how it is judged."""

from typing import NamedTuple

import arviz as az
import numpy as np
from scipy.special import softmax

LIMIT = 4.5
PRIOR_DRAWS = 20_000
THETA_SD = 0.5
GRID = np.linspace(-2.5, 2.5, 161)

COVARIANCE = np.array([[1.0, 0.3, 0.1], [0.3, 1.5, -0.2], [0.1, -0.2, 0.8]])
FACTOR = np.linalg.cholesky(COVARIANCE)
NEIGHBOURS = np.array([[0, 1, 0], [1, 0, 1], [0, 1, 0]])
STEPS = np.array([-1.0, 0.2, 1.0])
SHAPES = np.array([1.0, 2.0, 3.0])


class Case(NamedTuple):
    library: str
    law: str
    role: str
    precision: str
    setting: str

    def __str__(self):
        return "-".join(self)


class LibraryCannot(Exception):
    """The model's own library cannot build it, or its NUTS would have no gradient."""


def cases(library, laws, settings_of_priors):
    """Each role in both precisions. Priors and plain likelihoods also meet each setting."""
    for law in laws:
        for precision, setting in settings_of_priors:
            yield Case(library, law, "prior", precision, setting)
        yield Case(library, law, "plain", "double", "plate")
        yield Case(library, law, "plain", "single", "scan")
        for role in ("truncated", "censored", "mixed"):
            yield from (Case(library, law, role, precision, "plate") for precision in ("double", "single"))


def chance(s):
    return s / (s + 1.5)


def wide(s):
    """At least one, so that a support that grows with it keeps the data."""
    return 1 + (s - 1) ** 2


def typical(draws):
    """Six data, and for numbers two bounds with one of them beyond each, if they are that varied."""
    if draws.ndim > 1:
        return draws[:6], None, None
    ordered = np.sort(draws)[(np.array([0.1, 0.3, 0.5, 0.6, 0.8, 0.95, 0.2, 0.9]) * len(draws)).astype(int)]
    return ordered[:6], ordered[6], ordered[7]


def _score(values, exact, other_error=0.0):
    return (values.mean() - exact) / np.hypot(np.asarray(az.mcse(values)).item(), other_error)


def prior_scores(draws, reference):
    """For the first and the last entry that vary, the shares below three quantiles of the library's draws."""
    draws, reference = np.reshape(draws, (*draws.shape[:2], -1)), np.reshape(reference, (len(reference), -1))
    scores = []
    for entry in set(np.flatnonzero(reference.std(axis=0) > 1e-4)[[0, -1]]):
        for share in (0.1, 0.5, 0.9):
            is_below = draws[..., entry] < np.quantile(reference[:, entry], share)
            scores.append(_score(is_below * 1.0, share, np.sqrt(share * (1 - share) / len(reference))))
    return scores


def likelihood_scores(theta, log_densities):
    # Far out, the mass that a truncation divides by may underflow.
    weights = softmax(np.nan_to_num(log_densities, nan=-np.inf, posinf=-np.inf))
    mean = weights @ GRID
    return [_score(theta, mean), _score((theta - mean) ** 2, weights @ (GRID - mean) ** 2)]
