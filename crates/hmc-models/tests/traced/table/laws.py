"""Each law of one number or count: its density, its tails, and where its values lie."""

from collections.abc import Callable
from dataclasses import dataclass

import mpmath as mp
from formulas import FORMULAS, Number, exp, ln, ln_1m_exp, ln_beta, ln_choose, ln_phi, normal, sigmoid
from integrals import (
    Tails,
    beta_tails,
    contest_tails,
    from_lower,
    from_upper,
    gamma_tails,
    ln_arc,
    skew_normal_tails,
    student_tails,
)


@dataclass(frozen=True)
class Law:
    """`kinds` has a letter for the value and each parameter.

    r is real, p positive, u between 0 and 1, a an angle, l a logit or logarithm, and n a count.
    `place` is the value about so many standard deviations out, on a scale on which the law has them.
    """

    kinds: str
    density: Callable[..., Number]
    place: Callable[..., Number]
    tails: Callable[..., Tails] | None = None
    # For a law whose tails may both be far larger than the mass between two bounds.
    mass: Callable[..., Number] | None = None


def bounded_exp(x: Number) -> Number:
    """Past this, a result is no double anyway."""
    return exp(min(x, 5000))


def of_hazard(u: Number) -> Tails:
    return (u, 0) if u < -5000 else from_upper(-bounded_exp(u))


def of_logit(z: Number) -> Tails:
    return -mp.log1p(exp(-z)), -mp.log1p(exp(z))


def of_normal(z: Number) -> Tails:
    return from_lower(ln_phi(z)) if z < 0 else from_upper(ln_phi(-z))


def of_laplace(z: Number, t: Number) -> Tails:
    return from_lower(ln(t) + 2 * z * (1 - t)) if z < 0 else from_upper(ln(1 - t) - 2 * z * t)


def ex_gaussian(x: Number, m: Number, s: Number, r: Number) -> Number:
    return ln(r) + r * (m - x) + (r * s) ** 2 / 2 + ln_phi((x - m) / s - r * s)


def ex_gaussian_tails(x: Number, m: Number, s: Number, r: Number) -> Tails:
    with mp.extradps(100):
        (below, above), moved = of_normal((x - m) / s), ex_gaussian(x, m, s, r) - ln(r)
        return below + ln_1m_exp(moved - below), ln(exp(above) + exp(moved))


def of_count(tails: Callable[..., Tails], first: int = 0, has_end: bool = False) -> Callable[..., Tails]:
    def whole(k: Number, *parameters: Number) -> Tails:
        if has_end and k >= parameters[0]:
            return 0, -mp.inf
        return (-mp.inf, 0) if k < first else tails(k, *parameters)

    return whole


def shifted(z: Number, m: Number, s: Number, *_: Number) -> Number:
    return m + z * s


def gamma_place(z: Number, a: Number) -> Number:
    """With a small shape, the logarithm spreads to the left alone."""
    return a * exp(z / mp.sqrt(a)) if a > 400 else (1 + a) * exp(z / (1 + a) ** 0.5 / (1 if z < 0 else 6))


def beta_place(z: Number, a: Number, b: Number) -> Number:
    return sigmoid(
        ln(gamma_place(z * mp.sqrt((b + 1) / (a + b + 2)), a))
        - ln(gamma_place(-z * mp.sqrt((a + 1) / (a + b + 2)), b))
    )


def count_place(z: Number, mean: Number, variance: Number) -> Number:
    return abs(mean + z * mp.sqrt(variance + 0.1))


def binomial_place(z: Number, n: Number, p: Number) -> Number:
    return min(n, count_place(z, n * p, n * p * (1 - p)))


def spread_place(z: Number, mean: Number, shape: Number) -> Number:
    return count_place(z, mean, mean + mean * mean / shape)


def as_gamma(kinds: str, to_gamma: Callable[..., tuple[Number, Number]], is_inverse: bool) -> Law:
    """A gamma or inverse gamma law, given its shape and its rate or scale."""

    def tails(x: Number, *parameters: Number) -> Tails:
        a, r = to_gamma(*parameters)
        return gamma_tails(a, r / x)[::-1] if is_inverse else gamma_tails(a, r * x)

    def place(z: Number, *parameters: Number) -> Number:
        a, r = to_gamma(*parameters)
        return (gamma_place(z, a) / r) ** (-1 if is_inverse else 1)

    density = FORMULAS["inverse_gamma" if is_inverse else "gamma"]
    return Law(kinds, lambda x, *parameters: density(x, *to_gamma(*parameters)), place, tails)


def weibull(x: Number, a: Number, s: Number) -> Number:
    return ln(abs(a) / x) + a * ln(x / s) - bounded_exp(a * ln(x / s))


