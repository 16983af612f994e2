"""If the model's own library samples it with NUTS, so do we.

`SWEEP=1` runs every case, and `SWEEP=N` one in N. With `-rs`, pytest lists what the library cannot do.
"""

import os
import warnings
import zlib
from collections import Counter

import numpy as np
import numpyro
import pytest
from sweep import numpyro_cases, numpyro_laws, pymc_cases, pymc_laws
from sweep.cases import LIMIT, Case, LibraryCannot

import unbiased_hmc as hmc
from unbiased_hmc.errors import brief

LIBRARIES = {"pymc": pymc_cases, "numpyro": numpyro_cases}
STRIDE = int(os.environ.get("SWEEP", "25"))
CASES = [
    case for each in LIBRARIES.values() for case in each.CASES if zlib.crc32(str(case).encode()) % STRIDE == 0
]
MOST_FALLBACKS = 0.05
# The rest are skipped, as their library cannot do them.
LEAST_SAMPLED = 0.4

pytestmark = pytest.mark.filterwarnings("ignore")
tried, sampled, fallbacks = Counter(), Counter(), {}


@pytest.mark.parametrize("laws", [pymc_laws, numpyro_laws])
def test_every_distribution_of_the_library_has_a_place(laws):
    assert set(laws.LISTED) - set(laws.LAWS) - set(laws.LEFT_OUT) == set()


@pytest.mark.parametrize("library", LIBRARIES.values(), ids=LIBRARIES)
def test_every_kind_of_case_can_be_built(library):
    """A case that cannot is skipped, which must not hide a broken builder."""
    normal = [case for case in library.CASES if case.law == "Normal"]
    assert {case[2:] for case in normal} == {case[2:] for case in library.CASES}
    for case in normal:
        with library.precision(case):
            library.build(case)


def skip_unless_the_library_can(library, model):
    try:
        is_finite = all(np.isfinite(each).all() for each in library.own_slopes(model))
    except Exception as error:
        pytest.skip(f"the library's NUTS fails: {brief(error)}")
    if not is_finite:
        pytest.skip("the library's density or gradient is not finite")


@pytest.mark.parametrize("case", CASES, ids=str)
def test_a_case(case):
    library = LIBRARIES[case.library]
    tried[case.library] += 1
    with library.precision(case):
        try:
            model = library.build(case)
        except Exception as error:
            pytest.skip(
                str(error) if isinstance(error, LibraryCannot) else f"the library refuses: {brief(error)}"
            )
        try:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                posterior = hmc.sample(model, seed=1, cores=1)["posterior"]
            said = "\n".join(str(each.message) for each in caught)
            assert np.abs(library.scores(case, model, posterior)).max() < LIMIT, said
            assert "another distribution" not in said
        except Exception:
            skip_unless_the_library_can(library, model)
            raise
    sampled[case.library] += 1
    for each in caught:
        if each.category is hmc.FallbackWarning:
            fallbacks[case] = str(each.message).split(". It is sampled")[0]
            print(f"{case}: {fallbacks[case]}")


def test_most_cases_were_sampled_and_few_fell_back():
    if not tried:
        pytest.skip("no case was selected")
    for library, count in tried.items():
        assert sampled[library] >= int(LEAST_SAMPLED * count), f"too many of {library}'s cases were skipped"
    print(f"{len(fallbacks)} of the {sampled.total()} cases that were sampled fell back")
    # A part of the sweep is allowed its sampling error.
    expected = MOST_FALLBACKS * sampled.total()
    assert len(fallbacks) <= expected + (3 * np.sqrt(expected) if STRIDE > 1 else 0)


@pytest.mark.parametrize(("role", "setting", "name"), [("prior", "alone", "x"), ("plain", "plate", "theta")])
def test_a_tilted_model_fails_its_case(role, setting, name):
    case = Case("numpyro", "Normal", role, "double", setting)
    with numpyro_cases.precision(case):
        model = numpyro_cases.build(case)

        def tilted():
            with numpyro.handlers.trace() as sites:
                model()
            numpyro.factor("tilt", (0.3 if role == "prior" else 1.0) * sites[name]["value"])

        assert (
            np.abs(numpyro_cases.scores(case, model, hmc.sample(tilted, seed=1)["posterior"])).max() > LIMIT
        )
