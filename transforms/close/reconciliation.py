"""The rate reconciliation (Note 9, part D). No line is a balancing figure, so its tie to total tax is a real check."""

import polars as pl

from dtaflow.schemas.catalog import COMPANY_YEAR
from dtaflow.schemas.workpapers import OWNERSHIP
from dtaflow.transforms.arithmetic import exact_sum, pick
from dtaflow.transforms.close.provision import share_of_income

RATE, AMOUNT = pl.col("tax_rate"), pl.col("amount")
# What the earlier returns now use in addition, which comes out of the DTA at this year's rate.
BACK_AT_THIS_RATE = (
    RATE * (pl.col("carried_back") - pl.col("losses_freed")) + pl.col("credits_carried_back") - pl.col("credits_freed")
)
TRUE_UP_DEFERRED = RATE * (pl.col("true_up_differences") + pl.col("true_up_losses")) + pl.col("true_up_credits")
LINES = {
    "statutory_rate": ("Tax at the statutory rate", RATE * pl.col("book_income")),
    "nonadmitted": ("Change in nonadmitted assets", -pl.col("through_nonadmitted")),
    "surplus": ("Other items booked to surplus", -pl.col("through_surplus")),
    "allowance": ("Change in the valuation allowance", pl.col("change_in_allowance")),
    "expired": ("Expired carryforwards", -pl.col("expired")),
    "refund_rate": ("Carryback at an earlier rate", BACK_AT_THIS_RATE - pl.col("refund")),
    # The temporary part of a true-up only moves tax between current and deferred.
    "true_up": ("Return to provision", pl.col("true_up") - TRUE_UP_DEFERRED),
    "rate_change": ("Change in the tax rate", -pl.col("rate_change")),
}
ALWAYS_SHOWN = ("statutory_rate", "rate_change")


def _share(part: str, whole: str) -> pl.Expr:
    return pl.when(AMOUNT != 0).then(AMOUNT * pl.col(part) / pl.col(whole)).otherwise(0.0)


TAX_ON = {
    "permanent": RATE * AMOUNT,
    "tax_exempt": -RATE * AMOUNT * (1 - pl.col("exempt_share_taxed")).fill_null(1),
    "credit": -AMOUNT,
    "prior_year": AMOUNT,
    "foreign_tax": AMOUNT,
    # A limit applies to the year's total, so each item bears its share.
    "dividends": -RATE
    * pick(
        pl.col("ownership").fill_null("portfolio"), {o: _share(f"deduction_{o}", f"dividends_{o}") for o in OWNERSHIP}
    ),
    "charitable": RATE * _share("gifts_lost", "gifts"),
}


def reconcile(provision: pl.DataFrame, current: pl.DataFrame, adjustments: pl.DataFrame) -> pl.DataFrame:
    """Return `mart.rate_reconciliation`. The adjustments follow the statutory rate line, in the order of their file."""
    reworked = current.lazy().select(
        *COMPANY_YEAR, "losses_freed", "credits_freed", "credits_carried_back", "^true_up.*$"
    )
    closed, item = provision.lazy().join(reworked, on=COMPANY_YEAR), pl.col("item")
    kept = [*COMPANY_YEAR, "book_income"]
    standard_lines = [
        closed.select(
            *kept,
            line=pl.lit(line),
            caption=pl.lit(caption),
            amount=amount,
            section=pl.lit(2 * place),
            row=pl.lit(0, pl.Int64),
        ).filter((AMOUNT.abs() > 1e-4) | (line in ALWAYS_SHOWN))
        for place, (line, (caption, amount)) in enumerate(LINES.items())
    ]
    adjustment_lines = (
        adjustments.lazy()
        .join(closed.select(kept), on=COMPANY_YEAR)
        .join(
            current.lazy().select(
                *COMPANY_YEAR, "tax_rate", "exempt_share_taxed", "^(deduction|dividends)_.*$", "gifts", "gifts_lost"
            ),
            on=COMPANY_YEAR,
        )
        .select(
            *kept,
            line=pl.when(item.is_in(list(LINES))).then(item + " (adjustment)").otherwise(item),
            caption=item,
            amount=pick(pl.col("kind"), TAX_ON),
            section=pl.lit(1),
            row="row",
        )
    )
    return (
        pl.concat([*standard_lines, adjustment_lines])
        .sort(*COMPANY_YEAR, "section", "row", "line")
        .with_columns(position=pl.int_range(1, pl.len() + 1).over(COMPANY_YEAR), share=share_of_income(AMOUNT))
        .collect()
    )


def with_unexplained(provision: pl.DataFrame, lines: pl.DataFrame) -> pl.DataFrame:
    """Return the provision with `unexplained`, which is total tax less the lines of the reconciliation."""
    explained = lines.group_by(COMPANY_YEAR).agg(explained=exact_sum(AMOUNT, 9))
    gap = pl.col("total_tax") - pl.col("explained")
    return provision.join(explained, on=COMPANY_YEAR, how="left", maintain_order="left").with_columns(
        # A gap under a tenth of a cent is only floating-point error.
        unexplained=pl.when(gap.abs() < 0.001).then(0.0).otherwise(gap)
    )
