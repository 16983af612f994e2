"""Writes the tables that `mod.rs` reads, with mpmath: `python3 make_table.py`.

A row of `gradients.csv` is a name, the arguments, the value and then the derivative in each argument.
An argument marked `=` is only ever a constant, being a count or on the edge of the support.
A row of `third_order.csv` is a name, one argument, the value and three derivatives.

A result must be met to 1e-10 of the larger of 1 and its size. Where rounding the arguments by two units
in the last place moves it by more than that, `~` is followed by that movement, which is the tolerance.
"""

import math
from collections.abc import Callable, Sequence
from pathlib import Path

import mpmath as mp
from formulas import FORMULAS, FUNCTIONS, Number

STEP, TOLERANCE, ULP = mp.mpf(2) ** -70, 1e-10, mp.mpf(2) ** -52

LINE = "0.7 -0.2 1.3; 3e-300 1e-300 1e-300; 3e300 -1e300 1e300; 1e15 1e15 0.5; -40 0 1; 40 0 1"
TAILS = f"{LINE}; -4.5 0 1; 3.9 0 1; 1e100 0 1; -1e100 0 1; 800 0 1; -800 0 1"
LOG_LINE = "0.7 -0.2 1.3; 1e-300 0 2; 1e300 5 0.1; 1 0 1e-100; 2 1e100 1e100"
WAITS = "0.7 1.3; 1e-200 1e-200; 1e-300 1e300; 1e150 1e150; 1e-12 1; 50 1; =0 2"
WEIBULL = "0.7 3.5 1.3; 1e-300 0.5 1e200; 1e300 1e-3 1e-300; 2 1e-300 1; 1.000001 1e6 1; 1e-9 40 1; 30 9 1"

