"""Writes a sheet row by row. Each figure on it is an input, a formula or a fixed value."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from xlsxwriter.utility import quote_sheetname, xl_rowcol_to_cell

from dtaflow.reports.content.sections import Style
from dtaflow.reports.forms.colors import SOFT_INK
from dtaflow.reports.forms.spreadsheet import LINE_HEIGHT, NUMBER_FORMATS, PORTRAIT_WIDTH, Book, lines_needed
from dtaflow.reports.forms.workbook.terms import UNKNOWN, ZERO, Term

INPUT = {"font_color": "#0000C0", "bg_color": "#FFF9DB"}
FIXED = {"bg_color": "#E7E9EC", "italic": True}
FIRST_ROW = 5
_REFERENCE = re.compile(r"(?:'[^']+'|\w+)![A-Z]+\d+(?![\d:])")


@dataclass(frozen=True)
class Input:
    """A cell that the user may change. `label` names it on the Changes sheet."""

    value: float | None
    label: str
    style: Style = "money"


@dataclass(frozen=True)
class Fixed:
    """A value that does not follow the inputs, shown on gray."""

    value: Any
    style: Style = "money"


@dataclass(frozen=True)
class Formula:
    """A formula whose result the warehouse does not publish."""

    term: Term
    style: Style = "money"


@dataclass(frozen=True)
class Published:
    """A formula for a published figure. If its result differs, the published figure is written as a fixed value."""

    term: Term
    published: Any
    style: Style = "money"

    def agrees(self, register: "CellRegister") -> bool:
        """Return whether the formula's result equals the published figure, apart from rounding."""
        value = self.term.value
        return isinstance(value, int | float) and abs(value - self.published) <= register.tolerance(self.style, value)


Content = Input | Fixed | Formula | Published | Term | str | None


@dataclass
class CellRegister:
    """The workbook that the sheets share, and the records of their cells that the Checks sheet needs."""

    book: Book
    money: Style
    inputs: list[tuple["Page", int, int, Input]] = field(default_factory=list)
    read: set[str] = field(default_factory=set)
    """The cells that some formula reads."""
    published: list[tuple["Page", int, int, Published]] = field(default_factory=list)
    """The page, row and column of each formula that gives a published figure."""
    frozen: list[tuple["Page", int]] = field(default_factory=list)
    """The page and row of each figure that was fixed because its formula disagreed with the warehouse."""

    def tolerance(self, style: Style, value: float = 0) -> float:
        """Return the largest difference that rounding can explain.

        The warehouse keeps six decimal places, but only cents in the journal and for amounts of a billion or more.
        """
        if style not in ("money", "cents"):
            return 1e-6 * max(abs(value), 1)
        return 0.05 if self.money == "money" else 0.0101 if style == "cents" else 0.005


