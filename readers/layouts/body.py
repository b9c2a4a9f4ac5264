"""The rows under a header: which are data, which are notes, and which are broken."""

import re
from dataclasses import dataclass

import polars as pl

from dtaflow.readers.grid import Grid
from dtaflow.readers.layouts.header import Header
from dtaflow.readers.values.spellings import tidy_caption
from dtaflow.schemas.findings import Check

MOST_NOTE_ROWS = 100
NOTE_OPENING = r"(?i)[*#†‡©]|//|\(\w\)\s|(sources?|notes?|footnotes?|generated|exported|prepared|printed|page)\b"


@dataclass(frozen=True)
class Body:
    cells: pl.DataFrame
    """The data rows, with `row` as the user's spreadsheet numbers it, and `fields` where that is not the header's."""
    numeric: pl.DataFrame | None
    notes: list[str]
    header_width: int

    @property
    def ragged_check(self) -> Check:
        message = pl.format(
            f"The row has {{}} fields, but the header has {self.header_width}. "
            "Put quotation marks around any value that holds the separator, or add the missing fields.",
            "fields",
        )
        return Check("ragged_row", pl.col("fields").is_not_null(), None, message, "error")


def find_body(grid: Grid, header: Header) -> Body:
    captioned = max(column.index for column in header.columns if column.caption) + 1
    width = grid.cells.width if grid.widths is None else grid.widths[header.row]
    widths = pl.lit(width) if grid.widths is None else pl.lit(grid.widths)
    key = next(str(column.index) for column in header.columns if column.name)
    filled = pl.any_horizontal(pl.col(grid.cells.columns).is_not_null())
    # Two exports pasted together repeat their header.
    repeated_header = pl.all_horizontal(
        pl.col(str(column.index)).eq_missing(grid.cells[header.row, column.index])
        for column in header.columns
        if column.name
    )
    rows = grid.cells.with_columns(
        row=pl.int_range(1, pl.len() + 1, dtype=pl.Int64),
        fields=pl.when(~widths.is_between(captioned, width)).then(widths),
    ).slice(header.first_data_row)
    keep = filled & ~repeated_header if (rows[key] == grid.cells[header.row, int(key)]).any() else filled
    rows = keep_rows(rows, keep)
    notes = _trailing_notes(rows, lone_keys=len(header.table.key) == 1)
    rows = rows.head(rows.height - len(notes))
    return Body(rows, None if grid.numeric is None else grid.numeric[rows["row"] - 1], notes, width)


def keep_rows(rows: pl.DataFrame, wanted: pl.Expr) -> pl.DataFrame:
    """A filter that copies nothing in the usual case, where every row stays."""
    mask = rows.select(wanted).to_series()
    return rows if mask.all() else rows.filter(mask)


def _trailing_notes(rows: pl.DataFrame, lone_keys: bool) -> list[str]:
    """With `lone_keys`, a name alone can be a whole record, so only what is marked as a note is one."""
    notes: list[str] = []
    for *cells, _, fields in rows.tail(MOST_NOTE_ROWS).reverse().iter_rows():
        texts = [tidy_caption(cell) for cell in cells if cell and cell.strip()] or [""]
        numbers = sum(bool(re.fullmatch(r"[-+(]?[$£]?[\d., ]+\)?", text)) for text in texts)
        marked = (re.match(NOTE_OPENING, texts[0]) and (" " in texts[0] or len(texts) == 1)) or texts[0].endswith(":")
        prose = " " in texts[0] and ((len(texts) == 1 and not lone_keys) or (fields is not None and not numbers))
        if not (prose or (marked and numbers <= (fields is not None))):
            break
        notes.append(" ".join(texts))
    return notes
