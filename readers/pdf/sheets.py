"""Cuts a PDF page in parts where several of the statement's pages were printed on it."""

import re

from dtaflow.readers.pdf.words import Word, rows_of

HEADER = re.compile(r"(?i)statement (?:for the year|as of \w+ \d+,?) \d{4} of ")
HEADER_ROWS, FEWEST_WORDS = 3, 100
GUTTER = 0.01
"""The least blank space on each side of a cut, as a fraction of the text's width."""
_PAGE_NUMBER = re.compile(r"\d{1,3}(\.\d{1,2})?|[^ -~]+")
Rows = list[list[Word]]


def text_of(row: list[Word]) -> str:
    """Return the row's words, joined by spaces."""
    return " ".join(word.text for word in row)


def pages_on(words: list[Word]) -> list[Rows]:
    """Return the rows of each page on the sheet, in reading order, or nothing if its pages cannot be told apart.

    Positions are measured from the middle of the sheet, which is where two or four pages meet.
    """
    pages = [rows_of(part) for half in _top_and_bottom(words) for part in _left_and_right(half)]
    if any(len(HEADER.findall(text_of(row))) > 1 for rows in pages for row in rows[:HEADER_ROWS]):
        return []
    if len(pages) == 1:
        return pages
    # These pages share one number in the PDF, so their own printed numbers could later pass for figures.
    return [rows[:-1] if _PAGE_NUMBER.fullmatch(text_of(rows[-1])) else rows for rows in pages]


def _has_header(words: list[Word]) -> bool:
    return any(HEADER.search(text_of(row)) for row in rows_of(words)[:HEADER_ROWS])


def _top_and_bottom(words: list[Word]) -> list[list[Word]]:
    halves = [[word for word in words if word.base < 0], [word for word in words if word.base >= 0]]
    return halves if all(map(_has_header, halves)) else [words]


def _left_and_right(words: list[Word]) -> list[list[Word]]:
    gutter = GUTTER * (max((word.right for word in words), default=0) - min((word.left for word in words), default=0))
    halves = [[word for word in words if word.right < -gutter], [word for word in words if word.left > gutter]]
    if sum(map(len, halves)) < len(words):
        return [words]
    headed = [_has_header(half) for half in halves]
    # A half with no header is a page if it has text of its own, and not only the figures for the other's captions.
    wordy = [sum(not word.text.strip("$()-").replace(",", "").isdigit() for word in half) for half in halves]
    return halves if all(headed) or (any(headed) and min(wordy) >= FEWEST_WORDS) else [words]
