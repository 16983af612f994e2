"""What PyMC's users write, in this package's terms."""

import sys
from collections.abc import Mapping
from numbers import Integral
from typing import Any

import numpy as np


def enclosing_model() -> Any:
    model = sys.modules["pymc"].Model.get_context(error_if_none=False) if "pymc" in sys.modules else None
    if model is None:
        raise TypeError("there is no model: give one, or call this inside PyMC's `with model:`")
    return model


def seed_of(seed: int | None, random_seed: Any) -> int | None:
    if random_seed is None:
        return seed
    if seed is not None:
        raise TypeError("`seed` and `random_seed` are one setting: give only one of them")
    if isinstance(random_seed, Integral):
        return int(random_seed)
    return int(np.random.default_rng(random_seed).integers(2**63))


def with_idata_kwargs(idata_kwargs: Mapping[str, Any] | None, **own: Any) -> list[Any]:
    """The values of some arguments, in their order, unless `idata_kwargs` has others."""
    given = {name: value for name, value in (idata_kwargs or {}).items() if name in own or value}
    if unknown := [name for name in given if name not in own]:
        raise TypeError(f"`idata_kwargs` has {unknown[0]!r}, but it may have only {', '.join(own)}")
    return list((own | given).values())
