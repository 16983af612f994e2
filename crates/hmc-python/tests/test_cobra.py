"""COBRApy's models."""

import cobra
import numpy as np
import pytest
from cobra.flux_analysis import flux_variability_analysis
from support import assert_mean

import unbiased_hmc as hmc

pytestmark = pytest.mark.filterwarnings("error::unbiased_hmc.SamplingWarning")


@pytest.fixture
def fork():
    """What comes in leaves by two ways. Their fluxes are uniform on a square, and a third is blocked."""
    model, (pool, dead_end) = cobra.Model(), (cobra.Metabolite("pool"), cobra.Metabolite("dead_end"))
    for name, bounds, metabolites in [
        ("in", (-np.inf, np.inf), {pool: 1}),
        ("left", (-1, 1), {pool: -1}),
        ("right", (-2, 0), {pool: -1}),
        ("blocked", (-5, 5), {pool: -1, dead_end: 1}),
    ]:
        reaction = cobra.Reaction(name, lower_bound=bounds[0], upper_bound=bounds[1])
        model.add_reactions([reaction])
        reaction.add_metabolites(metabolites)
    return model


def flux(model, name, **settings):
    return hmc.sample(model, seed=1, **settings)["posterior"]["flux"].sel(reaction=name).values


def test_net_fluxes_are_uniform(fork):
    assert_mean(flux(fork, "left") ** 2, 1 / 3, 1 / 6)
    assert not flux(fork, "blocked").any()
    assert_mean(flux(fork, "left", log_density=lambda v: 2 * v[1]), 1 / np.tanh(2) - 1 / 2, 0.45)


def test_added_constraints_and_variables_hold(fork):
    left, right = fork.reactions.left, fork.reactions.right
    with fork:
        fork.add_cons_vars(fork.problem.Constraint(left.flux_expression - right.reverse_variable, lb=-1))
        assert_mean(flux(fork, "left"), 1 / 3, 0.25)
    with fork:
        twice = fork.problem.Variable("twice", lb=0)
        fork.add_cons_vars([twice, fork.problem.Constraint(2 * left.flux_expression - twice, lb=0, ub=0)])
        posterior = hmc.sample(fork, seed=1)["posterior"]
        assert_mean(posterior["other"].sel(variable="twice"), 1, 0.9)
    with fork:
        left.knock_out()
        assert_mean(flux(fork, "in") ** 2, 4 / 3, 5 / 3)


def test_what_is_no_polytope_in_the_fluxes_is_refused(fork):
    left = fork.reactions.left
    with fork, pytest.raises(ValueError, match="'total' is not linear in the net flux of 'left'"):
        fork.add_cons_vars(
            fork.problem.Constraint(left.forward_variable + left.reverse_variable, ub=1, name="total")
        )
        hmc.sample(fork)
    with fork, pytest.raises(ValueError, match="'switch' is binary"):
        fork.add_cons_vars(fork.problem.Variable("switch", type="binary"))
        hmc.sample(fork)
    with (
        fork,
        pytest.raises(ValueError, match='empty: no point meets "dead_end" and the bounds of "blocked"'),
    ):
        fork.reactions.blocked.lower_bound = 1
        hmc.sample(fork)
    with pytest.raises(ValueError, match='nothing limits "in", "left"'):
        left.upper_bound = np.inf
        hmc.sample(fork)


def test_a_real_model_passes_the_radial_test_and_cobras_own_validation():
    model = cobra.io.load_model("textbook")
    data = hmc.sample(model, seed=1, initvals=model.optimize().fluxes)
    table, sampler = hmc.fluxes(data), cobra.sampling.ACHRSampler(model, thinning=1, seed=1)
    assert table.shape == (4000, 95) and list(table) == list(sampler.sample(1))
    assert (sampler.validate(table.values) == "v").all() and data["posterior"].attrs["dimension"] == 24

    # With r the share of the way from an inner point to the boundary, r²⁴ is uniform.
    draws, (lower, upper) = (
        data["posterior"]["flux"].values,
        np.array([it.bounds for it in model.reactions]).T,
    )
    moves, centre = np.ptp(draws, axis=(0, 1)) > 0, draws[0].mean(axis=0)
    offsets, below, above = ((it - centre)[..., moves] for it in (draws[1:], lower, upper))
    assert_mean(np.maximum(offsets / below, offsets / above).max(axis=-1) ** 24, 1 / 2, 0.55)


def test_the_optimal_face_varies_just_where_linear_programs_say():
    model = cobra.io.load_model("textbook")
    cobra.util.fix_objective_as_constraint(model)
    ranges, table = flux_variability_analysis(model, processes=1), hmc.fluxes(hmc.sample(model, seed=1))
    assert list(table.columns[table.max() - table.min() > 1e-6]) == list(
        ranges.index[ranges.maximum - ranges.minimum > 1e-6]
    )
