"""PyMC and NumPyro models, from the model to what ArviZ makes of the result."""

import arviz as az
import numpy as np
import numpyro
import numpyro.distributions as dist
import numpyro_models
import pymc as pm
import pymc_models
import pytest
from scipy import stats
from support import assert_mean

import unbiased_hmc as hmc

pytestmark = pytest.mark.filterwarnings("error::unbiased_hmc.FallbackWarning")


@pytest.fixture(scope="module")
def schools():
    model = pymc_models.built(pymc_models.centred_schools)
    return model, hmc.sample(model, seed=1, log_likelihood=True)


def test_the_centred_schools_reach_the_neck(schools):
    _, data = schools
    y, errors = data["observed_data"]["y"].values, data["constant_data"]["errors"].values
    log_tau = np.linspace(-12, 6, 400)
    covariances = [np.diag(errors**2 + np.exp(2 * each)) + 25 for each in log_tau]
    weights = np.array([stats.multivariate_normal.pdf(y, cov=each) for each in covariances])
    weights *= stats.halfcauchy.pdf(np.exp(log_tau), scale=5) * np.exp(log_tau)
    without_neck = np.average(log_tau, weights=weights * (log_tau > -0.7))
    assert_mean(np.log(data["posterior"]["tau"]), np.average(log_tau, weights=weights), without_neck)
    assert "conditional" in data["posterior"].attrs["metric"]
    assert data["sample_stats"]["diverging"].sum() <= 4


def test_the_result_has_the_models_names_and_values(schools):
    _, data = schools
    posterior = data["posterior"]
    assert list(posterior.data_vars) == ["mu", "tau", "theta", "score"]
    assert posterior["theta"].dims == ("chain", "draw", "school")
    assert posterior["theta"].shape == (4, 1000, 8)
    assert list(posterior["school"].values) == list("ABCDEFGH")
    np.testing.assert_allclose(
        posterior["score"], (posterior["theta"] - posterior["mu"]) / posterior["tau"], atol=1e-6
    )
    expected = stats.norm.logpdf(
        data["observed_data"]["y"], posterior["theta"], data["constant_data"]["errors"]
    )
    np.testing.assert_allclose(data["log_likelihood"]["y"], expected)
    assert {"lp", "acceptance_rate", "step_size", "tree_depth", "n_steps", "energy"} < set(
        data["sample_stats"].data_vars
    )


def test_arviz_and_pymc_work_on_the_result(schools):
    model, data = schools
    assert az.summary(data).shape[0] == 18
    loo = az.loo(data)
    assert -32 < (loo.elpd if hasattr(loo, "elpd") else loo.elpd_loo) < -30
    predicted = pm.sample_posterior_predictive(
        data.isel(draw=slice(20)), model, random_seed=1, progressbar=False
    )
    assert predicted["posterior_predictive"]["y"].shape == (4, 20, 8)


def test_pymcs_checks_of_parameters_hold():
    with pm.Model() as model:
        pm.Bernoulli("y", pm.Normal("p", 0.9, 0.3, initval=0.5), observed=[1, 1, 1])
    draws = hmc.sample(model, seed=1)["posterior"]["p"]
    assert 0.99 < draws.max() <= 1


def test_a_numpyro_model_with_its_arguments():
    def model(counts, rate=None):
        mean = numpyro.sample("mean", dist.Gamma(2.0, rate))
        numpyro.deterministic("twice", 2 * mean)
        with numpyro.plate("site", len(counts)):
            numpyro.sample("y", dist.Poisson(mean), obs=counts)

    counts = np.array([3, 0, 4])
    data = hmc.sample(
        model,
        model_args=[counts],
        model_kwargs={"rate": 1.0},
        seed=1,
        log_likelihood=True,
        coords={"site": list("abc")},
    )
    mean = data["posterior"]["mean"]
    # Without the Jacobian of its logarithm, the mean would be 8/4.
    assert_mean(mean, 9 / 4, 8 / 4)
    np.testing.assert_allclose(data["posterior"]["twice"], 2 * mean)
    np.testing.assert_allclose(data["log_likelihood"]["y"].sel(site="c"), stats.poisson.logpmf(4, mean))
    np.testing.assert_array_equal(data["observed_data"]["y"], counts)


@pytest.mark.filterwarnings("ignore::unbiased_hmc.SamplingWarning")
@pytest.mark.parametrize("library", ["pymc", "numpyro"])
def test_initial_values_are_on_the_users_scale(library):
    # Without jumps no chain crosses between the modes at 2 and 50, so each shows where it began.
    def model():
        numpyro.sample("other", dist.Normal())
        scale = numpyro.sample("scale", dist.HalfCauchy(np.ones(2)))
        numpyro.sample("y", dist.Normal(abs(scale - 26), 0.1), obs=24.0)

    if library == "pymc":
        with pm.Model() as model:
            pm.Normal("other")
            pm.Normal("y", abs(pm.HalfCauchy("scale", 1, shape=2) - 26), 0.1, observed=[24.0, 24.0])
    starts = [{"scale": np.array([2.0, 50.0])}, {"scale": np.array([50.0, 2.0])}]
    data = hmc.sample(model, initvals=starts, var_names=["scale"], chains=2, seed=1, mend=False)
    posterior = data["posterior"]
    assert list(posterior.data_vars) == ["scale"]
    np.testing.assert_allclose(posterior["scale"].mean("draw"), [[2, 50], [50, 2]], atol=0.1)
    with pytest.raises(ValueError, match="'scale' must be finite and strictly inside"):
        hmc.sample(model, initvals={"scale": np.array([-1.0, 1.0])})
    with pytest.raises(ValueError, match="'scael', but it may name only other, scale"):
        hmc.sample(model, initvals={"scael": 1.0})
    with pytest.raises(ValueError, match="2 starts for 4 chains"):
        hmc.sample(model, initvals=starts)


def test_plates_become_dimensions():
    posterior = hmc.sample(numpyro_models.varying_intercepts, seed=1)["posterior"]
    assert posterior["intercept"].dims == posterior["offset"].dims == ("chain", "draw", "group")


def test_discrete_latent_variables_are_refused():
    with pm.Model() as model:
        pm.Normal("y", pm.Poisson("count", 3) + pm.Normal("shift"), observed=2.0)
    for each in (model, lambda: numpyro.sample("count", dist.Poisson(3.0))):
        with pytest.raises(ValueError, match="discrete latent variables.*'count'.*sum them out"):
            hmc.sample(each)


def test_a_model_with_nothing_to_sample_is_refused():
    for each in (pm.Model(), lambda: numpyro.sample("y", dist.Normal(), obs=1.0)):
        with pytest.raises(ValueError, match="no free variable"):
            hmc.sample(each)


@pytest.mark.parametrize("library", ["pymc", "numpyro"])
def test_a_logistic_hierarchy_gets_the_conditional_metric(library):
    """Each library guards the logistic function in its own way, which must not hide the scale."""
    trials, successes = np.full(8, 10), np.array([4, 6, 5, 3, 7, 5, 4, 6])

    def model():
        effect = numpyro.sample(
            "effect", dist.Normal(np.zeros(8), numpyro.sample("scale", dist.HalfNormal()))
        )
        numpyro.sample("y", dist.Binomial(trials, logits=effect), obs=successes)

    if library == "pymc":
        with pm.Model() as model:
            pm.Binomial(
                "y",
                trials,
                logit_p=pm.Normal("effect", 0, pm.HalfNormal("scale"), shape=8),
                observed=successes,
            )
    assert "conditional" in hmc.sample(model, seed=1)["posterior"].attrs["metric"]
