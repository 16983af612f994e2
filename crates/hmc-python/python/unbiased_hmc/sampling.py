"""The sampler that chooses its own metric, step size and path length."""

import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from .densities import Called, Density, Translated
from .errors import (
    FallbackWarning,
    TranslationError,
    chain_count,
    optional_whole_number,
    seed_or_fresh,
    whole_number,
)
from .formula import Formula
from .jobs import AdaptiveJob, Settings
from .layout import Layout
from .results import Results
from .review import Review
from .running import run
from .starts import given_starts, hints
from .targets import target_of
from .targets.target import Target

if TYPE_CHECKING:
    from .translation.checking import Check

DEFAULT_TREEDEPTH, LARGEST_TREEDEPTH = 10, 30


def _density(target: Target, is_constrained: bool) -> tuple[Density, "Check | None"]:
    if target.built is not None:
        return target.built, None
    gradient, obstacle, source = target.with_gradient, target.obstacle, "PyTensor's"
    if gradient is None:
        from .compilation import translate_density
        from .slopes import JaxGradient

        try:
            return translate_density(target)
        except TranslationError as error:
            gradient, obstacle, source = JaxGradient(target), str(error), "JAX's"
    if obstacle is not None:
        if is_constrained:
            raise TranslationError(f"a model with a constraint must be translated, but {obstacle}")
        warnings.warn(
            f"the model cannot be translated, as {obstacle}. It is sampled through {source} gradient under a "
            "constant metric, which is slower and may diverge on a centred hierarchy.",
            FallbackWarning,
            stacklevel=3,
        )
    return Called(gradient, target.coordinates.names()), None


def _manifold(
    target: Target, constraint: Callable[[Any], Any] | None, measure: str | None
) -> tuple[Formula, bool] | None:
    if constraint is None:
        if measure is not None:
            raise ValueError("`measure` belongs to a `constraint`: give both, or neither")
        return None
    if target.built is not None:
        raise TypeError("a Stan program cannot have a `constraint`: leave it out")
    if measure not in ("surface", "conditional"):
        raise ValueError(
            'a constraint needs `measure="surface"`, for a density with respect to area on the manifold, or '
            '`measure="conditional"`, to condition the model on the constraint'
        )
    if measure == "surface" and target.transformed.shapes:
        bounded = ", ".join(target.transformed.shapes)
        raise ValueError(
            f"area would be measured in the transformed coordinates of {bounded}: "
            'leave the variables unbounded, or use `measure="conditional"`'
        )
    from .compilation import translate_function

    return translate_function(target, constraint, "constraint")[0], measure == "conditional"


def sample(
    model: Any,
    *,
    data: Any = None,
    draws: int = 1000,
    tune: int | None = None,
    chains: int = 4,
    cores: int | None = None,
    seed: int | None = None,
    target_accept: float | None = None,
    max_treedepth: int | None = None,
    initvals: Any = None,
    model_args: Sequence[Any] | None = None,
    model_kwargs: Mapping[str, Any] | None = None,
    constraint: Callable[[Any], Any] | None = None,
    measure: Literal["surface", "conditional"] | None = None,
    var_names: Sequence[str] | None = None,
    log_likelihood: bool = False,
    coords: Mapping[str, Any] | None = None,
    dims: Mapping[str, Sequence[str]] | None = None,
    output: str | os.PathLike[str] | None = None,
    resume: bool = False,
    client: Any = None,
    progressbar: bool | None = None,
) -> Any:
    """Samples a model, and returns an `arviz.InferenceData`, or under ArviZ 1 an `xarray.DataTree`.

    Ctrl-C returns what was drawn. Reasons not to trust the draws are raised as `SamplingWarning`.

    Args:
        model: The file of a Stan program, a PyMC model, a NumPyro model, a JAX log-density of one pytree,
            or any function of one that returns the log-density and its gradient.
        data: A Stan program's data: numbers, arrays and columns by name, or a file.
        draws: The draws to keep from each chain.
        tune: The iterations of warm-up. By default there are up to 1,000.
        chains: The number of chains.
        cores: The threads to use. By default there is one for each core, but only one if Python is
            called for each gradient.
        seed: With the model and the settings, it fixes the draws. By default it is random.
        target_accept: The mean acceptance probability to aim for. By default warm-up chooses it.
        max_treedepth: Use NUTS with at most this many doublings, up to 30, whatever warm-up finds.
        initvals: For a function, the starting pytree. For any other model, the values of some
            variables by name, or a list with such a dictionary for each chain.
        model_args: The positional arguments of a NumPyro model.
        model_kwargs: Its keyword arguments.
        constraint: A JAX function whose results must all be zero. It takes the log-density's pytree,
            or for a PyMC or NumPyro model a dictionary of the free variables by name.
        measure: With a constraint, whether the density is with respect to area on the manifold, or is
            conditioned on the constraint. There is no default.
        var_names: The variables and deterministics to return; by default, all.
        log_likelihood: Whether to add the pointwise log-likelihood, which `az.loo` needs. A Stan program's
            `log_lik` is always added.
        coords: Labels along each dimension, beside the model's own.
        dims: The dimensions of each variable, beside the model's own.
        output: A folder to which each chain is streamed, with checkpoints.
        resume: Whether to go on from the checkpoints in `output`.
        client: A `distributed.Client`, on whose cluster each chain runs as a task.
        progressbar: Whether to show progress. By default it shows in a terminal and in a notebook.
    """
    if resume and (output is None or seed is None):
        raise ValueError(
            "`resume` needs the earlier run's `output` and its `seed`, which heads each of its files"
        )
    chains, seed, draws = chain_count(chains), seed_or_fresh(seed), whole_number("draws", draws, 1)
    tune, cores = optional_whole_number("tune", tune, 0), optional_whole_number("cores", cores, 1)
    max_treedepth = optional_whole_number("max_treedepth", max_treedepth, 1, LARGEST_TREEDEPTH)
    target = target_of(model, initvals, model_args, model_kwargs, data=data, seed=seed)
    starts = given_starts(target, chains)
    density, check = _density(target, constraint is not None)
    manifold = _manifold(target, constraint, measure)
    derived = target.transformed if isinstance(density, Translated) else Layout({})
    results = Results(
        target, derived, var_names, log_likelihood, coords, dims, max_treedepth or DEFAULT_TREEDEPTH
    )
    settings = Settings(
        seed=seed,
        draws=draws,
        tune=tune,
        cores=cores or (1 if isinstance(density, Called) else None),
        target_accept=target_accept,
        max_treedepth=max_treedepth,
        starts=starts,
        hints=hints(target, seed),
        output=None if output is None else str(Path(output).absolute()),
        resume=bool(resume),
        constraint=manifold,
    )
    review = Review(target, check, results.positions, max_treedepth)
    job = AdaptiveJob(density, settings)
    return run(job, results, review, chains=chains, seed=seed, client=client, progressbar=progressbar)
