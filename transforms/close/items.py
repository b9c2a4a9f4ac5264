"""Checks the rows of `differences` and `adjustments`, and puts each difference into one standard form."""

import polars as pl

from dtaflow.schemas.catalog import COMPANY_YEAR
from dtaflow.schemas.findings import Check, dollars, plain
from dtaflow.transforms.admission.workpapers import FUTURE, REVERSALS
from dtaflow.transforms.tax.law import CARRIES_FORWARD, IS_GIFT

STATUTORY, TAX, KIND, AMOUNT = pl.col("statutory_basis"), pl.col("tax_basis"), pl.col("kind"), pl.col("amount")
HAS_BASES = STATUTORY.is_not_null() & TAX.is_not_null()
FROM_PREMIUMS = (KIND == "tax_dac").fill_null(False)
_LIABILITY = (pl.col("side") == "liability").fill_null(False)
_NO_NEGATIVE = (STATUTORY >= 0) & (TAX >= 0)
# Rounded, so that 0.3 less 0.1 is the 0.2 that the user sees.
DIFFERENCE = (pl.when(_LIABILITY & _NO_NEGATIVE).then(STATUTORY - TAX).otherwise(TAX - STATUTORY)).round(6)
NORMALIZED_AMOUNT = pl.coalesce(DIFFERENCE.abs(), AMOUNT)
SHARES = [f"reversal_share_{k}" for k in FUTURE]
GIVES_REVERSALS = pl.any_horizontal(pl.col(REVERSALS).is_not_null())
GIVES_SHARES = pl.any_horizontal(pl.col(SHARES).is_not_null())

LIABILITY_CATEGORIES = ["unpaid_losses", "unearned_premium", "policyholder_reserves", "policyholder_dividends"]
LIABILITY_NAMES = r"(?i)reserve|unpaid (loss|claim)|unearned prem|payable|liabilit"
DAC_NAMES = r"(?i)\bdac\b|\b848\b|deferred (policy )?acquisition"


def normalize_differences(differences: pl.DataFrame) -> pl.DataFrame:
    """Return the differences with a kind, an amount and three reversals, worked out from bases, shares and years.

    `reversal_years` is cleared on a row that gives its own reversals.
    """
    years = pl.col("reversal_years")
    if not any(differences[name].count() for name in ("tax_basis", "reversal_years", *SHARES)):
        return differences
    by_sign = pl.when(DIFFERENCE < 0).then(pl.lit("taxable")).when(DIFFERENCE >= 0).then(pl.lit("deductible"))
    return differences.with_columns(
        kind=pl.coalesce(KIND, by_sign), amount=NORMALIZED_AMOUNT, reversal_years=pl.when(~GIVES_REVERSALS).then(years)
    ).with_columns(
        pl.coalesce(f"reversal_{k}", AMOUNT * pl.col(f"reversal_share_{k}"), AMOUNT / years * (years >= k))
        for k in FUTURE
    )


def item_checks() -> list[Check]:
    """Return the checks that each row of `differences` is complete and does not contradict itself."""
    no_basis = STATUTORY.is_null() & TAX.is_null()
    sign = pl.when(KIND == "taxable").then(-1).when(KIND == "deductible").then(1)
    slack = 1.5 * pl.col("filed_unit")
    gives = pl.format(
        "Tax less statutory basis gives a {} difference of {}",
        pl.when(DIFFERENCE < 0).then(pl.lit("taxable")).otherwise(pl.lit("deductible")),
        dollars(DIFFERENCE.abs()),
    )
    signs = "A liability's bases are negative, unless side says liability."
    is_liability = pl.col("category").is_in(LIABILITY_CATEGORIES) | pl.col("item").str.contains(LIABILITY_NAMES)

    def error(when: pl.Expr, field: str, message: str | pl.Expr) -> Check:
        return Check("invalid_value", when, field, message, "error")

    return [
        *(
            error(
                no_basis & ~FROM_PREMIUMS & pl.col(name).is_null(),
                name,
                f"{name} is blank. Fill it in, or give both bases.",
            )
            for name in ("kind", "amount")
        ),
        *(
            error(
                ~no_basis & pl.col(name).is_null(),
                name,
                f"{name} is blank beside the other basis. If it is zero, enter 0.",
            )
            for name in ("statutory_basis", "tax_basis")
        ),
        error(
            HAS_BASES & CARRIES_FORWARD, "tax_basis", "A carryforward has no bases. Clear them, and give its amount."
        ),
        error(sign * DIFFERENCE < 0, "kind", pl.format(f"{{}}, but kind says {{}}. {signs}", gives, KIND)),
        error(
            (DIFFERENCE.abs() - AMOUNT).abs() > slack,
            "amount",
            pl.format("{}, but the amount is {}. Give one form, or make them agree.", gives, dollars(AMOUNT)),
        ),
        error(
            _LIABILITY & (STATUTORY * TAX < 0),
            "side",
            "One basis is positive and one negative, so the sign of this liability is not clear. "
            "Clear side, and sign both as in a trial balance, with liabilities negative.",
        ),
        Check(
            "side_assumed",
            pl.col("side").is_null() & KIND.is_null() & is_liability & _NO_NEGATIVE & (DIFFERENCE != 0),
            "statutory_basis",
            pl.format(f"'{{}}' was taken as an asset, since its bases are positive. {{}}. {signs}", "item", gives),
        ),
        Check(
            "value_not_used",
            pl.col("reversal_years").is_not_null() & GIVES_REVERSALS,
            "reversal_years",
            "The row gives its own reversals, so reversal_years was not used. Give one or the other.",
        ),
        Check(
            "value_not_used",
            CARRIES_FORWARD & (pl.col("through") != "income"),
            "through",
            "A carryforward always moves through income, so through was not used. Clear it.",
        ),
        *_share_checks(),
        error(
            IS_GIFT & (pl.col("character") == "capital"), "character", "A gift carryforward is ordinary. Clear this."
        ),
        *_tax_dac_checks(),
    ]


