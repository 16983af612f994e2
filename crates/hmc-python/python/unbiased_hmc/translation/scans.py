"""Keeps a long `scan` a loop: its body is translated once, and what differs between turns is a column."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import jax
import numpy as np
from jax.interpreters.partial_eval import dce_jaxpr

from ..errors import TranslationError
from ..formula import Formula, RowSum
from . import constants
from .interpreter import CALLS, MOST_PRIMITIVES, Interpreter, Symbols, Value, scan_sizes
from .recorder import Nodes, Recorder
from .rows import rolled

# A shorter scan is unrolled, and keeps its second derivatives. So is one whose state does not feed back,
# for as long as that is quick.
FEWEST_TURNS = 1000
MOST_UNROLLED = MOST_PRIMITIVES // 10
# The most numbers that one turn takes from outside.
MOST_INPUTS = 4096
# These only choose among the entries of their first operand.
SELECTIONS = {
    "broadcast_in_dim",
    "dynamic_slice",
    "gather",
    "reshape",
    "rev",
    "slice",
    "squeeze",
    "transpose",
}


@dataclass(frozen=True, eq=False)
class Outer:
    """An array from outside the body: known numbers, or else the outer formula's values."""

    array: Any
    is_known: bool
    # Whether it has a first axis for the turns.
    is_by_turn: bool


class Turn(Interpreter):
    """Translates any one turn."""

    def __init__(self, outer: Recorder) -> None:
        self.recorder = Recorder(MOST_INPUTS)
        super().__init__(self.recorder)
        self._outer = outer
        # For each input its kind, its operand if it has one, and its data.
        self.columns: list[tuple[str, list[int], bytes]] = []
        self._inputs: dict[tuple[str, bytes], Nodes] = {}

    def is_symbolic(self, value: Value) -> bool:
        return isinstance(value, Symbols) or (isinstance(value, Outer) and not value.is_known)

    def input(self, kind: str, operands: list[int], data: bytes = b"") -> Any:
        if len(self.columns) == MOST_INPUTS:
            raise TranslationError("a turn takes too many numbers")
        self.columns.append((kind, operands, data))
        return self.recorder.inputs[len(self.columns) - 1]

    def _entry(self, entries: Any, is_known: bool) -> Any:
        """From its value in each turn, or in all."""
        is_shared = bool((entries == entries[0]).all())
        if is_known and is_shared:
            return self.recorder.constant(entries[0])
        kind = "value" if is_known else "shared" if is_shared else "each"
        key = kind, entries[: 1 if is_shared else None].astype("<f8").tobytes()
        if key not in self._inputs:
            operands = [] if is_known else [entries[0] if is_shared else rolled(self._outer, "map", entries)]
            self._inputs[key] = self.input(kind, list(map(int, operands)), key[1] if is_known else b"")
        return self._inputs[key]

    def nodes(self, value: Value) -> Nodes:
        if not isinstance(value, Outer):
            return super().nodes(value)
        turns = np.asarray(value.array if value.is_by_turn else value.array[None])
        entries = [self._entry(each, value.is_known) for each in turns.reshape(len(turns), -1).T]
        return np.array(entries, dtype=np.uint32).reshape(turns.shape[1:])

    def _equation(self, equation: Any, operands: list[Value]) -> list[Value]:
        name = equation.primitive.name
        if name in (*CALLS, "call_hi_primitive") or not any(isinstance(each, Outer) for each in operands):
            return super()._equation(equation, operands)
        symbolic = [self.is_symbolic(each) for each in operands]
        selects = name in SELECTIONS and isinstance(operands[0], Outer) and not any(symbolic[1:])
        if any(symbolic) and not selects:
            # A branch may take few entries of its arguments.
            count = 1 if name == "cond" else len(operands)
            own = [
                Symbols(self.nodes(each)) if isinstance(each, Outer) else each for each in operands[:count]
            ]
            return super()._equation(equation, own + operands[count:])
        axes = [0 if isinstance(each, Outer) and each.is_by_turn else None for each in operands]
        arrays = [each.array if isinstance(each, Outer) else each for each in operands]
        # As doubles, the numbers of values show where a gather has filled in NaN.
        arrays[0] = arrays[0].astype(np.float64) if symbolic[0] else arrays[0]
        bind = partial(equation.primitive.bind, **equation.params)
        results = (jax.vmap(bind, axes) if 0 in axes else bind)(*arrays)
        if symbolic[0]:
            if np.isnan(results).any():
                raise TranslationError("an index is out of range")
            return [Outer(np.asarray(results).astype(np.uint32), False, 0 in axes)]
        pairs = zip(
            results if equation.primitive.multiple_results else [results], equation.outvars, strict=True
        )
        return [Outer(constants.as_constant(*pair), True, True) for pair in pairs]


def _reads(jaxpr: Any, outputs: Sequence[int]) -> tuple[Any, list[int]]:
    """The jaxpr of some outputs alone, and the places of the inputs that it needs."""
    needed, is_used = dce_jaxpr(jaxpr, [place in outputs for place in range(len(jaxpr.outvars))])
    return needed, [place for place, uses in enumerate(is_used) if uses]


