"""The tails that have no closed form, as logarithms of the mass below a point and above it.

mpmath's own take too long for large shapes. These are smooth in their arguments, as differences need,
and `check` holds them against mpmath's where those are quick.
"""

from collections.abc import Callable
from functools import cache
from itertools import count

import mpmath as mp
from formulas import Number, exp, lgamma, ln, ln_1m_exp, ln_beta, ln_phi
from mpmath.calculus.quadrature import GaussLegendre

Tails = tuple[Number, Number]

DIGITS = 130
# Above this shape, series and fractions are long.
LARGE = 1000


def from_lower(lower: Number) -> Tails:
    return lower, ln_1m_exp(lower)


def from_upper(upper: Number) -> Tails:
    return ln_1m_exp(upper), upper


def series(ratio: Callable[[int], Number]) -> Number:
    """1 + r(1) + r(1) r(2) + ..., with positive terms."""
    total = term = mp.mpf(1)
    for n in count(1):
        term *= ratio(n)
        total += term
        if term < mp.eps * total:
            break
    return total


def fraction(first: Number, part: Callable[[int], tuple[Number, Number]]) -> Number:
    """first + a1/(b1 + a2/(b2 + ...)), by Lentz's method."""
    value, above, below, limit = first, first, 0, mp.mpf(10) ** -90
    for n in count(1):
        a, b = part(n)
        above, below = b + a / above, 1 / (b + a * below)
        value *= above * below
        if n % 2 and abs(above * below - 1) < limit:
            break
    return value


@cache
def half_line_rule() -> list[tuple[Number, Number]]:
    steps = [mp.mpf(k) / 14 for k in range(-58, 62)]
    return [(exp(k - exp(-k)), exp(k - exp(-k)) * (1 + exp(-k)) / 14) for k in steps]


def ln_outwards(function: Callable[[Number], Number], width: Number) -> Number:
    """The integral from 0 of what falls over this width, to about 25 digits."""
    return ln(abs(width) * mp.fsum(weight * function(s * width) for s, weight in half_line_rule()))


def gamma_tails(a: Number, x: Number) -> Tails:
    front = a * ln(x) - x - lgamma(a)
    if a > LARGE and a / 3 < x < 3 * a:
        way = 1 if x > a else -1
        tail = front + ln_outwards(lambda s: exp(a * s - x * (exp(s) - 1)), way / (abs(x - a) + mp.sqrt(x)))
        return from_upper(tail) if way > 0 else from_lower(tail)
    if x < a + 50:
        return from_lower(front + ln(series(lambda n: x / (a + n)) / a))
    return from_upper(front - ln(fraction(x - a + 1, lambda n: (n * (a - n), x - a + 2 * n + 1))))


def beta_tails(a: Number, b: Number, x: Number, rest: Number) -> Tails:
    if x > rest:
        return beta_tails(b, a, rest, x)[::-1]
    front, gap = a * ln(x) + b * ln(rest) - ln_beta(a, b), x * b - rest * a
    if min(a, b) > LARGE:
        width = (1 if gap > 0 else -1) / (abs(gap) + mp.sqrt((a + b) * x * rest))
        tail = front + ln_outwards(lambda s: exp(a * s - (a + b) * ln(rest + x * exp(s))), width)
        return from_upper(tail) if gap > 0 else from_lower(tail)
    if gap < 30:
        return from_lower(front + ln(series(lambda n: (a + b + n - 1) * x / (a + n)) / a))

    def part(n: int) -> tuple[Number, Number]:
        m = n // 2
        top = -(b + m) * (a + b + m) if n % 2 else m * (a - m)
        return top * rest / ((b + n - 1) * (b + n)), 1

    return from_upper(front - ln(b * fraction(mp.mpf(1), part)))


def student_tails(z: Number, freedom: Number) -> Tails:
    total = z * z + freedom
    beyond = beta_tails(freedom / 2, mp.mpf(0.5), freedom / total, z * z / total)[0] - ln(2)
    return from_lower(beyond) if z < 0 else from_upper(beyond)


def ln_owens_rest(h: Number, a: Number) -> Number:
    """ln(2 T(h, inf) - 2 T(h, a)), for h and a that are not negative."""
    spread = 1 + a * a
    if h * h * spread > 60:

        def ratio(s: Number) -> Number:
            return exp(-h * h * s * (a + s / 2)) / (1 + (a + s) ** 2)

        return ln_outwards(ratio, 1 / (h * h * a + h)) - h * h * spread / 2 - ln(mp.pi)
    # Owen's integrand as a power series in h, whose terms are moments of 1 + t^2.
    total, factor, moment, power = mp.pi * mp.ncdf(-h) - mp.atan(a), mp.mpf(-1), a, a
    for n in count(1):
        factor *= -h * h / (2 * n)
        total += factor * moment
        if abs(factor * moment) <= mp.eps:
            break
        power *= spread
        moment = (power + 2 * n * moment) / (2 * n + 1)
    return ln(total / mp.pi)


