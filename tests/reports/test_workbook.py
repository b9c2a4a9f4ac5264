"""The company workbook, recalculated by a real spreadsheet, against the warehouse. The companies are invented."""

import re
import shutil
import subprocess
from contextlib import closing
from copy import deepcopy
from types import SimpleNamespace
from zipfile import ZipFile

import openpyxl
import pytest
from pytest import approx
from support import COMPANY, write_csv

import dtaflow
from dtaflow.reports.content.company import Company
from dtaflow.reports.content.note9_lines import NOTE_9
from dtaflow.reports.forms.workbooks import company_workbook
from dtaflow.sql.extracts import company_extract
from dtaflow.sql.warehouse import reading

TABLES = ("statements", "differences", "adjustments", "tax_years")
PARTS = ("ordinary", "capital", "total")
PUBLISHED = (
    "note9",
    "admissibility",
    "current_tax",
    "tax_provision",
    "journal",
    "rate_reconciliation",
    "deferred_items",
)
WITHOUT_FORMULAS = ("Summary", "Schedules", "Allowance", "RBC", "Trend and peers", "Other inputs", "Rules", "Findings")


def closed(statement, items=(), adjustments=(), paid=(), year=2024, segment="pc", forecast=1000):
    """Each item is its name, last year's row and this year's."""
    books = {"segment": segment, "surplus": 10_000, "tac": 10_000, "acl": 1000}
    reserves = {"kind": "deductible", "reversal_years": 3, "category": "unpaid_losses"}
    items = [("Reserves", reserves | {"amount": 2000}, reserves | {"amount": 2300}), *items]
    return {
        "statements": [books | {"year": year - 1, "nonadmitted_dta": 0}, books | {"year": year} | statement],
        "differences": [
            {"year": year - back, "item": name} | row
            for name, *rows in items
            for back, row in zip((1, 0), rows, strict=True)
            if row
        ],
        "adjustments": [{"year": year, "item": name} | row for name, row in adjustments],
        "tax_years": [
            *({"year": year, "tax_year": year + step} | row for step, row in paid),
            *({"year": year, "tax_year": year + k, "income_before_reversals": forecast} for k in (1, 2, 3)),
        ],
    }


def totals(**figures):
    return {"statements": [COMPANY | figures]}


def loss(amount, origin, **more):
    return {"kind": "loss_carryforward", "amount": amount, "origin_year": origin} | more


