"""NumPyro's distributions."""

import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist

from .cases import COVARIANCE, FACTOR, NEIGHBOURS, SHAPES, STEPS, chance, wide


def like(s, array):
    return jnp.asarray(array, jnp.result_type(s))


def steps(s):
    return like(s, STEPS) * s


def shares(s):
    return jax.nn.softmax(steps(s))


def covariance(s):
    return like(s, COVARIANCE) + s * like(s, np.eye(3))


def factor(s):
    return like(s, FACTOR) * s


def correlation(s):
    return like(s, np.eye(2)) + chance(s) * like(s, np.eye(2)[::-1])


def normal(s):
    return dist.Normal(s, s)


def gamma(s):
    return dist.Gamma(3 * s, 1 + s)


ARGUMENTS = {
    "AsymmetricLaplace": lambda s: (s, s, 2 * s),
    "AsymmetricLaplaceQuantile": lambda s: (s, s, chance(s)),
    "BernoulliLogits": lambda s: (s - 1,),
    "BernoulliProbs": lambda s: (chance(s),),
    "Beta": lambda s: (2 * s, 1 + s),
    "BetaBinomial": lambda s: (2 * s, 1 + s, 10),
    "BetaNegativeBinomial": lambda s: (4 * s, 3 + s, 3 * s),
    "BetaProportion": lambda s: (chance(s), 4 * s),
    "BinomialLogits": lambda s: (s - 1, 10),
    "BinomialProbs": lambda s: (chance(s), 10),
    "CAR": lambda s: (steps(s), chance(s), s, NEIGHBOURS),
    "CategoricalLogits": lambda s: (steps(s),),
    "CategoricalProbs": lambda s: (shares(s),),
    "Cauchy": lambda s: (s, s),
    "Chi2": lambda s: (3 * s,),
    "CirculantNormal": lambda s: (steps(s), like(s, [2, 0.5, 0.5]) * s),
    "Dagum": lambda s: (2 * s, 3 * s, s),
    "Dirichlet": lambda s: (like(s, SHAPES) * s,),
    "DirichletMultinomial": lambda s: (like(s, SHAPES) * s, 10),
    "DiscreteUniform": lambda s: (0, 9),
    "DoublyTruncatedPowerLaw": lambda s: (-1.5 * s, 1 / wide(s), 5 * wide(s)),
    "EulerMaruyama": lambda s: (like(s, [0, 0.1, 0.3]), lambda x, _: (-s * x, s), normal(s)),
    "Exponential": lambda s: (s,),
    "FoldedDistribution": lambda s: (normal(s),),
    "Gamma": lambda s: (3 * s, 1 + s),
    "GammaPoisson": lambda s: (3 * s, s),
    "GaussianCopula": lambda s: (dist.Logistic(s, s), correlation(s)),
    "GaussianCopulaBeta": lambda s: (2 * s, 1 + s, correlation(s)),
    "GaussianRandomWalk": lambda s: (s, 3),
    "GaussianStateSpace": lambda s: (2, chance(s) * like(s, FACTOR), covariance(s)),
    "GeometricLogits": lambda s: (s - 2,),
    "GeometricProbs": lambda s: (chance(s / 3),),
    "Gompertz": lambda s: (s, 0.5 + 0.2 * s),
    "Gumbel": lambda s: (s, s),
    "HalfCauchy": lambda s: (s,),
    "HalfNormal": lambda s: (s,),
    "HurdleGamma": lambda s: (chance(s / 2), 3 * s, 1 + s),
    "HurdleLogNormal": lambda s: (chance(s / 2), s, s),
    "HurdleLogits": lambda s: (dist.Poisson(4 * s), s - 2),
    "HurdleNegativeBinomial2": lambda s: (chance(s / 2), 4 * s, 2 * s),
    "HurdlePoisson": lambda s: (chance(s / 2), 4 * s),
    "HurdleProbs": lambda s: (dist.GeometricProbs(chance(s / 3)), chance(s / 2)),
    "Independent": lambda s: (dist.Normal(steps(s), s), 1),
    "InverseGamma": lambda s: (3 * s, 1 + s),
    "InverseWishart": lambda s: (7 + s, covariance(s)),
    "InverseWishartCholesky": lambda s: (7 + s, covariance(s)),
    "Kumaraswamy": lambda s: (2 * s, 1 + s),
    "LKJ": lambda s: (3, 2 * s),
    "LKJCholesky": lambda s: (3, 2 * s),
    "Laplace": lambda s: (s, s),
    "LeftTruncatedDistribution": lambda s: (normal(s), -wide(s)),
    "LeftTruncatedGamma": lambda s: (gamma(s), 1 / wide(s)),
    "Levy": lambda s: (-wide(s), s),
    "LogNormal": lambda s: (s, s),
    "LogUniform": lambda s: (1 / wide(s), 5 * wide(s)),
    "Logistic": lambda s: (s, s),
    "LowRankMultivariateNormal": lambda s: (steps(s), factor(s)[:, :2], like(s, SHAPES) * s),
    "LowerTruncatedPowerLaw": lambda s: (-2 - s, 1 / wide(s)),
    "MaskedDistribution": lambda s: (normal(s), np.array(True)),
    "MatrixNormal": lambda s: (s * like(s, np.ones((3, 2))), factor(s), like(s, FACTOR[:2, :2])),
    "MixtureSameFamily": lambda s: (dist.Categorical(shares(s)), dist.Normal(steps(s), s)),
    "MultinomialLogits": lambda s: (steps(s), 10),
    "MultinomialProbs": lambda s: (shares(s), 10),
    "MultivariateNormal": lambda s: (steps(s), covariance(s)),
    "MultivariateStudentT": lambda s: (6 * s, steps(s), factor(s)),
    "NegativeBinomial2": lambda s: (4 * s, 2 * s),
    "NegativeBinomialLogits": lambda s: (3 * s, s - 1),
    "NegativeBinomialProbs": lambda s: (3 * s, chance(s)),
    "Normal": lambda s: (s, s),
    "OrderedLogistic": lambda s: (s - 1, steps(s)),
    "Pareto": lambda s: (1 / wide(s), 3 * s),
    "Poisson": lambda s: (4 * s,),
    "ProjectedNormal": lambda s: (steps(s),),
    "RelaxedBernoulliLogits": lambda s: (1 + s, s - 1),
    "RightTruncatedDistribution": lambda s: (normal(s), 2 * wide(s)),
    "RightTruncatedGamma": lambda s: (gamma(s), 3 * wide(s)),
    "SineBivariateVonMises": lambda s: (chance(s), -chance(s), 4 * s, 5 * s, s),
    "SineSkewed": lambda s: (dist.VonMises(chance(s)[None], 4 * s).to_event(1), chance(s)[None]),
    "SoftLaplace": lambda s: (s, s),
    "StudentT": lambda s: (4 * s, s, s),
    "TransformedDistribution": lambda s: (normal(s), dist.transforms.SoftplusTransform()),
    "TruncatedPolyaGamma": lambda s: (),
    "TwoSidedTruncatedDistribution": lambda s: (dist.Cauchy(s, s), -wide(s), 2 * wide(s)),
    "TwoSidedTruncatedGamma": lambda s: (gamma(s), 1 / wide(s), 3 * wide(s)),
    "Uniform": lambda s: (-wide(s), 2 * wide(s)),
    "VonMises": lambda s: (chance(s), 4 * s),
    "Weibull": lambda s: (s, 2 * s),
    "Wishart": lambda s: (5 + s, covariance(s)),
    "WishartCholesky": lambda s: (5 + s, covariance(s)),
    "ZeroInflatedLogits": lambda s: (dist.NegativeBinomial2(4 * s, 2 * s), s - 2),
    "ZeroInflatedPoisson": lambda s: (chance(s / 2), 4 * s),
    "ZeroInflatedProbs": lambda s: (dist.BinomialProbs(chance(s), 10), chance(s / 2)),
    "ZeroSumNormal": lambda s: (s, (3,)),
}
LAWS = {name: lambda s, name=name: getattr(dist, name)(*ARGUMENTS[name](s)) for name in ARGUMENTS}

