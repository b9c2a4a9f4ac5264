"""Groups printed lines into the rows of tables, each with its whole caption and each figure under its heading."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from dtaflow.readers.printed.figures import Cell, Line
from dtaflow.readers.printed.headings import TOTAL, Column, Period, Word, columns_under, heading_words, is_pasted
from dtaflow.readers.printed.note9_captions import continues_caption, line_of_part_a, split_label
from dtaflow.readers.printed.numerals import Numeral, numeral, tidy_symbols

Place = tuple[Period, str | None]
MARGIN_LINES, SSAP = 2, 101
_PAGE_HEADER = re.compile(
    r"(?i)(?:annual )?statement (?:for|as of|of) |notes to (?:the )?[\w -]*financial|.*\bcontinued\W*$"
)
_PAGE_NUMBER = re.compile(r"(?i)(?:page |[a-z]{1,2} ?- ?|- )?\d{1,3}(?:\.\d{1,2})?(?: -)?|[^ -~—–]+")


@dataclass
class Row:
    """One row of a table, whose caption may wrap over several lines."""

    caption: str
    labeled: bool
    columns: Sequence[Column]
    at: int
    """The index of the line that has its figures, or of its first line if it has none."""
    figures: dict[Place, Numeral] = field(default_factory=dict)
    unplaced: list[Numeral] = field(default_factory=list)
    """Figures that stand under no one heading."""

    @property
    def has_figures(self) -> bool:
        """Return whether the row has any figure, under a heading or not."""
        return bool(self.figures or self.unplaced)

    @property
    def by_character(self) -> bool:
        """Return whether the row's table has ordinary and capital columns."""
        return bool(self.columns and self.columns[0].part)


def find_rows(lines: Sequence[Line]) -> list[Row]:
    """Return the rows in these lines. Prose and titles become rows without figures."""
    rows: list[Row] = []
    columns: list[Column] = []
    before, headings, last_heading = columns, list[list[Word]](), 0
    for count, at in enumerate(at for at in range(len(lines)) if not _is_in_the_margin(lines, at)):
        whole = lines[at]
        line = Line(tidy_symbols(whole.cells), whole.page, whole.row)
        if not line.cells:
            continue
        if (found := heading_words(line)) and not _is_wrapped_caption(line, found[1], columns):
            if not headings or count - last_heading > 2:
                before, headings = columns, []
            headings.append(found[1])
            columns, last_heading = columns_under(headings, before), count
            row = _row(found[0], [], columns, at, False)
        else:
            row = _row(*_split(line, columns), columns, at, is_pasted(line))
            headings = [] if row.has_figures else headings
        if (row.caption or row.labeled or row.has_figures) and not (rows and _join(rows[-1], row)):
            rows.append(row)
    for row in rows:
        if row.unplaced and is_pasted(lines[row.at]):
            _align(row, [other for other in rows if other.columns is row.columns])
    return rows


def _is_wrapped_caption(line: Line, words: Sequence[Word], columns: Sequence[Column]) -> bool:
    """Return whether words such as "Total" or "amount of" are the end of a wrapped caption and not headings."""
    says_little = bool(words) and all(word.meaning in (None, TOTAL) for word in words)
    return (
        says_little and bool(columns) and line.cells[0].right < columns[0].left and words[0].left == line.cells[0].left
    )


def _align(row: Row, table: Sequence[Row]) -> None:
    """Place a pasted row's figures by a row with no blanks, since pasted headings lose their indent."""
    for full in (other for other in table if len(other.figures) == len(other.columns) > 1):
        cells = [figure.cell for figure in full.figures.values()]
        if all(right.left - left.right > 1 for left, right in pairwise(cells)):
            ends = {cell.right + n: place for cell, place in zip(cells, full.figures, strict=True) for n in (-1, 0, 1)}
            placed = {ends[figure.cell.right]: figure for figure in row.unplaced if figure.cell.right in ends}
            if len(placed) == len(row.unplaced):
                row.figures, row.unplaced = placed, []
                return


