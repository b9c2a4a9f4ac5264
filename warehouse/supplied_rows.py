"""Which errors are about rows that a later run has since supplied, from any file."""

import polars as pl

from dtaflow.schemas.catalog import COMPANY_YEAR, INPUTS, WORKPAPER
from dtaflow.schemas.findings import SUBJECTS
from dtaflow.warehouse.connection import Db, fetch

ACCEPTED = "status IN ('current', 'superseded')"


def without_supplied(db: Db, findings: pl.DataFrame) -> pl.DataFrame:
    """Return the findings in their order, less the errors whose rows a later run supplied under the same key."""
    last_run = fetch(db, "SELECT max(run_id) FROM audit.runs").item()
    numbered = findings.with_row_index("finding")
    earlier = numbered.filter(pl.col("run_id") < last_run, pl.col("input").is_in(list(INPUTS)), severity="error")
    # A file that is loaded again unchanged keeps its old precedence, so that says which rows are newer.
    files = fetch(db, "SELECT run_id, name AS file, precedence FROM audit.files")
    earlier = earlier.join(files, on=["run_id", "file"], how="left")
    for (name,), errors in earlier.group_by("input"):
        if INPUTS[str(name)].whole[:1] in (("account",), ("line",), ("accident_year",)):
            # A finding does not hold the key of a row that serves every company. Its file must load again.
            continue
        supplied = _supplied_statements(db, errors) if name == "statements" else _supplied_wholes(db, errors, str(name))
        numbered = numbered.join(supplied, on="finding", how="anti", maintain_order="left")
    return numbered.drop("finding")


def _supplied_statements(db: Db, errors: pl.DataFrame) -> pl.DataFrame:
    """Return the errors whose company-year was loaded later, with the column that was at fault.

    Statements are amended cell by cell, so neither an amendment of other cells nor a comparative supplies the row.
    """
    cells = fetch(
        db,
        "SELECT company_id, year, field, max(precedence) AS supplied_by FROM history.statement_values "
        f"WHERE {ACCEPTED} AND comparative_of IS NULL AND company_id IN (SELECT unnest($1::VARCHAR[])) GROUP BY ALL",
        errors["company_id"].drop_nulls().unique().to_list(),
    )
    # A row can load without these columns, so an error in one of them is settled by any later row.
    of_whole_row = pl.col("field").is_in([*COMPANY_YEAR, "units", "comparative_of", "segment", "entity_key"])
    return errors.join(cells, on=COMPANY_YEAR, suffix="_given").filter(
        pl.col("supplied_by") > pl.coalesce("precedence", "run_id"),
        of_whole_row.fill_null(True) | (pl.col("field") == pl.col("field_given")),
    )


def _supplied_wholes(db: Db, errors: pl.DataFrame, name: str) -> pl.DataFrame:
    """Return the errors whose workpaper or block was loaded later, with every input that was set aside with it."""
    whole = INPUTS[name].whole
    key, columns = (["subject"], f"{whole[0]} AS subject") if whole[0] in SUBJECTS else (list(whole), ", ".join(whole))
    each = (
        f"SELECT DISTINCT '{other}' AS part, {columns}, run_id, file, status FROM history.{other}"
        for other in (WORKPAPER if name in WORKPAPER else [name])
    )
    loads = fetch(
        db,
        f"SELECT loads.*, precedence, loads.{ACCEPTED} AS accepted FROM ({' UNION ALL '.join(each)}) AS loads "
        "JOIN audit.files AS files ON files.run_id = loads.run_id AND files.name = loads.file",
    )
    latest = loads.filter("accepted").group_by("part", *key).agg(supplied_by=pl.max("precedence"))
    # Equal precedence counts: sound rows that went aside are accepted when their file is loaded again, unchanged.
    return (
        loads.filter(status="set_aside")
        .join(latest, on=["part", *key], how="left")
        .group_by("run_id", *key)
        .agg(supplied=(pl.col("supplied_by").fill_null(0) >= pl.col("precedence")).all())
        .filter("supplied")
        .join(errors, on=["run_id", *key])
    )
