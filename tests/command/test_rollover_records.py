"""The sample's invented companies that close from their records, and the second year of one through `rollover`."""

import csv

import openpyxl
import pytest
from pytest import approx
from support import SAMPLE, write_workbook
from template_support import fill, sheet_rows, yellow

import dtaflow
from dtaflow.cli import main

PC, LIFE = "INV303", "INV304"
SHARED = [SAMPLE / f"invented_{name}.csv" for name in ("account_map", "payment_patterns")]


def sample_rows(name, **wanted):
    with (SAMPLE / f"invented_{name}.csv").open(encoding="utf-8") as file:
        return [row for row in csv.DictReader(file) if all(row[key] == str(value) for key, value in wanted.items())]


def discount(year):
    factors = {(r["line"], r["accident_year"]): r["factor"] for r in sample_rows("discount_factors", tax_year=year)}
    return sum(
        (float(row["unpaid"]) - float(row["salvage"] or 0)) * (1 - float(factors[row["line"], row["accident_year"]]))
        for row in sample_rows("pc_2024_unpaid_losses", year=year)
    )


def test_the_samples_current_tax_agrees_with_its_working(mart):
    """The model-worked tax of 2024, from the files. Amounts are in thousands."""
    income = 138_000 + 5_900 + 1_400 + 640 - (99_600 + 19_300 + 16_690 + 120 + 30 + 200)
    # Half of the meals and all of the fines come back. Proration takes 25% of the exempt interest and of the 50%
    # dividends deduction. The gifts are far below their limit.
    permanent = 120 / 2 + 30 - 0.75 * (1_400 + 640 / 2)
    unearned, compensation = 0.2 * (56_000 - 52_000), (1_700 + 550) - (1_400 + 500)
    accrued_on_bonds = 150 + 90 + 120 + 60
    temporary = (discount(2024) - discount(2023)) / 1000 + unearned + compensation - accrued_on_bonds
    # The realized gains are net of an impairment that is not yet deducted.
    gains = 300 + 900
    closed = mart("tax_provision").filter(company_id=PC, year=2024)
    assert closed["current_tax"].item() == approx(210 * (income + permanent + temporary + gains), abs=0.01)


def test_the_samples_records_tie_and_raise_nothing(sample_warehouse, mart):
    findings = f"SELECT message FROM audit.findings WHERE company_id IN ('{PC}', '{LIFE}')"
    assert dtaflow.query(findings, warehouse=sample_warehouse).rows() == []
    for company in (PC, LIFE):
        closes = mart("tax_provision").filter(company_id=company, basis="workpaper").drop_nulls("total_tax")
        assert closes.sort("year").select("year", "unexplained").rows() == [approx((y, 0)) for y in (2024, 2025)]
        # The ledger of 2025 opens on what the close of 2024 posted.
        opened = mart("statements").filter(company_id=company, year=2025)["dta_in_surplus"].item()
        posted = mart("admissibility").filter(company_id=company, year=2024)["net_admitted_dta"].item()
        assert opened == approx(posted, abs=0.02)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """The P&C company's 2024, and that of a company whose gifts of 300 pass 10% of its income of 1,000 before them."""
    folder = tmp_path_factory.mktemp("records")
    factors = [row for year in (2023, 2024) for row in sample_rows("discount_factors", tax_year=year)]
    more = {
        "statements": [
            ["company_id", "year", "segment", "surplus", "tac", "acl", "pretax_income"],
            *(["GIVER", year, "pc", 9000, 9000, 900, income] for year, income in ((2023, None), (2024, 700))),
        ],
        "differences": [
            ["company_id", "year", "item", "kind", "amount"],
            *(["GIVER", year, "Reserves", "deductible", 100] for year in (2023, 2024)),
        ],
        "adjustments": [["company_id", "year", "item", "kind", "amount"], ["GIVER", 2024, "Gifts", "charitable", 300]],
        "discount_factors": [list(factors[0]), *(list(row.values()) for row in factors)],
    }
    files = [*SHARED, *SAMPLE.glob("invented_pc_2024_*"), write_workbook(folder / "more.xlsx", more)]
    assert dtaflow.run(*files, warehouse=folder / "dta.duckdb").status == 0
    return folder


def rolled_over(warehouse, year, company, out):
    options = ["--year", year, "--company", company, "--out", out, "--warehouse", warehouse]
    assert main(["rollover", *map(str, options)]) == 0
    return openpyxl.load_workbook(out)


