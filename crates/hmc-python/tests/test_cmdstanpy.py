"""CmdStanPy, unchanged, on the folder that stands in for CmdStan."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import cmdstanpy
import numpy as np
import pytest
from support import assert_mean

COIN = """
#include prior.stan
data { int N; array[N] int y; int M; }
parameters { real<lower=0, upper=1> theta; array[2] vector[3] z; }
model { y ~ bernoulli(theta); for (i in 1:2) z[i] ~ normal(centre(i), 1); }
generated quantities { int wins = binomial_rng(M, theta); }
"""
DATA = {"N": 10, "y": [1, 1] + [0] * 8, "M": 4}
QUIET = {"data": DATA, "seed": 1, "show_progress": False}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """With awkward names, and a path that has no compiler."""
    root = tmp_path_factory.mktemp("stand-in") / 'it\'s a "folder" $(touch mark)'
    (root / "bin").mkdir(parents=True)
    subprocess.run([sys.executable, "-m", "unbiased_hmc", "cmdstan", root / "cmdstan"], check=True)
    (root / "bin/make").symlink_to(shutil.which("make"))
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PATH", str(root / "bin"))
        patch.setenv("CMDSTAN", str(root / "cmdstan"))
        yield root
    assert not list(root.rglob("mark"))


def compiled(folder, name, text, **options):
    (folder / name).write_text(text)
    return cmdstanpy.CmdStanModel(stan_file=folder / name, **options)


@pytest.fixture(scope="module")
def coin(folder, tmp_path_factory):
    shelf = tmp_path_factory.mktemp("a shelf")
    (shelf / "prior.stan").write_text("functions { vector centre(int i) { return i * [1, 10, 100]'; } }")
    return compiled(
        folder, "the coin's $(touch mark).stan", COIN, stanc_options={"include-paths": [str(shelf)]}
    )


def by_chain(fit, name):
    return fit.draws_xr(name)[name].values


def test_the_introduction_runs(folder):
    example = Path(cmdstanpy.cmdstan_path(), "examples/bernoulli")
    model = cmdstanpy.CmdStanModel(stan_file=example / "bernoulli.stan")
    fit = model.sample(data=os.fspath(example / "bernoulli.data.json"), seed=1)
    assert_mean(by_chain(fit, "theta"), 3 / 12, 2 / 10)
    summary = fit.summary(percentiles=(10, 50))
    np.testing.assert_allclose(summary.loc["theta", "10%"], np.quantile(fit.theta, 0.1), rtol=1e-5)
    assert list(summary.index) == ["lp__", "theta"] and "no problems detected" in fit.diagnose()
    assert fit.step_size.shape == (4,)
    assert model.src_info()["inputs"]["y"] == {"type": "int", "dimensions": 1}


def test_a_chain_is_the_same_alone_and_among_others(coin):
    settings = {
        "inits": 0.5,
        "save_warmup": True,
        "iter_warmup": 200,
        "thin": 3,
        "iter_sampling": 2000,
    } | QUIET
    apart, together = (coin.sample(force_one_process_per_chain=it, **settings) for it in (True, False))
    np.testing.assert_array_equal(apart.draws(inc_warmup=True), together.draws(inc_warmup=True))
    assert apart.draws(inc_warmup=True).shape[:2] == (67 + 667, 4)
    assert_mean(by_chain(apart, "z")[..., 1, 2], 200, 200.2)


def test_stan_s_defaults_change_nothing_and_other_values_are_heeded_or_named(coin, caplog):
    settings = {"chains": 1, "iter_sampling": 500} | QUIET
    plain = coin.sample(**settings)
    defaults = {"adapt_delta": 0.8, "max_treedepth": 10, "iter_warmup": 1000, "metric": "diag_e", "inits": 2}
    np.testing.assert_array_equal(coin.sample(**defaults, **settings).draws(), plain.draws())
    assert "Examine" not in caplog.text
    other = coin.sample(max_treedepth=12, metric="dense_e", sig_figs=3, **settings)
    assert other.method_variables()["treedepth__"].max() > 0
    assert all(float(f"{theta:.3g}") == theta for theta in other.theta)
    assert "`metric=dense_e` is not heeded" in caplog.text


def test_warnings_and_errors_reach_the_user(folder, coin, caplog):
    walled = compiled(folder, "walled.stan", "parameters { real s; } model { s ~ exponential(1); }")
    walled.sample(seed=1, chains=1, show_progress=False)
    assert 'give "s" a lower bound of 0' in caplog.text
    with pytest.raises(RuntimeError, match="`M`"):
        coin.sample(**QUIET | {"data": {"N": 1, "y": [1]}, "chains": 1})
    with pytest.raises(ValueError, match="`nu`"):
        compiled(folder, "wrong.stan", "parameters { real s; } model { s ~ normal(nu, 1); }")
    for method in (coin.pathfinder, coin.variational):
        with pytest.raises(RuntimeError, match="Sample the model"):
            method(data=DATA)


def test_parameters_can_be_fixed_and_quantities_generated(coin):
    fixed = coin.sample(fixed_param=True, inits=[{"theta": 0.1}, {"theta": 0.9}], chains=2, **QUIET)
    assert_mean(by_chain(fixed, "wins")[1:], 3.6, 3.4)
    again = coin.generate_quantities(DATA | {"M": 100}, coin.sample(chains=2, **QUIET), seed=1)
    assert again.column_names == ("wins",)
    assert_mean(by_chain(again, "wins"), 25, 20)


def test_tops_and_densities_are_those_of_the_program(coin):
    for jacobian, theta in [(False, 2 / 10), (True, 3 / 12)]:
        top = coin.optimize(DATA, jacobian=jacobian, seed=1)
        np.testing.assert_allclose([top.theta, top.z[1, 2]], [theta, 200], atol=1e-4)
    theta = coin.laplace_sample(DATA, draws=4000, seed=1).theta[None]
    # The logit has the curvature 12 theta (1 - theta).
    assert_mean((np.log(theta / (1 - theta)) + np.log(3)) ** 2, 4 / 9, 1 / 1.6)
    point = {"theta": 0.5, "z": np.outer([1, 2], [1, 10, 100])}
    found = coin.log_prob(point, DATA).loc[0]
    np.testing.assert_allclose(found[["lp__", "g_theta"]], [12 * np.log(0.5) - 3 * np.log(2 * np.pi), -3])


@pytest.mark.filterwarnings("ignore:from_csv is deprecated")
def test_a_folder_of_our_own_is_one_fit_in_whatever_order_its_jobs_end(tmp_path):
    (tmp_path / "p.stan").write_text("parameters { real<lower=0> s; } model { s ~ gamma(3, 1); }")
    for chain in "2013":
        words = ["sample", "p.stan", "--seed", "1", "--output", "fit", "--chain", chain]
        subprocess.run([sys.executable, "-m", "unbiased_hmc", *words], cwd=tmp_path, check=True)
    draws = by_chain(cmdstanpy.from_csv(tmp_path / "fit"), "s")
    assert draws.shape == (4, 1000)
    assert_mean(draws, 3, 2)
