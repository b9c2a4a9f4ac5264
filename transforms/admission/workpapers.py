"""Turn a workpaper's two inputs, `differences` and `tax_years`, into one wide row for each company-year."""

import polars as pl

from dtaflow.schemas.catalog import COMPANY_YEAR, INPUTS
from dtaflow.schemas.workpapers import CHARACTERS, FORECASTS
from dtaflow.transforms.arithmetic import exact_sum
from dtaflow.transforms.tax.law import (
    CARRIES_FORWARD,
    IS_CREDIT,
    IS_GIFT,
    IS_LOSS,
    VINTAGE_DATE,
    gifts_as_losses,
    with_terms,
)

# Tax years, counted from the year-end, which is 0. No carryback or horizon reaches further than these.
PAST = (-2, -1, 0)
FUTURE = (1, 2, 3)
REVERSALS = [f"reversal_{k}" for k in FUTURE]
SCHEDULED = pl.any_horizontal(pl.col(REVERSALS) > 0)
EXPIRED = (pl.col("last_year") <= pl.col("year")).fill_null(False)


def itemize(differences: pl.DataFrame, statements: pl.DataFrame) -> pl.DataFrame:
    """Return the differences of company-years that have a statement, with defaults and each carryforward's terms."""
    return (
        INPUTS["differences"]
        .with_defaults(differences.lazy())
        .join(statements.lazy().select(*COMPANY_YEAR, "tax_status"), on=COMPANY_YEAR, maintain_order="left")
        .pipe(with_terms)
        .collect(engine="in-memory")
    )


def summarize(items: pl.DataFrame, tax_years: pl.DataFrame) -> pl.DataFrame:
    """Return one row for each company-year that has items, with its totals and its forecast before reversals.

    `paper` is the row number, by which a case finds its workpaper.
    """
    forecasts = {
        f"{name}_{k}": pl.coalesce(f"{before}_{k}", pl.col(f"{after}_{k}") + pl.col(f"reversal_{character}_{k}"))
        for name, (character, (before, after)) in zip(("income", "gain"), FORECASTS.items(), strict=True)
        for k in FUTURE
    }
    return (
        _by_kind(items.lazy())
        .join(_carryforwards(items.lazy()), on=COMPANY_YEAR, how="left")
        .join(_by_tax_year(tax_years.lazy()), on=COMPANY_YEAR, how="left")
        .with_columns(**forecasts)
        .with_columns(pl.col(r"^(gain_\d|strategy_.*)$").fill_null(0))
        .drop(f"{name}_{k}" for names in FORECASTS.values() for name in names for k in FUTURE)
        .sort(COMPANY_YEAR)
        .with_row_index("paper")
        .collect(engine="in-memory")
    )


def _by_kind(items: pl.LazyFrame) -> pl.LazyFrame:
    """Return each company-year's totals by kind and character. An expired carryforward is left out."""
    kind, loss = pl.col("kind"), (IS_LOSS | IS_GIFT) & ~EXPIRED
    parts = {"credits": ("amount", IS_CREDIT & ~EXPIRED)}
    parts["unscheduled_credits"] = ("amount", IS_CREDIT & ~EXPIRED & ~SCHEDULED)
    for character in CHARACTERS:
        own = pl.col("character") == character
        parts[f"deductible_{character}"] = ("amount", own & (loss | (kind == "deductible")))
        parts[f"losses_{character}"] = ("amount", own & loss)
        parts[f"taxable_{character}"] = ("amount", own & (kind == "taxable"))
        parts |= {f"reversal_{character}_{k}": (f"reversal_{k}", own & (kind == "deductible")) for k in FUTURE}
    return items.group_by(COMPANY_YEAR).agg(
        exact_sum(pl.when(chosen).then(column).otherwise(0.0)).alias(name) for name, (column, chosen) in parts.items()
    )


def _carryforwards(items: pl.LazyFrame) -> pl.LazyFrame:
    """Return each company-year's carryforwards as a list, since each has its own life and schedule.

    `origin` and `last` are counted in years from the year-end.
    """
    year = pl.col("year")
    each = pl.struct(
        "pool", "amount", "income_limit", *REVERSALS, origin=VINTAGE_DATE - year, last=pl.col("last_year") - year
    )
    return gifts_as_losses(items).filter(CARRIES_FORWARD & ~EXPIRED).group_by(COMPANY_YEAR).agg(carryforwards=each)


def _by_tax_year(tax_years: pl.LazyFrame) -> pl.LazyFrame:
    years_ahead = pl.col("tax_year") - pl.col("year")

    def of_year(column: str, k: int) -> pl.Expr:
        return pl.when(years_ahead == k).then(column).max()

    gives_tax = pl.any_horizontal(pl.col("tax_paid_ordinary", "tax_paid_capital", "return_income").is_not_null())
    return tax_years.group_by(COMPANY_YEAR).agg(
        *(of_year(name, k).alias(f"{name}_{k}") for names in FORECASTS.values() for name in names for k in FUTURE),
        *(of_year(name, k).alias(f"{name}_{k}") for name in ("strategy_income", "strategy_gain") for k in FUTURE),
        has_past_tax=((years_ahead <= 0) & gives_tax).any(),
        has_tax_years=pl.lit(True),
    )
