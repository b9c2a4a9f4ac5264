"""Templates by purpose, and a second year that starts from the first. The companies are invented."""

from pathlib import Path

import openpyxl
import pytest
from pytest import approx
from support import COMPANY, write_csv, write_workbook
from template_support import fill, sheet_rows, yellow

import dtaflow
from dtaflow.cli import main
from dtaflow.schemas.catalog import INPUTS

PC, LIFE = "00123", "L"
BOOKS = {"surplus": 10000, "tac": 10000, "acl": 1000}
SHARES = [f"reversal_share_{k}" for k in (1, 2, 3)]
ODD_NAME = "=SUM(A1:A2)"


def first_year():
    """The P&C company loses 3,000 in 2024: 1,500 goes back against 315 of tax, and 1,500 goes forward.

    The life company owes 210,000 on 1,000,000. Business credits must leave 25% of the tax over 25,000, or 46,250,
    so it uses 163,750 of its 200,000, and 36,250 is left.
    """
    pc, life = {"company_id": PC}, {"company_id": LIFE}
    pc_items = [
        {"item": "Unpaid losses", "statutory_basis": 9000, "tax_basis": 8400, "side": "liability"}
        | {"category": "unpaid_losses", "reversal_years": 6},
        {"item": ODD_NAME, "kind": "deductible", "amount": 100, "reversal_1": 50, "reversal_2": 30, "reversal_3": 20},
        {"item": "{=1+1}", "kind": "taxable", "amount": 200, "character": "capital", "through": "unrealized"},
    ]
    standing = {"segment": "pc", "valuation_allowance_ordinary": 20, "edp": 7}
    limit = {"segment": "life", "section_382_limit": 500, "ownership_change_year": 2020}
    return {
        "statements": [
            *(pc | BOOKS | standing | {"year": y, "pretax_income": x} for y, x in [(2023, None), (2024, -3000)]),
            *(life | BOOKS | limit | {"year": y, "pretax_income": x} for y, x in [(2023, None), (2024, 1e6)]),
        ],
        "differences": [
            *(pc | {"year": year} | item for year in (2023, 2024) for item in pc_items),
            *(life | {"year": year, "item": "Tax DAC", "kind": "tax_dac"} for year in (2023, 2024)),
        ],
        "adjustments": [
            life | {"year": 2024, "item": "Housing", "kind": "credit", "credit_type": "general_business", "amount": 2e5}
        ],
        "tax_years": [
            *(pc | {"year": 2024, "tax_year": y, "tax_paid_ordinary": x} for y, x in [(2022, 210), (2023, 105)]),
            *(
                c | {"year": 2024, "tax_year": y, "ordinary_income": 5000}
                for c in (pc, life)
                for y in (2025, 2026, 2027)
            ),
        ],
        "premiums": [life | {"year": year, "product": "other_life", "premium": 0} for year in (2023, 2024)],
    }


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """2024 closed from the close's template and rolled over, then 2025 filled in and closed."""
    folder = tmp_path_factory.mktemp("rollover")
    warehouse, first, second = folder / "dta.duckdb", folder / "2024.xlsx", folder / "2025.xlsx"
    assert main(["template", str(first), "--purpose", "close"]) == 0
    book = openpyxl.load_workbook(first)
    for name, given in first_year().items():
        for row, values in enumerate(given, start=2):
            fill(book[name], row, values)
    book.save(first)
    beyond = [["company_id", "year", "files_own_return"], [PC, 2024, "true"]]
    assert (
        dtaflow.run(first, write_workbook(folder / "more.xlsx", {"statements": beyond}), warehouse=warehouse).status
        == 0
    )
    assert main(["rollover", "--year", "2024", "--out", str(second), "--warehouse", str(warehouse)]) == 0

    book = openpyxl.load_workbook(second)
    fill(book["statements"], 2, BOOKS | {"pretax_income": 900})
    fill(book["statements"], 3, BOOKS | {"pretax_income": 2e6})
    fill(book["differences"], 2, {"statutory_basis": 9500, "tax_basis": 8800})
    fill(book["premiums"], 2, {"company_id": LIFE, "year": 2025, "product": "other_life", "premium": 0})
    for row, values in enumerate(sheet_rows(book["tax_years"]), start=2):
        if values["tax_year"] > 2025:
            fill(book["tax_years"], row, {"ordinary_income": 5000})
    book.save(folder / "filled.xlsx")
    assert dtaflow.run(folder / "filled.xlsx", warehouse=warehouse).status == 0
    return folder


