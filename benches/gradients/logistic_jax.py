"""JAX's compiled gradient of the logistic regression in large.rs: `logistic_jax.py ROWS`.

Hold it to one core with `taskset -c 0`. It tries both layouts of the design, and the gradient both
by `jax.value_and_grad` and written out.
"""

import statistics
import sys
import time

import jax
import jax.numpy as jnp
import numpy as np
from noise import noise

jax.config.update("jax_enable_x64", True)

COLUMNS = 20
ROUNDS = 15


def by_rows(beta, x, y):
    return jnp.sum(jax.nn.softplus((1 - 2 * y) * (x @ beta)))


def by_columns(beta, x, y):
    return jnp.sum(jax.nn.softplus((1 - 2 * y) * (beta @ x)))


def written_out(beta, x, y):
    signed = (1 - 2 * y) * (beta @ x)
    return jnp.sum(jax.nn.softplus(signed)), x @ ((1 - 2 * y) * jax.nn.sigmoid(signed))


def main():
    rows = int(sys.argv[1])
    x = noise(np.arange(rows * COLUMNS)).reshape(rows, COLUMNS)
    y = jnp.asarray((x[:, 0] + noise(rows * COLUMNS + np.arange(rows)) > 0).astype(float))
    beta = jnp.asarray(0.3 * np.sin(1.0 + np.arange(COLUMNS) ** 2))
    for name, function, design in [
        ("by rows", jax.value_and_grad(by_rows), x),
        ("by columns", jax.value_and_grad(by_columns), x.T.copy()),
        ("written out", written_out, x.T.copy()),
    ]:
        compiled, on_device, costs = jax.jit(function), jnp.asarray(design), []
        for _ in range(1 + ROUNDS):
            start = time.perf_counter()
            value, slopes = jax.block_until_ready(compiled(beta, on_device, y))
            costs.append(time.perf_counter() - start)
        cost = 1e3 * statistics.median(costs[1:])
        print(f"JAX {jax.__version__}, {name}: V = {value:.6f}, first slope {slopes[0]:.6f}, {cost:.2f} ms")


if __name__ == "__main__":
    main()
