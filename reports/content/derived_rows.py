"""Give the differences and adjustments that a run derived from a company's records the form of typed ones."""

import polars as pl

from dtaflow.reports.content.company import Company
from dtaflow.reports.content.provenance import WHERE, place_of_rows, places_by
from dtaflow.schemas.catalog import RECORDS
from dtaflow.schemas.ledger import ALL_COMPANIES

_ORIGIN = ("file", "sheet", "run_id")


def accounts(company: Company) -> pl.DataFrame:
    """Return `mart.ledger_accounts` with the place of each account, and what its row of the map says."""
    own_first = company.tables["account_map"].sort(pl.col("company_id").fill_null(ALL_COMPANIES) == ALL_COMPANIES)
    said = own_first.unique("account", keep="first")
    described = ("character", "ownership", "credit_type")
    character = (
        pl.when(role="realized_gains")
        .then(pl.col("character").fill_null("capital"))
        .when(~pl.col("kind").is_in(["dividends", "charitable"]).fill_null(False), pl.col("role") != "current_tax")
        .then("character")
    )
    places = company.tables["trial_balance"].sort("file", "sheet", "row").unique("account", keep="first")
    return (
        company.rows("ledger_accounts")
        .drop(described, strict=False)
        .join(said.select(*described, mapped_by="account"), on="mapped_by", how="left")
        .join(places.select("account", *_ORIGIN, "row", where=WHERE), on="account", how="left")
        .with_columns(character=character)
        .sort("account")
    )


def derived_adjustments(company: Company) -> pl.DataFrame:
    """Return the adjustments that the trial balance gives, each with `where` its accounts are."""
    own = accounts(company).filter(pl.col("adjustment").is_not_null(), pl.col("balance") != 0)
    items = own.group_by("company_id", "year", "item", maintain_order=True).agg(
        pl.first("kind", "character", "ownership", "credit_type", *_ORIGIN),
        row=pl.when(pl.len() == 1).then(pl.first("row")),
        amount=pl.sum("adjustment"),
    )
    items = items.filter(pl.col("amount").abs() >= 0.005).join(places_by(own, "item"), on="item", maintain_order="left")
    return items.with_columns(derived_from=pl.lit("trial_balance"))


def derived_differences(company: Company, back: int = 0) -> pl.DataFrame:
    """Return the differences that the records gave `back` years ago, each with `where` its record is."""
    prefix = "last_" * back
    origins = [
        company.tables[prefix + name]
        .head(1)
        .select(*_ORIGIN, source=pl.lit(name), where=pl.lit(place_of_rows(company.tables[prefix + name])))
        for name in RECORDS
    ]
    rows = company.rows("all_differences", back).join(pl.concat(origins), on="source", maintain_order="left")
    if not back:
        by_account = places_by(accounts(company).filter(pl.col("difference").is_not_null()), "item")
        rows = rows.update(by_account.with_columns(source=pl.lit("trial_balance")), on=["item", "source"])
    return rows.rename({"source": "derived_from"})
