"""Polytopes that are given as arrays, and the fluxes of metabolic models."""

from collections.abc import Callable, Sequence
from typing import Any

from .sampling import sample
from .targets.linprog import linear_of


def sample_polytope(
    A_ub: Any = None,
    b_ub: Any = None,
    A_eq: Any = None,
    b_eq: Any = None,
    bounds: Any = (0, None),
    *,
    log_density: Callable[[Any], Any] | None = None,
    names: Sequence[Any] | None = None,
    **settings: Any,
) -> Any:
    """Samples the x with `A_ub @ x <= b_ub` and `A_eq @ x == b_eq` within `bounds`, as `sample` would.

    Args:
        A_ub: A matrix, dense or one of SciPy's sparse ones, as is `A_eq`.
        bounds: One pair (least, most) for all the variables, or one for each, with None for no bound. As in
            `scipy.optimize.linprog`, by default no variable is negative.
        log_density: A JAX function of x, or any that returns a value and a gradient. By default the law is
            uniform.
        names: A label for each variable, along the dimension `variable` of the result's `x`.
        settings: Those of `sample`. `initvals` is one point, or a list with one for each chain.
    """
    return sample(linear_of(A_ub, b_ub, A_eq, b_eq, bounds, names), log_density=log_density, **settings)


def fluxes(data: Any) -> Any:
    """A COBRApy model's draws as its own sampler gives them: a DataFrame with a column for each reaction.

    The rows are the first chain's draws, then the second's, and so on.
    """
    import pandas

    if "flux" not in data["posterior"]:
        raise ValueError("these draws have no `flux`: give the result of sampling a COBRApy model")
    flux = data["posterior"]["flux"].transpose(..., "reaction")
    return pandas.DataFrame(flux.values.reshape(-1, flux.shape[-1]), columns=flux["reaction"].values.tolist())
