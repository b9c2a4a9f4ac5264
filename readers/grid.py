"""A sheet held as text cells, whatever kind of file it came from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import polars as pl

from dtaflow.readers.looks import Look, shown_sign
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
    looks: Sequence[Look] = ()
    """The looks that the file's styles give. Read these four fields through `appearance`."""
    look_of: Mapping[int, pl.Series] = field(default_factory=dict)
    """By column, each cell's index into `looks`."""
    spaces: Mapping[int, pl.Series] = field(default_factory=dict)
    """By column, how many spaces were trimmed from the start of each cell."""
    outline: Mapping[int, int] = field(default_factory=dict)
    """By row, the outline level of each row that is in a group."""

    def appearance(self, column: int) -> pl.DataFrame:
        """Return how a column's cells look, with a row for each row of `cells`.

        - `indent`: the cell's indent level, plus its leading spaces, plus `outline`. Compare it between rows of one
          column: a larger one is deeper, but the size of the step means nothing.
        - `outline`: the row's level in the sheet's groups of rows, or 0.
        - `bold` and `struck`: whether the cell's font is bold, and whether it is struck through.
        - `number_format`: the format in Excel's notation, or "".
        - `shown_negative`: whether a number is shown with a minus or in brackets. It differs from the stored sign
          where the format forces or hides one. It is null for text, a blank and zero.
        - `side`: "CR" or "DR" where the format writes that beside this number, and otherwise null.

        A file that carries no formatting gives plain cells. Zero padding is already in the text: "00421".
        """
        text, height = self.cells.to_series(column), self.cells.height
        signs = {"if_positive": pl.Boolean, "positive_side": pl.String}
        signs |= {"if_negative": pl.Boolean, "negative_side": pl.String}
        schema = {"indent": pl.Int32, "bold": pl.Boolean, "struck": pl.Boolean, "number_format": pl.String} | signs
        rows = [
            (*look, *shown_sign(look.number_format, False), *shown_sign(look.number_format, True))
            for look in (*self.looks, Look())
        ]
        zeros = pl.zeros(height, pl.Int32, eager=True)
        index = self.look_of.get(column, zeros + len(self.looks)).fill_null(len(self.looks))
        levels = {row: level for row, level in self.outline.items() if row < height}
        outline = zeros.clone().scatter(list(levels), list(levels.values())) if levels else zeros
        spaces = self.spaces.get(column, zeros).fill_null(0) + leading_spaces(text).fill_null(0)
        stored = pl.lit(False) if self.numeric is None else pl.lit(self.numeric.to_series(column))
        number = pl.when(stored).then(text.cast(pl.Float64, strict=False))
        return pl.DataFrame(rows, schema=schema, orient="row")[index].select(
            indent=pl.col("indent") + spaces + outline,
            outline=outline,
            bold="bold",
            struck="struck",
            number_format="number_format",
            shown_negative=pl.when(number > 0).then("if_positive").when(number < 0).then("if_negative"),
            side=pl.when(number > 0).then("positive_side").when(number < 0).then("negative_side"),
        )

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


def leading_spaces(texts: pl.Series) -> pl.Series:
    """Return how many spaces or tabs each text starts with."""
    return (texts.str.len_chars() - texts.str.strip_chars_start().str.len_chars()).cast(pl.Int32)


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
