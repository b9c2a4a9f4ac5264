"""A later statement's figures for an earlier year. All are invented."""

import pytest
from support import calculate, one, rows_of, write_csv

import dtaflow

KEY = {"company_id": "A", "year": 2023, "segment": "pc"}
OWN = KEY | {"surplus": 100, "tac": None, "gross_dta_ordinary": 50}
NEXT = KEY | {"comparative_of": 2024, "surplus": 110, "tac": 120, "gross_dta_ordinary": 50, "gross_dta_capital": 9}
LATER = KEY | {"comparative_of": 2025, "surplus": 101, "tac": 130, "acl": 20}
FIGURES = "surplus, tac, acl, gross_dta_capital, comparative_of"


@pytest.mark.parametrize("runs", [[[LATER], [NEXT], [OWN]], [[OWN], [NEXT, LATER]]])
def test_they_only_fill_gaps_in_whatever_order_they_come(runs):
    for number, rows in enumerate(runs):
        result = dtaflow.run(write_csv(f"{number}.csv", rows), engine="local")
    assert result.status == 0
    assert rows_of(f"SELECT {FIGURES} FROM mart.statements") == [(100, 120, 20, None, None)]
    restated = result.findings.filter(code="comparative_restated")
    assert sorted(restated["field"]) == ["gross_dta_capital", "surplus", "tac"]
    current = "SELECT field, value, comparative_of FROM history.statement_values WHERE status = 'current' AND value > 0"
    assert sorted(rows_of(current)) == [
        ("acl", 20, 2025),
        ("gross_dta_ordinary", 50, None),
        ("surplus", 100, None),
        ("tac", 120, 2024),
    ]


def test_a_year_that_is_only_a_comparative_raises_no_warning():
    tables = calculate(statements=[LATER, NEXT | {"company_id": "B", "current_tax": 5}])
    assert one(tables["statements"], company_id="A")["comparative_of"] == 2025
    assert one(tables["rbc"], company_id="A", method="naic")["rbc_ratio"] == 6.5
    assert tables["findings"].is_empty()


def test_a_comparative_does_not_close_open_books():
    tables = calculate(statements=[OWN | {"dta_in_surplus": 0}, NEXT | {"net_admitted_dta": 7}])
    assert one(tables["statements"])["net_admitted_dta"] is None
