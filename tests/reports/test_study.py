"""The study's conclusion, findings and company list."""

import openpyxl
import pytest
from support import write_csv

import dtaflow
from dtaflow.flows.outputs import write_report

MARKUP = "<img src=x onerror=\"document.title='run'\">"
# Name: TAC and net admitted DTA. Surplus is 1,000 and ACL 100, so the ex-DTA ratio is their difference over 100.
NAMED = {"Low": (140, 9), "Propped": (320, 121), "Edge": (320, 120), "Owing": (900, -50), MARKUP: (900, None)}
FIGURES = NAMED | {f"Plain {number}": (250, 10) for number in range(1, 31)}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    common = {"year": 2024, "segment": "life", "surplus": 1000, "acl": 100, "nonadmitted_dta": 2, "group_id": "G"}
    rows = [
        common | {"company_id": f"C{index:02}", "company_name": name, "tac": tac, "net_admitted_dta": dta}
        for index, (name, (tac, dta)) in enumerate(FIGURES.items())
    ]
    dtaflow.run(write_csv(folder / "a.csv", [*rows, rows[2] | {"year": 2025}]), warehouse=folder / "w.duckdb")
    for name in ("study.html", "study.xlsx"):
        write_report(folder / "w.duckdb", folder / name)
    return folder


@pytest.fixture
def page(browser, folder):
    page = browser.new_page()
    page.goto((folder / "study.html").as_uri())
    return page


def names(page):
    return page.locator("table.list tbody tr:visible td:nth-child(2)").all_inner_texts()


def test_the_conclusion_names_companies_and_counts_a_net_dtl_as_zero(page):
    text = page.locator("section").first.inner_text()
    assert "held $550 of net admitted DTA" in text  # 9 + 121 + 120 + 30 * 10
    assert "unknown for 1 company" in text
    assert "1 company is at an RBC action level: Low." in text
    assert (
        "1 other company would be at an action level: Propped. This leaves out 1 company whose DTA is unknown." in text
    )
    assert "Propped leans most on the net admitted DTA, at 12.1% of surplus" in text
    assert "2025 has only 1 company" in text
    assert page.locator("nav a").all_inner_texts() == page.locator("h2").all_inner_texts()[1:]


def test_one_cause_is_one_finding(page):
    (row,) = page.locator("tr", has_text="trend test unknown").all()
    assert row.locator("td").nth(2).inner_text() == "30"
    assert "Plain 8 and 22 more" in row.inner_text()


def test_sorting_is_by_value_with_unknowns_last(page):
    heading = page.get_by_role("button", name="Net admitted DTA", exact=False).first
    page.get_by_role("button", name="Show all").click()
    heading.click()
    assert names(page)[:2] + names(page)[-3:] == ["Propped", "Edge", "Low", "Owing", MARKUP]
    heading.click()
    assert names(page)[:2] + names(page)[-2:] == ["Owing", "Low", "Propped", MARKUP]
    page.get_by_role("button", name="Company").click()
    assert names(page)[4:7] == ["Plain 1", "Plain 2", "Plain 3"]


def test_searching_keeps_text_as_text(page):
    for typed, found in (("PLAIN c34", ["Plain 30"]), (MARKUP, [MARKUP]), (".*", []), ("ow", ["Owing"])):
        page.get_by_role("searchbox").fill(typed)
        assert names(page) == found
        assert page.get_by_role("status").inner_text() == f'{len(found)} of 35 match "{typed}"'
        assert page.locator("img").count() == 0


def test_every_company_is_on_paper_and_shown_without_scripts(page, browser, folder):
    assert len(names(page)) == 25
    page.emulate_media(media="print")
    assert names(page) == list(FIGURES)
    plain = browser.new_page(java_script_enabled=False)
    plain.goto((folder / "study.html").as_uri())
    assert names(plain) == list(FIGURES)
    assert not plain.locator("input").is_visible()


def test_the_workbook_lists_every_company_under_a_filter(folder):
    sheet = openpyxl.load_workbook(folder / "study.xlsx")["Companies"]
    header, *rows = ([cell.value for cell in row] for row in sheet[sheet.auto_filter.ref])
    assert [row[1] for row in rows] == list(FIGURES)
    propped = dict(zip(header, rows[1], strict=True))
    assert propped["RBC points from the DTA"] == pytest.approx(121)
    assert propped["Percentile: Net admitted DTA to surplus"] == 1