CASES = {
    "normal": f"{LINE}; 1e150 0 1",
    "half_normal": "0.7 1.3; 0 2; 1e-300 2e-300; 1e300 3e299",
    "log_normal": LOG_LINE,
    "student_t": "0.7 3.5 -0.2 1.3; 1.5 1e15 0 1; 1.5 1e300 0 1; 1.5 1e7 0 1; 1.5 19 0 1; 1.5 21 0 1;"
    "1.5 1e-12 0 1; 2 1e-300 0 1; 1e300 4 0 1; 1 4 0 1e-300; 0 4 0 1e300; 1e6 1e15 0 1",
    "half_student_t": "0.7 3.5 1.3; 0 3 2; 1e250 3 2; 1.5 1e15 1",
    "cauchy": f"{LINE}; 1e300 0 1; -1 0 1e-300; 0 0 1",
    "half_cauchy": "0.7 1.3; 0 2; 1e300 2; 1 1e-200",
    "uniform": "0.7 -0.2 1.3; 0 0 1; 1 0 1; 1e-300 0 2e-300; 0 -1e300 1e300",
    "laplace": "0.7 -0.2 1.3; -3e-300 1e-300 1e-300; 3e300 -1e300 1e300; 1e300 0 1",
    "logistic": TAILS,
    "gumbel": f"{LINE}; 1e300 0 1; -700 0 1",
    "von_mises": "0.7 -0.2 1.3; 3 0 0; 3 0 1e-300; 1 0 17; 1 0 18; 0.1 0 800; 1e-8 0 1e15; 0 0 1e300;40 1 2",
    "exponential": f"{WAITS}; 0 2",
    "gamma": "0.7 3.5 1.3; =0 =1 2; 0 =1 2; 1e-300 1 2; 1e-300 1e-300 1e-300; 3 1e-10 1e-10; 1e300 2 1e-300;"
    "1 1e15 1e15; 1.00000003 1e15 1e15; 1 1e300 1e300; 3 1e15 1e15; 1e-9 1e15 1; 1.01 1999 1999;"
    "1.01 2001 2001; 1000001000000 1e12 1; 1.4 1e5 1e5",
    "inverse_gamma": "0.7 3.5 1.3; 1e-300 2 1e-300; 1e300 1e-10 1e-10; 1 1e15 1e15; 1.001 1e6 1e6; 5 1e15 1",
    "weibull": f"{WEIBULL}; =0 =1 2",
    "pareto": "1.7 1.3 3.5; 2 2 3; 1e300 1e-300 1e-3; 1.000001 1 1e6; 3 2 1e-300; 3 2 1e300",
    "beta": "0.7 3.5 1.3; =0 =1 5; 0 =1 5; =1 5 =1; 1 5 =1; 1e-300 1e-300 1e-300; 0.5 1e15 1e15;"
    "0.5 1e300 1e300; 0.25000001 1e15 3e15; 3e-15 3 1e15; 1e-300 2 1e300; 0.1 1e15 1e15;"
    "0.9999999999999999 2 0.02; 2e-12 1999 1e15; 1e-9 1e6 1e15; 0.3 1e-10 1e-12",
    "bernoulli": "=1 0.3; =0 0.3; =1 1; =0 0; =1 1e-300; =0 1e-300; =0 0.9999999999999999",
    "bernoulli_logit": "=1 0.7; =0 0.7; =1 800; =0 800; =1 -1e15; =0 -1e15; =1 1e-300; 0.25 2",
    "binomial": "=3 =10 0.4; =0 =10 0; =10 =10 1; =0 =0 0.5; =3 =1e15 3e-15; =5e14 =1e15 0.5;"
    "=0 =1e15 1e-15; =500001000000 =1e12 0.5; =1e6 =1e15 1e-9; =2 =5 1e-300; =1e14 =1e15 0.9; 3 10 0.4",
    "binomial_logit": "=3 =10 0.4; =10 =10 1e15; =0 =10 -1e15; =1999 =2000 800; =3 =1e15 -33;"
    "=5e14 =1e15 0; =5e14 =1e15 1e-8; =3 =10 -800; =30000 =100000 -0.85",
    "beta_binomial": "=3 =10 1.5 2.5; =0 =10 1.5 2.5; =10 =10 1e-10 1e-10; =3 =10 1e15 2e15;"
    "=3 =10 1e300 1e300; =4e14 =1e15 2 3; =5e11 =1e12 1e15 1e15; =0 =1e15 0.5 3; =3 =1e9 2 1e9; =0 =0 1 2",
    "poisson": "=4 2.5; =0 0; =0 1e300; =3 1e-300; =1e15 1e15; =1e12 1000001000000; =1e15 1; =1999 2010;"
    "=2000 2010; 4 2.5",
    "poisson_log": "=4 0.7; =0 -800; =3 -800; =3 700; =1e15 34.538776394910684; =1e6 13.8; 4 0.7",
    "neg_binomial": "=4 2.5 0.7; =0 2.5 0.7; =4 1e15 1e15; =1e15 2 1e-15; =1e12 1e12 1; =3 1e-10 1e-300",
    "neg_binomial_2": "=4 2.5 0.7; =0 0 2; =0 2.5 1e-10; =4 2.5 1e15; =4 2.5 1e300; =4 2.5 1e-300;"
    "=1e15 1e15 1; =1e12 1e12 1e15; =3 1e-300 2; =3 1e300 2; =1999 2000 1e15",
    "neg_binomial_2_log": "=4 0.7 2.5; =0 -800 2; =3 800 2; =3 -800 2; =4 1 1e15; =1e6 13.8 1e9; =1e15 34 2",
    "normal_lcdf": TAILS,
    "normal_lccdf": TAILS,
    "logistic_lcdf": TAILS,
    "logistic_lccdf": TAILS,
    "log_normal_lcdf": LOG_LINE,
    "log_normal_lccdf": f"{LOG_LINE}; =0 0 1",
    "exponential_lcdf": WAITS.removesuffix("; =0 2"),
    "exponential_lccdf": WAITS,
    "weibull_lcdf": WEIBULL,
    "weibull_lccdf": f"{WEIBULL}; =0 0.5 2",
    "categorical": "=1 0.2 0.3; =3 0.2 0.3; =2 0.5 1e-300; =2 0 1",
    "categorical_logit": "=1 0.2 -0.3 1; =2 800 -800 0; =3 1e15 1e15 1e15",
    "ordered_logistic": "=1 0.3 -1 1; =2 0.3 -1 1; =3 0.3 -1 1; =2 800 -1 1; =2 -800 -1 1; =1 800 -1 1;"
    "=2 0.3 0 1e-300; =2 0 -800 800",
    "multinomial": "=2 =0 =5 0.2 0.3; =0 =3 =4 0 0.5; =0 =0 =0 0.2 0.3; =1 =2 =3 1e-300 0.5;"
    "=25e13 =25e13 =5e14 0.25 0.25; =0 =5e11 =5e11 0 0.5; =3 =50000 =50100 1e-5 0.5",
    "multinomial_logit": "=2 =0 =5 0.2 -0.3 1; =1 =2 =3 700 0 -30; =1e12 =1e12 =1e12 5 5 5",
    "dirichlet": "0.2 0.3 1.5 2.5 0.5; =0 0.5 =1 2 3; 1e-300 0.5 1e-300 1e-10 2; 0.25 0.25 1e15 1e15 2e15;"
    "0.1 0.1 1e15 1e15 2e15; 1e-12 0.5 2 1e12 1e12",
    "multi_normal": "0.7 -0.4 0.1 0.2 2 0.6 0.5; 1e-100 0 0 1e-100 2e-200 1e-200 3e-200;"
    "1e150 0 0 1e-100 1e300 1e49 1e-200; 1 1 0 0 1 0.999 1",
    "multi_normal_cholesky": "0.7 -0.4 0.1 0.2 2 0.6 0.5; 1e-300 0 0 1e-300 2e-300 1e-300 3e-300;"
    "1e300 0 0 1e300 2e300 1e300 3e300; 1 1 0 0 1 1 1e-9",
    "lkj_corr": "0.3 -0.2 0.5 2.5; 0 0 0 1; 0 0 0 1e15; 0.3 -0.2 0.5 1e-300; 0.999 0 0 0.5",
    "lkj_corr_cholesky": "0.3 -0.2 0.5 2.5; 0 0 0 1; 0 0 0 1e300; 0.3 -0.2 0.5 1e-300; 0.999 0 0.999 0.5",
    "ln_beta": "1.5 2.5; 1e-300 1e300; 1e15 0.5; 1e15 1e15; 1e-10 1e-10; 9.9 10.1",
    "log_diff_exp": "0.7 -0.2; 0 -1e-300; 800 -800; -1e15 -1.000000000000001e15",
}