class Page:
    """One sheet. `next` is the next row to be written, counted from 0."""

    def __init__(self, register: CellRegister, name: str, title: str, subtitle: str, widths: Sequence[int]) -> None:
        self.register, self.name, self.widths, self.next = register, name, widths, FIRST_ROW
        self.sheet, self._prefix = register.book.sheet(name, title, subtitle), f"{quote_sheetname(name)}!"
        self.labels: dict[int, str] = {}
        self.last_column: dict[int, int] = {}
        self.sheet.freeze_panes(FIRST_ROW - 1, 0)
        self.sheet.repeat_rows(0, FIRST_ROW - 1)
        if sum(widths) <= PORTRAIT_WIDTH:
            self.sheet.set_portrait()
        for column, width in enumerate(widths):
            self.sheet.set_column(column, column, width)

    def address(self, row: int, column: int) -> str:
        """Return a cell's address, with the sheet's name."""
        return f"{self._prefix}{xl_rowcol_to_cell(row, column)}"

    def format(self, style: Style, **more: Any) -> Any:
        """Return the cell format for a style, with `more` properties added."""
        number = NUMBER_FORMATS.get(self.register.money if style == "money" else style)
        shape = {"num_format": number, "align": "right"} if number else {"align": "left", "indent": 1}
        return self.register.book.style(**shape | more)

    def put(self, row: int, column: int, content: Content, **look: Any) -> Term:
        """Write one cell, and return a reference to it."""
        value: Any
        if content is not None:
            self.last_column[row] = max(column, self.last_column.get(row, 0))
        match content:
            case None:
                return UNKNOWN
            case str():
                value = content
                indent = int(column > 0)
                self.sheet.write_string(row, column, value, self.format("text", text_wrap=True, indent=indent, **look))
            case Term():
                return self.put(row, column, Formula(content), **look)
            case Input():
                # The cell is written at the end, because its color depends on whether any formula reads it.
                value = content.value
                self.register.inputs.append((self, row, column, content))
            case Fixed():
                value = content.value
                self._constant(
                    row, column, value, self.format(content.style, **look, **FIXED if value is not None else {})
                )
            case Published():
                if content.published is None or not content.agrees(self.register):
                    if content.published is not None:
                        self.register.frozen.append((self, row))
                    return self.put(row, column, Fixed(content.published, content.style), **look)
                if content.term.text != ZERO.text:
                    self.register.published.append((self, row, column, content))
                return self.put(row, column, Formula(Term(content.term.text, content.published), content.style), **look)
            case Formula():
                value, text = content.term.value, content.term.text
                if value is None or text == ZERO.text:
                    self._constant(row, column, value, self.format(content.style, **look))
                else:
                    self.register.read.update(_REFERENCE.findall(text))
                    formula = "=" + text.replace(self._prefix, "")
                    self.sheet.write_formula(row, column, formula, self.format(content.style, **look), value)
        return UNKNOWN if value is None else Term(self.address(row, column), value)

    def _constant(self, row: int, column: int, value: float | None, look: Any) -> None:
        if value is None:
            self.sheet.write_string(row, column, "n/a", look)
        else:
            self.sheet.write_number(row, column, value, look)

    def row(self, *contents: Content, bold: bool = False) -> list[Term]:
        """Write the next row, and return a reference to each cell."""
        row, self.next = self.next, self.next + 1
        texts = [(c, width) for c, width in zip(contents, self.widths, strict=False) if isinstance(c, str)]
        self.register.book.fit_row(self.sheet, row, texts)
        self.labels[row] = " ".join(text for text in contents[:2] if isinstance(text, str)).strip()
        return [self.put(row, column, content, bold=bold) for column, content in enumerate(contents)]

    def line(self, label: str, content: Content, bold: bool = False) -> Term:
        """Write a label and one figure, and return the figure's cell."""
        return self.row(label, content, bold=bold)[1]

    def across(self, label: str, *contents: Content, bold: bool = False) -> list[Term]:
        """Write a label and several figures, and return the figures' cells."""
        return self.row(label, *contents, bold=bold)[1:]

    def header(self, *headings: str) -> None:
        """Write a row of headings. The first, and any that starts with `<`, is aligned left for a column of text."""
        self.next += self.next > FIRST_ROW
        for column, text in enumerate(headings):
            numeric = column > 0 and not text.startswith("<")
            self.register.book.heading(self.sheet, self.next, column, text.lstrip("<"), numeric)
        self.register.book.fit_row(self.sheet, self.next, zip(headings, self.widths, strict=False))
        self.next += 1

    def new_page(self) -> None:
        """Insert a page break before the next row."""
        self.sheet.set_h_pagebreaks([*self.sheet.hbreaks, self.next])

    def note(self, text: str, spare_lines: int = 0, **look: Any) -> None:
        """Write a paragraph across the whole width of the sheet."""
        style = self.register.book.style(**{"text_wrap": True, "font_color": SOFT_INK} | look)
        self.sheet.merge_range(self.next, 0, self.next, len(self.widths) - 1, "", style)
        self.sheet.write_string(self.next, 0, text, style)
        self.sheet.set_row(self.next, LINE_HEIGHT * (lines_needed(text, sum(self.widths)) + spare_lines))
        self.next += 1


class Table:
    """Consecutive rows on a page, with named columns that can be summed."""

    def __init__(self, page: Page, **headings: str) -> None:
        page.header(*headings.values())
        self._page, self._names, self._first = page, list(headings), page.next
        self.rows: list[dict[str, Term]] = []

    def add(self, **contents: Content) -> dict[str, Term]:
        """Write the next row, and return its cells by column name."""
        self.rows.append(dict(zip(self._names, self._page.row(*map(contents.get, self._names)), strict=True)))
        return self.rows[-1]

    def set(self, name: str, content: Content) -> Term:
        """Write one cell of the last row, and return it."""
        self.rows[-1][name] = self._page.put(self._first + len(self.rows) - 1, self._names.index(name), content)
        return self.rows[-1][name]

    def sum(self, name: str, **where: str) -> Term:
        """Return a formula for the sum of a column, over the rows whose cells match `where`."""
        if not self.rows:
            return ZERO

        def span(column: str) -> str:
            index = self._names.index(column)
            return (
                f"{self._page.address(self._first, index)}:{xl_rowcol_to_cell(self._first + len(self.rows) - 1, index)}"
            )

        chosen = [row[name] for row in self.rows if all(row[key].value == word for key, word in where.items())]
        self._page.register.read.update(cell.text for cell in chosen)
        tests = "".join(f',{span(key)},"{word}"' for key, word in where.items())
        return Term(f"{'SUMIFS' if where else 'SUM'}({span(name)}{tests})", math.fsum(c.value or 0 for c in chosen))
