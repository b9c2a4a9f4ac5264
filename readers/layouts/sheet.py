"""One sheet into typed rows of one input, in dollars."""

from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl

from dtaflow.readers.grid import Grid
from dtaflow.readers.layouts.body import Body, find_body, keep_rows
from dtaflow.readers.layouts.captions import UNITS_COLUMN
from dtaflow.readers.layouts.cells import Parsed, parse_cells
from dtaflow.readers.layouts.entities import identify_entities, leave_out_totals
from dtaflow.readers.layouts.header import Column, Header
from dtaflow.readers.layouts.layout import Layout, plan_layout
from dtaflow.readers.options import ReadOptions
from dtaflow.schemas.findings import Check, combine, notice, report, run_checks
from dtaflow.schemas.rounding import tidy
from dtaflow.schemas.sources import Heading, Source
from dtaflow.schemas.table import LINEAGE, Input


@dataclass(frozen=True)
class Loaded:
    source: Source
    rows: pl.DataFrame
    findings: pl.DataFrame


def read_sheet(
    grid: Grid, header: Header, options: ReadOptions, source_ids: Iterator[int]
) -> tuple[list[Loaded], list[str]]:
    """A source for each period of the sheet, and the captions that were not used."""
    body = find_body(grid, header)
    if body.cells.is_empty():
        return [], []
    layout = plan_layout(grid, header, body, options)
    used = {column.index: column for columns in layout.periods.values() for column in columns}
    parsed = parse_cells(grid, body, list(used.values()), header.table, options.decimal)
    loaded = [_read_period(grid, header.table, body, layout, parsed, year, next(source_ids)) for year in layout.periods]
    source = loaded[0].source
    about_columns = [
        notice(code, message, input=source.input, source_id=source.source_id, row=header.row + 1, field=caption)
        for code, caption, message in layout.warnings
    ]
    loaded[0] = Loaded(source, loaded[0].rows, combine([*about_columns, loaded[0].findings]))
    return loaded, layout.unused


def _read_period(
    grid: Grid, table: Input, body: Body, layout: Layout, parsed: Parsed, year: int | None, source_id: int
) -> Loaded:
    columns = {column.name or "": column for column in layout.periods[year]}
    headings = {name: Heading(column.caption, grid.letter(column.index)) for name, column in columns.items()}
    first_cell = pl.lit(None, pl.String) if any(c.index == 0 for c in columns.values()) else pl.col("0")
    rows = body.cells.select("row", "fields", first_cell=first_cell).hstack(
        [parsed.values[c.index].alias(name) for name, c in columns.items()]
    )
    names = {column.index: name for name, column in columns.items()}
    problems = parsed.problems.filter(pl.col("column").is_in(list(names)))

    # A year in which a company has no figure at all is padding, not a statement.
    own = [name for name, column in columns.items() if column.period] or list(columns)
    has_content = pl.any_horizontal(pl.col(own).is_not_null()) | pl.col("fields").is_not_null()
    rows = keep_rows(rows, has_content | pl.col("row").is_in(problems["row"].implode()))

    stated = layout.stated | ({"year": year} if year else {})
    rows = table.complete(rows).with_columns(
        *(pl.col(name).fill_null(value) for name, value in stated.items()), source_id=pl.lit(source_id, pl.Int64)
    )
    headings |= {name: Heading(name) for name in stated if name not in headings}
    if table.name == "statements":
        rows = identify_entities(rows)
        headings |= {name: Heading(name) for name in ("company_id", "level") if name not in headings}

    rows, about_totals = leave_out_totals(rows, table)
    findings = [about_totals]

    rows, unit_checks = _to_dollars(rows, table, columns, layout.scale)
    bad_cell = Check(
        "unreadable_cell", pl.lit(True), pl.col("column").replace_strict(names), pl.col("message"), "error"
    )
    findings += [
        run_checks(rows, table.name, [body.ragged_check, *unit_checks]),
        report(problems.join(rows, on="row"), table.name, bad_cell),
    ]
    source = Source(source_id, grid.sheet, table.name, headings, rows.height)
    return Loaded(source, rows.select(*table.columns, *LINEAGE), combine(findings))


def _to_dollars(
    rows: pl.DataFrame, table: Input, columns: dict[str, Column], scale: float
) -> tuple[pl.DataFrame, list[Check]]:
    """Scale amounts, and never ratios: by their caption, else the row's `units`, else the sheet's."""
    amounts = {name: c for name, c in columns.items() if name in table.columns and table.columns[name].unit == "amount"}
    by_row = UNITS_COLUMN in columns
    usual = pl.col(UNITS_COLUMN).fill_null(scale) if by_row else pl.lit(scale)
    units = {name: pl.lit(column.scale) if column.scale else usual for name, column in amounts.items()}
    scaled = (
        pl.when(unit == 1).then(name).otherwise(tidy(pl.col(name) * unit, 6)).alias(name)
        for name, unit in units.items()
        if by_row or (amounts[name].scale or scale) != 1
    )
    captioned = {column.scale for column in amounts.values() if column.scale}
    checks = [
        Check(
            "units_conflict",
            pl.col(UNITS_COLUMN) != caption_scale,
            UNITS_COLUMN,
            "The row's units are not those in the captions. Keep one of the two.",
            "error",
        )
        for caption_scale in (captioned if by_row else ())
    ]
    plain_amounts = any(not column.scale for column in amounts.values()) or not amounts
    coarsest = pl.max_horizontal(*(pl.lit(s) for s in captioned), *([usual] if plain_amounts else []))
    return rows.with_columns(*scaled, filed_unit=coarsest.cast(pl.Float64)), checks
