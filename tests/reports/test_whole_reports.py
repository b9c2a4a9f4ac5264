"""Whole pages in a real browser, awkward names in every output, and warehouses with little to report."""

from pathlib import Path

import openpyxl
import pytest
from support import COMPANY, SAMPLE, write_csv

import dtaflow

AWKWARD = ["=1+1", "<b>", "[/red]", "</td><script>document.title='run'</script>", "\x1b[31m"]


def open_page(browser, name):
    """Return the opened page, after checking that it requests nothing and fits both a desktop and paper."""
    page, problems, address = (
        browser.new_page(viewport={"width": 1200, "height": 900}),
        [],
        Path(name).absolute().as_uri(),
    )
    page.on("request", lambda request: request.url == address or problems.append(request.url))
    page.on("console", lambda message: problems.append(message.text))
    page.goto(address)
    overflowing = (
        "[...document.querySelectorAll('html, .scroll')].filter(e => e.scrollWidth > e.clientWidth + 1).length"
    )
    assert page.evaluate(overflowing) == 0
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 690, "height": 900})
    assert (page.evaluate(overflowing), problems) == (0, [])
    return page


def test_study_page(cli, browser, sample_warehouse):
    assert cli("report", "--out", "study.html", "--warehouse", sample_warehouse).status == 0
    page = open_page(browser, "study.html")
    assert page.locator("figure > svg").count() == 4
    assert "Invented" in page.locator("section", has_text="Companies that change action level").inner_text()
    assert "24.4%" in page.locator("tr", has_text="DTABG-HEALTH").inner_text()
    assert page.locator("section", has_text="near a threshold").locator("tbody tr").count() > 0


def test_company_page(cli, browser, sample_warehouse):
    cli("report", "--out", "a1.html", "--company", "DTABG-A1", "--warehouse", sample_warehouse)
    page = open_page(browser, "a1.html")
    assert page.locator("tr.total", has_text="2(d)").inner_text().split()[-1] == "215.00"
    assert "145" in page.locator("figure > svg").text_content()
    cli("report", "--out", "inv.html", "--company", "INV001", "--warehouse", sample_warehouse)
    headings = open_page(browser, "inv.html").locator("h2").all_inner_texts()
    assert {"This year beside last", "Principles-based reserves", "Tax DAC"} <= set(headings)
    cli("report", "--out", "closed.html", "--company", "INV302", "--warehouse", sample_warehouse)
    page = open_page(browser, "closed.html")
    assert {"Current tax", "Journal", "Note 9. Income Taxes"} <= set(page.locator("h2").all_inner_texts())
    assert page.locator(".own-words").count() == 6


@pytest.fixture
def awkward_names():
    """Each company is near a threshold and has a finding, so that its name shows everywhere."""
    rows = [COMPANY | {"company_id": name, "company_name": name, "tac": 205} for name in AWKWARD]
    scenarios = write_csv("s.csv", [{"scenario": name, "unrealized_loss": 0.1} for name in AWKWARD])
    dtaflow.run(scenarios, write_csv("a.csv", [*rows, COMPANY | {"company_id": "<i>", "level": "industry"}]))


def test_names_stay_text_in_pages(cli, browser, awkward_names):
    cli("report", "--out", "study.html")
    cli("report", "--out", "one.html", "--company", AWKWARD[3])
    for name, expected in (("study.html", AWKWARD[:4]), ("one.html", AWKWARD[3:4])):
        page = open_page(browser, name)
        assert page.locator("b, i, body script").count() == 0
        assert all(text in page.inner_text("body") for text in expected)


def test_names_stay_text_in_workbooks_exports_and_the_terminal(cli, awkward_names):
    cli("report", "--out", "study.xlsx")
    cli("report", "--out", "one.xlsx", "--company", "=1+1")
    for name in ("study.xlsx", "one.xlsx"):
        cells = [
            cell for sheet in openpyxl.load_workbook(name) for row in sheet for cell in row if "=1+1" in str(cell.value)
        ]
        assert {cell.data_type for cell in cells} == {"s"}
    cli("export", "out", "--format", "csv")
    assert "\n'=1+1,2024,pc,'=1+1," in Path("out/statements.csv").read_text()
    table = cli("query", "SELECT company_name FROM mart.statements").out
    assert all(name in table for name in AWKWARD[:4])
    assert "\x1b" not in table + cli("explain", AWKWARD[4]).out


def test_reports_of_thin_warehouses(cli):
    for index, source in enumerate(
        [SAMPLE / "cia_examples.csv", write_csv("a.csv", [{"company_id": "A", "year": 2024, "segment": "pc"}])]
    ):
        cli("run", source)
        for name in ("r.html", "r.xlsx"):
            assert cli("report", "--out", name).status == 0
            assert cli("report", "--out", name, "--company", "A").status == (0 if index else 2)
    assert [cli("report", "--out", *more).status for more in (["r.pdf"], ["r.html", "--year", 1999])] == [2, 2]
