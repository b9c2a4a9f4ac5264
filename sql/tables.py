"""Tables made from the schemas, with their comments."""

import polars as pl

from dtaflow.schemas.catalog import INPUTS, MART
from dtaflow.schemas.table import LINEAGE, LINEAGE_COMMENTS, Table
from dtaflow.sql.connection import Db, literal, quoted
from dtaflow.sql.store import Stored, layout, staged_in

SQL_TYPES = {pl.String(): "VARCHAR", pl.Int64(): "BIGINT", pl.Float64(): "DOUBLE", pl.Boolean(): "BOOLEAN"}


def comments(kind: str, name: str, description: str, columns: dict[str, str]) -> str:
    statements = [f"COMMENT ON {kind} {name} IS {literal(description)}"]
    statements += [f"COMMENT ON COLUMN {name}.{quoted(column)} IS {literal(text)}" for column, text in columns.items()]
    return ";\n".join(statements) + ";\n"


def descriptions(table: Table) -> dict[str, str]:
    return {name: meaning.description for name, meaning in table.columns.items()}


def _definitions(dtypes: dict[str, pl.DataType]) -> dict[str, str]:
    return {name: f"{quoted(name)} {SQL_TYPES[dtype]}" for name, dtype in dtypes.items()}


def stored_sql(stored: Stored) -> str:
    definitions = _definitions({name: dtype for name, (dtype, _) in stored.columns.items()})
    described = {name: description for name, (_, description) in stored.columns.items()}
    table = f"CREATE OR REPLACE TABLE {stored.name} ({', '.join(definitions.values())});\n"
    return table + comments("TABLE", stored.name, stored.description, described)


def mart_table_sql(table: Table) -> str:
    """The table, or its stored parts and the view over them."""
    held = layout(table.name)
    script = "".join(map(stored_sql, held.stored))
    if held.query:
        script += f"CREATE OR REPLACE VIEW mart.{table.name} AS FROM ({held.query}) ORDER BY {', '.join(table.key)};\n"
        script += comments("VIEW", f"mart.{table.name}", table.description, descriptions(table))
    return script


def present_columns(db: Db) -> dict[str, list[str]]:
    """By the table's name, with its schema."""
    rows = db.sql(
        "SELECT schema_name || '.' || table_name, list(column_name) FROM duckdb_columns() "
        "WHERE schema_name IN ('staging', 'mart', 'dtaflow_store') AND database_name = current_database() GROUP BY ALL"
    ).fetchall()
    return dict(rows)


def _added_sql(name: str, dtypes: dict[str, pl.DataType], present: dict[str, list[str]]) -> str:
    """Create the table, or add the columns that its schema has gained. Neither needs a migration."""
    missing = [text for column, text in _definitions(dtypes).items() if column not in present.get(name, [])]
    if name not in present:
        return f"CREATE TABLE {name} ({', '.join(missing)});\n"
    return "".join(f"ALTER TABLE {name} ADD COLUMN {definition};\n" for definition in missing)


def staging_changes_sql(present: dict[str, list[str]]) -> str:
    script = ""
    for table in INPUTS.values():
        name, held, changes = f"staging.{table.name}", staged_in(table.name), ""
        # An earlier release kept as a table what is now a view.
        if name in present and held not in present:
            changes, present = (
                f"CREATE TABLE {held} AS FROM {name}; DROP TABLE {name};\n",
                present | {held: present[name]},
            )
        if changes := changes + _added_sql(held, {**LINEAGE, **table.dtypes}, present):
            description = f"Every row of {table.name} that any run read, in dollars, whether accepted or set aside."
            about = description, LINEAGE_COMMENTS | descriptions(table)
            script += changes + comments("TABLE", held, *about)
            if held != name:
                script += f"CREATE OR REPLACE VIEW {name} AS FROM {held};\n" + comments("VIEW", name, *about)
    return script


def mart_changes_sql(present: dict[str, list[str]]) -> str:
    """What an earlier release did not publish, as unknown until the next run."""
    return "".join(_added_sql(f"mart.{table.name}", table.dtypes, present) for table in MART.values())
