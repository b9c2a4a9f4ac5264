"""Format a query's rows as a text table, CSV or JSON."""

import json
import math
from decimal import Decimal

import polars as pl
import polars.selectors as cs

from dtaflow.reports.text import counted, safe, table

MOST_TABLE_ROWS = 1000


def as_csv_cells(rows: pl.DataFrame) -> pl.DataFrame:
    """Return the rows with an apostrophe before any text that a spreadsheet would run as a formula."""
    return rows.with_columns(cs.string().str.replace(r"^([\t\r]|\s*[=+@-])", "'${1}"))


def render(rows: pl.DataFrame, style: str, on_terminal: bool = False) -> str:
    """Return the rows as "csv", as "json", or otherwise as a text table of the first 1,000.

    CSV is exact, except `on_terminal`, where control characters are spelled out so that none can act on the screen.
    """
    if style == "csv":
        text = as_csv_cells(rows).write_csv(float_scientific=False).removesuffix("\n")
        return "\n".join(map(safe, text.split("\n"))) if on_terminal else text
    if style == "json":
        finite = rows.with_columns(pl.when(cs.float().is_finite()).then(cs.float()).name.keep())
        return "[" + ",\n ".join(json.dumps(row, default=_json_value) for row in finite.iter_rows(named=True)) + "]"
    align = "".join("r" if dtype.is_numeric() else "l" for dtype in rows.dtypes)
    shown = rows.head(MOST_TABLE_ROWS)
    lines = table(rows.columns, ([_cell(value) for value in row] for row in shown.iter_rows()), align, "")
    rest = f"; the first {shown.height:,} are shown, and --format csv gives all" if shown.height < rows.height else ""
    return "\n".join([*lines, f"({counted(rows.height, 'row')}{rest})"])


def _json_value(value: object) -> object:
    if isinstance(value, Decimal):
        return int(value) if value == value.to_integral_value() else float(value)
    return str(value)


def _cell(value: object) -> object:
    if isinstance(value, float) and math.isfinite(value):
        return f"{value:,.{2 if abs(value) >= 1000 else 6}f}".rstrip("0").rstrip(".")
    return "NULL" if value is None else value
