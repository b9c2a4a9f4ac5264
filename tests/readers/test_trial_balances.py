"""Trial balances as ledgers export them. Every layout holds the same invented books."""

from pathlib import Path

import polars as pl
import pytest
from sheet_support import Read, book, cells

import dtaflow
from dtaflow.schemas.errors import DtaflowError

BOOKS = {"0100": 700, "1100": 300, "2000": -400, "3000": -100, "4000-10": -800, "5000": 300}
PLAIN = "0100,Cash,700,|1100,Total return swaps,300,|2000,Reserves,,400|3000,Surplus,,100"
PLAIN += "|4000-10,Premiums,,800|5000,Losses,300,"
SIGNED = "0100,Cash,700|1100,Swaps,300|2000,Reserves,-400|3000,Surplus,-100|4000-10,Premiums,-800|5000,Losses,300"
LAYOUTS = {
    "sage": f"Period Trial Balance|N/C,Name,Debit,Credit|{PLAIN}|,Totals:,1300,1300",
    "bare total": f"Acct No,Account,Dr,Cr|{PLAIN}|,,1300,1300",
    "quickbooks": "Alder Casualty|Trial Balance|As of 12/31/2024||,Debit,Credit|0100 Cash,700,"
    "|1000 Invested:1100 Swaps,300,"
    "|2000 · Reserves,,400|3000 Surplus,,100|4000-10 Premiums,,800|5000 Losses,300,|TOTAL,1300,1300",
    "quickbooks desktop": ",,Dec 31 24,|,,Debit,Credit|,0100 · Cash,700,|,1100 · Swaps,300,|,2000 · Reserves,,400"
    "|,3000 · Surplus,,100|,4000-10 · Premiums,,800|,5000 · Losses,300,|TOTAL,,1300,1300",
    "netsuite": "Trial Balance|End of Dec 2024|Account,Total|0099 - Assets,|0100 - Cash,$700.00|1100 - Swaps,$300.00"
    "|Total - 0099 - Assets,$1000.00|2000 - Reserves,($400.00)|3000 - Surplus,($100.00)|4000-10 - Premiums,($800.00)"
    "|5000 - Losses,$300.00|Total,$0.00",
    "oracle": "Account,Description,Type,Beginning Balance,Debits,Credits,Ending Balance|0100,Cash,Asset,500,900,700,700"
    "|1100,Swaps,Asset,0,300,0,300|2000,Reserves,Liability,-400,0,0,-400|3000,Surplus,Equity,-100,0,0,-100"
    "|4000-10,Premiums,Revenue,0,0,800,-800|5000,Losses,Expense,0,300,0,300",
    "sap": "G/L Acct,Short Text,Crcy,Balance Carryforward,Debit rept.period,Credit report per.,Accumulated Balance"
    "|0100,Cash,USD,5,9,7,700|1100,Swaps,USD,0,3,0,300|*,,USD,5,12,7,1000|2000,Reserves,USD,4-,0,0,400-"
    "|3000,Surplus,USD,1-,0,0,100-|4000-10,Premiums,USD,0,0,8,800-|5000,Losses,USD,0,3,0,300|**,,USD,0,15,15,0",
    "two rows": "Account,Name,Opening,,Activity,,Closing,"
    "|,,Debit,Credit,Debit,Credit,Debit,Credit|0100,Cash,5,,9,7,700,"
    "|1100,Swaps,,,3,,300,|2000,Reserves,,4,,,,400|3000,Surplus,,1,,,,100"
    "|4000-10,Premiums,,,,8,,800|5000,Losses,,,3,,300,",
    "marks in cells": "GL Account,Description,Balance|0100,Cash,700 Dr|1100,Swaps,300 Dr|2000,Reserves,400 Cr"
    "|3000,Surplus,100 CR|4000-10,Premiums,800 Cr|5000,Losses,300",
    "a column of marks": "Account,Description,Balance,Dr/Cr|0100,Cash,700,D|1100,Swaps,300,D|2000,Reserves,400,C"
    "|3000,Surplus,100,C|4000-10,Premiums,800,C|5000,Losses,300,D",
    "headings": "Account,Description,Balance|Assets,,|0100,Cash,700|1100,Swaps,300|,Total assets,1000|Other accounts,,|"
    + SIGNED.split("|", 2)[2],
    "numbered total": "Account,Description,Balance|" + SIGNED.replace("|2000", "|1999,Total assets,1000|2000"),
    "parent": "Account,Description,Balance|0099,Assets,1000|" + SIGNED.replace("Cash", "  Cash").replace("Sw", "  Sw"),
    "departments": "Account,Description,Dept,Balance|0100,Cash,,700|1100,Swaps,,300|2000,Reserves,,-400"
    "|3000,Surplus,,-100|4000-10,Premiums,,-800|5000,Losses,10,150|5000,Losses,20,150",
}
OURS = {"company": "A", "year": 2024}


