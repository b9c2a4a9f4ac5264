"""From a header to a plan for reading: which columns serve which year, and what the titles and options supply."""

from dataclasses import dataclass

from dtaflow.readers.grid import Grid
from dtaflow.readers.layouts.body import Body
from dtaflow.readers.layouts.captions import UNITS_COLUMN
from dtaflow.readers.layouts.header import FIGURES, Column, Header
from dtaflow.readers.options import ReadOptions
from dtaflow.readers.values.spellings import choice_spellings, normalise, parse_period, scale_in_prose, split_unit
from dtaflow.schemas.errors import DtaflowError
from dtaflow.schemas.sources import UNITS

PERIOD_LABELS = ("period", "year", "yearend", "fiscalyear", "asof", "periodended", "statementdate")


@dataclass(frozen=True)
class Layout:
    periods: dict[int | None, list[Column]]
    """The columns of each year; under None where the rows give their own year."""
    stated: dict[str, str | int]
    """Values for every row that lacks its own."""
    scale: float
    unused: list[str]
    warnings: list[tuple[str, str, str]]
    """Code, caption and message."""


def missing_columns(header: Header) -> list[str]:
    """What the sheet lacks to be its input. A year can come from elsewhere."""
    table, names = header.table, header.names
    names |= {"company_id"} if "entity_key" in names else set()
    return [name for name in (*table.key, *table.needs) if name not in names and name != "year"]


def plan_layout(grid: Grid, header: Header, body: Body, options: ReadOptions) -> Layout:
    known = [column for column in header.columns if column.name]
    for column in known:
        if column.period and column.period.year is None:
            raise DtaflowError(f"column {grid.letter(column.index)} ({column.caption}): {column.period.refusal}")
    years: list[int | None] = [
        *sorted({column.period.year for column in known if column.period and column.period.year})
    ]
    periods: dict[int | None, list[Column]] = {
        year: _one_each(grid, header, body, [c for c in known if not c.period or c.period.year == year])
        for year in years or [None]
    }
    undated = [c for c in known if not c.period and (m := header.table.columns.get(c.name or "")) and m.unit in FIGURES]
    if len(years) > 1 and undated:
        raise DtaflowError(
            f"column {grid.letter(undated[0].index)} ({undated[0].caption}) has no year, though other columns do. "
            "Put its year in the header."
        )
    used = {column.index for columns in periods.values() for column in columns}
    unused = [
        column
        for column in header.columns
        if column.index not in used
        and column.name is None
        and (column.caption or body.cells[str(column.index)].filter(body.cells["fields"].is_null()).count())
    ]
    labels = {column.caption or f"column {grid.letter(column.index)}" for column in unused}
    captions = sorted(labels)
    warnings = [("unused_column", caption, _unused_message(caption, header)) for caption in captions]
    scale = _sheet_scale(header, body, options)
    if scale is None:
        warnings += _unit_warnings(header, known)
    return Layout(periods, _stated(header, options, dated=bool(years)), scale or 1.0, captions, warnings)


def _one_each(grid: Grid, header: Header, body: Body, columns: list[Column]) -> list[Column]:
    """Where two captions name one column, a label takes the better caption; figures have to agree."""
    chosen: dict[str | None, Column] = {}
    for column in sorted(columns, key=lambda column: header.captions.rank(column.caption)):
        first = chosen.setdefault(column.name, column)
        meaning = header.table.columns.get(column.name or "")
        other_label = (
            meaning and meaning.unit in ("id", "text") and normalise(first.caption) != normalise(column.caption)
        )
        if first is column or other_label:
            continue
        if first.scale != column.scale or not body.cells[str(first.index)].equals(body.cells[str(column.index)]):
            raise DtaflowError(
                f"columns {grid.letter(first.index)} ({first.caption}) and {grid.letter(column.index)} "
                f"({column.caption}) both give {column.name}, and they differ. "
                "Remove one, or put each one's year in the header."
            )
    return list(chosen.values())


def _unused_message(caption: str, header: Header) -> str:
    nearest = header.captions.nearest(split_unit(caption)[0])
    hint = f" The nearest known: {', '.join(nearest)}." if nearest else ""
    return f"This column is not one of {header.table.name}, and was not used.{hint} To use it, rename it or use --map."


def _title_parts(header: Header) -> list[list[str]]:
    """Each title row as a label and what follows it, whether a colon or a cell border parts them."""
    return [[part.strip() for cell in row for part in cell.split(": ") if part.strip()] for row in header.titles]


def _stated(header: Header, options: ReadOptions, dated: bool) -> dict[str, str | int]:
    """The segment and the year, from the titles or else the options."""
    table, stated = header.table, dict[str, str | int]()
    titles = _title_parts(header)
    if "segment" in table.columns:
        spellings = choice_spellings(table.columns["segment"])
        segments = {spellings[key] for row in titles for part in row if (key := normalise(part)) in spellings}
        if segment := (segments.pop() if len(segments) == 1 else options.segment):
            stated["segment"] = segment
    if "year" in table.columns and "year" not in header.names and not dated:
        labelled = [parse_period(row[1]) for row in titles if len(row) == 2 and normalise(row[0]) in PERIOD_LABELS]
        period = next((period for period in labelled if period), None)
        if period and period.year is None:
            raise DtaflowError(period.refusal)
        if year := (period.year if period else options.year):
            stated["year"] = year
        elif "year" in table.key:
            raise DtaflowError("it does not say which year it is for. Add a year column, or give --year.")
    return stated


def _sheet_scale(header: Header, body: Body, options: ReadOptions) -> float | None:
    prose = [cell for row in header.titles for cell in row if cell] + body.notes
    scales = {scale for text in prose if (scale := scale_in_prose(text))}
    if len(scales) == 1:
        return scales.pop()
    says_elsewhere = UNITS_COLUMN in header.names or any(column.scale for column in header.columns)
    if scales and not options.units and not says_elsewhere:
        raise DtaflowError("its titles and notes name more than one unit. Say which applies with --units.")
    return UNITS[options.units] if options.units else None


def _unit_warnings(header: Header, columns: list[Column]) -> list[tuple[str, str, str]]:
    amounts = [c for c in columns if (m := header.table.columns.get(c.name or "")) and m.unit == "amount"]
    if UNITS_COLUMN in header.names or not any((column.scale or 1) > 1 for column in amounts):
        return []
    message = "Other captions name their units and this one does not, so it was read in dollars. If not, give --units."
    return [("suspect_units", caption, message) for caption in sorted({c.caption for c in amounts if not c.scale})]
