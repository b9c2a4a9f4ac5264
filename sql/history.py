"""Views that trace every stored figure to its file, row and run, and keep superseded ones in sight."""

import polars as pl

from dtaflow.schemas.audit import AUDIT, STATEMENT_VALUES, STORED_FINDINGS, TRACE
from dtaflow.schemas.catalog import INPUTS
from dtaflow.schemas.fields import LAST_YEAR
from dtaflow.schemas.statements import BLANK_BESIDE, KEPT_WHEN_BLANK
from dtaflow.schemas.table import Input
from dtaflow.sql.connection import Db, literal, quoted
from dtaflow.sql.findings import KEPT
from dtaflow.sql.tables import comments, descriptions


def describe_history(db: Db) -> None:
    """Make the views, and comment `audit`."""
    script = [
        comments("VIEW" if name == "findings" else "TABLE", f"audit.{name}", *about) for name, about in AUDIT.items()
    ]
    script.append(comments("TABLE", KEPT, *STORED_FINDINGS))
    script += [_rows_view(table) if table.whole else _cells_view(table) for table in INPUTS.values()]
    db.execute("BEGIN;\n" + "".join(script) + "COMMIT")


# The code of each entity key, and the years for which it holds, as in `transforms.intake.identity`.
_CODES = """
    SELECT entity_key, min(company_id) AS code,
        CASE WHEN lag(year) OVER years IS NOT NULL THEN year END AS since, lead(year) OVER years AS replaced
    FROM staging.statements
    SEMI JOIN (FROM audit.sources SEMI JOIN (FROM audit.runs WHERE withdrawn_by IS NULL) USING (run_id))
        USING (source_id)
    ANTI JOIN audit.set_aside USING (source_id, "row")
    WHERE entity_key <> company_id
    GROUP BY entity_key, year
    WINDOW years AS (PARTITION BY entity_key ORDER BY year)
"""


def _under_codes(table: Input) -> str:
    """The staged rows, with those that go by an entity key under that key's code."""
    if "company_id" not in table.columns:
        return f"staging.{table.name}"
    own_key = "filed.entity_key" if "entity_key" in table.columns else "NULL"
    return f"""(
        SELECT filed.* REPLACE (coalesce(codes.code, filed.company_id) AS company_id)
        FROM staging.{table.name} AS filed
        LEFT JOIN ({_CODES}) AS codes
            ON codes.entity_key = CASE WHEN coalesce(
                {own_key} = filed.company_id, NOT regexp_full_match(filed.company_id, '[0-9]{{5}}')
            ) THEN filed.company_id END
            AND coalesce(filed.year, {LAST_YEAR}) >= coalesce(codes.since, 0)
            AND coalesce(filed.year, {LAST_YEAR}) < coalesce(codes.replaced, {LAST_YEAR + 1})
    )"""


def _traced(table: Input) -> str:
    return f"""
        SELECT staged.*, sources.run_id, sources.file, sources.sheet, sources.precedence,
            CASE WHEN aside.source_id IS NOT NULL THEN 'set_aside'
                WHEN runs.withdrawn_by IS NOT NULL THEN 'withdrawn' END AS excluded
        FROM {_under_codes(table)} AS staged
        JOIN audit.sources AS sources ON sources.source_id = staged.source_id
        JOIN audit.runs AS runs ON runs.run_id = sources.run_id
        LEFT JOIN audit.set_aside AS aside ON aside.source_id = staged.source_id AND aside."row" = staged."row"
    """


def _rows_view(table: Input) -> str:
    """For an input that a later run replaces a workpaper or block at a time."""
    name = f"history.{table.name}"
    view = f"""
        CREATE OR REPLACE VIEW {name} AS
        SELECT {", ".join(map(quoted, table.columns))},
            coalesce(excluded, CASE WHEN precedence = max(CASE WHEN excluded IS NULL THEN precedence END)
                OVER (PARTITION BY {", ".join(table.whole)}) THEN 'current' ELSE 'superseded' END) AS status,
            run_id, file, sheet, "row"
        FROM ({_traced(table)});
    """
    description = f"Every row of {table.name} ever loaded, with where it came from and whether it still stands."
    return view + comments("VIEW", name, description, descriptions(table) | TRACE)


def _cells_view(table: Input) -> str:
    """For statements, which are amended cell by cell. The order here is that of `transforms.merge`."""
    cells = {name: dtype for name, dtype in table.dtypes.items() if name not in table.key}
    numbers = " ".join(f"WHEN '{name}' THEN {name}" for name, dtype in cells.items() if dtype == pl.Float64)
    texts = " ".join(
        f"WHEN '{name}' THEN CAST({name} AS VARCHAR)" for name, dtype in cells.items() if dtype != pl.Float64
    )
    beside = " ".join(f"WHEN '{name}' THEN {[name, *others]}" for name, others in BLANK_BESIDE.items())
    view = f"""
        CREATE OR REPLACE VIEW history.statement_values AS
        WITH cells AS (
            SELECT traced.*, field, caption, letter, field_row, place,
                CASE field {numbers} END AS value, CASE field {texts} END AS text
            FROM ({_traced(table)}) AS traced
            JOIN audit.source_columns AS given ON given.source_id = traced.source_id
            WHERE field NOT IN ('company_id', 'year', 'units', 'comparative_of')
        ), ranked AS (
            SELECT *, comparative_of IS NULL AS own, value IS NULL AND text IS NULL AS blank,
                excluded IS NULL AND row_number() OVER (
                    PARTITION BY company_id, year, field, own
                    ORDER BY excluded IS NOT NULL, blank AND NOT own, comparative_of, precedence DESC, blank,
                        source_id, "row"
                ) = 1 AS best
            FROM cells WHERE text IS NOT NULL OR field NOT IN ({", ".join(map(literal, KEPT_WHEN_BLANK))})
        ), offered AS (
            SELECT *, best AND NOT own AND NOT blank AND NOT coalesce(list_has_any(
                list(field) FILTER (best AND own AND NOT blank) OVER (PARTITION BY company_id, year),
                CASE field {beside} ELSE [field] END
            ), false) AS fills
            FROM ranked
        )
        SELECT company_id, year, field, value, text,
            coalesce(excluded, CASE WHEN fills OR (
                best AND own AND NOT bool_or(fills) OVER (PARTITION BY company_id, year, field)
            ) THEN 'current' ELSE 'superseded' END) AS status,
            run_id, file, sheet, CASE WHEN place IS NULL THEN coalesce(field_row, "row") END AS "row",
            caption AS "column", coalesce(place, letter || CAST(coalesce(field_row, "row") AS VARCHAR)) AS cell,
            precedence, comparative_of
        FROM offered;
    """
    return view + comments("VIEW", "history.statement_values", *STATEMENT_VALUES)
