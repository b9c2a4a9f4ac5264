"""Find the headings of a ledger, such as "Assets" and "Liabilities", that stand over a table's rows."""

import re
from collections.abc import Sequence

import polars as pl

from dtaflow.readers.grid import Grid
from dtaflow.readers.layouts.context import SHEET_NAME, Text
from dtaflow.readers.layouts.header import Header
from dtaflow.readers.ledger.lines import Line
from dtaflow.readers.ledger.vocabulary import section_of

_PAGE_BREAK = re.compile(r"(?i)\bpage\W*\d|\bcontinued\b|\bcont['’]?d\b")


def sides_of(header: Header, row: int, texts: Sequence[Text]) -> dict[int, tuple[str, Text]]:
    """Return, under `row`, the side that the last such heading in `texts` opens. Return nothing if none does."""
    sides: dict[int, tuple[str, Text]] = {}
    for text in texts if "tax_basis" in header.names else ():
        side = section_of(text.text) if text.is_title else None
        # A title such as "Surplus" does not make a whole table equity.
        opens = side in ("asset", "liability") or row != header.row
        if side and opens and not (text.origin == SHEET_NAME and sides):
            sides[row] = (side, text)
    return sides


def heading_lines(grid: Grid, header: Header, stop: int, indents: pl.Series, opening: str | None) -> list[Line]:
    """Return the headings down to row `stop`, after the side that the title opens or the last page left open."""
    filled = pl.sum_horizontal(pl.col(grid.cells.columns).is_not_null())
    rows = grid.cells[:stop].select(row=pl.row_index() + 1, text=pl.coalesce(pl.all()), filled=filled)
    lone = rows.filter(filled=1).select("row", "text").rows()
    above = [(row, text) for row, text in lone if row <= header.top]
    last_record = rows.filter(pl.col("filled") > 2, pl.col("row") <= header.top)["row"].last()
    if not opening and isinstance(last_record, int):
        earlier = [text for row, text in above if row < last_record]
        between = [text for row, text in above if row > last_record]
        # Between two pages stand a page number, or only titles that were printed before.
        if any(map(_PAGE_BREAK.search, between)) or set(between) <= set(earlier):
            opening = next(filter(None, map(section_of, reversed(earlier))), None)
    own = [Line(row, text, indent=indents[row - 1]) for row, text in lone if row > header.first_data_row]
    return [Line(0, "", section=opening), *(line for line in own if not _PAGE_BREAK.search(line.label))]
