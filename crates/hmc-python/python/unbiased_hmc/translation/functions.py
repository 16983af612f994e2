"""Library functions that are translated whole. Their own branches would cost more, and round worse."""

import math
import re
from typing import Any

import numpy as np

from .elementwise import Rule, direct
from .recorder import Nodes, Recorder

# Only these libraries' functions are known by name: a user's `softplus` may be anything.
LIBRARIES = re.compile(r"[\\/](jax[\\/]_src|numpyro[\\/]distributions|unbiased_hmc[\\/]targets)[\\/]")


def log_add_exp(r: Recorder, a: Nodes, b: Nodes) -> Nodes:
    return r.append("logsumexp", np.stack(np.broadcast_arrays(a, b), axis=-1))


def _erfcx(r: Recorder, x: Nodes) -> Nodes:
    log_half_erfc = r.apply("log_ndtr", r.apply("mul", -math.sqrt(2), x))
    return r.apply("mul", 2.0, r.apply("exp", r.apply("add", r.apply("mul", x, x), log_half_erfc)))


# With the number of operands of each.
RULES: dict[tuple[str, int], Rule] = {
    ("softplus", 1): direct("softplus"),
    ("log_ndtr", 1): direct("log_ndtr"),
    ("log1mexp", 1): lambda r, x: r.apply("log1mexp", r.apply("neg", x)),
    ("logaddexp", 2): log_add_exp,
    ("_betaln", 2): direct("betaln"),
    ("_ndtr", 1): lambda r, x: r.apply("mul", 0.5, r.apply("erfc", r.apply("mul", -math.sqrt(0.5), x))),
    ("_erfcx", 1): _erfcx,
}


def rule_for(jaxpr: Any) -> Rule | None:
    source = getattr(jaxpr.debug_info, "func_src_info", None) or ""
    return RULES.get((source.partition(" ")[0], len(jaxpr.invars))) if LIBRARIES.search(source) else None
