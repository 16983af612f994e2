"""Stan programs from Python, and the command."""

import pickle
import subprocess
import sys

import arviz as az
import numpy as np
import pandas as pd
import pytest

import unbiased_hmc as hmc
from unbiased_hmc.targets.stan import StanTarget

REGRESSION = """
data { int N; matrix[N, 2] X; array[N] vector[3] y; }
parameters { matrix[2, 3] beta; }
transformed parameters { array[2] tuple(real, vector[2]) pair = {(beta[1, 2], beta[, 3]), (0.5, [7, 8]')}; }
model { for (n in 1:N) y[n] ~ normal(X[n] * beta, 1); }
generated quantities {
  vector[N] log_lik;
  for (n in 1:N) log_lik[n] = normal_lpdf(y[n] | X[n] * beta, 1);
  real noise = normal_rng(5, 1);
}
"""


@pytest.fixture
def regression(tmp_path):
    (path := tmp_path / "regression.stan").write_text(REGRESSION)
    random = np.random.default_rng(1)
    x = pd.DataFrame(random.normal(size=(20, 2)))
    y = x.to_numpy() @ np.arange(6).reshape(2, 3) + random.normal(size=(20, 3))
    return path, {"N": np.int64(20), "X": x, "y": y, "remark": "unused"}


def test_a_matrix_has_its_exact_posterior_in_the_right_places(regression):
    path, data = regression
    result = hmc.sample(str(path), data=data, seed=1)
    posterior, exact = result["posterior"], np.linalg.lstsq(data["X"], data["y"])[0]
    mean, error = posterior["beta"].values.mean((0, 1)), az.mcse(result, var_names=["beta"])["beta"].values
    assert (abs(mean - exact) < 4 * error).all()
    assert not (abs(mean - exact.T.reshape(2, 3)) < 4 * error).all()
    assert (posterior["pair:2"].values[:, :, 0] == posterior["beta"].values[..., 2]).all()
    assert (posterior["pair:1"].values[:, :, 1] == 0.5).all()
    assert abs(posterior["noise"].values.mean() - 5) < 4 / np.sqrt(4000)
    residuals = data["y"] - data["X"].to_numpy() @ posterior["beta"].values[2, 7]
    expected = -0.5 * (residuals**2 + np.log(2 * np.pi)).sum(1)
    assert "log_lik" not in posterior
    np.testing.assert_allclose(result["log_likelihood"]["log_lik"].values[2, 7], expected)


def test_starts_are_taken_and_the_model_travels(regression):
    path, data = regression
    start = 100 * np.arange(6.0).reshape(2, 3)
    with pytest.warns(hmc.SamplingWarning):
        result = hmc.sample(
            path, data=data, initvals={"beta": start}, tune=0, draws=1, max_treedepth=1, seed=1
        )
    assert (result["posterior"]["beta"].values[:, 0, 1, 2] > 50).all()
    built = StanTarget(path, data, None, 1).built
    assert pickle.loads(pickle.dumps(built)).compiled.evaluate([1.0] * 6) == built.compiled.evaluate(
        [1.0] * 6
    )


def test_wrong_data_are_named(regression):
    path, data = regression
    for change, words in [
        ({"N": 19}, "`X`"),
        ({"N": 20.5}, "`N`"),
        ({"X": pd.Series(["a", "b"])}, "only numbers"),
        ({"y": np.ma.masked_less(data["y"], 0)}, "masked"),
    ]:
        with pytest.raises(ValueError, match=words):
            hmc.sample(path, data=data | change)


def test_neither_the_function_nor_the_command_needs_jax(tmp_path):
    (tmp_path / "coin.stan").write_text(
        "parameters { real<lower=0, upper=1> p; } model { 3 ~ binomial(4, p); }"
    )
    script = (
        "import sys; sys.modules['jax'] = None; import unbiased_hmc as hmc; hmc.sample('coin.stan', seed=1)"
    )
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
    command = [sys.executable, "-m", "unbiased_hmc", "sample", "coin.stan"]
    printed = subprocess.run(command, cwd=tmp_path, check=True, capture_output=True, text=True).stdout
    assert "coin-1" in printed and (tmp_path / "coin-1" / "chain-3.csv").exists()