def test_unused_gifts_come_forward(folder):
    book = rolled_over(folder / "dta.duckdb", 2024, "GIVER", "next.xlsx")
    carried = sheet_rows(book["differences"])[-1]
    assert (carried["kind"], carried["amount"], carried["origin_year"]) == ("charitable_carryforward", 200, 2024)
    assert "trial_balance" not in book
    assert sheet_rows(book["tax_return"]) == sheet_rows(book["tax_payments"]) == []


def test_nothing_derived_comes_forward_as_typed(sample_warehouse, mart):
    book = rolled_over(sample_warehouse, 2025, LIFE, "next.xlsx")
    (statement,) = sheet_rows(book["statements"])
    assert not {*statement} & {"surplus", "pretax_income", "realized_gains", "dta_in_surplus", "current_tax_in_surplus"}
    assert yellow(book["statements"], 2) == {"tac", "acl"}
    assert statement["opening_tax_payable"] == approx(
        mart("tax_payable").filter(company_id=LIFE, year=2025)["closing"].item(), abs=0.005
    )
    assert [row["item"] for row in sheet_rows(book["differences"])] == ["Tax DAC"]
    assert sheet_rows(book["adjustments"]) == []
    assert {row["company_id"] for row in sheet_rows(book["account_map"])} == {LIFE}
    laid_out = {
        "trial_balance": {"year", "account", "description"},
        "life_reserves": {"year", "block", "reversal_years"},
        "investments": {"year", "lot", "asset_class", "maturity", "reversal_years"},
        "tax_return": {"year", "item", "kind"},
        "tax_payments": {"tax_year"},
    }
    for name, columns in laid_out.items():
        assert {column for row in sheet_rows(book[name]) for column in row} - {"company_id", "units"} == columns
    assert "unpaid_losses" not in book
    provided = {row["item"] for row in sheet_rows(book["tax_return"])}
    assert {"Tax DAC", "Invented term life", "Accrued compensation", "Meals", "Dividends"} <= provided
    assert not [item for item in provided if "unrealized" in item.lower()]


def fill_from(sheet, given, key):
    """Fill in the rows that `given` has, delete the others, and return how many had to be added."""
    left = {tuple(row[name] for name in key): row for row in given}
    laid_out = sheet_rows(sheet)
    rows = [row | left.pop(found) for row in laid_out if (found := tuple(str(row[name]) for name in key)) in left]
    sheet.delete_rows(2, len(laid_out))
    for number, row in enumerate([*rows, *left.values()], start=2):
        fill(sheet, number, {name: value for name, value in row.items() if value != ""})
    return len(left)


def test_the_workbook_once_filled_in_closes_as_the_samples_files_do(folder, mart):
    warehouse = folder / "dta.duckdb"
    book = rolled_over(warehouse, 2024, PC, "next.xlsx")
    with pytest.raises(dtaflow.DtaflowError, match="blank"):
        dtaflow.run("next.xlsx", warehouse=warehouse, strict=True)
    (statement,) = sample_rows("pc_2025_statements")
    fill(book["statements"], 2, {name: statement[name] for name in ("tac", "acl", "combined_ratio")})
    keys = {"trial_balance": ["account"], "unpaid_losses": ["line", "accident_year"], "investments": ["lot"]}
    keys |= {"tax_return": ["item"], "tax_years": ["tax_year"]}
    added = {name: fill_from(book[name], sample_rows(f"pc_2025_{name}"), key) for name, key in keys.items()}
    # Only a new lot, and a credit that the provision lacked, need a row of their own.
    assert added == dict.fromkeys(keys, 0) | {"investments": 1, "tax_return": 1}
    factors = sample_rows("discount_factors", tax_year=2025)
    assert fill_from(book["discount_factors"], factors, ["line", "accident_year"]) == 0
    for number, payment in enumerate(sample_rows("pc_2025_tax_payments"), start=2):
        fill(book["tax_payments"], number, payment)
    book.save("filled.xlsx")
    assert dtaflow.run("filled.xlsx", warehouse=warehouse).status == 0
    for table in ("tax_provision", "tax_payable", "admissibility"):
        closed = dtaflow.query(f"FROM mart.{table} WHERE year = 2025", warehouse=warehouse)
        assert closed.row(0) == approx(mart(table).filter(company_id=PC, year=2025).row(0), abs=0.01)
    findings = "SELECT message FROM audit.findings WHERE year = 2025 AND run_id = (SELECT max(run_id) FROM audit.runs)"
    assert dtaflow.query(findings, warehouse=warehouse).rows() == []
