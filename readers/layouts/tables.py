"""Finding every table on a sheet, and the text between them."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import groupby, pairwise

import polars as pl

from dtaflow.readers.grid import Grid
from dtaflow.readers.layouts.body import is_note, trailing_notes
from dtaflow.readers.layouts.captions import known_captions
from dtaflow.readers.layouts.context import (
    SHEET_NAME,
    Said,
    Section,
    Text,
    cells_as_texts,
    is_label,
    settle,
    understand,
)
from dtaflow.readers.layouts.header import FIGURES, ROWS_SEARCHED, Header, count_captions, header_at
from dtaflow.readers.layouts.sides import sides_of
from dtaflow.readers.values.spellings import UNKNOWN, looks_like_a_number, parse_period

MOST_SIDE_NOTES = 5


@dataclass
class Part:
    """Rows under one header for which the text around says the same."""

    grid: Grid
    header: Header
    start: int
    stop: int
    said: dict[str, Said] = field(default_factory=dict)
    texts: list[Text] = field(default_factory=list)
    headings: dict[int, list[Text]] = field(default_factory=dict)
    """By row, what stands among its rows and is not data."""
    skipped: list[int] = field(default_factory=list)
    remote: list[Text] = field(default_factory=list)
    """Text from further off, such as a cover sheet. It gives the unit where the sheet's own text does not."""
    sides: dict[int, tuple[str, Text]] = field(default_factory=dict)
    """By row, the headings that open the assets or the liabilities of a trial balance."""
    warnings: list[tuple[str, str | None, str]] = field(default_factory=list)
    """Code, caption and message."""


def first_header_row(grid: Grid, own: Mapping[str, str]) -> tuple[int, int]:
    """The row of the first header, and how many captions the fullest has; none if there is no header."""
    lines = grid.texts(0, ROWS_SEARCHED)
    counts = count_captions(lines, own)
    if not any(counts):
        return 0, 0
    best = counts.index(max(counts))
    # A fuller header may stand further down, under rows of figures.
    for row in range(best):
        figures_between = any(
            sum(map(looks_like_a_number, line)) >= 2 for line in lines[row + 1 : best - 1 or None][:3]
        )
        if counts[row] >= 2 and figures_between and best - row > 1 and not _is_label_row(lines[row]):
            return row, counts[best]
    return best, counts[best]


def _is_label_row(cells: list[str]) -> bool:
    return any(cell.endswith(":") for cell in cells)


def side_by_side(grid: Grid, row: int, own: Mapping[str, str], hint: str) -> list[Grid]:
    """The sheet once for each table that stands beside another, with the others' columns blanked."""
    lines = grid.texts(0, row + ROWS_SEARCHED)
    used = [any(line[index] for line in lines[row:]) for index in range(grid.cells.width)]
    groups = [list(indexes) for filled, indexes in groupby(range(len(used)), used.__getitem__) if filled]
    groups = [group for group in groups if count_captions([[lines[row][index] for index in group]], own)[0]]
    if len(groups) < 2:
        return [grid]
    starts = [0, *(group[0] for group in groups[1:]), grid.cells.width]
    grids = []
    for left, right in pairwise(starts):
        # A title with nothing like it over this table is the whole sheet's.
        shared = [
            index for index, line in enumerate(lines[:row]) if not any(line[left:right]) and any(line[: starts[1]])
        ]
        outside = [name for name in grid.cells.columns if not left <= int(name) < right]
        keeps = pl.int_range(pl.len()).is_in(shared)
        cells = grid.cells.with_columns(
            pl.when(keeps & (int(name) < starts[1])).then(name).alias(name) for name in outside
        )
        grids.append(replace(grid, cells=cells))
    headers = [header_at(part, row, 0, own, hint) for part in grids]
    keyed = all({header.table.key[0], "entity_key"} & header.names and len(header.names) > 1 for header in headers)
    return grids if keyed else [grid]


