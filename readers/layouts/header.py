"""A table's header, which may span several rows, and what each column holds."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from dtaflow.readers.grid import Grid
from dtaflow.readers.layouts.captions import Captions, is_caption
from dtaflow.readers.layouts.context import Text, cells_as_texts, is_label, understand
from dtaflow.readers.values.prose import is_boilerplate, is_neutral
from dtaflow.readers.values.spellings import (
    PERCENT,
    UNKNOWN,
    Period,
    choice_spellings,
    looks_like_a_number,
    normalize,
    parse_period,
    scale_of,
    split_period,
    split_unit,
)
from dtaflow.schemas.catalog import INPUTS
from dtaflow.schemas.table import Input

ROWS_SEARCHED = 100
MOST_ROWS_BELOW, MOST_ROWS_ABOVE = 5, 3
LONGEST_QUALIFIER = 4
FIGURES = ("amount", "ratio", "rate")
# What a vendor puts under a caption without changing it: a field's key, or the basis of its figures.
_VENDOR_ROW = re.compile(r"[A-Z0-9]+(_[A-Z0-9]+)+|\d{4,}|PY\(0\)|-+|\W*(?i:current\W+restated|originally reported)\W*")


@dataclass(frozen=True)
class Column:
    index: int
    caption: str
    name: str | None
    """The input's column; None if the caption is unknown, and empty if the user's map ignores it."""
    period: Period | None = None
    scale: float | None = None
    scale_from: str = ""
    """The cell that gave `scale`, if it is not the caption's own."""


@dataclass(frozen=True)
class Header:
    table: Input
    captions: Captions
    columns: list[Column]
    top: int
    row: int
    first_data_row: int
    texts: list[Text]
    """What stands in its rows but describes no one column."""

    @property
    def names(self) -> set[str]:
        return {column.name for column in self.columns if column.name}

    def holding(self, *units: str) -> list[Column]:
        meanings = self.table.columns
        return [c for c in self.columns if (meaning := meanings.get(c.name or "")) and meaning.unit in units]


def count_captions(lines: Sequence[Sequence[str]], own_captions: Mapping[str, str]) -> list[int]:
    """How many different known captions each line has."""
    known = {cell for cell in {cell for line in lines for cell in line} if is_caption(cell, own_captions)}
    return [len(known.intersection(line)) for line in lines]


def header_at(grid: Grid, row: int, floor: int, own_captions: Mapping[str, str], hint: str) -> Header:
    """The reading under which the most columns are known. It starts no higher than `floor`.

    `hint`, the file or sheet name, only breaks a tie.
    """
    start = max(row - MOST_ROWS_ABOVE, floor)
    lines = dict(enumerate(grid.texts(start, row + MOST_ROWS_BELOW + 1), start=start))
    _spread_over_characters(lines)
    readings = [_Reader(grid, lines, row, INPUTS[name], Captions(name, own_captions)).header() for name in INPUTS]

    def fit(header: Header) -> tuple[bool, int, int, bool]:
        lacking, named = (
            set(header.table.key) - header.names - {"year"},
            normalize(header.table.name) in normalize(hint),
        )
        return not _has_anothers_kinds(grid, header), len(header.names), -len(lacking), named

    return max(readings, key=fit)


def _spread_over_characters(lines: Mapping[int, list[str]]) -> None:
    """A caption over "Ordinary" is also that of the "Capital" and "Total" beside it, merged or not."""
    for row, cells in lines.items():
        words, above = [cell.lower() for cell in cells], lines.get(row - 1)
        for first in range(len(words) - 1):
            if above and words[first : first + 2] == ["ordinary", "capital"]:
                group = slice(first, first + 2 + (words[first + 2 : first + 3] == ["total"]))
                captions = [cell for cell in above[group] if cell]
                if len(captions) == 1 and any(is_caption(f"{captions[0]} {part}", {}) for part in words[group]):
                    above[group] = captions * len(above[group])


def _has_anothers_kinds(grid: Grid, header: Header) -> bool:
    """Differences and adjustments can have the same captions. The first kind that only one of them knows tells."""
    column = next((column for column in header.columns if column.name == "kind"), None)
    if column is None:
        return False
    known = {name: choice_spellings(table.columns["kind"]) for name, table in INPUTS.items() if "kind" in table.columns}
    for line in grid.texts(header.first_data_row, header.first_data_row + ROWS_SEARCHED):
        if len(owners := [name for name, kinds in known.items() if normalize(line[column.index]) in kinds]) == 1:
            return owners != [header.table.name] and not header.names & {"reversal_1", "origin_year", "tax_basis"}
    return False


