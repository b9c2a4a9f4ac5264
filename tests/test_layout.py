"""Each folder imports only from the rows under its own."""

import graphlib
import re
import tomllib

import pytest
from support import ROOT

MAY_IMPORT = {
    "schemas": set(),
    "transforms": {"schemas"},
    **{folder: {"schemas", "transforms"} for folder in ("readers", "warehouse", "reports")},
    "flows": {"schemas", "transforms", "readers", "warehouse", "reports"},
}


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_imports_point_down(folder):
    source = "\n".join(path.read_text("utf-8") for path in (ROOT / folder).rglob("*.py"))
    assert set(re.findall(r"(?m)^\s*from dtaflow\.(\w+)", source)) - {folder} <= MAY_IMPORT[folder]
    assert folder == "flows" or not re.search(r"(?m)^\s*(import|from) prefect", source)
    assert folder == "warehouse" or not re.search(r"(?m)^\s*(import|from) duckdb", source)


def modules():
    for folder in ("dtaflow", *MAY_IMPORT):
        for path in (ROOT / folder).rglob("*.py"):
            parts = path.relative_to(ROOT).with_suffix("").parts
            yield ".".join(parts if folder == "dtaflow" else ("dtaflow", *parts)), path


def test_no_files_import_each_other_in_a_circle():
    graph = {}
    for name, path in modules():
        lines = re.findall(r"(?m)^\s*from (dtaflow[\w.]*) import (.+)", path.read_text("utf-8"))
        members = {f"{module}.{member.split()[0]}" for module, names in lines for member in names.split(", ")}
        graph[name] = ({module for module, _ in lines} | members) - {name}
    assert set(graphlib.TopologicalSorter(graph).static_order()) >= graph.keys()


def test_the_wheel_lists_every_folder():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["setuptools"]["packages"]
    assert {name.rpartition(".")[0] for name, _ in modules()} <= set(listed)