def find_parts(grid: Grid, row: int, own: Mapping[str, str], hint: str) -> list[Part]:
    """From the header at `row` down. A new part starts at each header, and at each heading that changes the reading."""
    header: Header | None = header_at(grid, row, 0, own, hint)
    parts, sections, footnotes = list[Part](), list[Section](), list[Text]()
    title_rows = list(range(header.top if header else 0))
    while header:
        headings, repeats, following = _scan(grid, header, own, hint)
        stop = following.top if following else grid.cells.height
        end = trailing_notes(grid, header, stop, headings)
        in_header = [*header.texts, *_side_notes(grid, header, end)]
        in_header += [Text(grid.sheet, SHEET_NAME, True)] if grid.sheet and not parts else []
        titles = _texts(grid, header, title_rows, True) + [understand(text, _amounts(header)) for text in in_header]

        starts = [header.first_data_row, *(at for at in headings if at < end), end]
        sides: dict[int, tuple[str, Text]] = {}
        for number, (start, next_start) in enumerate(pairwise(starts)):
            texts = _texts(grid, header, [start], not is_note(grid.texts(start, start + 1)[0])) if number else titles
            opening = {start: texts} if number else {}
            sides |= sides_of(header, start if number else header.row, texts)
            part = Part(grid, header, start, next_start, texts=list(texts), headings=opening, skipped=repeats)
            parts.append(replace(part, sides=sides))
            sections.append(Section(list(texts), has_header=not number))

        below = [at for at in _filled_rows(grid, end, stop) if at not in repeats]
        of_notes = _rows_of_notes(grid, end, stop) if following else set(below)
        notes = _texts(grid, header, [at for at in below if at in of_notes], False)
        parts[-1].texts += notes
        (sections[-1].texts if following else footnotes).extend(notes)
        header, title_rows = following, [at for at in below if at not in of_notes]
    for part, said in zip(parts, settle(sections, footnotes), strict=True):
        part.said = said
    return _join_alike(parts)


def _amounts(header: Header) -> list[str]:
    return [column.caption for column in header.holding("amount")]


def _filled_rows(grid: Grid, start: int, stop: int) -> list[int]:
    filled = grid.cells[start:stop].select(pl.any_horizontal(pl.all().is_not_null())).to_series()
    return list(filled.arg_true() + start)


def _texts(grid: Grid, header: Header, rows: list[int], is_title: bool) -> list[Text]:
    found = (text for at in rows for text in cells_as_texts(grid, at, grid.texts(at, at + 1)[0], is_title))
    return [understand(text, _amounts(header)) for text in found]


def _join_alike(parts: list[Part]) -> list[Part]:
    def reading(part: Part) -> dict[str, object]:
        return {aspect: (said.value, said.sure) for aspect, said in part.said.items()}

    joined = parts[:1]
    for part in parts[1:]:
        last = joined[-1]
        if part.header is last.header and reading(part) == reading(last):
            last.stop, last.texts, last.headings = part.stop, last.texts + part.texts, last.headings | part.headings
        else:
            joined.append(part)
    return joined


def _scan(grid: Grid, header: Header, own: Mapping[str, str], hint: str) -> tuple[list[int], list[int], Header | None]:
    """The rows of headings and of plain repeats of the header, up to the next table's header if there is one."""
    headings: list[int] = []
    repeats: list[int] = []
    own_rows = grid.texts(header.top, header.first_data_row)
    for row in _odd_rows(grid, header, own):
        if repeats and row <= repeats[-1]:
            continue
        [cells] = grid.texts(row, row + 1)
        top = row - (header.row - header.top)
        after_text = bool(headings) and not any(any(line) for line in grid.texts(headings[-1] + 1, top)[:3])
        if grid.texts(top, top + len(own_rows)) == own_rows and not after_text:
            repeats += range(top, top + len(own_rows))
        elif _is_header(grid, header, row, cells, own, after_text):
            return headings, repeats, header_at(grid, row, header.first_data_row, own, hint)
        elif _is_heading(header, cells):
            headings.append(row)
    return headings, repeats, None


def _odd_rows(grid: Grid, header: Header, own: Mapping[str, str]) -> list[int]:
    """Rows that may be no record: they hold no figure, and are nearly empty or hold words where figures belong."""
    figures = [str(column.index) for column in header.holding(*FIGURES)]
    rows = grid.cells.with_row_index("at").slice(header.first_data_row)
    number = r"^[^A-Za-z]*\d[^A-Za-z]*$"
    # The first figure clears nearly every row of a plain file, so the rest are looked at only where it does not.
    for name in figures:
        maybe = ~pl.col(name).str.contains(number).fill_null(False) | pl.col(name).str.contains(r"^(19|20)\d\d$")
        rows = rows.filter(maybe)
    cells = [pl.col(name).str.strip_chars().replace("", None) for name in grid.cells.columns]
    letters = [
        cell.str.to_lowercase().str.replace_all("&", "and").str.replace_all(r"\(.*\)|\bfy|\d ?y\b|[^a-z]", "")
        for cell in cells
    ]
    known = sorted({re.sub(r"\d", "", caption) for caption in (*known_captions(), *own)})
    words = [
        cells[int(n)].str.contains("[A-Za-z]{3}") & ~cells[int(n)].str.to_uppercase().is_in(UNKNOWN) for n in figures
    ]
    filled = pl.sum_horizontal(cell.is_not_null() for cell in cells)
    odd = (
        filled.is_between(1, 2)
        | (pl.sum_horizontal(text.is_in(known) for text in letters) >= 2)
        | pl.any_horizontal(False, *words)
        | (
            (filled > 2)
            & ~pl.any_horizontal(cell.str.contains(r"^(?:FY)?[^A-Za-z]+Y?$").fill_null(False) for cell in cells)
        )
    )
    return list(rows.filter(odd)["at"]) if rows.height else []