@pytest.fixture(scope="module")
def book(folder):
    return openpyxl.load_workbook(folder / "2025.xlsx")


def query(folder, sql):
    return dtaflow.query(sql, warehouse=folder / "dta.duckdb").rows()


def test_statements_keep_what_stands_and_none_of_the_years_own_figures(book):
    pc, life = sheet_rows(book["statements"])
    # Three years' reversals of 400 and the loss of 1,500 are realized, and the DTL of 42 offsets part of the rest.
    assert pc["dta_in_surplus"] == approx(0.21 * (400 + 1500))
    assert (pc["company_id"], pc["year"], pc["segment"], pc["units"]) == (PC, 2025, "pc", "dollars")
    assert (pc["valuation_allowance_ordinary"], pc["files_own_return"]) == (20, "true")
    assert (life["section_382_limit"], life["ownership_change_year"], life["tax_status"]) == (500, 2020, "life")
    assert not {*pc, *life} & {"surplus", "tac", "acl", "pretax_income", "edp", "net_admitted_dta", "nonadmitted_dta"}
    assert yellow(book["statements"], 2) == {
        "surplus",
        "tac",
        "acl",
        "pretax_income",
        "edp",
        "valuation_allowance_ordinary",
    }


def test_items_come_in_the_form_given_with_the_carryforwards_that_the_close_computed(book):
    common = ("company_id", "year", "units")
    items = {
        row.pop("item"): {k: v for k, v in row.items() if k not in common} for row in sheet_rows(book["differences"])
    }
    flag = {"brought_forward": "true"}
    carried = flag | {"character": "ordinary", "origin_year": 2024}
    assert items == {
        "Unpaid losses": flag
        | {"statutory_basis": 9000, "tax_basis": 8400, "side": "liability"}
        | {"category": "unpaid_losses", "reversal_years": 6},
        ODD_NAME: flag | {"kind": "deductible", "amount": 100} | dict(zip(SHARES, (0.5, 0.3, 0.2), strict=True)),
        "{=1+1}": flag | {"kind": "taxable", "amount": 200, "character": "capital", "through": "unrealized"},
        "Operating loss of 2024": carried | {"kind": "loss_carryforward", "amount": 1500},
        "Tax DAC": {"kind": "tax_dac"},
        "General business credit of 2024": carried
        | {"kind": "credit_carryforward", "amount": 36_250, "credit_type": "general_business"},
    }
    assert not [cell for sheet in book for row in sheet.iter_rows() for cell in row if cell.data_type == "f"]


def test_tax_paid_is_net_of_the_carryback_and_no_forecast_is_passed_on(book):
    years = sheet_rows(book["tax_years"])
    assert [row["tax_year"] for row in years] == [2022, 2023, 2024, 2026, 2027, 2028] * 2
    # The life company never gave its tax for 2022 and 2023. Both returns of 2024 are kept from the close.
    paid = [0, 0, *[None] * 10]
    sheet = book["tax_years"]
    column = [cell.value for cell in sheet[1]].index("tax_paid_ordinary") + 1
    assert [row for row in range(2, 14) if sheet.cell(row, column).fill.fill_type] == [8, 9]
    assert [row.get("tax_paid_ordinary") for row in years] == paid
    assert not [name for row in years for name in row if "income" in name or "gain" in name]


def test_the_guide_names_the_warehouse_and_last_years_adjustments(book):
    guide = " ".join(str(cell.value) for cell in book["Read me"]["A"])
    assert "same warehouse, dta.duckdb, which holds 2024" in guide
    assert "Housing (credit, general_business)" in guide
    assert sheet_rows(book["adjustments"]) == []


