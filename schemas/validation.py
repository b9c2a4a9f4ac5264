"""Running the pandera models, and putting their failures into words."""

import pandera.polars as pa
import polars as pl
from pandera.config import ValidationDepth, config_context
from pandera.errors import SchemaErrors

from dtaflow.schemas.errors import DtaflowError
from dtaflow.schemas.fields import Meaning
from dtaflow.schemas.findings import Check, combine, plain, report
from dtaflow.schemas.remedies import for_negative
from dtaflow.schemas.table import Input, Table

NO_FAILURES = pl.DataFrame(schema={"column": pl.String, "index": pl.Int32})


def validate_input(rows: pl.DataFrame, table: Input) -> pl.DataFrame:
    """Return an error for each cell that breaks its column's rule."""
    failures = _failures(rows, table)
    return combine(
        report(rows[cells["index"]], table.name, _explain(str(name), table.columns[str(name)]))
        for (name,), cells in failures.group_by("column", maintain_order=True)
    )


def validate_result(frame: pl.DataFrame, table: Table) -> None:
    """Raise if any row breaks the table's schema, so that the run publishes nothing."""
    failures = _failures(frame, table)
    if failures.height:
        column, index = failures.row(0)
        key = ", ".join(str(value) for value in frame.select(table.key).row(index))
        raise DtaflowError(
            f"{table.name}.{column} came out as {frame[index, column]} for {key}, so nothing was published. "
            "Check that row's inputs for an extreme value; if there is none, this is a fault in dtaflow.",
            code="invalid_result",
        )


def _failures(frame: pl.DataFrame, table: Table) -> pl.DataFrame:
    """Return the column and index of each cell that pandera rejects. On a lazy frame it would skip the values."""
    # A column that may be null, and holds nothing else, has nothing to check.
    columns = {
        name: column
        for name, column in table.schema.columns.items()
        if name in frame and (frame[name].count() or not column.nullable)
    }
    try:
        # Without this context, pandera's environment variables could switch the checks off.
        with config_context(validation_enabled=True, validation_depth=ValidationDepth.SCHEMA_AND_DATA):
            pa.DataFrameSchema(columns).validate(frame.select(list(columns)), lazy=True)
    except SchemaErrors as error:
        cases: pl.DataFrame = error.failure_cases
        if cases["index"].has_nulls():
            raise
        return cases.select("column", "index").unique(maintain_order=True)
    return NO_FAILURES


def _explain(name: str, meaning: Meaning) -> Check:
    value = pl.col(name)
    shown = plain(value)
    if meaning.choices:
        message = pl.format(f"'{{}}' is not a {name}. Use one of: {', '.join(meaning.choices)}.", shown)
    elif meaning.unit == "amount":
        message = (
            pl.when((value < 0) & pl.lit(meaning.low == 0))
            .then(pl.format(f"{name} is {{}}, but cannot be negative. {{}}", shown, for_negative(name)))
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