def _is_in_the_margin(lines: Sequence[Line], at: int) -> bool:
    """Return whether the line is a page's header, footer or number."""
    line = lines[at]
    text = line.text
    near = (at - MARGIN_LINES, at + MARGIN_LINES)
    at_an_edge = line.page and any(not 0 <= n < len(lines) or lines[n].page != line.page for n in near)
    return bool(_PAGE_HEADER.match(text) or (at_an_edge and _PAGE_NUMBER.fullmatch(text) and len(line.cells) <= 3))


def _split(line: Line, columns: Sequence[Column]) -> tuple[list[Cell], list[Numeral]]:
    """Return the words of the line's caption, and the figures after it."""
    cells = list(line.cells)
    if not columns:
        return cells, []
    if line.page is None and not is_pasted(line):
        under = [cell for cell in cells if cell.right > columns[0].left]
        beyond = [cell for cell in under if cell.left >= columns[-1].right]
        # A heading may stand over the dollar signs, with its figures in the next column.
        spaced = len(columns) > 1 and columns[-1].left > columns[-2].right
        taken = any(cell.left == columns[-1].left for cell in under)
        kept = [c for c in under if c not in beyond or (spaced and not taken and c.left == columns[-1].right)]
        return cells[: len(cells) - len(under)], [numeral(c) or Numeral(None, c, legible=False) for c in kept]
    figures: list[Numeral] = []
    while cells and (is_pasted(line) or cells[-1].right > columns[0].left) and (figure := numeral(cells[-1])):
        if figure.value == SSAP and len(cells) > 1 and cells[-2].text.lower() in ("no.", "no", "ssap"):
            break
        figures.insert(0, figure)
        cells.pop()
    return cells, figures


def _row(words: Sequence[Cell], figures: list[Numeral], columns: Sequence[Column], at: int, pasted: bool) -> Row:
    labeled, caption = split_label(" ".join(" ".join(cell.text for cell in words).split()))
    row = Row(caption, labeled, columns, at)
    if pasted and len(figures) == len(columns):
        over: list[Column | None] = list(columns)
    else:
        over = [_heading_over(figure.cell, columns, pasted) for figure in figures]
    places = [(column.period, column.part) for column in over if column]
    if len(set(places)) == len(figures):
        row.figures = dict(zip(places, figures, strict=True))
    else:
        row.unplaced = figures
    return row


def _heading_over(cell: Cell, columns: Sequence[Column], pasted: bool) -> Column | None:
    """Return the figure's column, which is the last one whose heading starts before the figure ends."""
    column = next((column for column in reversed(columns) if column.left < cell.right), None)
    if pasted and column:
        # Pasted text has kept its columns only if it has kept its spaces.
        spaced = all(right.left - left.right > 1 for left, right in pairwise(columns))
        return column if spaced and abs(cell.right - column.right) <= 1 else None
    return column


def _join(row: Row, more: Row) -> bool:
    """Add `more` to the row if it continues it, and return whether it did. Figures may be on any line of a caption."""
    same_table = [(c.period, c.part) for c in row.columns] == [(c.period, c.part) for c in more.columns]
    if more.labeled or not same_table:
        return False
    if row.has_figures and more.has_figures:
        if more.caption or row.unplaced or more.unplaced or row.figures.keys() & more.figures.keys():
            return False
    elif not row.caption and row.has_figures and not row.labeled:
        return False
    elif not continues_caption(row.caption, more.caption):
        awaits_figures = row.labeled and row.by_character and row.columns is more.columns and not row.has_figures
        if not awaits_figures or line_of_part_a(more.caption):
            return False
    row.caption = f"{row.caption} {more.caption}".strip()
    if more.has_figures:
        row.at, row.figures, row.unplaced = more.at, row.figures | more.figures, more.unplaced
    return True
