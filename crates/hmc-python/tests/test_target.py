"""The target is the user's function, and what a run cannot reach it tells of."""

import re
import warnings

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
import pymc as pm
import pytest
from scipy import special, stats
from support import assert_mean, standard_errors_off

import unbiased_hmc as hmc
from unbiased_hmc import sampling

pytestmark = pytest.mark.filterwarnings("error::unbiased_hmc.FallbackWarning")
SEEDS = range(10)


def sample(model, **arguments):
    """The result, and its warnings as one text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", hmc.SamplingWarning)
        data = hmc.sample(model, **arguments)
    return data, "\n".join(str(each.message) for each in caught if each.category is hmc.SamplingWarning)


def expectation(log_density, statistic, *ranges):
    """By the midpoint rule, on JAX's own values. NaN is no mass."""
    cells = 200_000 if len(ranges) == 1 else 1000
    axes = [low + (high - low) * (np.arange(cells) + 0.5) / cells for low, high in ranges]
    points = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, len(ranges))
    with jax.enable_x64(True):
        values = np.nan_to_num(np.asarray(jax.jit(jax.vmap(log_density))(points)), nan=-np.inf)
    return np.average(statistic(points), weights=special.softmax(values))


def linear_rate(q):
    rate = q[0] + q[1] * np.arange(8)
    return -q @ q / 8 + jnp.sum(np.array([0, 0, 0, 1, 3, 2, 5, 6]) * jnp.log(rate) - rate)


def test_there_is_no_mass_where_a_term_with_the_factor_zero_is_nan():
    exact = expectation(linear_rate, lambda q: q[:, 0], (0, 5), (-1, 3))
    assert abs(exact - 0.337) < 0.005
    for seed in SEEDS:
        data, said = sample(linear_rate, initvals=[1.0, 1.0], seed=seed)
        assert_mean(data["posterior"]["x"][..., 0], exact, -4.9)
        assert 'lower end of "x.1"' in said and "`ln` of -" in said and "lower bound of 0" in said
        assert hmc.cuts(data)["not_finite"] == data["sample_stats"].attrs["cut_not_finite"] > 0.1


@pytest.mark.parametrize(
    "term",
    [
        lambda x: jnp.maximum(-9.0, jnp.log(x)),
        lambda x: jnp.minimum(0.0, jnp.sqrt(x)),
        lambda x: jnp.clip(jnp.log(x), -1.0, 0.0),
        lambda x: jnp.where(jnp.sqrt(x) >= 0, 0.0, -jnp.inf),
        lambda x: jnp.sqrt(x) - jnp.sqrt(x),
        lambda x: jnp.sign(jnp.sqrt(x)),
    ],
)
def test_nor_where_any_other_operation_passes_nan_on(term):
    def density(q):
        return term(q[0]) - q[0] ** 2 / 2

    draws = sample(density, initvals=[1.0], seed=1)[0]["posterior"]["x"][..., 0]
    assert draws.min() > 0
    assert_mean(draws, expectation(density, lambda q: q[:, 0], (0, 8)), 0)


@jax.custom_jvp
def safe_root(x):
    return jnp.sqrt(x)


safe_root.defjvps(lambda tangent, root, x: jnp.where(x > 0, 0.5 / jnp.where(x > 0, root, 1), 0) * tangent)


def changing_power(q):
    return -((q[0] - 1) ** 2) / 2 - 0.01 * q[0] ** jnp.where(q[0] > 2, 2.0, 4.0)


def gamma_below_zero(q):
    return -((q[0] - 1) ** 2) / 2 - 0.1 * jax.scipy.special.gammaln(q[0])


def flat_root(q, root=safe_root):
    return -((q[0] - 1) ** 2) / 2 - q[1] ** 2 / 2 - 0.1 * root(jax.nn.relu(q[0]) * jnp.exp(q[1]))


@pytest.mark.parametrize(("density", "size"), [(changing_power, 1), (gamma_below_zero, 1), (flat_root, 2)])
def test_there_is_no_wall_where_the_function_has_none(density, size):
    exact = expectation(density, lambda q: q[:, 0] < 0, *[(-8, 8)] * size)
    for seed in SEEDS:
        data, said = sample(density, initvals=np.ones(size), seed=seed)
        assert_mean((data["posterior"]["x"][..., 0] < 0) * 1.0, exact, 0)
        assert hmc.cuts(data)["not_finite"] == 0 and "another distribution" not in said


def test_nor_where_only_a_given_slope_is_nan():
    def with_gradient(x):
        return -((x[0] - 1) ** 2) / 2, np.where(x < 0, np.nan, 1 - x)

    data, said = sample(with_gradient, initvals=[1.0], seed=1)
    assert_mean((data["posterior"]["x"][..., 0] < 0) * 1.0, stats.norm.cdf(-1), 0)
    assert said == ""


