"""Which findings the reports and the export show, and in what order. Every company is invented."""

import polars as pl
import pytest
from support import COMPANY, write_csv

import dtaflow
from dtaflow.reports.content.findings_tables import findings_section
from dtaflow.warehouse.extracts import open_findings
from dtaflow.warehouse.opening import reading

OTHER = COMPANY | {"company_id": "B"}
KEY = {"company_id": "A", "year": 2024}
ITEM = KEY | {"item": "Reserves", "kind": "deductible", "amount": 100}
FORECAST = KEY | {"tax_year": 2025, "income_before_reversals": 100}


def shown(result):
    with reading(result.warehouse) as db:
        return open_findings(db)


def errors_after(name, rows):
    """Load the rows, and return the file of each error that a report would then show."""
    return shown(dtaflow.run(write_csv(name, rows))).filter(severity="error")["file"].to_list()


@pytest.mark.parametrize("name", ["all.csv", "fix.csv"])
def test_an_error_is_shown_only_while_its_statement_is_missing(name, cli):
    assert errors_after("all.csv", [COMPANY | {"surplus": "?"}, OTHER]) == ["all.csv"]
    assert errors_after("other.csv", [OTHER | {"tac": 900}]) == ["all.csv"]
    assert errors_after(name, [COMPANY]) == []
    cli("withdraw", 3)
    assert errors_after("other.csv", [OTHER | {"tac": 901}]) == ["all.csv"]


def test_loading_the_bad_file_again_does_not_undo_a_later_fix():
    errors_after("all.csv", [COMPANY | {"surplus": "?"}, OTHER])
    errors_after("fix.csv", [COMPANY])
    errors_after("all.csv", [COMPANY | {"surplus": "?"}, OTHER])
    assert errors_after("other.csv", [OTHER | {"tac": 900}]) == []


def test_only_a_new_figure_for_the_cell_settles_a_bad_amendment():
    errors_after("all.csv", [COMPANY])
    assert errors_after("bad.csv", [KEY | {"surplus": "?"}, OTHER]) == ["bad.csv"]
    assert errors_after("all.csv", [COMPANY]) == ["bad.csv"]
    assert errors_after("tac.csv", [KEY | {"tac": 900}]) == ["bad.csv"]
    assert errors_after("comparative.csv", [KEY | {"surplus": 900, "comparative_of": 2025}]) == ["bad.csv"]
    assert errors_after("surplus.csv", [KEY | {"surplus": 900}]) == []


def test_an_unreadable_key_is_shown_once_until_its_file_loads_without_it():
    bad = COMPANY | {"year": "soon"}
    assert errors_after("all.csv", [bad, OTHER]) == ["all.csv"]
    assert errors_after("fix.csv", [COMPANY]) == ["all.csv"]
    assert errors_after("all.csv", [OTHER, bad]) == ["all.csv"]
    assert errors_after("all.csv", [OTHER]) == []


def test_a_workpaper_is_supplied_once_all_that_went_aside_with_it_is_loaded():
    inputs = {"all.csv": [COMPANY], "items.csv": [ITEM | {"amount": "?"}], "years.csv": [FORECAST]}
    dtaflow.run(*[write_csv(name, rows) for name, rows in inputs.items()])
    assert errors_after("new items.csv", [ITEM]) == ["items.csv"]
    assert errors_after("new years.csv", [FORECAST]) == []


def test_an_error_goes_when_another_file_gives_its_scenario():
    errors_after("all.csv", [COMPANY])
    cut = {"scenario": "Cut", "tax_rate": 0.15}
    assert errors_after("bad.csv", [cut | {"tax_rate": "?"}, cut | {"scenario": "Other"}]) == ["bad.csv"]
    assert errors_after("other.csv", [cut | {"scenario": "Third"}]) == ["bad.csv"]
    assert errors_after("fix.csv", [cut]) == []


def test_an_error_of_the_calculation_goes_once_another_file_cures_it():
    books = [KEY | {"account": "1000", "balance": 900}, KEY | {"account": "4000", "balance": -900}]
    unreadable = KEY | {"company_id": "B", "account": "1000", "balance": "?"}
    statement = KEY | {"segment": "pc", "tac": 900, "acl": 100}
    first = dtaflow.run(write_csv("all.csv", [statement]), write_csv("books.csv", [*books, unreadable]))
    assert set(shown(first).filter(severity="error")["code"]) == {"unmapped_account", "unreadable_cell"}
    roles = [{"account": "1000", "role": "balance_sheet"}, {"account": "4000", "role": "income"}]
    second = dtaflow.run(write_csv("account_map.csv", roles))
    assert shown(second).filter(severity="error")["code"].to_list() == ["unreadable_cell"]


def test_gaps_are_ranked_by_their_share_of_surplus():
    # Each computes to 60. The gaps are 20 in 1,000, 140 in 100,000 and 40 in 1,000.
    filed = {"A": (80, 1000), "B": (200, 100_000), "C": (100, 1000)}
    rows = [COMPANY | {"company_id": name, "net_admitted_dta": net, "surplus": s} for name, (net, s) in filed.items()]
    result = dtaflow.run(write_csv("all.csv", rows))
    for findings in (result.findings, shown(result)):
        gaps = findings.filter(pl.col("code") == "filed_mismatch")
        assert gaps["company_id"].to_list() == ["C", "A", "B"]
        assert "The gap is 40.0% of the net admitted DTA and 4.0% of surplus." in gaps["message"][0]
    assert "For example, C:" in str(findings_section(shown(result)).rows[0][3])
