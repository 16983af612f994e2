"""From a PyTensor graph to a JAX function, or else to one that PyTensor compiles."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import jax
import numpy as np
import pytensor
from pymc.pytensorf import compile as compile_as_pymc
from pytensor.graph.fg import FunctionGraph
from pytensor.scalar.math import Erfcx, Log1mexp, Sigmoid, Softplus
from pytensor.scan.op import Scan
from pytensor.tensor import special
from pytensor.tensor.subtensor import AdvancedIncSubtensor, IncSubtensor

try:
    from pytensor.conditional.op import IfElse
except ImportError:
    from pytensor.ifelse import IfElse


@contextmanager
def _keeping_jax_settings() -> Iterator[None]:
    """Importing PyMC's JAX back end sets JAX's precision, and its number of devices."""
    x64, flags = jax.enable_x64.get_global(), os.environ.get("XLA_FLAGS")
    try:
        yield
    finally:
        jax.config.update("jax_enable_x64", x64)
        os.environ.pop("XLA_FLAGS", None)
        os.environ.update({} if flags is None else {"XLA_FLAGS": flags})


with _keeping_jax_settings():
    from pymc.sampling.jax import get_jaxified_graph
    from pytensor.link.jax.dispatch import jax_funcify, jax_typify


def _as_float(x: Any) -> Any:
    return jax.numpy.asarray(x, dtype=float)


# PyTensor lacks the first, and spells out the others in branches that the translation would keep.
SPECIAL = {
    Erfcx: lambda x: jax.scipy.special.erfcx(_as_float(x)),
    Sigmoid: lambda x: jax.lax.logistic(_as_float(x)),
    Softplus: lambda x: jax.nn.softplus(_as_float(x)),
    Log1mexp: lambda x: jax.nn.log1mexp(-_as_float(x)),
}


@contextmanager
def _registered(dispatcher: Any, conversions: Mapping[type, Callable[..., Any]]) -> Iterator[None]:
    earlier = {kind: dispatcher.dispatch(kind) for kind in conversions}
    try:
        for kind, conversion in conversions.items():
            dispatcher.register(kind, conversion)
        yield
    finally:
        for kind, conversion in earlier.items():
            dispatcher.register(kind, conversion)


def _special_function(op: Any, **_: Any) -> Callable[..., Any]:
    return SPECIAL[type(op)]


def _log_sum_exp(op: Any, **_: Any) -> Callable[..., Any]:
    return lambda x: jax.nn.logsumexp(x, axis=op.axis)


def _widened(values: Any) -> Any:
    return jax.tree.map(lambda x: _as_float(x) if getattr(x, "dtype", None) == np.float32 else x, values)


def _in_double_precision(kind: type) -> Callable[..., Any]:
    """Under `floatX="float32"` some arrays stay single, and JAX wants one type in a loop or a store."""
    convert = jax_funcify.dispatch(kind)

    def conversion(*args: Any, **kwargs: Any) -> Callable[..., Any]:
        function = convert(*args, **kwargs)
        return lambda *operands: _widened(function(*_widened(operands)))

    return conversion


CONVERSIONS: dict[type, Callable[..., Any]] = {
    **dict.fromkeys(SPECIAL, _special_function),
    **{
        kind: _in_double_precision(kind)
        for kind in (AdvancedIncSubtensor, FunctionGraph, IfElse, IncSubtensor, Scan)
    },
}
if hasattr(special, "LogSumExp"):
    CONVERSIONS[special.LogSumExp] = _log_sum_exp


def _constant(data: Any, dtype: Any = None, **_: Any) -> Any:
    """PyTensor stores simple numbers in single precision, to which JAX would round their neighbours."""
    return (
        data.item() if data.ndim == 0 else jax.numpy.asarray(data, float if data.dtype.kind == "f" else dtype)
    )


def without_compiler() -> Any:
    """A context in which constants are folded in Python. Compiling C for each would take seconds."""
    return pytensor.config.change_flags(cxx="", mode="FAST_COMPILE")


def jaxify(inputs: Sequence[Any], outputs: Sequence[Any]) -> Callable[..., Any]:
    with (
        jax.enable_x64(True),
        without_compiler(),
        _registered(jax_funcify, CONVERSIONS),
        _registered(jax_typify, {np.ndarray: _constant, np.float32: lambda data, **_: np.float64(data)}),
    ):
        function: Callable[..., Any] = get_jaxified_graph(list(inputs), list(outputs))
    return function


class Compiled:
    """As PyMC compiles it, in the model's own precision."""

    def __init__(self, inputs: Sequence[Any], outputs: Sequence[Any]) -> None:
        self._types = [each.dtype for each in inputs]
        self._function = compile_as_pymc(list(inputs), list(outputs), on_unused_input="ignore")

    def __call__(self, *values: Any) -> Any:
        with np.errstate(all="ignore"):
            return self._function(*map(np.asarray, values, self._types))