STOCK = {"kind": "taxable", "character": "capital", "through": "unrealized", "category": "investments"}
BONDS = {"statutory_basis": 5000, "tax_basis": 4800, "reversal_years": 2, "category": "investments"}
AGENTS = {"kind": "deductible", "through": "nonadmitted"}
IMPAIRED = {"kind": "deductible", "character": "capital", "amount": 900, "reversal_years": 2}
PAID = [(-2, {"tax_paid_ordinary": 210, "tax_paid_capital": 42}), (-1, {"tax_paid_ordinary": 105})]
PLAIN = closed(
    {"pretax_income": 1000, "realized_gains": 200, "dta_in_surplus": 210, "current_tax_in_surplus": 100},
    [
        ("Bonds", BONDS, BONDS | {"tax_basis": 4750}),
        ("=1+1", AGENTS | {"amount": 200}, AGENTS | {"amount": 300}),
        ("Stock", STOCK | {"amount": 1000}, STOCK | {"amount": 1500}),
        ("Impairments", None, IMPAIRED),
    ],
    [
        ("Meals", {"kind": "permanent", "amount": 40}),
        ("Municipal interest", {"kind": "tax_exempt", "amount": 400}),
        ("=2+2", {"kind": "prior_year", "amount": 10}),
    ],
    PAID,
)
LIFE = closed(
    {"pretax_income": 1000, "realized_gains": 100},
    [
        ("Old", loss(300, 2016), None),
        ("New", loss(2000, 2021), None),
        ("Sale", loss(500, 2019, character="capital"), None),
    ],
    segment="life",
)
CREDITS = closed(
    {"pretax_income": 1e7, "surplus": 1e8, "tac": 1e8},
    [("Minimum tax", {"kind": "credit_carryforward", "amount": 9000, "origin_year": 2015}, None)],
    [
        ("Housing", {"kind": "credit", "amount": 3e6, "credit_type": "general_business"}),
        ("Branch", {"kind": "foreign_tax", "amount": 50_000}),
    ],
    segment="life",
)
CAPITAL = {"gross_dta_capital": 90, "realizable_capital": 70, "dtl_capital": 9, "valuation_allowance_ordinary": 12}
OPEN = {"net_admitted_dta": None}
LIMITED = closed({"pretax_income": 1000}, [("Loss", loss(2000, 2021), None)])
LIMITED["statements"][0] |= {"section_382_limit": 100}
CASES = {
    "plain": PLAIN,
    "life": LIFE,
    "credits": CREDITS,
    "loss": closed({"pretax_income": -3000, "realized_gains": -500}, paid=PAID),
    "parent": closed({"pretax_income": -3000, "parent_pays_for_losses": True}),
    "listed": closed({"pretax_income": 1000}, [("Loss", loss(2000, 2021), loss(900, 2021))]),
    "rate_cut": closed({"pretax_income": 1000}, [("Stock", STOCK | {"amount": 9}, STOCK | {"amount": 90})], year=2017),
    "ssap10": closed({"pretax_income": 1000, "prior_adjusted_surplus": 900}, year=2005),
    "not_closed": closed({}, paid=PAID),
    "limited": LIMITED,
    "capped": totals(**CAPITAL, surplus=700, edp=30, goodwill=10),
    "ledger": totals(**OPEN, dta_in_surplus=800),
    "held_dtl": totals(**OPEN, net_dtl=25),
    "own_dtl": totals(**CAPITAL | OPEN, dta_in_surplus=-5, dtl_ordinary=400, surplus=400, acl=10),
    "weak": totals(**CAPITAL, tac=100),
    "non_rbc": totals(filer_type="non_rbc"),
    "filed": totals(acl=None, filed_surplus_limit=33),
    "unknown": totals(acl=None),
    "two_years": {
        "statements": [COMPANY | {"year": 2023, "dtl_ordinary": 9}, COMPANY | {"current_tax": 7, "unrealized_tax": 2}]
    },
    "summary": {"statements": [{"year": 2024, "segment": "pc", "surplus": 100, "tac": 100, "acl": 10}]},
}
# The case that each starts from, and its changes: the table, the row's name, the column and the new value.
EDITS = {
    "narrower": ("plain", [("statements", "", name, 2900) for name in ("surplus", "tac")]),
    "no_horizon": ("plain", [("statements", "", name, 1500) for name in ("surplus", "tac")]),
    "basis": ("plain", [("differences", "Bonds", "statutory_basis", 750)]),
    "into_loss": ("plain", [("statements", "", "pretax_income", -6000), ("statements", "", "realized_gains", -2000)]),
    "adjusted": ("plain", [("adjustments", "Municipal interest", "amount", 1500)]),
    "life_richer": ("life", [("statements", "", "pretax_income", 2200)]),
    "less_credit": ("credits", [("adjustments", "Housing", "amount", 1e6)]),
    "into_profit": ("loss", [("statements", "", "pretax_income", 500)]),
    "on_threshold": ("capped", [("statements", "", "tac", 3_000_060.30), ("statements", "", "acl", 1_000_000.10)]),
    "limited_richer": ("limited", [("statements", "", "pretax_income", 1500)]),
    "closing_lowers": ("plain", [("statements", "", "tac", 3565)]),
}
STALE = {"on_threshold", "limited_richer", "closing_lowers"}


