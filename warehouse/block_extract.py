"""What the reports of blocks read from the warehouse."""

import difflib

import polars as pl

from dtaflow.schemas.blocks import BLOCK_IDS, results_of
from dtaflow.schemas.catalog import MART
from dtaflow.schemas.errors import DtaflowError
from dtaflow.schemas.table import Frames
from dtaflow.warehouse.connection import Db, fetch
from dtaflow.warehouse.extracts import open_findings, rules_and_run

MOST_SUGGESTED = 8


def block_ids(db: Db) -> pl.DataFrame:
    """Return the `input` and `id` of every block that is in force."""
    each = (
        f"SELECT DISTINCT '{name}' AS input, {column} AS id FROM history.{name} WHERE status = 'current'"
        for name, column in BLOCK_IDS.items()
    )
    return fetch(db, " UNION ALL ".join(each) + " ORDER BY id, input")


def has_statement(db: Db, company_id: str | None = None) -> bool:
    """Return whether that company has a statement, or with no company named, whether any has."""
    found = fetch(db, "SELECT 1 FROM mart.statements WHERE company_id = coalesce($1, company_id) LIMIT 1", company_id)
    return found.height > 0


def block_extract(db: Db, block_id: str | None) -> Frames:
    """Return the inputs and results of every block with this id, or of all blocks."""
    ids, findings = block_ids(db), open_findings(db).filter(pl.col("input").is_in(list(BLOCK_IDS)))
    about = pl.when(input="premiums").then("company_id").otherwise("subject")
    if block_id is not None and block_id not in ids["id"]:
        errors = findings.filter(about == block_id, severity="error")
        is_company = errors.is_empty() and has_statement(db, block_id)
        advice = "A company does. Leave out {block}, and name it as the company." if is_company else ""
        raise DtaflowError(_not_found(db, block_id, ids, errors), code="unknown_block", advice=advice)
    extract: Frames = {}
    for name, column in BLOCK_IDS.items():
        chosen = f"{column} = coalesce($1, {column})"
        extract[name] = fetch(db, f"FROM history.{name} WHERE status = 'current' AND {chosen}", block_id)
        for table in results_of(name):
            extract[table] = fetch(db, f"FROM mart.{table} WHERE {chosen}", block_id).sort(MART[table].key)
    if block_id is not None:
        files = pl.concat([extract[name]["file"] for name in BLOCK_IDS]).implode()
        about_its_files = about.is_null() & pl.col("row").is_null() & pl.col("file").is_in(files)
        findings = findings.filter((about == block_id) | about_its_files)
    return extract | {"findings": findings} | rules_and_run(db)


def _not_found(db: Db, block_id: str, ids: pl.DataFrame, errors: pl.DataFrame) -> str:
    if errors.height:
        error = errors.row(0, named=True)
        where = error["file"] if error["row"] is None else f"{error['file']}, row {error['row']}"
        return f"'{block_id}' was set aside, so it has no results. {where}: {error['message']}"
    missing = f"No block, plan, office or product has the id '{block_id}'."
    if has_statement(db, block_id):
        return missing
    if ids.is_empty():
        return f"{missing} None is loaded: `dtaflow template FILE.xlsx --purpose provisions` writes the blank inputs."
    known = ids["id"].unique(maintain_order=True)
    lowered = known.str.to_lowercase()
    alike = known.filter(lowered.str.contains(block_id.lower(), literal=True))
    if alike.is_empty():
        alike = known.filter(lowered.is_in(difflib.get_close_matches(block_id.lower(), lowered.to_list())))
    shown = known if alike.is_empty() else alike
    names = ", ".join(f"'{name}'" for name in shown.head(MOST_SUGGESTED))
    if len(shown) > MOST_SUGGESTED:
        names += f" and {len(shown) - MOST_SUGGESTED:,} more"
    return f"{missing} The ids are {names}." if alike.is_empty() else f"{missing} Did you mean {names}?"