@pytest.mark.parametrize(("ours", "message"), [(-3.0, "is finite where"), (-0.5, "not finite where")])
def test_a_translation_found_wrong_after_the_run_gives_way_to_the_fallback(
    ours, message, monkeypatch, tmp_path
):
    def cut_at(edge):
        return lambda x: jnp.where(x > edge, -x * x / 2, -jnp.inf)

    translate = sampling.density_of

    def mistranslate(target, is_constrained):
        wrong, wrong_check = translate(hmc.targets.target_of(cut_at(ours), 1.0, None, None), is_constrained)
        check = translate(target, is_constrained)[1]
        check._functions = (wrong_check._functions[0], check._functions[1])
        return wrong, check

    monkeypatch.setattr(sampling, "density_of", mistranslate)
    settings = {"initvals": 1.0, "seed": 1, "chains": 2, "output": tmp_path}
    with pytest.warns(hmc.FallbackWarning, match=message), pytest.warns(hmc.SamplingWarning, match="wall"):
        data = hmc.sample(cut_at(-1.0), **settings)
    # The means of the normal laws that are cut there.
    right, wrong = (stats.truncnorm(edge, np.inf).mean() for edge in (-1.0, ours))
    assert (
        standard_errors_off(data["posterior"]["x"], right)
        < 4.5
        < standard_errors_off(data["posterior"]["x"], wrong)
    )
    assert len(list(tmp_path.glob("mistranslated-*/chain-*.csv"))) == 2
    with (
        pytest.warns(hmc.FallbackWarning, match="earlier run"),
        pytest.warns(hmc.SamplingWarning, match="wall"),
    ):
        longer = hmc.sample(cut_at(-1.0), **settings, draws=1100, resume=True)
    np.testing.assert_array_equal(longer["posterior"]["x"][:, :1000], data["posterior"]["x"])


def test_a_deep_neck_has_no_floor_above_that_of_doubles():
    y, errors = np.array([28, 8, -3, 7, -1, 1, 18, 12]), np.array([15, 10, 16, 11, 9, 11, 10, 18])

    def schools(q, shape=0.2):
        mu, log_tau, theta = q["mu"], q["log_tau"], q["theta"]
        prior = -(mu**2) / 50 + shape * log_tau - 0.1 * jnp.exp(log_tau)
        effects = -0.5 * ((theta - mu) / jnp.exp(log_tau)) ** 2 - log_tau
        return prior + jnp.sum(effects - 0.5 * ((y - theta) / errors) ** 2)

    right, start = 0, {"mu": 0.0, "log_tau": 0.0, "theta": np.ones(8)}
    for seed in SEEDS:
        data, said = sample(schools, initvals=start, seed=seed)
        log_tau = data["posterior"]["log_tau"]
        is_right = standard_errors_off(log_tau, -3.464) < 4.5 and log_tau.min() < -22
        assert is_right or said
        right += is_right and standard_errors_off(log_tau, -2.75) > 4.5
    assert right >= 8
    # Under this prior, a thirtieth of the mass lies beyond that floor.
    _, said = sample(lambda q: schools(q, 0.1), initvals=start, seed=1)
    assert "double precision ran out" in said and 'lower end of "log_tau"' in said


PLACES = np.linspace(0, 100, 201)
SPECTRUM = np.exp(-((PLACES - 80) ** 2) / 2) + 0.3 * np.exp(-((PLACES - 3) ** 2) / 2)


def spectral_line(library, centre):
    def model():
        line = numpyro.sample("line", dist.Normal(centre, 10))
        numpyro.sample("y", dist.Normal(jnp.exp(-((PLACES - line) ** 2) / 2), 0.05), obs=SPECTRUM)

    if library == "pymc":
        with pm.Model() as model:
            line = pm.Normal("line", centre, 10)
            pm.Normal("y", pm.math.exp(-((PLACES - line) ** 2) / 2), 0.05, observed=SPECTRUM)
    return model


@pytest.mark.parametrize(
    ("library", "centre", "seeds"),
    [("pymc", 79, SEEDS), ("pymc", 70, [0]), ("numpyro", 79, [0]), ("numpyro", 70, [0])],
)
def test_the_models_centre_and_its_prior_compete_as_starts(library, centre, seeds):
    for seed in seeds:
        data, said = sample(spectral_line(library, centre), seed=seed)
        assert_mean(data["posterior"]["line"], 80, 79.98)
        assert said == ""


def test_chains_at_densities_far_apart_are_named():
    starts = [{"line": line} for line in (80.0, 3.0, 80.0, 3.0)]
    said = sample(spectral_line("pymc", 79), initvals=starts, seed=1, mend=False)[1]
    bumps = np.exp(-((PLACES - np.array([[80], [3]])) ** 2) / 2)
    high, low = stats.norm.logpdf(SPECTRUM, bumps, 0.05).sum(axis=1) + stats.norm.logpdf([80, 3], 79, 10)
    gaps = re.search(r"by (\d+) in chain 1, by (\d+) in chain 3\.", said).groups()
    np.testing.assert_allclose(np.array(gaps, float), high - low, atol=2)


def test_a_dirichlet_whose_sigmoid_is_clipped_is_not_refused():
    def model():
        shares = numpyro.sample("shares", dist.Dirichlet(np.ones(3)))
        numpyro.sample("counts", dist.Multinomial(100, shares), obs=np.array([20, 30, 50]))

    for seed in SEEDS:
        data, said = sample(model, seed=seed)
        assert_mean(data["posterior"]["shares"][..., 0], 21 / 103, 20 / 103)
        assert said == ""


@pytest.mark.parametrize("library", ["pymc", "numpyro"])
def test_a_wall_is_blamed_on_a_variable(library):
    def model():
        numpyro.sample("y", dist.Poisson(numpyro.sample("rate", dist.Normal(1, 1))), obs=1)

    if library == "pymc":
        with pm.Model() as model:
            pm.Poisson("y", pm.Normal("rate", 1, 1), observed=0)
    said = sample(model, seed=1)[1]
    assert 'the log-density of "y" is' in said and 'give "rate" a lower bound of 0' in said


def test_scattered_cuts_are_counted_and_raise_no_warning():
    with pm.Model() as model:
        pm.Gamma("rate", 0.5, 1, shape=3)
    data, said = sample(model, seed=1)
    assert hmc.cuts(data)["not_returned"] > 0.002 and said == ""
