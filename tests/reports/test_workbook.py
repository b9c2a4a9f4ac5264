"""The company workbook, recalculated by a real spreadsheet, against the warehouse. The companies are invented."""

import re
import shutil
import subprocess
from contextlib import closing
from itertools import takewhile
from types import SimpleNamespace
from zipfile import ZipFile

import openpyxl
import pytest
from pytest import approx
from support import write_csv
from workbook_cases import CASES, EDITS, NOT_ALL_LIVE, STALE, edited

import dtaflow
from dtaflow.reports.content.company import Company
from dtaflow.reports.content.note9_lines import NOTE_9
from dtaflow.reports.forms.workbooks import company_workbook
from dtaflow.warehouse.extracts import company_extract
from dtaflow.warehouse.opening import reading

TABLES = ("statements", "differences", "adjustments", "tax_years", "tax_return", "trial_balance", "account_map")
PUBLISHED = (
    "note9",
    "admissibility",
    "current_tax",
    "tax_provision",
    "journal",
    "rate_reconciliation",
    "deferred_items",
    "carryforwards",
    "recoverable_tax",
    "tax_returns",
    "tax_schedule",
)
WITHOUT_FORMULAS = ("Summary", "Schedules", "Allowance", "RBC", "Trend and peers", "Other inputs", "Rules", "Findings")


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


def overtype_e1(source, target, note):
    """Copy a workbook with a wrong number typed over a formula in Note 9, part E1, which no other figure reads."""
    row = [row[1] for row in note].index("New") + 1
    with ZipFile(source) as book, ZipFile(target, "w") as copy:
        for name in book.namelist():
            xml = book.read(name).decode()
            if name == "xl/worksheets/sheet3.xml":
                xml, typed = re.subn(rf'(<c r="E{row}" s="\d+">)<f>[^<]*</f>', r"\1<v>7</v>", xml)
                assert typed == 1
            copy.writestr(name, xml)


@pytest.fixture(scope="module")
def books(tmp_path_factory):
    """Return recalculated workbooks and published results. Each edit is typed in and also run as its own company."""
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
    overtype_e1(folder / "typed" / "life.xlsx", folder / "typed" / "overtyped.xlsx", stored["life"]["Note 9"])
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    convert = [soffice, profile, "--headless", "--convert-to", "xlsx", "--outdir", folder / "done"]
    subprocess.run([*convert, *(folder / "typed").iterdir()], check=True, capture_output=True, timeout=600)

    def published(table, name):
        return mart[table].filter(company_id=name, year=cases[name]["statements"][-1]["year"]).to_dicts()

    done = {name: values(folder / "done" / f"{name}.xlsx") for name in [*cases, "overtyped"]}
    return SimpleNamespace(folder=folder, published=published, stored=stored, done=done)


def by_label(rows):
    return {row[0]: [None if value == "n/a" else value for value in row[1:]] for row in rows}


def close_to(expected):
    return approx(expected, abs=1e-6)


def block(rows, title, column=0):
    """Return the heading row that starts with `title`, and the rows under it as far as the next blank one."""
    start = next(index for index, row in enumerate(rows) if str(row[column]).startswith(title))
    return list(takewhile(lambda row: any(cell is not None for cell in row), rows[start:]))


def by_year(rows, title):
    """Return a block's figures by tax year and label."""
    heading, *lines = block(rows, title)
    return {int(year): {line[0].strip(): line[i] for line in lines} for i, year in enumerate(heading) if i and year}


FOLLOWED = [name for name in [*CASES, *EDITS] if name not in STALE - {"on_threshold"}]
RETURN_LINES = {
    "ordinary_income": "Ordinary income",
    "capital_gain": "Net capital gain",
    "losses_used": "Operating losses deducted",
    "credits_used": "Credits used",
    "tax": "Tax",
}


@pytest.mark.parametrize("name", FOLLOWED)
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


@pytest.mark.parametrize("name", FOLLOWED)
def test_part_e_and_the_returns_equal_the_warehouse(books, name):
    sheets = books.done[name]
    if not books.published("deferred_items", name):
        return
    printed = [(row[2], row[4]) for row in block(sheets["Note 9"], "E1.", 1)[1:] if row[4]]
    carried = [(row["origin_year"], row["closing"]) for row in books.published("carryforwards", name) if row["closing"]]
    assert sum(sorted(printed), ()) == close_to(sum(sorted(carried), ()))
    recoverable = by_label(row[1:] for row in block(sheets["Note 9"], "E2.", 1))
    for row in books.published("recoverable_tax", name):
        assert recoverable[str(row["tax_year"])][:3] == close_to([row["ordinary"], row["capital"], row["total"]])
    for row in books.published("tax_returns", name):
        shown = []
        if row["tax_before"] is not None:
            shown += [
                ("Current tax", "Earlier returns, before", "_before"),
                ("Current tax", "Earlier returns, after", ""),
            ]
        if name in CASES and shown:
            shown += [("Returns", "Before this year's", "_before"), ("Returns", "After this year's", "")]
        for sheet, title, suffix in shown:
            lines = by_year(sheets[sheet], title)[row["tax_year"]]
            for column, label in RETURN_LINES.items():
                assert lines[label] == close_to(row.get(column + suffix, row[column])), (sheet, title, label)


