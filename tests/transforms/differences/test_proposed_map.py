"""The guesses of a proposed account map, on invented charts of accounts."""

import polars as pl

from dtaflow.schemas.catalog import INPUTS
from dtaflow.transforms.differences.proposed_map import propose_map

SHEET = "balance_sheet"
# Each account's name, and the role, share and kind that the tax rules give it.
CHART = {
    "1000": ("Cash", SHEET, None, None),
    "1100": ("Municipal bonds", SHEET, None, None),
    "1110": ("Common stock", SHEET, None, None),
    "1120": ("Unrealized gain on stocks", SHEET, 0, None),
    "1130": ("Bonds - OTTI", SHEET, None, None),
    "1200": ("Dividends receivable", SHEET, None, None),
    "1390": ("Non-admitted agents' balances", SHEET, 0, None),
    "1800": ("Net deferred tax asset", "deferred_tax", None, None),
    "1810": ("DTA - nonadmitted", "deferred_tax", None, None),
    "2100": ("Unearned premium", SHEET, 0.8, None),
    "2200": ("Accrued bonus", SHEET, 0, None),
    "2300": ("Federal income tax payable", SHEET, None, None),
    "2400": ("Policyholder dividends payable", SHEET, 0, None),
    "2500": ("Interest maintenance reserve", SHEET, None, None),
    "3000": ("Unassigned surplus", "surplus", None, None),
    "3010": ("Common stock", "surplus", None, None),
    "3100": ("Unrealized gains", "surplus", None, None),
    "3200": ("Change in net deferred income tax", "surplus", None, None),
    "3300": ("Dividends to stockholders", "surplus", None, None),
    "4000": ("Premiums written", "income", None, None),
    "4010": ("Change in unearned premium", "income", None, None),
    "4110": ("Tax-exempt interest", "income", None, "tax_exempt"),
    "4120": ("Dividends", "income", None, "dividends"),
    "4130": ("Amortization of IMR", "income", 0, None),
    "4500": ("Realized gains", "realized_gains", None, None),
    "4510": ("Transfer to IMR", "surplus", None, None),
    "5000": ("Losses incurred", "income", None, None),
    "5100": ("Bonus", "income", None, None),
    "5110": ("Accrued vacation expense", "income", None, None),
    "5120": ("Municipal taxes", "income", None, None),
    "5130": ("Salaries", "income", None, None),
    "5200": ("Meals", "income", 0.5, None),
    "5210": ("Fines and penalties", "income", 0, None),
    "5220": ("Charitable contributions", "income", None, "charitable"),
    "5230": ("Pension contributions", "income", None, None),
    "5300": ("Dividends to policyholders", "income", None, None),
    "5400": ("State income tax", "income", None, None),
    "6000": ("Federal income tax", "current_tax", None, None),
    "9000": ("Project Heron", None, None, None),
}


def propose(names, mapped=(), lots=(), empty=()):
    """Return the proposal for accounts of 100 each, given as (company, account, name). Those in `empty` hold 0."""
    rows = [{"company_id": c, "year": 2024, "account": a, "description": n, "balance": 100.0} for c, a, n in names]
    rows = [row | {"balance": 0.0} if row["account"] in empty else row for row in rows]
    given = {"trial_balance": rows, "account_map": [{"company_id": "*", "account": a, "role": r} for a, r in mapped]}
    frames = {name: pl.DataFrame(rows or None) for name, rows in (given | {"investments": lots}).items()}
    return propose_map({name: INPUTS[name].complete(f).with_columns(source_id=1, row=2) for name, f in frames.items()})


def test_an_insurers_chart_is_guessed_and_every_guess_is_marked():
    proposal = propose(("A", account, cells[0]) for account, cells in CHART.items())
    guesses = {row[0]: row[1:] for row in proposal["account", "account_name", "role", "tax_share", "kind"].rows()}
    assert guesses == CHART
    assert proposal["is_guess"].to_list() == [True] * (len(CHART) - 1) + [None]
    assert not proposal["reason"].has_nulls()
    assert dict(proposal["account", "journal_line"].drop_nulls().rows()) == {
        **{"1800": "net_dta", "1810": "nonadmitted_dta", "2300": "tax_payable"},
        **{"3000": "surplus", "3200": "surplus_deferred", "6000": "tax_expense"},
    }


def test_the_numbering_is_learned_from_mapped_neighbors():
    names = [("A", account, "Sundry") for account in ("01-110", "01-120", "01-710", "01-720", "01-900")]
    proposal = propose(names, mapped=[("01-11*", "income"), ("01-710", SHEET)])
    assert proposal["account", "role"].rows() == [("01-120", "income"), ("01-720", SHEET), ("01-900", None)]


def test_companies_share_a_row_only_where_they_name_the_account_alike():
    proposal = propose([("A", "10", "Cash"), ("B", "10", "CASH"), ("A", "20", "Meals"), ("B", "20", "Accrued bonus")])
    rows = proposal["account", "company_id", "role", "ledger_balance"].rows()
    assert rows == [("10", None, SHEET, 200), ("20", "A", "income", 100), ("20", "B", SHEET, 100)]


def test_an_unrealized_gain_is_left_to_the_lots_that_give_it():
    proposal = propose([("A", "1120", "Unrealized gain on stocks")], lots=[{"company_id": "A", "year": 2024}])
    assert proposal["role", "tax_share", "through"].rows() == [(SHEET, None, None)]


def test_an_empty_account_is_proposed_only_with_a_role_and_beside_one_in_use():
    names = {"A": "Net DTA", "B": "Old DTA", "C": "Nonadmitted DTA", "D": "Project Heron"}
    chart = [("A", *row) for row in names.items()]
    proposal = propose(chart, empty=list("BCD"))
    assert proposal["account", "journal_line"].rows() == [("A", "net_dta"), ("B", None), ("C", "nonadmitted_dta")]
    assert propose(chart, mapped=[("A", "deferred_tax")], empty=list("BCD")).is_empty()


def test_the_subledger_and_the_share_held_are_read_from_the_name():
    expected = {
        "Bonds": ("investments", None),
        "Accrued interest on bonds": (None, None),
        "Unpaid losses": ("unpaid_losses", None),
        "Aggregate reserve for life contracts": ("life_reserves", None),
        "Dividends - Heron Re (30% owned)": (None, "twenty_percent"),
        "Dividends - affiliate (79.5% owned)": (None, "twenty_percent"),
        "Dividends (80% owned)": (None, "affiliate"),
        "Dividends (100% owned)": (None, "affiliate"),
        "Dividends (<20% owned)": (None, "portfolio"),
    }
    proposal = propose(("A", name, name) for name in expected)
    assert {name: tuple(rest) for name, *rest in proposal["account", "subledger", "ownership"].rows()} == expected
