"""Rules for the primitives that work entry by entry. Truth values are the numbers 0 and 1."""

import math
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np

from ..errors import TranslationError
from . import rounding
from .recorder import Nodes, Recorder

Rule = Callable[..., Any]

# The graph has these under JAX's names.
DIRECT = (
    *("abs", "acos", "acosh", "asin", "asinh", "atan", "atanh", "cos", "cosh", "digamma", "erf", "erfc"),
    *("exp", "expm1", "lgamma", "log1p", "logistic", "neg", "sin", "sinh", "sqrt", "tan", "tanh"),
    *("add", "sub", "mul", "div", "pow", "max", "min", "lt", "le", "and", "or", "not"),
    *("igamma", "igammac", "lt_to", "regularized_incomplete_beta", "sign"),
)


def direct(name: str) -> Rule:
    return lambda r, *operands, **_: r.apply(name, *operands)


def equal(r: Recorder, a: Nodes, b: Nodes) -> Nodes:
    if np.array_equal(a, b):
        return r.apply("not_nan", a)
    return r.apply("and", r.apply("le", a, b), r.apply("le", b, a))


def _log(r: Recorder, x: Nodes, **_: Any) -> Nodes:
    """Finds ln Σ exp(xᵢ − m). The graph has a shift of its own that needs no derivative, and m cancels."""
    name, operands = r.source(x)
    if name == "abs":
        name, operands = r.source(operands[..., 0])
    if name == "sum":
        name, exponents = r.source(operands)
        if name == "exp":
            name, pairs = r.source(exponents[..., 0])
            if name == "sub" and (pairs[..., 1] == pairs[..., :1, 1]).all():
                return r.apply("sub", r.append("logsumexp", pairs[..., 0]), pairs[..., 0, 1])
    return r.apply("log", x)


def sign_of_gamma(r: Recorder, x: Nodes) -> Nodes:
    whole = r.apply("floor", x)
    between_poles = r.apply("select", rounding.is_odd(r, whole), -1.0, 1.0)
    below_zero = r.apply("select", r.apply("lt", whole, x), between_poles, math.nan)
    return r.apply("select", r.apply("le", 0.0, x), 1.0, below_zero)


def _bessel_i0e(r: Recorder, x: Nodes) -> Nodes:
    return r.apply("exp", r.apply("log_i0e", r.apply("abs", x)))


def _bessel_i1e(r: Recorder, x: Nodes) -> Nodes:
    size = r.apply("mul", _bessel_i0e(r, x), r.apply("bessel_ratio", r.apply("abs", x)))
    return r.apply("select", r.apply("lt", x, 0.0), r.apply("neg", size), size)


def _of_half_turns(name: str) -> Rule:
    return lambda r, x, **_: r.apply(name, r.apply("mul", math.pi, x))


def _atan2(r: Recorder, y: Nodes, x: Nodes) -> Nodes:
    # The half-angle formula, in whichever form does not cancel.
    radius = r.apply("sqrt", r.apply("add", r.apply("mul", x, x), r.apply("mul", y, y)))
    right = r.apply("div", y, r.apply("add", radius, x))
    left = r.apply("div", r.apply("sub", radius, x), y)
    tangent = r.apply(
        "select", r.apply("lt", x, 0.0), left, r.apply("select", r.apply("le", radius, 0.0), 0.0, right)
    )
    return r.apply("mul", 2.0, r.apply("atan", tangent))


def _polynomial(r: Recorder, x: Nodes, *coefficients: Nodes, **_: Any) -> Nodes:
    return reduce(lambda total, coefficient: _multiply_add(r, total, x, coefficient), reversed(coefficients))


def _multiply_add(r: Recorder, a: Nodes, b: Nodes, c: Nodes, **_: Any) -> Nodes:
    return r.apply("add", r.apply("mul", a, b), c)


def select_case(r: Recorder, which: Nodes, *cases: Nodes) -> Nodes:
    if len(cases) == 2:
        return r.apply("select", which, cases[1], cases[0])
    chosen = cases[0]
    for number, case in enumerate(cases[1:]):
        chosen = r.apply("select", r.apply("lt", number + 0.5, which), case, chosen)
    return chosen


def _convert(r: Recorder, x: Nodes, *, new_dtype: Any, old_dtype: Any, **_: Any) -> Nodes:
    old, new = np.dtype(old_dtype).kind, np.dtype(new_dtype).kind
    if new == "b" and old != "b":
        return r.apply("not", equal(r, x, r.constant(0.0)))
    if new == "c":
        raise TranslationError(f"`convert_element_type` turns a parameter into {np.dtype(new_dtype)}")
    if new in "iu" and not np.can_cast(old_dtype, new_dtype):
        return (rounding.wrapped if old in "iu" else rounding.truncated)(r, x, new_dtype)
    return x


RULES: dict[str, Rule] = {
    **{name: direct(name) for name in DIRECT},
    **{f"{name}pi": _of_half_turns(name) for name in ("cos", "sin", "tan")},
    "add_any": direct("add"),
    "atan2": _atan2,
    "bessel_i0e": _bessel_i0e,
    "bessel_i1e": _bessel_i1e,
    "cbrt": lambda r, x, **_: r.apply("mul", r.apply("sign", x), r.apply("pow", r.apply("abs", x), 1 / 3)),
    "clamp": lambda r, low, x, high: r.apply("min", r.apply("max", x, low), high),
    "convert_element_type": _convert,
    "eq": equal,
    "exp2": lambda r, x, **_: r.apply("exp", r.apply("mul", math.log(2), x)),
    "fma": _multiply_add,
    "fmuladd": _multiply_add,
    "ge": lambda r, a, b: r.apply("le", b, a),
    "gt": lambda r, a, b: r.apply("lt", b, a),
    "integer_pow": lambda r, x, *, y: r.apply("pow", x, float(y)),
    "is_finite": lambda r, x: r.apply("lt", r.apply("abs", x), math.inf),
    "le_to": lambda r, a, b: r.apply("not", r.apply("lt_to", b, a)),
    "log": _log,
    "log2": lambda r, x, **_: r.apply("div", r.apply("log", x), math.log(2)),
    "ne": lambda r, a, b: r.apply("not", equal(r, a, b)),
    "one_minus_square": lambda r, x, **_: r.apply("mul", r.apply("add", 1.0, x), r.apply("sub", 1.0, x)),
    "polygamma": direct("polygamma"),
    "polynomial": _polynomial,
    "rsqrt": lambda r, x, **_: r.apply("div", 1.0, r.apply("sqrt", x)),
    "select_n": select_case,
    "square": lambda r, x: r.apply("mul", x, x),
    "xor": lambda r, a, b: r.apply("select", a, r.apply("not", b), b),
}
