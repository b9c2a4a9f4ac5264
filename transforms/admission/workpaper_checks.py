"""Warnings about a workpaper's items, its forecast and its limits."""

import polars as pl

from dtaflow.schemas.catalog import COMPANY_YEAR
from dtaflow.schemas.findings import Check, blank, combine, dollars, run_checks
from dtaflow.schemas.table import Frames
from dtaflow.transforms.admission.forecasts import disagreements, with_reversals
from dtaflow.transforms.admission.workpapers import EXPIRED, SCHEDULED
from dtaflow.transforms.tax.law import IS_CREDIT, IS_LOSS

NOT_TEMPORARY = r"(?i)\b(avr|imr|asset valuation res|interest maint|sch(edule|ed)?\.? ?f\b|provision for reins)"


def check_workpapers(
    items: pl.DataFrame, inputs: Frames, statements: pl.DataFrame, closed: pl.DataFrame
) -> pl.DataFrame:
    """Return the findings about each workpaper's items, forecast, loss limits and missing parts.

    `closed` lists the company-years that have a tax close. The year before one may only supply its opening balances, so
    it needs no forecast.
    """
    differences, tax_years = inputs["differences"], inputs["tax_years"]
    opens_a_close = closed.select("company_id", pl.col("year") - 1)
    findings = [
        run_checks(items, "differences", _item_checks()),
        run_checks(with_reversals(tax_years, items), "tax_years", [*disagreements("warning"), _implied_gain()]),
        _check_loss_limits(items, statements),
    ]
    for name, rows, lacks, other in [
        ("differences", differences, "statement", statements),
        ("differences", differences, "tax_years rows", pl.concat([tax_years.select(COMPANY_YEAR), opens_a_close])),
        ("tax_years", tax_years, "differences", differences),
    ]:
        if rows.is_empty():
            continue
        incomplete = rows.select(COMPANY_YEAR).unique(maintain_order=True).join(other, on=COMPANY_YEAR, how="anti")
        message = f"This company-year has {name} but no {lacks}, so the workpaper test cannot run. Load the rest."
        findings.append(run_checks(incomplete, name, [Check("workpaper_incomplete", pl.lit(True), None, message)]))
    return combine(findings)


def _item_checks() -> list[Check]:
    expires = IS_LOSS | pl.col("last_year").is_not_null()
    expired = pl.format(
        "'{}' ended with {}, so it is no asset and was left out. Remove it, and any allowance against it.",
        "item",
        "last_year",
    )
    return [
        Check(
            "not_a_temporary_difference",
            pl.col("item").str.replace_all("_", " ").str.contains(NOT_TEMPORARY),
            "item",
            pl.format(
                "'{}' looks like AVR, IMR or a Schedule F penalty, which give no deferred tax. "
                "It was counted: remove it if it is one.",
                "item",
            ),
        ),
        blank("origin_year_assumed", "origin_year", "the carryforward is taken to have arisen this year", expires),
        Check("loss_expired", ~IS_CREDIT & EXPIRED, "origin_year", expired),
        Check("credit_expired", IS_CREDIT & EXPIRED, "origin_year", expired),
        Check(
            "value_not_used",
            ~IS_CREDIT & (pl.col("credit_type") != "other"),
            "credit_type",
            "This item is not a credit_carryforward, so its credit_type was not used. Check its kind.",
        ),
    ]


def _implied_gain() -> Check:
    after, reversal = pl.col("capital_gain"), pl.col("reversal_capital")
    return Check(
        "gain_implied",
        pl.col("gain_before_reversals").is_null() & (reversal > 0) & (after + reversal >= 0.5),
        "capital_gain",
        pl.format(
            "capital_gain is after capital reversals of {}, so {} implies gains of {} before them. "
            "If you do not expect those, give gain_before_reversals instead.",
            dollars(reversal),
            dollars(after),
            dollars(after + reversal),
        ),
    )


def _check_loss_limits(items: pl.DataFrame, statements: pl.DataFrame) -> pl.DataFrame:
    """Return the findings about IRC 382 limits.

    Each year-end must state its own limit, so a limit is easily left out in a later year.
    """
    limit, changed = pl.col("section_382_limit"), pl.col("ownership_change_year")
    if not statements.select((limit.is_not_null() | changed.is_not_null()).any()).item():
        return combine([])
    oldest = (
        items.filter(IS_LOSS & ~EXPIRED & ~SCHEDULED)
        .group_by(COMPANY_YEAR)
        .agg(oldest_loss=pl.col("origin").min(), undated=pl.col("origin_year").has_nulls())
    )
    rows = statements.with_columns(last_change=changed.forward_fill().over("company_id")).join(
        oldest, on=COMPANY_YEAR, how="left", maintain_order="left"
    )
    restricted = pl.col("oldest_loss") <= pl.col("last_change")
    checks = [
        Check(
            "loss_escapes_limit",
            pl.col("undated") & limit.is_not_null() & (changed < pl.col("year")),
            "section_382_limit",
            "A loss with no origin_year is taken as this year's, and so escapes this limit. Give its origin_year.",
        ),
        blank("ownership_change_assumed", "ownership_change_year", "all losses share the limit", limit.is_not_null()),
        blank("loss_limit_unknown", "section_382_limit", "losses from before the change are not limited", restricted),
    ]
    return run_checks(rows, "statements", checks)
