"""A sheet as text cells, whatever kind of file it came from."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import polars as pl

from dtaflow.readers.values.spellings import tidy_caption
from dtaflow.schemas.errors import Place

DecimalMark = Literal["point", "comma"]
NO_SAVED_VALUE = "#UNCALCULATED!"
PERCENT_SIGN = -0.01
"""In `shown_in`, a format that only writes "%" after the number."""


@dataclass(frozen=True)
class Grid:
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
    turned: bool = False
    """Whether this is a sheet's fields down the page, turned so that its rows are our columns."""

    def place(self, column: int) -> str:
        return f"row {column + 1}" if self.turned else f"column {column_letter(column)}"

    def locate(self, column: int, row: int | None = None) -> Place:
        """Return the place in the user's sheet of a column, or of one of its cells, for an error to carry."""
        if row is not None:
            return Place(cell=self.cell(row, column).removeprefix("cell "))
        return Place(row=column + 1) if self.turned else Place(column=column_letter(column))

    def cell(self, row: int, column: int) -> str:
        row, column = (column, row) if self.turned else (row, column)
        return f"cell {column_letter(column)}{row + 1}"

    def texts(self, start: int, stop: int) -> list[list[str]]:
        """Some rows, with blank for null and their spacing tidied."""
        return [[tidy_caption(cell or "") for cell in row] for row in self.cells[max(start, 0) : stop].iter_rows()]


def column_letter(column: int) -> str:
    """The column's name in a spreadsheet."""
    name, number = "", column + 1
    while number:
        number, digit = divmod(number - 1, 26)
        name = chr(ord("A") + digit) + name
    return name


def column_number(letters: str) -> int:
    number = 0
    for letter in letters:
        number = number * 26 + ord(letter) - ord("A") + 1
    return number - 1


def column_names(width: int) -> list[str]:
    return [str(index) for index in range(width)]
