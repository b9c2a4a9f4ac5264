"""Turn one table into typed rows of one input, with amounts in dollars."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import polars as pl

from dtaflow.readers.grid import Grid, column_letter
from dtaflow.readers.layouts.balances import leave_out_parents, read_as_ledger
from dtaflow.readers.layouts.body import Body, find_body
from dtaflow.readers.layouts.captions import IGNORED, UNITS_COLUMN
from dtaflow.readers.layouts.cells import ParsedCells, parse_cells
from dtaflow.readers.layouts.columns import Column
from dtaflow.readers.layouts.entities import identify_entities
from dtaflow.readers.layouts.ignored_rows import without_ignored_rows
from dtaflow.readers.layouts.layout import plan_layout
from dtaflow.readers.layouts.ledger_columns import find_ledger_columns, parse_balances
from dtaflow.readers.layouts.payment_years import with_year_paid
from dtaflow.readers.layouts.record_captions import RECORD_CAPTIONS
from dtaflow.readers.layouts.record_totals import WORDED_AS_A_TOTAL, leave_out_record_totals
from dtaflow.readers.layouts.settings import find_settings
from dtaflow.readers.layouts.stated_units import units_of_formats, with_units_in_rows
from dtaflow.readers.layouts.summaries import leave_out_summaries
from dtaflow.readers.layouts.supplied import Settings
from dtaflow.readers.layouts.tables import Part
from dtaflow.readers.layouts.totals import leave_out_totals
from dtaflow.readers.layouts.trial_balance_rows import no_balances, only_accounts, parse_trial_balance
from dtaflow.readers.options import ReadOptions
from dtaflow.schemas.errors import DtaflowError
from dtaflow.schemas.findings import Check, combine, no_findings, notice, report, run_checks
from dtaflow.schemas.ledger import ALL_COMPANIES
from dtaflow.schemas.rounding import tidy
from dtaflow.schemas.sources import Heading, Reading, Source
from dtaflow.schemas.table import LINEAGE, Input
from dtaflow.schemas.workpapers import BASES


@dataclass(frozen=True)
class Loaded:
    """Hold the rows read from one source, and the findings about them."""

    source: Source
    rows: pl.DataFrame
    findings: pl.DataFrame


def read_part(part: Part, options: ReadOptions, source_ids: Iterator[int]) -> tuple[list[Loaded], list[str]]:
    """Return the rows of each period in the table, and the captions of the columns that were not used."""
    part = with_units_in_rows(part, options.units is not None)
    grid, header = part.grid, part.header
    body = find_body(grid, header, part.start, part.stop, [*part.skipped, *part.headings])
    if body.cells.is_empty():
        return [], []
    body, about_ignored = without_ignored_rows(grid, header, body, options.ignore_rows)
    if body.cells.is_empty():
        problem = f"no rows remain. {about_ignored[0].message}"
        raise DtaflowError(problem, code="row_ignored", advice=about_ignored[0].advice or "")
    header, ledger_columns = find_ledger_columns(grid, header, body)
    part = replace(part, header=header)
    layout, settings = plan_layout(grid, header, body), find_settings(part, body, options)
    used = {column.index: column for columns in layout.periods.values() for column in columns}
    if header.names >= set(BASES):
        parsed, marks = parse_balances(grid, header, body, list(used.values()), ledger_columns, options.decimal)
    elif header.table.name == "trial_balance":
        parsed, marks = parse_trial_balance(grid, header, body, list(used.values()), options.decimal), None
    else:
        parsed, marks = parse_cells(grid, body, list(used.values()), header.table, options.decimal), None
    supplied = {name: parse_supplied(header.table, name, *given) for name, given in settings.supplied.items()}
    if line := next((column.line for column in used.values() if column.line), None):
        supplied["line"] = line
    loaded = [
        _read_period(
            part,
            body,
            columns,
            parsed,
            marks,
            settings,
            supplied | ({"year": year} if year else {}),
            next(source_ids),
            options,
        )
        for year, columns in layout.periods.items()
    ]
    loaded = [record for period in loaded for record in _by_record(period, source_ids)] if grid.transposed else loaded
    about_blanks = [] if any(period.rows.height for period in loaded) else no_balances(header)
    if loaded:
        source, row = loaded[0].source, None if grid.transposed else header.row + 1
        place: dict[str, str | int] = {"input": source.input, "source_id": source.source_id}
        about_columns = [
            notice(w.code, w.message, "warning", advice=w.advice, row=w.caption and row, field=w.caption, **place)
            for w in [*layout.warnings, *settings.warnings, *parsed.warnings, *about_ignored, *about_blanks]
        ]
        loaded[0] = replace(loaded[0], findings=combine([*about_columns, loaded[0].findings]))
    return loaded, layout.unused


def parse_supplied(table: Input, name: str, caption: str, text: str) -> object:
    """Return the value that a title, folder or option gives, parsed as a cell of column `name` would be."""
    cells = pl.DataFrame({"0": [text]})
    body = Body(cells.with_columns(row=pl.lit(1, pl.Int64), fields=None), None, 1)
    parsed = parse_cells(Grid(cells), body, [Column(0, caption, name)], table, None)
    if parsed.problems.height:
        raise DtaflowError(f"{caption}: {parsed.problems['message'][0]}", code="unreadable_setting")
    return parsed.values[0][0]


def _by_record(period: Loaded, source_ids: Iterator[int]) -> Iterator[Loaded]:
    """Yield each column of a transposed table as its own source, so that every figure can be traced to its cell."""
    first_row = min(heading.field_row for heading in period.source.headings.values() if heading.field_row)
    for (column,), rows in period.rows.group_by("row", maintain_order=True):
        letter = column_letter(int(str(column)) - 1)
        headings = {n: replace(h, letter=letter) if h.field_row else h for n, h in period.source.headings.items()}
        source = replace(period.source, source_id=next(source_ids), headings=headings, rows=1)
        place = {"source_id": pl.lit(source.source_id, pl.Int64), "row": pl.lit(first_row, pl.Int64)}
        # A column that was left out, such as a total, has no source, so its findings go with the first column.
        orphaned = ~pl.col("row").is_in(period.rows["row"].implode()) & (column == period.rows["row"][0])
        findings = period.findings.filter((pl.col("row") == column) | orphaned)
        yield Loaded(source, rows.with_columns(**place), findings.with_columns(**place))


def _read_period(
    part: Part,
    body: Body,
    own_columns: list[Column],
    parsed: ParsedCells,
    marks: pl.DataFrame | None,
    settings: Settings,
    stated: dict[str, object],
    source_id: int,
    options: ReadOptions,
) -> Loaded:
    grid, table, columns = part.grid, part.header.table, {column.name or "": column for column in own_columns}
    headings = {
        name: Heading(c.caption, field_row=c.index + 1)
        if grid.transposed
        else Heading(c.caption, column_letter(c.index))
        for name, c in columns.items()
    }
    margin = body.cells.columns[: min(column.index for column in own_columns)]
    rows = body.cells.select(
        "row", "fields", first_cell=pl.coalesce(*margin, pl.lit(None, pl.String)), total_label=parsed.total_labels
    ).hstack([parsed.values[c.index].alias(name) for name, c in columns.items()])
    if table.name in RECORD_CAPTIONS:
        others = [
            pl.col(str(column.index))
            for column in part.header.columns
            if column.name in (None, IGNORED, "accident_year")
        ]
        remarks = (pl.when(text.str.contains(WORDED_AS_A_TOTAL)).then(text) for text in others)
        rows = rows.hstack(body.cells.with_columns(remark=pl.coalesce(*remarks, pl.lit(None, pl.String)))[["remark"]])
    names = {column.index: name for name, column in columns.items()}
    problems = parsed.problems.filter(pl.col("column").is_in(list(names)))

    # A year in which a company has no figure at all is padding, not a statement.
    own = [name for name, column in columns.items() if column.period or column.line] or list(columns)
    has_content = pl.any_horizontal(pl.col(own).is_not_null()) | pl.col("fields").is_not_null()
    rows = rows.filter(has_content | pl.col("row").is_in(problems["row"].implode()))

    rows = table.complete(rows).with_columns(
        *(pl.col(name).fill_null(pl.lit(value)) for name, value in stated.items()),
        source_id=pl.lit(source_id, pl.Int64),
    )
    headings |= {name: Heading(name) for name in stated if name not in headings}
    if table.name == "statements":
        rows = identify_entities(rows)
        headings |= {name: Heading(name) for name in ("company_id", "level") if name not in headings}

    if table.name in RECORD_CAPTIONS:
        is_faulty = pl.col("row").is_in(problems["row"].implode()) | pl.col("fields").is_not_null()
        rows, findings, readings = _only_records(part, rows.with_columns(is_faulty=is_faulty), options)
    else:
        rows, findings, readings = _without_sums(part, rows, marks, options)

    rows, unit_checks = _to_dollars(rows, table, columns, settings.scale, grid)
    bad_cell = Check(
        "unreadable_cell", pl.lit(True), pl.col("column").replace_strict(names), pl.col("message"), "error"
    )
    findings += [
        run_checks(rows, table.name, [body.ragged_check, *unit_checks]),
        report(problems.join(rows, on="row"), table.name, bad_cell),
    ]
    source = Source(source_id, grid.sheet, table.name, headings, rows.height, (*settings.readings, *readings))
    return Loaded(source, rows.select(*table.columns, *LINEAGE), combine(findings))


def _without_sums(
    part: Part, rows: pl.DataFrame, marks: pl.DataFrame | None, options: ReadOptions
) -> tuple[pl.DataFrame, list[pl.DataFrame], list[Reading]]:
    """Return the rows less those that add up others, with the findings and the readings."""
    table, about_ledger, readings = part.header.table, no_findings(), list[Reading]()
    if marks is not None:
        rows, about_ledger, readings = read_as_ledger(part, rows, marks, options)
    elif {"item", "amount"} <= part.header.names:
        rows, about_ledger, readings = leave_out_parents(part, rows)
    rows, about_totals = leave_out_totals(rows, table, answered=bool(options.ignore_rows))
    rows, about_summaries = leave_out_summaries(rows, table, about_totals["row"])
    return rows, [about_ledger, about_totals, about_summaries], readings


def _only_records(
    part: Part, rows: pl.DataFrame, options: ReadOptions
) -> tuple[pl.DataFrame, list[pl.DataFrame], list[Reading]]:
    """Return the rows of a company's own records with their keys complete, and the findings and the readings."""
    table = part.header.table
    if table.name == "trial_balance":
        rows, readings = only_accounts(part, rows)
        return rows, [], readings
    if table.name == "tax_payments":
        # Rollover lists the payments to expect. One with no date and no amount has not been made.
        rows = rows.filter(pl.any_horizontal(pl.col("paid_on", "amount").is_not_null(), "is_faulty"))
    rows, about_totals = leave_out_record_totals(rows, table, answered=bool(options.ignore_rows))
    if table.name == "account_map":
        rows = rows.with_columns(pl.col("company_id").fill_null(ALL_COMPANIES))
    if table.name == "tax_payments":
        rows, about_dates = with_year_paid(rows)
        return rows, [about_totals, about_dates], []
    return rows, [about_totals], []


