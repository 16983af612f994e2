"""Writes the table that `sweep.rs` reads: `python3 make_sweep.py [CASES_PER_LAW FILE [LAW ...]]`.

A row is a law, a value and its parameters, a second value above the first or `-`, and four results: the
density, both tails, and the mass between the values. Each result is its value and then its slopes in the
value or values and the parameters. `-` stands for what there is not, `?` for a slope that is not held, and
`<` for a value below -1e100. `~` is followed by how far rounding the arguments by two units in the last
place moves a number.

Sizes run from 1e-12 to 1e12. In every fifth case they run from 1e-30 to 1e30, and only values are held.
Each case has a seed of its own, so a longer table holds the shorter one.
"""

import math
import random
import signal
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import mpmath as mp
from formulas import Number
from integrals import DIGITS, check
from laws import LAWS, between
from make_table import moved

CASES, SECONDS = 70, 20
STEP, ULP = mp.mpf(2) ** -80, 2.0**-52
# The longest finite sum for a tail of a beta-binomial law.
LONGEST_SUM = 1500


def draw(kind: str, source: random.Random, is_far: bool) -> float:
    """Half of the sizes are near 1, where the methods change."""
    reach = source.choice([1, 30, 30] if is_far and kind in "prl" else [1, 3, 12, 12])
    size, sign = float(f"{10 ** source.uniform(-reach, reach):.4g}"), source.choice([-1, 1])
    share = size / (1 + size)
    return {
        "p": size,
        "r": sign * size,
        "u": share,
        "a": sign * math.pi * share,
        "l": sign * (abs(math.log(size)) if source.random() < 0.6 else size),
        "n": float(round(max(size, 1 / size) - 1)),
    }[kind]


def score(source: random.Random) -> float:
    return source.choice([-1, 1]) * source.choice([source.uniform(0, 40), source.uniform(0, 4)])


def is_valid(name: str, x: float, parameters: Sequence[float]) -> bool:
    """Whether a value is inside the support, off any kink, and of a size that the sweep has."""
    first, last, kind = parameters[0], parameters[-1], LAWS[name].kinds[0]
    is_inside = {"r": True, "p": x > 0, "u": 0 < x < 1, "a": abs(x) < math.pi, "n": 0 <= x <= 1e15}[kind]
    rules = {
        "uniform": first < x < last,
        "discrete_range": first <= x < last,
        "pareto": x > first,
        "bernoulli": x <= 1,
        "binomial": x <= first,
        "beta_binomial": x <= first,
        "hypergeometric": first - last <= x <= min(parameters[:2]),
        "yule_simon": x >= 1,
        "ordered": 1 <= x <= 3 and list(parameters[1:]) == sorted(set(parameters[1:])),
    }
    obeys = all(holds for start, holds in rules.items() if name.startswith(start))
    return is_inside and obeys and (kind == "n" or (1e-32 < abs(x) < 1e32 and x not in parameters))


@dataclass
class Case:
    x: float
    above: float | None
    parameters: list[float]
    has_slope: list[bool]


