"""Chains on a Dask cluster of separate processes, on loopback."""

import os
import signal
import sys
import threading
import time

import numpy as np
import psutil
import pymc as pm
import pymc_models
import pytest
from distributed import Client, LocalCluster
from support import assert_same_draws

import unbiased_hmc as hmc

pytestmark = pytest.mark.filterwarnings("ignore::unbiased_hmc.SamplingWarning")


@pytest.fixture(scope="module")
def client():
    settings = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "scheduler_kwargs": {"dashboard": False},
    }
    with (
        LocalCluster(
            n_workers=2, threads_per_worker=1, processes=True, memory_limit=0, **settings
        ) as cluster,
        Client(cluster, set_as_default=False, timeout=120) as client,
    ):
        yield client


def test_the_draws_are_the_local_ones_and_the_workers_stay_light(client, tmp_path):
    program = tmp_path / "next.stan"
    program.write_text(
        "data { real y; } parameters { real mu; } model { y ~ normal(mu, 1); }"
        "generated quantities { real next = normal_rng(mu, 1); }"
    )
    assert_same_draws(*(hmc.sample(program, data={"y": 2}, seed=1, client=each) for each in (client, None)))
    model = pymc_models.built(pymc_models.centred_schools)
    assert_same_draws(hmc.sample(model, seed=1, client=client), hmc.sample(model, seed=1))
    settings = {"diffusion": lambda q: 1 + q**2, "step_size": 0.5, "seed": 1}
    assert_same_draws(*(hmc.rmhmc(lambda q: q**4, 1.0, client=each, **settings) for each in (client, None)))
    simplex = {"A_eq": [[1, 1, 1]], "b_eq": [1], "seed": 1}
    assert_same_draws(*(hmc.sample_polytope(**simplex, client=each) for each in (client, None)))
    loaded = client.run(
        lambda: sorted({"unbiased_hmc", "jax", "pymc", "pytensor", "arviz"} & set(sys.modules))
    )
    assert {name for names in loaded.values() for name in names} == {"unbiased_hmc"}


def test_a_chain_resumes_after_its_worker_is_killed(client, tmp_path):
    model, path = pymc_models.built(pymc_models.logistic_with_zero_sum_effects), tmp_path / "chain-0.csv"
    settings, killed = {"seed": 1, "draws": 30_000, "chains": 2}, tmp_path / "killed"

    def kill_in_mid_chain():
        """Runs in each worker. Whichever holds the first chain's file dies once that has some draws."""

        def watch():
            while not killed.exists():
                is_mine = any(each.path == str(path) for each in psutil.Process().open_files())
                if is_mine and path.stat().st_size > 10_000:
                    killed.write_text(str(path.read_bytes().count(b"\n")))
                    os.kill(os.getpid(), signal.SIGKILL)
                time.sleep(0.01)

        threading.Thread(target=watch, daemon=True).start()

    client.run(kill_in_mid_chain)
    data = hmc.sample(model, client=client, output=tmp_path, **settings)
    assert 0 < int(killed.read_text()) < settings["draws"]
    assert_same_draws(data, hmc.sample(model, **settings))
    with pytest.raises(FileExistsError, match="earlier run"):
        hmc.sample(model, client=client, output=tmp_path, **settings)


def test_a_workers_exception_comes_back(client):
    here = os.getpid()

    def homesick(x):
        if os.getpid() != here:
            raise KeyError("not here")
        return -np.sum(np.asarray(x) ** 2), -2 * x

    with pytest.raises(KeyError, match="not here") as raised:
        hmc.sample(homesick, initvals=[1.0], client=client)
    assert "in homesick" in raised.value.__notes__[0]


def test_the_fallback_runs_on_workers_that_have_jax(client):
    with pm.Model() as model:
        pm.Potential("odd", -(pm.math.erfinv(pm.Uniform("x", -1, 1)) ** 2))
    with pytest.warns(hmc.FallbackWarning):
        runs = [
            hmc.sample(model, seed=1, draws=50, tune=50, chains=1, client=each) for each in (client, None)
        ]
    assert_same_draws(*runs)
