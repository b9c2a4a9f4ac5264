"""Warnings about the past tax that a carryback reaches: given wrongly, not given, or given without its return."""

import polars as pl

from dtaflow.schemas.catalog import COMPANY_YEAR
from dtaflow.schemas.findings import Check, combine, dollars, run_checks
from dtaflow.transforms.close.years import TaxClose
from dtaflow.transforms.rules import in_force
from dtaflow.transforms.tax.filed_returns import RETURN
from dtaflow.transforms.tax.law import CAPITAL, CARRIES_FORWARD, OPERATING, operating_loss_rule

YEAR, TAX_YEAR = pl.col("year"), pl.col("tax_year")
FIELD = "tax_paid_ordinary"


def check_past_tax(
    close: TaxClose, cases: pl.DataFrame, tested: pl.DataFrame, adjustments: pl.DataFrame
) -> pl.DataFrame:
    """Return the warnings about the returns that each close and each line 2(a) drew on."""
    true_ups = close.years.filter(pl.col("prior_year").abs() >= 0.5, pl.col("true_up").is_null()).select(
        "company_id", "prior_year", tax_year=YEAR - 1
    )
    given = close.given_tax.sort(RETURN).join(
        true_ups, on=["company_id", "tax_year"], how="left", maintain_order="left"
    )
    # A year that tax_years leaves out is taken from the earlier closes.
    kept = (
        close.returns.join(given, on=RETURN, how="anti")
        .join(true_ups, on=["company_id", "tax_year"], how="left")
        .join(close.years.select("company_id", year=YEAR + 1, follows_close=True), on=COMPANY_YEAR, how="left")
        .join(cases.select(*COMPANY_YEAR, "closed", "has_past_tax"), on=COMPANY_YEAR)
        .sort(RETURN)
    )
    return combine(
        [
            run_checks(given, "tax_years", _given_tax()),
            run_checks(kept, "statements", _kept_tax()),
            run_checks(_inferred_returns(close, tested, adjustments), "tax_years", [_return_unknown()]),
            run_checks(_losses_left(close), "statements", _tax_not_given()) if close.years.height else combine([]),
        ]
    )


def _true_up(start: str) -> pl.Expr:
    text = (
        f"{start}, but the next close has a prior_year true-up of {{}}. If the filed return differs from the "
        f"provision, a carryback recovers the wrong amount. In tax_years, give {FIELD} as filed."
    )
    return pl.format(text, TAX_YEAR, dollars(pl.col("prior_year")))


def _given_tax() -> list[Check]:
    """Return the checks of the tax that `tax_years` gives, against the return that is known for that year."""
    given, expected, differs = pl.col("tax_given"), pl.col("tax_expected"), pl.col("differs")
    # A user may correct their own earlier figure, unless that would bring back tax that a carryback has recovered.
    is_corrected = (
        (pl.col("source") != "close") & ~(pl.col("was_reworked") & (given > expected)) & ~pl.col("gives_return")
    )
    message = pl.format(
        "tax_years gives {} as the tax paid for {}, and that was used. But that year's return, after earlier "
        "carrybacks, has {}. Correct the tax_paid columns, or clear them to use the return.",
        *(dollars(given), TAX_YEAR, dollars(expected)),
    )
    ignores_true_up = ~differs & (pl.col("source") == "close") & (TAX_YEAR < YEAR) & pl.col("prior_year").is_not_null()
    return [
        Check("tax_paid_disagrees", differs & ~is_corrected.fill_null(False), FIELD, message),
        Check("tax_paid_ignores_true_up", ignores_true_up, FIELD, _true_up("The tax paid for {} is that of its close")),
    ]


