"""Test the tax close as users see it, by typing in the manual's example and closing two years in a row."""

import itertools
import re
from pathlib import Path

import openpyxl
import pytest
from support import COMPANY, ROOT, write_csv

import dtaflow
from dtaflow.reports.content import close, filed_note
from dtaflow.reports.content.company import Company
from dtaflow.reports.forms.explain import explain
from dtaflow.warehouse.extracts import company_extract
from dtaflow.warehouse.opening import reading

MANUAL = (ROOT / "docs" / "close.md").read_text(encoding="utf-8").split("## Closing from a finished schedule")[1]


def manual_rows(sheet):
    table = re.search(rf"### {sheet}\n\n((?:\|.*\n)+)", MANUAL)[1]
    header, _, *rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in table.splitlines())
    typed = [[int(c.replace(",", "")) if re.fullmatch(r"-?[\d,]+", c) else c or None for c in row] for row in rows]
    return [{"company_id": "00421"} | dict(zip(header, row, strict=True)) for row in typed]


def type_in(name, sheets):
    """Type values into a workbook. `sheets` maps each sheet to its rows by number, and each row to its cells."""
    book = openpyxl.load_workbook(name)
    for sheet, rows in sheets.items():
        header = [cell.value for cell in book[sheet][1]]
        for number, row in rows.items():
            for column, value in row.items():
                book[sheet].cell(number, header.index(column) + 1).value = value
    book.save(name)


def company(warehouse, company_id, year=None):
    with reading(Path(warehouse)) as db:
        return Company(company_extract(db, company_id, year))


def tables(sections):
    return {s.title.split(". ")[0]: [" ".join(" ".join(map(str, r)).split()) for r in s.rows] for s in sections}


def test_the_manuals_two_years(cli):
    cli("template", "close-2024.xlsx", "--purpose", "close")
    sheets = ("statements", "differences", "adjustments", "tax_years")
    type_in("close-2024.xlsx", {sheet: dict(enumerate(manual_rows(sheet), start=2)) for sheet in sheets})
    summary = cli("run", "close-2024.xlsx").text
    assert " ".join(re.search(r"```text\n(.*?)```", MANUAL, re.S)[1].split()) in summary
    text = cli("explain", "00421", "--year", 2024).text
    for shown in (
        "Pretax income 3,000,000 close-2024.xlsx, sheet statements, row 3",
        "less the 25% that is taxed (300,000) IRC 832(b)(5) [sourced]",
        "Municipal interest 400,000 close-2024.xlsx, sheet adjustments, row 2",
        "Taxable income (loss) 3,150,000 Tax at 21% 661,500",
        # 21% of 4,500,000 - 600,000 - 3,000,000, from 21% of 1,500,000.
        "Gross DTA less DTL 315,000 84,000 (210,000) 189,000",
        "Plus the net admitted DTA, computed 189,000 189,000 With the computed DTA 32,712,500",
        "Less the year's current tax 661,500",
        "Unpaid losses deductible ordinary two bases 4,000,000 4,500,000 900,000",
        "Unexplained 0 Total tax 577,500",
        "Gross deferred tax asset 105,000.00 Surplus: tax on unrealized capital gains 210,000.00",
        "That leaves 161,500.00 to book",
    ):
        assert shown in text
    note = tables(filed_note.sections(company("dta.duckdb", "00421")))
    assert "(g) Federal and foreign income taxes incurred 661,500 n/a n/a" in note["C1"]
    assert "Tax at the statutory rate 630,000 21.0% n/a n/a" in note["D"]

    cli("rollover", "--year", 2024, "--out", "close-2025.xlsx")
    cleared = {"brought_forward": None}
    second = {
        "statements": {2: {"surplus": 28e6, "tac": 28e6, "acl": 5.6e6, "pretax_income": -5e6}},
        "differences": {2: {"statutory_basis": -60e6, "tax_basis": -55e6}, 3: cleared, 4: cleared},
        "tax_years": {row: {"income_before_reversals": 4e6} for row in (5, 6, 7)},
    }
    type_in("close-2025.xlsx", second)
    assert "00421 2025 (945,000) 105,000 (1,050,000) 21.0% ties" in (summary := cli("run", "close-2025.xlsx").text)
    assert "Nothing needs attention" in summary
    note = tables(filed_note.sections(company("dta.duckdb", "00421")))
    assert "(g) Federal and foreign income taxes incurred (945,000) 661,500 (1,606,500)" in note["C1"]
    assert any(line.startswith("Meals and fines 0 0.0% 10,500") for line in note["D"])
    assert note["A1"][0].endswith("1,050,000 0 1,050,000 945,000 0 945,000 105,000 0 105,000")
    # 2,000,000 of the loss takes 2023's tax, and 2,500,000 takes 525,000 of 2024's.
    assert note["E2"] == ["2023 0 0 0", "2024 136,500 0 136,500", "2025 0 0 0"]


