"""Find every table on a sheet, and the titles and notes between them."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import groupby, pairwise

import polars as pl

from dtaflow.readers.grid import Grid
from dtaflow.readers.layouts.body import is_note, is_sign_off
from dtaflow.readers.layouts.captions import count_captions
from dtaflow.readers.layouts.columns import TableWarning
from dtaflow.readers.layouts.context import (
    Section,
    StatedSetting,
    Text,
    cells_as_texts,
    mentions_a_unit,
    resolve_sheet_context,
    sheet_name_texts,
    with_claims,
)
from dtaflow.readers.layouts.foot import find_foot
from dtaflow.readers.layouts.header import ROWS_SEARCHED, Header, header_at
from dtaflow.readers.layouts.row_kinds import is_label_row, scan_rows
from dtaflow.readers.layouts.sides import sides_of
from dtaflow.readers.values.spellings import looks_like_a_number
from dtaflow.schemas.errors import DtaflowError
from dtaflow.schemas.sources import Reading

MOST_SIDE_NOTES = 5


@dataclass
class Part:
    """Hold a run of rows under one header that share the same unit, year, segment and company from the text around."""

    grid: Grid
    header: Header
    start: int
    stop: int
    stated: dict[str, StatedSetting] = field(default_factory=dict)
    texts: list[Text] = field(default_factory=list)
    headings: dict[int, list[Text]] = field(default_factory=dict)
    """The headings and notes that stand among the data, by row."""
    skipped: list[int] = field(default_factory=list)
    workbook_texts: list[Text] = field(default_factory=list)
    """Text from further off, such as a cover sheet. It gives the unit where the sheet's own text does not."""
    sides: dict[int, tuple[str, Text]] = field(default_factory=dict)
    """By row, the headings that open the assets or the liabilities of a trial balance."""
    warnings: list[TableWarning] = field(default_factory=list)
    readings: list[Reading] = field(default_factory=list)
    error: DtaflowError | None = None
    """Why the table cannot be read. It is raised only if the table proves to be an input."""


def first_header_row(grid: Grid, own_captions: Mapping[str, str]) -> tuple[int, int]:
    """Return the row of the first header, and the most known captions in any row. That is 0 if there is no header."""
    lines = grid.texts(0, ROWS_SEARCHED)
    counts = count_captions(lines, own_captions)
    if not any(counts):
        return 0, 0
    best = counts.index(max(counts))
    # A fuller header may stand further down, under rows of figures.
    for row in range(best):
        figures_between = any(
            sum(map(looks_like_a_number, line)) >= 2 for line in lines[row + 1 : best - 1 or None][:3]
        )
        if counts[row] >= 2 and figures_between and best - row > 1 and not is_label_row(lines[row]):
            return row, counts[best]
    return best, counts[best]


def side_by_side(grid: Grid, row: int, own_captions: Mapping[str, str], hint: str) -> list[Grid]:
    """Return a copy of the sheet for each table that stands beside another, with the others' columns blanked."""
    lines = grid.texts(0, row + ROWS_SEARCHED)
    used = [any(line[index] for line in lines[row:]) for index in range(grid.cells.width)]
    groups = [list(indexes) for filled, indexes in groupby(range(len(used)), used.__getitem__) if filled]
    groups = [group for group in groups if count_captions([[lines[row][index] for index in group]], own_captions)[0]]
    if len(groups) < 2:
        return [grid]
    starts = [0, *(group[0] for group in groups[1:]), grid.cells.width]
    grids = []
    for left, right in pairwise(starts):
        # A title over the first table applies to this one too, unless this one has its own in that row.
        shared = [
            index for index, line in enumerate(lines[:row]) if not any(line[left:right]) and any(line[: starts[1]])
        ]
        outside = [name for name in grid.cells.columns if not left <= int(name) < right]
        keeps = pl.int_range(pl.len()).is_in(shared)
        cells = grid.cells.with_columns(
            pl.when(keeps & (int(name) < starts[1])).then(name).alias(name) for name in outside
        )
        grids.append(replace(grid, cells=cells))
    headers = [header_at(part, row, 0, own_captions, hint) for part in grids]
    keyed = all({header.table.key[0], "entity_key"} & header.names and len(header.names) > 1 for header in headers)
    return grids if keyed else [grid]