FAR = "-800 -40 -0.7 0 1.3 40 800"
POINTS = {
    "erf": "-30 -0.7 0 1e-300 3",
    "erfc": "-30 -0.7 0 3 30",
    "normal_cdf": FAR,
    "ln_normal_cdf": f"{FAR} -1e8 -29 -4.01 -3.99 6",
    "digamma": "1e-20 0.3 1.4616 11.9 17.5 1e300",
    "trigamma": "1e-20 0.3 13.9 19.5 1e300",
    "ln_1m_exp": "-800 -40 -0.7 -0.69 -1e-9 -1e-90",
    "logit": "1e-90 0.3 0.999999",
    "ln_square": "-1e300 -0.7 1e-90 1e200",
    "ln_shifted_square": "-1e300 -0.7 0 1e-300 1e99 1e200",
    "ln_exp_m1": "1e-90 0.7 40 800",
    "ln_sinh": "1e-90 0.7 40 800",
    "student_of_exp": "-200 -40 0 3 40 200",
    "gamma_of_shape": "1e-9 0.7 30 1999 2001 1e15",
    "von_mises_of_concentration": "0 1e-9 0.7 17 18 300 1e15",
}


def numbers(words: Sequence[str], order: int) -> tuple[list[Number], Number]:
    """The arguments, and a step for differences. It sets a precision that outlasts what cancels."""
    values = [float(word.lstrip("=")) for word in words]
    sizes = [1, *(abs(x) for x in values if x)]
    exponent = max(size for size in sizes if size <= 800)
    mp.mp.dps = int(120 + math.log10(max(sizes)) - order * math.log10(min(sizes)) + exponent / 2)
    return [mp.mpf(x) for x in values], STEP * min(sizes)


def moved(point: Sequence[Number], index: int, by: Number) -> list[Number]:
    return [x + by if i == index else x for i, x in enumerate(point)]


def slope(function: Callable[..., Number], index: int, step: Number) -> Callable[..., Number]:
    """A central difference, whose error is far below the digits kept."""

    def derivative(*point: Number) -> Number:
        rise = function(*moved(point, index, step)) - function(*moved(point, index, -step))
        return mp.re(rise) / (2 * step)

    return derivative


def cell(function: Callable[..., Number], point: Sequence[Number], free: Sequence[int]) -> str:
    value = mp.re(function(*point))
    movement = sum(abs(mp.re(function(*moved(point, i, 2 * ULP * point[i]))) - value) for i in free)
    excuse = f"~{float(movement):.1e}" if movement > TOLERANCE * max(1, abs(value)) else ""
    return f"{float(value)!r}{excuse}"


def gradient_row(name: str, case: str) -> str:
    words = case.split()
    point, step = numbers(words, 1)
    free = [i for i, word in enumerate(words) if not word.startswith("=")]
    results = [FORMULAS[name], *(slope(FORMULAS[name], i, step) for i in free)]
    return ",".join([name, " ".join(words), *(cell(result, point, free) for result in results)])


def third_order_row(name: str, word: str) -> str:
    point, step = numbers([word], 3)
    results: list[Callable[..., Number]] = [FUNCTIONS[name]]
    for _ in range(3):
        results.append(slope(results[-1], 0, step))
    return ",".join([name, word, *(cell(result, point, [0]) for result in results)])


def main() -> None:
    tables = {
        "gradients.csv": [gradient_row(name, case) for name in FORMULAS for case in CASES[name].split(";")],
        "third_order.csv": [
            third_order_row(name, word) for name in FUNCTIONS for word in POINTS.get(name, FAR).split()
        ],
    }
    for file, rows in tables.items():
        Path(__file__).with_name(file).write_text("\n".join(rows) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
