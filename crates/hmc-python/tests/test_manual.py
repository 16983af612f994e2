"""The manual's examples run."""

from pathlib import Path

import pytest
from support import examples

ROOT = Path(__file__).parents[3]


@pytest.mark.filterwarnings("error::unbiased_hmc.FallbackWarning")
def test_the_examples_run_in_order(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for page in ("README.md", "docs/stan.md", "docs/python.md"):
        names = {}
        for example in examples(ROOT / page):
            exec(example, names)
        assert names["data"]["posterior"].sizes["draw"] > 0
