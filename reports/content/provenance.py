"""Say where a report's figures come from: the run, each input's row and each rule's source."""

import polars as pl

from dtaflow.reports.content.sections import Columns, Row, Section, from_frame

WHERE = pl.concat_str(
    "file", pl.format("sheet {}", "sheet"), pl.format("row {}", "row"), separator=", ", ignore_nulls=True
)


def rules_section(rules: pl.DataFrame) -> Section:
    """Return a table of rules, each with its first year, source and status."""
    columns: Columns = {
        "meaning": ("Rule", "text"),
        "from_year": ("From", "plain"),
        "source": ("Source", "text"),
        "status": ("Status", "text"),
    }
    note = "Sourced: read in a paper or the statute. Secondary: read in a summary of it. Assumed: an assumption."
    return from_frame("Rules", rules, columns, note)


def provenance(run: Row) -> str:
    """Return a sentence that names the run, its time and the version of dtaflow."""
    return f"From run {run['run_id']} of {run['started_at']:%Y-%m-%d %H:%M} UTC, by dtaflow {run['version']}."


def charge_basis(run: Row) -> str:
    """Return a phrase that says where in the RBC formula the run added the DTABG's charge."""
    return "in full to ACL" if run["charge_basis"] == "acl" else "to the C-0 risk component, so half reaches ACL"


def places_by(rows: pl.DataFrame, *key: str) -> pl.DataFrame:
    """Return each value of `key` with `where` its rows are, such as "lots.csv, rows 2 to 40"."""
    row, count = pl.col("row").drop_nulls().sort(), pl.col("row").count()
    numbers = (
        pl.when(count == 1)
        .then(pl.format("row {}", row.min()))
        .when((count > 2) & (row.max() - row.min() + 1 == count))
        .then(pl.format("rows {} to {}", row.min(), row.max()))
        .when(count > 4)
        .then(pl.format("among rows {} to {}", row.min(), row.max()))
        .when(count > 0)
        .then(pl.format("rows {}", row.head(4).cast(pl.String).str.join(", ")))
    )
    files = rows.group_by(*key, "file", "sheet").agg(numbers=numbers).sort("file", "sheet")
    place = pl.concat_str("file", pl.format("sheet {}", "sheet"), "numbers", separator=", ", ignore_nulls=True)
    return files.group_by(key, maintain_order=True).agg(where=place.str.join("; "))


def place_of_rows(rows: pl.DataFrame) -> str:
    """Return the files and rows that these input rows came from, or "" if there are none."""
    return "".join(places_by(rows.with_columns(together=True), "together")["where"])
