"""A sheet's filled cells into a grid. Only filled cells are held until the sheet's extent is known to be sane."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import islice

import polars as pl

from dtaflow.readers.formats.damage import refusing_damage
from dtaflow.readers.formats.merges import Merge, fill_down
from dtaflow.readers.grid import Grid, column_letter, column_names, column_number
from dtaflow.readers.limits import LIMITS, check_shape, check_size
from dtaflow.schemas.errors import DtaflowError

PLACE = {"row": pl.Int32(), "column": pl.Int32()}
CELLS = pl.Schema(PLACE | {"text": pl.String(), "numeric": pl.Boolean(), "shown_in": pl.Float64()})
STYLED_CELLS = pl.Schema(PLACE | {"style": pl.Int32(), "number": pl.Float64(), "text": pl.String()})
TOP_ROWS, TOP_COLUMNS = 200, 1000
# A sheet may be this large however empty it is; beyond that, one cell in so many must be filled.
SMALL_EXTENT, EMPTIEST = 2_000_000, 200
CELLS_AT_A_TIME = 100_000

Cell = tuple[int, int, str, bool, float | None]
StyledCell = tuple[int, int, int, float | None, str | None]
"""One row of `CELLS`, and one of `STYLED_CELLS`."""
Wanted = Callable[[Grid], bool]


@dataclass
class Sheet:
    name: str | None
    parts: Iterable[pl.DataFrame]
    """`CELLS`, from the top down, counted from zero at A1."""
    hidden: bool = False
    merges: list[Merge] = field(default_factory=list)
    """Complete once `parts` has been read."""
    margins: list[str] = field(default_factory=list)
    """The lines of its printed header and footer; likewise."""


def in_parts(cells: Iterable[Cell | StyledCell], schema: pl.Schema = CELLS) -> Iterator[pl.DataFrame]:
    remaining = iter(cells)
    while part := list(islice(remaining, CELLS_AT_A_TIME)):
        yield pl.DataFrame(part, schema=schema, orient="row")


def to_grids(sheets: Iterable[Sheet], damaged: str, wanted: Wanted | None) -> Iterator[Grid]:
    """A long sheet whose top is not `wanted` is read no further."""
    with refusing_damage(damaged):
        listed = list(sheets)
    for sheet in listed:
        with refusing_damage(damaged):
            grid = _read(sheet, damaged, wanted)
        if grid:
            yield grid


def _read(sheet: Sheet, damaged: str, wanted: Wanted | None) -> Grid | None:
    parts, count, asked = [CELLS.to_frame()], 0, False
    text = pl.col("text").str.strip_chars()
    try:
        with refusing_damage(damaged):
            for part in sheet.parts:
                if not asked and count and (part["row"] >= TOP_ROWS).all():
                    asked, top = True, _top(sheet, parts, "it was not read to its end.")
                    if sheet.hidden or (wanted and not wanted(top)):
                        return top
                parts.append(part.with_columns(text).filter(pl.col("text") != ""))
                count += parts[-1].height
                check_size("cells", count)
        if not count:
            return None
        cells = pl.concat(parts)
        _check_extent(cells)
    except DtaflowError as error:
        # With nothing read, no one can tell that the sheet did not matter.
        if not count and not sheet.hidden:
            raise
        return _top(sheet, parts, error.problem)
    return _spread(sheet, cells)


def _extent(cells: pl.DataFrame) -> tuple[int, int]:
    rows, columns = cells.select(pl.col("row", "column").max().fill_null(0) + 1).row(0)
    return rows, columns


def _check_extent(cells: pl.DataFrame) -> None:
    rows, columns = _extent(cells)
    limit = max(SMALL_EXTENT, EMPTIEST * cells.height)
    if rows * columns > limit or columns > LIMITS["columns"]:
        raise DtaflowError(
            f"its cells reach row {rows:,} and column {column_letter(columns - 1)}, which is too far to read. "
            "Delete the stray cells below or to the right of the table, and save it again.",
            code="stray_cells",
        )
    check_shape(rows, columns)


def _top(sheet: Sheet, parts: list[pl.DataFrame], problem: str) -> Grid:
    cells = pl.concat(parts).filter(pl.col("row") < TOP_ROWS, pl.col("column") < TOP_COLUMNS)
    return replace(_spread(sheet, cells), problem=problem)


def _spread(sheet: Sheet, cells: pl.DataFrame) -> Grid:
    height, width = _extent(cells)

    def blank(name: str) -> pl.Series:
        return pl.repeat(False if name == "numeric" else None, height, dtype=CELLS[name], eager=True)

    text, numeric, shown_in = [blank("text")] * width, [blank("numeric")] * width, {}
    for (column,), filled in cells.partition_by("column", as_dict=True).items():
        if not filled["row"].is_sorted():
            filled = filled.sort("row", maintain_order=True)
        text[column], numeric[column] = (blank(n).scatter(filled["row"], filled[n]) for n in ("text", "numeric"))
        if filled["shown_in"].is_not_null().any():
            shown_in[column] = blank("shown_in").scatter(filled["row"], filled["shown_in"])

    merges = [merge for merge in sheet.merges if merge.top < height and merge.left < width]
    for column, origins in fill_down(text, merges).items():
        source = pl.int_range(height, eager=True).scatter(sorted(origins), [origins[row] for row in sorted(origins)])
        text[column], numeric[column] = text[column].gather(source), numeric[column].gather(source)
        if column in shown_in:
            shown_in[column] = shown_in[column].gather(source)
    names = column_names(width)
    return Grid(
        pl.DataFrame(dict(zip(names, text, strict=True))),
        sheet=sheet.name,
        hidden=sheet.hidden,
        numeric=pl.DataFrame(dict(zip(names, numeric, strict=True))),
        shown_in=shown_in,
        margins=tuple(sheet.margins),
        merged_across={(m.top, m.left): min(m.right, width - 1) for m in merges if m.right > m.left},
    )


def area(reference: str) -> Merge:
    """A range such as `A2:B3`, or one cell."""
    corners = [(int(row) - 1, column_number(letters)) for letters, row in re.findall(r"([A-Z]+)\$?(\d+)", reference)]
    return Merge(*corners[0], *corners[-1])
