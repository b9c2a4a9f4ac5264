"""A sheet as text cells, whatever kind of file it came from."""

from dataclasses import dataclass
from typing import Literal

import polars as pl

DecimalMark = Literal["point", "comma"]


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
    percent_columns: frozenset[int] = frozenset()
    """Columns formatted as percentages, whose stored numbers are already fractions."""

    def letter(self, column: int) -> str:
        """The column's name in a spreadsheet."""
        name, number = "", column + 1
        while number:
            number, digit = divmod(number - 1, 26)
            name = chr(ord("A") + digit) + name
        return name


def column_names(width: int) -> list[str]:
    return [str(index) for index in range(width)]