def test_the_samples_closes_are_tidy_and_show_their_sources(cli, sample_warehouse):
    life, casualty = (company(sample_warehouse, name, 2024) for name in ("INV302", "INV301"))
    assert life.tables["findings"].is_empty() and casualty.tables["findings"].is_empty()
    assert all(company(sample_warehouse, name, 2025).tables["findings"].is_empty() for name in ("INV301", "INV302"))
    # The realized loss of 1,400,000 and the fall of 600,000 in impairments displace as much of 2024's operating loss.
    freed = "SELECT losses_freed, refund FROM mart.current_tax WHERE company_id = 'INV301' AND year = 2025"
    assert dtaflow.query(freed, warehouse=sample_warehouse).rows() == [pytest.approx((2_000_000, 0), abs=0.01)]
    assert "Credit, general business 450,000 2024 2044" in tables(filed_note.sections(casualty))["E1"]
    assert [s.title[:5] for s in filed_note.sections(life) if s.placeholder] == [
        *("A4(b)", "B. De", "E3. D", "F. Co", "G. Ta", "H and")
    ]
    text = cli("explain", "INV302", "--warehouse", sample_warehouse).text
    for shown in ("Tax DAC deductible ordinary premiums", "2026 strategies 0 3,000,000", "invented_close_premiums.csv"):
        assert shown in text


@pytest.mark.parametrize(
    ("company_id", "year", "titles"),
    [("DTABG-A1", 2009, ["Support"]), ("INV002", 2019, []), ("INV002", 2025, ["Deferred"])],
)
def test_no_empty_sections_without_the_closes_inputs(sample_warehouse, company_id, year, titles):
    shown = company(sample_warehouse, company_id, year)
    assert [section.title.split()[0] for section in close.sections(shown)] == titles
    assert filed_note.sections(shown) == []


def test_past_tax_that_nobody_gave_is_not_filed_as_nil():
    years = [{"company_id": "A", "year": year} for year in (2023, 2024)]
    statements = [years[0] | {"segment": "pc"}, years[1] | {"segment": "pc", "pretax_income": 100}]
    items = [year | {"item": "Reserves", "kind": "deductible", "amount": 50} for year in years]
    dtaflow.run(write_csv("s.csv", statements), write_csv("d.csv", items))
    note = tables(filed_note.sections(company("dta.duckdb", "A")))
    # An operating loss of 2025 cannot reach 2022, whatever that year paid. A capital loss can.
    assert note["E2"] == ["2022 0.00 n/a n/a", "2023 n/a n/a n/a", "2024 21.00 0.00 21.00"]


def test_filed_totals_give_total_tax_and_a_missing_year_is_unknown(cli):
    last = COMPANY | {"year": COMPANY["year"] - 1, "gross_dta_ordinary": COMPANY["gross_dta_ordinary"] - 30}
    asked = {"current_tax": 50, "unrealized_tax": 4, "pretax_income": 100}
    dtaflow.run(write_csv("a.csv", [last, COMPANY | asked, COMPANY | asked | {"company_id": "B"}]))
    both, alone = (cli("explain", name).text for name in "AB")
    assert "Change in net deferred income tax 34.00" in both
    assert "Total tax 16.00" in both
    assert "Total tax n/a" in alone
    assert "The movements are unknown without" in alone


