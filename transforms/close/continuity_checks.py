"""Warnings about inputs that do not follow from last year's: a stale schedule, a changed item, a lost allowance."""

import polars as pl

from dtaflow.schemas.catalog import COMPANY_YEAR
from dtaflow.schemas.findings import Check, combine, dollars, run_checks
from dtaflow.schemas.workpapers import CHARACTERS
from dtaflow.transforms.admission.filed import UNITS_ALLOWED
from dtaflow.transforms.admission.workpapers import REVERSALS
from dtaflow.transforms.close.deferred import ITEM, next_year
from dtaflow.transforms.close.items import GIVES_SHARES
from dtaflow.transforms.rules import enacted_at
from dtaflow.transforms.tax.law import CARRIES_FORWARD, IS_CREDIT

AMOUNT, LAST_AMOUNT = pl.col("amount"), pl.col("last_amount")


def check_continuity(items: pl.DataFrame, statements: pl.DataFrame, cases: pl.DataFrame) -> pl.DataFrame:
    """Return the warnings that come of comparing each item and statement with what the year before left."""
    compared = pl.col("kind", "character", "through", "amount", *REVERSALS).name.prefix("last_")
    last = next_year(items.filter(AMOUNT > 0).select(*ITEM, compared, carries_forward=CARRIES_FORWARD))
    pairs = items.with_columns(carries_forward=CARRIES_FORWARD).join(
        last, on=[*ITEM, "carries_forward"], maintain_order="left"
    )
    allowances = [f"valuation_allowance_{character}" for character in CHARACTERS]
    as_used = cases.select(
        *COMPANY_YEAR,
        "tolerance",
        has_items=pl.col("paper").is_not_null(),
        has_dta=pl.col("gross_dta_ordinary").is_not_null(),
        limit_carried="section_382_unused",
    )
    last_allowances = next_year(statements.select(*COMPANY_YEAR, pl.col(allowances).name.prefix("last_")))
    years = (
        statements.select(*COMPANY_YEAR, *allowances, "section_382_unused")
        .join(as_used, on=COMPANY_YEAR, maintain_order="left")
        .join(last_allowances, on=COMPANY_YEAR, how="left", maintain_order="left")
    )
    return combine(
        [
            run_checks(pairs, "differences", [*_stale_schedules(), *_changed_treatment()]),
            run_checks(years, "statements", [*map(_allowance_dropped, CHARACTERS), _unused_limit_differs()]),
        ]
    )


def _same(one: pl.Expr, other: pl.Expr | int) -> pl.Expr:
    return (one - other).abs() < 0.005


def _stale_schedules() -> list[Check]:
    """Return the checks for reversals that were typed as amounts, and that are still last year's."""
    first, second, third = map(pl.col, REVERSALS)
    last_first, last_second, last_third = (pl.col(f"last_{name}") for name in REVERSALS)
    total, last_total = first + second + third, last_first + last_second + last_third
    in_amounts = (pl.col("source") == "typed") & ~GIVES_SHARES & pl.col("reversal_years").is_null()
    is_compared = (
        in_amounts & ~CARRIES_FORWARD & (pl.col("kind") == pl.col("last_kind")) & (last_total > 0) & (AMOUNT > 0)
    )

    unchanged = is_compared & _same(first, last_first) & _same(second, last_second) & _same(third, last_third)
    moved_up = is_compared & ~unchanged & _same(first, last_second) & _same(second, last_third)
    # An item that only ran off as it was scheduled to is right to keep the rest of its schedule.
    has_new_balance = AMOUNT - (LAST_AMOUNT - last_first) > UNITS_ALLOWED
    lacks_third_year = _same(third, 0) & (AMOUNT - total > UNITS_ALLOWED) & (has_new_balance | (last_third > 0))
    # The same balance may well turn over within each year.
    turns_over = _same(second + third, 0)

    at_last_pace = AMOUNT * last_total / LAST_AMOUNT
    tax = (at_last_pace - total).abs() * enacted_at("corporate_rate", "rate", pl.col("year"))
    at_stake = (
        pl.when(pl.col("kind") == "taxable").then(pl.lit("support for the DTA")).otherwise(pl.lit("admitted DTA"))
    )
    cost = pl.format(
        "At last year's pace {} would reverse in three years, not {}, so about {} of {} may be at stake.",
        *(dollars(at_last_pace), dollars(total), dollars(tax), at_stake),
    )
    cost = pl.when(tax >= 0.5).then(cost).otherwise(pl.lit("If they are a year out, the admitted DTA may be wrong."))

    def check(code: str, when: pl.Expr, fault: str | pl.Expr) -> Check:
        remedy = "Update them, or give the run-off as reversal_share_1 to reversal_share_3, which follow the balance."
        fault = pl.lit(fault) if isinstance(fault, str) else fault
        return Check(code, when, REVERSALS[0], pl.format(f"'{{}}' {{}}. {{}} {remedy}", "item", fault, cost))

    moved = pl.format("went from {} to {}, but its", dollars(LAST_AMOUNT), dollars(AMOUNT))
    return [
        check("schedule_not_updated", unchanged & ~_same(AMOUNT, LAST_AMOUNT), moved + " reversals are last year's"),
        check(
            "schedule_not_updated",
            moved_up & (first > 0) & (third > 0) & has_new_balance,
            moved + " first two reversals are last year's, moved up a year",
        ),
        check(
            "reversals_stale",
            unchanged & _same(AMOUNT, LAST_AMOUNT) & ~turns_over,
            "has last year's reversals, unchanged",
        ),
        check(
            "reversals_stale",
            moved_up & lacks_third_year,
            "has last year's reversals moved up, with an empty third year",
        ),
    ]


def _changed_treatment() -> list[Check]:
    def check(field: str, applies: pl.Expr, effect: str) -> Check:
        message = pl.format(
            f"'{{}}' has {field} {{}}, but last year it had {{}}. {effect} "
            "If that is not meant, make the two years agree. If it is, list it as a new item.",
            *("item", field, f"last_{field}"),
        )
        return Check(f"{field}_changed", applies & (pl.col(field) != pl.col(f"last_{field}")), field, message)

    return [
        check("through", ~CARRIES_FORWARD, "Its whole movement was booked this year's way, and only income is taxed."),
        check(
            "character",
            ~IS_CREDIT & (pl.col("last_kind") != "credit_carryforward"),
            "Its DTA or DTL was given this year's character, which sets the income that it can offset.",
        ),
    ]


def _allowance_dropped(character: str) -> Check:
    field = f"valuation_allowance_{character}"
    last = pl.col(f"last_{field}")
    # A filed total that is not split by character stands in the ordinary column.
    may_be_in_total = pl.col("valuation_allowance_ordinary").is_not_null() & ~pl.col("has_items")
    message = pl.format(
        f"{field} is blank, so last year's allowance of {{}} was released. Give this year's, or 0 if that is meant.",
        dollars(last),
    )
    is_dropped = pl.col(field).is_null() & (last > 0) & pl.col("has_dta") & ~may_be_in_total
    return Check("allowance_dropped", is_dropped, field, message)


def _unused_limit_differs() -> Check:
    given, own = pl.col("section_382_unused"), pl.col("limit_carried")
    message = pl.format(
        "section_382_unused is {}, but this year's close leaves {} of the limit, and that was used. Clear it, or check "
        "the limit and what last year left of it.",
        *(dollars(given), dollars(own)),
    )
    return Check(
        "section_382_unused_mismatch", (given - own).abs() > pl.col("tolerance"), "section_382_unused", message
    )
