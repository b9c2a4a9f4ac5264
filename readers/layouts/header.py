"""Read a table's header, and decide which input it describes."""

import re
from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass, replace

from dtaflow.readers.grid import Grid
from dtaflow.readers.layouts.captions import Captions, is_caption
from dtaflow.readers.layouts.columns import Column
from dtaflow.readers.layouts.context import Text
from dtaflow.readers.layouts.header_rows import HeaderRows
from dtaflow.readers.layouts.line_columns import with_lines_across
from dtaflow.readers.layouts.record_captions import RECORD_CAPTIONS
from dtaflow.readers.layouts.trial_balance_columns import find_closing_columns
from dtaflow.readers.values.spellings import choice_spellings, normalize, parse_period
from dtaflow.schemas.catalog import INPUTS
from dtaflow.schemas.table import Input
from dtaflow.schemas.workpapers import BASES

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

    def lacking(self, supplied: Set[str] = frozenset()) -> list[str]:
        """Return the required columns that the header lacks. The year is left out, since a title may give it."""
        table, names = self.table, self.names | supplied
        names |= {"company_id"} if "entity_key" in names else set()
        names |= {"line"} if any(column.line for column in self.columns) else set()
        stands_in = names & set(table.needs_instead) and not names >= set(table.needs)
        needed = (*table.key, *(table.needs_instead if stands_in else table.needs))
        return [name for name in needed if name not in names and name != "year" and not table.columns[name].default]

    @property
    def is_complete(self) -> bool:
        """Return whether the header lacks nothing that a title or an option could not give."""
        return not self.lacking({"company_id"})

    def holding(self, *units: str) -> list[Column]:
        """Return the columns that hold any of these kinds of value, such as "amount"."""
        meanings = self.table.columns
        return [c for c in self.columns if (meaning := meanings.get(c.name or "")) and meaning.unit in units]


def header_at(grid: Grid, row: int, floor: int, own_captions: Mapping[str, str], hint: str) -> Header:
    """Return the header at `row`, read as the input that knows the most of its captions.

    The header starts no higher than row `floor`. `hint`, the name of the file or sheet, breaks a tie, and tells a
    tax return from adjustments.
    """
    start = max(row - MOST_ROWS_ABOVE, floor)
    lines = dict(enumerate(grid.texts(start, row + MOST_ROWS_BELOW + 1), start=start))
    _spread_over_characters(lines)
    titles = " ".join([hint.replace("_", " "), *(cell for line in grid.texts(0, min(row, 10)) for cell in line)])
    is_ledger = bool(re.search(r"(?i)trial\W*balance|\btb\b", titles))
    readings = [_read_as(name, grid, lines, row, own_captions, is_ledger) for name in INPUTS]

    def fit(header: Header) -> tuple[bool, int, int, bool]:
        lacking = set(header.table.key) - header.names - {"year"}
        named = normalize(header.table.name) in normalize(hint)
        return not _has_kinds_of_another_input(grid, header), len(header.names), -len(lacking), named

    usual = max((header for header in readings if header.table.name not in RECORD_CAPTIONS), key=fit)
    records = [header for header in readings if header.table.name in RECORD_CAPTIONS]
    records = [header for header in records if _is_rather(grid, header, usual, hint)]
    best = max(records, key=lambda header: (header.is_complete, fit(header)), default=usual)
    if best.table.name == "trial_balance" and row > start:
        # Debits and credits under "Statutory" and "Tax" are a workpaper's two bases.
        above = _read_as("differences", grid, lines, row - 1, own_captions, is_ledger)
        return above if above.names >= set(BASES) and above.first_data_row > row else best
    return best


def _is_rather(grid: Grid, records: Header, usual: Header, hint: str) -> bool:
    """Return whether a table is these records of a company, rather than the other input that fits it best."""
    name, called = records.table.name, normalize(re.split(r"[/\\]", hint)[-1])
    if name == "tax_return":
        # Its columns are those of adjustments, so only a name or a caption can tell the two apart.
        named = re.search("taxreturn|filedreturn|asfiled", called) and not re.search("adjustments|differences", called)
        captioned = any(c.name == "amount" and normalize(c.caption) != "amount" for c in records.columns)
        kindless = "kind" not in records.names and "return" in called
        return records.is_complete and bool(named or captioned or kindless) and "tax_basis" not in usual.names
    if name == "trial_balance" and records.is_complete:
        has_tax_basis = any(re.search(r"(?i)\btax\b(?! (line|code|year))", c.caption) for c in records.columns)
        is_workpaper = "tax_basis" in usual.names or _knows_its_kinds(grid, usual)
        return not is_workpaper and not (has_tax_basis and "debit" not in records.names)
    stands = usual.is_complete and bool(usual.names - set(usual.table.key))
    if records.is_complete:
        return not stands or len(records.names) >= len(usual.names)
    return not stands and (len(records.names), normalize(name) in called) > (len(usual.names), False)


def _knows_its_kinds(grid: Grid, header: Header) -> bool:
    """Return whether a `kind` column holds any of this input's kinds, and not a ledger's types of account alone."""
    lines = grid.texts(header.first_data_row, header.first_data_row + ROWS_SEARCHED)
    cells = {normalize(line[column.index]) for column in header.columns if column.name == "kind" for line in lines}
    return bool(cells) and bool(
        (cells - {"credit", "asset", "liability"}) & set(choice_spellings(header.table.columns["kind"]))
    )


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
    if column is None or header.table.name in RECORD_CAPTIONS:
        return False
    known = {name: choice_spellings(INPUTS[name].columns["kind"]) for name in ("differences", "adjustments")}
    for line in grid.texts(header.first_data_row, header.first_data_row + ROWS_SEARCHED):
        if len(owners := [name for name, kinds in known.items() if normalize(line[column.index]) in kinds]) == 1:
            return owners != [header.table.name] and not header.names & {"reversal_1", "origin_year", "tax_basis"}
    return False


def read_header(grid: Grid, input_name: str) -> Header:
    """Return the header of a grid that is known to hold this input, with its captions in the first row."""
    return _read_as(input_name, grid, {0: list(grid.cells.row(0))}, 0, {})


def _read_as(
    input_name: str,
    grid: Grid,
    lines: Mapping[int, Sequence[str]],
    row: int,
    own_captions: Mapping[str, str],
    is_ledger: bool = False,
) -> Header:
    table, captions = INPUTS[input_name], Captions(input_name, own_captions)
    rows = HeaderRows(grid, lines, row, table, captions)
    if input_name == "trial_balance":
        find_closing_columns(rows, own_captions, is_ledger)
    elif input_name == "unpaid_losses":
        rows.columns = with_lines_across(rows.columns)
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