def printed(text, title):
    """Return the rows of the table that `explain` prints under `title`, each as its label and its cells."""
    _, rule, *lines = text.split(f"\n\n{title}\n")[1].split("\n\n")[0].splitlines()
    spans = [dashes.span() for dashes in re.finditer("-+", rule)]
    rows = itertools.takewhile(lambda line: all(line[start - 2 : start].strip() == "" for start, _ in spans), lines)
    return [(cells[0], cells[1:]) for cells in ([line[a:b].strip() for a, b in spans] for line in rows)]


def amounts(cells):
    return [float(cell.replace(",", "").replace("(", "-").rstrip(")")) for cell in cells if cell]


def run_workpaper(items, tax_years, **statement):
    key = {"company_id": "A", "year": 2024}
    capital = {"segment": "pc", "surplus": 1e6, "tac": 1e6, "acl": 1e5}
    dtaflow.run(
        write_csv("s.csv", [key | capital | statement]),
        write_csv("d.csv", [key | item for item in items]),
        write_csv("t.csv", [key | year for year in tax_years]),
    )
    return explain(company("dta.duckdb", "A"))


def assert_foots(text):
    """Add up the printed lines, from the forecast to line 2(b)1, and return the printed totals by label."""
    totals, running = {}, [0, 0, 0]
    for label, cells in printed(text, "With and without"):
        if not (figures := amounts(cells)):
            running = [0, 0, 0]
        elif label in ("Net capital gain", "Taxable income", "Tax without", "Tax with"):
            assert figures == pytest.approx(running), label
            totals[label] = figures
        elif label == "Tax at 21.0%":
            assert figures == pytest.approx([0.21 * income for income in running])
            running = figures
        else:
            running = [before + figure for before, figure in zip(running, figures, strict=True)]
    saved = {label: amounts(cells) for label, cells in printed(text, "Tax saved")}
    years = [figures for label, figures in saved.items() if label[0].isdigit()]
    assert [row[:2] for row in years[-3:]] == [*map(list, zip(totals["Tax without"], totals["Tax with"], strict=True))]
    assert [without - with_items for without, with_items, _ in years] == pytest.approx([row[2] for row in years])
    assert [sum(column) for column in zip(*years, strict=True)] == pytest.approx(saved["All years"])
    *steps, line_2b1 = (figures[-1] for label, figures in saved.items() if not label[0].isdigit())
    assert sum(steps) == pytest.approx(line_2b1)
    assert amounts(next(cells for line, cells in printed(text, "Note 9") if line == "2(b)1")[-1:]) == [line_2b1]
    return totals | saved


def test_with_and_without_foots_with_capital_reversals_carryforwards_a_loss_year_and_a_credit():
    items = [
        {"item": "Reserves", "kind": "deductible", "amount": 1700, "reversal_1": 1500, "reversal_2": 200},
        {"item": "Impairments", "kind": "deductible", "character": "capital", "amount": 500, "reversal_1": 500},
        {"item": "Old loss", "kind": "loss_carryforward", "amount": 300, "origin_year": 2022},
        {"item": "Credit", "kind": "credit_carryforward", "amount": 50, "origin_year": 2023, "reversal_3": 50},
    ]
    forecast = [(2025, 1000, 100), (2026, 2000, 600), (2027, 3000, 0)]
    years = [{"tax_year": year, "income_before_reversals": i, "gain_before_reversals": g} for year, i, g in forecast]
    shown = assert_foots(run_workpaper(items, [{"tax_year": 2024, "tax_paid_ordinary": 42}, *years]))
    # The capital reversal takes 2025's gain of 100 and 400 of 2026's, and none of the ordinary income.
    assert shown["Net capital gain"] == [0, 200, 0]
    # Of 2025's loss of 500, 200 recovers 2024's tax of 42. 2026 has 2,000 + 200 - 200, less 300 and 300 of losses.
    assert shown["Taxable income"] == [0, 1400, 3000]
    assert shown["Tax with"] == [0, 294, 580]
    assert shown["2024, refund"] == [0, -42, 42]
    # Every item is used: 21% of 2,500, and the credit of 50, less the 42 on line 2(a).
    assert shown["Line 2(b)1"] == [533]


