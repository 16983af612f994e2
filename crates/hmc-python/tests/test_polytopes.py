"""Polytopes that are given as arrays."""

import jax.numpy as jnp
import numpy as np
import pytest
import scipy.optimize
import scipy.sparse
from support import assert_mean, assert_same_draws

import unbiased_hmc as hmc

pytestmark = pytest.mark.filterwarnings("error::unbiased_hmc.SamplingWarning")

SIMPLEX = {"A_eq": np.ones((1, 4)), "b_eq": [1], "seed": 1}


def draws(**arguments):
    return hmc.sample_polytope(**arguments)["posterior"]["x"].values


def test_no_variable_is_negative_unless_the_bounds_say_so():
    x = draws(**SIMPLEX)
    assert x.min() > 0 and np.abs(x.sum(axis=-1) - 1).max() < 1e-15
    assert_mean(4 * x.min(axis=-1), 1 / 4, 0.28)
    diamond = {"A_ub": [[1, 1], [1, -1], [-1, 1], [-1, -1]], "b_ub": np.ones(4), "seed": 1}
    assert_mean(draws(**diamond)[..., 0], 1 / 3, 0)
    assert_mean(draws(**diamond, bounds=(None, None))[..., 0], 0, 1 / 3)


def test_every_form_of_the_arguments_gives_the_same_draws():
    rows, pairs = np.array([[1.0, 2, 0], [0, -1, 3]]), [(0, None), (0, 5), (-1, None)]
    plain = hmc.sample_polytope(rows, [4, 3], bounds=pairs, seed=1)
    lower, upper = [0, 0, -1], [np.inf, 5, np.inf]
    for matrix, bounds in [
        (scipy.sparse.csr_matrix(rows), np.column_stack([lower, upper])),
        (scipy.sparse.csc_array(rows.astype(int)), scipy.optimize.Bounds(lower, upper)),
        (rows.tolist(), pairs),
    ]:
        assert_same_draws(plain, hmc.sample_polytope(matrix, [[4], [3]], [], [], bounds, seed=1))


def test_labels_name_the_entries_and_a_start_may_use_them():
    data = hmc.sample_polytope(
        **SIMPLEX, names=["a", "b.1", "c,d", "e__"], initvals={"a": 1, "b.1": 0, "c,d": 0, "e__": 0}
    )
    assert_mean(data["posterior"]["x"].sel(variable="c,d"), 1 / 4, 0.28)
    assert data["posterior"].attrs["dimension"] == 3


def test_a_density_is_sampled_whether_jax_traces_it_or_not():
    shapes = np.array([0.5, 2, 3, 40])
    for density in (
        lambda x: (shapes - 1) @ jnp.log(x),
        lambda x: ((shapes - 1) @ np.log(x), (shapes - 1) / x),
    ):
        assert_mean(draws(**SIMPLEX, log_density=density)[..., 0], 0.5 / 45.5, 1 / 46)


def test_a_density_far_from_the_centre_of_an_unbounded_set_is_found():
    x = draws(
        bounds=[(0, None)] * 2, log_density=lambda x: -0.5 * ((x[0] - 1e4) / 0.01) ** 2 - 50 * x[1], seed=1
    )
    assert_mean(x[..., 0], 1e4, 1e4 + 0.002)
    assert_mean(x[..., 1], 0.02, 0.024)


def test_a_run_resumes(tmp_path):
    hmc.sample_polytope(**SIMPLEX, output=tmp_path, draws=400)
    assert_same_draws(
        hmc.sample_polytope(**SIMPLEX, output=tmp_path, resume=True), hmc.sample_polytope(**SIMPLEX)
    )


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (
            {"A_ub": [[1, 1]], "b_ub": [-1]},
            r'empty: no point meets "A_ub\[0\]" and the bounds of "x.1", "x.2"',
        ),
        ({"A_ub": [[1, 1]], "b_ub": [0]}, "a single point"),
        ({"A_ub": [[1, 0]], "b_ub": [1]}, 'unbounded.*nothing limits "x.2"'),
        ({"A_ub": [[1, 1]]}, "belong together"),
        ({"A_eq": [[1, 1]], "b_eq": [1, 2]}, "give a row for each"),
        ({"A_eq": [[1, 1]], "b_eq": [1], "bounds": [(0, 1)] * 3}, "2 by `A_eq`, 3 by `bounds`"),
        ({"A_eq": [[1, np.nan]], "b_eq": [1]}, "is NaN"),
        ({"A_eq": [[1, "a"]], "b_eq": [1]}, "`A_eq` must be an array of numbers"),
        ({"bounds": (0, 1)}, "nothing tells the number of variables"),
        ({"bounds": [(0, 1, 2)]}, "one pair"),
        ({**SIMPLEX, "initvals": [1, 0]}, "has length 2"),
        ({**SIMPLEX, "initvals": [[1, 0, 0, 0]] * 3}, "3 starts for 4 chains"),
        ({**SIMPLEX, "log_density": lambda x: jnp.log(x[0] - 2)}, "start where the density is positive"),
        ({**SIMPLEX, "max_treedepth": 5}, "a polytope takes no"),
    ],
)
def test_what_cannot_be_sampled_is_named(arguments, words):
    with pytest.raises((TypeError, ValueError), match=words):
        hmc.sample_polytope(**arguments)
