"""A PDF's pages as printed lines."""

from collections.abc import Iterable

from dtaflow.readers.pdf.survey import opened
from dtaflow.readers.pdf.words import Word, rows_of
from dtaflow.readers.printed.figures import Cell, Line


def page_lines(data: bytes, pages: Iterable[int]) -> list[Line]:
    """The lines of these pages, which count from 1."""
    with opened(data) as document:
        return [line for page in pages for line in as_lines(rows_of(document[page - 1].get_textpage()), page)]


def as_lines(rows: list[list[Word]], page: int) -> list[Line]:
    return [Line([Cell(word.text, word.left, word.right) for word in row], page) for row in rows]
