"""PyMC's distributions."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from .cases import COVARIANCE, FACTOR, NEIGHBOURS, SHAPES, STEPS, chance, wide


def shares(s):
    return pt.special.softmax(STEPS * s)


def start():
    return pm.Normal.dist(0, 1)


def start_of_three():
    return pm.MvNormal.dist(np.zeros(3), np.eye(3))


def car_as_normal(s):
    car = ARGUMENTS["CAR"](s)
    precision = car["tau"] * (np.diag(car["W"].sum(axis=1)) - car["alpha"] * car["W"])
    return pm.MvNormal.dist(car["mu"], tau=precision)


def custom(kind):
    return lambda s: kind.dist(s, dist=lambda s, size: pt.exp(pm.Normal.dist(s, 1, size=size)))


ARGUMENTS = {
    "AR": lambda s: dict(rho=pt.stack([chance(s)]), sigma=s, init_dist=start(), steps=3, ar_order=1),
    "AsymmetricLaplace": lambda s: dict(kappa=2 * s, mu=s, b=s),
    "Bernoulli": lambda s: dict(p=chance(s)),
    "Beta": lambda s: dict(alpha=2 * s, beta=1 + s),
    "BetaBinomial": lambda s: dict(alpha=2 * s, beta=1 + s, n=10),
    "Binomial": lambda s: dict(n=10, p=chance(s)),
    "CAR": lambda s: dict(mu=STEPS * s, W=NEIGHBOURS, alpha=chance(s), tau=s),
    "Categorical": lambda s: dict(p=shares(s)),
    "Cauchy": lambda s: dict(alpha=s, beta=s),
    "ChiSquared": lambda s: dict(nu=3 * s),
    "Dirichlet": lambda s: dict(a=SHAPES * s),
    "DirichletMultinomial": lambda s: dict(n=10, a=SHAPES * s),
    "DiscreteUniform": lambda s: dict(lower=0, upper=9),
    "DiscreteWeibull": lambda s: dict(q=chance(9 * s), beta=s),
    "EulerMaruyama": lambda s: dict(
        dt=0.1, sde_fn=lambda x, s: (-s * x, s), sde_pars=[s], init_dist=start(), steps=3
    ),
    "ExGaussian": lambda s: dict(mu=s, sigma=s, nu=2 * s),
    "Exponential": lambda s: dict(lam=s),
    "GARCH11": lambda s: dict(omega=s, alpha_1=0.5 * chance(s), beta_1=0.3, initial_vol=s, steps=3),
    "Gamma": lambda s: dict(alpha=3 * s, beta=1 + s),
    "GaussianRandomWalk": lambda s: dict(mu=s, sigma=s, init_dist=start(), steps=3),
    "Geometric": lambda s: dict(p=chance(s / 3)),
    "Gumbel": lambda s: dict(mu=s, beta=s),
    "HalfCauchy": lambda s: dict(beta=s),
    "HalfNormal": lambda s: dict(sigma=s),
    "HalfStudentT": lambda s: dict(nu=4 * s, sigma=s),
    "HurdleGamma": lambda s: dict(psi=chance(4 * s), alpha=3 * s, beta=1 + s),
    "HurdleLogNormal": lambda s: dict(psi=chance(4 * s), mu=s, sigma=s),
    "HurdleNegativeBinomial": lambda s: dict(psi=chance(4 * s), mu=4 * s, alpha=2 * s),
    "HurdlePoisson": lambda s: dict(psi=chance(4 * s), mu=4 * s),
    "HyperGeometric": lambda s: dict(N=30, k=14, n=12),
    "ICAR": lambda s: dict(W=NEIGHBOURS, sigma=s),
    "Interpolated": lambda s: dict(x_points=np.arange(5.0), pdf_points=np.array([0.1, 1, 2, 0.5, 0.1])),
    "InverseGamma": lambda s: dict(alpha=3 * s, beta=1 + s),
    "KroneckerNormal": lambda s: dict(mu=np.ones(6) * s, covs=[COVARIANCE * s, COVARIANCE[:2, :2]], sigma=s),
    "Kumaraswamy": lambda s: dict(a=2 * s, b=1 + s),
    "LKJCholeskyCov": lambda s: dict(eta=2.0, n=3, sd_dist=pm.Gamma.dist(3, s, size=3), compute_corr=False),
    "LKJCorr": lambda s: dict(n=3, eta=2.0),
    "Laplace": lambda s: dict(mu=s, b=s),
    "LogNormal": lambda s: dict(mu=s, sigma=s),
    "Logistic": lambda s: dict(mu=s, s=s),
    "LogitNormal": lambda s: dict(mu=s, sigma=s),
    "MatrixNormal": lambda s: dict(mu=np.ones((3, 2)) * s, rowcov=COVARIANCE * s, colchol=FACTOR[:2, :2]),
    "Moyal": lambda s: dict(mu=s, sigma=s),
    "Multinomial": lambda s: dict(n=10, p=shares(s)),
    "MvGaussianRandomWalk": lambda s: dict(
        mu=STEPS * s, cov=COVARIANCE * s, init_dist=start_of_three(), steps=2
    ),
    "MvNormal": lambda s: dict(mu=STEPS * s, cov=COVARIANCE + s * np.eye(3)),
    "MvStudentT": lambda s: dict(nu=6 * s, mu=STEPS * s, scale=COVARIANCE * s),
    "MvStudentTRandomWalk": lambda s: dict(
        nu=6 * s, mu=STEPS, scale=COVARIANCE * s, init_dist=start_of_three(), steps=2
    ),
    "NegativeBinomial": lambda s: dict(mu=4 * s, alpha=2 * s),
    "Normal": lambda s: dict(mu=s, sigma=s),
    "NormalMixture": lambda s: dict(w=shares(s), mu=STEPS * s, sigma=s),
    "OrderedLogistic": lambda s: dict(eta=s - 1, cutpoints=STEPS * s),
    "OrderedMultinomial": lambda s: dict(eta=s - 1, cutpoints=STEPS * s, n=10),
    "OrderedProbit": lambda s: dict(eta=s - 1, cutpoints=STEPS * s, sigma=s),
    "Pareto": lambda s: dict(alpha=3 * s, m=1 / wide(s)),
    "Poisson": lambda s: dict(mu=4 * s),
    "PolyaGamma": lambda s: dict(h=s, z=s),
    "RandomWalk": lambda s: dict(init_dist=start(), innovation_dist=pm.Logistic.dist(s, s), steps=3),
    "Rice": lambda s: dict(nu=2 * s, sigma=1 + 0.2 * s),
    "SkewNormal": lambda s: dict(alpha=2 * s, mu=s, sigma=s),
    "SkewStudentT": lambda s: dict(a=3 * s, b=2 + s, mu=s, sigma=s),
    "StickBreakingWeights": lambda s: dict(alpha=2 * s, K=3),
    "StudentT": lambda s: dict(nu=4 * s, mu=s, sigma=s),
    "Triangular": lambda s: dict(lower=-wide(s), c=chance(s), upper=2 * wide(s)),
    "TruncatedNormal": lambda s: dict(mu=s, sigma=s, lower=-wide(s), upper=2 * wide(s)),
    "Uniform": lambda s: dict(lower=-wide(s), upper=2 * wide(s)),
    "VonMises": lambda s: dict(mu=chance(s), kappa=4 * s),
    "Wald": lambda s: dict(mu=s, lam=2 * s),
    "Weibull": lambda s: dict(alpha=2 * s, beta=s),
    "Wishart": lambda s: dict(nu=5 + s, V=COVARIANCE * s),
    "ZeroInflatedBinomial": lambda s: dict(psi=chance(4 * s), n=10, p=chance(s)),
    "ZeroInflatedNegativeBinomial": lambda s: dict(psi=chance(4 * s), mu=4 * s, alpha=2 * s),
    "ZeroInflatedPoisson": lambda s: dict(psi=chance(4 * s), mu=4 * s),
    "ZeroSumNormal": lambda s: dict(sigma=s, shape=(3,)),
}
LAWS = {name: lambda s, name=name: getattr(pm, name).dist(**ARGUMENTS[name](s)) for name in ARGUMENTS}
LAWS["CustomDist"] = custom(pm.CustomDist)

# PyMC draws a CAR with the square of its covariance, so a reference comes from the same law by another name.
DRAWN = LAWS | {"CAR": car_as_normal}

# What is on PyMC's list, and has no cases of its own.
LEFT_OUT = {
    **dict.fromkeys(("Continuous", "Discrete", "Distribution", "SymbolicRandomVariable"), "a base class"),
    **dict.fromkeys(("Censored", "Mixture", "Truncated"), "a role of every other law"),
    **dict.fromkeys(("DensityDist", "Lognormal"), "another name"),
    **dict.fromkeys(("Flat", "HalfFlat"), "improper"),
    "DiracDelta": "it has no density",
    "Simulator": "it is for sequential Monte Carlo",
    "WishartBartlett": "it only declares normal and chi-squared variables",
}
LISTED = pm.distributions.__all__

# Where PyMC's own density is at fault.
FAULTY = {
    ("Wald", "truncated"): "its log-CDF is not that of its density, which truncation then makes infinite"
}

# Priors with an atom, or whose density is not that of their draws.
NO_PRIOR = dict.fromkeys(("HurdleGamma", "HurdleLogNormal"), "it has an atom at zero")
