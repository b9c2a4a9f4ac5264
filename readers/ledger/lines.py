"""Describe a line of a ledger, and the ways in which figures add up."""

from collections.abc import Iterable
from dataclasses import dataclass

Figures = tuple[int, ...]
"""A line's balances in hundredths of the sheet's unit, so that sums are exact."""


@dataclass(frozen=True)
class Line:
    """Hold one row of a ledger. A row with no figures is a heading."""

    row: int
    label: str
    figures: Figures = ()
    indent: int = 0
    bold: bool = False
    has_details: bool = False
    """Whether it fills a column that a sum would leave blank, such as the years in which it reverses."""
    group: str = ""
    """Something other than its place by which it may be subtotaled."""
    section: str | None = None
    """`asset`, `liability`, `equity` or `income`, if the row itself says so."""
    credit: bool | None = None
    """What a Dr/Cr column says of it."""
    signed: bool = False
    """Whether its figures are known to have debits positive and credits negative."""


def add_up(figures: Iterable[Figures]) -> Figures:
    """Return the sum of each column."""
    return tuple(map(sum, zip(*figures, strict=True)))


def negated(figures: Figures) -> Figures:
    """Return the figures with their signs reversed."""
    return tuple(-figure for figure in figures)


def foots(total: Figures, added: Figures, count: int) -> bool:
    """Return whether a total agrees with the sum of `count` lines, each of which may have been rounded to a unit."""
    return all(abs(a - b) <= min(50 * (count + 1), abs(b) / 1000) for a, b in zip(total, added, strict=True))


def cancel_out(figures: list[Figures]) -> bool:
    """Return whether debits equal credits in every column."""
    debits = add_up(tuple(max(figure, 0) for figure in line) for line in figures)
    credits = add_up(tuple(max(-figure, 0) for figure in line) for line in figures)
    return any(debits) and foots(debits, credits, len(figures))


def row_list(rows: Iterable[int]) -> str:
    """Return rows in words, such as "row 5" or "rows 5-7,9"."""
    ordered = sorted(set(rows))
    members = set(ordered)
    runs = zip((r for r in ordered if r - 1 not in members), (r for r in ordered if r + 1 not in members), strict=True)
    return ("rows " if len(ordered) > 1 else "row ") + ",".join(f"{a}-{b}" if b > a else str(a) for a, b in runs)
