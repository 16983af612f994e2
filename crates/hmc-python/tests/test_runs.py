"""Files, progress, Ctrl-C, and what a run leaves unchanged."""

import os
import signal
import subprocess
import sys
import threading
import time
from dataclasses import replace

import jax.numpy as jnp
import numpy as np
import pytest
from support import assert_same_draws, normal_with_gradient

import unbiased_hmc as hmc
from unbiased_hmc.running import Drawn, run_here

pytestmark = pytest.mark.filterwarnings("ignore::unbiased_hmc.SamplingWarning")


def bowl(x):
    return -jnp.sum(jnp.cosh(x))


def run(model=bowl, **settings):
    return hmc.sample(model, **{"initvals": np.ones(3), "seed": 1, "chains": 2, **settings})


def test_the_seed_fixes_the_draws_whatever_the_threads():
    first = run(seed=None, cores=1)
    assert_same_draws(first, run(seed=first["posterior"].attrs["seed"], cores=2))
    assert not np.array_equal(first["posterior"]["x"], run(seed=None)["posterior"]["x"])


def test_a_resumed_run_equals_a_whole_one(tmp_path):
    run(draws=30, output=tmp_path)
    with pytest.raises(FileExistsError, match="earlier run"):
        run(output=tmp_path)
    with pytest.raises(ValueError, match="another model"):
        run(lambda x: 2 * bowl(x), output=tmp_path, resume=True)
    data = run(draws=100, output=tmp_path, resume=True)
    assert_same_draws(data, run(draws=100))
    rows = [line.split(",") for line in (tmp_path / "chain-1.csv").read_text().splitlines() if line[0] != "#"]
    assert rows[0][-3:] == ["x.1", "x.2", "x.3"]
    np.testing.assert_array_equal(np.array(rows[1:], dtype=float)[:, -3:], data["posterior"]["x"][1])


@pytest.mark.parametrize("model", [bowl, normal_with_gradient])
def test_ctrl_c_returns_what_was_drawn(model, tmp_path):
    """The thread that sends it could not run if sampling held the interpreter's lock."""

    def interrupt():
        path, deadline = tmp_path / "chain-0.csv", time.monotonic() + 120
        while time.monotonic() < deadline and not (path.exists() and path.stat().st_size > 10_000):
            time.sleep(0.01)
        os.kill(os.getpid(), signal.SIGINT)

    # A shell that runs the tests in the background has them ignore the signal.
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=interrupt, daemon=True).start()
    with pytest.warns(hmc.SamplingWarning, match="interrupted"):
        partial = run(model, draws=10**9, chains=1, output=tmp_path)
    signal.signal(signal.SIGINT, earlier)
    count = partial["posterior"].sizes["draw"]
    whole = run(model, draws=count + 10, chains=1)
    assert_same_draws(partial, whole.isel(draw=slice(count)))
    assert_same_draws(whole, run(model, draws=count + 10, chains=1, output=tmp_path, resume=True))


def test_what_ctrl_c_leaves_is_judged_and_what_is_left_out_is_said(monkeypatch):
    def interrupted(job, chains, report):
        short = replace(job, options={**job.options, "draws": 7})
        parts = run_here(job, range(2), report), run_here(short, range(2, 3), report)
        return Drawn([chain for part in parts for chain in part.chains], is_interrupted=True)

    monkeypatch.setattr(hmc.running, "run_here", interrupted)
    with pytest.warns(hmc.SamplingWarning) as caught:
        run(draws=30, chains=3)
    said = " ".join(str(each.message) for each in caught)
    assert "30 draws from each of the chains [0, 1]" in said and "7 more draws were left out" in said
    assert "effective draws" in said and "more draws with `draws`" in said


def test_a_model_that_differs_only_in_a_tail_is_another(tmp_path):
    run(draws=30, chains=1, output=tmp_path)
    with pytest.raises(ValueError, match="another model, which differs in the graph"):
        run(lambda x: bowl(x) - jnp.where(x[0] > 9, 1.0, 0.0), output=tmp_path, resume=True)


def test_a_stan_run_knows_its_data_and_its_integers(tmp_path):
    program = tmp_path / "predict.stan"
    program.write_text(
        "data { real x_new; } parameters { real mu; } model { mu ~ normal(0, 1); }"
        "generated quantities { real pred = mu * x_new; int is_up = mu > 0; }"
    )
    settings = {"initvals": None, "output": tmp_path / "run", "resume": True}
    posterior = run(program, data={"x_new": 1}, **settings)["posterior"]
    assert (posterior["pred"].dtype, posterior["is_up"].dtype) == (float, int)
    with pytest.raises(ValueError, match="differs in the data `x_new`"):
        run(program, data={"x_new": 100}, draws=2000, **settings)


def test_stans_own_reader_finds_each_entry_of_a_matrix(tmp_path):
    import stanio

    data = run(lambda x: bowl(x - np.arange(6).reshape(2, 3)), initvals=np.ones((2, 3)), output=tmp_path)
    header, draws = stanio.read_csv([str(tmp_path / f"chain-{chain}.csv") for chain in range(2)])
    np.testing.assert_array_equal(
        stanio.parse_header(header)["x"].extract_reshape(draws), data["posterior"]["x"]
    )


def test_progress_shows_in_a_notebook_but_not_in_a_log(capsys, monkeypatch):
    run()
    assert "sampling" not in capsys.readouterr().err
    monkeypatch.setitem(sys.modules, "ipykernel", sys)
    run()
    assert "100%" in capsys.readouterr().err


def test_a_pymc_model_leaves_jaxs_settings_alone():
    program = """
import os, jax, pymc as pm, unbiased_hmc as hmc
flags = os.environ.get("XLA_FLAGS")
with pm.Model() as model:
    pm.HalfNormal("x")
assert hmc.sample(model, seed=1)["posterior"]["x"].dtype == "float64"
assert not jax.config.jax_enable_x64 and os.environ.get("XLA_FLAGS") == flags
"""
    subprocess.run([sys.executable, "-c", program], check=True)