def test_with_and_without_foots_where_the_forecast_has_losses_and_the_allowance_limits_the_saving():
    items = [{"item": "Reserves", "kind": "deductible", "amount": 1000, "reversal_3": 1000}]
    forecast = [(2025, -400, 100), (2026, 1000, -50), (2027, 3000, 0)]
    years = [{"tax_year": year, "income_before_reversals": i, "gain_before_reversals": g} for year, i, g in forecast]
    shown = assert_foots(run_workpaper(items, years, valuation_allowance_ordinary=60))
    assert (shown["All years"][2], shown["Effect of the limits"], shown["Line 2(b)1"]) == (210, [-60], [150])


def test_a_reworked_return_shows_its_source_its_refund_and_what_it_freed():
    key = {"company_id": "A", "year": 2025}
    statements = [key | {"year": 2024, "segment": "pc"}, key | {"segment": "pc", "pretax_income": -1100}]
    items = [key | {"year": year, "item": "Reserves", "kind": "deductible", "amount": 50} for year in (2024, 2025)]
    years = [
        key | {"tax_year": 2023, "tax_paid_ordinary": 21},
        key | {"tax_year": 2024, "return_income": 1000, "return_credits_used": 150},
    ]
    dtaflow.run(write_csv("s.csv", statements), write_csv("d.csv", items), write_csv("t.csv", years))
    shown = company("dta.duckdb", "A")
    text = explain(shown)
    # The loss takes 100 from 2023 and all of 2024's 1,000. That year paid 210 - 150, and no longer needs its credit.
    returns = dict(printed(text, "Earlier returns"))
    assert returns["The return is from"] == ["a guess from tax paid", "as given"]
    assert amounts(returns["Tax before"]) == amounts(returns["Refund"]) == [21, 60]
    assert amounts(returns["Operating losses used"]) == [-100, -1000]
    assert amounts(returns["Credits freed"]) == [0, 150]
    working = dict(printed(text, "Current tax"))
    assert (working["Refund of earlier years' tax"][1], working["Credits freed"][0]) == ("(81.00)", "150.00")
    assert ("2024", ["return_credits_used", "150.00", "t.csv, row 3", "1"]) in printed(text, "Inputs: earlier returns")
    assert [year for year, _ in printed(text, "Inputs: tax years")] == ["2023"]
    notes = {section.title[:2]: section.note for section in filed_note.sections(shown)}
    assert "freed $150.00 of the general business credit of 2024" in notes["E1"]
    assert "a loss in 2026 could reach" in notes["E2"]


def test_the_bands_ratio_is_shown_with_its_acl(cli):
    dtaflow.run(write_csv("a.csv", [COMPANY | {"tac": 1000, "acl": 200, "net_admitted_dta": 100}]))
    assert "Ex-DTA RBC ratio, which sets the limits 450.0% ACL in that ratio 200.00" in cli("explain", "A").text


def test_an_unused_section_382_limit_is_shown_in_the_current_tax():
    key = {"company_id": "A", "year": 2025}
    both = key | {"segment": "pc", "section_382_limit": 100, "ownership_change_year": 2022}
    loss = key | {"year": 2024, "item": "Old loss", "kind": "loss_carryforward", "amount": 900, "origin_year": 2021}
    items = [key | {"year": year, "item": "Reserves", "kind": "deductible", "amount": 50} for year in (2024, 2025)]
    statements = [both | {"year": 2024}, both | {"pretax_income": 30}]
    dtaflow.run(write_csv("s.csv", statements), write_csv("d.csv", [loss, *items]))
    working = dict(printed(explain(company("dta.duckdb", "A")), "Current tax"))
    assert working["Section 382 limit unused, which carries on"][1] == "70.00"
