"""Library functions that are translated whole. Their own branches would cost more, and round worse."""

import math
import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, special

from .. import _core
from . import arrays
from .elementwise import Rule, direct, sign_of_gamma
from .recorder import Nodes, Recorder

# Only these libraries' functions are known by name: a user's `softplus` may be anything.
LIBRARIES = re.compile(r"[\\/](jax[\\/]_src|numpyro[\\/]distributions|unbiased_hmc[\\/]targets)[\\/]")


def log_add_exp(r: Recorder, a: Nodes, b: Nodes) -> Nodes:
    return r.append("logsumexp", np.stack(np.broadcast_arrays(a, b), axis=-1))


def _erfcx(r: Recorder, x: Nodes) -> Nodes:
    log_half_erfc = r.apply("log_ndtr", r.apply("mul", -math.sqrt(2), x))
    return r.apply("mul", 2.0, r.apply("exp", r.apply("add", r.apply("mul", x, x), log_half_erfc)))


def _ndtr(r: Recorder, x: Nodes) -> Nodes:
    return r.apply("mul", 0.5, r.apply("erfc", r.apply("mul", -math.sqrt(0.5), x)))


def _gamma(r: Recorder, x: Nodes) -> Nodes:
    return r.apply("mul", sign_of_gamma(r, x), r.apply("exp", r.apply("lgamma", x)))


class Function(NamedTuple):
    rule: Rule
    meaning: Callable[..., Any]
    # It is recognised on operands between this and 2.
    least: float = -2.0
    # Whether it serves a first operand of this shape.
    serves: Callable[[tuple[int, ...]], bool] = lambda _: True


def _is_large(shape: tuple[int, ...]) -> bool:
    """Elimination unrolls into far more than a Cholesky factor does."""
    return len(shape) >= 2 and _core.factorises_whole(3 * shape[-1])


# With the number of operands of each.
FUNCTIONS = {
    ("softplus", 1): Function(direct("softplus"), lambda x: np.logaddexp(x, 0)),
    ("log_ndtr", 1): Function(direct("log_ndtr"), special.log_ndtr),
    ("log1mexp", 1): Function(
        lambda r, x: r.apply("log1mexp", r.apply("neg", x)), lambda x: np.log(-np.expm1(-x)), 0.1
    ),
    ("logaddexp", 2): Function(log_add_exp, np.logaddexp),
    ("_betaln", 2): Function(direct("betaln"), special.betaln, 0.1),
    ("_ndtr", 1): Function(_ndtr, special.ndtr),
    ("_erfcx", 1): Function(_erfcx, special.erfcx),
    ("gamma_real", 1): Function(_gamma, special.gamma, 0.1),
    ("gammasgn", 1): Function(sign_of_gamma, special.gammasgn),
    ("signbit", 1): Function(lambda r, x: r.apply("lt", x, 0.0), np.signbit),
    **dict.fromkeys([("solve", 2), ("_solve", 2)], Function(arrays.solve, np.linalg.solve, serves=_is_large)),
    ("inv", 1): Function(
        lambda r, a: arrays.solve(r, a, r.constant(np.eye(a.shape[-1]))), np.linalg.inv, serves=_is_large
    ),
    **dict.fromkeys(
        [("slogdet", 1), ("_slogdet_lu", 1)], Function(arrays.slogdet, np.linalg.slogdet, serves=_is_large)
    ),
    ("expm", 1): Function(lambda r, a: arrays.whole(r, "expm", a.shape[-2:], a), linalg.expm),
}


def rule_for(jaxpr: Any, evaluate: Callable[[list[Any]], Sequence[Any]]) -> Rule | None:
    """A derivative or a batch of a function keeps its name, so it is tried out with `evaluate`."""
    source = getattr(jaxpr.debug_info, "func_src_info", None) or ""
    function = FUNCTIONS.get((source.partition(" ")[0], len(jaxpr.invars)))
    avals = [variable.aval for variable in jaxpr.invars]
    if function is None or not LIBRARIES.search(source) or any(aval.dtype.kind != "f" for aval in avals):
        return None
    if not function.serves(avals[0].shape):
        return None
    generator = np.random.default_rng(0)
    operands = [generator.uniform(function.least, 2, aval.shape).astype(aval.dtype) for aval in avals]
    try:
        expected = function.meaning(*operands)
    except ValueError:
        return None
    expected = expected if isinstance(expected, tuple) else (expected,)
    if [variable.aval.shape for variable in jaxpr.outvars] != list(map(np.shape, expected)):
        return None
    pairs = zip(evaluate(operands), expected, strict=True)
    return function.rule if all(np.allclose(*pair, rtol=1e-4, atol=1e-6) for pair in pairs) else None
