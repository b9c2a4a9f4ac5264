"""Write a report's sections into a workbook, with numbers as numbers and text as text."""

import io
import textwrap
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cache
from itertools import accumulate
from typing import Any

import xlsxwriter
from xlsxwriter.worksheet import Worksheet

from dtaflow.reports.content.sections import Cell, Section
from dtaflow.reports.forms.colors import NAVY, SOFT_INK

AS_TYPED = {"in_memory": True, "strings_to_formulas": False, "strings_to_urls": False}
NUMBER_FORMATS = {
    "plain": "0",
    "count": "#,##0",
    "money": "#,##0_);(#,##0)",
    "cents": "#,##0.00_);(#,##0.00)",
    "fractions": "0.000000_);(0.000000)",
    "millions": "#,##0_);(#,##0)",
    "dollars": "$#,##0_);($#,##0)",
    "points": "#,##0.0",
    "percent": "0.0%",
    "fine_percent": "0.00%",
}
# Widths are in characters. Fitting more than these across a page would print them under 9 points.
PORTRAIT_WIDTH, LANDSCAPE_WIDTH = 120, 160
NARROWEST_COLUMN, WIDEST_COLUMN, WIDEST_HEADING, PADDING = 9, 50, 14, 3
NARROWEST_WRAPPED, SCHEDULE_HEADING = 18, 10
NAMING_COLUMNS, COLUMNS_ON_A_SCREEN = 2, 12
LETTER, LINE_HEIGHT = 1, 15


def lines_needed(text: str, width: int) -> int:
    """Return how many lines the text takes when wrapped in a column `width` characters wide."""
    return sum(len(textwrap.wrap(line, max(width - 1, 1))) or 1 for line in text.split("\n"))


def _size(cell: Cell) -> int:
    """Return the number of characters that a cell takes on a sheet."""
    return len(str(Cell(cell.value, "money") if cell.style in ("millions", "dollars") else cell))


class Book:
    """Build a workbook in memory, in the reports' style."""

    def __init__(self) -> None:
        self._output = io.BytesIO()
        self._book = xlsxwriter.Workbook(self._output, AS_TYPED)
        self.style = cache(lambda **properties: self._book.add_format({"valign": "top", **properties}))

    def sheet(self, name: str, title: str, subtitle: str) -> Worksheet:
        """Add and return a sheet with a title and subtitle, set up to print one page wide."""
        sheet = self._book.add_worksheet(name)
        sheet.hide_gridlines(2)
        sheet.set_row(0, 22)
        sheet.set_landscape()
        sheet.set_paper(LETTER)
        sheet.set_margins(0.3, 0.3, 0.5, 0.7)
        sheet.set_footer("&L&A&RPage &P of &N")
        sheet.fit_to_pages(1, 0)
        sheet.write_string(0, 0, title, self.style(bold=True, font_size=15, font_color=NAVY))
        sheet.write_string(1, 0, subtitle, self.style(font_color=SOFT_INK))
        return sheet

    def heading(self, sheet: Worksheet, row: int, column: int, text: str, numeric: bool) -> None:
        """Write one column heading, right-aligned if its column is numeric."""
        align = "right" if numeric else "left"
        look = self.style(
            bold=True,
            bg_color=NAVY,
            font_color="white",
            align=align,
            text_wrap=True,
            indent=int(column > 0 and not numeric),
        )
        sheet.write_string(row, column, text, look)

    def fit_row(self, sheet: Worksheet, row: int, texts: Iterable[tuple[str, int]]) -> None:
        """Make the row tall enough for each (text, column width) pair to wrap. Not every viewer does so by itself."""
        lines = max((lines_needed(text, width) for text, width in texts), default=1)
        if lines > 1:
            sheet.set_row(row, LINE_HEIGHT * lines)

    def add_sections(self, name: str, title: str, subtitle: str, sections: Sequence[Section]) -> None:
        """Add a sheet with the sections one under another. With no sections, add nothing."""
        if sections:
            _SectionSheet(self, self.sheet(name, title, subtitle)).write(sections)

    def add_schedule(self, name: str, title: str, subtitle: str, section: Section) -> None:
        """Add a sheet with one table, whose headings repeat on every page. Text wraps to keep it one page wide."""
        _ScheduleSheet(self, self.sheet(name, title, subtitle), section).write([section])

    @property
    def sheet_names(self) -> list[str]:
        """Return the names of the sheets so far, in order."""
        return [sheet.name for sheet in self._book.worksheets()]

    def close(self) -> bytes:
        """Finish the workbook and return its bytes."""
        self._book.close()
        return self._output.getvalue()


