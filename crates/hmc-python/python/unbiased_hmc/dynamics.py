"""RMHMC and GHMC as the paper has them: with a given diffusion or metric, and no adaptation."""

from collections.abc import Callable, Mapping
from typing import Any, Literal

import numpy as np

from . import _core
from .assembling import assemble
from .errors import TranslationError, chain_count, optional_whole_number, seed_or_fresh, whole_number
from .layout import Floats, Layout
from .results import OUTCOMES, Results
from .running import run
from .running.jobs import Dynamics, DynamicsJob
from .targets.function import FunctionTarget

MOST_STEPS = 2**31
MOST_FAILED = 0.3
MOST_REJECTED = 0.99


def _review(_: Mapping[int, str], rows: Floats) -> list[str]:
    outcomes = np.take(OUTCOMES, rows[..., _core.SAMPLER_COLUMNS.index("outcome__")].astype(int))
    failed = np.isin(outcomes, ["forward", "backward", "not_reversible"]).mean()
    if failed > MOST_FAILED:
        return [
            f"{failed:.0%} of proposals failed a solve or the check, so the chains may not reach the tails. "
            "Use a smaller step."
        ]
    is_stuck = (outcomes != "accepted").mean(axis=1).max() > MOST_REJECTED
    return ["a chain had almost every proposal rejected. Use a smaller step."] if is_stuck else []


def rmhmc(
    potential: Callable[[Any], Any],
    initvals: Any,
    *,
    step_size: float,
    diffusion: Callable[[Any], Any] | None = None,
    metric: Callable[[Any], Any] | None = None,
    steps: int = 1,
    friction: float | None = None,
    scheme: Literal["stormer_verlet", "implicit_midpoint"] = "stormer_verlet",
    solver: Literal["newton", "anderson", "fixed_point"] = "newton",
    tolerance: float | None = None,
    max_iterations: int | None = None,
    draws: int = 1000,
    burn_in: int = 0,
    thin: int = 1,
    chains: int = 4,
    cores: int | None = None,
    seed: int | None = None,
    client: Any = None,
    progressbar: bool | None = None,
) -> Any:
    """Runs Riemannian HMC with every implicit step checked, so that any step keeps the target invariant.

    The result is as that of `sample`, and `rejections` counts its rejections by cause.

    Args:
        potential: A JAX function V of one pytree: minus the log-density.
        initvals: The pytree at which every chain starts.
        step_size: The time step.
        diffusion: A JAX function D of the same pytree, the inverse of the mass. It returns a number,
            the diagonal, or a symmetric matrix over the pytree's entries in order.
        metric: The inverse of D, in the same way. Give one of the two.
        steps: The steps in each proposal.
        friction: If given, the momentum is only partly refreshed, with this friction: that is GHMC.
        scheme: The integrator.
        solver: What solves its implicit equations.
        tolerance: The solver's, in place of its default.
        max_iterations: The solver's, in place of its default.
        draws: The draws to keep from each chain.
        burn_in: The transitions to discard first.
        thin: The transitions for each draw kept.
        chains: The number of chains.
        cores: The threads to use; by default, one for each core.
        seed: With the model and the settings, it fixes the draws. By default it is random.
        client: A `distributed.Client`, on whose cluster each chain runs as a task.
        progressbar: Whether to show progress. By default it shows in a terminal and in a notebook.
    """
    from .checking.translations import translate_density, translate_function

    field, role = (metric, "metric") if diffusion is None else (diffusion, "diffusion")
    if field is None or (diffusion is not None and metric is not None):
        raise TypeError("give either `diffusion` or `metric`")
    target = FunctionTarget(lambda position: -potential(position), initvals)
    chains, cores, dimension = (
        chain_count(chains),
        optional_whole_number("cores", cores, 1),
        target.variables.size,
    )
    dynamics = Dynamics(
        seed=seed_or_fresh(seed),
        draws=whole_number("draws", draws, 1),
        burn_in=whole_number("burn_in", burn_in, 0),
        thin=whole_number("thin", thin, 1),
        start=target.centre.tolist(),
        is_metric=diffusion is None,
        step_size=step_size,
        steps=whole_number("steps", steps, 1, MOST_STEPS),
        friction=friction,
        scheme=scheme,
        solver=solver,
        tolerance=tolerance,
        max_iterations=optional_whole_number("max_iterations", max_iterations, 1, MOST_STEPS),
    )
    try:
        density, _ = translate_density(target)
    except TranslationError as error:
        raise TranslationError(
            f"the potential cannot be translated, as {error}: write it without that"
        ) from None
    matrix, shapes = translate_function(target, field, role)
    if shapes not in ([()], [(dimension,)], [(dimension, dimension)]):
        raise ValueError(
            f"the {role} returns arrays of the shapes {shapes}, but it must return one, of the shape (), "
            f"({dimension},) or ({dimension}, {dimension})"
        )
    results = Results(target, Layout({}))

    drawn = run(DynamicsJob(density, matrix, dynamics, cores), chains, client, progressbar)
    return assemble(drawn, results, _review, chains=chains, seed=dynamics.seed)
