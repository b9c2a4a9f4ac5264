"""Each folder imports only from the rows under its own."""

import re

import pytest
from support import ROOT

MAY_IMPORT = {
    "schemas": set(),
    "transforms": {"schemas"},
    **{folder: {"schemas", "transforms"} for folder in ("readers", "sql", "reports")},
    "flows": {"schemas", "transforms", "readers", "sql", "reports"},
}


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_imports_point_down(folder):
    source = "\n".join(path.read_text("utf-8") for path in (ROOT / folder).rglob("*.py"))
    assert set(re.findall(r"(?m)^\s*from dtaflow\.(\w+)", source)) - {folder} <= MAY_IMPORT[folder]
    assert folder == "flows" or not re.search(r"(?m)^\s*(import|from) prefect", source)
    assert folder == "sql" or not re.search(r"(?m)^\s*(import|from) duckdb", source)
