"""Warnings about a closed year's carryforwards and its true-up."""

import polars as pl

from dtaflow.schemas.catalog import COMPANY_YEAR
from dtaflow.schemas.findings import Check, combine, dollars, run_checks
from dtaflow.transforms.admission.filed import UNITS_ALLOWED
from dtaflow.transforms.close.current_tax import CREDITS, GROUPS
from dtaflow.transforms.tax.law import OPERATING

YEAR = pl.col("year")
# Temporary or retroactive laws let the losses of these years be carried further back.
LONGER_CARRYBACKS = [2001, 2002, 2008, 2009, 2018, 2019, 2020]
HAS_LOSS = pl.col("ordinary_income") + pl.col("net_capital_gain") < -0.5


def check_losses(closed: pl.DataFrame, carryforwards: pl.DataFrame) -> pl.DataFrame:
    """Return the warnings for the `closed` years."""
    grew = pl.format(
        "The {} of {} rose by {}, though only this year's can. Check both years' origin_year, which sets the expiry.",
        pl.col("kind").str.strip_suffix("_carryforward"),
        "origin_year",
        dollars(pl.col("added")),
    )
    older = Check(
        "carryforward_grew",
        (pl.col("added") - pl.col("freed") > UNITS_ALLOWED) & (pl.col("origin_year") < YEAR),
        None,
        grew,
    )
    return combine(
        [
            run_checks(closed, "differences", map(_listed_against_computed, GROUPS)),
            run_checks(closed, "differences", [_listed_gifts()]),
            run_checks(closed, "adjustments", [_two_true_ups()]),
            run_checks(
                carryforwards.join(closed.drop_nulls("true_up"), on=COMPANY_YEAR, how="anti"), "differences", [older]
            ),
            run_checks(closed, "statements", _not_modeled()),
        ]
    )


def _listed_against_computed(group: str) -> Check:
    """Return the check that a group's listed carryforward agrees with the computed one."""
    listed, computed = pl.col(f"listed_{group}"), pl.col(f"computed_{group}")
    # A parent may pay for any part of the year's own loss or credit.
    expected = listed.clip(computed, computed + pl.col(f"sold_{group}"))
    if group == CREDITS:
        effect = pl.lit(" The difference is in current tax.")
    else:
        over = pl.col(f"benefit_{group}")
        benefit = pl.format(" The loss of {} that it leaves over was taken as a current benefit.", dollars(over))
        effect = pl.when(over >= 0.5).then(benefit).otherwise(pl.lit(" The difference is in taxable income."))
    message = pl.format(
        f"The workpaper carries forward {{}} of {group.replace('_', ' ')}, which stands, but last year's balance "
        "and this year's figures give {}.{} Reconcile them, or remove the rows and let the close work it out.",
        dollars(listed),
        dollars(computed),
        effect,
    )
    return Check("carryforward_mismatch", (listed - expected).abs() > UNITS_ALLOWED, None, message)


def _listed_gifts() -> Check:
    listed, computed = pl.col("listed_charitable"), pl.col("computed_charitable")
    text = (
        "The workpaper carries forward {} of charitable gifts, which stands, but the limit gives {}. The difference is "
        "in taxable income. Reconcile them, or remove the rows and let the close work it out."
    )
    message = pl.format(text, dollars(listed), dollars(computed))
    return Check("carryforward_mismatch", (listed - computed).abs() > UNITS_ALLOWED, None, message)


def _two_true_ups() -> Check:
    true_up, typed = pl.col("true_up"), pl.col("typed_prior_year")
    text = "Last year's filed return gives a true-up of {}. The typed prior_year of {} was added: remove any repeat."
    return Check(
        "true_up_twice",
        true_up.is_not_null() & (typed != 0),
        "amount",
        pl.format(text, dollars(true_up), dollars(typed)),
    )


def check_returns_used(tax_return: pl.DataFrame, closed: pl.DataFrame) -> pl.DataFrame:
    """Return a warning for each filed return whose year was not closed, so that it has no provision to true up."""
    unused = tax_return.select(COMPANY_YEAR).unique(maintain_order=True).join(closed, on=COMPANY_YEAR, how="anti")
    message = (
        "dtaflow did not close the year that this return is for, so the return was not used. Load that year's close, "
        "or give the true-up as a prior_year adjustment in the next."
    )
    return run_checks(unused, "tax_return", [Check("return_not_used", pl.lit(True), None, message)])


def _not_modeled() -> list[Check]:
    """Return the checks for carrybacks and limits that the law has but the close does not apply."""
    limited = YEAR.is_in([2019, 2020]) & (pl.col("taxable_income") > 0.5) & (pl.col(f"computed_{OPERATING}") > 0.5)
    return [
        Check(
            "carryback_not_modeled",
            (HAS_LOSS & YEAR.is_in(LONGER_CARRYBACKS)) | limited,
            "pretax_income",
            "Temporary laws let operating losses of 2001-02, 2008-09 and 2018-20 go further back, and lifted the 80% "
            "limit until 2021. They are not modeled. If the company used them, list what it carried forward.",
        ),
        Check(
            "change_year_not_split",
            pl.col("change_not_split") & (pl.col("capital_losses_used") + pl.col("operating_losses_used") > 0.5),
            "ownership_change_date",
            "The ownership change was this year, and the close used older losses without its section 382 limit. Give "
            "ownership_change_date, so that the year is split by days. After a second change, list the losses left.",
        ),
        Check(
            "credit_escapes_limit",
            pl.col("unlimited_credits") > 0.5,
            "section_382_limit",
            "A credit from before the ownership change has no schedule, so the close used it with no section 383 "
            "limit. In last year's differences, give the most that each year may use as reversal_1 to reversal_3.",
        ),
    ]
