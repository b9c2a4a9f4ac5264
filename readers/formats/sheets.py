"""Builds a grid from a sheet's filled cells. Blank cells are added only once the sheet's extent has been checked."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import islice

import polars as pl

from dtaflow.readers.formats.damage import translate_parse_errors
from dtaflow.readers.formats.merges import CellRange, fill_down
from dtaflow.readers.formats.number_formats import as_shown_id
from dtaflow.readers.grid import Grid, column_letter, column_names, column_number, leading_spaces
from dtaflow.readers.limits import LIMITS, check_shape, check_size
from dtaflow.readers.looks import Look
from dtaflow.schemas.errors import DtaflowError

PLACE = {"row": pl.Int32(), "column": pl.Int32()}
CELLS = pl.Schema(PLACE | {"text": pl.String(), "numeric": pl.Boolean(), "shown_in": pl.Float64(), "look": pl.Int32()})
STYLED_CELLS = pl.Schema(PLACE | {"style": pl.Int32(), "number": pl.Float64(), "text": pl.String()})
TOP_ROWS, TOP_COLUMNS = 200, 1000
# A sheet of up to SMALL_EXTENT cells is always read. In a larger one, one cell in EMPTIEST must be filled.
SMALL_EXTENT, EMPTIEST = 2_000_000, 200
CELLS_AT_A_TIME = 100_000

Cell = tuple[int, int, str, bool, float | None, int | None]
StyledCell = tuple[int, int, int, float | None, str | None]
"""`Cell` is one row of `CELLS`, and `StyledCell` is one row of `STYLED_CELLS`."""
SheetFilter = Callable[[Grid], bool]


@dataclass
class Sheet:
    """A worksheet whose cells are read on demand, in batches."""

    name: str | None
    batches: Iterable[pl.DataFrame]
    """Frames of `CELLS`, from the top down. Rows and columns count from zero at A1."""
    hidden: bool = False
    merges: list[CellRange] = field(default_factory=list)
    """The merged cells. The list is complete only once `batches` has been read."""
    margins: list[str] = field(default_factory=list)
    """The lines of its printed header and footer, also complete only once `batches` has been read."""
    looks: list[Look] = field(default_factory=list)
    """The looks that the cells' `look` column points to."""
    outline: dict[int, int] = field(default_factory=dict)
    """By row, the outline level of each row that is in a group."""
    _indexes: dict[Look, int] = field(default_factory=dict)

    def index_of(self, look: Look) -> int:
        """Return a look's index in `looks`, adding it if it is new. This is for files that do not number styles."""
        if look not in self._indexes:
            self._indexes[look] = len(self.looks)
            self.looks.append(look)
        return self._indexes[look]


def number_cell(row: int, column: int, text: str, unit: float | None, look: Look, sheet: Sheet) -> Cell:
    """Return the cell of a stored number. A number that its format shows as an id is written as it is shown."""
    shown = as_shown_id(text, look.number_format)
    return row, column, shown, shown == text or shown.isdecimal(), unit, sheet.index_of(look)


def in_batches(cells: Iterable[Cell | StyledCell], schema: pl.Schema = CELLS) -> Iterator[pl.DataFrame]:
    """Yield the cells as frames of at most `CELLS_AT_A_TIME` rows."""
    remaining = iter(cells)
    while batch := list(islice(remaining, CELLS_AT_A_TIME)):
        yield pl.DataFrame(batch, schema=schema, orient="row")


def to_grids(sheets: Iterable[Sheet], damaged: str, wanted: SheetFilter | None) -> Iterator[Grid]:
    """Yield a grid for each sheet that is not empty. `damaged` is the message for a file that cannot be parsed.

    A long sheet is read no further than its top if it is hidden, or if `wanted` rejects that top.
    """
    with translate_parse_errors(damaged):
        listed = list(sheets)
    for sheet in listed:
        with translate_parse_errors(damaged):
            grid = _read(sheet, damaged, wanted)
        if grid:
            yield grid