def find_parts(grid: Grid, row: int, own_captions: Mapping[str, str], hint: str) -> list[Part]:
    """Return the parts from the header at `row` down.

    One starts at each header, and each heading that changes a setting.
    """
    header: Header | None = header_at(grid, row, 0, own_captions, hint)
    parts, sections, footnotes = list[Part](), list[Section](), list[Text]()
    title_rows = list(range(header.top if header else 0))
    while header:
        headings, repeats, following = scan_rows(grid, header, own_captions, hint)
        stop = following.top if following else grid.cells.height
        foot = find_foot(grid, header, stop, headings)
        end = foot.start
        in_header = [*header.texts, *_side_notes(grid, header, end)]
        in_header += [] if parts else sheet_name_texts(grid)
        titles = _texts(grid, header, title_rows, True) + [with_claims(text, _amounts(header)) for text in in_header]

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
        parts[-1].readings, parts[-1].warnings = foot.readings, foot.warnings
        (sections[-1].texts if following else footnotes).extend(notes)
        header, title_rows = following, [at for at in below if at not in of_notes]
    for part, stated in zip(parts, resolve_sheet_context(sections, footnotes), strict=True):
        part.stated = stated
    return _join_alike(parts)


def _amounts(header: Header) -> list[str]:
    return [column.caption for column in header.holding("amount")]


def _filled_rows(grid: Grid, start: int, stop: int) -> list[int]:
    filled = grid.cells[start:stop].select(pl.any_horizontal(pl.all().is_not_null())).to_series()
    return list(filled.arg_true() + start)


def _texts(grid: Grid, header: Header, rows: list[int], is_title: bool) -> list[Text]:
    texts = []
    for at in rows:
        [cells] = grid.texts(at, at + 1)
        # The names and dates of a sign-off are the signer's, however they are labeled.
        if at > header.row and is_sign_off(cells) and sum(map(bool, cells)) > 1:
            cells = [cell if mentions_a_unit(Text(cell or "-", "", False)) else "" for cell in cells]
        texts += [with_claims(text, _amounts(header)) for text in cells_as_texts(grid, at, cells, is_title)]
    return texts


def _join_alike(parts: list[Part]) -> list[Part]:
    def reading(part: Part) -> dict[str, object]:
        return {aspect: (stated.value, stated.sure) for aspect, stated in part.stated.items()}

    joined = parts[:1]
    for part in parts[1:]:
        last = joined[-1]
        if part.header is last.header and reading(part) == reading(last):
            last.stop, last.texts, last.headings = part.stop, last.texts + part.texts, last.headings | part.headings
            last.readings, last.warnings = part.readings, part.warnings
        else:
            joined.append(part)
    return joined


def _rows_of_notes(grid: Grid, start: int, stop: int) -> set[int]:
    """Return the rows between two tables that are notes to the first, and not titles of the second."""
    lines = dict(enumerate(grid.texts(start, stop), start=start))
    gaps = [row for row, line in lines.items() if not any(line)]
    marked = {row for row, line in lines.items() if is_note(line) and (not gaps or row < gaps[-1])}
    # Unmarked text directly under the first table is a note to it only if the second has a title of its own.
    title_follows = gaps and any(any(line) for row, line in lines.items() if row > gaps[0] and row not in marked)
    return marked | set(range(start, gaps[0]) if title_follows else ())


def _side_notes(grid: Grid, header: Header, end: int) -> list[Text]:
    """Return the notes about units that stand beside the table, in a nearly empty column with no caption."""
    notes = []
    for column in header.columns:
        cells = grid.cells[str(column.index)][header.first_data_row : end]
        if not column.caption and 0 < cells.count() <= MOST_SIDE_NOTES:
            for at in cells.is_not_null().arg_true():
                text = Text(cells[at].strip() or "-", grid.cell(header.first_data_row + at, column.index), False)
                notes += [text] if mentions_a_unit(text) else []
    return notes
