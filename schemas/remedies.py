"""What to do about a negative figure in a column that takes none. Dropping the sign is seldom the answer."""

import polars as pl

from dtaflow.schemas.findings import dollars

_IF_ONLY_PRINTED = "If the minus sign or the brackets only show that it is subtracted, leave them off."
_DEDUCTION = (
    "Other figures of this line are positive, so the sign is not just the way that the file prints it. "
    "Give them all one sign."
)
_TO_DTA = f"{_DEDUCTION} A liability that is truly below zero is an asset: enter 0, and add it to"
_REVERSAL = (
    "A reversal is the part of the amount that unwinds, whatever the item's kind. For a year in which the item "
    f"grows, enter 0. {_IF_ONLY_PRINTED}"
)
_NOTHING = f"If there is none, enter 0. {_IF_ONLY_PRINTED}"
_REMEDIES = {
    "dtl_ordinary": f"{_TO_DTA} gross_dta_ordinary.",
    "dtl_capital": f"{_TO_DTA} gross_dta_capital.",
    "net_dtl": f"{_DEDUCTION} If the company has a net asset, enter 0, and give the asset as net_admitted_dta.",
    **dict.fromkeys(
        ("valuation_allowance_ordinary", "valuation_allowance_capital", "nonadmitted_dta"),
        f"{_DEDUCTION} Give the balance at the year-end, not the change in it.",
    ),
    **{
        f"gross_dta_{character}": f"An asset that is below zero is a liability: enter 0, and add it to dtl_{character}."
        for character in ("ordinary", "capital")
    },
    **dict.fromkeys(("reversal_1", "reversal_2", "reversal_3"), _REVERSAL),
    "premium": (
        "A negative net premium, as from reinsurance or refunds, is not modeled. Enter 0, and allow for it outside "
        "dtaflow. Drop the sign only if it marks a premium received, as a ledger's credit does."
    ),
    "taxable_income": "For a year with no taxable income, enter 0.",
    "unfranked_profit": "For a loss, leave it blank, and give the NC1 inputs from net_profit on.",
}


def for_negative(name: str) -> pl.Expr:
    """Return the remedy for a negative figure in this column. It may depend on the rest of the row."""
    if name.startswith("tax_paid_"):
        return _for_tax_paid(name)
    if name == "amount":
        return _for_difference()
    return pl.lit(_REMEDIES.get(name, _NOTHING))


def _for_tax_paid(name: str) -> pl.Expr:
    """Return the remedy for negative tax paid. A carryback recovers only tax that was paid and not yet refunded."""
    other = "tax_paid_capital" if name == "tax_paid_ordinary" else "tax_paid_ordinary"
    net = pl.col(name) + pl.col(other)
    cause = "An operating loss reduces the tax on the year's gains" if other.endswith("capital") else None
    cause = cause or "Only the tax that the year finally bore can be recovered"
    return (
        pl.when((pl.col(other) > 0) & (net > 0))
        .then(pl.format(f"{cause}: enter 0 here, and the year's net tax, ${{}}, in {other}.", dollars(net)))
        .when(pl.col(other) > 0)
        .then(pl.lit(f"The year paid no tax on balance, so enter 0 both here and in {other}."))
        .otherwise(
            pl.lit(
                "For a year with a loss or a refund, enter 0, and take a refund off the tax of the year that it "
                "came from. Drop the sign only if it marks tax that was paid."
            )
        )
    )


def _for_difference() -> pl.Expr:
    kind = pl.col("kind")
    other = kind.replace_strict({"deductible": "taxable", "taxable": "deductible"}, default=None)
    opposite = pl.format(
        "A {} difference that is below zero is a {} one: change its kind to {}, and drop the sign. "
        "Keep the kind only if your workpaper prints every {} item as negative.",
        kind,
        other,
        other,
        kind,
    )
    return opposite.fill_null("Give what is left to carry forward, with no sign. If it is used up, remove the row.")