def _read(sheet: Sheet, damaged: str, wanted: SheetFilter | None) -> Grid | None:
    """Return the sheet's grid, or None if it is empty. If reading stops early, return its top with the reason."""
    batches, count, asked = [CELLS.to_frame()], 0, False
    try:
        with translate_parse_errors(damaged):
            for batch in sheet.batches:
                if not asked and count and (batch["row"] >= TOP_ROWS).all():
                    asked, top = True, _partial_grid(sheet, batches, "it was not read to its end.")
                    if sheet.hidden or (wanted and not wanted(top)):
                        return top
                batches.append(batch.filter(pl.col("text").str.strip_chars() != ""))
                count += batches[-1].height
                check_size("cells", count)
        if not count:
            return None
        cells = pl.concat(batches)
        _check_extent(cells)
    except DtaflowError as error:
        # With no cell read, we cannot tell whether the sheet is an input, so the error stands.
        if not count and not sheet.hidden:
            raise
        return _partial_grid(sheet, batches, error.problem)
    return _to_grid(sheet, cells)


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


def _partial_grid(sheet: Sheet, batches: list[pl.DataFrame], problem: str) -> Grid:
    cells = pl.concat(batches).filter(pl.col("row") < TOP_ROWS, pl.col("column") < TOP_COLUMNS)
    return replace(_to_grid(sheet, cells), problem=problem)


def _to_grid(sheet: Sheet, cells: pl.DataFrame) -> Grid:
    height, width = _extent(cells)

    def blank(name: str) -> pl.Series:
        return pl.repeat(False if name == "numeric" else None, height, dtype=CELLS[name], eager=True)

    text, numeric, shown_in, look_of, spaces = [blank("text")] * width, [blank("numeric")] * width, {}, {}, {}
    styled = [index for index, look in enumerate(sheet.looks) if look != Look()]
    cells = cells.with_columns(look=pl.when(pl.col("look").is_in(styled)).then("look"))
    for (column,), filled in cells.sort("row", maintain_order=True).partition_by("column", as_dict=True).items():
        text[column], numeric[column] = (blank(n).scatter(filled["row"], filled[n]) for n in ("text", "numeric"))
        if filled["shown_in"].is_not_null().any():
            shown_in[column] = blank("shown_in").scatter(filled["row"], filled["shown_in"])
        if filled["look"].is_not_null().any():
            look_of[column] = blank("look").scatter(filled["row"], filled["look"])
        if not (trimmed := text[column].str.strip_chars()).equals(text[column]):
            spaces[column], text[column] = leading_spaces(text[column]), trimmed

    merges = [merge for merge in sheet.merges if merge.top < height and merge.left < width]
    for column, origins in fill_down(text, merges).items():
        source = pl.int_range(height, eager=True).scatter(sorted(origins), [origins[row] for row in sorted(origins)])
        text[column], numeric[column] = text[column].gather(source), numeric[column].gather(source)
        for by_column in (shown_in, look_of, spaces):
            if column in by_column:
                by_column[column] = by_column[column].gather(source)
    names = column_names(width)
    return Grid(
        pl.DataFrame(dict(zip(names, text, strict=True))),
        sheet=sheet.name,
        hidden=sheet.hidden,
        numeric=pl.DataFrame(dict(zip(names, numeric, strict=True))),
        shown_in=shown_in,
        looks=sheet.looks,
        look_of=look_of,
        spaces=spaces,
        outline=sheet.outline,
        margins=tuple(sheet.margins),
        merged_across={(m.top, m.left): min(m.right, width - 1) for m in merges if m.right > m.left},
    )


def parse_range(reference: str) -> CellRange:
    """Return the cells that a reference such as `A2:B3` or `C4` covers."""
    corners = [(int(row) - 1, column_number(letters)) for letters, row in re.findall(r"([A-Z]+)\$?(\d+)", reference)]
    return CellRange(*corners[0], *corners[-1])
