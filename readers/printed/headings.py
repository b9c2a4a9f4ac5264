"""Reads the headings over a printed table's columns: the years, the change, and ordinary, capital and total."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, groupby

from dtaflow.readers.printed.figures import Cell, Line

Period = int | str
"""A year, or one of NOW, PRIOR, CHANGE and UNDATED."""
NOW, PRIOR, CHANGE, UNDATED = "now", "prior", "change", "undated"
ORDINARY, CAPITAL, TOTAL = PARTS = ("ordinary", "capital", "total")
WIDEST_SPACE = 5
"""The widest gap between words of a sentence, in points. A heading is further than this from the words before it."""

_DECEMBER = r"(?:dec(?:ember|\.)?[ -]?31(?:st)?,?|31[ -]dec(?:ember)?)"
_WORD = re.compile(
    rf"""(?ix)(?:
    (?P<versus>(?:20\d\d\ ?(?:vs\.?|less|-|–)\ ?20\d\d)(?!\S))
    |(?:12[/.-]31[/.-]|{_DECEMBER}[ -]?|[fc]y\ ?|ye\ ?)?(?P<year>(?:19|20)\d\d)(?:-12-31(?:[ T]00:00:00)?|\.0)?
    |(?:12[/.-]31[/.-]|31-dec-)(?P<short>\d\d)
    |(?P<now>current|this(?=\ year)|cy)|(?P<prior>prior|previous|preceding|last(?=\ year)|py)
    |(?P<change>(?:net\ )?changes?|increase\W*decrease\)?|difference|variance|movement)
    |(?P<ordinary>ordinary(?:\ income)?)|(?P<capital>capital(?:\ gains?(?:\W*loss(?:es)?\)?)?)?)|(?P<total>totals?)
    |\(?col(?:umn)?s?\.?\ ?\d\ ?[-+–]\ ?(?:col\.?\ ?)?\d\)?|\(\d\ ?[-+–]\ ?\d\)|\(\d\)|{_DECEMBER}
    |\(?(?:\$\ |dollars\ |amounts\ )?in\ (?:thousands|millions)\)?|\(\$?000'?s?\)
    |end|ended|of|as|at|years?|period|reporting|during|amount|description|percent
    )(?:[:,]?(?:\ |$))""",
)


@dataclass(frozen=True)
class Word:
    """A word or phrase of a heading, with its edges."""

    meaning: Period | None
    """A period or a part. None for a word that may stand in a heading and adds nothing."""
    left: float
    right: float


@dataclass(frozen=True)
class Column:
    """A column of figures: its period, its part (ordinary, capital or total) if any, and its heading's edges."""

    period: Period
    part: str | None
    left: float
    right: float


def is_pasted(line: Line) -> bool:
    """Return whether the whole line was pasted into one cell of a sheet. Its words' edges then count characters."""
    return len(line.cells) > 1 and line.cells[0].letter is not None and line.cells[0].letter == line.cells[-1].letter


def heading_words(line: Line) -> tuple[list[Cell], list[Word]] | None:
    """Return the line's caption and the column headings after it, or None if it does not end in headings."""
    cells = list(line.cells)
    if _numbers_the_columns(cells):
        return [], []
    if line.page is None and not is_pasted(line):
        while len(cells) > 2 and not re.search(r"\d|^\W*$|^(?i:x+)$", cells[-1].text) and not _words(cells[-1:]):
            cells.pop()  # Ignore a column of remarks to the right of the headings.
    for start in range(len(cells)):
        apart = not start or line.page is None or cells[start].left - cells[start - 1].right > WIDEST_SPACE
        if not apart or not (words := _words(cells[start:])):
            continue
        meanings = [word.meaning for word in words if word.meaning]
        if (ORDINARY in meanings) != (CAPITAL in meanings):
            continue  # "Ordinary" or "Capital" alone is a caption for the rows below, not a column heading.
        if start and not _are_headings(meanings, cells[start:], is_pasted(line)):
            return None
        return cells[:start], words
    return None


def _numbers_the_columns(cells: Sequence[Cell]) -> bool:
    # A spreadsheet takes a typed "(1)" for minus one.
    digits = "".join(cell.text.strip("()-") for cell in cells)
    return len(digits) == len(cells) > 1 and digits in "123456789" and digits[0] in "147"


