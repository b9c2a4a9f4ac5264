"""What `rollover` reads from the warehouse."""

import polars as pl

from dtaflow.schemas.errors import DtaflowError
from dtaflow.schemas.table import Frames
from dtaflow.sql.connection import Db, fetch

_WORKPAPERS = """
    SELECT company_id, year FROM mart.statements
    SEMI JOIN (FROM history.differences WHERE status = 'current') USING (company_id, year)
"""


def rollover_extract(db: Db, year: int, company_id: str | None) -> Frames:
    """The inputs and results at `year` of the companies that have a workpaper then, and their `next` statements."""
    _need_workpaper(db, year, company_id)
    chosen = f"SELECT company_id FROM ({_WORKPAPERS}) WHERE year = $1 AND company_id = coalesce($2, company_id)"

    def rows(table: str, where: str = "year = $1", order: str = "company_id") -> pl.DataFrame:
        return fetch(db, f"FROM {table} WHERE {where} AND company_id IN ({chosen}) ORDER BY {order}", year, company_id)

    results = ("statements", "positions", "recoverable_tax", "deferred_items")
    extract = {name: rows(f"mart.{name}") for name in results}
    for name in ("differences", "tax_years", "adjustments", "premiums"):
        extract[name] = rows(f"history.{name}", "year = $1 AND status = 'current'", 'company_id, file, sheet, "row"')
    return extract | {"next": rows("mart.statements", "year = $1 + 1")}


def _need_workpaper(db: Db, year: int, company_id: str | None) -> None:
    papers = fetch(db, f"{_WORKPAPERS} ORDER BY ALL")
    own = papers if company_id is None else papers.filter(pl.col("company_id") == company_id)
    years = own["year"].unique().sort().to_list()
    if year in years:
        return
    if papers.is_empty():
        raise DtaflowError(
            "The warehouse holds no workpaper, so there is nothing to bring forward. Load a year's statements and "
            "differences first: dtaflow template FILE.xlsx --purpose close writes the blank sheets."
        )
    if not years:
        ids = papers["company_id"].unique(maintain_order=True)
        more = f" and {len(ids) - 8:,} more" if len(ids) > 8 else ""
        raise DtaflowError(
            f"No workpaper has the company_id '{company_id}'. Load its statements and differences, "
            f"or name one that has them: {', '.join(ids.head(8))}{more}."
        )
    who = "No company has a" if company_id is None else f"{company_id} has no"
    raise DtaflowError(
        f"{who} workpaper for {year}. Give --year the year-end to start from: {', '.join(map(str, years))}."
    )
