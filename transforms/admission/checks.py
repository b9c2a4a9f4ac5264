"""Warnings about the admissibility test: missing figures, what was used in their place, and what does not tie."""

import polars as pl

from dtaflow.schemas.findings import Check, combine, run_checks
from dtaflow.transforms.admission.admissibility import ON_WORKPAPER
from dtaflow.transforms.admission.filed import BOOKS_OPEN
from dtaflow.transforms.admission.tie_out import check_ties


def check_test(tested: pl.DataFrame) -> pl.DataFrame:
    """Return the findings about the cases that `admit` has tested."""
    source = pl.col("cap_source")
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
    missing_field = pl.when(horizon.is_null()).then(band_field).otherwise(surplus_field)

    def fallback(code: str, when: pl.Expr, field: pl.Expr, consequence: str) -> Check:
        message = pl.format(f"There is no usable {{}}, so {consequence}. Add it if you have it.", field)
        return Check(code, when & pl.col("comparative_of").is_null(), field, message, about_blank=True)

    checks = [
        Check(
            "band_unstable",
            BOOKS_OPEN & (pl.col("tier_once_closed") != pl.col("tier")),
            "acl",
            "The wider band's own DTA would take the company out of that band, and the narrower band's would not. "
            "The narrower was used. The closed books will not tie unless capital or ACL moves, so review the choice.",
        ),
        Check(
            "credit_not_scheduled",
            ON_WORKPAPER
            & (pl.col("unscheduled_credits") > pl.col("valuation_allowance_ordinary") + 0.5)
            & (pl.col("binding_limit") == "realizable"),
            None,
            "A credit with no schedule counts for nothing in line 2(b). Give its use as reversal_1 to reversal_3, "
            "in a row of differences even if the close carried it forward.",
        ),
        Check(
            "realizable_from_line_2b",
            pl.col("realizable_stands_in") & ~ON_WORKPAPER,
            "future_ordinary",
            "Line 2(b)1 is not given, so line 2(b) stands in for it. That understates it where the cap binds. "
            "Add realizable_ordinary if you have it.",
        ),
        fallback(
            "band_from_filed_ratio",
            pl.col("band_source") == "filed_ex_dta_ratio",
            band_field,
            "the band comes from the filed ratio, which some filers overstate",
        ),
        fallback("cap_from_filed_limit", source == "filed_surplus_limit", missing_field, "the cap is the filed limit"),
        fallback(
            "cap_from_current_surplus",
            ~ssap101 & (source == "adjusted_surplus"),
            surplus_field,
            "the cap rests on this year's surplus",
        ),
        fallback(
            "test_incomplete",
            source.is_null() | (horizon.is_null() & (pl.col("basis") == "workpaper")),
            missing_field,
            "the horizon or the cap is unknown, and the admitted DTA with it",
        ),
    ]
    forecast = Check(
        "forecast_too_short",
        short_forecast,
        "income_before_reversals",
        pl.format(
            "The horizon runs to {}, but there is no forecast for {}, so {}. Add that year to tax_years.",
            pl.col("year") + horizon,
            pl.col("year") + pl.col("forecast_years") + 1,
            pl.when(pl.col("basis") == "note9")
            .then(pl.lit("the filed line 2(b)1 was used"))
            .otherwise(pl.lit("the admitted DTA is unknown")),
        ),
    )
    return combine(
        [check_ties(tested), run_checks(tested, "statements", checks), run_checks(tested, "tax_years", [forecast])]
    )
