"""Compiling what JAX runs only a few times, where optimising would not pay."""

from collections.abc import Callable
from functools import cache
from typing import Any

import jax

QUICK = {
    "xla_backend_optimization_level": 0,
    "xla_cpu_parallel_codegen_split_count": 1,
    "xla_cpu_use_fusion_emitters": False,
    "xla_llvm_disable_expensive_passes": True,
}


@cache
def _known_options() -> dict[str, Any]:
    """XLA drops options between releases, and names the first that it does not know."""
    options = dict(QUICK)
    while options:
        try:
            jax.jit(lambda: 0, compiler_options=options).lower().compile()
            break
        except Exception as error:
            kept = {name: value for name, value in options.items() if name not in str(error)}
            options = kept if kept != options else {}
    return options


def quickly_jitted(function: Callable[..., Any]) -> Callable[..., Any]:
    jitted: Callable[..., Any] = jax.jit(function, compiler_options=_known_options())
    return jitted
