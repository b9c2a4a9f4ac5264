"""Cells judged one by one, the filer's signs, and the remedies for a negative figure. All figures are invented."""

import itertools
from dataclasses import replace

import polars as pl
import pytest
import xlsxwriter
from support import frame, rows_of

import dtaflow
from dtaflow.readers.formats.frames import frame_to_grid
from dtaflow.readers.layouts.body import Body
from dtaflow.readers.layouts.cells import parse_cells
from dtaflow.readers.layouts.columns import Column
from dtaflow.readers.values.spellings import parse_period
from dtaflow.schemas.catalog import INPUTS
from dtaflow.schemas.validation import validate_input


def parse(scale=None, shown=None, **columns):
    """Each column's values, the positions of bad cells, and the warnings' codes."""
    grid = frame_to_grid(pl.DataFrame(columns))
    grid = replace(grid, shown_in={0: pl.Series([None, *shown], dtype=pl.Float64)} if shown else {})
    cells = grid.cells.with_columns(row=pl.int_range(1, pl.len() + 1), fields=None).slice(1)
    body = Body(cells=cells, numeric=None, header_width=len(columns))
    header = [Column(index, name, name, scale=scale) for index, name in enumerate(columns)]
    parsed = parse_cells(grid, body, header, INPUTS["statements"], None)
    values = list(itertools.chain(*parsed.values.values()))
    return values, (parsed.problems["row"] - 2).to_list(), [warning.code for warning in parsed.warnings]


def test_a_footnote_mark_never_joins_its_figure():
    marked = ["52,000¹", "52000*", "52,000 (1)", "52,000 (a)", "52,000⁽¹²⁾", "$52,000 [2]†", "(52,000)¹", "(1)", "XXX"]
    assert parse(surplus=marked) == ([52000] * 6 + [-52000, -1, None], [], ["footnote_mark"])


def test_a_suffix_that_may_change_the_figure_is_an_error():
    cells = ["52K", "5.2M", "1,234CR", "52 (m)", "52 (000)", "10⁶", "*", "52,000 1", "5²000", "-(1)"]
    assert parse(surplus=cells) == ([None] * len(cells), list(range(len(cells))), [])


def test_each_cell_has_its_own_percent_format():
    assert parse(0.01, [0.01, None], combined_ratio=["0.985", "104"]) == ([0.985, 1.04], [], [])
    assert parse(0.01, [0.01, None], combined_ratio=["0.985", "1.04"])[1] == [1]
    assert parse(None, [0.01, None, None], combined_ratio=["0.985", "104", "1.04"])[1] == [1]


def test_a_workbook_with_one_cell_formatted_as_a_percentage():
    with xlsxwriter.Workbook("in.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_column(0, 0, ["NAIC Code", 20643, 20754])
        sheet.write_column(0, 1, ["Combined Ratio (%)", None, 104])
        sheet.write(1, 1, 0.985, book.add_format({"num_format": "0.0%"}))
    dtaflow.run("in.xlsx", segment="pc", year=2024)
    assert rows_of("SELECT combined_ratio FROM mart.statements ORDER BY company_id") == [(0.985,), (1.04,)]


def test_only_the_last_day_of_december_ends_a_year():
    ends = ["12/31/12", "31/12/12", "12-12-31", "2012-12-31", "2012/31/12", "31-Dec-12", "Dec 31, 2012", "20121231"]
    assert {parse_period(date).year for date in ends} == {2012}
    assert {parse_period(date).year for date in ("3/31/12", "31/10/12", "Mar 31, 12", "Dec 12, 2031")} == {None}


def test_a_line_printed_wholly_in_brackets_is_the_filers_sign():
    assert parse(dtl_ordinary=["(20)", "-5", "0", "-", None]) == ([20, 5, 0, 0, None], [], ["sign_reversed"])
    assert parse(nonadmitted_dta=["(20)", "5"]) == ([-20, 5], [], [])
    assert parse(dtl_ordinary=["20"], dtl_capital=["(5)"]) == ([20, -5], [], [])
    assert parse(surplus=["(20)"], gross_dta_ordinary=["(5)"]) == ([-20, -5], [], [])


@pytest.mark.parametrize(
    ("name", "row", "remedy"),
    [
        ("tax_years", {"tax_paid_ordinary": -420.0, "tax_paid_capital": 630.0}, "net tax, $210, in tax_paid_capital"),
        ("tax_years", {"tax_paid_ordinary": -700.0, "tax_paid_capital": 630.0}, "enter 0 both here and in"),
        ("tax_years", {"tax_paid_ordinary": -420.0}, "a loss or a refund, enter 0"),
        ("differences", {"item": "Bonds", "kind": "deductible", "amount": -5.0}, "change its kind to taxable"),
        ("premiums", {"product": "annuity", "premium": -5.0}, "is not modeled"),
        ("statements", {"gross_dta_capital": -5.0}, "add it to dtl_capital"),
    ],
)
def test_the_remedy_for_a_negative_figure(name, row, remedy):
    rows = INPUTS[name].complete(frame([{"company_id": "A", "year": 2024, "tax_year": 2023} | row]))
    [message] = validate_input(rows, INPUTS[name])["message"]
    assert remedy in message
