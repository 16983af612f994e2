"""A COBRApy model's net fluxes, under the constraints that its solver holds.

The solver has a forward and a reverse variable for each reaction. Sampling those would weigh each net flux by
the ways to split it.
"""

import sys
from typing import Any

import numpy as np

from .polytope import Linear


def is_cobra(model: Any) -> bool:
    return "cobra" in sys.modules and isinstance(model, sys.modules["cobra"].Model)


def _range(it: Any) -> tuple[float, float]:
    return -np.inf if it.lb is None else float(it.lb), np.inf if it.ub is None else float(it.ub)


def _net_coefficient(constraint: Any, reaction: Any, forward: float, reverse: float) -> float:
    if forward == -reverse or _range(reaction.reverse_variable) == (0, 0):
        return forward
    if _range(reaction.forward_variable) == (0, 0):
        return -reverse
    raise ValueError(
        f"the constraint {constraint.name!r} is not linear in the net flux of {reaction.id!r}, as it "
        "weighs the two directions apart: write it with `flux_expression`, or split the reaction into two "
        "that each go one way"
    )


def linear_of(model: Any) -> Linear:
    model.solver.update()
    reactions, bounds = list(model.reactions), []
    # For each of the solver's variables, its column and its direction.
    places: dict[str, tuple[int, int]] = {}
    for column, reaction in enumerate(reactions):
        forward, reverse = reaction.forward_variable, reaction.reverse_variable
        places |= {forward.name: (column, 0), reverse.name: (column, 1)}
        bounds.append(np.subtract(_range(forward), _range(reverse)[::-1]))
    others = [variable for variable in model.variables if variable.name not in places]
    places |= {variable.name: (column, 0) for column, variable in enumerate(others, len(reactions))}
    for variable in model.variables:
        if variable.type != "continuous":
            raise ValueError(
                f"the variable {variable.name!r} is {variable.type}, so the model is no polytope: remove "
                "it, as by sampling before `add_loopless`"
            )

    entries = []
    for row, constraint in enumerate(model.constraints):
        if not constraint.is_Linear or constraint.indicator_variable is not None:
            raise ValueError(f"the constraint {constraint.name!r} is not linear: remove it")
        pairs: dict[int, list[float]] = {}
        for variable, coefficient in constraint.get_linear_coefficients(constraint.variables).items():
            column, direction = places[variable.name]
            pairs.setdefault(column, [0.0, 0.0])[direction] = float(coefficient)
        for column, pair in pairs.items():
            is_flux = column < len(reactions)
            entries.append(
                (row, column, _net_coefficient(constraint, reactions[column], *pair) if is_flux else pair[0])
            )

    linear = Linear(
        np.array(entries, dtype=float),
        np.array([_range(constraint) for constraint in model.constraints]),
        np.array([*bounds, *map(_range, others)]),
        [constraint.name for constraint in model.constraints],
        {"flux": ("reaction", [reaction.id for reaction in reactions])},
    )
    if others:
        linear.arrays["other"] = ("variable", [variable.name for variable in others])
    return linear
