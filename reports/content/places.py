"""Look up a company's inputs, the file and row of each, and the source of a rule."""

import polars as pl

from dtaflow.reports.content.company import Company
from dtaflow.reports.content.derived_rows import derived_adjustments, derived_differences
from dtaflow.reports.content.provenance import WHERE, place_of_rows
from dtaflow.reports.content.sections import Row
from dtaflow.schemas.catalog import INPUTS

# The roles of the accounts that add up to each figure which a trial balance gives.
ROLES_BEHIND = {
    "surplus": ["balance_sheet", "deferred_tax"],
    "dta_in_surplus": ["deferred_tax"],
    "pretax_income": ["income"],
    "realized_gains": ["realized_gains"],
    "current_tax_in_surplus": ["current_tax"],
}


def typed_rows(company: Company, name: str) -> pl.DataFrame:
    """Return an input's current rows in file order, without defaults. A name that starts `last_` gives last year's."""
    rows = company.tables[name].sort("file", "sheet", "row")
    return rows.unique(INPUTS[name.removeprefix("last_")].key, keep="first", maintain_order=True)


def current_rows(company: Company, name: str) -> pl.DataFrame:
    """Return an input's typed rows and then any derived ones, with a `where` column that names each file and row.

    `derived_from` names the record that a derived difference or adjustment came from, and is null for a typed row.
    """
    typed = typed_rows(company, name).with_columns(where=WHERE, derived_from=pl.lit(None, pl.String))
    if name == "adjustments" and company.row("ledger_accounts"):
        derived = derived_adjustments(company)
    elif name.endswith("differences") and company.has_records:
        derived = derived_differences(company, back=int(name.startswith("last_")))
    else:
        return typed
    derived = derived.join(typed, on="item", how="anti", maintain_order="left")
    return pl.concat([typed, derived], how="diagonal_relaxed").select(typed.columns)


def given_rows(company: Company, name: str) -> pl.DataFrame:
    """Return an input's typed and derived rows, with defaults filled in."""
    return INPUTS[name.removeprefix("last_")].with_defaults(current_rows(company, name))


def given_cells(company: Company, name: str = "statement_values") -> dict[str, Row]:
    """Return the statement's figures that were given, by field, each with where it was read."""
    cells = company.tables[name].filter(pl.col("value").is_not_null() | pl.col("text").is_not_null())
    where = WHERE + pl.when(pl.col("comparative_of").is_null()).then(pl.lit("")).otherwise(pl.lit(", comparative"))
    return {row["field"]: row for row in cells.with_columns(where=where).iter_rows(named=True)}


def place_of(company: Company, field: str) -> str:
    """Return the file, row and cell of one figure of the statement, or say that it is not given."""
    row = given_cells(company).get(field)
    if row is None and company.row("ledger_tie", figure=field).get("ledger") is not None:
        own = company.rows("ledger_accounts").filter(pl.col("role").is_in(ROLES_BEHIND.get(field, [])))
        balances = company.tables["trial_balance"].join(own, on="account", how="semi")
        return place_of_rows(balances) or "The trial balance has no such account"
    if row is None:
        return f"{field} is not given"
    return str(row["where"]) + (f" ({row['cell']})" if row["cell"] else "")


def cited(company: Company, rule: str) -> str:
    """Return the source and status of a rule as it stood in the company's year, or "" if it did not yet apply."""
    rows = company.tables["rules"].filter(pl.col("from_year") <= company.year, rule=rule).sort("from_year")
    return "{source} [{status}]".format(**rows.row(-1, named=True)) if rows.height else ""


def items_in_order(company: Company) -> pl.DataFrame:
    """Return the year's `mart.deferred_items` in workpaper order, with `where` and `reversal_years` if listed there."""
    given = given_rows(company, "differences").select("item", "where", "reversal_years", "derived_from")
    given = given.with_row_index("listed")
    items = company.rows("deferred_items").join(given, on="item", how="left")
    return items.sort("listed", "item", nulls_last=True)
