"""Walks a jaxpr, computing what is known and recording what depends on the parameters."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import jax
import numpy as np
from jax.extend.core import Literal

from ..errors import TranslationError, brief
from . import constants, elementwise, functions, linalg, lookups, movement, reductions, rounding
from .recorder import Nodes, Recorder

RULES = elementwise.RULES | reductions.RULES | linalg.RULES | movement.RULES | rounding.RULES

# The primitives that only call a jaxpr, and the parameter that holds it.
CALLS = {
    **dict.fromkeys(("jit", "pjit", "checkpoint", "remat", "remat2"), "jaxpr"),
    **dict.fromkeys(
        ("closed_call", "core_call", "eval_jaxpr", "custom_jvp_call", "custom_vjp_call"), "call_jaxpr"
    ),
}

# Unrolling this many primitives takes about ten seconds.
MOST_PRIMITIVES = 1_000_000


@dataclass(slots=True)
class Symbols:
    """An array that depends on the parameters."""

    nodes: Nodes


Value = Any
"""`Symbols`, or a known array."""


def scan_sizes(params: dict[str, Any]) -> tuple[int, int]:
    """How many operands are constants, and how many are carried. JAX 0.10 counts them itself."""
    if "num_carry" in params:
        return params["num_consts"], params["num_carry"]
    consts, carry, _ = params["ft_in"].unpack()
    return len(consts), len(carry)


class Interpreter:
    def __init__(self, recorder: Recorder) -> None:
        self._recorder = recorder
        self._primitives = 0
        # By the identity of what is kept with them, since a loop meets the same calls again and again.
        self._wholes: dict[int, tuple[Any, elementwise.Rule | None]] = {}
        self._expansions: dict[int, tuple[Any, Any]] = {}

    def is_symbolic(self, value: Value) -> bool:
        return isinstance(value, Symbols)

    def nodes(self, value: Value) -> Nodes:
        return value.nodes if isinstance(value, Symbols) else self._recorder.constant(value)

    def run(self, closed: Any, operands: Sequence[Value]) -> list[Value]:
        jaxpr, consts = getattr(closed, "jaxpr", closed), getattr(closed, "consts", ())
        self._require_time(len(jaxpr.eqns) + 1)
        self._primitives += len(jaxpr.eqns) + 1
        known = dict(zip(jaxpr.constvars, map(constants.as_constant, consts, jaxpr.constvars), strict=True))
        known.update(zip(jaxpr.invars, operands, strict=True))

        def read(atom: Any) -> Value:
            return constants.as_constant(atom.val, atom) if isinstance(atom, Literal) else known[atom]

        # What has no result, such as a debugging print, is left out.
        for equation in (equation for equation in jaxpr.eqns if equation.outvars):
            try:
                results = self._equation(equation, [read(atom) for atom in equation.invars])
            except TranslationError:
                raise
            except Exception as error:
                # JAX changes its primitives' parameters between releases.
                raise TranslationError(
                    f"this form of `{equation.primitive.name}` is unknown ({brief(error)})"
                ) from error
            known.update(zip(equation.outvars, results, strict=True))
        return [read(atom) for atom in jaxpr.outvars]

    def _require_time(self, primitives: int) -> None:
        if self._primitives + primitives > MOST_PRIMITIVES:
            raise TranslationError(f"its loops unroll to more than {MOST_PRIMITIVES:,} primitives")

    def _equation(self, equation: Any, operands: list[Value]) -> list[Value]:
        name, params = equation.primitive.name, equation.params
        if name in CALLS:
            return self._call(params[CALLS[name]], operands)
        if name == "call_hi_primitive":
            return self.run(self._expanded(equation), operands)
        if name in ("scan", "while", "cond", "custom_linear_solve"):
            return list(getattr(self, f"_{name}")(operands, **params))
        if not any(isinstance(operand, Symbols) for operand in operands):
            return constants.evaluate(equation, operands)
        if name not in RULES:
            raise TranslationError(f"the graph lacks the primitive `{name}`")
        dtype = equation.invars[0].aval.dtype
        if name in rounding.BITWISE and dtype.kind in "iu":
            raise TranslationError(f"the graph lacks the primitive `{name}` on integers")
        indices = range(len(operands))[movement.INDICES.get(name, slice(0))]
        if any(isinstance(operands[place], Symbols) for place in indices):
            if name not in lookups.RULES:
                raise TranslationError(f"an index of the primitive `{name}` depends on the parameters")
            return [Symbols(lookups.RULES[name](self._recorder, *map(self.nodes, operands), **params))]
        if name == "convert_element_type":
            params = {**params, "old_dtype": dtype}
        arrays = [each if place in indices else self.nodes(each) for place, each in enumerate(operands)]
        rule = rounding.FOR_INTEGERS.get(name, RULES[name]) if dtype.kind in "iu" else RULES[name]
        results = rule(self._recorder, *arrays, **params)
        if name in rounding.MAY_OVERFLOW and (new_dtype := equation.outvars[0].aval.dtype).kind in "iu":
            results = rounding.wrapped(self._recorder, results, new_dtype)
        return [
            Symbols(np.asarray(each))
            for each in (results if equation.primitive.multiple_results else [results])
        ]

    def _call(self, closed: Any, operands: list[Value]) -> list[Value]:
        if not any(map(self.is_symbolic, operands)):
            return self.run(closed, operands)
        if id(closed) not in self._wholes:
            rule = functions.rule_for(getattr(closed, "jaxpr", closed), partial(self.run, closed))
            self._wholes[id(closed)] = closed, rule
        if (rule := self._wholes[id(closed)][1]) is None:
            return self.run(closed, operands)
        results = rule(self._recorder, *map(self.nodes, operands))
        return [Symbols(each) for each in (results if isinstance(results, tuple) else [results])]

    def _expanded(self, equation: Any) -> Any:
        """Since JAX 0.12 some functions are one primitive, which spells itself out when it is compiled."""
        if id(equation) not in self._expansions:
            whole = equation.params["_prim"]
            operands = [jax.ShapeDtypeStruct(atom.aval.shape, atom.aval.dtype) for atom in equation.invars]
            expand = jax.make_jaxpr(lambda *leaves: whole.expand(*jax.tree.unflatten(whole.in_tree, leaves)))
            self._expansions[id(equation)] = equation, expand(*operands)
        return self._expansions[id(equation)][1]

    def _scan(
        self, operands: list[Value], *, jaxpr: Any, length: int, reverse: bool, **params: Any
    ) -> list[Value]:
        self._require_time(length * len(jaxpr.eqns))
        num_consts, num_carry = scan_sizes(params)
        consts, carry = operands[:num_consts], operands[num_consts : num_consts + num_carry]
        steps, order = [], slice(None, None, -1 if reverse else 1)
        for step in range(length)[order]:
            slices = [
                Symbols(each.nodes[step, ...]) if isinstance(each, Symbols) else each[step, ...]
                for each in operands[num_consts + num_carry :]
            ]
            results = self.run(jaxpr, [*consts, *carry, *slices])
            carry = results[:num_carry]
            steps.append(results[num_carry:])
        outputs = enumerate(jaxpr.out_avals[num_carry:])
        return carry + [self._stack([each[place] for each in steps[order]], aval) for place, aval in outputs]

    def _stack(self, values: list[Value], aval: Any) -> Value:
        if any(isinstance(value, Symbols) for value in values):
            return Symbols(np.stack([self.nodes(value) for value in values]))
        return np.array(values, dtype=aval.dtype).reshape(len(values), *aval.shape)

    def _while(
        self, operands: list[Value], *, cond_jaxpr: Any, cond_nconsts: int, body_jaxpr: Any, body_nconsts: int
    ) -> list[Value]:
        first = cond_nconsts + body_nconsts
        carry = operands[first:]
        while True:
            [goes_on] = self.run(cond_jaxpr, operands[:cond_nconsts] + carry)
            if isinstance(goes_on, Symbols) or goes_on.ndim:
                raise TranslationError("the length of a `while` loop depends on the parameters or on a batch")
            if not goes_on:
                return carry
            carry = self.run(body_jaxpr, operands[cond_nconsts:first] + carry)

    def _cond(self, operands: list[Value], *, branches: Sequence[Any], **_: Any) -> list[Value]:
        which, *arguments = operands
        if not isinstance(which, Symbols):
            return self.run(branches[int(which)], arguments)
        results = zip(*(self.run(branch, arguments) for branch in branches), strict=True)
        return [
            Symbols(elementwise.select_case(self._recorder, which.nodes, *map(self.nodes, cases)))
            for cases in results
        ]

    def _custom_linear_solve(self, operands: list[Value], *, const_lengths: Any, jaxprs: Any) -> list[Value]:
        first = const_lengths.matvec + const_lengths.vecmat
        return self.run(
            jaxprs.solve, operands[first : first + const_lengths.solve] + operands[sum(const_lengths) :]
        )
