"""Running the pandera models, and putting their failures into words."""

import pandera.polars as pa
import polars as pl
from pandera.errors import SchemaErrors

from dtaflow.schemas.errors import DtaflowError
from dtaflow.schemas.fields import Meaning
from dtaflow.schemas.findings import Check, combine, plain, report
from dtaflow.schemas.table import Input, Table


def validate_input(rows: pl.DataFrame, table: Input) -> pl.DataFrame:
    """An error for each cell that breaks its column's rule."""
    failures = _failures(rows, table)
    return combine(
        report(rows[cells["index"]], table.name, _explain(str(name), table.columns[str(name)]))
        for (name,), cells in failures.group_by("column", maintain_order=True)
    )


def validate_result(frame: pl.DataFrame, table: Table) -> None:
    """Stop the run sooner than publish a table that breaks its own schema."""
    failures = _failures(frame, table)
    if failures.height:
        column, index = failures.row(0)
        key = ", ".join(str(value) for value in frame.select(table.key).row(index))
        raise DtaflowError(
            f"{table.name}.{column} came out as {frame[index, column]} for {key}, so nothing was published. "
            "Check that row's inputs for an extreme value; if there is none, this is a fault in dtaflow."
        )


def _failures(frame: pl.DataFrame, table: Table) -> pl.DataFrame:
    """The column and index of each failing cell. Pandera skips value checks on lazy frames, so this one is eager."""
    # A column of nulls that may be null has nothing to check, and each check has a fixed cost.
    columns = {
        name: column
        for name, column in table.schema.columns.items()
        if frame[name].null_count() < frame.height or (frame.height and not column.nullable)
    }
    try:
        if columns:
            pa.DataFrameSchema(columns).validate(frame.select(columns.keys()), lazy=True)
    except SchemaErrors as error:
        cases: pl.DataFrame = error.failure_cases
        if cases["index"].has_nulls():
            raise
        return cases.select("column", "index").unique(maintain_order=True)
    return pl.DataFrame(schema={"column": pl.String, "index": pl.Int32})


def _explain(name: str, meaning: Meaning) -> Check:
    value = pl.col(name)
    shown = plain(value)
    if meaning.choices:
        message = pl.format(f"'{{}}' is not a {name}. Use one of: {', '.join(meaning.choices)}.", shown)
    elif meaning.unit == "amount":
        message = (
            pl.when((value < 0) & pl.lit(meaning.low == 0))
            .then(pl.format(f"{name} is {{}}, but cannot be negative. Enter it as a positive amount.", shown))
            .otherwise(pl.format(f"{name} is {{}}, which no insurer could report. Check the figure and units.", shown))
        )
    elif meaning.low is not None:
        bounds = f"{meaning.low:g} to {meaning.high:g}"
        reason = "no rule covers it; use" if meaning.unit == "year" else "must be"
        message = pl.format(f"{name} is {{}}, but {reason} {bounds}.", shown)
        if meaning.unit in ("rate", "ratio"):
            hint = pl.format(" If you mean {}%, type {}% or {}.", shown, shown, plain((value / 100).round(12)))
            message += pl.when((value / 100).is_between(meaning.low, meaning.high)).then(hint).otherwise(pl.lit(""))
    else:
        message = shown
    message = pl.when(value.is_null()).then(pl.lit(f"{name} is blank. Fill it in.")).otherwise(message)
    return Check("invalid_value", pl.lit(True), name, message, "error")