def balances(read):
    rows = read("account", "balance", "debit", "credit")
    assert len(rows) == len({row[0] for row in rows})
    return {account: (dr or 0) - (cr or 0) if net is None else net for account, net, dr, cr in rows}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_export_gives_the_same_accounts(layout):
    read = Read(LAYOUTS[layout].split("|"), **OURS)
    assert balances(read) == BOOKS
    assert read("description")[0] == "Cash"


def test_activity_is_never_taken_for_the_closing_balance():
    with pytest.raises(DtaflowError, match="no balance column"):
        Read(["Account,Description,Opening Balance,Debit,Credit", "1000,Cash,5,9,7", "3000,Surplus,-5,7,9"], **OURS)


def test_a_column_for_each_year():
    read = Read(["Account,Description,Balance 2024,Balance 2023", "1000,Cash,7,5", "3000,Surplus,-7,-5"], company="A")
    assert read("year", "balance") == [(2023, 5), (2023, -5), (2024, 7), (2024, -7)]


def test_an_account_that_equals_its_neighbors_or_lacks_its_number_is_kept():
    read = Read(
        ["Account,Description,Balance", "1,Cash,1", "2,Bonds,2", "3,Total funds,3", ",Loan,-3", "5,Debt,-3"], **OURS
    )
    assert read("account") == ["1", "2", "3", None, "5"]


def test_accounts_known_by_name_alone():
    lines = [",Debit,Credit", "Checking,7,", "Total rewards,3,", "401(k) payable,,4", "Surplus,,6", "TOTAL,10,10"]
    assert balances(Read(lines, **OURS)) == {"Checking": 7, "Total rewards": 3, "401(k) payable": -4, "Surplus": -6}


def test_the_ledgers_of_two_entities_are_not_added_up():
    read = Read(["Entity Code,Account,Balance", "X,1000,5", "X,3000,-5", "Y,1000,7", "Y,3000,-7"], **OURS)
    assert read("balance") == [5, -5, 7, -7]


def test_a_trial_balance_beside_finished_differences_loads_only_once_there_is_a_map():
    work = [cells("item,kind,amount"), cells("Reserves,deductible,100")]
    path = book(Work=work, TB=[cells(line) for line in LAYOUTS["sage"].split("|")])
    assert (Read(path, **OURS)("item"), Read(path, **OURS).codes) == (["Reserves"], {"not_loaded"})
    Path("map.csv").write_text("account,role\n*,balance_sheet\n")
    findings = dtaflow.check(path, "map.csv", **OURS).findings
    assert findings.filter(pl.col("code") == "not_loaded").is_empty()


def test_an_empty_sheet_of_differences_does_not_make_a_trial_balance_its_support():
    path = book(differences=[cells("item,kind,amount")], TB=[line.split(",") for line in LAYOUTS["sage"].split("|")])
    assert balances(Read(path, **OURS)) == BOOKS


@pytest.mark.parametrize("figures", ["Debit,Credit", "Balance,Type", "Balance 2024,Balance 2023"])
def test_a_trial_balance_with_no_balances_says_so(figures):
    lines = ["Trial Balance", f"Account No,Description,{figures}", "1000,Cash,,", "2000,Reserves,,"]
    read = Read(lines, company="A", **({} if "2024" in figures else {"year": 2024}))
    assert read.rows.is_empty()
    assert read.findings["message"].str.starts_with("No account has a balance").sum() == 1


def test_a_rolled_over_trial_balance_may_be_left_blank():
    read = Read(["company_id,year,account,units,description,balance,debit,credit", "A,2025,1000,dollars,Cash,,,"])
    assert read.rows.is_empty()
    assert read.codes == set()