def edited(case, changes):
    case = deepcopy(case)
    for table, item, column, value in changes:
        [row for row in case[table] if row.get("item", "") == item][-1][column] = value
    return case


def values(path):
    with closing(openpyxl.load_workbook(path, read_only=True, data_only=True)) as book:
        return {sheet.title: list(sheet.values) for sheet in book if sheet.title not in WITHOUT_FORMULAS}


def retype(source, target, sheets, changes):
    """Copy a workbook with inputs changed and no stored results, so that LibreOffice has to work them out."""
    with ZipFile(source) as book:
        parts = {name: book.read(name).decode() for name in book.namelist()}
    for number, title in enumerate(re.findall(r'<sheet name="(.*?)"', parts["xl/workbook.xml"]), 1):
        part = f"xl/worksheets/sheet{number}.xml"
        xml = re.sub(r"</f><v>[^<]*</v>", "</f>", parts[part])
        if title in WITHOUT_FORMULAS:
            assert "<f>" not in xml
            xml = re.sub(r"<sheetData>.*</sheetData>", "<sheetData/>", xml, flags=re.DOTALL)
        for table, item, column, value in changes:
            sheet, letter = ("Items", "E") if table == "differences" else ("Inputs", "B")
            if sheet == title:
                row = [row[0] for row in sheets[sheet]].index(item or column) + 1
                xml, typed = re.subn(rf'(<c r="{letter}{row}" s="\d+"><v>)[^<]*', rf"\g<1>{value}", xml)
                assert typed == 1
        parts[part] = xml
    with ZipFile(target, "w") as book:
        for name, xml in parts.items():
            book.writestr(name, xml)


@pytest.fixture(scope="module")
def books(tmp_path_factory):
    """An edit is made both in its case's workbook and in the inputs of a company of its own."""
    soffice = shutil.which("soffice") or shutil.which("libreoffice") or pytest.skip("needs soffice")
    folder = tmp_path_factory.mktemp("workbooks")
    warehouse, cases = folder / "w.duckdb", CASES | {name: edited(CASES[c], e) for name, (c, e) in EDITS.items()}
    rows = {t: [row | {"company_id": name} for name, case in cases.items() for row in case.get(t, [])] for t in TABLES}
    dtaflow.run(*(write_csv(folder / f"{t}.csv", rows[t]) for t in TABLES), warehouse=warehouse, engine="local")
    (folder / "typed").mkdir()
    with reading(warehouse) as db:
        for name in CASES:
            (folder / f"{name}.xlsx").write_bytes(company_workbook(Company(company_extract(db, name, None))))
        mart = {name: db.sql(f"FROM mart.{name}").pl() for name in PUBLISHED}
    stored = {name: values(folder / f"{name}.xlsx") for name in CASES}
    for name in cases:
        case, changes = EDITS.get(name, (name, []))
        retype(folder / f"{case}.xlsx", folder / "typed" / f"{name}.xlsx", stored[case], changes)
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    convert = [soffice, profile, "--headless", "--convert-to", "xlsx", "--outdir", folder / "done"]
    subprocess.run([*convert, *(folder / "typed").iterdir()], check=True, capture_output=True, timeout=600)

    def published(table, name):
        return mart[table].filter(company_id=name, year=cases[name]["statements"][-1]["year"]).to_dicts()

    done = {name: values(folder / "done" / f"{name}.xlsx") for name in cases}
    return SimpleNamespace(folder=folder, published=published, stored=stored, done=done)


def by_label(rows):
    return {row[0]: [None if value == "n/a" else value for value in row[1:]] for row in rows}


def close_to(expected):
    return approx(expected, abs=1e-6)