def _are_headings(meanings: Sequence[Period], cells: Sequence[Cell], pasted: bool) -> bool:
    """Return whether the words after a caption are headings. A lone 2024 may be a figure or end a sentence."""
    if not all(cell.text.isdigit() for cell in cells):
        return len(meanings) > 1 or (len(meanings) == 1 and not pasted)
    years = sorted({meaning for meaning in meanings if isinstance(meaning, int)})
    return len(years) > 1 and years == list(range(years[0], years[-1] + 1))


def _words(cells: Sequence[Cell]) -> list[Word] | None:
    texts = [" ".join(cell.text.split()) for cell in cells]
    text, ends = " ".join(texts), list(accumulate(len(text) + 1 for text in texts))
    words, at = [], 0
    while at < len(text):
        if not (match := _WORD.match(text, at)):
            return None
        first, last = (next(c for c, end in zip(cells, ends, strict=True) if n < end) for n in (at, match.end() - 1))
        meaning: Period | None = CHANGE if match["versus"] else match.lastgroup
        if match["year"] or match["short"]:
            meaning = int(match["year"] or f"20{match['short']}")
        words.append(Word(meaning, first.left, last.right))
        at = match.end()
    return words


def columns_under(lines: Sequence[Sequence[Word]], before: Sequence[Column]) -> list[Column]:
    """Return the columns that these lines of headings define. If they define none, the columns `before` continue."""
    for top in range(len(lines)):
        words = sorted((word for line in lines[top:] for word in line if word.meaning), key=lambda word: word.left)
        parts, periods = [w for w in words if w.meaning in PARTS], _periods(words)
        if any(word.meaning == ORDINARY for word in parts):
            if columns := _by_character(parts, [word.meaning or UNDATED for word in periods]):
                return columns
        elif any(word.meaning == ORDINARY for line in lines for word in line):
            break
        elif len(periods) == 1 and len(before) <= len(PARTS) and before and before[0].part:
            return [replace(column, period=periods[0].meaning or UNDATED) for column in before]
        elif len(periods) == len({word.meaning for word in periods}) > 1 or (
            len(periods) == 1 and before and periods[0].right > before[0].left
        ):
            return [Column(word.meaning or UNDATED, None, word.left, word.right) for word in periods]
    parts = sorted((word for line in lines for word in line if word.meaning in PARTS), key=lambda word: word.left)
    if not (groups := sum(word.meaning == ORDINARY for word in parts)):
        return list(before)
    earlier = [column.period for column in before if column.part == ORDINARY]
    dated = any(word.meaning and word.meaning not in PARTS for line in lines for word in line)
    return _by_character(parts, earlier if len(earlier) == groups and not dated else [UNDATED] * groups)


def _periods(words: Sequence[Word]) -> list[Word]:
    """Return each period once. It may be repeated over its columns, or stated twice, as "Current Year" over "2024"."""
    periods = [word for word in words if word.meaning not in PARTS]
    years = [word for word in periods if isinstance(word.meaning, int)]
    if len({word.meaning for word in years}) >= len({word.meaning for word in periods} & {NOW, PRIOR}):
        # "Current Period" may also stand beside last year's date.
        beside_one = len({word.meaning for word in years}) == 1
        periods = [
            word
            for word in periods
            if word.meaning not in (NOW, PRIOR) or (beside_one and not any(_is_near(word, year) for year in years))
        ]
    return [next(same) for _, same in groupby(periods, lambda word: word.meaning)]


def _is_near(word: Word, other: Word) -> bool:
    """Return whether two headings are over the same column. In a sheet, their cells must overlap."""
    gap, width = max(word.left - other.right, other.left - word.right), word.right - word.left
    return gap < (width if width > WIDEST_SPACE else 0)


def _by_character(parts: Sequence[Word], periods: Sequence[Period]) -> list[Column]:
    """Return ordinary, capital and any total column for each period, or none if the headings do not repeat evenly."""
    names = [word.meaning for word in parts]
    size = len(names) // max(len(periods), 1)
    group = names[:size]
    if (
        not periods
        or names != group * len(periods)
        or sorted(map(str, group)) not in (sorted(PARTS), [CAPITAL, ORDINARY])
    ):
        return []
    return [Column(periods[at // size], str(word.meaning), word.left, word.right) for at, word in enumerate(parts)]