def choose(name: str, source: random.Random, is_far: bool) -> Case:
    law = LAWS[name]
    is_count = law.kinds[0] == "n"

    def place(z: float) -> float:
        x = law.place(mp.mpf(z), *map(mp.mpf, parameters))
        return float(mp.floor(x) if is_count else x)

    while True:
        parameters = [draw(kind, source, is_far) for kind in law.kinds[1:]]
        if law.kinds[1] == "l" and name != "bernoulli_logit" and abs(parameters[0]) > (70 if is_far else 28):
            continue
        if law.kinds.startswith("rr") and source.random() < 0.3:
            parameters[0] = 0.0
        z = score(source)
        x = place(z) if source.random() < (0.3 if is_far else 0.75) else draw(law.kinds[0], source, is_far)
        if is_valid(name, x, parameters):
            break
    step = source.choice([10 ** source.uniform(-12, 0), 10 ** source.uniform(-4, 1.5)])
    y = source.choice([place(z + step), place(z + step), place(score(source)), x + abs(x) * step])
    y = max(y // 1, x + source.randint(1, 5)) if is_count else y
    case = Case(
        x,
        y if y > x and is_valid(name, y, parameters) else None,
        parameters,
        [kind != "n" for kind in law.kinds],
    )
    terms = min(case.above or x, parameters[0] - x if name == "beta_binomial" else math.inf)
    if name in ("beta_binomial", "beta_neg_binomial") and terms > LONGEST_SUM:
        # Only a whole shape gives these counts a short sum.
        at = source.choice([-1, -2])
        parameters[at], case.has_slope[at] = float(math.ceil(parameters[at]) % LONGEST_SUM + 1), False
    return case


def written(value: Number, movement: Number, unit: float) -> str:
    excuse = f"~{float(movement):.1e}" if movement > 1e-10 * max(unit, abs(value)) else ""
    return f"{float(value) if abs(value) > 1e-10 * unit else 0:.11g}{excuse}"


def cells(
    function: Callable[..., Number], point: Sequence[float], has_slope: Sequence[bool], floor: float
) -> str:
    """A value and, if that is above `floor`, its slopes, from differences that keep far more digits."""
    free = [i for i in range(len(point)) if has_slope[i]]
    steps = [STEP * (abs(x) or 1e-24) for x in point]

    @cache
    def at(*moves: int) -> Number:
        return function(*(x + moves.count(i) * steps[i] for i, x in enumerate(point)))

    def cell(result: Callable[..., Number], unit: float) -> str:
        value = result()
        movement = 2 * ULP * sum(abs((result(i) - value) / steps[i] * point[i]) for i in free)
        return written(value, movement, unit)

    def slope(i: int) -> str:
        if at() < floor:
            return "?"
        return cell(lambda *moves: (at(i, *moves) - at(*moves)) / steps[i], 1 / max(1, abs(point[i])))

    if at() < -1e100:
        return "<"
    if floor == math.inf:
        # Here one unit in the last place may be many standard deviations.
        def movement(i: int) -> Number:
            points = (moved(list(map(mp.mpf, point)), i, way * ULP * point[i]) for way in (-2, 2))
            return max(abs(function(*near) - at()) for near in points)

        value = written(at(), sum(map(movement, free)), 1)
        return " ".join([value, *("?" if has else "-" for has in has_slope)])
    return " ".join([cell(at, 1), *(slope(i) if i in free else "-" for i in range(len(point)))])


def row(name: str, index: int) -> str:
    law, is_far = LAWS[name], index % 5 == 4
    case = choose(name, random.Random(f"{name} {index}"), is_far)
    point, floor = [case.x, *case.parameters], math.inf if is_far else -math.inf
    mp.mp.dps = DIGITS * (2 if is_far else 1)
    results = [cells(law.density, point, case.has_slope, floor), "-", "-", "-"]
    if law.tails:
        tails = cache(law.tails)
        results[1] = cells(lambda *at: tails(*at)[0], point, case.has_slope, floor)
        results[2] = cells(lambda *at: tails(*at)[1], point, case.has_slope, floor)
        if case.above is not None:
            mass = law.mass or (lambda x, y, *at: between(tails(x, *at), tails(y, *at)))
            bounds, has_slope = [case.x, case.above, *case.parameters], [case.has_slope[0], *case.has_slope]
            # This is over 400 standard deviations out.
            results[3] = cells(mass, bounds, has_slope, max(floor, -1e5))
    return ",".join(
        [name, " ".join(map(repr, point)), "-" if case.above is None else repr(case.above), *results]
    )


def give_up(*_: object) -> None:
    raise TimeoutError


def main() -> None:
    cases, file, *names = sys.argv[1:] or [str(CASES), str(Path(__file__).with_name("sweep.csv"))]
    mp.mp.dps = DIGITS
    check()
    signal.signal(signal.SIGALRM, give_up)
    failures = 0
    with open(file, "w", encoding="utf-8") as table:
        for name in names or LAWS:
            for index in range(int(cases)):
                signal.alarm(SECONDS)
                try:
                    table.write(row(name, index) + "\n")
                except TimeoutError:
                    failures += 1
                    print(f"no reference for case {index} of {name}")
                signal.alarm(0)
    print(f"{failures} cases have no reference")


if __name__ == "__main__":
    main()
