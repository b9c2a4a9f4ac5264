"""Finding a sheet's header, which may span several rows under a title, and what each column holds."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from dtaflow.readers.grid import Grid
from dtaflow.readers.layouts.captions import Captions
from dtaflow.readers.values.spellings import (
    PERCENT,
    UNKNOWN,
    Period,
    normalise,
    parse_period,
    scale_of,
    split_period,
    split_unit,
    tidy_caption,
)
from dtaflow.schemas.catalog import INPUTS
from dtaflow.schemas.table import Input

ROWS_SEARCHED = 100
MOST_HEADER_ROWS = 6
FIGURES = ("amount", "ratio", "rate")


@dataclass(frozen=True)
class Column:
    index: int
    caption: str
    name: str | None
    """The input's column; None if the caption is unknown, and empty if the user's map ignores it."""
    period: Period | None = None
    scale: float | None = None


@dataclass(frozen=True)
class Header:
    table: Input
    captions: Captions
    columns: list[Column]
    row: int
    first_data_row: int
    titles: list[list[str]]

    @property
    def names(self) -> set[str]:
        return {column.name for column in self.columns if column.name}


def find_header(grid: Grid, own_captions: Mapping[str, str], hint: str) -> Header | None:
    """The reading under which the most columns are known. `hint`, the file or sheet name, only breaks a tie."""
    head = [[tidy_caption(cell or "") for cell in row] for row in grid.cells.head(ROWS_SEARCHED).iter_rows()]
    captions = {name: Captions(name, own_captions) for name in INPUTS}
    known = {caption for own in captions.values() for caption in own.columns}
    words = {cell for row in head for cell in row if len(cell) < 200 and re.search(r"[^\W\d]", cell)}
    is_caption = {cell for cell in words if any(normalise(form) in known for form in _forms(cell))}
    counts = [len(is_caption.intersection(row)) for row in head]
    if not any(counts):
        return None
    row = counts.index(max(counts))
    readings = [_read_header(head, row, INPUTS[name], captions[name]) for name in INPUTS]

    def fit(header: Header) -> tuple[int, int, bool]:
        keys = set(header.table.key)
        return len(header.names), -len(keys - header.names - {"year"}), normalise(header.table.name) in normalise(hint)

    return max(readings, key=fit)


def read_header(grid: Grid, input_name: str) -> Header:
    """The first row of a grid that is known to hold this input."""
    return _read_header([list(grid.cells.row(0))], 0, INPUTS[input_name], Captions(input_name, {}))


def _forms(caption: str) -> list[str]:
    """A caption whole, without its unit, and without its period too."""
    without_unit = split_unit(caption)[0]
    return [caption, without_unit, split_period(without_unit)[0]]


def _read_header(head: list[list[str]], row: int, table: Input, captions: Captions) -> Header:
    columns = [_read_caption(index, caption, captions) for index, caption in enumerate(head[row])]
    has_year_column = any(column.name == "year" and not column.period for column in columns)
    top = row - 1 if row and _belongs_above(head[row - 1], columns, table, captions, has_year_column) else row
    bottom = row + 1
    for index in range(row + 1, min(row + MOST_HEADER_ROWS, len(head))):
        if not _belongs_below(head[index], columns, table, captions, has_year_column):
            continue
        # Rows of numeric field keys can stand between the captions and the periods.
        dates_columns = not any(c.period for c in columns) and any(parse_period(cell) for cell in head[index])
        if index == bottom or (dates_columns and not has_year_column and index - row <= 2):
            bottom = index + 1
            columns = _add_row(columns, head[index], captions)
    if top < row:
        columns = _add_row(columns, _spread_periods(head[top]), captions)
    if has_year_column or table.name != "statements":
        # Beside a year column, "Surplus 2023" is some other figure than that row's surplus.
        columns = [replace(c, name=None, period=None) if c.period else c for c in columns]
    columns = [replace(c, name=None) if _unit_misfits(c, table) else c for c in columns]
    return Header(table, captions, columns, row, bottom, head[:top])


def _read_caption(index: int, caption: str, captions: Captions) -> Column:
    without_unit, scale = split_unit(caption)
    bare, period = split_period(without_unit)
    names = (captions.column(form) for form in (caption, without_unit, bare) if form)
    name = next((name for name in names if name is not None), None)
    return Column(index, caption, name, period, scale)


def _unit_misfits(column: Column, table: Input) -> bool:
    """A caption such as "Surplus (%)" names a growth rate or a share, not the amount."""
    meaning = table.columns.get(column.name or "")
    return meaning is not None and meaning.unit == "amount" and column.scale == PERCENT


def _is_figure(column: Column, table: Input) -> bool:
    return column.name in table.columns and table.columns[column.name or ""].unit in FIGURES


def _belongs_below(
    cells: Sequence[str], columns: list[Column], table: Input, captions: Captions, has_year_column: bool
) -> bool:
    """A further header row names no company or block, and holds no figure."""
    for column, cell in zip(columns, cells, strict=True):
        if not cell or not column.name:
            continue
        if not _is_figure(column, table):
            if captions.column(cell) != column.name and not re.fullmatch(r"[(\[].*[)\]]|-", cell):
                return False
        elif parse_period(cell) and not has_year_column:
            continue
        elif not _is_label(cell):
            return False
    return True


def _is_label(cell: str) -> bool:
    """A field key, a modifier or a unit, as against a figure or the lack of one."""
    if cell.upper() in UNKNOWN or cell.startswith("#"):
        return False
    return bool(re.search("[A-Za-z]|^-$", cell)) or scale_of(cell.strip("()")) is not None


def _belongs_above(
    cells: Sequence[str], columns: list[Column], table: Input, captions: Captions, has_year_column: bool
) -> bool:
    """The row above the captions is part of the header if it dates them, or names the columns that they leave blank."""
    filled = [(column, cell) for column, cell in zip(columns, cells, strict=True) if cell]
    periods = [column for column, cell in filled if parse_period(cell) and not has_year_column]
    names = [column for column, cell in filled if not column.caption and captions.column(cell)]
    return bool(filled) and len(periods) + len(names) == len(filled) and all(c.caption for c in periods)


def _spread_periods(cells: Sequence[str]) -> list[str]:
    """A merged cell holds its text in its first column only."""
    spread: list[str] = []
    for cell in cells:
        spread.append(spread[-1] if not cell and spread and parse_period(spread[-1]) else cell)
    return spread


def _add_row(columns: list[Column], cells: Sequence[str], captions: Captions) -> list[Column]:
    """Take each column's period and unit, or its missing caption, from one more header row."""
    result: list[Column] = []
    for column, cell in zip(columns, cells, strict=True):
        without_unit, scale = split_unit(cell)
        # Under a caption, a bare "Actual" is a basis and not a unit.
        scale = scale or (None if cell.lower().startswith("actual") else scale_of(cell))
        period = parse_period(without_unit.strip())
        if not column.caption and period and result:
            column = replace(result[-1], index=column.index, period=None)
        elif not column.caption and cell:
            column = _read_caption(column.index, cell, captions)
        result.append(replace(column, period=column.period or period, scale=column.scale or scale))
    return result
