"""Note 9, part E: the carryforwards by year of origin, and the tax that a future loss could recover."""

import polars as pl

from dtaflow.schemas.catalog import COMPANY_YEAR
from dtaflow.transforms.admission.workpapers import EXPIRED, PAST
from dtaflow.transforms.arithmetic import exact_sum, least, positive_part
from dtaflow.transforms.close.deferred import next_year
from dtaflow.transforms.close.years import TaxClose
from dtaflow.transforms.rules import in_force
from dtaflow.transforms.tax.filed_returns import RETURN, TAX_RATE
from dtaflow.transforms.tax.law import CAPITAL, CARRIES_FORWARD, IS_CREDIT

VINTAGE = [*COMPANY_YEAR, "kind", "character", "origin_year", "credit_type"]


def carryforwards(tax_close: TaxClose, workpapers: pl.DataFrame) -> pl.DataFrame:
    """Return `mart.carryforwards`: each vintage of loss or credit, rolled forward from last year's balance."""

    def vintages(rows: pl.DataFrame, **amounts: str | pl.Expr) -> pl.LazyFrame:
        return rows.lazy().select(
            *COMPANY_YEAR,
            "kind",
            "last_year",
            character=pl.when(IS_CREDIT).then(pl.lit("ordinary")).otherwise("character"),
            credit_type=pl.when(IS_CREDIT).then("credit_type"),
            **amounts,
        )

    live = tax_close.items.filter(CARRIES_FORWARD & ~EXPIRED)
    parts = [
        next_year(vintages(live, origin_year="origin", opening="amount")),
        vintages(live, origin_year="origin", closing="amount"),
        vintages(tax_close.expired, origin_year="origin_year", expired="expired", freed="freed"),
    ]
    keys = workpapers.lazy().select(*COMPANY_YEAR, "closed")
    net = pl.col("closing") - pl.col("opening") + pl.col("expired")
    return (
        pl.concat(parts, how="diagonal")
        .group_by(VINTAGE)
        .agg(
            pl.col("last_year").max(), *(exact_sum(pl.col(name)) for name in ("opening", "closing", "expired", "freed"))
        )
        .join(keys, on=COMPANY_YEAR)
        .join(next_year(keys).select(*COMPANY_YEAR, opens=True), on=COMPANY_YEAR, how="left")
        .with_columns(
            opening=pl.when("opens").then("opening"),
            expired=pl.when("closed").then("expired"),
            freed=pl.when("closed").then("freed"),
        )
        .with_columns(added=positive_part(net), used=positive_part(-net))
        .sort(VINTAGE)
        .collect()
    )


def recoverable_tax(cases: pl.DataFrame, returns: pl.DataFrame) -> pl.DataFrame:
    """Return `mart.recoverable_tax`: the tax of this year and the two before that next year's loss could recover.

    A year whose tax was neither given nor computed is null here, though the admissibility test takes it as zero.
    """
    year, years_back = pl.col("year"), pl.col("year") + 1 - pl.col("tax_year")
    on_gains = least(pl.col("tax"), TAX_RATE * pl.col("capital_gain"))
    capital_back = pl.max_horizontal("ordinary_back", in_force(CAPITAL, "back", year + 1, known_at=year))

    def within(reach: pl.Expr, tax: str) -> pl.Expr:
        return pl.when(years_back <= reach).then(tax).otherwise(0.0)

    return (
        cases.filter(pl.col("has_past_tax") | pl.col("has_returns"))
        .select(*COMPANY_YEAR, "ordinary_back")
        .join(pl.DataFrame({"step": PAST}), how="cross", maintain_order="left_right")
        .with_columns(tax_year=year + pl.col("step"))
        .join(returns, on=RETURN, how="left", maintain_order="left")
        .with_columns(tax_paid_capital=on_gains, tax_paid_ordinary=pl.col("tax") - on_gains)
        .with_columns(
            ordinary=within(pl.col("ordinary_back"), "tax_paid_ordinary"),
            capital=within(capital_back, "tax_paid_capital"),
        )
        .with_columns(total=pl.col("ordinary") + pl.col("capital"))
    )
