"""Handles cells merged down a column. A label, year or code applies to every row it spans, but an amount does not."""

import re
from functools import cache
from typing import NamedTuple

import polars as pl

from dtaflow.readers.values.spellings import normalize
from dtaflow.schemas.catalog import INPUTS

FIGURE = re.compile(r"[-−+$(\s]*\.?\d[\d.,\s]*(?:[eE][-+]?\d+)?[-)%\s]*")
YEAR = r"^(19|20)\d\d$"
CAPTION_ROWS = 100


class CellRange(NamedTuple):
    """A rectangle of cells, counted from zero at A1. The bottom row and the right column are included."""

    top: int
    left: int
    bottom: int
    right: int


def fill_down(columns: list[pl.Series], merges: list[CellRange]) -> dict[int, dict[int, int]]:
    """Return, for each column, a map from each row that repeats a merged cell to the row that holds its value."""
    origins: dict[int, dict[int, int]] = {}
    labels = cache(lambda column: _labels_start_after(columns[column]))
    for top, left, bottom, right in merges:
        if bottom == top or (value := columns[left][top]) is None:
            continue
        # A block of text that spans columns too is a title or a note, unless it stands in a column of labels.
        is_words = not FIGURE.fullmatch(value) and right == left
        if is_words or ((caption_row := labels(left)) is not None and top > caption_row):
            origins.setdefault(left, {}).update(dict.fromkeys(range(top + 1, min(bottom + 1, len(columns[left]))), top))
    return {column: rows for column, rows in origins.items() if rows}


def _labels_start_after(column: pl.Series) -> int | None:
    """Return the row below which the column holds labels, or None if it may hold amounts.

    A known caption decides. Without one, years or codes with leading zeros make it labels throughout (row -1).
    """
    known = [
        (row, is_amount)
        for row, caption in enumerate(column.head(CAPTION_ROWS))
        if caption and (is_amount := _captions().get(normalize(re.sub(r"\(.*?\)", "", caption)))) is not None
    ]
    if known:
        return None if any(is_amount for _, is_amount in known) else known[0][0]
    figures = column.filter(column.str.contains(f"^{FIGURE.pattern}$"))
    return -1 if len(figures) and (figures.str.contains(YEAR).all() or figures.str.contains(r"^0\d+$").any()) else None


@cache
def _captions() -> dict[str, bool]:
    """Return every known caption, with whether it is the caption of an amount."""
    captions: dict[str, bool] = {}
    for table in INPUTS.values():
        for name, meaning in table.columns.items():
            for caption in map(normalize, (name, *meaning.captions)):
                captions[caption] = captions.get(caption, False) or meaning.unit == "amount"
    return captions
