"""Warnings about a closed year's losses, credits and past tax."""

import polars as pl

from dtaflow.schemas.catalog import COMPANY_YEAR
from dtaflow.schemas.findings import Check, combine, dollars, run_checks
from dtaflow.transforms.admission.filed import UNITS_ALLOWED
from dtaflow.transforms.close.current_tax import CREDITS, GROUPS
from dtaflow.transforms.close.income import FILED_YEARS
from dtaflow.transforms.tax.law import CAPITAL, OPERATING, operating_loss_rule

YEAR = pl.col("year")
# Temporary or retroactive laws let the losses of these years be carried further back.
LONGER_CARRYBACKS = [2001, 2002, 2008, 2009, 2018, 2019, 2020]
HAS_LOSS = pl.col("ordinary_income") + pl.col("net_capital_gain") < -0.5


def check_losses(closed: pl.DataFrame, workpapers: pl.DataFrame, carryforwards: pl.DataFrame) -> pl.DataFrame:
    """Return the warnings for the `closed` years, which must be sorted by company and year."""
    own = workpapers.select(*COMPANY_YEAR, "has_tax_years", "gives_tax_-1", "gives_tax_0", given_now=_paid("paid", 0))
    years = closed.join(own, on=COMPANY_YEAR, how="left", maintain_order="left")
    grew = pl.format(
        "The {} of {} rose by {}, though only this year's can. Check both years' origin_year, which sets the expiry.",
        pl.col("kind").str.strip_suffix("_carryforward"),
        "origin_year",
        dollars(pl.col("added")),
    )
    older = Check("carryforward_grew", (pl.col("added") > UNITS_ALLOWED) & (pl.col("origin_year") < YEAR), None, grew)
    return combine(
        [
            run_checks(years, "differences", map(_listed_against_computed, GROUPS)),
            run_checks(carryforwards, "differences", [older]),
            run_checks(years, "statements", [*_not_modeled(), *_past_tax()]),
        ]
    )


def _paid(stem: str, k: int) -> pl.Expr:
    return pl.col(f"{stem}_ordinary_{k}") + pl.col(f"{stem}_capital_{k}")


def _from_earlier_close(value: pl.Expr, years: int = 1) -> pl.Expr:
    """Return `value` from that many years earlier, or null unless every year since then was closed."""
    return pl.when(pl.col("years_closed_before") >= years).then(value.shift(years))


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


def _not_modeled() -> list[Check]:
    """Return the checks for carrybacks and limits that the law has but the close does not apply."""
    limited = YEAR.is_in([2019, 2020]) & (pl.col("taxable_income") > 0.5) & (pl.col(f"computed_{OPERATING}") > 0.5)
    sheltered_gain = pl.col("net_capital_gain") - pl.col("taxable_income").clip(lower_bound=0) > 0.5
    sheltered_gain &= pl.col("operating_losses_used") > 0.5
    could_displace = pl.any_horizontal(_from_earlier_close(sheltered_gain, -k) for k in FILED_YEARS)
    return [
        Check(
            "carryback_not_modeled",
            (HAS_LOSS & YEAR.is_in(LONGER_CARRYBACKS)) | limited,
            "pretax_income",
            "Temporary laws let operating losses of 2001-02, 2008-09 and 2018-20 go further back, and lifted the 80% "
            "limit until 2021. They are not modeled. If the company used them, list what it carried forward.",
        ),
        Check(
            "carryback_not_modeled",
            could_displace & (pl.col(f"new_{CAPITAL}") > 0.5),
            "realized_gains",
            "This year's capital loss could go back to a gain that an operating loss absorbed, and free that loss. "
            "The close goes back only to tax paid, and carried it forward. List both losses as the returns leave them.",
        ),
        Check(
            "credit_escapes_limit",
            pl.col("unlimited_credits") > 0.5,
            "section_382_limit",
            "A credit from before the ownership change has no schedule, so the close used it with no section 383 "
            "limit. In last year's differences, give the most that each year may use as reversal_1 to reversal_3.",
        ),
    ]


def _past_tax() -> list[Check]:
    """Return the checks that `tax_years`, the only source of recoverable past tax, agrees with the earlier closes."""
    goes_back = operating_loss_rule("back", YEAR) > 0
    last_tax = _from_earlier_close(pl.when(goes_back).then(_paid("paid_left", 0)).otherwise("paid_left_capital_0"))
    matters = HAS_LOSS | (pl.col("capital_gain") < -0.5) | pl.col("has_tax_years")
    refunded = pl.any_horizontal(
        _paid("paid", k) - _from_earlier_close(_paid("paid_left", k + 1)) > UNITS_ALLOWED for k in FILED_YEARS[:-1]
    )
    own, given = _paid("paid_left", 0), pl.col("given_now")
    return [
        Check(
            "tax_paid_missing",
            (last_tax > 0.5) & matters & ~pl.col("gives_tax_-1"),
            "pretax_income",
            "Last year's close paid tax, but this year's tax_years leaves it out, so no loss or reversal can recover "
            "it. Give the tax paid for the three years before this one.",
        ),
        Check(
            "tax_paid_disagrees",
            refunded & (_from_earlier_close(pl.col("refund")) > 0.5),
            "pretax_income",
            "tax_years gives more for an earlier year than last year's carryback left, so the same tax may be "
            "recovered twice. Give each year's tax net of the refunds already claimed.",
        ),
        Check(
            "tax_paid_disagrees",
            pl.col("gives_tax_0") & ((given - own).abs() > UNITS_ALLOWED),
            "pretax_income",
            pl.format(
                "tax_years gives {} as this year's tax, which the test used, but the close gives {}. "
                "Correct it, or remove that row.",
                dollars(given),
                dollars(own),
            ),
        ),
    ]