def test_the_second_year_closes_from_the_first(folder):
    provision = "SELECT taxable_income, current_tax, total_tax, unexplained FROM mart.tax_provision WHERE year = 2025"
    # Income of 900 and a rise of 100 in the discount take 1,000 of the loss. The life company uses its last credit.
    assert query(folder, f"{provision} ORDER BY company_id") == [
        approx((0, 0, 0.21 * 900, 0)),
        approx((2e6, 420_000 - 36_250, 420_000, 0)),
    ]
    carried = "SELECT opening, used, closing FROM mart.carryforwards WHERE year = 2025 ORDER BY company_id"
    assert query(folder, carried) == [approx((1500, 1000, 500)), approx((36_250, 36_250, 0))]
    found = query(folder, "SELECT code, message FROM audit.findings WHERE run_id = 2 AND coalesce(year, 2025) = 2025")
    assert [code for code, _ in found] == ["not_updated"]
    assert ODD_NAME in found[0][1]
    assert "Unpaid losses" not in found[0][1]


def test_one_company_and_what_the_terminal_says(cli, folder):
    result = cli("rollover", "--year", 2024, "--company", LIFE, "--out", "l.xlsx", "--warehouse", folder / "dta.duckdb")
    assert {row["company_id"] for row in sheet_rows(openpyxl.load_workbook("l.xlsx")["differences"])} == {LIFE}
    for words in ("2025 for 1 company", "same warehouse, which holds 2024", "In premiums", "already holds 2025 (L)"):
        assert words in result.text


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--year", 2022], "No company has a workpaper for 2022. Give --year the year-end to start from: 2023, 2024"),
        (["--year", 2026, "--company", LIFE], "L has no workpaper for 2026"),
        (["--year", 2024, "--company", "123"], "company_id '123'. Load its statements and differences, or name one"),
        (["--year", 2024, "--out", "next.csv"], "must end in .xlsx"),
    ],
)
def test_what_cannot_be_rolled_over_is_refused(cli, folder, options, words):
    result = cli("rollover", "--out", "next.xlsx", "--warehouse", folder / "dta.duckdb", *options)
    assert (result.status, list(Path().iterdir())) == (2, [])
    assert words in result.text


def test_neither_a_file_nor_a_loaded_inputs_name_is_taken(cli, folder):
    Path("mine.xlsx").write_text("my work")
    (folder / "more.xlsx").unlink()
    for out, words in [("mine.xlsx", "exists already"), (folder / "more.xlsx", "loaded input")]:
        result = cli("rollover", "--year", 2024, "--out", out, "--warehouse", folder / "dta.duckdb")
        assert result.status == 2
        assert words in result.text
    assert Path("mine.xlsx").read_text() == "my work"


def test_each_purpose_has_only_its_own_sheets_and_columns(cli):
    for purpose in ("all", "close", "note9", "provisions"):
        assert cli("template", f"{purpose}.xlsx", "--purpose", purpose).status == 0
    everything, close, note9, provisions = (
        openpyxl.load_workbook(f"{purpose}.xlsx") for purpose in ("all", "close", "note9", "provisions")
    )
    for name, table in INPUTS.items():
        # A payment's year is taken from its date.
        asked = set(table.columns) - ({"year"} if name == "tax_payments" else set())
        assert {cell.value for cell in everything[name][1]} - {"units"} == asked
    assert close.sheetnames == [
        *("Read me", "statements", "differences", "adjustments", "tax_years", "premiums", "trial_balance"),
        *("account_map", "unpaid_losses", "discount_factors", "discount_rates", "payment_patterns", "life_reserves"),
        *("investments", "tax_return", "tax_payments"),
    ]
    assert "gross_dta_ordinary" not in [cell.value for cell in close["statements"][1]]
    assert all(cell.comment.text for sheet in close.worksheets[1:] for cell in sheet[1])
    assert any("unpaid_losses" in rule.formula1 for rule in close["differences"].data_validations.dataValidation)
    assert "statements" not in provisions
    fill(note9["statements"], 2, COMPANY)
    note9.save("note9.xlsx")
    assert cli("run", "note9.xlsx").status == 0
    assert dtaflow.query("SELECT net_admitted_dta FROM mart.admissibility").item() == 60
    assert cli("template", "folder", "--purpose", "close").status == 0
    assert {path.stem for path in Path("folder").iterdir()} == set(close.sheetnames[1:])


