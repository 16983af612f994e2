"""The manual's examples run."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[3]


def examples(page):
    return re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.filterwarnings("error::unbiased_hmc.FallbackWarning")
def test_the_examples_run_in_order(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    first, *others = examples("docs/python.md")
    names = {}
    # The README's lines take the first example's model as given.
    for example in [first, *examples("README.md"), *others]:
        exec(example, names)
    assert names["data"]["posterior"].sizes["draw"] > 0
