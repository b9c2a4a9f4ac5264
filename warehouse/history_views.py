"""The views of `history`, which trace every stored figure to its file, row and run, superseded ones included."""

import polars as pl

from dtaflow.schemas.audit import STATEMENT_VALUES, TRACE
from dtaflow.schemas.catalog import INPUTS
from dtaflow.schemas.fields import LAST_YEAR
from dtaflow.schemas.statements import BLANK_BESIDE, KEPT_WHEN_BLANK
from dtaflow.schemas.table import Input
from dtaflow.warehouse.connection import literal, quoted, sql_file
from dtaflow.warehouse.tables import comments_sql, descriptions


def history_views_sql() -> str:
    """Return the statements that make and comment a view for each input."""
    return "".join(_row_history(table) if table.whole else _statement_values(table) for table in INPUTS.values())


def _traced_rows(table: Input) -> str:
    staged = f"FROM staging.{table.name}"
    if {"company_id", "year"} <= set(table.columns):
        own_key = "filed.entity_key" if "entity_key" in table.columns else "NULL"
        staged = sql_file("views/staged_under_codes", input=table.name, own_key=own_key, last_year=LAST_YEAR)
    return sql_file("views/traced_rows", staged=staged)


def _row_history(table: Input) -> str:
    columns, whole = ", ".join(map(quoted, table.columns)), ", ".join(table.whole)
    view = sql_file("views/row_history", input=table.name, columns=columns, whole=whole, traced=_traced_rows(table))
    description = f"Every row of {table.name} ever loaded, with where it came from and whether it is still in force."
    return view + comments_sql("VIEW", f"history.{table.name}", description, descriptions(table) | TRACE)


def _statement_values(table: Input) -> str:
    is_number = {name: dtype == pl.Float64 for name, dtype in table.dtypes.items() if name not in table.key}
    view = sql_file(
        "views/statement_values",
        traced=_traced_rows(table),
        numbers=" ".join(f"WHEN '{name}' THEN {name}" for name, number in is_number.items() if number),
        texts=" ".join(f"WHEN '{name}' THEN {name}::VARCHAR" for name, number in is_number.items() if not number),
        kept_when_blank=", ".join(map(literal, KEPT_WHEN_BLANK)),
        ruled_out_by=" ".join(f"WHEN '{name}' THEN {[name, *others]}" for name, others in BLANK_BESIDE.items()),
    )
    return view + comments_sql("VIEW", "history.statement_values", *STATEMENT_VALUES)
