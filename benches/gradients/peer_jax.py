"""The models of arrays.rs, series.rs and odes.rs in JAX, timed on request. Each comes in several forms, and the
quickest is used. Hold the benchmark to one core with `taskset -c 0`."""

import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.linalg import cho_solve, solve_triangular
from noise import noise

jax.config.update("jax_enable_x64", True)
jax.config.update("jax_cpu_enable_async_dispatch", False)

Potential = Callable[[Any], Any]


def data(rows: int, columns: int) -> Any:
    return noise(np.arange(rows * columns)).reshape(rows, columns)


def kernel(n: int) -> Callable[[Any, Any], Any]:
    squares = 25 * (data(n, 1) - data(1, n)) ** 2
    return lambda q, nugget: jnp.exp(q[0] - jnp.exp(q[1]) * squares) + nugget * jnp.eye(n)


def cholesky(matrix: Any) -> Any:
    return jax.lax.linalg.cholesky(matrix, symmetrize_input=False)


def normal_by_factor(covariance: Any, y: Any) -> Any:
    factor = cholesky(covariance)
    squares = jnp.sum(solve_triangular(factor, y, lower=True) ** 2)
    return 0.5 * squares + y.shape[1] * jnp.sum(jnp.log(jnp.diag(factor)))


@jax.custom_vjp
def normal_by_inverse(covariance: Any, y: Any) -> Any:
    return normal_by_factor(covariance, y)


def _forward(covariance: Any, y: Any) -> Any:
    factor = cholesky(covariance)
    inverse = cho_solve((factor, True), jnp.eye(len(y)))
    forces = inverse @ y
    value = 0.5 * jnp.sum(forces * y) + y.shape[1] * jnp.sum(jnp.log(jnp.diag(factor)))
    return value, 0.5 * (y.shape[1] * inverse - forces @ forces.T)


normal_by_inverse.defvjp(_forward, lambda slopes, weight: (weight * slopes, None))
NORMALS = (normal_by_factor, normal_by_inverse)


def marginal(n: int) -> list[Potential]:
    covariance, y = kernel(n), data(2 * n, 1)[n:]
    return [lambda q, normal=normal: normal(covariance(q, jnp.exp(q[2])), y) for normal in NORMALS]


def latent(n: int) -> list[Potential]:
    covariance = kernel(n)

    def potential(q: Any) -> Any:
        rates = cholesky(covariance(q, 1e-6)) @ q[2:]
        return jnp.sum(jnp.exp(rates) - np.arange(n) % 4 * rates)

    return [potential]


def network(rows: int) -> list[Potential]:
    def potential(q: Any) -> Any:
        x = data(rows, 10)
        for width in (50, 50, 1):
            weights, biases, q = jnp.split(q, [x.shape[1] * width, (x.shape[1] + 1) * width])
            x = x @ weights.reshape(-1, width) + biases
            x = jnp.tanh(x) if width > 1 else x
        return 0.5 * jnp.sum((x - data(rows, 1)) ** 2)

    return [potential]


def factors(n: int) -> list[Potential]:
    def potential(normal: Any, q: Any) -> Any:
        loadings = q[: 5 * n].reshape(n, 5)
        return normal(loadings @ loadings.T + jnp.diag(jnp.exp(q[5 * n :])), data(200, n).T)

    return [partial(potential, normal) for normal in NORMALS]


def wide(columns: int) -> list[Potential]:
    x, transposed = data(100, columns), data(100, columns).T.copy()
    return [lambda q: jnp.sum(jax.nn.softplus(x @ q)), lambda q: jnp.sum(jax.nn.softplus(q @ transposed))]


def predators(q: Any) -> tuple[Any, Any, Any]:
    a, b, c, d, prey, hunters = jnp.exp(q)
    return lambda y: [(a - b * y[1]) * y[0], (d * y[0] - c) * y[1]], [2 * prey, hunters], np.arange(1.0, 21)


def epidemic(q: Any) -> tuple[Any, Any, Any]:
    contact, recovery = np.array([2, 0.5]) * jnp.exp(q)

    def slope(y: Any) -> Any:
        return [-contact * y[0] * y[1], (contact * y[0] - recovery) * y[1], recovery * y[1]]

    return slope, [0.99, 0.01, 0.0], np.arange(1.0, 15)


def robertson(q: Any) -> tuple[Any, Any, Any]:
    a, b, c = np.array([0.04, 3e7, 1e4]) * jnp.exp(q)

    def slope(y: Any) -> Any:
        first, second = c * y[1] * y[2] - a * y[0], b * y[1] ** 2
        return [first, -first - second, second]

    return slope, [1.0, 0.0, 0.0], 0.4 * 10.0 ** np.arange(6)


