"""Find a trial balance's account and closing balance among the columns that a ledger exports."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from dtaflow.readers.layouts.captions import IGNORED
from dtaflow.readers.layouts.columns import Column
from dtaflow.readers.layouts.header_rows import HeaderRows
from dtaflow.readers.ledger.vocabulary import IS_CREDIT
from dtaflow.readers.values.spellings import looks_like_a_number, normalize, split_period, split_unit

BALANCES = ("balance", "debit", "credit")
SUBDIVISION = re.compile(
    r"(?i)^(?:department|dept|cost cent(?:er|re)|profit cent(?:er|re)|location|class|division|fund|product|project"
    r"|region|branch|state|line of business|lob|sub.?account)\W*(?:code|id|no|number|name)?\W*$"
)
"""Matches the caption of something by which one company's account may be split."""
_DEBIT, _CREDIT = {"debit", "debits", "dr"}, {"credit", "credits", "cr"}
_OPENING = {"opening", "beginning", "begin", "beg", "starting", "brought", "carryforward", "forward"}
_ANOTHER_FIGURE = {"prior", "previous", "prev", "last", "py", "budget", "variance", "comparison", "unadjusted"}
_ANOTHER_FIGURE |= {"activity", "change", "movement", "movements", "transactions", "turnover", "adjustments"}
_OF_A_PERIOD = {"period", "month", "mtd", "ptd", "qtd"}
_CLOSING = {"closing", "ending", "end", "accumulated", "accum", "cumulative"}
_FINAL = {"final", "adjusted"}
_FILLER = {"balance", "balances", "bal", "net", "amount", "total", "usd", "as", "of", "at", "current", "trial", "tb"}
_FILLER |= {"statutory", "stat", "gl", "ledger", "account", "year", "to", "date", "ytd", "this"}
_KNOWN = _DEBIT | _CREDIT | _OPENING | _ANOTHER_FIGURE | _OF_A_PERIOD | _CLOSING | _FINAL | _FILLER


def find_closing_columns(rows: HeaderRows, own_captions: Mapping[str, str], is_titled: bool) -> None:
    """Name, in `rows`, the columns of the closing balance, and pass over those of the opening balance and activity.

    Where a title calls the table a trial balance, a bare "Amount" or year is a balance too.
    """
    top, bottom, headings = _headings(rows)
    below = [line for at, line in rows.lines.items() if at >= bottom]
    columns = [_without_marks(column, below) for column in rows.columns]
    figures = {
        column.index: _words(headings[column.index])
        for column in columns
        if column.name in (None, *BALANCES) and headings[column.index]
    }
    ranks = {at: rank for at, words in figures.items() if (rank := _rank(words, headings[at], is_titled))}
    has_opening = any(words & _OPENING for words in figures.values())
    # Beside an opening balance, a plain Debit and Credit are the year's activity.
    ranks = {
        at: rank for at, rank in ranks.items() if not (has_opening and rank < 4 and _side(figures[at]) != "balance")
    }
    best = {at for at, rank in ranks.items() if rank == max(ranks.values())}
    if mapped := {c.index for c in columns if own_captions.get(normalize(c.caption)) in BALANCES}:
        columns = [replace(c, name=IGNORED) if c.name in BALANCES and c.index not in mapped else c for c in columns]
    elif best:
        for at, words in figures.items():
            bare, scale = split_unit(headings[at])
            if at in best:
                period = split_period(bare)[1] if all(column.name != "year" for column in columns) else None
                name, scale = _side(words), scale or columns[at].scale
                columns[at] = replace(columns[at], caption=headings[at], name=name, period=period, scale=scale)
            elif columns[at].name or words & (_OPENING | _DEBIT | _CREDIT) or (words and words <= _KNOWN):
                columns[at] = replace(columns[at], name=IGNORED, period=None)
        taken = {rows.grid.cell(row, at) for row in range(top, bottom) for at in figures}
        rows.texts = [text for text in rows.texts if text.origin not in taken]
        rows.top, rows.bottom = min(rows.top, top), max(rows.bottom, bottom)
    else:
        columns = [replace(column, name=None) if column.name in BALANCES else column for column in columns]
    rows.columns = _with_account(columns, below)