def read_header(grid: Grid, input_name: str) -> Header:
    """The first row of a grid that is known to hold this input."""
    return _Reader(grid, {0: list(grid.cells.row(0))}, 0, INPUTS[input_name], Captions(input_name, {})).header()


class _Reader:
    """Each cell over or under a caption ends as part of it, as its period or unit, or as text about the table."""

    def __init__(self, grid: Grid, lines: Mapping[int, Sequence[str]], row: int, table: Input, captions: Captions):
        self.grid, self.lines, self.row, self.table, self.captions = grid, lines, row, table, captions
        self.columns = [self._read(index, caption) for index, caption in enumerate(lines[row])]
        self.texts: list[Text] = []

    def header(self) -> Header:
        top, bottom = self.row, self.row + 1
        if any(column.name for column in self.columns):
            while top - 1 in self.lines and self._take_above(top - 1):
                top -= 1
            bottom = self._take_below()
        columns = [self._checked(column) for column in self.columns]
        return Header(self.table, self.captions, columns, top, self.row, bottom, self.texts)

    def _read(self, index: int, caption: str) -> Column:
        without_unit, scale = split_unit(caption)
        bare, period = split_period(without_unit)
        names = (self.captions.column(form) for form in (caption, without_unit, bare) if form)
        return Column(index, caption, next((name for name in names if name is not None), None), period, scale)

    def _kind(self, column: Column) -> str | None:
        meaning = self.table.columns.get(column.name or "")
        return meaning.unit if meaning else None

    def _is_key_or_label(self, column: Column) -> bool:
        return bool(column.name) and self._kind(column) not in FIGURES

    @property
    def _has_year_column(self) -> bool:
        return any(column.name == "year" and not column.period for column in self.columns)

    def _checked(self, column: Column) -> Column:
        in_the_corner = self._is_key_or_label(column) or not (column.name or normalize(split_unit(column.caption)[0]))
        unit_alone = not column.name and not column.scale and understand(Text(column.caption or "-", "", False)).claims
        if (in_the_corner and (column.scale or 0) > 1) or (unit_alone and unit_alone[0].sure):
            text = Text(column.caption, self.grid.cell(self.row, column.index), is_title=True)
            self.texts += [text] if any(claim.aspect == "units" for claim in understand(text).claims) else []
        # Beside a year column, "Surplus 2023" is some other figure than that row's surplus.
        if column.period and (self._has_year_column or self.table.name != "statements"):
            return replace(column, name=None, period=None)
        # "Surplus (%)" names a growth rate or a share, not the amount.
        return replace(column, name=None) if self._kind(column) == "amount" and column.scale == PERCENT else column

    def _extend(self, column: Column, cell: str, row: int) -> Column | None:
        """The column with one more cell as its period, its unit or the rest of a known caption; else None."""
        without_unit, scale = split_unit(cell)
        # Under a caption, a bare "Actual" is a basis and not a unit.
        scale = scale or (None if cell.lower().startswith("actual") else scale_of(cell))
        period = parse_period(without_unit.strip())
        if (period or (scale and (without_unit == cell or not normalize(without_unit)))) and column.caption:
            if self._is_key_or_label(column):
                return None
            source = column.scale_from or ("" if column.scale or not scale else self.grid.cell(row, column.index))
            return replace(column, period=column.period or period, scale=column.scale or scale, scale_from=source)
        if normalize(cell) == normalize(column.caption) or (column.name and self.captions.column(cell) == column.name):
            return column
        joined = self._joined(column, cell, row)
        if joined.name is None and not column.name and (alone := self._read(column.index, cell)).name:
            # The caption is this cell, and the row that we started from only dates it.
            return replace(alone, period=column.period, scale=column.scale) if _dates(column.caption) else None
        return joined if joined.name is not None else None

    def _joined(self, column: Column, cell: str, row: int) -> Column:
        parts = [cell, column.caption] if row < self.row else [column.caption, cell]
        joined = self._read(column.index, " ".join(filter(None, parts)))
        return replace(
            joined,
            period=column.period or joined.period,
            scale=column.scale or joined.scale,
            scale_from=column.scale_from,
        )

    def _qualify(self, column: Column, cell: str, row: int) -> Column:
        """A word that we do not know makes it another column, as "Unassigned" does over "Surplus"."""
        without_unit, scale = split_unit(cell)
        if cell.lower() == "capital" and "ordinary" in map(str.lower, self.lines[row]):
            return self._joined(column, cell, row)
        if not (_VENDOR_ROW.fullmatch(cell) or is_neutral(without_unit) or normalize(cell) in ("company", "entity")):
            return self._joined(column, cell, row)
        if scale and not column.scale:
            return replace(column, scale=scale, scale_from=self.grid.cell(row, column.index))
        return column

    def _take_above(self, row: int) -> bool:
        """Whether any of the row belongs to the header. The rest of such a row is kept as text."""
        cells, spare = self.lines[row], list(self.lines[row])
        filled = [index for index, cell in enumerate(cells) if cell]
        periods = [index for index in filled if parse_period(split_unit(cells[index])[0].strip())]
        figures = [cells[index] for index in filled if index not in periods and not scale_of(cells[index].strip("()"))]
        if any(looks_like_a_number(cell) or cell.upper() in UNKNOWN for cell in figures):
            return False
        first = next(column.index for column in self.columns if column.caption)
        if not filled or (len(filled) == 2 > len(periods) and filled[0] <= first and is_label(cells[filled[0]])):
            return False
        for index in filled:
            cell, column = cells[index], self.columns[index]
            if index in periods and len(periods) == 1 and self._has_year_column:
                continue
            extended = self._extend(column, cell, row)
            stands_over_figures = index > first and bool(column.caption) and not self._is_key_or_label(column)
            if extended is None and not (stands_over_figures and _is_qualifier(cell)):
                continue
            spare[index] = ""
            for over in self._span(row, index, spreads=index in periods):
                if (over.caption and (over is column or not self._is_key_or_label(over))) or over is column:
                    self.columns[over.index] = self._extend(over, cell, row) or self._qualify(over, cell, row)
        if spare == list(cells):
            return False
        self.texts += [text for text in cells_as_texts(self.grid, row, spare, True) if not is_label(text.text)]
        return True

    def _span(self, row: int, index: int, spreads: bool) -> list[Column]:
        """The columns under a cell. A CSV file loses its merges, but a period still runs up to the next."""
        last = self.grid.merged_across.get((row, index), index)
        while spreads and last + 1 < len(self.columns) and not self.lines[row][last + 1]:
            last += 1
        return self.columns[index : last + 1]

    def _take_below(self) -> int:
        bottom = self.row + 1
        for row in range(bottom, max(self.lines) + 1):
            cells = self.lines[row]
            # Rows of numeric field keys can stand between the captions and the periods.
            dates_columns = not any(c.period for c in self.columns) and any(map(parse_period, cells))
            reaches = row == bottom or (dates_columns and not self._has_year_column and row - self.row <= 2)
            if reaches and self._belongs_below(cells, row):
                bottom = row + 1
                self._add_below(cells, row)
        return bottom

    def _belongs_below(self, cells: Sequence[str], row: int) -> bool:
        """A further header row names no company or block, and holds no figure."""
        for column, cell in zip(self.columns, cells, strict=True):
            if not cell or not column.name:
                continue
            if self._is_key_or_label(column):
                aside = re.fullmatch(r"[(\[].*[)\]]|-+", cell) or scale_of(cell)
                if not aside and not self._extend(column, cell, row):
                    return False
            elif not (parse_period(cell) and not self._has_year_column) and not _is_no_figure(cell):
                return False
        return True

    def _add_below(self, cells: Sequence[str], row: int) -> None:
        spare = [""] * len(cells)
        for index, cell in enumerate(cells):
            column = self.columns[index]
            if cell and not column.caption and index and _dates(cell):
                # A caption merged over its years is held by the first of them.
                column = replace(self.columns[index - 1], index=index, period=None)
            if not cell:
                continue
            extended = self._extend(column, cell, row)
            if extended is None and (self._is_key_or_label(column) or not column.caption or not _is_qualifier(cell)):
                spare[index] = cell
            else:
                for over in self._span(row, index, spreads=False)[1:]:
                    self.columns[over.index] = self._extend(over, cell, row) or over
                self.columns[index] = extended or self._qualify(column, cell, row)
        self.texts += cells_as_texts(self.grid, row, spare, True)


def _dates(cell: str) -> bool:
    return parse_period(split_unit(cell)[0].strip()) is not None


def _is_qualifier(cell: str) -> bool:
    """As against a title that happens to stand over a column."""
    without_unit = split_unit(cell)[0]
    claims = understand(Text(without_unit or "-", "", is_title=True)).claims
    short = len(without_unit.split()) <= LONGEST_QUALIFIER
    return short and not is_boilerplate(cell) and not any(c.sure and c.aspect != "part_year" for c in claims)


def _is_no_figure(cell: str) -> bool:
    """A field key, a modifier or a unit, as against a figure or the lack of one."""
    if cell.upper() in UNKNOWN or cell.startswith("#") or cell.upper() == "XXX":
        return False
    return bool(re.search("[A-Za-z]|^-+$", cell)) or scale_of(cell.strip("()")) is not None