def _share_checks() -> list[Check]:
    total = pl.sum_horizontal(SHARES)
    too_much = pl.format(
        "The shares add up to {}%. Each is a share of this year-end's balance, so lower them to 100% or less in all.",
        plain((100 * total).round(4)),
    )
    # The shares may be those that `rollover` wrote, so neither form can be taken to be the one that was meant.
    two_forms = "The row gives its run-off as shares, and also as amounts or reversal_years. Clear all but one form."
    in_amounts = "A carryforward's schedule is not a share of its balance. Give amounts in reversal_1 to reversal_3."
    faults = [
        ((total > 1 + 1e-9) & (pl.max_horizontal(SHARES) <= 1), too_much),
        (GIVES_SHARES & (GIVES_REVERSALS | pl.col("reversal_years").is_not_null()), pl.lit(two_forms)),
        (GIVES_SHARES & CARRIES_FORWARD, pl.lit(in_amounts)),
    ]
    return [Check("invalid_value", when, SHARES[0], message, "error") for when, message in faults]


def _tax_dac_checks() -> list[Check]:
    workpaper = [*COMPANY_YEAR, "precedence"]
    is_fed = FROM_PREMIUMS.any().over(workpaper)
    typed = ~FROM_PREMIUMS & ~CARRIES_FORWARD.fill_null(False) & (NORMALIZED_AMOUNT > 0)
    named = pl.col("item").str.replace_all("_", " ").str.contains(DAC_NAMES)
    figures = pl.any_horizontal(
        pl.col("amount", "statutory_basis", "tax_basis", "reversal_years", *REVERSALS, *SHARES).is_not_null()
    )
    twice = "This workpaper already takes its Tax DAC from premiums, through a row of kind tax_dac"
    return [
        Check(
            "invalid_value",
            FROM_PREMIUMS & figures,
            "kind",
            "A tax_dac row takes its figures from premiums. Clear them here, or change its kind to deductible.",
            "error",
        ),
        Check(
            "tax_dac_twice",
            (is_fed & typed & named)
            | (FROM_PREMIUMS & (pl.col("item") != pl.col("item").filter(FROM_PREMIUMS).first().over(workpaper))),
            "item",
            f"{twice}. Remove one of the two. If this is something else, name it without DAC.",
            "error",
        ),
        Check(
            "tax_dac_twice",
            is_fed & typed & ~named & (pl.col("category") == "deferred_acquisition_costs"),
            "category",
            f"{twice}. This item was counted too: remove it if it is Tax DAC.",
        ),
    ]


def adjustment_checks() -> list[Check]:
    """Return the checks on the signs and the unused columns of each row of `adjustments`."""
    is_tax = KIND.is_in(["credit", "prior_year", "foreign_tax"])
    return [
        Check(
            "invalid_value",
            KIND.is_in(["dividends", "charitable"]) & (AMOUNT < 0),
            "amount",
            "Give the dividends received, or the gifts made, as a positive amount. dtaflow works out the deduction.",
            "error",
        ),
        Check(
            "value_not_used",
            (KIND != "dividends") & (pl.col("ownership") != "portfolio"),
            "ownership",
            "This item is not of kind dividends, so its ownership was not used. Check its kind.",
        ),
        Check(
            "value_not_used",
            KIND.is_in(["dividends", "charitable"]) & (pl.col("character") == "capital"),
            "character",
            "Dividends and gifts are always ordinary, so this character was not used. Clear it.",
        ),
        Check(
            "invalid_value",
            (KIND == "tax_exempt") & (AMOUNT < 0),
            "amount",
            "Tax-exempt income is entered as positive, before proration. Drop the sign, or if this is the deduction "
            "after proration, change its kind to permanent.",
            "error",
        ),
        Check(
            "credit_is_negative",
            (KIND == "credit") & (AMOUNT < 0),
            "amount",
            "This credit is negative, so it was taken as a recapture and raises tax. If it lowers tax, drop the sign.",
        ),
        Check(
            "value_not_used",
            (KIND != "credit") & (pl.col("credit_type") != "other"),
            "credit_type",
            "This item is not a credit, so its credit_type was not used. Check its kind.",
        ),
        Check(
            "value_not_used",
            is_tax & (pl.col("character") == "capital"),
            "character",
            "This item is tax, not income, so its character was not used. Clear it.",
        ),
    ]
