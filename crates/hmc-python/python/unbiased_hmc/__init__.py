"""Unbiased Hamiltonian Monte Carlo for PyMC, NumPyro and JAX models.

Importing this package imports NumPy and nothing else, so that a cluster's workers stay light.
"""

from .dynamics import rmhmc
from .errors import FallbackWarning, SamplingWarning, TranslationError
from .multimodal import in_mode, modes
from .results import cuts, rejections
from .sampling import sample
from .stan_methods import generate, log_density, optimize

__all__ = [
    "FallbackWarning",
    "SamplingWarning",
    "TranslationError",
    "cuts",
    "generate",
    "in_mode",
    "log_density",
    "modes",
    "optimize",
    "rejections",
    "rmhmc",
    "sample",
]
