"""Finds the years that can be closed, and works out their taxable income before carryforwards."""

import polars as pl

from dtaflow.schemas.catalog import COMPANY_YEAR, INPUTS
from dtaflow.schemas.workpapers import CHARACTERS, OWNERSHIP
from dtaflow.transforms.admission.cases import PAYS_TAX
from dtaflow.transforms.arithmetic import exact_sum, pick
from dtaflow.transforms.close.deferred import next_year, with_opening_amounts
from dtaflow.transforms.rules import in_force
from dtaflow.transforms.tax.law import CARRIES_FORWARD, CHANGE_DATE

YEAR, KIND = pl.col("year"), pl.col("kind")
IS_TAXPAYER = PAYS_TAX & (pl.col("level") != "industry")


def years_to_close(statements: pl.DataFrame, items: pl.DataFrame, adjustments: pl.DataFrame) -> pl.DataFrame:
    """Return the company-years that have pretax income and workpapers for both this year and last, with their income.

    `closes_before` is the number of the company's earlier closed years.
    """
    proration = {status: in_force(f"proration.{status}", "share", YEAR) for status in ("life", "nonlife")}
    workpapers = items.lazy().select(COMPANY_YEAR).unique()
    limits = statements.lazy().select(
        *COMPANY_YEAR, "section_382_unused", last_limit="section_382_limit", last_change="ownership_change_year"
    )
    years = (
        statements.lazy()
        .filter(pl.col("pretax_income").is_not_null(), IS_TAXPAYER)
        .select(
            *COMPANY_YEAR,
            *("tax_status", "pretax_income", "parent_pays_for_losses", "section_382_limit", "ownership_change_year"),
            "ownership_change_date",
            pl.col("realized_gains").fill_null(0),
            tax_rate=in_force("corporate_rate", "rate", YEAR),
            exempt_share_taxed=pick(pl.col("tax_status"), proration | {"other": pl.lit(0.0)}),
            # The parent's refund limit applies only to the admissibility test, not to the year's actual refund.
            parent_refund_limit=pl.lit(None, pl.Float64),
        )
        .join(workpapers, on=COMPANY_YEAR, how="semi")
        .join(next_year(workpapers), on=COMPANY_YEAR, how="semi")
        .join(next_year(limits), on=COMPANY_YEAR, how="left")
        .pipe(_with_loss_limit)
        .collect()
    )
    differences = with_opening_amounts(items.lazy().filter(~CARRIES_FORWARD), years.lazy().select(COMPANY_YEAR))
    totals = [_temporary(differences), _adjustments(adjustments.lazy())]
    rows = years.lazy()
    for amounts in totals:
        names = amounts.drop(COMPANY_YEAR).collect_schema().names()
        rows = rows.join(amounts, on=COMPANY_YEAR, how="left").with_columns(pl.col(names).fill_null(0))
    return (
        rows.pipe(_with_income)
        .drop_nulls(["ordinary_income", "capital_gain"])
        .sort(COMPANY_YEAR)
        .with_columns(closes_before=pl.int_range(pl.len()).over("company_id"))
        .collect()
    )


def _with_loss_limit(years: pl.LazyFrame) -> pl.LazyFrame:
    """Return the years with the section 382 limit that applies to each, and the part of it that is brought forward.

    This year's statement gives the limit of a change in an earlier year, or of a dated change in this one. Otherwise
    last year's limit is used. `continues_limit` is false where the two statements speak of different changes.
    """
    changed, last_change = pl.col("ownership_change_year"), pl.col("last_change")
    is_split = (changed == YEAR) & CHANGE_DATE.is_not_null() & pl.col("last_limit").is_null()
    own = (pl.col("section_382_limit").is_not_null() & ((changed < YEAR) | is_split)).fill_null(False)
    continues = ~own | (changed == last_change).fill_null(True)
    return years.with_columns(
        section_382_limit=pl.when(own).then("section_382_limit").otherwise("last_limit"),
        ownership_change_year=pl.when(own).then(changed).otherwise(pl.coalesce(last_change, YEAR - 1)),
        section_382_unused=pl.when(continues).then("section_382_unused"),
        continues_limit=continues,
        # The change was this year, but its limit could not be applied to this year.
        change_not_split=(pl.col("section_382_limit").is_not_null() & (changed == YEAR)).fill_null(False) & ~own,
    )


def _sum_where(amount: pl.Expr, chosen: pl.Expr) -> pl.Expr:
    return exact_sum(pl.when(chosen).then(amount).otherwise(0.0))


def _temporary(items: pl.LazyFrame) -> pl.LazyFrame:
    """Return, by character, the rise in deductible less taxable differences that goes through income."""
    rise = pl.col("closing_difference") - pl.col("opening_difference").fill_null(0)
    return (
        items.filter(through="income")
        .group_by(COMPANY_YEAR)
        .agg(_sum_where(rise, pl.col("character") == c).alias(f"temporary_{c}") for c in CHARACTERS)
    )


def _adjustments(adjustments: pl.LazyFrame) -> pl.LazyFrame:
    amount = pl.col("amount")
    chosen = {
        f"{kind}_{c}": KIND.eq(kind) & (pl.col("character") == c)
        for kind in ("permanent", "tax_exempt")
        for c in CHARACTERS
    }
    chosen |= {kind: KIND.eq(kind) for kind in ("prior_year", "foreign_tax")}
    chosen |= {f"dividends_{name}": (KIND == "dividends") & (pl.col("ownership") == name) for name in OWNERSHIP}
    chosen["gifts"] = KIND == "charitable"
    chosen["negative_credits"] = (KIND == "credit") & (amount < 0)
    return (
        INPUTS["adjustments"]
        .with_defaults(adjustments)
        .group_by(COMPANY_YEAR)
        .agg(_sum_where(amount, own).alias(name) for name, own in chosen.items())
    )


def _with_income(years: pl.LazyFrame) -> pl.LazyFrame:
    """Return the years with ordinary income and capital gain, null if they need a proration that is unknown.

    Ordinary income is before gifts and the dividends deduction, whose limits depend on it.
    """

    def untaxed(exempt: pl.Expr) -> pl.Expr:
        return pl.when(exempt == 0).then(0.0).otherwise(-exempt * (1 - pl.col("exempt_share_taxed")))

    def adjusted(book: str, c: str) -> pl.Expr:
        return pl.col(book) + pl.col(f"permanent_{c}") + pl.col(f"exempt_{c}") + pl.col(f"temporary_{c}")

    prorated_dividends = pl.col("dividends_portfolio") + pl.col("dividends_twenty_percent")
    return years.with_columns(untaxed(pl.col(f"tax_exempt_{c}")).alias(f"exempt_{c}") for c in CHARACTERS).with_columns(
        ordinary_income=adjusted("pretax_income", "ordinary") + pl.col("gifts") + 0 * untaxed(prorated_dividends),
        capital_gain=adjusted("realized_gains", "capital"),
    )
