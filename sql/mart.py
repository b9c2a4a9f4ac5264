"""The published tables."""

from dtaflow.schemas import company_year
from dtaflow.schemas.catalog import MART
from dtaflow.schemas.results import METHODS
from dtaflow.sql.connection import Db
from dtaflow.sql.tables import comments, mart_table_sql


def clear_mart(db: Db) -> None:
    """Make every published table anew, empty. Users' own tables and views are left alone."""
    db.execute(
        "BEGIN;\n"
        + "".join(mart_table_sql(table) for table in MART.values())
        + wide_view_sql()
        + "DELETE FROM audit.standing_findings; COMMIT"
    )


def wide_view_sql() -> str:
    columns = ", ".join(f"{source}.{own} AS {name}" for name, source, own in company_year.COLUMNS)
    joins = [f"LEFT JOIN mart.{name} AS {name} USING (company_id, year)" for name in ("positions", "admissibility")]
    joins += [
        f"LEFT JOIN (FROM mart.rbc WHERE method = '{name}') AS {name} USING (company_id, year)" for name in METHODS
    ]
    query = f"SELECT {columns} FROM mart.statements AS statements {' '.join(joins)}"
    view = f"CREATE OR REPLACE VIEW mart.company_year AS {query};\n"
    return view + comments("VIEW", "mart.company_year", company_year.DESCRIPTION, company_year.descriptions())
