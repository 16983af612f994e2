"""RMHMC and GHMC as the paper has them: with a given diffusion or metric, and no adaptation."""

import os
from collections.abc import Callable
from typing import Any, Literal

from .assembling import assemble
from .checking import tracer
from .errors import (
    TranslationError,
    chain_count,
    common_options,
    finite_number,
    optional_whole_number,
    whole_number,
)
from .layout import Layout
from .results import Block, Results
from .review import review
from .running import run
from .running.jobs import Dynamics, Job
from .targets.function import FunctionTarget

MOST_STEPS = 2**31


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
    output: str | os.PathLike[str] | None = None,
    resume: bool = False,
    client: Any = None,
    progressbar: bool | None = None,
) -> Any:
    """Runs Riemannian HMC with every implicit step checked, so that any step keeps the target invariant.

    The result and the warnings are as those of `sample`,
    and `rejections` counts its rejections by cause.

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
        output: A folder to which each chain is streamed, with checkpoints.
        resume: Whether to go on from the checkpoints in `output`.
        client: A `distributed.Client`, on whose cluster each chain runs as a task.
        progressbar: Whether to show progress. By default it shows in a terminal and in a notebook.
    """
    from .checking.translations import translate_density, translate_function

    field, role = (metric, "metric") if diffusion is None else (diffusion, "diffusion")
    if field is None or (diffusion is not None and metric is not None):
        raise TypeError("give either `diffusion` or `metric`")
    target = FunctionTarget(lambda position: -potential(position), initvals)
    chains, dimension, steps = (
        chain_count(chains),
        target.variables.size,
        whole_number("steps", steps, 1, MOST_STEPS),
    )
    max_iterations = optional_whole_number("max_iterations", max_iterations, 1, MOST_STEPS)
    options: dict[str, Any] = common_options(seed, draws, cores, output, resume) | {
        "warmup": whole_number("burn_in", burn_in, 0),
        "thinning": whole_number("thin", thin, 1),
        "step_size": finite_number("step_size", step_size),
        "path": {"steps": {"fewest": steps, "most": steps}},
        "starts": [{"values": [finite_number("initvals", value) for value in target.centre]}],
        "may_be_improper": True,
        "tracer": tracer(),
    }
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
    dynamics = Dynamics(matrix, diffusion is None, friction, scheme, solver, tolerance, max_iterations)
    drawn = run(Job(density, options, dynamics=dynamics), chains, client, progressbar)
    block = Block(drawn.chains)
    return assemble(drawn, block, results, review(target, block, is_rmhmc=True), options["seed"])
