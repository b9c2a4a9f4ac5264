"""Recognizes the figures among the words of a printed line."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from dtaflow.readers.printed.figures import Cell

_DIGITS = r"(?:\d{1,3}(?:,\d{3})+|\d+)(?:\.\d*)?(?:[eE][-+]?\d+)?|\.\d+"
_NUMBER = re.compile(rf"(?P<before>[-+(]?)(?P<digits>{_DIGITS})%?(?P<after>[-)]?)[%x]?")
_NIL = re.compile(r"(?i)\(?-+\)?%?|-0-|nil|none")
_NOT_APPLICABLE = re.compile(r"(?i)x{2,}%?|n/?a")
_GARBLED = re.compile(r"\S*\d\S*,\w{3}\S*|\S*\w,\w*\d\S*|#\S+")


@dataclass(frozen=True)
class Numeral:
    """A printed figure, with the cell that it came from."""

    value: float | None
    """None for "XXX", and for what is not `legible`."""
    cell: Cell
    step: float = 1.0
    """The value of one in its last digit: 0.01 for 8.40."""
    legible: bool = True


def tidy_symbols(cells: Sequence[Cell]) -> list[Cell]:
    """Return the cells without dollar signs and ruled lines, and with brackets and percent signs joined to figures."""
    joined: list[Cell] = []
    for cell in cells:
        text = cell.text.strip()
        if not re.search(r"[^\s$_=.…]", text):
            continue
        if joined and joined[-1].text.strip("$ ") == "(":
            joined[-1] = replace(cell, text=f"({text}")
        elif text in (")", "%", ")%", "%)"):
            if joined and re.search(r"[\d)]$", joined[-1].text):
                joined[-1] = replace(joined[-1], text=joined[-1].text + text)
        else:
            joined.append(replace(cell, text=text))
    return joined


def numeral(cell: Cell) -> Numeral | None:
    """Return the cell's figure, or None if the cell holds a word."""
    text = re.sub(r"[\s$_*]|\.{2,}", "", re.sub("[−–—‒―‐]", "-", cell.text))
    if _NIL.fullmatch(text):
        return Numeral(0.0, cell)
    if _NOT_APPLICABLE.fullmatch(text):
        return Numeral(None, cell)
    match = _NUMBER.fullmatch(text)
    if match and (marks := match["before"] + match["after"]) in ("", "+", "-", "()"):
        size, decimals = float(match["digits"].replace(",", "")), match["digits"].partition(".")[2]
        if size < 1e18:
            step = 10.0 ** -min(len(decimals), 6)
            return Numeral(0.0 - size if marks in ("-", "()") else size, cell, step)
    return Numeral(None, cell, legible=False) if _GARBLED.fullmatch(text) and " " not in cell.text else None
