"""Select the data rows under a header, leaving out blank rows and the notes at the foot."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from dtaflow.readers.grid import Grid
from dtaflow.readers.layouts.columns import Column
from dtaflow.readers.layouts.header import Header
from dtaflow.readers.values.spellings import looks_like_a_number, tidy_caption
from dtaflow.schemas.findings import Check

MOST_NOTE_ROWS = 100
NOTE_OPENING = r"(?i)[*#†‡©]|//|\(\w\)\s|(sources?|notes?|footnotes?|generated|exported|prepared|printed|page)\b"


@dataclass(frozen=True)
class Body:
    """Hold a table's data rows, still as text."""

    cells: pl.DataFrame
    """The data rows, with `row` as the user's sheet numbers it, and `fields` where a row has too many or few."""
    numeric: pl.DataFrame | None
    header_width: int

    def has_blanks(self, column: Column) -> bool:
        """Return whether any data row is blank in this column."""
        return self.cells[str(column.index)].has_nulls()

    @property
    def ragged_check(self) -> Check:
        """Return the check that refuses a row with more or fewer fields than the header."""
        message = pl.format(
            f"The row has {{}} fields, but the header has {self.header_width}. "
            "Put quotation marks around any value that holds the separator, or add the missing fields.",
            "fields",
        )
        return Check("ragged_row", pl.col("fields").is_not_null(), None, message, "error")


def find_body(grid: Grid, header: Header, start: int, stop: int, skipped: Sequence[int] = ()) -> Body:
    """Return the rows from `start` up to `stop` that are neither blank nor `skipped`."""
    captioned = max(column.index for column in header.columns if column.caption) + 1
    width = grid.cells.width if grid.widths is None else grid.widths[header.row]
    widths = pl.lit(width) if grid.widths is None else pl.lit(grid.widths)
    rows = grid.cells.with_columns(
        row=pl.int_range(1, pl.len() + 1, dtype=pl.Int64),
        fields=pl.when(~widths.is_between(captioned, width)).then(widths),
    )[start:stop]
    filled = pl.any_horizontal(pl.col(grid.cells.columns).is_not_null())
    rows = rows.filter(filled, ~(pl.col("row") - 1).is_in(list(skipped)))
    return Body(rows, None if grid.numeric is None else grid.numeric[rows["row"] - 1], width)


def is_note(cells: Sequence[str]) -> bool:
    """Return whether the row opens like a note, with "*" or "Source", for example."""
    texts = [cell for cell in cells if cell]
    return bool(texts and re.match(NOTE_OPENING, texts[0]) and (" " in texts[0] or len(texts) == 1))


def trailing_notes(grid: Grid, header: Header, stop: int, headings: Sequence[int]) -> int:
    """Return the row at which the notes under a table begin, or `stop` if it has none.

    Where one name can be a whole record, as a scenario's can, only a row that opens like a note counts as one.
    """
    end, lone_keys, known = stop, len(header.table.key) == 1, set(headings)
    rows = find_body(grid, header, header.first_data_row, stop).cells
    for *cells, row, fields in rows.tail(MOST_NOTE_ROWS).reverse().iter_rows():
        texts = [tidy_caption(cell) for cell in cells if cell and cell.strip()] or [""]
        numbers = sum(map(looks_like_a_number, texts))
        marked = is_note(texts) or texts[0].endswith(":")
        prose = " " in texts[0] and ((len(texts) == 1 and not lone_keys) or (fields is not None and not numbers))
        if not (row - 1 in known or prose or (marked and numbers <= (fields is not None))):
            return min(end, row)
        end = row - 1
    return end
