"""Transpose a sheet whose fields run down the page, with years or companies across, so that it reads like any other."""

from collections.abc import Mapping
from dataclasses import replace

import polars as pl

from dtaflow.readers.grid import Grid, column_names
from dtaflow.readers.layouts.captions import count_captions, is_caption
from dtaflow.readers.layouts.columns import FIGURES, TableWarning
from dtaflow.readers.layouts.context import (
    Section,
    Text,
    cells_as_texts,
    is_label,
    resolve_sheet_context,
    sheet_name_texts,
    with_claims,
)
from dtaflow.readers.layouts.header import Header, header_at
from dtaflow.readers.layouts.periods import date_columns, is_corner
from dtaflow.readers.layouts.tables import Part
from dtaflow.readers.values.spellings import parse_period, scale_of, split_unit

MOST_FIELDS, COLUMNS_SEARCHED = 3000, 5


def find_transposed(grid: Grid, row: int, own_captions: Mapping[str, str], hint: str, year: int | None) -> Part | None:
    """Return the sheet as one transposed table, or None if no column has more captions than the header at `row`."""
    [across] = count_captions(grid.texts(row, row + 1), own_captions)
    if grid.cells.height > MOST_FIELDS or across > 2:
        return None
    lines = grid.texts(0, MOST_FIELDS)
    counts = count_captions(
        [[line[at] for line in lines] for at in range(min(grid.cells.width, COLUMNS_SEARCHED))], own_captions
    )
    labels = counts.index(max(counts))
    dated = across == 1 and any(_periods(line[labels + 1 :]) for line in lines[:row])
    if counts[labels] + dated <= across:
        return None
    _move_units_into_labels(lines, labels)
    left_out, error = date_columns(grid, lines, labels, own_captions, year)
    fields = _field_rows(lines, labels, own_captions)
    if not fields:
        return None
    corner = _label_year_row(lines, fields, labels)
    transposed = _transpose(grid, lines, fields, labels)
    header = header_at(transposed, labels, labels, own_captions, hint)
    figures = header.holding(*FIGURES)
    if not any(
        char.isdigit() for c in figures for cell in lines[c.index][labels + 1 :] if len(cell) < 30 for char in cell
    ):
        return None
    amounts = [column.caption for column in header.holding("amount")]
    texts = [with_claims(text, amounts) for text in _texts(grid, lines, fields, corner, labels)]
    header, texts = _with_units_of_headings(replace(header, first_data_row=labels + 1), texts, grid, labels)
    part = Part(
        transposed,
        header,
        labels + 1,
        transposed.cells.height,
        resolve_sheet_context([Section(texts)], [])[0],
        texts,
        error=error,
    )
    part.warnings += [TableWarning("unused_column", message) for message in left_out]
    return part


def _periods(cells: list[str]) -> list[int | None]:
    """Return the years of a row that holds only periods, and nothing for any other row."""
    periods = [parse_period(cell) for cell in cells if cell]
    return [period.year for period in periods if period] if all(periods) else []


def _move_units_into_labels(lines: list[list[str]], labels: int) -> None:
    """Move a column of units that stands beside the labels into the labels, as in "Surplus ($000)"."""
    beside = [line for line in lines if len(line) > labels + 2 and line[labels + 1] and any(line[labels + 2 :])]
    units = [line for line in beside if scale_of(line[labels + 1].strip("()"))]
    if units and len(units) >= len(beside) - 1:
        for line in beside:
            line[labels] += f" ({line[labels + 1].strip('()')})" if line in units else ""
            line[labels + 1] = ""


def _field_rows(lines: list[list[str]], labels: int, own_captions: Mapping[str, str]) -> list[int]:
    """Return the rows that hold a field of the records. A label with one value over several records is a title."""
    sizes = [sum(map(bool, line[labels + 1 :])) for line in lines]
    several = max(sizes) > 1
    rows = [
        at
        for at, line in enumerate(lines)
        if sizes[at] and not (several and sizes[at] == 1 and is_label(line[labels]) and not sizes[at - 1] > 1)
    ]
    starts = [at for at in rows if is_caption(lines[at][labels], own_captions) or _periods(lines[at][labels + 1 :])]
    return [at for at in rows if starts and at >= starts[0]]


def _label_year_row(lines: list[list[str]], fields: list[int], labels: int) -> dict[int, str]:
    """Label the top row of periods "Year", and drop later rows that repeat it. Return its former label, by row."""
    top = next((at for at in fields if _periods(lines[at][labels + 1 :])), None)
    if top is None or (top != fields[0] and not is_label(lines[top][labels]) and not is_corner(lines[top][labels])):
        return {}
    corner, years = lines[top][labels], _periods(lines[top][labels + 1 :])
    if is_caption(corner, {}) and not is_label(corner) and not is_corner(corner):
        return {}
    for at in [at for at in fields if at > top and _periods(lines[at][labels + 1 :]) == years]:
        if is_label(lines[at][labels]) or not is_caption(lines[at][labels], {}):
            fields.remove(at)
            lines[at] = [""] * len(lines[at])
    lines[top][labels] = "Year"
    return {} if is_label(corner) else {top: corner}


def _transpose(grid: Grid, lines: list[list[str]], fields: list[int], labels: int) -> Grid:
    names, width, kept = column_names(len(lines)), grid.cells.width, set(fields)
    cells = {
        name: [cell or None if at in kept and index >= labels else None for index, cell in enumerate(line)]
        for at, (name, line) in enumerate(zip(names, lines, strict=True))
    }
    shown = {at: [grid.shown_in[c][at] if c in grid.shown_in else None for c in range(width)] for at in fields}
    return Grid(
        pl.DataFrame(cells, schema=dict.fromkeys(names, pl.String)),
        grid.sheet,
        grid.hidden,
        usual_mark=grid.usual_mark,
        numeric=None if grid.numeric is None else grid.numeric.transpose(column_names=names),
        shown_in={at: pl.Series(units, dtype=pl.Float64) for at, units in shown.items() if any(units)},
        problem=grid.problem,
        transposed=True,
    )


def _texts(grid: Grid, lines: list[list[str]], fields: list[int], corner: dict[int, str], labels: int) -> list[Text]:
    texts = sheet_name_texts(grid)
    for at, line in enumerate(lines):
        cells = [*line[:labels], corner.get(at, "")] if at in fields else line
        texts += cells_as_texts(grid, at, cells, is_title=at <= fields[-1])
    return texts


def _with_units_of_headings(header: Header, texts: list[Text], grid: Grid, labels: int) -> tuple[Header, list[Text]]:
    """Return the header with a unit like "Balance Sheet ($000)" applied to the rows under it, and the other texts."""
    amounts = header.holding("amount")
    rows = {grid.cell(at, labels): at for at in range(grid.cells.height)}
    units = {
        rows[text.origin]: (claim.value, text)
        for text in texts
        for claim in text.claims
        if claim.aspect == "units" and claim.sure and text.is_title and text.origin in rows
    }
    if not amounts or all(at < amounts[0].index for at in units):
        return header, texts
    columns = list(header.columns)
    for column in amounts:
        above = [at for at in units if at < column.index]
        if above and not split_unit(column.caption)[1]:
            scale, text = units[max(above)]
            columns[column.index] = replace(column, scale=float(str(scale)), scale_from=text.origin)
    taken = [text for _, text in units.values()]
    return replace(header, columns=columns), [text for text in texts if text not in taken]