# What is on NumPyro's list, and has no cases of its own.
LEFT_OUT = {
    **dict.fromkeys(("biject_to", "constraints", "kl_divergence", "transforms"), "no distribution"),
    **dict.fromkeys(
        (
            *(
                "Bernoulli",
                "Binomial",
                "Categorical",
                "Geometric",
                "HurdleDistribution",
                "Mixture",
                "Multinomial",
            ),
            *("NegativeBinomial", "RelaxedBernoulli", "TruncatedCauchy", "TruncatedGamma", "TruncatedNormal"),
            *("ZeroInflatedDistribution", "ZeroInflatedNegativeBinomial2"),
        ),
        "a function that returns one of the others",
    ),
    **dict.fromkeys(
        (
            *(
                "ExpandedDistribution",
                "MixtureGeneral",
                "TruncatedDistribution",
                "IntervalCensoredDistribution",
            ),
            *("LeftCensoredDistribution", "RightCensoredDistribution"),
        ),
        "a role or a setting of every other law",
    ),
    "Delta": "it has no density",
    "Distribution": "a base class",
    "ImproperUniform": "improper",
    "Unit": "it is what `factor` adds",
}
LISTED = dist.__all__

# Likelihoods that are not run.
TOO_SLOW = {"SineBivariateVonMises": "not run: a gradient sums 25,000 terms, and a case takes half an hour"}

# Priors with an atom, or whose density is not that of their draws.
NO_PRIOR = dict.fromkeys(("HurdleGamma", "HurdleLogNormal"), "it has an atom at zero")
NO_PRIOR["TruncatedPolyaGamma"] = "3.5 % of its own draws lie below the 2 % quantile of its density"
