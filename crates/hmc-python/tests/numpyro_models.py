"""Ordinary NumPyro models on simulated data."""

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
from numpyro import plate, sample
from numpyro.contrib.control_flow import scan

generator = np.random.default_rng(1)
X = generator.normal(size=(30, 3))
Y = X @ [1.0, -0.5, 0.2] + generator.normal(size=30)
GROUP = generator.integers(4, size=30)
COUNTS = generator.poisson(3.0, size=30)


def normals(name, *shape):
    return sample(name, dist.Normal().expand(shape).to_event())


def varying_intercepts(group=GROUP, y=Y):
    mean, spread = sample("mean", dist.Normal(0, 5)), sample("spread", dist.HalfCauchy(1))
    with plate("group", 4):
        intercept = sample("intercept", dist.Normal(mean, spread))
        numpyro.deterministic("offset", intercept - mean)
    with plate("row", len(y)):
        sample("y", dist.Normal(intercept[group], 1), obs=y)


def horseshoe_logistic():
    scales = sample("local", dist.HalfCauchy(np.ones(3))) * sample("overall", dist.HalfCauchy(1))
    sample("y", dist.Bernoulli(logits=X @ (scales * normals("z", 3))), obs=(Y > 0).astype(int))


def correlated_effects():
    factor = (
        sample("factor", dist.LKJCholesky(3, 2.0)) * sample("scale", dist.Exponential(np.ones(3)))[:, None]
    )
    sample("y", dist.MultivariateNormal(normals("mean", 3), scale_tril=factor), obs=X)


def latent_gaussian_process():
    distances = (X[:10, :1] - X[:10, 0]) / sample("length", dist.InverseGamma(5, 5))
    factor = jnp.linalg.cholesky(jnp.exp(-0.5 * distances**2) + 0.01 * np.eye(10))
    sample("y", dist.Poisson(jnp.exp(factor @ normals("z", 10))), obs=COUNTS[:10])


def mixture():
    weights = dist.Categorical(sample("weights", dist.Dirichlet(np.ones(3))))
    sample("y", dist.MixtureSameFamily(weights, dist.StudentT(4, normals("means", 3))), obs=Y)


def ordinal():
    law = dist.TransformedDistribution(dist.Normal().expand([3]), dist.transforms.OrderedTransform())
    sample("y", dist.OrderedLogistic(X @ normals("beta", 3), sample("cuts", law)), obs=GROUP)


def state_space():
    memory, noise = sample("memory", dist.Uniform(-1, 1)), sample("noise", dist.LogNormal())

    def step(state, y):
        state = sample("state", dist.Normal(memory * state, noise))
        sample("y", dist.Normal(state, 1), obs=y)
        return state, None

    scan(step, 0.0, Y)


def hidden_markov():
    moves, means = sample("moves", dist.Dirichlet(np.ones((2, 2)))), normals("means", 2)

    def step(forward, y):
        return jax.nn.logsumexp(forward[:, None] + jnp.log(moves), axis=0) + dist.Normal(means).log_prob(
            y
        ), None

    numpyro.factor("y", jax.nn.logsumexp(jax.lax.scan(step, jnp.zeros(2), Y)[0]))


def pooled_counts():
    rates = jax.ops.segment_sum(jnp.exp(X @ normals("beta", 3)), GROUP, num_segments=4)
    sample("y", dist.NegativeBinomial2(rates, sample("spread", dist.Gamma(2, 1))), obs=COUNTS[:4])


def stick_breaking():
    breaks = sample("breaks", dist.Beta(1, sample("alpha", dist.Gamma(2, 2))).expand([3]))
    weights = jnp.append(breaks, 1) * jnp.append(1, jnp.cumprod(1 - breaks))
    sample("y", dist.Multinomial(30, weights), obs=np.bincount(GROUP))


def threshold_model():
    knee, slope = normals("knee"), normals("slope")
    mean = jax.lax.map(
        lambda x: jax.lax.cond(x > knee, lambda: slope * (x - knee), lambda: jnp.tanh(x - knee)), X[:, 0]
    )
    sample("y", dist.Laplace(mean), obs=Y)


def truncated_and_circular():
    sample("y", dist.TruncatedNormal(normals("mean"), sample("sigma", dist.HalfNormal()), low=-9), obs=Y)
    sample(
        "angle",
        dist.VonMises(jnp.arctan2(*normals("direction", 2)), sample("kappa", dist.Gamma(2, 1))),
        obs=X[:, 0],
    )


def logistic_growth():
    rate, capacity = sample("rate", dist.LogNormal(-1, 0.3)), sample("capacity", dist.LogNormal(1, 0.3))
    size = jax.lax.fori_loop(0, 20, lambda _, size: size + 0.2 * rate * size * (1 - size / capacity), 0.5)
    sample("y", dist.ZeroInflatedPoisson(sample("gate", dist.Beta(1, 3)), size), obs=COUNTS)


def factor_analysis():
    loadings, noise = normals("loadings", 3, 2), sample("noise", dist.HalfNormal(np.ones(3)))
    sample("y", dist.LowRankMultivariateNormal(np.zeros(3), loadings, noise), obs=X)


MODELS = [
    *(varying_intercepts, horseshoe_logistic, correlated_effects, latent_gaussian_process, mixture, ordinal),
    *(state_space, hidden_markov, pooled_counts, stick_breaking, threshold_model, truncated_and_circular),
    *(logistic_growth, factor_analysis),
]
