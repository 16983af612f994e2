"""The sampler that chooses its own metric, step size and path length."""

import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal

from .assembling import assemble
from .checking import density_of, fallback, manifold_of, tracer
from .densities import Called, Density, Translated
from .errors import chain_count, common_options, finite_number, optional_whole_number, whole_number
from .habits import enclosing_model, seed_of, with_idata_kwargs
from .layout import Layout
from .results import Block, Results
from .review import disagreement, review
from .running import has_one_aside, run, set_aside
from .running.jobs import Drawn, Job
from .targets import bambi, target_of
from .targets.polytope import PolytopeTarget
from .targets.stan import Names, StanTarget
from .targets.starts import given_starts, hints

LARGEST_TREEDEPTH = 30


def sample(
    model: Any = None,
    *,
    data: Any = None,
    draws: int = 1000,
    tune: int | None = None,
    chains: int = 4,
    cores: int | None = None,
    seed: int | None = None,
    thin: int = 1,
    target_accept: float | None = None,
    max_treedepth: int | None = None,
    mend: bool = True,
    initvals: Any = None,
    model_args: Sequence[Any] | None = None,
    model_kwargs: Mapping[str, Any] | None = None,
    constraint: Callable[[Any], Any] | None = None,
    measure: Literal["surface", "conditional"] | None = None,
    log_density: Callable[[Any], Any] | None = None,
    var_names: Sequence[str] | None = None,
    log_likelihood: bool | Names = False,
    posterior_predictive: Names | None = None,
    observed_data: Mapping[str, Any] | None = None,
    coords: Mapping[str, Any] | None = None,
    dims: Mapping[str, Sequence[str]] | None = None,
    output: str | os.PathLike[str] | None = None,
    resume: bool = False,
    client: Any = None,
    progressbar: bool | None = None,
    random_seed: Any = None,
    idata_kwargs: Mapping[str, Any] | None = None,
) -> Any:
    """Samples a model, and returns an `arviz.InferenceData`, or under ArviZ 1 an `xarray.DataTree`.

    Ctrl-C returns what was drawn. Reasons not to trust the draws are raised as `SamplingWarning`.

    Args:
        model: The file of a Stan program, a PyMC, Bambi, NumPyro or COBRApy model, a JAX log-density of
            one pytree, or any function of one that returns the log-density and its gradient. By default it
            is that of PyMC's `with model:`.
        data: A Stan program's data: numbers, arrays and columns by name, or a file.
        draws: The draws to keep from each chain.
        tune: The iterations of warm-up. By default there are up to 1,000.
        chains: The number of chains.
        cores: The threads to use. By default there is one for each core, but only one if Python is
            called for each gradient.
        seed: With the model and the settings, it fixes the draws. By default it is random.
        thin: Keep one draw in so many, until there are `draws`.
        target_accept: The mean acceptance probability to aim for. By default warm-up chooses it.
        max_treedepth: Use NUTS with at most this many doublings, up to 30, whatever warm-up finds.
        mend: Whether to look for modes and jump between them, and whether a chain whose draws are
            wanting goes again.
        initvals: For a function, the starting pytree. For any other model, the values of some
            variables by name, or a list with such a dictionary for each chain. A COBRApy model needs all.
        model_args: The positional arguments of a NumPyro model.
        model_kwargs: Its keyword arguments.
        constraint: A JAX function whose results must all be zero. It takes the log-density's pytree,
            or for a PyMC or NumPyro model a dictionary of the free variables by name.
        measure: With a constraint, whether the density is with respect to area on the manifold, or is
            conditioned on the constraint. There is no default.
        log_density: For a COBRApy model, a JAX function of the vector of fluxes, in place of the uniform law.
        var_names: The variables and deterministics to return; by default, all.
        log_likelihood: Whether to add the pointwise log-likelihood, which `az.loo` needs. A Stan program's
            `log_lik` is always added, unless this names other variables, as the next does.
        posterior_predictive: The variables of a Stan program for that group, or a dictionary of them under
            the names of the data that they predict, as `{"y": "y_rep"}`.
        observed_data: The arrays for that group, by name; by default, those data.
        coords: Labels along each dimension, beside the model's own.
        dims: The dimensions of each variable, beside the model's own.
        output: A folder to which each chain is streamed, with checkpoints.
        resume: Whether to go on from the checkpoints in `output`.
        client: A `distributed.Client`, on whose cluster each chain runs as a task.
        progressbar: Whether to show progress. By default it shows in a terminal and in a notebook.
        random_seed: PyMC's name for `seed`, which may also be a NumPy generator.
        idata_kwargs: PyMC's way to give `log_likelihood`, `coords` and `dims`.
    """
    model, seed, finish = enclosing_model() if model is None else model, seed_of(seed, random_seed), None
    log_likelihood, coords, dims = with_idata_kwargs(
        idata_kwargs, log_likelihood=log_likelihood, coords=coords, dims=dims
    )
    if bambi.is_bambi(model):
        model, var_names, finish = bambi.opened(model, var_names)
    chains, options = chain_count(chains), common_options(seed, draws, cores, output, resume)
    seed, folder, is_constrained = int(options["seed"]), options["output"], constraint is not None
    options |= {"warmup": optional_whole_number("tune", tune, 0), "mends": bool(mend)}
    options["thinning"] = whole_number("thin", thin, 1)
    if target_accept is not None:
        options["target_acceptance"] = finite_number("target_accept", target_accept)
    if max_treedepth is not None:
        options["path"] = {
            "nuts": {"max_depth": whole_number("max_treedepth", max_treedepth, 1, LARGEST_TREEDEPTH)}
        }

    target = target_of(
        model, initvals, model_args, model_kwargs, data=data, seed=seed, log_density=log_density
    )
    likelihoods = log_likelihood if isinstance(log_likelihood, str | Sequence | Mapping) else None
    if isinstance(target, StanTarget):
        target.regroup(data, posterior_predictive, observed_data, likelihoods)
    elif any(each is not None for each in (posterior_predictive, observed_data, likelihoods)):
        raise TypeError(
            "only a Stan program's groups are named: leave those out, or give `log_likelihood=True`"
        )
    options |= {"starts": given_starts(target, chains), "hints": hints(target, seed), "tracer": tracer()}
    polytope = None
    if isinstance(target, PolytopeTarget):
        if is_constrained or max_treedepth is not None:
            raise TypeError("a polytope takes no `constraint` or `max_treedepth`: leave them out")
        polytope, options = target.polytope, options | target.options(chains)

    density, check = density_of(target, is_constrained)
    manifold = manifold_of(target, constraint, measure)
    if check is not None and resume and has_one_aside(folder, client):
        density, check = fallback(target, "the earlier run found it wrong", is_constrained), None

    def draw(density: Density) -> tuple[Drawn, Block, Results]:
        # Made first, so that whatever would fail after sampling fails before it.
        derived = target.transformed if isinstance(density, Translated) else Layout({})
        results = Results(target, derived, var_names, bool(log_likelihood), coords, dims)
        own = (
            {"names": options.get("names", density.names), "threads": options["threads"] or 1}
            if isinstance(density, Called)
            else {}
        )
        drawn = run(Job(density, options | own, manifold, polytope=polytope), chains, client, progressbar)
        return drawn, Block(drawn.chains), results

    (drawn, block, results), reasons = draw(density), []
    if (
        check is not None
        and block.draws
        and not drawn.error
        and (problem := disagreement(check, target, block))
    ):
        if drawn.is_interrupted:
            reasons.append(f"{problem}, so they may be from another distribution.")
        else:
            density = fallback(target, problem, is_constrained)
            if folder is not None:
                set_aside(folder, client)
            drawn, block, results = draw(density)
    reviewed = review(target, block)
    reviewed.reasons[:0] = reasons
    if polytope is not None:
        reviewed.attrs["dimension"] = polytope.compiled.dimension
    result = assemble(drawn, block, results, reviewed, seed)
    return result if finish is None else finish(result)
