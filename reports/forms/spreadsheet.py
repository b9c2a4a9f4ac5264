"""Writing report tables into a workbook, with numbers as numbers and text as text."""

import io
import textwrap
from collections.abc import Iterable, Sequence
from functools import cache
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
WIDEST_COLUMN, WIDEST_HEADING, COLUMNS_ON_A_PAGE = 60, 14, 12
LETTER, LINE_HEIGHT = 1, 15


def lines_needed(text: str, width: int) -> int:
    return sum(len(textwrap.wrap(line, max(width - 1, 1))) or 1 for line in text.split("\n"))


def _as_a_list(sheet: Worksheet, header_row: int, section: Section) -> None:
    """Filters, and headings that stay in view. A wide list prints across pages, each with its first two columns."""
    columns = len(section.header)
    sheet.autofilter(header_row, 0, header_row + len(section.rows), columns - 1)
    sheet.repeat_rows(header_row)
    sheet.freeze_panes(header_row + 1, 2 if columns > COLUMNS_ON_A_PAGE else 0)
    if columns > COLUMNS_ON_A_PAGE:
        sheet.repeat_columns(0, 1)
        sheet.fit_to_pages(2, 0)


class Book:
    def __init__(self) -> None:
        self._output = io.BytesIO()
        self._book = xlsxwriter.Workbook(self._output, AS_TYPED)
        self.style = cache(lambda **properties: self._book.add_format({"valign": "top", **properties}))

    def sheet(self, name: str, title: str, subtitle: str) -> Worksheet:
        sheet = self._book.add_worksheet(name)
        sheet.hide_gridlines(2)
        sheet.set_row(0, 22)
        sheet.set_landscape()
        sheet.set_paper(LETTER)
        sheet.set_margins(0.5, 0.5, 0.5, 0.7)
        sheet.set_footer("&L&A&RPage &P of &N")
        sheet.fit_to_pages(1, 0)
        sheet.write_string(0, 0, title, self.style(bold=True, font_size=15, font_color=NAVY))
        sheet.write_string(1, 0, subtitle, self.style(font_color=SOFT_INK))
        return sheet

    def heading(self, sheet: Worksheet, row: int, column: int, text: str, numeric: bool) -> None:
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
        """Make room for texts that wrap in columns of these widths. Not every viewer does so by itself."""
        lines = max((lines_needed(text, width) for text, width in texts), default=1)
        if lines > 1:
            sheet.set_row(row, LINE_HEIGHT * lines)

    def cell(self, sheet: Worksheet, row: int, column: int, cell: Cell, **properties: Any) -> None:
        if cell.is_number and cell.value is not None:
            value = cell.value * 100 if cell.style == "points" else cell.value
            sheet.write_number(row, column, value, self.style(num_format=NUMBER_FORMATS[cell.style], **properties))
        else:
            sheet.write_string(row, column, str(cell), self.style(**properties))

    def add_sections(self, name: str, title: str, subtitle: str, sections: Sequence[Section]) -> None:
        """One sheet, with the sections one under another, unless there are none."""
        if not sections:
            return
        sheet, row, widths = self.sheet(name, title, subtitle), 3, dict[int, int]()
        notes: dict[int, str] = {}
        for section in sections:
            sheet.write_string(row, 0, section.title, self.style(bold=True, font_size=12))
            for note in filter(None, [*section.lead, section.note]):
                row += 1
                notes[row] = note
            row += 1
            numeric = section.numeric_columns
            for label, figure in section.tiles:
                self.cell(sheet, row, 0, Cell(label), bold=True)
                self.cell(sheet, row, 1, figure, bold=True, align="right")
                widths[0] = max(widths.get(0, 12), len(label))
                widths[1] = max(widths.get(1, 12), len(str(figure)), 16)
                row += 1
            if section.rows and any(section.header):
                for column, text in enumerate(section.header):
                    self.heading(sheet, row, column, text, numeric[column])
                    widths[column] = max(widths.get(column, 12), min(len(text), WIDEST_HEADING))
                self.fit_row(sheet, row, ((text, widths[column]) for column, text in enumerate(section.header)))
                if section.searchable:
                    _as_a_list(sheet, row, section)
                row += 1
            for cells in section.rows:
                for column, cell in enumerate(cells):
                    size = len(str(Cell(cell.value, "money") if cell.style in ("millions", "dollars") else cell))
                    widths[column] = max(widths.get(column, 12), min(size, WIDEST_COLUMN))
                    right = numeric[column] if numeric else cell.is_number
                    align = {"align": "right"} if right else {"align": "left", "indent": int(column > 0)}
                    self.cell(sheet, row, column, cell, text_wrap=size > WIDEST_COLUMN, **align)
                self.fit_row(sheet, row, ((str(cell), WIDEST_COLUMN + 1) for cell in cells if not cell.is_number))
                row += 1
            if section.legend:
                notes[row] = " ".join(f"{heading}: {meaning}" for heading, meaning in section.legend)
                row += 1
            row += 1
        for column, width in widths.items():
            sheet.set_column(column, column, width + 3)
        # A long note on one line would shrink the whole printed page.
        last, look = max(len(widths) or 8, 2) - 1, self.style(font_color=SOFT_INK, text_wrap=True)
        last = min(last, COLUMNS_ON_A_PAGE - 1)
        across = sum(widths.get(column, 5) + 3 for column in range(last + 1))
        for row, note in notes.items():
            sheet.merge_range(row, 0, row, last, "", look)
            sheet.write_string(row, 0, note, look)
            self.fit_row(sheet, row, [(note, across)])

    def close(self) -> bytes:
        self._book.close()
        return self._output.getvalue()
