"""Writes table.csv: Wiener's law by mpmath, from the plain series at high precision.

Run it here, with the packages of ../traced/table/requirements.txt. Its argument is how many seeded points to take.
"""

import random
import sys
from collections.abc import Callable, Iterator

import mpmath as mp

Real = mp.mpf


def images(time: Real, distance: Real) -> Iterator[tuple[int, Real]]:
    count = 3 + int(mp.sqrt(mp.mp.dps * time * 5))
    return (((-1) ** j, j + (1 - distance if j % 2 else distance)) for j in range(count))


def modes(time: Real, distance: Real) -> Iterator[tuple[Real, Real]]:
    for k in range(1, 3 + int(mp.sqrt(mp.mp.dps / time))):
        yield k * mp.pi, k * mp.pi * mp.sinpi(k * distance) * mp.exp(-((k * mp.pi) ** 2) * time / 2)


def density(t: Real, a: Real, w: Real, v: Real, sv: Real) -> Real:
    u, x, m, s = t / a**2, 1 - w, v * a, (sv * a) ** 2
    if u < 1:
        plain = sum(sign * r * mp.exp(-r * r / (2 * u)) for sign, r in images(u, x)) / mp.sqrt(
            2 * mp.pi * u**3
        )
    else:
        plain = sum(term for _, term in modes(u, x))
    return plain * mp.exp((s * x * x + 2 * m * x - m * m * u) / (2 * (1 + s * u))) / mp.sqrt(1 + s * u) / a**2


def passed(t: Real, a: Real, w: Real, v: Real, sv: Real) -> Real:
    """The mass up to t, by images."""
    if t <= 0:
        return Real(0)
    u, x, m, s = t / a**2, 1 - w, v * a, (sv * a) ** 2

    def term(r: Real, side: int) -> Real:
        c = x - side * r
        return mp.exp(c * m + c * c * s / 2) * mp.ncdf(
            (side * u * (m + c * s) - r) / mp.sqrt(u * (1 + s * u))
        )

    return sum(sign * (term(r, 1) + term(r, -1)) for sign, r in images(u, x))


def chance(a: Real, w: Real, v: Real) -> Real:
    return mp.expm1(-2 * v * a * w) / mp.expm1(-2 * v * a)


def remaining(t: Real, a: Real, w: Real, v: Real) -> Real:
    u, x, m = t / a**2, 1 - w, v * a
    if u > 1e-3:
        with mp.workdps(mp.mp.dps + 250):
            return mp.exp(m * x - m * m * u / 2) * sum(2 * term / (m * m + k * k) for k, term in modes(u, x))
    with mp.workdps(mp.mp.dps + 500):
        return chance(a, w, v) - passed(t, a, w, v, Real(0))


def lower(t: Real, a: Real, w: Real, v: Real) -> Real:
    return passed(t, a, w, v, Real(0)) if t < a * a else chance(a, w, v) - remaining(t, a, w, v)


def mean(function: Callable[[Real], Real], first: Real, span: Real) -> Real:
    return (
        mp.quad(function, [first, first + span], method="gauss-legendre") / span if span else function(first)
    )


def full(t: Real, a: Real, w: Real, v: Real, sv: Real, sw: Real, st: Real) -> Real:
    def at(bias: Real) -> Real:
        with mp.workdps(80):
            if not st:
                return density(t, a, bias, v, sv)
            return (passed(t, a, bias, v, sv) - passed(t - st, a, bias, v, sv)) / st

    size = at(w) + at(w + sw / 2)
    return size * mean(lambda bias: at(bias) / size, w - sw / 2, sw)


def full_lower(t: Real, a: Real, w: Real, v: Real, sv: Real, sw: Real, st: Real) -> Real:
    def at(bias: Real) -> Real:
        return mean(lambda time: passed(time, a, bias, v, sv), max(t - st, 0), min(t, st)) * (
            t / st if st > t else 1
        )

    return mean(at, w - sw / 2, sw)


def full_upper(t: Real, a: Real, w: Real, v: Real, sv: Real, sw: Real, st: Real) -> Real:
    return full_lower(7 * a * a, a, w, v, sv, sw, Real(0)) - full_lower(t, a, w, v, sv, sw, st)


def row(name: str, function: Callable[..., Real], point: list[float], with_slopes: bool) -> str:
    exact = [Real(it) for it in point]
    numbers = [mp.log(function(*exact))]
    for k in range(len(point) if with_slopes else 0):
        step = exact[k] * Real(10) ** -40
        numbers.append((mp.log(function(*exact[:k], exact[k] + step, *exact[k + 1 :])) - numbers[0]) / step)
    return f"{name},{' '.join(map(repr, point))},{' '.join(mp.nstr(it, 13) for it in numbers)}"


def far_point(draw: random.Random) -> list[float]:
    """Up to 40 standard deviations out at short times, and anywhere at long ones."""
    width = draw.choice([0.7, 3, 12])
    while True:
        t, a, v, sv = (float(f"{10 ** draw.uniform(-width, width):.3g}") for _ in range(4))
        margin = float(f"{0.5 * 10 ** draw.uniform(-width, 0):.3g}")
        w, v = draw.choice([margin, 1 - margin]), draw.choice([v, -v])
        if t > 1e-3 * a * a or (abs(v) * t + a * (1 - w)) < 40 * t**0.5:
            return [t, a, w, v, sv]


def rows(count: int) -> Iterator[str]:
    draw = random.Random(1)
    mp.mp.dps = 130
    crossing = [[t, 1.0, w, 0.7, 0.3] for t in (0.3749, 0.3751) for w in (0.4999, 0.5001)]
    for point in crossing + [far_point(draw) for _ in range(count)]:
        yield row("density", density, point, True)
        yield row("lower", lower, point[:4], True)
        yield row("upper", remaining, point[:4], True)
    mp.mp.dps = 25
    usual = [
        [0.6, 1.5, 0.45, 1.2, 0.8, 0.2, 0.15],
        [0.1, 1.2, 0.7, -2.0, 1.5, 0.0, 0.3],
        [0.9, 1.4, 0.5, 0.5, 0.5, 0.98, 0.0],
    ]
    far = [
        [0.002, 2.0, 0.3, 1.0, 2.0, 0.5, 0.1],
        [9.0, 1.0, 0.6, -3.0, 0.1, 0.7, 6.0],
        [0.05, 1.0, 0.5, 60.0, 0.0, 0.9, 0.2],
        [0.3, 1.0, 1 - 1e-9, 1.0, 1.0, 1e-9, 0.4],
        [0.4, 1.0, 1e-9, 1.0, 30.0, 1e-9, 1e-9],
    ]
    yield from (row("full", full, point, False) for point in usual + far)
    mp.mp.dps = 13
    yield from (row("full_lower", full_lower, point, False) for point in usual)
    yield from (row("full_upper", full_upper, point, False) for point in usual)


if __name__ == "__main__":
    with open("table.csv", "w", encoding="utf-8") as table:
        table.writelines(line + "\n" for line in rows(int(sys.argv[1])))
