"""Parse the cells that hold amounts, ratios and rates."""

from collections.abc import Sequence

import polars as pl

from dtaflow.readers.grid import PERCENT_SIGN, DecimalMark, Grid
from dtaflow.readers.layouts.body import Body
from dtaflow.readers.layouts.cell_errors import PROBLEMS, error_message, short_text
from dtaflow.readers.layouts.columns import Column, TableWarning
from dtaflow.readers.values.conventions import DEDUCTIONS, out_of_scale, printed_negative
from dtaflow.readers.values.numbers import choose_mark, number_value, plain_numbers, split_numbers
from dtaflow.readers.values.spellings import PERCENT
from dtaflow.schemas.table import Input


def parse_figures(
    grid: Grid, body: Body, columns: Sequence[Column], table: Input, mark: DecimalMark | None
) -> tuple[dict[int, pl.Series], pl.DataFrame, list[TableWarning]]:
    """Return each column's values, the unreadable cells and the warnings.

    Most cells are plain numbers. The rest, such as "(1,234)" or "12%", are split into digits, sign and marks.
    """
    if not columns:
        return {}, pl.DataFrame(schema=PROBLEMS), []
    names = [str(column.index) for column in columns]
    plain = body.cells.lazy().select(plain_numbers(pl.col(name)) for name in names).collect(engine="in-memory")

    # "1.234" casts, so cells with a point need a second look only where a decimal comma is possible.
    odd = _non_plain_cells(body, plain, with_points=mark == "comma" or (mark is None and grid.usual_mark is None))
    captions = [""] * grid.cells.width
    for column in columns:
        captions[column.index] = column.caption
    if mark is None and grid.usual_mark and choose_mark(odd, grid.usual_mark, captions, grid) == "comma":
        odd = _non_plain_cells(body, plain, with_points=True)
    mark = mark or choose_mark(odd, grid.usual_mark, captions, grid)

    amounts = [column.index for column in columns if table.columns[column.name or ""].unit == "amount"]
    is_a_ratio = pl.col("percent") | pl.col("text").str.contains(r"\d\s*x\W*$")
    misplaced_ratio = is_a_ratio & pl.col("column").is_in(amounts)
    odd = odd.with_columns(value=pl.when(~misplaced_ratio).then(number_value(mark)))
    by_column = odd.partition_by("column", as_dict=True)
    values, problems, warnings = {}, [], []
    for column in columns:
        figures, in_percent = plain[str(column.index)], column.scale == PERCENT
        marked = _formatted_as(PERCENT, grid, body, column)
        if in_percent:
            figures = figures.zip_with(marked, (figures / 100).round(14))
        elif column.index in grid.shown_in and column.index not in amounts:
            signed = _formatted_as(PERCENT_SIGN, grid, body, column)
            figures, marked = figures.zip_with(~signed, (figures / 100).round(14)), marked | signed
        if (cells := by_column.get((column.index,))) is not None:
            value = pl.when(pl.col("percent") | in_percent).then((pl.col("value") / 100).round(14)).otherwise("value")
            figures = figures.scatter(cells["at"], cells.select(value).to_series())
            marked = marked.scatter(cells["at"], cells["percent"])
            warnings += _footnote_warnings(cells, column)
        if (in_percent or table.columns[column.name or ""].unit == "ratio") and marked.any():
            problems.append(_percent_problems(body, column, out_of_scale(figures, marked, in_percent)))
        values[column.index] = figures

    bad = odd.filter(pl.col("value").is_null() & ~pl.col("unknown"))
    problems.append(bad.select("column", "row", message=error_message(_not_a_number(mark))))
    warnings += _make_deductions_positive(values, columns)
    return values, pl.concat(problems), warnings


def _non_plain_cells(body: Body, plain: pl.DataFrame, with_points: bool) -> pl.DataFrame:
    """Return the cells that are not plain numbers, split into parts. `with_points` adds text that holds a point."""
    found: list[pl.DataFrame] = []
    for name in plain.columns:
        text = body.cells[name]
        odd = text.is_not_null() & plain[name].is_null()
        if with_points:
            typed_in = True if body.numeric is None else ~body.numeric[name]
            odd |= text.str.contains(".", literal=True).fill_null(False) & typed_in
        at = odd.arg_true()
        cells = pl.DataFrame({"at": at, "row": body.cells["row"][at], "text": text[at]})
        found.append(cells.with_columns(column=pl.lit(int(name), pl.Int64)))
    return split_numbers(pl.concat(found))


def _formatted_as(unit: float, grid: Grid, body: Body, column: Column) -> pl.Series:
    """Return which cells have this number format. `PERCENT` stores 5% as 0.05, and `PERCENT_SIGN` stores it as 5."""
    if (shown := grid.shown_in.get(column.index)) is not None:
        return (shown.gather(body.cells["row"] - 1) == unit).fill_null(False)
    return pl.repeat(False, body.cells.height, eager=True)


def _percent_problems(body: Body, column: Column, doubtful: pl.Series) -> pl.DataFrame:
    message = "'{}' has no percent sign, and is out of scale with the cells that have one. Write it as a percentage."
    cells = body.cells.select("row", text=str(column.index)).filter(doubtful)
    return cells.select(pl.lit(column.index, pl.Int64).alias("column"), "row", message=pl.format(message, short_text()))


def _footnote_warnings(cells: pl.DataFrame, column: Column) -> list[TableWarning]:
    noted = cells.filter(pl.col("footnoted") & pl.col("value").is_not_null())
    if noted.is_empty():
        return []
    others = f", as were {noted.height - 1} more" if noted.height > 1 else ""
    message = f"'{noted['text'][0][:60]}' in row {noted['row'][0]} was read without its footnote mark{others}."
    return [TableWarning("footnote_mark", f"{message} See that the note does not change the figure.", column.caption)]


def _make_deductions_positive(values: dict[int, pl.Series], columns: Sequence[Column]) -> list[TableWarning]:
    """Make positive, in `values`, each deduction that the filer shows wholly as negative, and return the warnings."""
    message = (
        "Every figure is negative or in brackets. That was taken as the filer's way to show a deduction, "
        "so they were read as positive."
    )
    warnings: list[TableWarning] = []
    for names in DEDUCTIONS:
        line = [column for column in columns if column.name in names]
        if printed_negative([values[column.index] for column in line]):
            warnings += [TableWarning("sign_reversed", message, c.caption) for c in line if (values[c.index] < 0).any()]
            values |= {column.index: values[column.index].abs() for column in line}
    return list(dict.fromkeys(warnings))


def _not_a_number(mark: DecimalMark) -> pl.Expr:
    example, text = "1,234.5" if mark == "point" else "1.234,5", pl.col("text")
    debit_or_credit = "is marked as a debit or a credit, which may be either sign. Write it with its sign."
    remedy = (
        pl.when(text.str.contains(r"(?i)[0-9]\s*\(?(?:k|mm?|mn|bn?|thousand|million|billion)s?\)?\s*$"))
        .then(pl.lit("has a unit of its own. Write it out in the units of its column."))
        .when(text.str.contains(r"(?i)[0-9]\s*[cd]r\.?\s*$"))
        .then(pl.lit(debit_or_credit))
        .otherwise(pl.lit(f"is not a number. Write it like {example}, or leave the cell blank if it is unknown."))
    )
    return pl.format("'{}' {}", short_text(), remedy)