@pytest.mark.parametrize("name", [name for name in [*CASES, *EDITS] if name not in STALE - {"on_threshold"}])
def test_recalculated_workbook_equals_the_warehouse(books, name):
    sheets = {title: by_label(rows) for title, rows in books.done[name].items()}
    for row in books.published("note9", name):
        assert sheets["Note 9"][row["line"]][3] == close_to(row["total"]), row["line"]
    for test in books.published("admissibility", name):
        for line, _, column in NOTE_9:
            expected = [test.get(column + suffix) for suffix in ("_ordinary", "_capital", "")]
            assert sheets["Note 9"][f"A{line}"][1:4] == close_to(expected), line
        assert sheets["Note 9"]["A3(a)"][3] == close_to(test["band_ratio"])
        assert [sheets["Limits"][label][0] for label in ("Horizon, in years", "Cap rate")] == [
            test["horizon_years"],
            test["cap_rate"],
        ]
    for row in books.published("current_tax", name):
        assert sheets["Current tax"]["Taxable income"][0] == close_to(row["taxable_income"])
        assert sheets["Reconciliation"]["Unexplained: total tax less that"][0] == 0
    for row in books.published("tax_provision", name):
        assert sheets["Reconciliation"]["Total tax"][0] == close_to(row["total_tax"])
    for row in books.published("rate_reconciliation", name):
        assert sheets["Reconciliation"][row["caption"]][0] == close_to(row["amount"])
    for row in books.published("journal", name):
        assert sheets["Journal"][row["account"]][:2] == approx([row["debit"], row["credit"]], abs=0.011)
    for row in books.published("deferred_items", name):
        rolled = sheets["Roll-forward"][row["item"]]
        assert [rolled[1], rolled[7]] == close_to([row["through_income"], row["closing"]])
    verdict = "STALE" if name in STALE else "Inputs changed" if name in EDITS else "No input has been changed"
    assert books.done[name]["Checks"][2][0].startswith(verdict)


@pytest.mark.parametrize("name", CASES)
def test_stored_results_are_those_of_the_formulas(books, name):
    for title, rows in books.stored[name].items():
        for stored, worked_out in zip(rows, books.done[name][title], strict=False):
            for a, b in zip(stored, worked_out, strict=False):
                assert (a or None) == (b or None) or a == approx(b, abs=1e-6), (title, stored)
    fixed = [row[0] for row in books.done[name]["Checks"] if "no formula gives" in str(row[0])]
    assert bool(fixed) == (name == "limited"), fixed


def test_the_band_follows_capital_and_is_exact(books):
    def horizon(name):
        return by_label(books.done[name]["Limits"])["Horizon, in years"][0]

    # 3,000,060.30 less a DTA of 60 is three times 1,000,000.10, and so not over 300%.
    assert [horizon(name) for name in ("plain", "narrower", "no_horizon", "capped", "on_threshold")] == [3, 1, 0, 3, 1]


@pytest.mark.parametrize("name", sorted(STALE))
def test_what_formulas_cannot_follow_is_flagged_on_the_note(books, name):
    assert books.done[name]["Note 9"][2][0].startswith("STALE")
    if name == "closing_lowers":
        assert books.published("admissibility", name)[0]["horizon_years"] == 1


def test_names_stay_text_sources_are_shown_and_nobody_has_signed(books):
    book = openpyxl.load_workbook(books.folder / "plain.xlsx")
    named = [cell for sheet in book for row in sheet for cell in row if cell.value in ("=1+1", "=2+2")]
    assert len(named) > 4
    assert {cell.data_type for cell in named} == {"s"}
    assert by_label(book["Inputs"].values)["pretax_income"][1].startswith("statements.csv, cell ")
    for table, item, column, _ in (change for case, changes in EDITS.values() if case == "plain" for change in changes):
        sheet, place = ("Items", 4) if table == "differences" else ("Inputs", 1)
        assert next(row[place] for row in book[sheet] if row[0].value == (item or column)).font.color.rgb == "FF0000C0"
    checks = by_label(book["Checks"].values)
    assert checks["Prepared by"] == checks["Reviewed by"] == [None] * 3
