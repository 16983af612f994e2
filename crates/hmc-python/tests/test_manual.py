"""The manual's examples run."""

from pathlib import Path

import pytest
from support import examples

ROOT = Path(__file__).parents[3]


@pytest.mark.filterwarnings("error::unbiased_hmc.FallbackWarning")
def test_the_examples_run_in_order(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    first, *others = examples(ROOT / "docs/python.md")
    names = {}
    # The README's lines take the first example's model as given.
    for example in [first, *examples(ROOT / "README.md"), *others]:
        exec(example, names)
    assert names["data"]["posterior"].sizes["draw"] > 0
