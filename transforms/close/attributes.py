"""Note 9, part E: the carryforwards by year of origin, and the tax that a future loss could recover."""

import polars as pl

from dtaflow.schemas.catalog import COMPANY_YEAR
from dtaflow.schemas.workpapers import CHARACTERS
from dtaflow.transforms.admission.workpapers import EXPIRED, PAST
from dtaflow.transforms.arithmetic import exact_sum, positive_part
from dtaflow.transforms.close.deferred import next_year
from dtaflow.transforms.close.long_form import as_lines
from dtaflow.transforms.close.years import TaxClose
from dtaflow.transforms.tax.law import CARRIES_FORWARD, IS_CREDIT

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
        vintages(tax_close.expired, origin_year="origin_year", expired="expired"),
    ]
    keys = workpapers.lazy().select(*COMPANY_YEAR, "closed")
    net = pl.col("closing") - pl.col("opening") + pl.col("expired")
    return (
        pl.concat(parts, how="diagonal")
        .group_by(VINTAGE)
        .agg(pl.col("last_year").max(), *(exact_sum(pl.col(name)) for name in ("opening", "closing", "expired")))
        .join(keys, on=COMPANY_YEAR)
        .join(next_year(keys).select(*COMPANY_YEAR, opens=True), on=COMPANY_YEAR, how="left")
        .with_columns(opening=pl.when("opens").then("opening"), expired=pl.when("closed").then("expired"))
        .with_columns(added=positive_part(net), used=positive_part(-net))
        .sort(VINTAGE)
        .collect()
    )


def recoverable_tax(workpapers: pl.DataFrame) -> pl.DataFrame:
    """Return `mart.recoverable_tax`: the tax of this year and the two before that a future loss could recover.

    A year whose tax was neither given nor computed is null here, though the admissibility test takes it as zero.
    """
    is_known = {k: pl.col(f"gives_tax_{k}") | (pl.col("closed") & (k == 0)) for k in PAST}
    paid = {c: [pl.when(is_known[k]).then(f"paid_{c}_{k}") for k in PAST] for c in CHARACTERS}
    known = workpapers.filter(pl.col("has_past_tax") | pl.col("closed")).drop("carryforwards")
    return as_lines(known, pl.DataFrame({"step": PAST}), paid).with_columns(
        tax_year=pl.col("year") + pl.col("step"), total=pl.col("ordinary") + pl.col("capital")
    )
