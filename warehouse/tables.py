"""SQL that defines the tables of `staging` and `mart`, and their comments, from the schemas."""

import polars as pl

from dtaflow.schemas import company_year
from dtaflow.schemas.audit import AUDIT
from dtaflow.schemas.catalog import INPUTS, MART
from dtaflow.schemas.table import LINEAGE, LINEAGE_COMMENTS, Table
from dtaflow.warehouse.connection import Db, literal, quoted, sql_file

SQL_TYPES = {pl.String(): "VARCHAR", pl.Int64(): "BIGINT", pl.Float64(): "DOUBLE", pl.Boolean(): "BOOLEAN"}


def comments_sql(kind: str, name: str, description: str, columns: dict[str, str]) -> str:
    """Return the statements that comment a TABLE or a VIEW, and its columns."""
    statements = [f"COMMENT ON {kind} {name} IS {literal(description)}"]
    statements += [f"COMMENT ON COLUMN {name}.{quoted(column)} IS {literal(text)}" for column, text in columns.items()]
    return ";\n".join(statements) + ";\n"


def descriptions(table: Table) -> dict[str, str]:
    """Return each column's description."""
    return {name: meaning.description for name, meaning in table.columns.items()}


def missing_tables_sql(db: Db) -> str:
    """Return the statements that add each table and column that the schemas have and the warehouse lacks."""
    present: dict[str, list[str]] = dict(db.sql(sql_file("queries/present_columns")).fetchall())
    wanted = {f"staging.{name}": {**LINEAGE, **table.dtypes} for name, table in INPUTS.items()}
    wanted |= {f"mart.{name}": dict(table.dtypes) for name, table in MART.items()}
    script = ""
    for name, dtypes in wanted.items():
        missing = [f"{quoted(c)} {SQL_TYPES[dtype]}" for c, dtype in dtypes.items() if c not in present.get(name, [])]
        if name in present:
            script += "".join(f"ALTER TABLE {name} ADD COLUMN {column};\n" for column in missing)
        else:
            script += f"CREATE TABLE {name} ({', '.join(missing)});\n"
    return script


def table_comments_sql() -> str:
    """Return the statements that comment every table of `staging`, `mart` and `audit`."""
    staged = "Every row of {} that any run read, in dollars, whether accepted or set aside."
    tables = {f"staging.{n}": (staged.format(n), LINEAGE_COMMENTS | descriptions(t)) for n, t in INPUTS.items()}
    tables |= {f"mart.{name}": (table.description, descriptions(table)) for name, table in MART.items()}
    tables |= {f"audit.{name}": about for name, about in AUDIT.items()}
    return "".join(comments_sql("TABLE", name, *about) for name, about in tables.items())


def company_year_sql() -> str:
    """Return the statements that make and comment the wide view `mart.company_year`."""
    columns = ", ".join(f"{source}.{own} AS {name}" for name, source, own in company_year.COLUMNS)
    comments = comments_sql("VIEW", "mart.company_year", company_year.DESCRIPTION, company_year.descriptions())
    return sql_file("views/company_year", columns=columns) + comments
