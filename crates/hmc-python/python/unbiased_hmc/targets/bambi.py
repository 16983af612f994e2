"""A Bambi model is sampled as its PyMC model, whose draws Bambi then turns into its own."""

import sys
from collections.abc import Callable, Sequence
from typing import Any


def is_bambi(model: Any) -> bool:
    return "bambi" in sys.modules and isinstance(model, sys.modules["bambi"].Model)


def opened(model: Any, var_names: Sequence[str] | None) -> tuple[Any, list[str], Callable[[Any], Any]]:
    """Its PyMC model, the variables to return, and what makes a result of those that of `fit()`."""
    if var_names is not None:
        raise TypeError("Bambi needs all of its variables: leave out `var_names`")
    if not model.built:
        model.build()
    backend, inner = model.backend, model.backend.model
    # The likelihood's own parameters have an entry for each observation, and `predict` computes them.
    derived = [each for each in inner.deterministics if each.name not in model.family.likelihood.params]

    def finish(data: Any) -> Any:
        # It has centred the predictors, so the intercept that was sampled is not the formula's.
        data = backend._clean_results(data, omit_offsets=True, include_response_params=False)
        backend.fit = True
        return data

    return inner, [each.name for each in [*inner.free_RVs, *derived]], finish