def skew_normal_tails(z: Number, shape: Number) -> Tails:
    if shape < 0:
        return skew_normal_tails(-z, -shape)[::-1]
    rest = ln_owens_rest(abs(z), shape)
    return from_lower(rest) if z < 0 else from_upper(ln_phi(-z) + ln(2 - exp(rest - ln_phi(-z))))


@cache
def legendre_rule() -> list[tuple[Number, Number]]:
    return [((1 + x) / 2, weight / 2) for x, weight in GaussLegendre(mp.mp).calc_nodes(5, mp.mp.prec)]


def ln_arc(lower: Number, upper: Number, location: Number, kappa: Number) -> Number:
    """Von Mises's mass, in pieces on which its density is monotone."""
    first, last, total = lower - location, upper - location, 0
    for half in range(int(mp.floor(first / mp.pi)), int(mp.floor(last / mp.pi)) + 1):
        ends = [max(first, half * mp.pi), min(last, (half + 1) * mp.pi)]
        mode = (half + half % 2) * mp.pi
        start, end = sorted(abs(angle - mode) for angle in ends)
        length = min(end, mp.acos(max(-1, mp.cos(start) - 60 / kappa))) - start
        total += length * mp.fsum(w * exp(kappa * mp.cos(start + x * length)) for x, w in legendre_rule())
    return ln(total / (2 * mp.pi * mp.besseli(0, kappa)))


def contest_tails(a: Number, b: Number, c: Number, d: Number) -> Tails:
    """Of Beta(a, b) - Beta(c, d) at zero: a finite sum, as long as the least shape that is whole."""
    least = min(shape for shape in (a, b, c, d) if mp.isint(shape))
    if least != b:
        return contest_tails(d, c, b, a) if least == c else contest_tails(b, a, d, c)[::-1]
    # The complement needs as many more digits as the sum has nines.
    for extra in (30, 450):
        with mp.extradps(extra):
            total = term = mp.mpf(1)
            for j in range(int(b) - 1):
                term *= (a + j) * (d + j) / ((j + 1) * (a + c + d + j))
                total += term
            lower = ln(total) + ln_beta(a + c, d) - ln_beta(c, d)
        if lower < -(mp.mpf(10) ** (-extra - 20)):
            return from_lower(lower)
    raise TimeoutError


def check() -> None:
    """Raises an error unless each method agrees with mpmath's own functions."""
    n = mp.mpf
    pairs = []
    for a, x in [(0.3, 2), (3.5, 70), (1500.5, 1480), (1500.5, 1600)]:
        pairs.append((gamma_tails(n(a), n(x))[1], mp.gammainc(a, x, regularized=True)))
    for a, b, p in [(0.3, 2.5, 0.75), (3.5, 400.5, 0.25), (1200.5, 3500.5, 0.25), (1100.5, 3500.5, 0.25)]:
        pairs.append((beta_tails(n(a), n(b), n(p), n(1 - p))[0], mp.betainc(a, b, 0, p, regularized=True)))
    tails = [skew_normal_tails(n(z), n(3))[0] for z in (-3, -1, 1)]
    arc, contest = ln_arc(n(-3), n(3), n(1), n(90)), contest_tails(n(2.5), n(1.5), n(4.5), n(3))[0]
    with mp.workdps(50):
        for z, tail in zip((-3, -1, 1), tails):
            pairs.append((tail, mp.quad(lambda t: 2 * mp.npdf(t) * mp.ncdf(3 * t), [-9, -4, -3, z])))
        whole = 2 * mp.pi * mp.besseli(0, 90)
        pairs.append((arc, mp.quad(lambda t: exp(90 * mp.cos(t - 1)), [-3, 0, 1, 2, 3]) / whole))
        below = mp.quad(lambda p: p**3.5 * (1 - p) ** 2 * mp.betainc(2.5, 1.5, 0, p), [0, 1])
        pairs.append((contest, below / (mp.beta(2.5, 1.5) * mp.beta(4.5, 3))))
    if any(abs(ours - ln(theirs)) > 1e-18 for ours, theirs in pairs):
        raise ArithmeticError([float(ours - ln(theirs)) for ours, theirs in pairs])
