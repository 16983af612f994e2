"""RMHMC and GHMC with a given diffusion or metric."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from support import assert_mean, assert_same_draws

import unbiased_hmc as hmc

pytestmark = pytest.mark.filterwarnings("ignore::unbiased_hmc.SamplingWarning")

GRID = np.linspace(-4, 4, 2001)


def well(q):
    return (q**2 - 1) ** 2


def diffusion(q):
    return 1 + q**2


@pytest.mark.parametrize(
    ("scheme", "solver", "friction", "step_size"),
    [
        ("stormer_verlet", "newton", None, 0.3),
        ("stormer_verlet", "fixed_point", 1.0, 0.3),
        ("implicit_midpoint", "anderson", None, 0.25),
        ("implicit_midpoint", "newton", 1.0, 0.7),
    ],
)
def test_a_step_at_which_solves_fail_is_unbiased(scheme, solver, friction, step_size):
    data = hmc.rmhmc(
        well,
        1.0,
        diffusion=diffusion,
        step_size=step_size,
        scheme=scheme,
        solver=solver,
        friction=friction,
        draws=50_000,
        burn_in=100,
        seed=1,
    )
    weights = np.exp(-well(GRID))
    # Leaving out the determinant would weight q by 1/√D.
    without_determinant = np.average(GRID**2, weights=weights / np.sqrt(diffusion(GRID)))
    assert_mean(data["posterior"]["x"] ** 2, np.average(GRID**2, weights=weights), without_determinant)
    counts = hmc.rejections(data)
    assert min(counts["forward"], counts["metropolis"]) > 1000
    moves = np.count_nonzero(np.diff(data["posterior"]["x"]))
    assert moves > 100_000
    assert 0 <= 200_000 - sum(counts.values()) - moves <= 4


def test_a_metric_is_the_inverse_of_a_diffusion():
    def run(**matrix):
        return hmc.rmhmc(
            lambda q: q @ q, [0.5, -0.2], step_size=0.2, steps=2, draws=20, chains=1, seed=1, **matrix
        )["posterior"]["x"]

    expected = run(diffusion=lambda q: 1 + q @ q)
    assert len(np.unique(expected)) > 30
    np.testing.assert_allclose(run(metric=lambda q: jnp.ones(2) / (1 + q @ q)), expected, atol=1e-8)
    np.testing.assert_allclose(run(metric=lambda q: jnp.eye(2) / (1 + q @ q)), expected, atol=1e-8)


def test_thinning_and_burn_in_pick_from_one_chain():
    def run(**settings):
        return hmc.rmhmc(well, 1.0, diffusion=diffusion, step_size=0.3, seed=1, **settings)

    assert_same_draws(run(draws=5, burn_in=4, thin=3, cores=1), run(draws=19).isel(draw=slice(6, None, 3)))


def test_ghmc_resumes_with_its_momentum(tmp_path):
    def run(**settings):
        return hmc.rmhmc(
            well, 1.0, diffusion=diffusion, step_size=0.3, seed=1, **{"friction": 0.1, **settings}
        )

    run(draws=30, output=tmp_path)
    assert_same_draws(run(draws=100, output=tmp_path, resume=True), run(draws=100))
    with pytest.raises(ValueError, match="`refresh`"):
        run(friction=0.2, output=tmp_path, resume=True)


def test_dynamics_need_no_proper_law():
    data = hmc.rmhmc(lambda q: jnp.cos(5 * q), 0.0, diffusion=lambda q: 1 + 0 * q, step_size=0.2, seed=1)
    # The mean of cos under exp(-cos) is -I1(1)/I0(1).
    assert_mean(np.cos(5 * data["posterior"]["x"]), -0.44639, -0.2)


def test_a_step_that_shuts_out_the_tails_is_reported():
    with pytest.warns(hmc.SamplingWarning, match="failed a solve or the check.*with `step_size`"):
        hmc.rmhmc(well, 0.5, diffusion=diffusion, step_size=0.6, seed=1)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"metric": diffusion}, TypeError, "either"),
        ({"scheme": "euler"}, ValueError, "choose stormer_verlet"),
        ({"solver": "guess"}, ValueError, "choose newton"),
        ({"step_size": -1.0}, ValueError, "step size"),
        ({"diffusion": lambda q: jnp.ones(3)}, ValueError, "shape"),
        ({"diffusion": lambda q: -diffusion(q)}, ValueError, "positive"),
        ({"diffusion": jax.lax.erf_inv}, hmc.TranslationError, "`erf_inv`"),
    ],
)
def test_bad_input_is_refused(arguments, error, message):
    with pytest.raises(error, match=message):
        hmc.rmhmc(well, 1.0, **{"diffusion": diffusion, "step_size": 0.1, **arguments})
