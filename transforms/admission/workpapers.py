"""A workpaper's two long inputs, as one wide row for each company-year."""

import polars as pl

from dtaflow.schemas.catalog import COMPANY_YEAR, INPUTS
from dtaflow.schemas.workpapers import CHARACTERS
from dtaflow.transforms.arithmetic import exact_sum, pick
from dtaflow.transforms.rules import in_force

# Years from the year-end. No carryback or horizon reaches further.
PAST = (-2, -1, 0)
FUTURE = (1, 2, 3)
TAX_STATUSES = ("life", "nonlife", "other")


def summarise(differences: pl.DataFrame, tax_years: pl.DataFrame, statements: pl.DataFrame) -> pl.DataFrame:
    """One row for each company-year that has differences and a statement. `paper` is the row's position."""
    years = _by_tax_year(INPUTS["tax_years"].with_defaults(tax_years.lazy()))
    return (
        _by_kind(with_loss_rules(differences, statements))
        .join(years, on=COMPANY_YEAR, how="left")
        .sort(COMPANY_YEAR)
        .with_row_index("paper")
        .collect()
    )


def with_loss_rules(differences: pl.DataFrame, statements: pl.DataFrame) -> pl.LazyFrame:
    """Give each item the years that it has left as a loss carryforward, and whether the 80% limit binds it."""
    origin = pl.coalesce("origin_year", "year")
    capital = pl.col("character") == "capital"

    def ordinary_rule(value: str) -> pl.Expr:
        return pick(pl.col("tax_status"), {s: in_force(f"ordinary_loss.{s}", value, origin) for s in TAX_STATUSES})

    forward = pl.when(capital).then(in_force("capital_loss", "forward", origin)).otherwise(ordinary_rule("forward"))
    return (
        INPUTS["differences"]
        .with_defaults(differences.lazy())
        .join(statements.lazy().select(*COMPANY_YEAR, "tax_status"), on=COMPANY_YEAR)
        .with_columns(
            years_left=(origin + forward - pl.col("year")).fill_null(FUTURE[-1]).clip(upper_bound=FUTURE[-1]),
            limited=~capital & (ordinary_rule("income_limit") < 1),
        )
    )


def _by_kind(items: pl.LazyFrame) -> pl.LazyFrame:
    kind = pl.col("kind")
    loss, credit = kind == "loss_carryforward", kind == "credit_carryforward"
    parts = {"credits": ("amount", credit), "limited_loss": ("amount", loss & pl.col("limited"))}
    parts |= {f"credit_{k}": (f"reversal_{k}", credit) for k in FUTURE}
    for character in CHARACTERS:
        own = pl.col("character") == character
        parts[f"deductible_{character}"] = ("amount", own & (loss | (kind == "deductible")))
        parts[f"taxable_{character}"] = ("amount", own & (kind == "taxable"))
        for k in FUTURE:
            parts[f"reversal_{character}_{k}"] = (f"reversal_{k}", own & (kind == "deductible"))
            expires = (pl.col("years_left") == k) & ~pl.col("limited")
            parts[f"loss_{character}_{k}"] = ("amount", own & loss & expires)
    return items.group_by(COMPANY_YEAR).agg(
        exact_sum(pl.when(chosen).then(column).otherwise(0.0)).alias(name) for name, (column, chosen) in parts.items()
    )


def _by_tax_year(tax_years: pl.LazyFrame) -> pl.LazyFrame:
    def of_year(column: str, k: int) -> pl.Expr:
        return pl.when(pl.col("tax_year") - pl.col("year") == k).then(column).max()

    return tax_years.group_by(COMPANY_YEAR).agg(
        *(of_year(f"tax_paid_{c}", k).fill_null(0).alias(f"paid_{c}_{k}") for c in CHARACTERS for k in PAST),
        *(of_year("ordinary_income", k).alias(f"income_{k}") for k in FUTURE),
        *(of_year("capital_gain", k).alias(f"gain_{k}") for k in FUTURE),
        has_tax_years=pl.lit(True),
    )
