"""Runs the examples on a page of the manual, and holds each result against its known answer."""

import ast
import functools
from pathlib import Path

import arviz as az
import numpy as np
from support import assert_mean, examples

import unbiased_hmc as hmc


def mean_by_quadrature(values, log_density):
    weights = np.exp(log_density - log_density.max())
    return (values * weights).sum() / weights.sum()


def mean_of_sigma():
    """In the README's model."""
    mu, sigma = np.meshgrid(np.linspace(-15, 15, 601), np.linspace(0.02, 12, 600))
    likelihood = sum(-0.5 * ((y - mu) / sigma) ** 2 - np.log(sigma) for y in (1.2, 0.4, 2.1))
    return mean_by_quadrature(sigma, likelihood - mu**2 / 50 - sigma**2 / 8)


def only(posterior):
    (draws,) = posterior.data_vars.values()
    return draws


GRID = np.linspace(-3, 3, 601)
# By words of the statement: a statistic, its mean, and a wrong one that must be told from it.
ANSWERS = {
    "mean.stan": (lambda it: it["mu"], 3.7 / 3, 1.35),
    "hmc.sample(counts": (lambda it: it["rate"], 9 / 4, 8 / 4),
    "hmc.sample(funnel": (lambda it: it["v"] ** 2, 9, 6),
    "-0.5 * x @ x": (lambda it: only(it)[..., 0] ** 2, 1, 1.4),
    "(q ** 2 - 1) ** 2": (lambda it: only(it) ** 2, mean_by_quadrature(GRID**2, -((GRID**2 - 1) ** 2)), 1.1),
    # By hit-and-run, to 0.003.
    "hmc.sample(coli": (lambda it: it["flux"].sel(reaction="ACALD"), -2.0, -2.2),
    "hmc.sample_polytope": (lambda it: it["x"][..., 0], 2 / 9, 1 / 4),
    "q @ q - 1": (lambda it: only(it)[..., 2], 1 / np.tanh(2) - 1 / 2, 0.4),
}
# Those of the PyMC models, which are all called `model`, by a variable. That of the schools is by quadrature.
BY_VARIABLE = {"sigma": (mean_of_sigma(), 1.05), "tau": (3.598, 4.3)}


def assert_answer(statement, posterior):
    for words, (statistic, right, wrong) in ANSWERS.items():
        if words in statement:
            return assert_mean(statistic(posterior), right, wrong)
    (name,) = (name for name in BY_VARIABLE if name in posterior)
    assert_mean(posterior[name], *BY_VARIABLE[name])


def check_examples(page, monkeypatch):
    """Every statement that gives `data` a new value is checked."""
    for name in ("sample", "sample_polytope"):
        monkeypatch.setattr(hmc, name, functools.partial(getattr(hmc, name), seed=1))
    names, checked = {}, None
    for example in examples(page):
        for statement in ast.parse(example).body:
            exec(compile(ast.Module([statement], []), page.name, "exec"), names)
            if names.get("data") is not checked:
                checked = names["data"]
                assert_answer(ast.unparse(statement), checked["posterior"])
    assert checked is not None


def check_readers(page):
    """The page of formats has an example for ArviZ 0.23, and then one for ArviZ 1."""
    program = Path("funnel.stan")
    program.write_text(
        "parameters { real v; vector[3] x; } model { v ~ normal(0, 3); x ~ normal(0, exp(-v / 2)); }"
    )
    drawn = hmc.sample(program, seed=1, output="target/sample/funnel")["posterior"]["v"]
    names = {}
    exec(examples(page)[0 if hasattr(az, "from_cmdstan") else 1], names)
    np.testing.assert_allclose(np.sort(names["data"]["posterior"]["v"], axis=None), np.sort(drawn, axis=None))
