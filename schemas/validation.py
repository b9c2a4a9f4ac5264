"""Running the pandera models, and putting their failures into words."""

import math
from copy import copy
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import pandera.polars as pa
import polars as pl
from pandera.errors import SchemaErrors

from dtaflow.schemas.errors import DtaflowError
from dtaflow.schemas.fields import Meaning
from dtaflow.schemas.findings import Check, combine, plain, report
from dtaflow.schemas.remedies import for_negative
from dtaflow.schemas.table import Input, Table

NO_FAILURES = pl.DataFrame(schema={"column": pl.String, "index": pl.Int32})


@dataclass(frozen=True)
class _Rule:
    """All that pandera checks of a column. Many columns share one, and `column` is the first of them."""

    column: str = field(compare=False)
    dtype: pl.DataType
    wanted_dtype: pl.DataType
    needed: bool
    low: float | None
    high: float | None
    choices: tuple[str, ...]

    def has_passed(self, value: Any) -> bool:
        """Whether pandera's earlier verdicts settle this value. A range that holds two values holds all between."""
        passed = _PASSED.get(self, frozenset())
        if value is None or self.choices:
            return value in passed
        given = passed - {None}
        return bool(given) and (self.low is None or min(given) <= value <= max(given))


_PASSED: dict[_Rule, frozenset[Any]] = {}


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
    """The column and index of each failing cell.

    Each pandera check has a fixed cost, so it sees a digest first, and of that only what it has not yet passed.
    """
    digest = _digest(frame, table) if frame.height else {}
    new = {rule: values for rule, values in digest.items() if not all(map(rule.has_passed, values))}
    if not new:
        return NO_FAILURES
    longest = max(map(len, new.values()))
    columns = [
        pl.Series(rule.column, values + values[:1] * (longest - len(values)), rule.dtype)
        for rule, values in new.items()
    ]
    if _pandera_failures(pl.DataFrame(columns), table).height:
        return _pandera_failures(frame, table)
    for rule, values in new.items():
        _PASSED[rule] = _PASSED.get(rule, frozenset()).union(values)
    return NO_FAILURES


def _digest(frame: pl.DataFrame, table: Table) -> dict[_Rule, list[Any]]:
    """For each rule, the values that would break it if any did: the extremes, or the choices made, and any null."""
    values: dict[_Rule, list[Any]] = {}
    for name, meaning in table.columns.items():
        column, needed = frame[name], meaning.key or meaning.required
        rule = _Rule(name, column.dtype, table.dtypes[name], needed, meaning.low, meaning.high, tuple(meaning.choices))
        telling = values.setdefault(rule, [])
        if meaning.choices:
            telling += column.unique().to_list()
        else:
            telling += [None] if column.has_nulls() else [column[0]]
            telling += _extremes(column) if meaning.low is not None else []
    return values


def _extremes(column: pl.Series) -> list[object]:
    """`min` and `max` pass over NaN, but are several times quicker than their forms that do not."""
    return [math.nan] if column.dtype.is_float() and column.is_nan().any() else [column.min(), column.max()]


def _pandera_failures(frame: pl.DataFrame, table: Table) -> pl.DataFrame:
    """Pandera skips value checks on lazy frames, so this one is eager."""
    # A column of nulls that may be null has nothing to check.
    names = tuple(
        name
        for name, column in table.schema.columns.items()
        if name in frame and (frame[name].null_count() < frame.height or not column.nullable)
    )
    try:
        _schema_of(table, names).validate(frame.select(names), lazy=True)
    except SchemaErrors as error:
        cases: pl.DataFrame = error.failure_cases
        if cases["index"].has_nulls():
            raise
        return cases.select("column", "index").unique(maintain_order=True)
    return NO_FAILURES


@lru_cache(maxsize=256)
def _schema_of(table: Table, names: tuple[str, ...]) -> pa.DataFrameSchema:
    """Some of a table's columns, without their meanings, which pandera would copy on every call."""
    schema = pa.DataFrameSchema({name: copy(table.schema.columns[name]) for name in names})
    for column in schema.columns.values():
        column.metadata = None
    return schema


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
