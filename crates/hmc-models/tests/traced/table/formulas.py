"""Each distribution and function as a textbook has it, for mpmath's arithmetic.

The arguments are flat, in the order in which `mod.rs` passes them on. The last entry of a simplex is
one less the others, and a matrix is its lower triangle, row by row.
"""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import mpmath as mp

Number: TypeAlias = Any

ln, exp, lgamma = mp.log, mp.exp, mp.loggamma


def power(x: Number, p: Number) -> Number:
    """ln x^p, with 0^0 = 1."""
    return 0 if p == 0 else p * ln(x)


def sigmoid(x: Number) -> Number:
    return 1 / (1 + exp(-x))


def ln_beta(a: Number, b: Number) -> Number:
    return lgamma(a) + lgamma(b) - lgamma(a + b)


def ln_choose(n: Number, k: Number) -> Number:
    return lgamma(n + 1) - lgamma(k + 1) - lgamma(n - k + 1)


def ln_phi(z: Number) -> Number:
    if abs(z) < 1e4:
        return ln(mp.ncdf(z))
    # mpmath's erfc overflows this far out, where ten terms of its series give eighty digits.
    series = sum(mp.fac2(2 * k - 1) / (-z * z) ** k for k in range(10))
    return 0 if z > 0 else -z * z / 2 - ln(-z * mp.sqrt(2 * mp.pi)) + ln(series)


def ln_1m_exp(x: Number) -> Number:
    return 0 if x < -1e4 else ln(-mp.expm1(x))


def normal(x: Number, m: Number, s: Number) -> Number:
    return -(((x - m) / s) ** 2) / 2 - ln(s * mp.sqrt(2 * mp.pi))


def student(x: Number, v: Number, m: Number, s: Number) -> Number:
    constant = lgamma((v + 1) / 2) - lgamma(v / 2) - ln(s * mp.sqrt(v * mp.pi))
    return constant - (v + 1) / 2 * ln(1 + ((x - m) / s) ** 2 / v)


def binomial(k: Number, n: Number, p: Number, q: Number) -> Number:
    return ln_choose(n, k) + power(p, k) + power(q, n - k)


def neg_binomial(k: Number, mean: Number, f: Number) -> Number:
    return ln_choose(k + f - 1, k) + power(mean / (mean + f), k) + f * ln(f / (mean + f))


def simplex(*free: Number) -> list[Number]:
    return [*free, 1 - sum(free)]


def softmax(*logits: Number) -> list[Number]:
    return [exp(x) / sum(map(exp, logits)) for x in logits]


def multinomial(counts: Sequence[Number], chances: Sequence[Number]) -> Number:
    return lgamma(sum(counts) + 1) + sum(power(p, k) - lgamma(k + 1) for k, p in zip(counts, chances))


def dirichlet(x: Sequence[Number], shapes: Sequence[Number]) -> Number:
    return lgamma(sum(shapes)) + sum(power(x, a - 1) - lgamma(a) for x, a in zip(x, shapes))


def ordered_logistic(k: Number, eta: Number, *cuts: Number) -> Number:
    above = [1, *(sigmoid(eta - cut) for cut in cuts), 0]
    return ln(above[int(k) - 1] - above[int(k)])


def bivariate(x: Number, y: Number, a: Number, b: Number, c: Number) -> Number:
    determinant = a * c - b * b
    return -(c * x * x - 2 * b * x * y + a * y * y) / determinant / 2 - ln(2 * mp.pi * mp.sqrt(determinant))


def lkj(a: Number, b: Number, c: Number, eta: Number) -> Number:
    """Of side 3, with the constant of Lewandowski, Kurowicka and Joe."""
    shapes = {m: eta + mp.mpf(m - 1) / 2 for m in (1, 2)}
    constant = sum(m * ((2 * eta - 2 + m) * ln(2) + ln_beta(s, s)) for m, s in shapes.items())
    return (eta - 1) * ln(1 + 2 * a * b * c - a * a - b * b - c * c) - constant


def lkj_factor(a: Number, b: Number, c: Number, eta: Number) -> Number:
    diagonal = mp.sqrt(1 - a * a)
    return lkj(a, b, a * b + diagonal * c, eta) + ln(diagonal)


