"""A workpaper with its own captions loads where the sheet proves them. All figures are invented."""

import pytest

import dtaflow

STATEMENTS = "company_id,year,segment,surplus,tac,acl\n60421,2024,life,9000,9000,900\n"
ROWS = "Bonds,1000,900\nLoss reserves,-5000,-4600\nAccrued bonus,-300,0\n"


def load(folder, sheet):
    (folder / "in").mkdir()
    (folder / "in/statements.csv").write_text(STATEMENTS)
    (folder / "in/export.csv").write_text(sheet)
    result = dtaflow.run(folder / "in", warehouse=folder / "w.duckdb", engine="local", company="60421", year=2024)
    rows = dtaflow.query("SELECT item, kind, character, amount FROM mart.differences", warehouse=result.warehouse)
    return result, set(rows.iter_rows())


@pytest.mark.parametrize(
    "header",
    [
        "Balance sheet\n\nFinancial Row,Statutory Book,Tax Book",
        "As of 12/31/2024\n\n,Statutory,Tax",
        "Description,SAP Basis,Tax Basis",
        "Temporary differences\n\nAccount,Per Annual Statement,Per Tax",
    ],
)
def test_a_pair_of_bases_on_a_sheet_of_balances_loads_as_a_guess(tmp_path, header):
    result, rows = load(tmp_path, f"{header}\n{ROWS}")

    assert rows == {
        ("Bonds", "taxable", "ordinary", 100),
        ("Loss reserves", "deductible", "ordinary", 400),
        ("Accrued bonus", "deductible", "ordinary", 300),
    }
    assert result.status == 0
    assert "caption_guessed" in result.findings["code"]


@pytest.mark.parametrize(
    "header",
    [
        "Reconciliation of income as of 12/31/2024\n\nItem,Statutory,Tax",
        "Item,Statutory,Tax",
        "Balances\n\nItem,Book Basis,Tax Basis",
        "Balances\n\nItem,Statutory Balance,Tax",
    ],
)
def test_a_pair_that_may_be_something_else_is_not_loaded_and_says_so(tmp_path, header):
    result, rows = load(tmp_path, f"{header}\n{ROWS}")

    assert (rows, result.status) == (set(), 1)
    assert "input_not_loaded" in result.findings["code"]


def test_debits_and_credits_under_both_bases_are_a_workpaper_and_no_trial_balance(tmp_path):
    header = "Trial Balance,,,,\n,Statutory,,Tax,\n,Debit,Credit,Debit,Credit\n"
    _, rows = load(tmp_path, f"{header}Bonds,1000,,900,\nLoss reserves,,5000,,4600\nAccrued bonus,,300,,0\n")

    assert {(item, kind, amount) for item, kind, _, amount in rows} == {
        ("Bonds", "taxable", 100),
        ("Loss reserves", "deductible", 400),
        ("Accrued bonus", "deductible", 300),
    }


def test_kind_and_character_are_known_by_their_values(tmp_path):
    sheet = "Description,Type,Ord/Cap,Amount\nReserves,Deductible,Ordinary,400\nStocks,Taxable,Capital,70\n"
    _, rows = load(tmp_path, sheet + "Bonus,Deductible,Ordinary,30\n")

    assert rows == {
        ("Reserves", "deductible", "ordinary", 400),
        ("Stocks", "taxable", "capital", 70),
        ("Bonus", "deductible", "ordinary", 30),
    }
