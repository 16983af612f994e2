"""Mici's checked implicit and constrained leapfrogs, with hand-written derivatives."""

import math
import time
from collections.abc import Callable

import mici
import numpy as np
from scipy.special import expit

from exchange import ACROSS_RING, ALONG_RING, BARRIER_WIDTH, Request, Sampler, Vector, serve

# Mici takes each derivative together with the value, to share their work. The derivative of a
# metric is the function that contracts it with a matrix.
Contraction = Callable[[Vector], Vector]


def well(_: Request) -> mici.systems.System:
    """The double well, whose metric is 1/D(q)."""
    precision = BARRIER_WIDTH**-2
    height = math.sqrt(precision / math.tau)

    def gradient_and_potential(q: Vector) -> tuple[Vector, float]:
        x = float(q[0])
        barrier = height * math.exp(-0.5 * precision * x * x)
        return np.array([x * (2 - precision * barrier)]), x * x - 1 + barrier

    def metric(q: Vector) -> float:
        return 4 / (1.5 + math.cos(math.pi * q[0])) ** 2

    def contraction_and_metric(q: Vector) -> tuple[Contraction, float]:
        angle = math.pi * q[0]
        root = 1.5 + math.cos(angle)
        slope = np.array([8 * math.pi * math.sin(angle) / root**3])
        return lambda weight: weight * slope, 4 / root**2

    return mici.systems.ScalarRiemannianMetricSystem(
        lambda q: gradient_and_potential(q)[1],
        metric,
        vjp_metric_scalar_func=contraction_and_metric,
        grad_neg_log_dens=gradient_and_potential,
    )


def ring(_: Request) -> mici.systems.System:
    """The ring with the anisotropic diffusion."""

    def gradient_and_potential(q: Vector) -> tuple[Vector, float]:
        excess = float(q @ q) - 1
        return 400 * excess * q, 100 * excess * excess

    def metric(q: Vector) -> Vector:
        x, y = q.tolist()
        scale = ACROSS_RING / (x * x + y * y)
        cross = scale * x * y
        return np.array([[ALONG_RING + scale * x * x, cross], [cross, ALONG_RING + scale * y * y]])

    def contraction_and_metric(q: Vector) -> tuple[Contraction, Vector]:
        x, y = q.tolist()
        scale = ACROSS_RING / (x * x + y * y) ** 2

        def contract(weights: Vector) -> Vector:
            # The metric depends on the angle alone, whose gradient is along (-y, x).
            (xx, xy), (yx, yy) = weights.tolist()
            turn = scale * (2 * x * y * (yy - xx) + (x * x - y * y) * (xy + yx))
            return np.array([-y * turn, x * turn])

        return contract, metric(q)

    return mici.systems.DenseRiemannianMetricSystem(
        lambda q: gradient_and_potential(q)[1],
        metric,
        vjp_metric_func=contraction_and_metric,
        grad_neg_log_dens=gradient_and_potential,
    )


def logistic(request: Request) -> mici.systems.System:
    """Logistic regression with the Fisher information plus the prior's precision as metric."""
    design, labels, precision = request.design, request.labels, 1 / request.prior_variance
    transposed = np.ascontiguousarray(design.T)
    prior = precision * np.eye(design.shape[1])

    def gradient_and_potential(q: Vector) -> tuple[Vector, float]:
        odds = design @ q
        potential = np.logaddexp(0, odds).sum() - labels @ odds + 0.5 * precision * (q @ q)
        return transposed @ (expit(odds) - labels) + precision * q, float(potential)

    def contraction_and_metric(q: Vector) -> tuple[Contraction, Vector]:
        chance = expit(design @ q)
        variance = chance * (1 - chance)

        def contract(weights: Vector) -> Vector:
            forms: Vector = np.einsum("ij,ij->i", design @ weights, design)
            contracted: Vector = transposed @ (forms * variance * (1 - 2 * chance))
            return contracted

        return contract, (transposed * variance) @ design + prior

    return mici.systems.DenseRiemannianMetricSystem(
        lambda q: gradient_and_potential(q)[1],
        lambda q: contraction_and_metric(q)[1],
        vjp_metric_func=contraction_and_metric,
        grad_neg_log_dens=gradient_and_potential,
    )


def torus(_: Request) -> mici.systems.System:
    """The surface of a torus under V = |q|^2 / 2."""

    def constraint(q: Vector) -> Vector:
        x, y, z = q.tolist()
        return np.array([(math.hypot(x, y) - 1) ** 2 + z * z - 0.25])

    def jacobian_and_constraint(q: Vector) -> tuple[Vector, Vector]:
        x, y, z = q.tolist()
        radius = math.hypot(x, y)
        slope = 2 * (radius - 1) / radius
        value = (radius - 1) ** 2 + z * z - 0.25
        return np.array([[slope * x, slope * y, 2 * z]]), np.array([value])

    return mici.systems.DenseConstrainedEuclideanMetricSystem(
        lambda q: 0.5 * float(q @ q),
        constraint,
        grad_neg_log_dens=lambda q: (q.copy(), 0.5 * float(q @ q)),
        jacob_constr=jacobian_and_constraint,
    )


def prepare(request: Request) -> Sampler:
    """Call the transitions directly, which spares Mici its progress bar and its traces."""
    systems = {"well": well, "ring": ring, "logistic": logistic, "torus": torus}
    system = systems[request.target](request)
    integrator = (
        mici.integrators.ConstrainedLeapfrogIntegrator(system, request.step_size)
        if request.target == "torus"
        # In Mici 0.4.1 this integrator advances by twice its step size.
        else mici.integrators.ImplicitLeapfrogIntegrator(system, request.step_size / 2)
    )
    refresh = mici.transitions.IndependentMomentumTransition(system)
    move = mici.transitions.MetropolisStaticIntegrationTransition(system, integrator, request.steps)

    def sample(seed: int, starts: Vector) -> tuple[float, Vector]:
        (start,) = starts
        rng = np.random.default_rng(seed)
        state = mici.states.ChainState(pos=start.copy(), mom=None, dir=1)
        for _ in range(request.warm_up):
            state = move.sample(refresh.sample(state, rng)[0], rng)[0]
        draws = np.full((1, request.transitions, start.size), np.nan)
        began = time.perf_counter()
        for draw in range(request.transitions):
            state = move.sample(refresh.sample(state, rng)[0], rng)[0]
            draws[0, draw] = state.pos
        return time.perf_counter() - began, draws

    return sample


if __name__ == "__main__":
    # A solve that diverges overflows on its way to being rejected.
    with np.errstate(all="ignore"):
        serve(prepare)
