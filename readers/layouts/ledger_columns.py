"""Read the columns and marks that give a balance its sign: debit and credit pairs, Dr/Cr and the account's type."""

import re
from dataclasses import dataclass, field, replace

import polars as pl

from dtaflow.readers.grid import DecimalMark, Grid
from dtaflow.readers.layouts.body import Body
from dtaflow.readers.layouts.captions import IGNORED
from dtaflow.readers.layouts.cells import ParsedCells, parse_cells
from dtaflow.readers.layouts.columns import Column
from dtaflow.readers.layouts.header import Header
from dtaflow.readers.ledger.vocabulary import IS_CREDIT, MARKED_BALANCE, section_of_type
from dtaflow.readers.values.spellings import normalize, split_unit
from dtaflow.schemas.errors import DtaflowError
from dtaflow.schemas.workpapers import BASES

_DR_CR = r"drcr|crdr|^dc(?:ind\w*)?$|debit(?:or)?credit|normalbalance|balancetype"
_TYPE = r"type$|class(?:ification)?$|section$|group$|category$|nature$"
_DIFFERENCE = r"^(?:temporary|temp|basis|booktax|gross|cumulative)*(?:difference|diff|variance)$"


@dataclass
class LedgerColumns:
    """Hold the indexes of the columns that are no input's, but that tell how to read a ledger's balances."""

    credit_of: dict[int, int] = field(default_factory=dict)
    """For each column of debits, its column of credits."""
    dr_cr: list[int] = field(default_factory=list)
    account_types: list[int] = field(default_factory=list)
    difference: int | None = None


def find_ledger_columns(grid: Grid, header: Header, body: Body) -> tuple[Header, LedgerColumns]:
    """Return the header with the ledger's own columns no longer unknown, and those columns."""
    found = LedgerColumns()
    if not header.names >= set(BASES):
        return header, found
    lines = grid.texts(header.top, header.first_data_row)
    headings = [" ".join(line[column.index] for line in lines) for column in header.columns]
    for column in header.columns:
        if column.name in BASES and re.search(r"(?i)\b(?:debits?|dr)\b(?!\W*(?:cr|credit)\b)", headings[column.index]):
            if not re.search(r"(?i)\b(?:credits?|cr)\b", "".join(headings[column.index + 1 : column.index + 2])):
                problem = f"'{column.caption}' holds debits, but no column of credits follows it."
                advice = "Put its credits in the next column, or give one column of balances with credits negative."
                raise DtaflowError(problem, code="side_unclear", place=grid.locate(column.index), advice=advice)
            found.credit_of[column.index] = column.index + 1
        elif column.name is None and column.index not in found.credit_of.values():
            _sort_column(column, body.cells[str(column.index)].drop_nulls().unique().to_list(), found)
    claimed = {*found.credit_of.values(), *found.dr_cr, *found.account_types, found.difference}
    columns = [replace(column, name=IGNORED) if column.index in claimed else column for column in header.columns]
    return replace(header, columns=columns), found


def _sort_column(column: Column, values: list[str], found: LedgerColumns) -> None:
    """Add the column to `found` if its caption and its values show what it is."""
    caption, marks = normalize(split_unit(column.caption)[0]), {normalize(value) for value in values} - {""}
    if marks and marks <= set(IS_CREDIT) and (re.search(_DR_CR, caption) or min(map(len, marks)) > 1):
        found.dr_cr.append(column.index)
    elif re.search(_DIFFERENCE, caption):
        found.difference = column.index
    elif values and len(values) < 100:
        sections = [section_of_type(value) for value in values if "total" not in value.lower()]
        is_captioned = re.search(_TYPE, caption) and sections and (all(sections) or "liability" in sections)
        if is_captioned or (all(sections) and {"asset", "liability"} <= set(sections)):
            found.account_types.append(column.index)


def parse_balances(
    grid: Grid, header: Header, body: Body, columns: list[Column], ledger: LedgerColumns, mark: DecimalMark | None
) -> tuple[ParsedCells, pl.DataFrame]:
    """Return the parsed cells with credits made negative wherever a cell says so, and what else each row says.

    That frame has `row`, `signed`, `credit`, `section` and `difference`.
    """
    bases = [column for column in columns if column.name in BASES]
    cells, sides = body.cells, {}
    for column in bases:
        text = cells[str(column.index)]
        said = [text.str.extract(MARKED_BALANCE, 2).str.to_lowercase() == "cr"]
        said += [] if grid.transposed else [grid.appearance(column.index)["side"][cells["row"] - 1] == "CR"]
        if len(ledger.dr_cr) > 1:
            # Each balance has its own Dr/Cr column, on the same hand.
            step = 1 if min(ledger.dr_cr) > min(basis.index for basis in bases) else -1
            said += [_credit_marks(cells, column.index + step)] if column.index + step in ledger.dr_cr else []
        sides[column.index] = pl.select(pl.coalesce(said)).to_series()
        cells = cells.with_columns(text.str.replace(MARKED_BALANCE, "${1}"))
    credits = [replace(c, index=ledger.credit_of[c.index]) for c in bases if c.index in ledger.credit_of]
    body = replace(body, cells=cells)
    parsed = parse_cells(grid, body, [*columns, *credits], header.table, mark)

    values = dict(parsed.values)
    has_balance = pl.any_horizontal(False, *(values[column.index].is_not_null() for column in (*bases, *credits)))
    for column in bases:
        value, is_credit = pl.lit(values[column.index]), pl.lit(sides[column.index])
        value = pl.when(is_credit).then(0.0 - value.abs()).when(~is_credit).then(value.abs()).otherwise(value)
        if column.index in ledger.credit_of:
            credit = values[ledger.credit_of[column.index]]
            # Some systems print the whole column of credits as negative.
            credit = credit if (credit > 0).any() else credit.abs()
            value = pl.when(has_balance).then(value.fill_null(0) - credit.fill_null(0))
        values[column.index] = cells.select(value).to_series()
    debit_of = {credit: debit for debit, credit in ledger.credit_of.items()}
    problems = parsed.problems.with_columns(pl.col("column").replace(debit_of)) if debit_of else parsed.problems

    types = [cells[str(index)] for index in ledger.account_types]
    sections = [t.replace_strict({v: section_of_type(v) for v in t.drop_nulls().unique()}, default=None) for t in types]
    difference = pl.repeat(None, cells.height, dtype=pl.Float64, eager=True)
    if ledger.difference is not None:
        as_balance = replace(bases[0], index=ledger.difference)
        difference = parse_cells(grid, body, [as_balance], header.table, mark).values[ledger.difference]
    marks = cells.select(
        "row",
        signed=pl.any_horizontal(bool(credits), *(side.is_not_null() for side in sides.values())),
        credit=_credit_marks(cells, ledger.dr_cr[0]) if len(ledger.dr_cr) == 1 else None,
        section=pl.coalesce(*sections, pl.lit(None, pl.String)),
        difference=difference,
    )
    return replace(parsed, values=values, problems=problems), marks


def _credit_marks(cells: pl.DataFrame, index: int) -> pl.Series:
    letters = cells[str(index)].str.to_lowercase().str.replace_all(r"\W", "")
    return letters.replace_strict(IS_CREDIT, default=None, return_dtype=pl.Boolean)
