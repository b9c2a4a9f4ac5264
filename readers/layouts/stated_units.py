"""Find units that the rows state outside a `units` column: in a column of remarks, or in a number format."""

import re
from dataclasses import replace

import polars as pl

from dtaflow.readers.grid import Grid
from dtaflow.readers.layouts.captions import UNITS_COLUMN
from dtaflow.readers.layouts.columns import Column, TableWarning
from dtaflow.readers.layouts.context import Text, error_about, with_claims
from dtaflow.readers.layouts.covers import states_a_unit
from dtaflow.readers.layouts.tables import MOST_SIDE_NOTES, Part
from dtaflow.readers.values.prose import is_neutral
from dtaflow.schemas.sources import UNIT_NAMES

MOST_SPELLINGS = 200
_MAY_BE_A_UNIT = (
    r"(?i)thou|\bmil(?:l?s?\b|lion)|billion|\b(?:mm|mn|bn)\b|(?:^|[^\d,.])000"
    r"|(?:\$|usd) ?[kmb]\b|\bkusd|dollars|\$ in|x ?1,?000|digits"
)
_SCALE = re.compile(r"(?i)(?:reporting |amount )?(?:magnitude|scale|scaling|multiplier|denomination|uom)(?: factor)?")
_REMARKS = re.compile(r"(?i)(?:comments?|remarks?|memo|footnotes?|ccy|curr|description|unit of measure)\W*")


def units_of_formats(grid: Grid, column: Column, rows: pl.Series) -> pl.Series:
    """Return, for each of `rows`, the unit that its cell's format writes beside the number, as `0"K"` does."""
    if (shown := grid.shown_in.get(column.index)) is None:
        return pl.Series(dtype=pl.Float64)
    named = -shown.gather(rows - 1)
    return pl.select(pl.when(named > 1).then(named)).to_series()


def with_units_in_rows(part: Part, has_option: bool) -> Part:
    """Return the table with an unknown column taken as its `units` column, if that column's cells state units."""
    header = part.header
    if UNITS_COLUMN in header.names or all(column.scale for column in header.holding("amount")):
        return part
    for column in header.columns:
        if column.name is not None:
            continue
        cells = part.grid.cells[str(column.index)][part.start : part.stop]
        if not column.caption and cells.count() <= MOST_SIDE_NOTES:
            continue
        texts = _texts(part, column, cells)
        units = {spelling: unit for spelling, text in texts.items() if (unit := _sure_unit(text))}
        # Under another caption, such as "Premium unit", it may be the unit of some other column.
        of_the_row = (
            is_neutral(column.caption) or _SCALE.fullmatch(column.caption) or _REMARKS.fullmatch(column.caption)
        )
        doubts = [text for spelling, text in texts.items() if not (of_the_row and spelling in units)]
        if doubts and not has_option and "units" not in part.stated:
            advice = "Add a units column with each row's unit. If all the rows have the same unit, give {units=*}."
            raise error_about(doubts[:1], "may change the unit, and it is unclear how.", "units_unclear", advice)
        if doubts:
            message = f"{doubts[0]} was not applied. If it is the unit of its row, add a units column."
            part = replace(part, warnings=[*part.warnings, TableWarning("suspect_units", message)])
        if of_the_row and units:
            return _as_units_column(part, column, cells, units, texts, has_option)
    return part


def _sure_unit(text: Text) -> str | None:
    return next((UNIT_NAMES[float(str(c.value))] for c in text.claims if c.aspect == "units" and c.sure), None)


def _texts(part: Part, column: Column, cells: pl.Series) -> dict[str, Text]:
    """Return the column's cells that state a unit, once for each spelling."""
    is_scale = bool(_SCALE.fullmatch(column.caption))
    likely = cells.is_not_null() if is_scale else cells.str.contains(_MAY_BE_A_UNIT).fill_null(False)
    texts: dict[str, Text] = {}
    for at in (likely & cells.is_first_distinct()).arg_true()[:MOST_SPELLINGS] if likely.any() else ():
        cell, row = cells[at], part.start + at
        # Alone, "000" may be a code and "MM" someone's initials.
        if (
            row in part.headings
            or row in part.skipped
            or (not is_scale and re.fullmatch(r"(?i)[\d, ]*|mm|mil|mn|bn", cell))
        ):
            continue
        claims = with_claims(Text(f"Scale: {cell}" if is_scale else cell, "", False)).claims
        text = Text(cell, part.grid.cell(row, column.index), False, claims)
        texts |= {cell: text} if states_a_unit(text) else {}
    return texts


def _as_units_column(
    part: Part, column: Column, cells: pl.Series, units: dict[str, str], texts: dict[str, Text], has_option: bool
) -> Part:
    name, stated = str(column.index), cells.is_in(list(units)).fill_null(False)
    first = texts[next(iter(units))]
    # A unit that is written once, at the top or with "all", may be meant for every row.
    once = stated.sum() == 1 < len(cells) and (
        (stated[0] and cells.count() == 1) or re.search(r"(?i)\ball\b", first.text)
    )
    if once and not has_option and "units" not in part.stated:
        advice = "For the other rows, give {units=*}."
        raise error_about([first], "is in one row only, but may be meant for all.", "units_unclear", advice)
    plain = part.grid.cells.with_columns(pl.col(name).replace_strict(units, default=None, return_dtype=pl.String))
    columns = [replace(c, name=UNITS_COLUMN) if c is column else c for c in part.header.columns]
    return replace(part, grid=replace(part.grid, cells=plain), header=replace(part.header, columns=columns))