def _kept_tax() -> list[Check]:
    """Return the checks of the returns that come from earlier closes alone."""
    is_refunded = (pl.col("source") == "close") & (pl.col("tax") < pl.col("tax_before") - 0.5)
    after_gap = (pl.col("tax") > 0.5) & (TAX_YEAR >= YEAR - 2) & (TAX_YEAR < YEAR) & pl.col("has_past_tax")
    stale = pl.format(
        "The tax of {} was taken from an earlier close. A year since then was not closed, so any carryback from it is "
        "unknown. In tax_years, give the tax_paid that is left.",
        TAX_YEAR,
    )
    return [
        Check(
            "tax_paid_ignores_true_up",
            is_refunded & pl.col("prior_year").is_not_null(),
            None,
            _true_up("The refund from {} rests on that year's close"),
        ),
        Check("tax_paid_missing", after_gap & ~(pl.col("closed") & pl.col("follows_close").is_not_null()), None, stale),
    ]


def _inferred_returns(close: TaxClose, tested: pl.DataFrame, adjustments: pl.DataFrame) -> pl.DataFrame:
    """Return the company-years whose carrybacks reached years known only by their tax, with a sign that it misleads."""
    carried = close.items.filter(CARRIES_FORWARD).select("company_id", seen="year", since="origin")
    credits = adjustments.filter(kind="credit").select("company_id", seen="year", since=YEAR - 1)
    has_loss = (pl.col("capital_gain") < -0.5) | (pl.col("carried_back") > 0.5)
    carries_back = pl.concat(
        [
            close.years.filter(has_loss).select(COMPANY_YEAR),
            tested.filter("has_past_tax", pl.col("carryback_dta") > 0.5).select(COMPANY_YEAR),
        ]
    )
    inferred = close.returns.filter(~pl.col("is_known"), TAX_YEAR >= YEAR - 3).join(
        carries_back, on=COMPANY_YEAR, how="semi"
    )
    return (
        inferred.select(RETURN)
        .join(pl.concat([carried, credits]), on="company_id")
        .filter(pl.col("seen") <= YEAR, pl.col("since") <= TAX_YEAR)
        .group_by(COMPANY_YEAR)
        .agg(tax_years=TAX_YEAR.unique().sort().cast(pl.String).str.join(", "))
        .sort(COMPANY_YEAR)
    )


def _return_unknown() -> Check:
    message = pl.format(
        "Only the tax paid is known for {}, so taxable income was taken as tax over rate. The company has credits or "
        "carryforwards, and if a return used any, its refund is wrong. Give that return in the return_ columns.",
        "tax_years",
    )
    return Check("return_unknown", pl.lit(True), FIELD, message)


def _losses_left(close: TaxClose) -> pl.DataFrame:
    """Return the closed years, with how far back their earlier returns are all given, or all known."""
    years_back = YEAR - TAX_YEAR
    earlier = close.returns.group_by(COMPANY_YEAR).agg(
        years_back=years_back, last_is_known=(pl.col("is_known") & (years_back == 1)).any()
    )
    new_credits = close.items.filter("computed", origin=YEAR, pool="general_business").select(
        *COMPANY_YEAR, credit="amount"
    )
    return close.years.join(earlier, on=COMPANY_YEAR, maintain_order="left").join(
        new_credits, on=COMPANY_YEAR, how="left", maintain_order="left"
    )


def _tax_not_given() -> list[Check]:
    """Return the checks for a loss or a credit that was carried forward, though an earlier year may have had tax."""
    reach = {OPERATING: operating_loss_rule("back", YEAR), CAPITAL: in_force(CAPITAL, "back", YEAR)}
    missing = {
        pool: pl.int_ranges(1, back + 1).list.set_difference("years_back").list.len() > 0
        for pool, back in reach.items()
    }
    unused = {pool: pl.col(f"new_{pool}") + pl.col(f"benefit_{pool}") > 0.5 for pool in reach}
    return [
        Check(
            "tax_paid_missing",
            pl.any_horizontal(unused[pool] & missing[pool] for pool in reach),
            "pretax_income",
            "Part of this year's loss was not carried back, and the tax of a year that it could reach is not given. "
            f"In tax_years, give {FIELD} and tax_paid_capital for the three years before, with 0 if there was none.",
        ),
        Check(
            "return_unknown",
            (pl.col("credit") > 0.5) & ~pl.col("last_is_known"),
            "pretax_income",
            "This year's unused business credit was carried forward, since last year's return is not known. It goes "
            "back a year first (IRC 39). Give that return in the return_ columns of tax_years.",
        ),
    ]
