"""Read the rows over and under a table's captions, which may add to a caption or give its period or unit."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from dtaflow.readers.grid import Grid
from dtaflow.readers.layouts.captions import Captions
from dtaflow.readers.layouts.columns import FIGURES, Column
from dtaflow.readers.layouts.context import Text, cells_as_texts, is_label, mentions_a_unit, with_claims
from dtaflow.readers.values.prose import is_boilerplate, is_neutral
from dtaflow.readers.values.spellings import (
    PERCENT,
    UNKNOWN,
    looks_like_a_number,
    normalize,
    parse_period,
    scale_of,
    split_period,
    split_unit,
)
from dtaflow.schemas.table import Input

LONGEST_QUALIFIER = 4
_BY_YEAR_ACROSS = ("statements", "differences", "adjustments", "premiums")
# What a vendor puts under a caption without changing its meaning: a field's key, or the basis of its figures.
_VENDOR_ROW = re.compile(r"[A-Z0-9]+(_[A-Z0-9]+)+|\d{4,}|PY\(0\)|-+|\W*(?i:current\W+restated|originally reported)\W*")
# A workpaper letters its columns, as in "(B) Tax Basis", so that a formula can name them.
_COLUMN_MARK = re.compile(r"^\([A-Ja-j]\) (?=[A-Za-z]{3})")


class HeaderRows:
    """Read a header of several rows.

    Each cell becomes part of a caption, its period or unit, or text about the table.
    """

    def __init__(self, grid: Grid, lines: Mapping[int, Sequence[str]], row: int, table: Input, captions: Captions):
        self.grid, self.lines, self.row, self.table, self.captions = grid, lines, row, table, captions
        self.columns = [self._read(index, caption) for index, caption in enumerate(lines[row])]
        self.texts: list[Text] = []
        self.top, self.bottom = row, row + 1
        if any(column.name for column in self.columns):
            while self.top - 1 in lines and self._take_above(self.top - 1):
                self.top -= 1
            self.bottom = self._take_below()
        self.columns = [self._checked(column) for column in self.columns]
        for at in () if grid.transposed else range(self.top, self.bottom):
            if at != row:
                self._note_rival_units(at)

    def _read(self, index: int, caption: str) -> Column:
        without_unit, scale = split_unit(_COLUMN_MARK.sub("", caption))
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
        """Return the column, made unknown if its period or unit shows it to be another figure.

        Keep a corner's unit as text.
        """
        in_the_corner = self._is_key_or_label(column) or not (column.name or normalize(split_unit(column.caption)[0]))
        unit_alone = not column.name and not column.scale and with_claims(Text(column.caption or "-", "", False)).claims
        if (in_the_corner and (column.scale or 0) > 1) or (unit_alone and unit_alone[0].sure):
            text = Text(column.caption, self.grid.cell(self.row, column.index), is_title=True)
            self.texts += [text] if mentions_a_unit(text) else []
        # Beside a year column, "Surplus 2023" is some other figure than that row's surplus.
        if column.period and (self._has_year_column or self.table.name not in _BY_YEAR_ACROSS):
            return replace(column, name=None, period=None)
        # "Surplus (%)" names a growth rate or a share, not the amount.
        return replace(column, name=None) if self._kind(column) == "amount" and column.scale == PERCENT else column

    def _note_rival_units(self, row: int) -> None:
        """Mark the columns that a unit in this row may also be meant for, as when a CSV file has lost a merged cell."""
        titles = {text.origin for text in self.texts}
        for column, cell in zip(self.columns[:], self.lines[row], strict=True):
            scale, origin = split_unit(cell)[1] or scale_of(cell) or 0, self.grid.cell(row, column.index)
            in_caption = cell in column.caption and (column.name or row > self.row)
            if scale > 1 and origin not in titles and not in_caption:
                for over in self._span(row, column.index, spreads=(row, column.index) not in self.grid.merged_across):
                    if over.scale != scale:
                        self.columns[over.index] = replace(over, rival_unit=(scale, origin))

    def _extend(self, column: Column, cell: str, row: int) -> Column | None:
        """Return the column with the cell as its period, its unit or the rest of its caption; else None."""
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
            # This cell is the real caption, and the row first taken for captions only gives its period.
            return replace(alone, period=column.period, scale=column.scale) if _is_period(column.caption) else None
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
        """Return the column with the cell's words added to its caption, unless they leave its meaning the same.

        "Unassigned" over "Surplus" makes it another column. A vendor's field key does not.
        """
        without_unit, scale = split_unit(cell)
        if cell.lower() == "capital" and "ordinary" in map(str.lower, self.lines[row]):
            return self._joined(column, cell, row)
        if not (_VENDOR_ROW.fullmatch(cell) or is_neutral(without_unit) or normalize(cell) in ("company", "entity")):
            return self._joined(column, cell, row)
        if scale and not column.scale:
            return replace(column, scale=scale, scale_from=self.grid.cell(row, column.index))
        return column

    def _take_above(self, row: int) -> bool:
        """Add a row above the captions to the header, and return whether any of it belonged.

        The rest is kept as text.
        """
        cells, spare = self.lines[row], list(self.lines[row])
        filled = [index for index, cell in enumerate(cells) if cell]
        periods = [index for index in filled if _is_period(cells[index])]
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
                if over is column or (over.caption and not self._is_key_or_label(over)):
                    self.columns[over.index] = self._extend(over, cell, row) or self._qualify(over, cell, row)
        if spare == list(cells):
            return False
        self.texts += [text for text in cells_as_texts(self.grid, row, spare, True) if not is_label(text.text)]
        return True

    def _span(self, row: int, index: int, spreads: bool) -> list[Column]:
        """Return the columns that a cell is merged over, and with `spreads`, those up to the next filled cell."""
        last = self.grid.merged_across.get((row, index), index)
        while spreads and last + 1 < len(self.columns) and not self.lines[row][last + 1]:
            last += 1
        return self.columns[index : last + 1]

    def _take_below(self) -> int:
        """Add the rows under the captions that belong to the header, and return the first row of data."""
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
        """Return whether the row is part of the header: it names no company or block, and holds no figure."""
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
            if not cell:
                continue
            column = self.columns[index]
            if not column.caption and index and _is_period(cell):
                # A caption merged over its years is held by the first of them.
                column = replace(self.columns[index - 1], index=index, period=None)
            extended = self._extend(column, cell, row)
            if extended is None and (self._is_key_or_label(column) or not column.caption or not _is_qualifier(cell)):
                spare[index] = cell
            else:
                for over in self._span(row, index, spreads=False)[1:]:
                    if over.caption and not self._is_key_or_label(over):
                        self.columns[over.index] = self._extend(over, cell, row) or self._qualify(over, cell, row)
                self.columns[index] = extended or self._qualify(column, cell, row)
        self.texts += cells_as_texts(self.grid, row, spare, True)


def _is_period(cell: str) -> bool:
    return parse_period(split_unit(cell)[0].strip()) is not None


def _is_qualifier(cell: str) -> bool:
    """Return whether the cell qualifies the caption next to it, and is not a title that happens to stand there."""
    without_unit = split_unit(cell)[0]
    claims = with_claims(Text(without_unit or "-", "", is_title=True)).claims
    short = len(without_unit.split()) <= LONGEST_QUALIFIER
    return short and not is_boilerplate(cell) and not any(c.sure and c.aspect != "part_year" for c in claims)


def _is_no_figure(cell: str) -> bool:
    """Return whether the cell is a field key, a qualifier or a unit, and neither a figure nor a mark such as "NA"."""
    if cell.upper() in UNKNOWN or cell.startswith("#") or cell.upper() == "XXX":
        return False
    return bool(re.search("[A-Za-z]|^-+$", cell)) or scale_of(cell.strip("()")) is not None
