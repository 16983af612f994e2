"""What was written for a release, or stored by it, still works."""

import runpy
import shutil
from pathlib import Path

import numpy as np
import pytest
from support import assert_mean, examples

import unbiased_hmc as hmc

RELEASE = Path(__file__).parent / "released" / "68dd61e"
RUNS = runpy.run_path(str(RELEASE / "runs.py"))["RUNS"]


@pytest.mark.filterwarnings("error::unbiased_hmc.FallbackWarning")
def test_its_manuals_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for example in examples(RELEASE / "examples.md"):
        exec(example, names)
    assert names["data"]["posterior"].sizes["draw"] > 0


@pytest.mark.parametrize("name", RUNS)
def test_its_stored_runs_resume(name, tmp_path):
    shutil.copytree(RELEASE / name, tmp_path, dirs_exist_ok=True)
    stored = np.loadtxt(tmp_path / "chain-0.csv", delimiter=",", comments=["#", "lp__"])[:, -1]
    rate = hmc.sample(**RUNS[name], seed=1, chains=2, output=tmp_path, resume=True)["posterior"]["rate"]
    np.testing.assert_array_equal(rate[0, :5], stored)
    assert_mean(rate, 9 / 4, 8 / 4)
