"""A sheet held as text cells, whatever kind of file it came from."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import polars as pl

from dtaflow.readers.values.spellings import tidy_caption
from dtaflow.schemas.errors import Place

DecimalMark = Literal["point", "comma"]
NO_SAVED_VALUE = "#UNCALCULATED!"
PERCENT_SIGN = -0.01
"""Marks, in `shown_in`, a format that writes "%" after the number without multiplying it by 100."""


@dataclass(frozen=True)
class Grid:
    """Hold one sheet's cells as text, with what the file says of their formats and merges."""

    cells: pl.DataFrame
    """Text, null where blank. It starts at cell A1."""
    sheet: str | None = None
    hidden: bool = False
    widths: pl.Series | None = None
    """The number of fields in each row, where they differ."""
    usual_mark: DecimalMark | None = "point"
    """The decimal mark to assume if the numbers do not show theirs. None where either is as likely."""
    numeric: pl.DataFrame | None = None
    """Which cells the file stores as numbers, and so need no decimal mark chosen."""
    shown_in: Mapping[int, pl.Series] = field(default_factory=dict)
    """By column, the unit in which each number's format shows it: 0.01 for a percentage, 1,000 for `#,##0,`.

    Below zero, the format scales nothing but names the unit of what is stored: -1,000 for `0"K"`.
    A series has a value for each row of `cells`, null where the number is shown as stored.
    """
    merged_across: Mapping[tuple[int, int], int] = field(default_factory=dict)
    """By its row and first column, the last column of each cell that is merged across several."""
    problem: str | None = None
    """Why the sheet cannot be read whole, with the remedy. `cells` is then its top, enough to tell if it matters."""
    margins: tuple[str, ...] = ()
    """The lines of its printed header and footer."""
    transposed: bool = False
    """Whether the sheet's fields ran down the page, so that its rows have become these columns."""

    def place(self, column: int) -> str:
        """Return a column's name in the user's sheet: "column C", or "row 3" if the sheet was transposed."""
        return f"row {column + 1}" if self.transposed else f"column {column_letter(column)}"

    def locate(self, column: int, row: int | None = None) -> Place:
        """Return the place in the user's sheet of a column, or of one of its cells, for an error to carry."""
        if row is not None:
            return Place(cell=self.cell(row, column).removeprefix("cell "))
        return Place(row=column + 1) if self.transposed else Place(column=column_letter(column))

    def cell(self, row: int, column: int) -> str:
        """Return a cell's name in the user's sheet, such as "cell C5". `row` and `column` count from zero."""
        row, column = (column, row) if self.transposed else (row, column)
        return f"cell {column_letter(column)}{row + 1}"

    def texts(self, start: int, stop: int) -> list[list[str]]:
        """Return the rows from `start` up to `stop`, with spacing tidied and "" for a blank cell."""
        return [[tidy_caption(cell or "") for cell in row] for row in self.cells[max(start, 0) : stop].iter_rows()]


def column_letter(column: int) -> str:
    """Return a column's spreadsheet letters: "A" for 0, "AA" for 26."""
    name, number = "", column + 1
    while number:
        number, digit = divmod(number - 1, 26)
        name = chr(ord("A") + digit) + name
    return name


def column_number(letters: str) -> int:
    """Return a column's index from its spreadsheet letters: 0 for "A"."""
    number = 0
    for letter in letters:
        number = number * 26 + ord(letter) - ord("A") + 1
    return number - 1


def column_names(width: int) -> list[str]:
    """Return the names of a grid's columns, which are their indexes as text."""
    return [str(index) for index in range(width)]