class _SectionSheet:
    """Write sections down one sheet. The notes are written last, because they wrap to the final column widths."""

    widest_column, widest_heading = WIDEST_COLUMN, WIDEST_HEADING

    def __init__(self, book: Book, sheet: Worksheet) -> None:
        self.book, self.sheet, self.row = book, sheet, 3
        self.widths: dict[int, int] = defaultdict(lambda: NARROWEST_COLUMN)
        self.notes: dict[int, str] = {}

    def write(self, sections: Sequence[Section]) -> None:
        """Write the sections, then set the column widths and fill in the notes."""
        for section in sections:
            self.sheet.write_string(self.row, 0, section.title, self.book.style(bold=True, font_size=12))
            self.row += 1
            self._keep_rows_for(*section.lead, section.note)
            self._tiles(section)
            self._table(section)
            self._keep_rows_for(" ".join(f"{heading}: {meaning}" for heading, meaning in section.legend))
            self.row += 1
        widths = [self.widths[column] + PADDING for column in range(len(self.widths))]
        for column, width in enumerate(widths):
            self.sheet.set_column(column, column, width)
        if any(section.searchable for section in sections) and sum(widths) > LANDSCAPE_WIDTH:
            widths = self._print_across_pages(widths)
        # Without a table, the notes take eight columns of the default width.
        self._write_notes(widths or [8] * 8)

    def _keep_rows_for(self, *notes: str) -> None:
        for note in filter(None, notes):
            self.notes[self.row] = note
            self.row += 1

    def _widen(self, column: int, width: int) -> None:
        self.widths[column] = max(self.widths[column], min(width, self.widest_column))

    def _cell(self, column: int, cell: Cell, **properties: Any) -> None:
        if cell.is_number and cell.value is not None:
            value = cell.value * 100 if cell.style == "points" else cell.value
            look = self.book.style(num_format=NUMBER_FORMATS[cell.style], **properties)
            self.sheet.write_number(self.row, column, value, look)
        else:
            self.sheet.write_string(self.row, column, str(cell), self.book.style(**properties))

    def _tiles(self, section: Section) -> None:
        for label, figure in section.tiles:
            self._cell(0, Cell(label), bold=True)
            self._cell(1, figure, bold=True, align="right")
            self._widen(0, len(label))
            self._widen(1, max(len(str(figure)), 16))
            self.row += 1

    def _table(self, section: Section) -> None:
        numeric = section.numeric_columns
        if section.rows and any(section.header):
            self._header(section, numeric)
        for index, cells in enumerate(section.rows):
            for column, cell in enumerate(cells):
                size = _size(cell)
                self._widen(column, size)
                align = {"align": "right"} if numeric[column] else {"align": "left", "indent": int(column > 0)}
                self._cell(column, cell, text_wrap=size > self.widest_column, bold=index in section.totals, **align)
            texts = ((str(cell), self.widest_column + 1) for cell in cells if not cell.is_number)
            self.book.fit_row(self.sheet, self.row, texts)
            self.row += 1

    def _header(self, section: Section, numeric: list[bool]) -> None:
        sheet, row = self.sheet, self.row
        for column, text in enumerate(section.header):
            self.book.heading(sheet, row, column, text, numeric[column])
            self._widen(column, min(len(text), self.widest_heading))
        headings = ((text, self.widths[column] + 1) for column, text in enumerate(section.header))
        self.book.fit_row(sheet, row, headings)
        if section.searchable:
            sheet.autofilter(row, 0, row + len(section.rows), len(section.header) - 1)
            sheet.repeat_rows(row)
            sheet.freeze_panes(row + 1, NAMING_COLUMNS if len(section.header) > COLUMNS_ON_A_SCREEN else 0)
        self.row += 1

    def _print_across_pages(self, widths: list[int]) -> list[int]:
        """Print a wide list across pages, repeating its first columns, and return the first page's widths."""
        naming = sum(widths[:NAMING_COLUMNS])
        # An overflow of up to a quarter of a page is shrunk to fit, and does not get a page of its own.
        pages = round((sum(widths) - naming) / (LANDSCAPE_WIDTH - naming) + 0.25)
        if pages == 1:
            return widths
        self.sheet.repeat_columns(0, NAMING_COLUMNS - 1)
        self.sheet.fit_to_pages(pages, 0)
        page = naming + (sum(widths) - naming) / pages
        return [width for width, edge in zip(widths, accumulate(widths), strict=True) if edge <= page]

    def _write_notes(self, widths: list[int]) -> None:
        """Write each note wrapped across the columns, since one long line would shrink the printed page."""
        look = self.book.style(font_color=SOFT_INK, text_wrap=True)
        for row, note in self.notes.items():
            self.sheet.merge_range(row, 0, row, len(widths) - 1, "", look)
            self.sheet.write_string(row, 0, note, look)
            self.book.fit_row(self.sheet, row, [(note, sum(widths))])


class _ScheduleSheet(_SectionSheet):
    """Write one table, with its columns of text narrowed until the sheet fits across a landscape page."""

    widest_heading = SCHEDULE_HEADING

    def __init__(self, book: Book, sheet: Worksheet, section: Section) -> None:
        super().__init__(book, sheet)
        sizes = [max(SCHEDULE_HEADING, *map(_size, cells)) for cells in zip(*section.rows, strict=True)]
        # A number cannot wrap, so no column is held narrower than the longest one.
        numbers = (size for size, numeric in zip(sizes, section.numeric_columns, strict=False) if numeric)
        narrowest = max([NARROWEST_WRAPPED, *numbers])
        fitting = (
            widest
            for widest in range(WIDEST_COLUMN, narrowest, -1)
            if sum(min(size, widest) + PADDING for size in sizes) <= LANDSCAPE_WIDTH
        )
        self.widest_column = next(fitting, narrowest)

    def _header(self, section: Section, numeric: list[bool]) -> None:
        self.sheet.repeat_rows(self.row)
        self.sheet.freeze_panes(self.row + 1, 0)
        super()._header(section, numeric)

    def _print_across_pages(self, widths: list[int]) -> list[int]:
        return widths
