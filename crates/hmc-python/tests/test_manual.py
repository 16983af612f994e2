"""The examples of the manual, as it is and as the release printed it, give the right answers."""

from pathlib import Path

import pytest
from answers import check_examples, check_readers

ROOT = Path(__file__).parents[3]
RELEASED = Path(__file__).parent / "released" / "e2fd012" / "manual"

pytestmark = pytest.mark.filterwarnings("error::unbiased_hmc.FallbackWarning")


@pytest.mark.parametrize("page", ["README.md", "docs/stan.md", "docs/python.md"])
@pytest.mark.parametrize("is_released", [False, True], ids=["now", "released"])
def test_the_examples_run_in_order(page, is_released, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    check_examples(RELEASED / Path(page).name if is_released else ROOT / page, monkeypatch)


def test_the_polytopes_run_in_order(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    check_examples(ROOT / "docs/polytopes.md", monkeypatch)
    assert (tmp_path / "fluxes.svg").exists()


@pytest.mark.parametrize("folder", [ROOT / "docs", RELEASED], ids=["now", "released"])
def test_arviz_reads_the_files(folder, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    check_readers(folder / "formats.md")
