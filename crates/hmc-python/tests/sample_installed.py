"""Run by `cargo xtask package-check` where nothing but the package and its JAX extra is installed."""

import sys
from pathlib import Path

import jax.numpy as jnp

import unbiased_hmc as hmc

package = Path(hmc.__file__).parent
assert package.is_relative_to(sys.prefix), package
assert (package / "py.typed").exists() and (package / "_core.pyi").exists()
draws = hmc.sample(lambda x: -0.5 * jnp.sum((x - 3) ** 2), initvals=[0.0, 0.0], seed=1)["posterior"]["x"]
assert abs(draws.mean() - 3) < 0.2
print(f"{draws.size} values drawn, with the mean {float(draws.mean()):.2f}.")