def _is_header(
    grid: Grid, header: Header, row: int, cells: list[str], own: Mapping[str, str], after_text: bool
) -> bool:
    named = {column.name: cells[column.index] for column in header.columns if column.name}
    if parse_period(named.get("year", "")) or _is_label_row(cells) or sum(map(bool, cells)) < 2:
        return False
    [known] = count_captions([cells], own)
    key_again = any(header.captions.column(cell) in (header.table.key[0], "entity_key") for cell in cells)
    over_figures = [cells[column.index] for column in header.holding(*FIGURES)]
    words = sum(bool(re.search("[A-Za-z]{3}", cell)) and cell.upper() not in (*UNKNOWN, "XXX") for cell in over_figures)
    set_apart = after_text or not any(grid.texts(row - 1, row)[0])
    # Words in place of figures, after a gap, head some other table, whose rows must not pass for ours.
    return (
        known >= 3
        or (key_again and (known >= 2 or words > 0))
        or (set_apart and words >= min(2, len(over_figures) or 2))
        or (set_apart and _heads_a_narrow_table(grid, header, row, cells))
    )


def _heads_a_narrow_table(grid: Grid, header: Header, row: int, cells: list[str]) -> bool:
    """Words alone, short of our figures, over a row that is no record of ours either."""
    below = next(iter(grid.texts(row + 1, row + 2)), [])
    if is_note(cells) or sum(map(bool, below)) < 2 or not all(re.search("[A-Za-z%]", cell) for cell in cells if cell):
        return False
    [first] = grid.texts(header.first_data_row, header.first_data_row + 1)
    # Where our rows have a year or a code, neither of these has.
    marks = [
        c.index for c in header.columns if c.name in ("year", "company_id") and re.search(r"\d{3}", first[c.index])
    ]
    ours = any(parse_period(line[at]) or re.fullmatch(r"\d{3,5}", line[at]) for at in marks for line in (cells, below))
    no_figures = not any(line[column.index] for column in header.holding(*FIGURES) for line in (cells, below))
    coded = [at for at in marks if header.columns[at].name == "company_id"]
    foreign = bool(coded) and not any(re.search(r"\d", line[coded[0]]) for line in (cells, below))
    return (bool(marks) and not ours) or (foreign and no_figures)


def _is_heading(header: Header, cells: list[str]) -> bool:
    """One cell of text, or a label and its value. A lone id or name is a record that lacks its figures."""
    filled = [(column, cells[column.index]) for column in header.columns if cells[column.index]]
    if not filled or len(filled) > 1 + is_label(filled[0][1]):
        return False
    column, text = filled[0]
    if len(header.table.key) == 1:
        return is_note(cells)
    if text.isdigit() and parse_period(text):
        dated = "year" in header.names or any(column.period for column in header.columns)
        return column.name != "year" and not dated
    if len(filled) == 2 or is_note(cells) or _is_sure(text):
        return True
    a_name_alone = column.name == "company_name" and column.index > min(c.index for c in header.columns if c.caption)
    wordy = bool(re.search("[A-Za-z]{2}", text)) and (" " in text or (text.rstrip(":").isalpha() and len(text) > 3))
    return wordy and not a_name_alone and column not in header.holding(*FIGURES)


def _is_sure(text: str) -> bool:
    return any(claim.sure for claim in understand(Text(text, "", is_title=True)).claims)


def _rows_of_notes(grid: Grid, start: int, stop: int) -> set[int]:
    """Of the rows between two tables, those that are the first's notes and not the second's titles."""
    lines = dict(enumerate(grid.texts(start, stop), start=start))
    gaps = [row for row, line in lines.items() if not any(line)]
    marked = {row for row, line in lines.items() if is_note(line) and (not gaps or row < gaps[-1])}
    # Other text that touches the rows above is theirs only if a title follows it.
    title_follows = gaps and any(any(line) for row, line in lines.items() if row > gaps[0] and row not in marked)
    return marked | set(range(start, gaps[0]) if title_follows else ())


def _side_notes(grid: Grid, header: Header, end: int) -> list[Text]:
    """A few words in a column that has no caption."""
    notes = []
    for column in header.columns:
        cells = grid.cells[str(column.index)][header.first_data_row : end]
        if not column.caption and 0 < cells.count() <= MOST_SIDE_NOTES:
            for at in cells.is_not_null().arg_true():
                text = Text(cells[at].strip() or "-", grid.cell(header.first_data_row + at, column.index), False)
                notes += [text] if any(claim.aspect == "units" for claim in understand(text).claims) else []
    return notes