def _words(heading: str) -> set[str]:
    return set(re.findall(r"[a-z]+", split_period(split_unit(heading)[0])[0].lower()))


def _side(words: set[str]) -> str:
    is_debit, is_credit = bool(words & _DEBIT), bool(words & _CREDIT)
    return "balance" if is_debit == is_credit else "debit" if is_debit else "credit"


def _rank(words: set[str], heading: str, is_titled: bool) -> int:
    """Return how surely a heading names the closing balance, from 5 down to 0 for one that does not."""
    if not words <= _KNOWN or words & (_OPENING | _ANOTHER_FIGURE) or (words & _OF_A_PERIOD and not words & _CLOSING):
        return 0
    is_balance, period = words & {"balance", "balances", "bal"}, split_period(heading)[1]
    if not (is_balance or words & (_DEBIT | _CREDIT | _CLOSING)):
        return int(is_titled and bool(period or words & {"amount", "total", "net", "ytd", *_FINAL}))
    if words & (_FINAL | _CLOSING) or (is_balance and _side(words) != "balance"):
        return 5 if words & _FINAL else 4
    return 3 if words & {"ytd", "date"} or (period and period.year) else 2


def _headings(rows: HeaderRows) -> tuple[int, int, list[str]]:
    """Return the header's first row, the row after it, and each column's heading over one row or two."""
    row, lines = rows.row, rows.lines
    for top in (row - 1, row):
        upper, lower = lines.get(top), lines.get(top + 1)
        if upper is None or lower is None or any(map(looks_like_a_number, lower)):
            continue
        sides = [bool(words := _words(cell)) and words <= _KNOWN for cell in lower]
        groups = [bool(cell) and _words(cell) <= _KNOWN for cell in upper]
        if any(side and group for side, group in zip(sides[1:], groups[1:], strict=True)):
            headings = []
            for at, cell in enumerate(lower):
                # A caption over a Debit and a Credit stands in only one of their two columns.
                beside = at + {"credit": -1, "debit": 1, "balance": 0}[_side(_words(cell))]
                spreads = not upper[at] and 0 <= beside < len(upper) and groups[beside] and sides[beside]
                headings.append(f"{upper[beside if spreads else at]} {cell}".strip())
            return top, top + 2, headings
    return row, row + 1, list(lines[row])


def _without_marks(column: Column, below: Sequence[Sequence[str]]) -> Column:
    """Return the column, no longer unknown if it holds Dr/Cr marks or splits an account. Both are read later."""
    values = {normalize(line[column.index]) for line in below} - {""}
    is_marks = values and values <= set(IS_CREDIT) and holds_marks(column, values)
    return (
        replace(column, name=IGNORED) if is_marks or (not column.name and SUBDIVISION.match(column.caption)) else column
    )


def holds_marks(column: Column, values: set[str]) -> bool:
    """Return whether a column with these normalized values says which balances are credits."""
    marks = values & set(IS_CREDIT)
    captioned = re.search(r"drcr|crdr|^dc|debit(?:or)?credit|^si(?:gn|de)$", normalize(column.caption))
    return bool(marks) and bool(captioned or min(map(len, marks)) > 1)


def _with_account(columns: list[Column], below: Sequence[Sequence[str]]) -> list[Column]:
    """Return the columns with the account found, though its caption may be blank or be that of its name."""
    named = {name: [c for c in columns if c.name == name] for name in ("account", "description", *BALANCES)}
    plain = [
        column for column in columns if normalize(column.caption) in ("account", "name") and column.name != IGNORED
    ]
    numbers = [column for column in named["account"] if column not in plain] or named["account"][:1]
    if numbers:
        others = [column for column in plain if column not in numbers and not named["description"]]
        return [replace(c, name="description") if c in others[:1] else c for c in columns]
    first = min((column.index for name in BALANCES for column in named[name]), default=0)
    blank = [c for c in columns[:first] if not c.caption and named["debit"] and any(line[c.index] for line in below)]
    stand_in = (blank or named["description"] or plain)[:1] if named["debit"] else []
    return [replace(c, name="account", caption=c.caption or "Account") if c in stand_in else c for c in columns]
