"""Translations match JAX."""

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
import numpyro_models
import pymc as pm
import pymc_models
import pytest
from jax import lax
from jax.scipy import special
from support import assert_matches

from unbiased_hmc import TranslationError, _core
from unbiased_hmc.targets import target_of
from unbiased_hmc.translation.scans import translate


@pytest.mark.parametrize("definition", pymc_models.MODELS)
def test_a_pymc_model(definition):
    target = target_of(pymc_models.built(definition), None, None, None)
    assert_matches(lambda position: target.density(position)[0], target.centre)


@pytest.mark.parametrize("model", numpyro_models.MODELS)
def test_a_numpyro_model(model):
    target = target_of(model, None, (), None)
    assert_matches(lambda position: target.density(position)[0], target.centre)


def triangular_solves(x):
    a, b = x.reshape(2, 3, 3)[:, :2, :2] + 3 * np.eye(2), x[:8].reshape(2, 2, 2)
    names = ("left_side", "lower", "transpose_a", "unit_diagonal")
    return [
        lax.linalg.triangular_solve(a, b, **dict(zip(names, map(bool, flags), strict=True)))
        for flags in np.ndindex(2, 2, 2, 2)
    ]


def smooth_functions(x):
    unit = 0.9 * x
    names = (
        "sin",
        "cos",
        "tan",
        "asin",
        "acos",
        "atan",
        "sinh",
        "cosh",
        "asinh",
        "atanh",
        "exp2",
        "expm1",
        "cbrt",
    )
    return [getattr(lax, name)(unit) for name in names] + [
        *(
            lax.acosh(2 + x),
            lax.rsqrt(2 + x),
            lax.digamma(2 + x),
            (2 + x) ** x,
            x**-3 * 1e-6,
            special.i0(3 * x),
        ),
        *(special.erfcx(9 * x + 7), special.log_ndtr(5 * x), jax.nn.softplus(50 * x), jax.nn.log1mexp(x + 1)),
        *(jnp.logaddexp(x, x[0]), jnp.arctan2(x, x[::-1] - 0.1), special.ndtr(x), jax.nn.log_softmax(x)),
    ]


def comparisons(x):
    a, b = x > 0, x <= x[::-1] + 0.1
    return [
        *(jnp.where(truth, x, x**2) for truth in (a & b, a | b, a ^ b, ~a, a == b, jnp.isnan(jnp.log(x)))),
        *(jnp.sign(x) * x, jnp.clip(x, -0.3, 0.4), lax.clamp(-0.2, x, 0.1), x.max(), x.min(), a.sum() * x),
        *(
            (9 * x) % 2.0,
            lax.rem(9 * x, 2 + x[0]),
            a.any() * x,
            a.all() + x,
            lax.switch(a[:2].sum(), [jnp.sin, jnp.cos, jnp.exp], x),
        ),
    ]


def movements(x):
    table, places = x.reshape(3, 6), np.array([4, 0, 4, 25, 2])
    return [
        *(
            table.T[::2, ::-1],
            jnp.pad(table, 1, constant_values=2.0),
            jnp.tile(table, (2, 1)),
            jnp.roll(x, 5),
        ),
        *(
            jnp.split(x, [4, 9]),
            jnp.unstack(table),
            jnp.stack([x, x**2], 1),
            jnp.tril(table),
            jnp.diag(x[:3]),
        ),
        *(
            x.at[places].get(mode="fill", fill_value=7.0),
            x.at[places].get(mode="clip"),
            table[[2, 0], [1, 5]],
        ),
        *(
            x.at[places].add(x[:5]),
            x.at[places].max(x[5:10]),
            x.at[places].subtract(x[:5]),
            table.at[1].set(x[:6]),
        ),
        *(lax.dynamic_slice(x, [16], [4]), lax.dynamic_update_slice(x, x[:3] ** 2, [17])),
    ]


def reductions_and_loops(x):
    cube = x.reshape(3, 2, 3)
    return [
        *(cube.sum((0, 2)), cube.prod(1), x[:0].sum(), lax.cumsum(cube, 2, reverse=True), lax.cummax(x)),
        *(lax.cumlogsumexp(x), jnp.einsum("iaj,jak->aik", cube, cube), jnp.outer(x[:2], x[2:5])),
        lax.scan(lambda carry, each: (carry * each + 1, carry), x[0], x, reverse=True),
        jax.checkpoint(jnp.sin)(x),
        jax.scipy.linalg.solve(cube[:, 0] @ cube[:, 0].T + np.eye(3), x[:3], assume_a="pos"),
    ]