def _to_dollars(
    rows: pl.DataFrame, table: Input, columns: dict[str, Column], scale: float, grid: Grid
) -> tuple[pl.DataFrame, list[Check]]:
    """Return the rows with amounts in dollars, and the checks of their units. Ratios are never scaled.

    An amount takes the unit of its number format, else of its caption, else of its row, else of the sheet.
    """
    amounts = {name: c for name, c in columns.items() if name in table.columns and table.columns[name].unit == "amount"}
    by_row = UNITS_COLUMN in columns
    usual = pl.col(UNITS_COLUMN).fill_null(scale) if by_row else pl.lit(scale)
    units = {name: pl.lit(column.scale) if column.scale else usual for name, column in amounts.items()}
    formatted = {}
    for name, column in amounts.items():
        if (shown := grid.shown_in.get(column.index)) is not None:
            # If a format shows dollars as thousands, the title describes what is shown, and not what is stored.
            units[name] = (units[name] / pl.lit(shown[rows["row"] - 1]).clip(1).fill_null(1)).clip(1)
            if (named := units_of_formats(grid, column, rows["row"])).count():
                units[name] = pl.lit(named).fill_null(units[name])
                formatted[name] = pl.lit(named)
    scaled = (
        pl.when(unit == 1).then(name).otherwise(tidy(pl.col(name) * unit, 6)).alias(name)
        for name, unit in units.items()
        if by_row or name in formatted or (amounts[name].scale or scale) != 1
    )
    captioned = {column.scale for column in amounts.values() if column.scale}
    conflict = "The row's units are not those in the captions. Keep one of the two."
    checks = [
        Check("units_conflict", pl.col(UNITS_COLUMN) != caption_scale, UNITS_COLUMN, conflict, "error")
        for caption_scale in (captioned if by_row else ())
    ]
    plain_amounts = any(not column.scale for column in amounts.values()) or not amounts
    coarsest = pl.max_horizontal(
        *(pl.lit(s) for s in captioned), *([usual] if plain_amounts else []), *formatted.values()
    )
    return rows.with_columns(*scaled, filed_unit=coarsest.cast(pl.Float64)), checks
