"""Estimates, the open-books bridge and a workpaper's inputs, as people see them. All figures are invented."""

from pathlib import Path

import openpyxl
from support import COMPANY, write_csv

import dtaflow

KEY = {"company_id": "A", "year": 2024}


def test_an_estimate_is_marked_wherever_it_is_shown(cli):
    basic = KEY | {"segment": "life", "surplus": 1060, "tac": 205, "acl": 100, "net_admitted_dta": 60}
    scenarios = [{"scenario": "Cut", "tax_rate": 0.105}, {"scenario": "Free", "regime": "uncapped"}]
    text = cli("run", write_csv("a.csv", [basic | {"nonadmitted_dta": 0}]), write_csv("s.csv", scenarios)).text
    # Half the rate takes half of the 60, so TAC falls to 175% of ACL. No caps needs no guess.
    assert "Cut 2024 about" in text
    assert "1 1 0 Free 2024" in text
    assert "Free 2024 about" not in text
    for more in ([], ["--company", "A"]):
        cli("report", "--out", "r.html", *more)
        page = Path("r.html").read_text(encoding="utf-8")
        assert ">* Cut<" in page
        assert "* Free" not in page
        assert "Ratio if reset" in page
        cli("report", "--out", "r.xlsx", *more)
        marked = [row for row in openpyxl.load_workbook("r.xlsx")["Scenarios"].values if "estimate" in row]
        assert [row[0] for row in marked] == ["Cut"]


def test_open_books_show_the_bridge(cli):
    dtaflow.run(write_csv("a.csv", [COMPANY | {"net_admitted_dta": None, "dta_in_surplus": 45}]))
    assert (
        "As given 1,060.00 1,060.00 Less the net DTA in the ledger 45.00 45.00 "
        "Plus the net admitted DTA, computed 60.00 60.00 With the computed DTA 1,075.00 1,075.00"
    ) in cli("explain", "A").text


def test_explain_shows_the_forecast_as_given_and_only_the_rules_that_apply(cli):
    other = {"company_id": "B"}
    item = KEY | {"item": "Reserves", "kind": "deductible", "character": "ordinary", "amount": 900, "reversal_1": 100}
    credit = item | {"item": "Housing", "kind": "credit_carryforward", "credit_type": "LIHTC", "origin_year": 2020}
    years = [
        KEY | {"tax_year": 2025, "income_before_reversals": 500},
        KEY | {"tax_year": 2026, "ordinary_income": 400, "gain_before_reversals": 7},
        KEY | {"tax_year": 2027, "income_before_reversals": 300},
        KEY | other | {"tax_year": 2024, "tax_paid_ordinary": 50},
    ]
    dtaflow.run(
        write_csv("a.csv", [COMPANY | {"section_382_limit": 10, "ownership_change_year": 2022}, COMPANY | other]),
        write_csv("d.csv", [item, credit, item | other]),
        write_csv("t.csv", years),
    )
    workpaper, note_9 = (cli("explain", name).text for name in "AB")
    for shown in (
        "2025 forecast before reversals 500.00",
        "2026 forecast before reversals n/a 7.00",
        "2026 forecast after reversals 400.00",
        "general business credit goes 1 year back and 20 forward",
        "credit, type general business",
        "After an ownership change",
        "No past tax is given",
        "With and without",
    ):
        assert shown in workpaper
        assert shown not in note_9
    assert "Line 2(b)1 comes from Note 9" in note_9
    assert "reach back only as far" in note_9


def test_the_rejected_charges_and_the_sources_are_shown(cli, sample_warehouse):
    cli("report", "--out", "study.html", "--warehouse", sample_warehouse)
    study = Path("study.html").read_text("utf-8")
    assert "The DTA by source" in study and "Charges that the DTABG rejected" in study
    assert "Basel removed" in cli("explain", "INV301", "--warehouse", sample_warehouse).text