def lookups(x):
    table = x[:16].reshape(4, 4) + np.eye(4)[::-1]
    return [
        *(
            jnp.sort(table, 0),
            jnp.median(x[:5]),
            x[jnp.argsort(x[:4])],
            x[x.argmax() + 1],
            table[table.argmin(1)],
        ),
        *(jnp.linalg.solve(table, x[:4]), jnp.linalg.inv(table), jnp.linalg.slogdet(table)[1]),
        *(
            jax.scipy.linalg.lu_factor(x.reshape(2, 3, 3)),
            lax.dynamic_slice(table, [x[:6].argmax(), 1], [2, 2]),
        ),
    ]


@pytest.mark.parametrize(
    "family", [triangular_solves, smooth_functions, comparisons, movements, reductions_and_loops, lookups]
)
def test_a_family_of_primitives(family):
    def weighted(x):
        entries = jnp.concatenate([jnp.ravel(leaf) for leaf in jax.tree.leaves(family(x))])
        return entries @ np.random.default_rng(1).uniform(1, 2, entries.size)

    assert_matches(weighted, np.zeros(18))


def test_a_users_function_is_not_taken_for_the_librarys():
    @jax.jit
    def softplus(x):
        return jnp.log1p(jnp.exp(3 * x))

    assert_matches(lambda x: softplus(x).sum(), np.zeros(2))


def test_a_while_loop_of_known_length_is_unrolled():
    def power(x):
        return lax.while_loop(lambda state: state[0] < 5, lambda state: (state[0] + 1, state[1] * x), (0, x))[
            1
        ]

    assert _core.evaluate(translate(power, 1), [2.0]) == [64.0]


def in_short_loops(step):
    return lambda x: lax.fori_loop(0, 900, lambda _, y: step(y), x)


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (special.erfinv, "`erf_inv`"),
        (lambda x: x.at[x.argmax()].add(1), "an index of the primitive"),
        (lambda x: lax.while_loop(lambda y: y < 9, jnp.exp, x[0]), "`while`"),
        (lambda x: x.astype(complex).real, "`convert_element_type`"),
        (lambda x: jnp.sort(x[0] * np.arange(2000.0)), "operands"),
        (in_short_loops(in_short_loops(in_short_loops(jnp.sin))), "loops unroll"),
    ],
)
def test_what_cannot_be_translated_is_named(function, cause):
    with pytest.raises(TranslationError, match=cause):
        translate(function, 2)


@pytest.mark.parametrize("library", ["pymc", "numpyro"])
def test_long_sums_are_not_unrolled(library):
    generator, rows = np.random.default_rng(0), 20_000
    x, group = generator.normal(size=(rows, 3)), generator.integers(5, size=rows)
    y, is_high = generator.normal(size=rows), generator.integers(2, size=rows)

    def model():
        beta, effect = numpyro_models.normals("beta", 3), numpyro_models.normals("effect", 5)
        numpyro.sample("y", dist.Normal(x @ beta, jnp.exp(effect)[group]), obs=y)
        numpyro.sample("z", dist.Bernoulli(logits=x @ beta + effect[group]), obs=is_high)
        numpyro.sample("kind", dist.Categorical(logits=x[:, :1] * effect), obs=group)
        numpyro.factor("squares", -(y - x @ beta) @ (y - x @ beta))

    if library == "pymc":
        with pm.Model() as model:
            beta, effect = pm.Normal("beta", shape=3), pm.Normal("effect", shape=5)
            pm.NormalMixture("y", [0.3, 0.7], beta[:2], pm.math.exp(effect[:2]), observed=y)
            pm.Bernoulli("z", logit_p=x @ beta + effect[group], observed=is_high)
            pm.Poisson("count", 9 + effect[group] * x[:, 0], observed=group)
    target = target_of(model, None, None, None)
    formula = translate(target.density, 8)
    assert sum(len(rows) for *_, rows in formula.operations) < 10_000
    assert_matches(lambda position: target.density(position)[0], target.centre)


def test_a_long_batch_of_small_matrices_is_not_unrolled():
    roots, y = np.random.default_rng(0).normal(size=(2, 12_000, 3, 3))

    def density(x):
        covariances = roots @ roots.mT * jnp.exp(x[0]) + jnp.diag(jnp.exp(x[1:]))
        scores = jax.scipy.linalg.solve_triangular(
            jnp.linalg.cholesky(covariances), (y[:, 0] - x[1:])[..., None], lower=True
        )
        return -jnp.sum(jnp.sum(scores**2, axis=(1, 2)) + jnp.sort(y[:, 1] * x[1:])[:, 1])

    assert sum(len(rows) for *_, rows in translate(density, 4).operations) < 10_000
    assert_matches(density, np.zeros(4))
