"""Running the pandera models, and putting their failures into words."""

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
    """Return the column and index of each cell that pandera rejects.

    Each check has a fixed cost, which would be a fifth of a small run. So columns that share a rule are checked as one.
    """
    alike: dict[object, list[str]] = {}
    for name, meaning in table.columns.items():
        is_needed = meaning.key or meaning.required
        # A column that may be null, and holds nothing else, has nothing to check.
        if name in frame and (is_needed or frame[name].count()):
            rule = (frame[name].dtype, table.dtypes[name], is_needed, meaning.low, meaning.high, *meaning.choices)
            alike.setdefault(rule, []).append(name)
    return pl.concat([NO_FAILURES, *(_failures_of_columns(frame, names, table) for names in alike.values())])


def _failures_of_columns(frame: pl.DataFrame, names: list[str], table: Table) -> pl.DataFrame:
    # The frame must be eager, or pandera skips the values. Without the context, environment variables could too.
    cells = pl.concat(frame[name] for name in names).to_frame()
    try:
        with config_context(validation_enabled=True, validation_depth=ValidationDepth.SCHEMA_AND_DATA):
            table.schema.columns[names[0]].validate(cells, lazy=True)
    except SchemaErrors as error:
        at = error.failure_cases["index"].unique(maintain_order=True)
        if at.has_nulls():
            raise
        return pl.DataFrame([pl.Series(names).gather(at // frame.height), at % frame.height], NO_FAILURES.schema)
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
