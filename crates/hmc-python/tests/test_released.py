"""The runs that each release stored open whole, resume, and have the right law."""

import runpy
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import assert_mean, standard_errors_off

import unbiased_hmc as hmc

SECOND, THIRD = (Path(__file__).parent / "released" / commit for commit in ("68dd61e", "e2fd012"))
SECOND_RUNS, THIRD_RUNS = (runpy.run_path(str(folder / "runs.py"))["RUNS"] for folder in (SECOND, THIRD))


def resumed(fixture, folder, **arguments):
    """The result must begin with every stored draw of every variable that it has."""
    shutil.copytree(fixture, folder, dirs_exist_ok=True)
    files = sorted(fixture.glob("chain-*.csv"))
    data = hmc.sample(**arguments, chains=len(files), output=folder, resume=True)
    posterior = data["posterior"]
    assert posterior.sizes["draw"] == 1000
    for chain, file in enumerate(files):
        stored = pd.read_csv(file, comment="#", float_precision="round_trip")
        for column in stored:
            name, *indices = column.split(".")
            if name in posterior:
                found = posterior[name].values[chain, : len(stored), *(int(index) - 1 for index in indices)]
                np.testing.assert_array_equal(found, stored[column])
    return posterior


@pytest.mark.parametrize("name", SECOND_RUNS)
def test_a_run_of_68dd61e_resumes(name, tmp_path):
    shutil.copytree(SECOND / name, tmp_path, dirs_exist_ok=True)
    stored = np.loadtxt(tmp_path / "chain-0.csv", delimiter=",", comments=["#", "lp__"])[:, -1]
    rate = hmc.sample(**SECOND_RUNS[name], seed=1, chains=2, output=tmp_path, resume=True)["posterior"][
        "rate"
    ]
    np.testing.assert_array_equal(rate[0, :5], stored)
    assert_mean(rate, 9 / 4, 8 / 4)


@pytest.mark.parametrize("name", THIRD_RUNS)
def test_the_runs_of_e2fd012_resume(name, tmp_path):
    """Each folder is named by its seed and the state of chain 0. The others have states of their own."""
    (arguments, square), squares = THIRD_RUNS[name], []
    for fixture in (THIRD / name).iterdir():
        posterior = resumed(
            fixture, tmp_path / fixture.name, **arguments, seed=int(fixture.name.split("-")[0])
        )
        squares.append(posterior["v"].values ** 2)
        assert standard_errors_off(squares[-1], square) < 4.5, fixture.name
        if "width" in posterior:
            np.testing.assert_allclose(posterior["width"], np.exp(-posterior["v"] / 2))
    assert_mean(np.concatenate(squares), square, 1.5 * square)