FORMULAS: dict[str, Callable[..., Number]] = {
    "normal": normal,
    "half_normal": lambda x, s: normal(x, 0, s) + ln(2),
    "log_normal": lambda x, m, s: normal(ln(x), m, s) - ln(x),
    "student_t": student,
    "half_student_t": lambda x, v, s: student(x, v, 0, s) + ln(2),
    "cauchy": lambda x, m, s: -ln(mp.pi * s * (1 + ((x - m) / s) ** 2)),
    "half_cauchy": lambda x, s: -ln(mp.pi * s * (1 + (x / s) ** 2) / 2),
    "uniform": lambda x, a, b: -ln(b - a),
    "laplace": lambda x, m, s: -abs(x - m) / s - ln(2 * s),
    "logistic": lambda x, m, s: ln(sigmoid((x - m) / s) * sigmoid((m - x) / s) / s),
    "gumbel": lambda x, m, s: (m - x) / s - exp((m - x) / s) - ln(s),
    "von_mises": lambda x, m, k: k * mp.cos(x - m) - ln(2 * mp.pi * mp.besseli(0, k)),
    "exponential": lambda x, r: ln(r) - r * x,
    "gamma": lambda x, a, r: a * ln(r) - lgamma(a) + power(x, a - 1) - r * x,
    "inverse_gamma": lambda x, a, s: a * ln(s) - lgamma(a) - (a + 1) * ln(x) - s / x,
    "weibull": lambda x, a, s: ln(a / s) + power(x / s, a - 1) - (x / s) ** a,
    "pareto": lambda x, m, a: ln(a) + a * ln(m) - (a + 1) * ln(x),
    "beta": lambda x, a, b: power(x, a - 1) + power(1 - x, b - 1) - ln_beta(a, b),
    "bernoulli": lambda k, p: power(p, k) + power(1 - p, 1 - k),
    "bernoulli_logit": lambda k, u: power(sigmoid(u), k) + power(sigmoid(-u), 1 - k),
    "binomial": lambda k, n, p: binomial(k, n, p, 1 - p),
    "binomial_logit": lambda k, n, u: binomial(k, n, sigmoid(u), sigmoid(-u)),
    "beta_binomial": lambda k, n, a, b: ln_choose(n, k) + ln_beta(k + a, n - k + b) - ln_beta(a, b),
    "poisson": lambda k, r: power(r, k) - r - lgamma(k + 1),
    "poisson_log": lambda k, u: k * u - exp(u) - lgamma(k + 1),
    "neg_binomial": lambda k, a, r: neg_binomial(k, a / r, a),
    "neg_binomial_2": neg_binomial,
    "neg_binomial_2_log": lambda k, u, f: neg_binomial(k, exp(u), f),
    "normal_lcdf": lambda x, m, s: ln_phi((x - m) / s),
    "normal_lccdf": lambda x, m, s: ln_phi((m - x) / s),
    "logistic_lcdf": lambda x, m, s: ln(sigmoid((x - m) / s)),
    "logistic_lccdf": lambda x, m, s: ln(sigmoid((m - x) / s)),
    "log_normal_lcdf": lambda x, m, s: ln_phi((ln(x) - m) / s),
    "log_normal_lccdf": lambda x, m, s: ln_phi((m - ln(x)) / s) if x else 0,
    "exponential_lcdf": lambda x, r: ln_1m_exp(-r * x),
    "exponential_lccdf": lambda x, r: -r * x,
    "weibull_lcdf": lambda x, a, s: ln_1m_exp(-((x / s) ** a)),
    "weibull_lccdf": lambda x, a, s: -((x / s) ** a),
    "categorical": lambda k, *p: ln(simplex(*p)[int(k) - 1]),
    "categorical_logit": lambda k, *u: ln(softmax(*u)[int(k) - 1]),
    "ordered_logistic": ordered_logistic,
    "multinomial": lambda *a: multinomial(a[:3], simplex(*a[3:])),
    "multinomial_logit": lambda *a: multinomial(a[:3], softmax(*a[3:])),
    "dirichlet": lambda *a: dirichlet(simplex(*a[:2]), a[2:]),
    "multi_normal": lambda x, y, m, n, a, b, c: bivariate(x - m, y - n, a, b, c),
    "multi_normal_cholesky": lambda x, y, m, n, a, b, c: bivariate(x - m, y - n, a * a, a * b, b * b + c * c),
    "lkj_corr": lkj,
    "lkj_corr_cholesky": lkj_factor,
    "ln_beta": ln_beta,
    "log_diff_exp": lambda a, b: a + ln_1m_exp(b - a),
}

# Functions of one argument, and formulas that the graph's rules must keep finite and accurate.
FUNCTIONS: dict[str, Callable[[Number], Number]] = {
    "erf": mp.erf,
    "erfc": mp.erfc,
    "normal_cdf": mp.ncdf,
    "ln_normal_cdf": ln_phi,
    "digamma": mp.digamma,
    "trigamma": lambda x: mp.polygamma(1, x),
    "ln_1m_exp": ln_1m_exp,
    "logit": lambda x: ln(x / (1 - x)),
    "first_of_softmax": lambda x: softmax(x, 1, -x)[0],
    "ln_logistic": lambda x: ln(sigmoid(x)),
    "ln_complement": lambda x: ln(sigmoid(-x)),
    "ln_logistic_by_hand": lambda x: ln(sigmoid(x)),
    "ln_odds": lambda x: x,
    "ln_softplus": lambda x: ln(mp.log1p(exp(x))),
    "ln_square": lambda x: ln(9 * x * x),
    "ln_shifted_square": lambda x: ln(2 + 3 * x * x),
    "ln_sum_of_exps": lambda x: ln(2 * exp(x) + exp(3 * x) + exp(x / 2)),
    "ln_exp_m1": lambda x: ln(mp.expm1(x)),
    "ln_cloglog": lambda x: ln_1m_exp(-exp(x)),
    "ln_upper_normal": lambda x: ln_phi(-x),
    "ln_1p_erf": lambda x: ln(mp.erfc(-x)),
    "ln_cosh": lambda x: ln(mp.cosh(x)),
    "ln_sinh": lambda x: ln(mp.sinh(x)),
    "ln_1m_tanh": lambda x: ln(2 * sigmoid(-2 * x)),
    "ln_1m_tanh_squared": lambda x: -2 * ln(mp.cosh(x)),
    "cauchy_of_exp": lambda x: FORMULAS["cauchy"](exp(x), 0, 2.5),
    "student_of_exp": lambda x: student(1.5, exp(x), 0, 1),
    "beta_of_logistic": lambda x: 2 * ln(sigmoid(x)) - 0.75 * ln(sigmoid(-x)) - ln_beta(3, mp.mpf(0.25)),
    "gamma_of_shape": lambda x: FORMULAS["gamma"](mp.mpf(1.25), x, x),
    "von_mises_of_concentration": lambda x: FORMULAS["von_mises"](0.25, 0, x),
}