@pytest.fixture(scope="module")
def second_year(tmp_path_factory):
    """Three P&C companies roll over, and reserves of 40m become 44m. Each 2023 return used a credit of 1.5m.

    CLOSED has a profit in 2024. OPEN is not closed. REFUNDED carries back a loss of 5m, which reworks that return.
    """
    folder = tmp_path_factory.mktemp("returns")
    warehouse, incomes = folder / "dta.duckdb", {"CLOSED": 2e7, "OPEN": None, "REFUNDED": -15e6}
    filed = {"return_income": 1e7, "return_credits_used": 1.5e6, "tax_paid_ordinary": 6e5}
    books = {"surplus": 2e8, "tac": 2e8, "acl": 1e7}
    inputs = {"statements": [], "differences": [], "tax_years": []}
    for company, income in incomes.items():
        last, this = ({"company_id": company, "year": year} for year in (2023, 2024))
        inputs["statements"] += [
            last | books | {"segment": "pc"},
            this | books | {"segment": "pc", "pretax_income": income},
        ]
        for key, amount in ((last, 30e6), (this, 40e6)):
            reversals = {f"reversal_{k}": amount * share for k, share in ((1, 0.4), (2, 0.25), (3, 0.15))}
            inputs["differences"].append(key | {"item": "Reserves", "kind": "deductible", "amount": amount} | reversals)
        inputs["tax_years"] += [
            *(this | {"tax_year": year, "return_income": 0} for year in (2021, 2022)),
            this | {"tax_year": 2023} | filed,
            *(this | {"tax_year": year, "income_before_reversals": 5e7} for year in (2025, 2026, 2027)),
        ]
    dtaflow.run(*(write_csv(folder / f"{name}.csv", given) for name, given in inputs.items()), warehouse=warehouse)
    assert main(["rollover", "--year", "2024", "--out", str(folder / "2025.xlsx"), "--warehouse", str(warehouse)]) == 0
    book = openpyxl.load_workbook(folder / "2025.xlsx")
    for row in (2, 3, 4):
        fill(book["statements"], row, books | {"pretax_income": 2e7, "dta_in_surplus": 0})
        fill(book["differences"], row, {"amount": 44e6})
    for row, values in enumerate(sheet_rows(book["tax_years"]), start=2):
        if values["tax_year"] > 2025:
            fill(book["tax_years"], row, {"income_before_reversals": 5e7})
    book.save(folder / "filled.xlsx")
    dtaflow.run(folder / "filled.xlsx", warehouse=warehouse)
    return folder


def test_a_new_balance_keeps_a_full_schedule_and_raises_nothing(second_year):
    admitted = "SELECT net_admitted_dta FROM mart.admissibility WHERE year = 2025 AND company_id = 'CLOSED'"
    assert query(second_year, admitted) == [approx((0.21 * 0.8 * 44e6,))]
    assert query(second_year, "SELECT code, message FROM audit.findings WHERE year = 2025") == []


def test_a_given_return_is_copied_unless_the_close_reworked_it(second_year):
    years = sheet_rows(openpyxl.load_workbook(second_year / "2025.xlsx")["tax_years"])
    credits = {row["company_id"]: row.get("return_credits_used") for row in years if row["tax_year"] == 2023}
    assert credits == {"CLOSED": 1.5e6, "OPEN": 1.5e6, "REFUNDED": None}
    # The loss leaves tax of 1,050,000 before credits, and they must leave 25% of what is over 25,000.
    kept = "SELECT tax, credits_used FROM mart.tax_returns WHERE year = 2025 AND tax_year = 2023 ORDER BY company_id"
    assert query(second_year, kept) == [approx((6e5, 1.5e6)), approx((6e5, 1.5e6)), approx((256_250, 793_750))]
