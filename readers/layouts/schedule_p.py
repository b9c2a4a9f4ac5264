"""Read unpaid losses as Schedule P keeps them, with accident years down and lines of business across."""

import re
from collections.abc import Sequence
from dataclasses import replace

from dtaflow.readers.layouts.captions import IGNORED
from dtaflow.readers.layouts.columns import Column
from dtaflow.readers.layouts.header import Header
from dtaflow.readers.layouts.line_columns import NOT_UNPAID
from dtaflow.readers.layouts.tables import Part
from dtaflow.schemas.errors import DtaflowError

_OF_UNPAID = re.compile(r"(?i)unpaid|reserves")


def lines_across(header: Header) -> list[Column]:
    """Return the columns that each hold one line's unpaid losses, if the header is laid out so."""
    return [column for column in header.columns if column.name == "unpaid" and column.line]


def split_by_line(part: Part, file_name: str) -> list[Part]:
    """Return a table for each line that runs across the sheet, or the table itself if none does."""
    lines = lines_across(part.header)
    if not lines:
        return [part]
    error = None if _says_unpaid([text.text for text in part.texts if text.is_title] + [file_name]) else _unclear()
    parts = []
    for line in lines:
        columns = [replace(c, name=IGNORED) if c in lines and c is not line else c for c in part.header.columns]
        parts.append(replace(part, header=replace(part.header, columns=columns), error=error))
    return parts


def _says_unpaid(titles: Sequence[str]) -> bool:
    text = " ".join(titles).replace("_", " ")
    named = _OF_UNPAID.search(text) or re.search(r"(?i)sch(?:ed(?:ule)?)?\W*p\b", text)
    return bool(named) and not NOT_UNPAID.search(text)


def _unclear() -> DtaflowError:
    problem = (
        "it has accident years down and lines across, but does not plainly say that its figures are unpaid losses."
    )
    advice = "If they are, and are undiscounted, give it the title Unpaid losses and no other. If not, move it out."
    return DtaflowError(problem, code="input_not_loaded", advice=advice)
