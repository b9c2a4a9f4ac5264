"""The earlier tax returns that a carryback can reach: from dtaflow's own closes, or from what `tax_years` gives."""

import polars as pl

from dtaflow.schemas.catalog import COMPANY_YEAR, INPUTS
from dtaflow.schemas.workpapers import CHARACTERS
from dtaflow.transforms.admission.filed import tolerance
from dtaflow.transforms.arithmetic import positive_part
from dtaflow.transforms.rules import in_force
from dtaflow.transforms.tax.engine import FILED
from dtaflow.transforms.tax.law import OPERATING

RETURN = [*COMPANY_YEAR, "tax_year"]
USE = pl.Struct({"pool": pl.String, "origin": pl.Float64, "amount": pl.Float64})
# A row for each return as it stands at one year-end. `mart.tax_returns` describes most of the columns.
RETURNS = pl.Schema(
    {"company_id": pl.String, "year": pl.Int64, "tax_year": pl.Int64, "source": pl.String}
    | dict.fromkeys(("ordinary_income", "capital_gain", "tax"), pl.Float64)
    | {"uses": pl.List(USE), "is_known": pl.Boolean, "was_reworked": pl.Boolean}
)
TAX_PAID = [f"tax_paid_{character}" for character in CHARACTERS]
TAX_RATE = in_force("corporate_rate", "rate", pl.col("tax_year"))


def given_returns(tax_years: pl.DataFrame) -> pl.DataFrame:
    """Return the rows of `tax_years` that give a recent year's tax paid or its return."""
    gives_tax, gives_return = pl.any_horizontal(pl.col(TAX_PAID).is_not_null()), pl.col("return_income").is_not_null()
    rows = tax_years.filter((pl.col("year") - pl.col("tax_year")).is_between(0, FILED), gives_tax | gives_return)
    rows = rows.with_columns(tax_given=pl.when(gives_tax).then(pl.sum_horizontal(TAX_PAID)))
    return INPUTS["tax_years"].with_defaults(rows).with_columns(tolerance=tolerance(rows, TAX_PAID))


def with_given_returns(kept: pl.DataFrame, given: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return the `kept` returns as `given` amends them, and each given row beside the `tax_expected` of it.

    A given return replaces the kept one. A given tax replaces only the tax, so that the losses and credits that the
    return used are still known. Where it used none, or none is kept, its income is taken to be its tax over its rate.
    """
    income, gain, paid = pl.col("return_income"), pl.col("return_gain"), pl.col("tax_given")
    losses, credits = pl.col("return_losses_used"), pl.col("return_credits_used")
    gives_return = income.is_not_null()
    return_tax = positive_part(TAX_RATE * positive_part(income + gain - losses) - credits)
    uses = (
        pl.concat_list(
            pl.struct(
                pool=pl.lit(OPERATING), origin=pl.coalesce("return_loss_year", pl.col("tax_year") - 1), amount=losses
            ),
            pl.struct(pool="return_credit_type", origin=pl.coalesce("return_credit_year", "tax_year"), amount=credits),
        )
        .cast(pl.List(USE))
        .list.filter(pl.element().struct["amount"] > 0)
    )
    rows = given.join(kept, on=RETURN, how="left", suffix="_kept", maintain_order="left").with_columns(
        tax_expected=pl.when(gives_return & paid.is_not_null()).then(return_tax).otherwise("tax"),
        tax_given=pl.coalesce(paid, return_tax),
    )
    differs = ((paid - pl.col("tax_expected")).abs() > pl.col("tolerance")).fill_null(False)
    is_known = pl.col("is_known").fill_null(False)
    from_tax = (pl.col("uses").list.len().fill_null(0) == 0) & (differs | ~is_known)

    def chosen(of_return: pl.Expr, character: str, of_kept: str) -> pl.Expr:
        inferred = pl.col(f"tax_paid_{character}") / TAX_RATE
        return pl.when(gives_return).then(of_return).when(from_tax).then(inferred).otherwise(of_kept)

    amended = rows.select(
        *RETURN,
        source=pl.when(gives_return)
        .then(pl.lit("return"))
        .when(differs | ~is_known)
        .then(pl.lit("tax_paid"))
        .otherwise("source"),
        ordinary_income=chosen(income, "ordinary", "ordinary_income_kept"),
        capital_gain=chosen(gain, "capital", "capital_gain_kept"),
        tax=paid,
        uses=pl.when(gives_return).then(uses).otherwise("uses"),
        is_known=gives_return | is_known,
        was_reworked=pl.col("was_reworked").fill_null(False),
    )
    compared = rows.select(
        *(*RETURN, "source_id", "row", "tax_given", "tax_expected", "source", "was_reworked"),
        gives_return=gives_return,
        differs=differs,
    )
    return pl.concat([kept.join(given, on=RETURN, how="anti"), amended.cast(RETURNS)]), compared


def carried_on(kept: pl.DataFrame, years: pl.DataFrame) -> pl.DataFrame:
    """Return, for each of the company-`years`, the recent returns as the company's last close before it left them."""
    closes = kept.select("company_id", closed_in="year").unique()
    latest = (
        years.select(COMPANY_YEAR)
        .join(closes, on="company_id")
        .filter(pl.col("closed_in") < pl.col("year"))
        .group_by(COMPANY_YEAR)
        .agg(pl.col("closed_in").max())
    )
    rows = latest.join(kept.rename({"year": "closed_in"}), on=["company_id", "closed_in"])
    return rows.filter(pl.col("tax_year") >= pl.col("year") - FILED).select(RETURNS.names())


def as_lists(returns: pl.DataFrame) -> pl.DataFrame:
    """Return a row for each company-year, with the list of its `returns`."""
    each = pl.struct("tax_year", "ordinary_income", "capital_gain", "tax", "is_known", "uses")
    return returns.sort(RETURN).group_by(COMPANY_YEAR, maintain_order=True).agg(returns=each)
