"""A model's way to its draws is a line."""

import ast
from pathlib import Path

import unbiased_hmc

SHARED = ["_core", "errors", "layout", "formula", "densities", "jitting", "habits"]
LINE = [
    ["targets"],
    ["translation"],
    ["checking"],
    ["running"],
    ["results", "review", "assembling", "multimodal"],
    ["sampling", "dynamics", "polytopes", "stan_methods", "__init__", "__main__"],
]
PLACES = {name: place for place, names in enumerate([SHARED, *LINE]) for name in names}


def stages_imported(path, text):
    """The path is within the package."""
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.ImportFrom) and node.level == len(path.parts):
            yield from [node.module.split(".")[0]] if node.module else [each.name for each in node.names]


def later_stages(path, text):
    own = PLACES[path.parts[0].removesuffix(".py")]
    return [name for name in stages_imported(path, text) if PLACES[name] > own]


def test_no_stage_imports_a_later_one():
    root = Path(unbiased_hmc.__file__).parent
    found = {path: later_stages(path.relative_to(root), path.read_text()) for path in root.rglob("*.py")}
    assert len(found) > 30 and not any(found.values()), found
    assert later_stages(Path("targets/pymc.py"), "from ..running.jobs import Job") == ["running"]
