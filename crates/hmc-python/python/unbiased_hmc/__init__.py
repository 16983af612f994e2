"""Unbiased Hamiltonian Monte Carlo for PyMC, NumPyro and JAX models, and for polytopes.

Importing this package imports NumPy and nothing else, so that a cluster's workers stay light.
"""

from .dynamics import rmhmc
from .errors import FallbackWarning, SamplingWarning, TranslationError
from .multimodal import in_mode, modes
from .polytopes import fluxes, sample_polytope
from .results import cuts, rejections
from .sampling import sample
from .stan_methods import generate, log_density, optimize

__all__ = [
    "FallbackWarning",
    "SamplingWarning",
    "TranslationError",
    "cuts",
    "fluxes",
    "generate",
    "in_mode",
    "log_density",
    "modes",
    "optimize",
    "rejections",
    "rmhmc",
    "sample",
    "sample_polytope",
]
