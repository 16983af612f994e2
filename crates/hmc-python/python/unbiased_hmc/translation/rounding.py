"""Rules for rounding, remainders and whole numbers, which the graph holds as doubles."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .recorder import Nodes, Recorder


def _with_sign_of(r: Recorder, size: Nodes, x: Nodes) -> Nodes:
    return r.apply("select", r.apply("lt", x, 0.0), r.apply("neg", size), size)


def _floored_division(r: Recorder, x: Nodes, period: Nodes) -> tuple[Nodes, Nodes]:
    """For a positive period. The graph multiplies by a reciprocal, so its quotient may be just short."""
    nearest = r.apply("floor", r.apply("add", r.apply("div", x, period), 0.5))
    rest = r.apply("sub", x, r.apply("mul", nearest, period))
    is_over = r.apply("lt", rest, 0.0)
    return r.apply("sub", nearest, is_over), r.apply("select", is_over, r.apply("add", rest, period), rest)


def _remainder(r: Recorder, x: Nodes, period: Nodes) -> Nodes:
    size, period = r.apply("abs", x), r.apply("abs", period)
    rest = _with_sign_of(r, _floored_division(r, size, period)[1], x)
    return r.apply("select", r.apply("lt", size, period), x, rest)


def _quotient(r: Recorder, x: Nodes, divisor: Nodes) -> Nodes:
    size = _floored_division(r, r.apply("abs", x), r.apply("abs", divisor))[0]
    quotient = _with_sign_of(r, _with_sign_of(r, size, x), divisor)
    # As in XLA, dividing by zero gives −1 and leaves everything.
    return r.apply("select", r.apply("lt", r.apply("abs", divisor), 0.5), -1.0, quotient)


def _whole_remainder(r: Recorder, x: Nodes, divisor: Nodes) -> Nodes:
    return r.apply("sub", x, r.apply("mul", _quotient(r, x, divisor), divisor))


def is_odd(r: Recorder, whole: Nodes) -> Nodes:
    half = r.apply("mul", 0.5, whole)
    return r.apply("lt", r.apply("floor", half), half)


def _round(r: Recorder, x: Nodes, *, rounding_method: Any) -> Nodes:
    raised = r.apply("add", r.apply("abs", x), 0.5)
    size = r.apply("floor", raised)
    if int(rounding_method) == 1:
        size = r.apply("sub", size, r.apply("and", r.apply("le", raised, size), is_odd(r, size)))
    return _with_sign_of(r, size, x)


def truncated(r: Recorder, x: Nodes, dtype: Any) -> Nodes:
    """As XLA converts: towards zero, to the nearest end of the type, and NaN to zero."""
    limits, whole = np.iinfo(dtype), _with_sign_of(r, r.apply("floor", r.apply("abs", x)), x)
    clipped = r.apply("min", r.apply("max", whole, float(limits.min)), float(limits.max))
    return r.apply("select", r.apply("not_nan", x), clipped, 0.0)


def wrapped(r: Recorder, x: Nodes, dtype: Any) -> Nodes:
    """After an overflow. Doubles cannot hold what would overflow a signed type of 64 bits."""
    if dtype == np.int64:
        return x
    period, lowest = 2.0 ** np.iinfo(dtype).bits, float(np.iinfo(dtype).min)
    turns = r.apply("floor", r.apply("mul", r.apply("sub", x, lowest), 1 / period))
    return r.apply("sub", x, r.apply("mul", turns, period))


RULES: dict[str, Callable[..., Any]] = {
    "ceil": lambda r, x: r.apply("neg", r.apply("floor", r.apply("neg", x))),
    "floor": lambda r, x: r.apply("floor", x),
    "rem": _remainder,
    "round": _round,
}
FOR_INTEGERS: dict[str, Callable[..., Any]] = {"div": _quotient, "rem": _whole_remainder}

# On integers these work on bits, which the graph does not.
BITWISE = frozenset({"and", "or", "not", "xor", "reduce_and", "reduce_or"})
MAY_OVERFLOW = frozenset(
    {"abs", "add", "add_any", "cumprod", "cumsum", "div", "dot_general", "integer_pow", "mul", "neg"}
    | {"reduce_prod", "reduce_sum", "scatter-add", "scatter-mul", "scatter-sub", "square", "sub"}
)