def power_place(z: Number, a: Number, s: Number) -> Number:
    return s * exp(z / max(a, 1))


def ordered(tails: Callable[[Number], Tails]) -> Law:
    """With two cutpoints."""

    def density(k: Number, predictor: Number, *cuts: Number) -> Number:
        ends = [(-mp.inf, 0), *(tails(cut - predictor) for cut in cuts), (0, -mp.inf)]
        return between(ends[int(k) - 1], ends[int(k)])

    return Law("nlll", density, lambda z, *_: 1 if z < -9 else 2 if z < 9 else 3)


def between(first: Tails, last: Tails) -> Number:
    larger, smaller = (first[1], last[1]) if first[1] < last[0] else (last[0], first[0])
    return larger + ln_1m_exp(smaller - larger)


def known(
    name: str, kinds: str, place: Callable[..., Number], tails: Callable[..., Tails] | None = None
) -> dict[str, Law]:
    """One whose density `formulas.py` has."""
    return {name: Law(kinds, FORMULAS[name], place, tails)}


LAWS: dict[str, Law] = {
    **known("normal", "rrp", shifted, lambda x, m, s: of_normal((x - m) / s)),
    **known("half_normal", "pp", lambda z, s: abs(z) * s),
    **known(
        "student_t", "rprp", lambda z, v, m, s: m + z * s, lambda x, v, m, s: student_tails((x - m) / s, v)
    ),
    **known("half_student_t", "ppp", lambda z, v, s: abs(z) * s),
    **known("cauchy", "rrp", shifted, lambda x, m, s: from_lower(ln(mp.atan2(s, m - x) / mp.pi))),
    **known("half_cauchy", "pp", lambda z, s: abs(z) * s),
    **known("laplace", "rrp", shifted, lambda x, m, s: of_laplace((x - m) / s, mp.mpf(0.5))),
    "skew_laplace": Law(
        "rrpu",
        lambda x, m, s, t: ln(2 * t * (1 - t) / s) - 2 * abs(x - m) / s * (t if x > m else 1 - t),
        lambda z, m, s, t: m + z * s / (t if z > 0 else 1 - t),
        lambda x, m, s, t: of_laplace((x - m) / s, t),
    ),
    **known("logistic", "rrp", shifted, lambda x, m, s: of_logit((x - m) / s)),
    "gumbel": Law(
        "rrp",
        lambda x, m, s: (m - x) / s - bounded_exp((m - x) / s) - ln(s),
        shifted,
        lambda x, m, s: of_hazard((m - x) / s)[::-1],
    ),
    "exp_mod_normal": Law(
        "rrpp", ex_gaussian, lambda z, m, s, r: m + z * (s + (1 / r if z > 4 else 0)), ex_gaussian_tails
    ),
    "skew_normal": Law(
        "rrpr",
        lambda x, m, s, a: ln(2) + normal(x, m, s) + ln_phi(a * (x - m) / s),
        lambda z, m, s, a: m + z * s / (mp.hypot(1, a) if z * a < 0 else 1),
        lambda x, m, s, a: skew_normal_tails((x - m) / s, a),
    ),
    "von_mises": Law(
        "aap",
        FORMULAS["von_mises"],
        lambda z, m, k: mp.arg(mp.expj(m + z / mp.sqrt(k + 1))),
        lambda x, m, k: (ln_arc(-mp.pi, x, m, k), ln_arc(x, mp.pi, m, k)),
        ln_arc,
    ),
    **known(
        "uniform",
        "rrr",
        lambda z, a, b: a + (b - a) * sigmoid(z / 2),
        lambda x, a, b: from_lower(ln((x - a) / (b - a))),
    ),
    **known(
        "log_normal",
        "plp",
        lambda z, m, s: exp(m + z * min(s, 1)),
        lambda x, m, s: of_normal((ln(x) - m) / s),
    ),
    **known("exponential", "pp", lambda z, r: gamma_place(z, 1) / r, lambda x, r: from_upper(-r * x)),
    "gamma": as_gamma("ppp", lambda a, r: (a, r), False),
    "chi_square": as_gamma("pp", lambda v: (v / 2, mp.mpf(0.5)), False),
    "inverse_gamma": as_gamma("ppp", lambda a, s: (a, s), True),
    "inverse_chi_square": as_gamma("pp", lambda v: (v / 2, mp.mpf(0.5)), True),
    "scaled_inverse_chi_square": as_gamma("ppp", lambda v, s: (v / 2, v * s * s / 2), True),
    "weibull": Law("ppp", weibull, power_place, lambda x, a, s: of_hazard(a * ln(x / s))),
    "frechet": Law(
        "ppp", lambda x, a, s: weibull(x, -a, s), power_place, lambda x, a, s: of_hazard(a * ln(s / x))[::-1]
    ),
    "rayleigh": Law(
        "pp",
        lambda x, s: ln(x / s**2) - (x / s) ** 2 / 2,
        lambda z, s: s * (1 + z if z > 0 else exp(z / 2)),
        lambda x, s: from_upper(-((x / s) ** 2) / 2),
    ),
    "log_logistic": Law(
        "ppp",
        lambda x, s, a: ln(a / x) + sum(of_logit(a * ln(x / s))),
        lambda z, s, a: power_place(z, a, s),
        lambda x, s, a: of_logit(a * ln(x / s)),
    ),
    **known(
        "pareto", "ppp", lambda z, m, a: power_place(abs(z), a, m), lambda x, m, a: from_upper(a * ln(m / x))
    ),
    "pareto_type_2": Law(
        "rrpp",
        lambda x, m, s, a: ln(a / s) - (a + 1) * ln(1 + (x - m) / s),
        lambda z, m, s, a: m + power_place(abs(z), a, s) - s,
        lambda x, m, s, a: from_upper(-a * ln(1 + (x - m) / s)),
    ),
    **known("beta", "upp", beta_place, lambda x, a, b: beta_tails(a, b, x, 1 - x)),
    "beta_proportion": Law(
        "uup",
        lambda x, m, k: FORMULAS["beta"](x, m * k, (1 - m) * k),
        lambda z, m, k: beta_place(z, m * k, (1 - m) * k),
        lambda x, m, k: beta_tails(m * k, (1 - m) * k, x, 1 - x),
    ),
    **known(
        "bernoulli",
        "nu",
        lambda z, p: int(z > 0),
        of_count(lambda k, p: from_upper(ln(p)) if k < 1 else (0, -mp.inf)),
    ),
    **known("bernoulli_logit", "nl", lambda z, u: int(z > 0)),
    **known(
        "binomial",
        "nnu",
        binomial_place,
        of_count(lambda k, n, p: beta_tails(n - k, k + 1, 1 - p, p), has_end=True),
    ),
    **known("binomial_logit", "nnl", lambda z, n, u: binomial_place(z, n, sigmoid(u))),
    **known(
        "beta_binomial",
        "nnpp",
        lambda z, n, a, b: binomial_place(z * 0.7, n, beta_place(z * 0.7, a, b)),
        of_count(lambda k, n, a, b: contest_tails(a, b, k + 1, n - k), has_end=True),
    ),
    "hypergeometric": Law(
        "nnnn",
        lambda k, n, a, b: ln_choose(a, k) + ln_choose(b, n - k) - ln_choose(a + b, n),
        lambda z, n, a, b: max(n - b, min(a, binomial_place(z, n, a / (a + b + 1)))),
    ),
    "discrete_range": Law(
        "nnn",
        lambda k, a, b: -ln(b - a + 1),
        lambda z, a, b: a + (b - a) * sigmoid(z / 2),
        lambda k, a, b: from_lower(ln((k - a + 1) / (b - a + 1))),
    ),
    **known(
        "poisson", "np", lambda z, r: count_place(z, r, r), of_count(lambda k, r: gamma_tails(k + 1, r)[::-1])
    ),
    **known("poisson_log", "nl", lambda z, u: count_place(z, exp(u), exp(u))),
    **known(
        "neg_binomial",
        "npp",
        lambda z, a, r: spread_place(z, a / r, a),
        of_count(lambda k, a, r: beta_tails(a, k + 1, r / (r + 1), 1 / (r + 1))),
    ),
    **known(
        "neg_binomial_2",
        "npp",
        spread_place,
        of_count(lambda k, m, f: beta_tails(f, k + 1, f / (m + f), m / (m + f))),
    ),
    **known("neg_binomial_2_log", "nlp", lambda z, u, f: spread_place(z, exp(u), f)),
    "beta_neg_binomial": Law(
        "nppp",
        lambda k, r, a, b: ln_choose(k + b - 1, k) + ln_beta(k + r, a + b) - ln_beta(r, a),
        lambda z, r, a, b: spread_place(z, r * b / (a + 1), min(r, b, a + 1)),
        of_count(lambda k, r, a, b: contest_tails(a, b, r, k + 1)[::-1]),
    ),
    "yule_simon": Law(
        "np",
        lambda k, a: ln(a) + ln_beta(k, a + 1),
        lambda z, a: exp(abs(z) / 2),
        of_count(lambda k, a: from_upper(ln(k) + ln_beta(k, a + 1)), first=1),
    ),
    "ordered_logistic": ordered(of_logit),
    "ordered_probit": ordered(of_normal),
}
