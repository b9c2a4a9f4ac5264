"""The reports show one ex-DTA ratio, and say what is in a total across companies."""

import openpyxl
import pytest
from support import write_csv

import dtaflow
from dtaflow.flows.outputs import write_report

# Invented. A is Open of tests/cases/capital/one-ex-dta-ratio.toml: 299.75% of 10,015,000, and 300.2% of the ACL given.
COMMON = {"year": 2024, "segment": "pc", "surplus": 30e6, "tac": 30.02e6, "acl": 10e6, "group_id": "G"}
ROWS = [
    COMMON | {"company_id": "A", "gross_dta_ordinary": 6e6, "realizable_ordinary": 5e6},
    COMMON | {"company_id": "B", "tac": 90e6, "net_admitted_dta": 500, "nonadmitted_dta": 0},
    COMMON | {"company_id": "B", "tac": 90e6, "net_admitted_dta": 400, "nonadmitted_dta": 0, "year": 2023},
]


@pytest.fixture(scope="module")
def warehouse(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ratios")
    blank = dict.fromkeys(name for row in ROWS for name in row)
    dtaflow.run(write_csv(folder / "a.csv", [blank | row for row in ROWS]), warehouse=folder / "w.duckdb")
    return folder / "w.duckdb"


@pytest.mark.parametrize("whose", [{}, {"company_id": "A"}], ids=["study", "company"])
def test_a_page_shows_only_the_ratio_that_picked_the_band_and_its_acl(warehouse, tmp_path, whose):
    write_report(warehouse, tmp_path / "page.html", **whose)
    page = (tmp_path / "page.html").read_text("utf-8")
    assert "299.8%" in page
    assert "10,015,000" in page
    # The 2010 proposal's own ratio is 300.2%, under its own name.
    assert page.count("300.2%") == (2 if whose else 0)


def test_the_study_warns_of_stacked_surplus_and_shows_entry_and_exit(warehouse, tmp_path):
    write_report(warehouse, tmp_path / "study.xlsx")
    book = openpyxl.load_workbook(tmp_path / "study.xlsx")
    for sheet in ("Summary", "Bands", "Charges", "Groups", "Year by year"):
        assert any("already hold its subsidiaries'" in str(cell) for row in book[sheet].values for cell in row), sheet
    (row,) = (row for row in book["Year by year"].values if row[:2] == ("P&C companies", 2024))
    assert row[2:9] == (2, 1, 0, 3_000_100, 3_000_000, 6_000_100, 6_000_000)
