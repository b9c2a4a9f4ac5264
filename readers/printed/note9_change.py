"""Reads Note 9's table of the change in deferred tax, which gives that change and the tax on unrealized gains."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from dtaflow.readers.printed.headings import CHANGE, NOW, PRIOR
from dtaflow.readers.printed.note9_captions import normalize_caption
from dtaflow.readers.printed.note9_proof import ROUNDING_BETWEEN_LINES
from dtaflow.readers.printed.numerals import Numeral
from dtaflow.readers.printed.rows import Row

MOST_ROWS_BETWEEN = 5
_UNREALIZED = re.compile(r".*\b(?:tax|taxes|dta|dtl)\b.*unrealized|.*unrealized.*\btax")
_NET = re.compile(r"(?:total |change in )?net (?:adjusted )?(?:gross )?(?:dta|dtl)")
_RESULT = re.compile(r"(?:total |net )?change in (?:net )?(?:deferred|dta)")


@dataclass(frozen=True)
class Change:
    """The tax on unrealized gains and the change in deferred tax, in the table's own unit."""

    row: Row
    cell: Numeral | None
    unrealized_tax: float | None
    """None if the table does not add up with either sign."""
    change_in_deferred: float | None
    result_row: Row
    result_cell: Numeral | None


def find_change(rows: Sequence[Row], year: int) -> Change | None:
    """Return this year's table of the change in deferred tax, or None if the note has none."""
    captions = [normalize_caption(row.caption) for row in rows]
    for at, row in enumerate(rows):
        if not row.columns or len(row.caption) > 120 or not _UNREALIZED.match(captions[at]):
            continue
        near = range(1, MOST_ROWS_BETWEEN + 1)
        first = next((at - n for n in near if n <= at and _NET.match(captions[at - n])), None)
        last = next((at + n for n in near if at + n < len(rows) and _RESULT.match(captions[at + n])), None)
        if first is not None and last is not None and any(c.period in (year, NOW) for c in rows[first].columns):
            others = [*rows[first + 1 : at], *rows[at + 1 : last]]
            return _solve_signs(rows[first], row, others, rows[last], year)
    return None


def _change_cell(row: Row, year: int) -> Numeral | None:
    """Return the row's figure for the change. If the row has only one figure, return it from any column."""
    figures = [*row.figures.values(), *row.unplaced]
    if len(figures) == 1:
        return figures[0]
    periods = [CHANGE] if any(column.period == CHANGE for column in row.columns) else [year, NOW]
    return next((f for (period, part), f in row.figures.items() if period in periods and part in (None, "total")), None)


def _solve_signs(net: Row, unrealized: Row, others: Sequence[Row], result: Row, year: int) -> Change:
    """Return the table's figures with the signs that make it add up, since filers print them either way."""

    def value(row: Row) -> float:
        cell = _change_cell(row, year)
        return (cell and cell.value) or 0.0

    unknown = Change(unrealized, None, None, None, result, None)
    rise, tax, printed = value(net), value(unrealized), value(result)
    step = min((figure.step for figure in net.figures.values()), default=1)
    balances = {period: f.value or 0 for (period, part), f in net.figures.items() if part in (None, "total")}
    if any(column.period == CHANGE for column in net.columns) and not net.unplaced:
        # The balances show which way the net DTA moved, whichever sign its change is printed with.
        moved = balances.get(year, balances.get(NOW, 0)) - balances.get(year - 1, balances.get(PRIOR, 0))
        if abs(abs(moved) - abs(balances.get(CHANGE, 0))) > ROUNDING_BETWEEN_LINES * step:
            return unknown
        rise = moved
    write_ins = sum(map(value, others))
    for result_sign in (1, -1):
        for extra in (write_ins, -write_ins, 0):
            gap, sign = min((abs(rise + s * tax + extra - result_sign * printed), -s) for s in (1, -1))
            if gap <= ROUNDING_BETWEEN_LINES * step:
                cell, result_cell = _change_cell(unrealized, year), _change_cell(result, year)
                return Change(unrealized, cell, 0.0 - sign * tax, 0.0 + result_sign * printed, result, result_cell)
    return unknown
