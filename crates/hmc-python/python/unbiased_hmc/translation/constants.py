"""Runs the primitives whose operands are all known: in NumPy where that spares JAX a compilation."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy import special

from . import movement


def _ignoring_parameters(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *operands, **_: function(*operands)


def _convert(x: Any, *, new_dtype: Any, **_: Any) -> Any:
    if x.dtype.kind == "f" and np.dtype(new_dtype).kind in "iu":
        limits = np.iinfo(new_dtype)
        return np.clip(np.nan_to_num(x), limits.min, np.nextafter(limits.max + 1, 0, dtype=x.dtype))
    return x


def _iota(*, shape: Sequence[int], dimension: int, **_: Any) -> Any:
    return np.broadcast_to(np.indices(shape, sparse=True)[dimension], shape)


UFUNCS: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in ("abs", "exp", "floor", "log", "log1p", "sign", "sqrt", "square")},
    **{"add": np.add, "sub": np.subtract, "mul": np.multiply, "neg": np.negative},
    **{"erf": special.erf, "erfc": special.erfc, "expm1": np.expm1, "lgamma": special.gammaln},
    **{"max": np.maximum, "min": np.minimum, "is_finite": np.isfinite},
    **{"eq": np.equal, "ne": np.not_equal, "lt": np.less, "le": np.less_equal},
    **{"gt": np.greater, "ge": np.greater_equal},
    **{"and": np.bitwise_and, "or": np.bitwise_or, "not": np.invert},
}

IN_NUMPY: dict[str, Callable[..., Any]] = {
    **movement.IN_NUMPY,
    **{name: _ignoring_parameters(function) for name, function in UFUNCS.items()},
    "convert_element_type": _convert,
    "div": lambda a, b: a / b if a.dtype.kind == "f" else np.sign(a) * np.sign(b) * (abs(a) // abs(b)),
    "iota": _iota,
    "reduce_and": lambda x, *, axes, **_: np.bitwise_and.reduce(x, axis=tuple(axes)),
    "reduce_or": lambda x, *, axes, **_: np.bitwise_or.reduce(x, axis=tuple(axes)),
    "reduce_sum": lambda x, *, axes, **_: x.sum(axis=tuple(axes)),
    "select_n": lambda which, *cases: np.choose(which.astype(np.intp), cases, mode="clip"),
}


def as_constant(value: Any, variable: Any) -> Any:
    """As a NumPy array of the variable's type, unless that is JAX's own, as a random key's is."""
    dtype = variable.aval.dtype
    return np.asarray(value).astype(dtype, copy=False) if isinstance(dtype, np.dtype) else value


def evaluate(equation: Any, operands: Sequence[Any]) -> list[Any]:
    function = IN_NUMPY.get(equation.primitive.name)
    if function is None or not all(isinstance(operand, np.ndarray) for operand in operands):
        function = equation.primitive.bind
    results = function(*operands, **equation.params)
    results = results if equation.primitive.multiple_results else [results]
    return [as_constant(*pair) for pair in zip(results, equation.outvars, strict=True)]
