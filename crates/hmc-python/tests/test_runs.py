"""Files, progress, Ctrl-C, and what a run leaves unchanged."""

import os
import signal
import subprocess
import sys
import threading
import time

import jax.numpy as jnp
import numpy as np
import pytest
from support import assert_same_draws, normal_with_gradient

import unbiased_hmc as hmc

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
