"""The tie of subledgers and the tax payable to the ledger. The companies are invented, and the figures model-worked."""

import polars as pl

from dtaflow.schemas.catalog import INPUTS
from dtaflow.transforms.close.payable import payable_tie
from dtaflow.transforms.differences.subledger_tie import subledger_tie

YEAR = {"company_id": "A", "year": 2024}


def given(name, *rows):
    frame = pl.DataFrame([YEAR | row for row in rows] or None)
    return INPUTS[name].complete(frame).with_columns(source_id=1, row=2, filed_unit=1.0)


def tie(*balances, years=(2024,), lacking=None):
    """Return the tie of unpaid losses of 1,000 - 50 - 30 = 920, reserves of 700 and lots of 500, and its findings."""
    records = {
        "unpaid_losses": [{"unpaid": 600.0, "salvage": 50.0}, {"unpaid": 400.0, "statement_discount": 30.0}],
        "life_reserves": [{"statutory_reserve": 700.0}],
        "investments": [{"statement_value": 500.0}],
    }
    inputs = {name: given(name, *(row | {"year": y} for row in rows for y in years)) for name, rows in records.items()}
    accounts = pl.DataFrame(
        YEAR | {"year": year, "role": "balance_sheet", "subledger": name, "balance": balance, "filed_unit": 1.0}
        for name, balance in balances
        for year in years
    )
    inputs |= {lacking: inputs[lacking].clear()} if lacking else {}
    rows, findings = subledger_tie(accounts, inputs)
    return rows.filter(year=2024)["figure", "ledger", "used", "gap"].rows(), findings


def test_a_subledger_is_warned_of_only_where_it_differs_by_more_than_rounding():
    rows, findings = tie(
        ("unpaid_losses", -970.0), ("unpaid_losses", 50.0), ("life_reserves", -700.4), ("investments", 800.0)
    )
    assert rows == [
        ("investments", 800, 500, -300),
        ("life_reserves", 700.4, 700, -0.4),
        ("unpaid_losses", 920, 920, 0),
    ]
    assert findings["code", "input"].rows() == [("subledger_differs", "investments")]
    assert "a gap of -300" in findings["message"].item()


def test_subledgers_with_no_account_are_unknown_and_warned_of_once():
    rows, findings = tie(("investments", 500.0), years=(2023, 2024))
    assert rows[1:] == [("life_reserves", None, 700, None), ("unpaid_losses", None, 920, None)]
    assert findings["code"].to_list() == ["subledger_not_tied"]
    assert "life_reserves, unpaid_losses" in findings["message"].item()


def test_a_subledger_that_the_map_names_but_the_year_lacks_is_warned_of():
    _, findings = tie(("investments", 500.0), lacking="investments")
    assert "subledger_not_loaded" in findings["code"]


def test_the_payable_ties_to_its_account_plus_the_tax_left_to_post():
    # The account holds 200. Of a tax of 1,000, 700 is booked, so 300 is left to post and the payable should be 500.
    line = {"account": "2900", "role": "balance_sheet", "journal_line": "tax_payable", "is_guess": False}
    inputs = {"account_map": given("account_map", line).drop("year", strict=False)}
    booked = {"figure": "current_tax_in_surplus", "ledger": 700.0, "used": 700.0, "gap": 0.0}
    records = {
        "ledger_accounts": pl.DataFrame([YEAR | {"account": "2900", "balance": -200.0}]),
        "ledger_tie": pl.DataFrame([YEAR | booked]),
    }
    for closing, gap, codes in ((500.0, 0, []), (600.0, 100, ["payable_differs"])):
        close = {"tax_payable": pl.DataFrame([YEAR | {"incurred": 1000.0, "closing": closing}])}
        outcome = payable_tie(close, inputs, records)
        assert outcome.tables["ledger_tie"]["ledger", "gap"].rows() == [(500, gap)]
        assert outcome.findings["code"].to_list() == codes
