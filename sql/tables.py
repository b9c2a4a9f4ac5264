"""Tables made from the schemas, with their comments."""

import polars as pl

from dtaflow.schemas.table import LINEAGE, Input, Table
from dtaflow.sql.connection import Db, literal, quoted

SQL_TYPES = {pl.String(): "VARCHAR", pl.Int64(): "BIGINT", pl.Float64(): "DOUBLE", pl.Boolean(): "BOOLEAN"}
LINEAGE_COMMENTS = {
    "source_id": "The table in a file that the row came from: see audit.sources.",
    "row": "The row, as the user's spreadsheet numbers it.",
    "filed_unit": "Dollars in one of the file's units.",
}


def comments(kind: str, name: str, description: str, columns: dict[str, str]) -> str:
    statements = [f"COMMENT ON {kind} {name} IS {literal(description)}"]
    statements += [f"COMMENT ON COLUMN {name}.{quoted(column)} IS {literal(text)}" for column, text in columns.items()]
    return ";\n".join(statements) + ";\n"


def descriptions(table: Table) -> dict[str, str]:
    return {name: meaning.description for name, meaning in table.columns.items()}


def _definitions(dtypes: dict[str, pl.DataType]) -> dict[str, str]:
    return {name: f"{quoted(name)} {SQL_TYPES[dtype]}" for name, dtype in dtypes.items()}


def mart_table_sql(table: Table) -> str:
    name = f"mart.{table.name}"
    create = f"CREATE OR REPLACE TABLE {name} ({', '.join(_definitions(table.dtypes).values())});\n"
    return create + comments("TABLE", name, table.description, descriptions(table))


def staged_columns(db: Db) -> dict[str, list[str]]:
    rows = db.sql(
        "SELECT table_name, list(column_name) FROM duckdb_columns() "
        "WHERE schema_name = 'staging' AND database_name = current_database() GROUP BY table_name"
    ).fetchall()
    return dict(rows)


def staging_table_sql(table: Input, present: list[str]) -> str:
    """Create the table, or add the columns that its input has gained. Neither needs a migration."""
    name, definitions = f"staging.{table.name}", _definitions({**LINEAGE, **table.dtypes})
    missing = [definition for column, definition in definitions.items() if column not in present]
    if not missing:
        return ""
    changes = [f"ALTER TABLE {name} ADD COLUMN {definition};\n" for definition in missing]
    create = "".join(changes) if present else f"CREATE TABLE {name} ({', '.join(missing)});\n"
    description = f"Every row of {table.name} that any run read, in dollars, whether accepted or set aside."
    return create + comments("TABLE", name, description, LINEAGE_COMMENTS | descriptions(table))
