"""Read a table's header, and decide which input it describes."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from dtaflow.readers.grid import Grid
from dtaflow.readers.layouts.captions import Captions, is_caption
from dtaflow.readers.layouts.columns import Column
from dtaflow.readers.layouts.context import Text
from dtaflow.readers.layouts.header_rows import HeaderRows
from dtaflow.readers.values.spellings import choice_spellings, normalize, parse_period
from dtaflow.schemas.catalog import INPUTS
from dtaflow.schemas.table import Input

ROWS_SEARCHED = 100
MOST_ROWS_BELOW, MOST_ROWS_ABOVE = 5, 3


@dataclass(frozen=True)
class Header:
    """Hold a table's input, its columns, and the rows that its header takes up. `row` is the row of the captions."""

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
        """Return the input's columns that the header has."""
        return {column.name for column in self.columns if column.name}

    def holding(self, *units: str) -> list[Column]:
        """Return the columns that hold any of these kinds of value, such as "amount"."""
        meanings = self.table.columns
        return [c for c in self.columns if (meaning := meanings.get(c.name or "")) and meaning.unit in units]


def header_at(grid: Grid, row: int, floor: int, own_captions: Mapping[str, str], hint: str) -> Header:
    """Return the header at `row`, read as the input that knows the most of its captions.

    The header starts no higher than row `floor`. `hint`, the name of the file or sheet, only breaks a tie.
    """
    start = max(row - MOST_ROWS_ABOVE, floor)
    lines = dict(enumerate(grid.texts(start, row + MOST_ROWS_BELOW + 1), start=start))
    _spread_over_characters(lines)
    readings = [_read_as(name, grid, lines, row, own_captions) for name in INPUTS]

    def fit(header: Header) -> tuple[bool, int, int, bool]:
        lacking = set(header.table.key) - header.names - {"year"}
        named = normalize(header.table.name) in normalize(hint)
        return not _has_kinds_of_another_input(grid, header), len(header.names), -len(lacking), named

    return max(readings, key=fit)


def _spread_over_characters(lines: Mapping[int, list[str]]) -> None:
    """Copy a caption that stands over "Ordinary" to the "Capital" and "Total" beside it, merged or not."""
    for row, cells in lines.items():
        words, above = [cell.lower() for cell in cells], lines.get(row - 1)
        for first in range(len(words) - 1):
            if above and words[first : first + 2] == ["ordinary", "capital"]:
                group = slice(first, first + 2 + (words[first + 2 : first + 3] == ["total"]))
                captions = [cell for cell in above[group] if cell]
                if len(captions) == 1 and any(is_caption(f"{captions[0]} {part}", {}) for part in words[group]):
                    above[group] = captions * len(above[group])


def _has_kinds_of_another_input(grid: Grid, header: Header) -> bool:
    """Return whether the `kind` column holds the values of another input.

    Differences and adjustments can have the same captions. The first kind that only one of them knows decides.
    """
    column = next((column for column in header.columns if column.name == "kind"), None)
    if column is None:
        return False
    known = {name: choice_spellings(table.columns["kind"]) for name, table in INPUTS.items() if "kind" in table.columns}
    for line in grid.texts(header.first_data_row, header.first_data_row + ROWS_SEARCHED):
        if len(owners := [name for name, kinds in known.items() if normalize(line[column.index]) in kinds]) == 1:
            return owners != [header.table.name] and not header.names & {"reversal_1", "origin_year", "tax_basis"}
    return False


def read_header(grid: Grid, input_name: str) -> Header:
    """Return the header of a grid that is known to hold this input, with its captions in the first row."""
    return _read_as(input_name, grid, {0: list(grid.cells.row(0))}, 0, {})


def _read_as(
    input_name: str, grid: Grid, lines: Mapping[int, Sequence[str]], row: int, own_captions: Mapping[str, str]
) -> Header:
    table, captions = INPUTS[input_name], Captions(input_name, own_captions)
    rows = HeaderRows(grid, lines, row, table, captions)
    below = [line for at, line in lines.items() if at >= rows.bottom]
    columns = _with_one_year(rows.columns, below)
    columns = [replace(column, name=None) if _is_business_unit(column, below) else column for column in columns]
    return Header(table, captions, columns, rows.top, row, rows.bottom, rows.texts)


def _is_business_unit(column: Column, lines: Sequence[Sequence[str]]) -> bool:
    """Return whether a column captioned "Unit" holds a ledger's codes, such as INS01, and no unit of money."""
    values = [line[column.index] for line in lines if line[column.index]]
    coded = bool(values) and all(re.fullmatch(r"[A-Z]{2,}-?0*[1-9]\d?", value) for value in values)
    return normalize(column.caption) == "unit" and coded


def _with_one_year(columns: list[Column], lines: Sequence[Sequence[str]]) -> list[Column]:
    """Return the columns, with a "Period" that holds months, or dates beside a year column, made unknown.

    Its values are then judged like those of any other unknown column.
    """
    values = {c: [line[c.index] for line in lines if line[c.index]] for c in columns if c.name == "year"}
    plain = [c for c, cells in values.items() if cells and cells[0].isdigit() and parse_period(cells[0])]
    finer = [
        column
        for column, cells in values.items()
        if cells
        and column not in plain
        and (plain or (normalize(column.caption) == "period" and not any(map(parse_period, cells))))
    ]
    return [replace(column, name=None) if column in finer else column for column in columns]
