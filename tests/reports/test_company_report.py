"""What a company's report concludes. The companies are invented."""

import polars as pl
import pytest
from support import write_csv

import dtaflow
from dtaflow.flows.outputs import load_company
from dtaflow.reports.content.company import Company
from dtaflow.reports.forms.explain import explain

# With a limit of 15% of about 1,000, all 60 that is realizable is admitted, and 40 of the 100 is not.
TESTED = {"segment": "life", "surplus": 1000, "tac": 1000, "acl": 100, "gross_dta_ordinary": 100}
TESTED |= {"realizable_ordinary": 60, "net_admitted_dta": 60, "nonadmitted_dta": 40}
BASIC = {"segment": "pc", "year": 2024, "surplus": 1000, "tac": 1000, "acl": 100, "nonadmitted_dta": 5}
ROWS = [
    *(TESTED | {"company_id": "lone", "year": year} for year in range(2018, 2023)),
    TESTED | {"company_id": "lone", "year": 2023, "net_admitted_dta": 90, "tac": 900},
    TESTED | {"company_id": "lone", "year": 2024},
    *(
        BASIC | {"company_id": f"p{k}", "net_admitted_dta": 10 * k, "group_id": "G" if k < 3 else None}
        for k in range(1, 7)
    ),
    BASIC | {"company_id": "weak", "segment": "health", "tac": 180, "net_admitted_dta": 50},
]


@pytest.fixture(scope="module")
def companies(tmp_path_factory):
    folder = tmp_path_factory.mktemp("company")
    dtaflow.run(write_csv(folder / "statements.csv", ROWS), warehouse=folder / "w.duckdb", engine="local")
    return {name: load_company(folder / "w.duckdb", name, None) for name in ("lone", "p2", "weak")}


@pytest.fixture(scope="module")
def explained(companies):
    return {name: " ".join(explain(company).split()) for name, company in companies.items()}


def test_last_year_foots_and_its_mismatch_is_flagged(explained):
    for shown in (
        "1(d) Nonadmitted DTA 40.00 40.00 0.00",
        "1(g) Net admitted DTA 60.00 60.00 0.00",
        "Net admitted DTA, as filed 60.00 90.00 (30.00)",
        "RBC ratio 1,000.0% 900.0% +100.0 points",
        "is $60.00, as filed, down $30.00 from 2023",
        "for 2024 ties to the filing. 2023 does not tie: the computed net admitted DTA is $30.00 below the filed one.",
    ):
        assert shown in explained["lone"]


def test_a_mismatch_is_seen_in_an_older_warehouse_with_no_tolerance(companies):
    tables = companies["lone"].tables
    older = Company(tables | {"admissibility": tables["admissibility"].with_columns(tolerance=pl.lit(None, float))})
    assert [older.misses_filing(back) for back in (0, 1)] == [False, True]


def test_the_trend_has_five_years_and_needs_more_than_two(explained):
    assert "Trend, 2020 to 2024" in explained["lone"]
    assert "Net admitted DTA 60.00 60.00 60.00 90.00 60.00" in explained["lone"]
    assert "Trend," not in explained["p2"]


def test_peers_and_group(explained):
    assert "so there are no peers to compare" in explained["lone"] and "Percentile" not in explained["lone"]
    # One of the five others is lower. The group is p1 and p2.
    assert "2.0% of surplus. Of the other P&C companies loaded, 20% have a lower share." in explained["p2"]
    assert "compared with 5 other P&C companies" in explained["p2"]
    assert "Its group Net admitted DTA 30.00 Net DTL 0.00 Nonadmitted DTA 10.00" in explained["p2"]


def test_the_regulators_ratio_comes_before_the_proposal(explained):
    text = explained["weak"]
    assert "180.0%, which puts the company at the company action level" in text
    assert "Without the net admitted DTA the ratio would be 130.0%" in text
    assert text.index("Risk-based capital") < text.index("Not in force. In 2010") < text.index("DTABG")
