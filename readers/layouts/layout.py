"""Plan how to read a table from its header: which columns belong to which year, and which are not used."""

from dataclasses import dataclass, replace

from dtaflow.readers.grid import Grid
from dtaflow.readers.layouts.body import Body
from dtaflow.readers.layouts.captions import IGNORED
from dtaflow.readers.layouts.columns import FIGURES, Column, TableWarning
from dtaflow.readers.layouts.header import Header
from dtaflow.readers.layouts.unknown_columns import IF_YEAR_END
from dtaflow.readers.values.spellings import normalize, split_unit
from dtaflow.schemas.errors import DtaflowError


@dataclass(frozen=True)
class Layout:
    """Hold the columns to read for each year, and the captions of those that are not used."""

    periods: dict[int | None, list[Column]]
    """The columns of each year. The key is None if the header gives no years."""
    unused: list[str]
    warnings: list[TableWarning]


def apply_mapped_letters(grid: Grid, header: Header) -> Header:
    """Return the header with the user's map applied to the columns that it names by letter.

    A letter can name an unknown column, or choose between two that give the same figure. It overrides no other.
    """
    captions = {normalize(column.caption) for column in header.columns}
    columns = list(header.columns)
    for column in header.columns:
        place = grid.place(column.index)
        name = None if normalize(place.split()[1]) in captions else header.captions.mapped_by_letter(place)
        rivals = [c for c in header.columns if c is not column and c.period == column.period]
        if name == IGNORED and (column.name is None or any(c.name == column.name for c in rivals)):
            columns[column.index] = replace(column, name=IGNORED)
        elif name and column.name in (None, name):
            columns[column.index] = replace(column, name=name, caption=column.caption or place)
            for rival in rivals:
                columns[rival.index] = replace(rival, name=IGNORED) if rival.name == name else columns[rival.index]
    return replace(header, columns=columns)


def plan_layout(grid: Grid, header: Header, body: Body) -> Layout:
    """Return the columns to read for each year. Raise if a column's period is missing or is not a year-end."""
    known = [column for column in header.columns if column.name]
    for column in known:
        if column.period and column.period.year is None:
            problem = f"under '{column.caption}', {column.period.refusal}"
            raise DtaflowError(problem, code="not_year_end", place=grid.locate(column.index), advice=IF_YEAR_END)
    years: list[int | None] = [*sorted({c.period.year for c in known if c.period and c.period.year})]
    periods: dict[int | None, list[Column]] = {
        year: _one_column_per_name(grid, header, body, [c for c in known if not c.period or c.period.year == year])
        for year in years or [None]
    }
    undated = [column for column in header.holding(*FIGURES) if not column.period]
    if len(years) > 1 and undated:
        raise DtaflowError(
            f"'{undated[0].caption}' has no year, though other columns do. Put its year in the header.",
            code="column_without_year",
            place=grid.locate(undated[0].index),
        )
    unused = [
        column
        for column in header.columns
        if column.name is None
        and (column.caption or body.cells[str(column.index)].filter(body.cells["fields"].is_null()).count())
    ]
    captions = sorted({column.caption or grid.place(column.index) for column in unused})
    return Layout(periods, captions, [_unused_warning(caption, header) for caption in captions])


def _one_column_per_name(grid: Grid, header: Header, body: Body, columns: list[Column]) -> list[Column]:
    """Return one column for each name. Of two ids or names the preferred caption wins; other duplicates must agree."""
    chosen: dict[str | None, Column] = {}
    for column in sorted(columns, key=lambda column: header.captions.rank(column.caption)):
        first = chosen.setdefault(column.name, column)
        meaning = header.table.columns.get(column.name or "")
        other_label = (
            meaning and meaning.unit in ("id", "text") and normalize(first.caption) != normalize(column.caption)
        )
        if first is column or other_label:
            continue
        if first.scale != column.scale or not body.cells[str(first.index)].equals(body.cells[str(column.index)]):
            first, column = sorted((first, column), key=lambda column: column.index)
            pick = grid.place(first.index).removeprefix("column ")
            raise DtaflowError(
                f"'{column.caption}' and '{first.caption}' ({grid.place(first.index)}) both give {column.name}, "
                "and they differ.",
                code="conflicting_columns",
                place=grid.locate(column.index),
                advice="Remove one. Or pick one with {map=FILE}, "
                f"where the file has a line such as: {pick},{column.name}",
            )
    return list(chosen.values())


def _unused_warning(caption: str, header: Header) -> TableWarning:
    nearest = header.captions.nearest(split_unit(caption)[0])
    hint = f" The nearest known: {', '.join(nearest)}." if nearest else ""
    message = f"This column is not one of {header.table.name}, and was not used.{hint}"
    return TableWarning("unused_column", message, caption, "To use it, rename it. Or map its caption with {map}.")
