"""Tables made from the schemas, with their comments."""

import polars as pl

from dtaflow.schemas.catalog import COMPANY_YEAR, INPUTS, MART
from dtaflow.schemas.table import LINEAGE, Table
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


def stored_parts(table: Table) -> dict[str, list[str]]:
    """The tables that hold its rows, by name, with their columns. The first has a row for each of its own."""
    own = [name for name in table.columns if name not in table.repeats]
    return dict(zip(stored_names(table), [own, [*COMPANY_YEAR, *table.repeats]], strict=False))


def stored_names(table: Table) -> list[str]:
    return [f"store.{table.name}", f"store.{table.name}_shared"] if table.repeats else [f"mart.{table.name}"]


def mart_table_sql(table: Table) -> str:
    """The table, or its stored parts and the view over them."""
    script, described = "", descriptions(table)
    for name, columns in stored_parts(table).items():
        definitions = _definitions({column: table.dtypes[column] for column in columns})
        script += f"CREATE OR REPLACE TABLE {name} ({', '.join(definitions.values())});\n"
        script += comments("TABLE", name, table.description, {column: described[column] for column in columns})
    if table.repeats:
        script += f"""CREATE OR REPLACE VIEW mart.{table.name} AS SELECT {", ".join(map(quoted, table.columns))}
            FROM {" JOIN ".join(stored_names(table))} USING (company_id, year) ORDER BY {", ".join(table.key)};
        """
        script += comments("VIEW", f"mart.{table.name}", table.description, described)
    return script


def present_columns(db: Db) -> dict[str, list[str]]:
    """By the table's name, with its schema."""
    rows = db.sql(
        "SELECT schema_name || '.' || table_name, list(column_name) FROM duckdb_columns() "
        "WHERE schema_name IN ('staging', 'mart', 'store') AND database_name = current_database() GROUP BY ALL"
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
        name = f"staging.{table.name}"
        if added := _added_sql(name, {**LINEAGE, **table.dtypes}, present):
            description = f"Every row of {table.name} that any run read, in dollars, whether accepted or set aside."
            script += added + comments("TABLE", name, description, LINEAGE_COMMENTS | descriptions(table))
    return script


def mart_changes_sql(present: dict[str, list[str]]) -> str:
    """What an earlier release did not publish, as unknown until the next run."""
    return "".join(_added_sql(f"mart.{table.name}", table.dtypes, present) for table in MART.values())