@pytest.mark.parametrize("name", FOLLOWED)
def test_with_and_without_foots_as_printed_and_equals_the_warehouse(books, name):
    for row in books.published("tax_schedule", name):
        for side, title in (("without", "Without the deductions"), ("with", "With all of them")):
            lines = by_year(books.done[name]["Projection"], title)[row["tax_year"]]
            assert next(v for label, v in lines.items() if label.startswith("Tax (refund)")) == close_to(
                row[f"tax_{side}"]
            )
            running = 0
            for label in list(lines)[: list(lines).index("Taxable income") + 1]:
                if label in ("Net capital gain", "Income before operating losses", "Taxable income"):
                    assert (lines[label] or 0) == close_to(running), label
                else:
                    running += (lines[label] or 0) * (-1 if label.startswith("less") else 1)
            if row["reversals"] is not None:
                assert lines["Taxable income"] == close_to(row[f"income_{side}"])
                for c in ("ordinary", "capital") if side == "with" else ():
                    assert lines[f"less {c} reversals"] == close_to(row[f"reversals_{c}"])


def test_a_loss_under_section_382_is_the_runs_value_and_says_so(books):
    # 2024 has income of 20, so 80 of its limit of 100 carries on, and 2025 uses 180. That leaves 1,800 of 2,000.
    sheets = books.done["changed_hands"]
    assert by_label(sheets["Current tax"])["Loss"][:6] == [1980, 0, 180, 0, 1800, "Run's value"]
    assert by_label(row[1:] for row in block(sheets["Note 9"], "E1.", 1))["Loss"][2] == 1800


def test_a_wrong_figure_outside_the_headlines_fails_the_check_line(books):
    assert books.done["overtyped"]["Note 9"][2][0].startswith("CHECK")
    assert [row[0] for row in books.done["overtyped"]["Comparison"][6:] if row[4]] == ["New"]


@pytest.mark.parametrize("name", CASES)
def test_stored_results_are_those_of_the_formulas(books, name):
    for title, rows in books.stored[name].items():
        for stored, worked_out in zip(rows, books.done[name][title], strict=False):
            for a, b in zip(stored, worked_out, strict=False):
                assert (a or None) == (b or None) or a == approx(b, abs=1e-6), (title, stored)
    fixed = [row[0] for row in books.done[name]["Checks"] if "has no formula" in str(row[0])]
    marked = [row for rows in books.done[name].values() for row in rows if "Run's value" in row]
    assert bool(fixed) == bool(marked) == (name in NOT_ALL_LIVE), marked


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


@pytest.mark.parametrize("name", ["ledger_close", "true_up", "summary"])
def test_the_index_comes_first_and_links_to_every_sheet(books, name):
    index, *others = openpyxl.load_workbook(books.folder / f"{name}.xlsx")
    rows = list(index.iter_rows(min_row=5))
    assert [row[0].hyperlink.location for row in rows] == [f"'{sheet.title}'!A1" for sheet in others]
    assert all(row[2].value.endswith(".") for row in rows)


def test_a_schedule_has_its_own_sheet_and_repeats_its_headings(books):
    sheet = openpyxl.load_workbook(books.folder / "ledger_close.xlsx")["Trial balance"]
    headings = int(sheet.print_title_rows.rpartition("$")[2])
    assert sheet.cell(headings, 1).value == "Account"
    assert (sheet.page_setup.orientation, sheet.page_setup.fitToHeight) == ("landscape", 0)
    accounts = {row["account"] for row in CASES["ledger_close"]["account_map"]}
    assert accounts <= {str(row[0]).strip() for row in sheet.values}


def test_figures_from_the_ledger_are_inputs_that_the_tax_follows(books):
    # Income of 3,800 and gains of 200, plus 50 of meals and 20% of the 2,000 rise in unearned premium, less 75% of
    # the exempt 800 and 75% of 65% of the dividends of 400.
    taxable = 3800 + 200 + 50 + 400 - 600 - 195
    assert by_label(books.done["ledger_close"]["Current tax"])["Taxable income"][0] == close_to(taxable)
    changes = {row[0] for row in books.done["ledger_close"]["Changes"]}
    assert {"pretax_income", "surplus", "Unearned: amount", "Dividends", "Meals"} <= changes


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
