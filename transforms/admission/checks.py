"""Warnings about the test: what was missing, what stood in for it, and what does not tie."""

import polars as pl

from dtaflow.schemas.catalog import COMPANY_YEAR
from dtaflow.schemas.findings import Check, blank, combine, dollars, run_checks
from dtaflow.schemas.workpapers import CHARACTERS
from dtaflow.transforms.admission.workpapers import with_loss_rules

TOLERANCE = 3 * pl.col("filed_unit") + 0.005
NOT_TEMPORARY = r"(?i)\b(avr|imr|asset valuation res|interest maint|sch(edule|ed)?\.? ?f\b|provision for reins)"


def check_test(tested: pl.DataFrame) -> pl.DataFrame:
    difference, source = pl.col("difference_from_filed"), pl.col("cap_source")
    horizon, ssap101 = pl.col("horizon_years"), pl.col("regime") == "ssap101"
    short_forecast = pl.col("has_workpaper") & (pl.col("forecast_years") < horizon)
    surplus_field = pl.when(ssap101).then(pl.lit("surplus")).otherwise(pl.lit("prior_adjusted_surplus"))
    band_field = (
        pl.when(ssap101 & (pl.col("filer_type") == "guaranty"))
        .then(pl.lit("guaranty_ratio"))
        .when(ssap101 & (pl.col("filer_type") == "non_rbc") | (pl.col("band_source") == "guardrail_ratio"))
        .then(surplus_field)
        .when(pl.col("tac").is_null())
        .then(pl.lit("tac"))
        .otherwise(pl.lit("acl"))
    )
    lacking = pl.when(horizon.is_null()).then(band_field).otherwise(surplus_field)

    def fallback(code: str, when: pl.Expr, field: pl.Expr, consequence: str) -> Check:
        message = pl.format(f"There is no usable {{}}, so {consequence}. Add it if you have it.", field)
        return Check(code, when, field, message, about_blank=True)

    checks = [
        Check(
            "filed_mismatch",
            difference.abs() > TOLERANCE,
            "net_admitted_dta",
            pl.format(
                "The computed net admitted DTA is {}, which is {} {} the filed {}. Compare the lines of the test.",
                dollars(pl.col("net_admitted_dta")),
                dollars(difference.abs()),
                pl.when(difference < 0).then(pl.lit("below")).otherwise(pl.lit("above")),
                dollars(pl.col("filed_net_dta")),
            ),
        ),
        fallback(
            "band_from_filed_ratio",
            pl.col("band_source") == "filed_ex_dta_ratio",
            band_field,
            "the band comes from the filed ratio, which some filers overstate",
        ),
        fallback("cap_from_filed_limit", source == "filed_surplus_limit", lacking, "the cap is the filed limit"),
        fallback(
            "cap_from_current_surplus",
            ~ssap101 & (source == "adjusted_surplus"),
            surplus_field,
            "the cap rests on this year's surplus",
        ),
        fallback(
            "test_incomplete",
            source.is_null() | (horizon.is_null() & (pl.col("basis") == "workpaper")),
            lacking,
            "the horizon or the cap is unknown, and the admitted DTA with it",
        ),
        *(
            Check(
                "workpaper_disagrees",
                (pl.col(name) - pl.col(f"paper_{name}")).abs() > TOLERANCE,
                name,
                pl.format(
                    f"The statement's {name} is {{}}, and was used, but the differences give {{}}. Reconcile them.",
                    dollars(pl.col(name)),
                    dollars(pl.col(f"paper_{name}")),
                ),
            )
            for name in (f"{line}_{character}" for line in ("gross_dta", "dtl") for character in CHARACTERS)
        ),
    ]
    forecast = Check(
        "forecast_too_short",
        short_forecast,
        "ordinary_income",
        pl.format(
            "The horizon runs to {}, but there is no forecast for {}, so {}. Add that year to tax_years.",
            pl.col("year") + horizon,
            pl.col("year") + pl.col("forecast_years") + 1,
            pl.when(pl.col("basis") == "note9")
            .then(pl.lit("the filed line 2(b)1 was used"))
            .otherwise(pl.lit("the admitted DTA is unknown")),
        ),
    )
    return combine([run_checks(tested, "statements", checks), run_checks(tested, "tax_years", [forecast])])


def check_workpapers(differences: pl.DataFrame, tax_years: pl.DataFrame, statements: pl.DataFrame) -> pl.DataFrame:
    loss = pl.col("kind") == "loss_carryforward"
    items = [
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
        blank("origin_year_assumed", "origin_year", "the loss is taken to have arisen this year", loss),
        Check(
            "loss_expired",
            loss & (pl.col("years_left") <= 0),
            "origin_year",
            "This loss has expired. It saves no tax, but is still in the gross DTA: remove it.",
        ),
    ]
    findings = [run_checks(with_loss_rules(differences, statements).collect(), "differences", items)]
    for name, rows, lacks, other in [
        ("differences", differences, "statement", statements),
        ("differences", differences, "tax_years rows", tax_years),
        ("tax_years", tax_years, "differences", differences),
    ]:
        alone = rows.select(COMPANY_YEAR).unique(maintain_order=True).join(other, on=COMPANY_YEAR, how="anti")
        message = f"This company-year has {name} but no {lacks}, so the workpaper test cannot run. Load the rest."
        findings.append(run_checks(alone, name, [Check("workpaper_incomplete", pl.lit(True), None, message)]))
    return combine(findings)