class Rolling(Interpreter):
    def _scan(
        self, operands: list[Value], *, jaxpr: Any, length: int, reverse: bool, **params: Any
    ) -> list[Value]:
        if length >= FEWEST_TURNS:
            # Unrolling either does without what has failed, or names it.
            with suppress(Exception):
                if (
                    results := self._roll(operands, jaxpr, (length, reverse), scan_sizes(params))
                ) is not None:
                    return results
        return super()._scan(operands, jaxpr=jaxpr, length=length, reverse=reverse, **params)

    def _roll(
        self, operands: list[Value], closed: Any, turns: tuple[int, bool], sizes: tuple[int, int]
    ) -> list[Value] | None:
        (length, reverse), (first, carries), jaxpr = turns, sizes, getattr(closed, "jaxpr", closed)
        order = slice(None, None, -1 if reverse else 1)
        reads = [set(_reads(jaxpr, [carry])[1]) for carry in range(carries)]
        symbolic = {place for place, each in enumerate(operands) if isinstance(each, Symbols)}
        for _ in reads:
            symbolic |= {first + carry for carry, places in enumerate(reads) if places & symbolic}
        states = looping = [carry for carry in range(carries) if first + carry in symbolic]
        for _ in reads:
            looping = [carry for carry in looping if any(first + carry in reads[other] for other in looping)]
        if not looping and length * len(jaxpr.eqns) <= MOST_UNROLLED:
            return None

        known = [carry for carry in range(carries) if carry not in states]
        lasts, befores = _run_known(closed, operands, known, turns, sizes)
        turn = Turn(self._recorder)
        arguments: list[Value] = []
        stand_ins = {
            first + carry: [
                turn.input("state", [int(node)]) for node in self.nodes(operands[first + carry]).ravel()
            ]
            for carry in states
        }
        for place, each in enumerate(operands):
            array = each.nodes if isinstance(each, Symbols) else each
            if place in stand_ins:
                arguments.append(
                    Symbols(np.array(stand_ins[place], dtype=np.uint32).reshape(np.shape(array)))
                )
            elif place >= first:
                by_turn = befores[place - first] if place < first + carries else array
                arguments.append(Outer(by_turn[order], place not in symbolic, True))
            else:
                arguments.append(Outer(array, False, False) if place in symbolic else each)
        results = turn.run(closed, arguments)
        shown = [place for place in range(carries, len(results)) if turn.is_symbolic(results[place])]
        outputs = {place: turn.nodes(results[place]) for place in states + shown}

        described = [(kind, len(own), data) for kind, own, data in turn.columns]
        body = RowSum(length, described, turn.recorder.finish(outputs.values()))
        # With a last operand that no column takes, since an operation must have one.
        given = [node for _, own, _ in turn.columns for node in own] + [self._recorder.constant(0.0)]
        whole, start = self._recorder.append("scan", np.array(given, dtype=np.uint32), body), 0
        for place, result in enumerate(results):
            if place in outputs:
                shape = outputs[place].shape + ((length,) if place in shown else ())
                places = np.arange(start, start := start + int(np.prod(shape)), dtype=np.uint32)
                entries = self._recorder.append(
                    "entry", np.stack(np.broadcast_arrays(whole, places), axis=-1)
                )
                entries = entries.reshape(shape)
                results[place] = Symbols(np.moveaxis(entries, -1, 0)[order] if place in shown else entries)
            elif place < carries:
                results[place] = lasts[place]
            else:
                is_by_turn = isinstance(result, Outer)
                results[place] = (
                    result.array[order] if is_by_turn else np.broadcast_to(result, (length, *result.shape))
                )
        return results


def _run_known(
    closed: Any, operands: list[Value], known: list[int], turns: tuple[int, bool], sizes: tuple[int, int]
) -> tuple[dict[int, Any], dict[int, Any]]:
    """The `known` carries after the last turn, and before each."""
    (length, reverse), (first, carries), jaxpr = turns, sizes, getattr(closed, "jaxpr", closed)
    if not known:
        return {}, {}
    needed, places = _reads(jaxpr, known)

    def step(state: dict[int, Any], slices: dict[int, Any]) -> tuple[dict[int, Any], dict[int, Any]]:
        given = slices | {first + carry: value for carry, value in state.items()}
        arguments = [given.get(place, operands[place]) for place in places]
        return dict(
            zip(known, jax.core.eval_jaxpr(needed, getattr(closed, "consts", ()), *arguments), strict=True)
        ), state

    state = {carry: operands[first + carry] for carry in known}
    slices = {place: operands[place] for place in places if place >= first + carries}
    found = jax.lax.scan(step, state, slices, length=length, reverse=reverse)
    lasts, befores = (
        {carry: constants.as_constant(each[carry], jaxpr.outvars[carry]) for carry in known} for each in found
    )
    return lasts, befores


def translate(function: Callable[[Any], Any], dimension: int) -> Formula:
    """The formula of a function of one vector. Its outputs are the entries of the result's leaves."""
    recorder = Recorder(dimension)
    interpreter = Rolling(recorder)
    with jax.enable_x64(True), np.errstate(all="ignore"):
        closed = jax.make_jaxpr(function)(np.zeros(dimension))
        jaxpr, _ = dce_jaxpr(closed.jaxpr, [True] * len(closed.out_avals), instantiate=True)
        outputs = interpreter.run(closed.replace(jaxpr=jaxpr), [Symbols(recorder.inputs)])
        return recorder.finish([interpreter.nodes(output) for output in outputs])
