"""Tell whether a sheet that was not loaded looks like an input. A resemblance is a reason to ask, never to load."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from dtaflow.readers.grid import Grid
from dtaflow.readers.layouts.body import is_figure
from dtaflow.readers.layouts.captions import IGNORED, Captions
from dtaflow.readers.layouts.columns import FIGURES
from dtaflow.readers.layouts.header import ROWS_SEARCHED, Header
from dtaflow.readers.layouts.record_captions import RECORD_CAPTIONS
from dtaflow.readers.values.spellings import normalize
from dtaflow.schemas.catalog import INPUTS

LONGEST_CAPTION, TITLE_ROWS, FEWEST_ACCOUNTS = 8, 6, 4
_LEDGER_TITLE = re.compile(r"(?i)\btrial balance\b|\bgeneral ledger\b|\btemporary differences\b")
_BOOK_BASIS = re.compile(r"(?i)\b(stat|statutory|sap|annual statement|statement value|carrying|(?<!tax )books?)\b")
_TAX_BASIS = re.compile(r"(?i)(?<!deferred )(?<!current )\btax\b(?! (rate|effect|year|expense))")


@dataclass(frozen=True)
class Lookalike:
    """Hold the input that a table resembles, and the row and the captions that show it."""

    input: str
    row: int
    captions: Sequence[str]
    is_support: bool
    """Whether it is a pivot table or a ledger, which a workbook may keep beside the input itself."""


def find_lookalike(grid: Grid, start: int, stop: int, own_captions: Mapping[str, str]) -> Lookalike | None:
    """Return the first row from `start` up to `stop` that heads figures with something like an input's captions."""
    lines = grid.texts(start, min(stop, start + ROWS_SEARCHED))
    has_figures = [any(map(is_figure, line)) for line in lines]
    lookups = {name: Captions(name, own_captions) for name in INPUTS if name not in RECORD_CAPTIONS}
    for at, line in enumerate(lines):
        cells = [cell for cell in line if cell and own_captions.get(normalize(cell)) != IGNORED]
        short = [cell for cell in cells if len(cell.split()) <= LONGEST_CAPTION]
        if len(short) < 2 or has_figures[at] or not any(has_figures[at + 1 : at + 4]):
            continue
        is_pivot = any(re.match(r"(?i)sum of |row labels", cell) for cell in short)
        if name := next((name for name, lookup in lookups.items() if _resembles(name, lookup, short)), None):
            return Lookalike(name, start + at, cells, is_pivot)
        book, tax = ({cell for cell in short if basis.search(cell)} for basis in (_BOOK_BASIS, _TAX_BASIS))
        if book - tax and tax - book:
            return Lookalike("differences", start + at, cells, is_pivot)
        titled = any(_LEDGER_TITLE.search(cell) for title in lines[: min(at, TITLE_ROWS)] for cell in title)
        if sum(has_figures[at:]) >= FEWEST_ACCOUNTS and (titled or _heads_a_ledger(short)):
            return Lookalike("differences", start + at, cells, is_support=True)
    return None


def _heads_a_ledger(cells: Sequence[str]) -> bool:
    patterns = (r"(?i)\b(debits?|dr)\b", r"(?i)\b(credits?|cr)\b", r"(?i)\b(account|acct|gl) ?(no|num|number|code|#)")
    debit, credit, numbered = (any(re.search(pattern, cell) for cell in cells) for pattern in patterns)
    return (debit and credit) or numbered or {"account", "description"} <= set(map(normalize, cells))


def _resembles(name: str, lookup: Captions, cells: Sequence[str]) -> bool:
    """Return whether the cells hold, among other words, the captions that this input cannot do without."""
    table, found = INPUTS[name], set[str]()
    for words in (re.findall(r"[^\W_]+", cell) for cell in cells):
        runs = ("".join(words[first:last]) for last in range(len(words) + 1) for first in range(last))
        found |= {column for column in map(lookup.column, runs) if column}
    found |= {"company_id"} if found & {"entity_key", "company_name"} else set()
    figures = {column for column in found if column in table.columns and table.columns[column].unit in FIGURES}
    keyed = found >= set(table.key) - {"year", *(["company_id"] if len(table.key) > 2 else [])}
    if table.needs_instead and found >= set(table.needs_instead):
        return True
    return keyed and bool(figures) and found >= set(table.needs)


def continues_workpaper(grid: Grid, above: Header, start: int, stop: int) -> bool:
    """Return whether a row under an unknown header is laid out like an item of the workpaper above it."""
    amounts = [c.index for c in above.holding("amount") if c.name in (*above.table.needs, *above.table.needs_instead)]
    labels = [column.index for column in above.columns if column.name in ("item", "kind", "year", "company_id")]
    return ("item" in above.names and bool(amounts)) and any(
        all(line[at] for at in labels) and all(is_figure(line[at]) for at in amounts)
        for line in grid.texts(start, min(stop, start + ROWS_SEARCHED))
    )
