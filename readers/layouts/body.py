"""Select the data rows under a header, leaving out blank rows."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from dtaflow.readers.grid import Grid
from dtaflow.readers.layouts.columns import Column
from dtaflow.readers.layouts.header import Header
from dtaflow.readers.values.spellings import choice_spellings, normalize, parse_period
from dtaflow.schemas.findings import Check

NOTE_OPENING = r"(?i)[*#†‡©]|//|\(\w\)\s|(sources?|notes?|footnotes?|generated|exported|prepared|printed|page)\b"
_SIGN_OFF = re.compile(
    r"(?i)(?:prepared|reviewed|approved|checked|signed|authori[sz]ed|completed)(?: by\b| on\b|\W*$|:)"
    r"|(?:preparer|reviewer|approver|signature|sign[ -]?offs?)(?:\W*$|:)"
)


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


def is_keyed_record(header: Header, cells: Sequence[str]) -> bool:
    """Return whether an account's number or role, or an accident year, makes the row a record even with no figure."""
    named = {column.name: cells[column.index] for column in header.columns}
    if "role" in named and normalize(named["role"]) in choice_spellings(header.table.columns["role"]):
        return True
    account = named.get("account", "")
    return bool(re.match(r"\d(?!\d?/\d)", account) or re.fullmatch(r"\d{4}", named.get("accident_year", "")))


def is_note(cells: Sequence[str]) -> bool:
    """Return whether the row opens like a note, with "*" or "Source", for example."""
    texts = [cell for cell in cells if cell]
    return bool(texts and re.match(NOTE_OPENING, texts[0]) and (" " in texts[0] or len(texts) == 1))


def is_sign_off(cells: Sequence[str]) -> bool:
    """Return whether the row says who prepared or reviewed the sheet, and holds no figure."""
    first = next((cell for cell in cells if cell), "")
    return bool(_SIGN_OFF.match(first)) and not any(map(is_figure, cells))


def is_figure(cell: str) -> bool:
    """Return whether the cell is meant as a number, readable or not, and is neither a date nor a sentence."""
    if not re.search(r"\d", cell) or len(re.findall(r"[^\W\d]", cell)) > 3:
        return False
    return bool(re.fullmatch(r"[\d.]+", cell) and cell.count(".") < 2) or not parse_period(cell)