def ode_gradients(system: Callable[[Any], Any], tolerance: float) -> list[Potential]:
    import diffrax

    def potential(solver: Any, adjoint: Any, q: Any) -> Any:
        slope, initial, times = system(q)
        solution = diffrax.diffeqsolve(
            diffrax.ODETerm(lambda _, y, __: jnp.stack(slope(y))),
            solver,
            0.0,
            times[-1],
            None,
            jnp.array(initial),
            saveat=diffrax.SaveAt(ts=times),
            stepsize_controller=diffrax.PIDController(tolerance, 1e-2 * tolerance),
            adjoint=adjoint,
            throw=False,
        )
        return jnp.sum(solution.ys**2)

    solvers = [diffrax.Kvaerno5()] if system is robertson else [diffrax.Tsit5(), diffrax.Dopri5()]
    modes = [(jax.grad, diffrax.RecursiveCheckpointAdjoint()), (jax.jacfwd, diffrax.ForwardMode())]
    return [mode(partial(potential, solver, adjoint)) for solver in solvers for mode, adjoint in modes]


def scans(potential: Callable[..., Any]) -> list[Potential]:
    return [partial(potential, partial(jax.lax.scan, unroll=unroll)) for unroll in (1, 4)]


def densities(steps: int, means: Any, ln_sd: Any) -> Any:
    return -0.5 * ((data(steps, 1) - means) / jnp.exp(ln_sd)) ** 2 - ln_sd


def forward(steps: int) -> list[Potential]:
    def potential(scan: Any, q: Any) -> Any:
        moves = jax.nn.log_softmax(q[:16].reshape(4, 4))

        def turn(state: Any, density: Any) -> Any:
            return jax.nn.logsumexp(state[:, None] + moves, axis=0) + density, None

        return -jax.nn.logsumexp(scan(turn, jnp.zeros(4), densities(steps, q[16:20], q[20]))[0])

    return scans(potential)


def kalman(steps: int) -> list[Potential]:
    moves = np.array([[1, 1, 0, 0], [0, 1, 0, 0], [0, 0, 0.8, 0.5], [0, 0, -0.5, 0.8]])
    design = np.array([1.0, 0, 1, 0])

    def potential(scan: Any, q: Any) -> Any:
        drift, noise = jnp.diag(jnp.exp(q[:4])), jnp.exp(q[4])

        def turn(state: Any, y: Any) -> Any:
            mean, spread = moves @ state[0], moves @ state[1] @ moves.T + drift
            error, link = y - design @ mean, spread @ design
            variance = design @ link + noise
            return (mean + link / variance * error, spread - jnp.outer(link / variance, link)), (
                error,
                variance,
            )

        errors, variances = scan(turn, (jnp.zeros(4), 10 * jnp.eye(4)), data(steps, 1)[:, 0])[1]
        return 0.5 * jnp.sum(errors**2 / variances + jnp.log(variances))

    return scans(potential)


def hidden(steps: int) -> list[Potential]:
    def potential(scan: Any, q: Any) -> Any:
        moves, logs = jax.nn.softmax(q[:100].reshape(10, 10)), densities(steps, q[100:110], q[110])
        shifts = jax.lax.stop_gradient(logs.max(axis=1, keepdims=True))

        def turn(chances: Any, density: Any) -> Any:
            joint = chances * density
            return joint @ moves / joint.sum(), joint.sum()

        return -jnp.log(scan(turn, jnp.full(10, 0.1), jnp.exp(logs - shifts))[1]).sum() - shifts.sum()

    return scans(potential)


def gradients(name: str, size: str) -> list[Potential]:
    if name in (systems := {each.__name__: each for each in (predators, epidemic, robertson)}):
        return ode_gradients(systems[name], float(size))
    forms = {
        each.__name__: each for each in (marginal, latent, network, factors, wide, forward, kalman, hidden)
    }[name](int(size))
    return [jax.grad(lambda q, form=form: 0.5 * q @ q + form(q)) for form in forms]


def cost(gradient: Potential, q: Any, seconds: float) -> float:
    start, times = time.perf_counter(), 0
    while not times or time.perf_counter() - start < seconds:
        gradient(q).block_until_ready()
        times += 1
    return (time.perf_counter() - start) / times


def main() -> None:
    for request, *words in map(str.split, sys.stdin):
        if request == "load":
            q = jnp.asarray(0.3 * np.sin(1.0 + np.arange(int(words[0])) ** 2))
            forms = [jax.jit(form).lower(q).compile() for form in gradients(*words[1:])]
            quickest = min(forms, key=lambda form, q=q: min(cost(form, q, 0.05) for _ in range(4)))
            print(*np.asarray(quickest(q)), flush=True)
        else:
            print(cost(quickest, q, float(words[0])), flush=True)


if __name__ == "__main__":
    main()
