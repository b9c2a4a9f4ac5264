"""Note 9 in a sheet, as it is printed or as column headings. The figures are invented, but for Athene's."""

import csv
import io
import itertools
from pathlib import Path

import openpyxl
import pytest
from note9_support import changed, expected, table
from sheet_support import Read, book
from support import shared

from dtaflow import DtaflowError
from dtaflow.cli import main
from dtaflow.readers.files import read_file
from dtaflow.readers.options import ReadOptions
from dtaflow.schemas.sources import File

WHOSE = {"company": "A", "segment": "life"}


def as_csv(rows):
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue().splitlines()


def figures(read):
    names = {name for name, _ in expected()}
    rows = read.rows.iter_rows(named=True)
    return {(name, row["year"]): row[name] for row in rows for name in names if row[name] is not None}


def as_number(text):
    digits = text.replace(",", "").replace("(", "-").rstrip(")")
    return int(digits) if digits.lstrip("-").isdigit() else text or None


@pytest.mark.parametrize("stacked", [False, True])
def test_a_typed_note_gives_two_years(stacked):
    rows = table(stacked)
    labels_apart = [
        [*(caption.split(" ", 1) if caption[:1] == "(" else ["", caption]), *rest] for caption, *rest in rows
    ]
    for source in (as_csv(rows), as_csv(labels_apart), book(*([as_number(cell) for cell in row] for row in rows))):
        read = Read(source, **WHOSE)
        assert (figures(read), read.codes) == (expected(), set())
        assert read("year", "comparative_of") == [(2022, None), (2021, 2022)]


def test_each_figure_keeps_its_cell_even_if_blank():
    headings = Read(as_csv(table()), **WHOSE).file.sources[1].headings
    assert [(headings[n].letter, headings[n].field_row) for n in ("dtl_capital", "gross_dta_capital")] == [
        ("F", 11),
        ("F", 6),
    ]


def test_the_sheet_may_say_whose_it_is_and_its_unit():
    read = Read(as_csv([["NAIC Code:", "60421"], ["Segment: Life"], ["($000)"], *table()]))
    assert (figures(read), read("company_id", "segment", "filed_unit")[0]) == (expected(1000), ("60421", "life", 1000))
    assert figures(Read(as_csv(table()), units="millions", **WHOSE)) == expected(1e6)
    assert figures(Read(book(**{"Note 9 ($000)": table()}), **WHOSE)) == expected(1000)


def test_number_formats_are_read_as_they_are_shown():
    path = book(["In thousands"], *([as_number(cell) for cell in row] for row in table(ratios=("r", "s"))))
    workbook = openpyxl.load_workbook(path)
    for cell in (cell for row in workbook.active.iter_rows(min_col=2) for cell in row):
        if cell.value in ("r", "s"):
            cell.value, cell.number_format = {"r": 8.4, "s": 7.05}[cell.value], "0.0%"
        elif "Gross Deferred" in str(cell.parent.cell(cell.row, 1).value) and isinstance(cell.value, int):
            cell.value, cell.number_format = cell.value * 1000, "#,##0,"
    workbook.save(path)
    assert figures(Read(path, **WHOSE)) == expected(1000)


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        (table(), {}, "--company and --segment"),
        (table(years=("Current Year", "Prior Year")), WHOSE, "--year"),
        ([["Rounded to the nearest thousand"], *table()], WHOSE, "--units"),
        ([*table(), *table()], WHOSE, "a sheet of its own"),
    ],
)
def test_what_the_sheet_leaves_open_is_refused(rows, options, message):
    with pytest.raises(DtaflowError, match=message):
        Read(as_csv(rows), **options)


def test_a_slip_names_its_row_and_other_figures_are_not_dropped_in_silence():
    read = Read(as_csv([*changed(table(), "Offset by", 2, "#REF!"), ["Surplus", "50,000"]]), **WHOSE)
    slip, others = read.findings["message"]
    assert "A2(c) for 2022 (row 21)" in slip and "'Surplus'" in others
    assert read("offset_ordinary") == [None, 2450]


def test_whole_lines_pasted_into_cells_are_read_only_where_their_columns_are_sure():
    def pasted(rows, gap):
        return Read(
            book(*([f"{row[0]:{gap * 14}} " + " ".join(f"{c:>{gap}}" for c in row[1:])] for row in rows)), **WHOSE
        )

    assert figures(pasted(table(nil="-"), 1)) == expected()
    assert figures(pasted(table(), 16)) == expected()
    unsure = pasted(table(), 1)
    assert figures(unsure).items() < expected().items()
    assert "note9_line_not_read" in unsure.codes


CARRYBACK = "Federal income taxes paid in prior years recoverable through loss carrybacks"
CAPTIONS = ["Gross DTAs", "(d) Deferred tax assets nonadmitted", CARRYBACK]
AMOUNTS = ["60421", "2022", 90, 10, 100, 7, 1, 8, 0, 4, 4]
PARTS = ["Ordinary", "Capital", "Total"]
OVER = [cell for caption in CAPTIONS for cell in (caption, "", "")]


@pytest.mark.parametrize(
    "header",
    [
        [["NAIC Code", "Year", *(f"{caption} - {part}" for caption in CAPTIONS for part in PARTS)]],
        [["NAIC Code", "Year", *OVER], ["", "", *PARTS * 3]],
        [["", "", *OVER], ["NAIC Code", "Year", *PARTS * 3]],
    ],
)
def test_the_printed_captions_are_column_headings_too(header):
    read = Read(as_csv([*header, AMOUNTS]))
    assert read("gross_dta_ordinary", "gross_dta_capital", "nonadmitted_dta", "carryback_capital") == [(90, 10, 8, 4)]


def test_our_own_company_workbook_in_a_folder_is_no_input():
    Path("in").mkdir()
    Path("in/note.csv").write_text("\n".join(as_csv([["NAIC Code: 60421"], ["Segment: Life"], *table()])))
    assert main(["run", "in", "--engine", "local"]) == 0
    assert main(["report", "--company", "60421", "--out", "report.xlsx"]) == 0
    file = File("report.xlsx", "report.xlsx")
    loaded, _ = read_file(Path("report.xlsx").read_bytes(), file, False, ReadOptions(**WHOSE), itertools.count(1))
    assert (loaded, file.skipped) == ([], "it is a report that dtaflow wrote, not an input")


def test_athenes_typed_note():
    read = Read(Path(shared("filings/athene-2022-note9.xlsx")), **WHOSE)
    assert (read("year", "net_admitted_dta"), read.codes) == ([(2022, 110_681_608), (2021, 76_712_397)], set())
