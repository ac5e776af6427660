"""Imports point one way, and the numerical packages know nothing of files or pictures."""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
NUMERICAL = ["continuum", "agents", "coupling"]
OUTSIDE_WORLD = {"matplotlib", "pyvista", "rich", "cyclopts", "xarray", "h5netcdf", "pydantic"}
# Walkers need the grid, the sensing and the transition rule, but never solve for a policy.
NOT_FOR_AGENTS = {"forewalk.continuum.hjb", "forewalk.continuum.routes"}


def imports(package):
    for path in (ROOT / package).rglob("*.py"):
        home = ["forewalk", *path.relative_to(ROOT).parts[:-1]]
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                base = home[: len(home) + 1 - node.level] if node.level else []
                module = [*base, *filter(None, [node.module])]
                yield from (".".join([*module, alias.name]) for alias in node.names)


@pytest.mark.parametrize("package", NUMERICAL)
def test_a_numerical_package_imports_only_those_below_it(package):
    found = [name.split(".") for name in imports(package)]
    ours = {name[1] for name in found if name[0] == "forewalk"}
    assert package in ours
    assert ours <= set(NUMERICAL[: NUMERICAL.index(package) + 1])
    assert not {name[0] for name in found} & OUTSIDE_WORLD


def test_walkers_do_not_plan():
    assert not {name.rpartition(".")[0] for name in imports("agents")} & NOT_FOR_AGENTS
