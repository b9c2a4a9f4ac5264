"""Warnings about the year-end results: what was missing, what stood in for it, and what does not tie."""

import polars as pl

from dtaflow.schemas.catalog import COMPANY_YEAR
from dtaflow.schemas.findings import Check, blank, combine, dollars, run_checks
from dtaflow.schemas.workpapers import CHARACTERS
from dtaflow.transforms.action_levels import fails_trend_test, in_trend_zone
from dtaflow.transforms.cases import PAYS_TAX
from dtaflow.transforms.workpapers import with_loss_rules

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


def check_positions(companies: pl.DataFrame) -> pl.DataFrame:
    tac, acl, net = pl.col("tac"), pl.col("acl"), pl.col("net_admitted_dta")
    untested = PAYS_TAX & pl.col("basis").is_null()
    # An open book whose test is incomplete has lost its TAC, and has been told why.
    complete = ~pl.col("books_open") | net.is_not_null()
    files_rbc = pl.col("filer_type") == "rbc"
    no_trend_test = (acl > 0) & in_trend_zone(tac, acl) & fails_trend_test(tac, acl).is_null()
    life_formula = pl.col("segment").is_in(["life", "fraternal"])
    gross, realizable = pl.col("gross_dta_ordinary"), pl.col("realizable_ordinary")
    no_test = "the admissibility test cannot run"
    checks = [
        blank("missing_figure", "tac", "the RBC ratios are unknown", files_rbc & complete),
        blank("missing_figure", "acl", "the RBC ratios are unknown", files_rbc),
        blank("missing_figure", "surplus", "the band study leaves the company out", PAYS_TAX & complete),
        blank("missing_figure", "net_admitted_dta", "the ex-DTA ratios and charges are unknown", untested),
        blank("missing_figure", "nonadmitted_dta", "the total DTA and the uncapped charge are unknown", untested),
        blank("missing_figure", "loss_discount_factor", "its DTA is unknown", pl.col("loss_reserves").is_not_null()),
        blank("test_not_run", "realizable_ordinary", no_test, untested & pl.col("gross_dta_capital").is_not_null()),
        blank("test_not_run", "gross_dta_ordinary", no_test, untested & gross.is_null() & realizable.is_not_null()),
        Check(
            "carryback_unknown",
            untested & pl.col("carryback_dta").is_null() & (net + pl.col("nonadmitted_dta").fill_null(0) > 0),
            "carryback_ordinary",
            "Line 2(a) is not given, so it is taken as zero, which may overstate the charge. Add it if you have it.",
            about_blank=True,
        ),
        Check(
            "acl_not_positive",
            acl - pl.col("dta_charge_in_acl") < 0.005,
            "acl",
            "ACL, less any DTA charge in it, is not above zero, so ratios to it are unknown. Check the figure.",
        ),
        blank(
            "trend_test_unknown", "combined_ratio", "the trend test is taken as passed", no_trend_test & ~life_formula
        ),
        Check(
            "trend_test_unknown",
            no_trend_test & life_formula,
            "tac",
            "There is no TAC and ACL for one or three years before, so the trend test is taken as passed. Load them.",
        ),
        Check(
            "fraternal_dta",
            ~PAYS_TAX & ((pl.col("filed_net_dta") != 0) | (gross > 0)),
            "segment",
            "A fraternal pays no income tax, so its DTA was left out. Check the segment.",
        ),
    ]
    return run_checks(companies, "statements", checks)


def check_bands(left_out: pl.DataFrame) -> pl.DataFrame:
    message = pl.format(
        "The {} band study of {} leaves out {} for want of positive surplus or a needed figure.",
        "segment",
        "year",
        pl.when(pl.col("segment_left_out") == 1)
        .then(pl.lit("1 company"))
        .otherwise(pl.format("{} companies", "segment_left_out")),
    )
    return run_checks(
        left_out, "statements", [Check("left_out_of_study", pl.col("segment_left_out") > 0, None, message)]
    )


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
