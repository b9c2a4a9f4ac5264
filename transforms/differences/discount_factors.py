"""Finds the section 846 factor of each cell, which is one line and accident year at one company's year-end.

The rates are in `transforms/rules/loss_discounting.toml`.
"""

import polars as pl

from dtaflow.schemas.catalog import COMPANY_YEAR
from dtaflow.schemas.findings import Check, combine, plain, report, run_checks
from dtaflow.schemas.table import Frames
from dtaflow.transforms.admission.workpapers import FUTURE
from dtaflow.transforms.differences.lines_of_business import IS_HEALTH, merge_spellings
from dtaflow.transforms.differences.payment_patterns import (
    PATTERN,
    check_patterns,
    pattern_factors,
    present_value,
    with_pattern_year,
)
from dtaflow.transforms.rules import rulebook

YEAR, ACCIDENT_YEAR, RATE = pl.col("year"), pl.col("accident_year"), pl.col("rate")
HAS_PATTERN = pl.col("is_sound").fill_null(False)


def with_factors(cells: pl.DataFrame, inputs: Frames) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return the cells with their `rate`, `factor` and `is_estimate`, and the findings on the three shared inputs.

    For the year-end and each of the three after it, numbered 0 to 3, a cell also gets the factor that is `given_n`,
    its pattern's factor `estimate_n`, and the share of the pattern that is `left_n` to pay.
    """
    key = ["accident_year", "tax_year"]
    given, spellings = merge_spellings(inputs["discount_factors"], "discount_factors", key, "factor")
    patterns, faults = check_patterns(inputs["payment_patterns"])
    cells = with_pattern_year(_with_rates(cells, inputs["discount_rates"]), patterns)
    estimates = pattern_factors(patterns, cells)
    for ahead in (0, *FUTURE):
        cells = _with_year_ahead(cells, given, estimates, ahead)
    unless_given = pl.when(IS_HEALTH).then(present_value(0.5)).otherwise("estimate_0")
    cells = cells.with_columns(
        factor=pl.when(~pl.col("disputed_0")).then(pl.coalesce("given_0", unless_given)),
        is_estimate=pl.col("given_0").is_null() & ~IS_HEALTH & pl.col("estimate_0").is_not_null(),
    )
    return cells, combine([spellings, faults, _unused_rates(inputs["discount_rates"])])


def missing_factor_errors(cells: pl.DataFrame) -> pl.DataFrame:
    """Return errors that list all of these cells, which lack a factor: one for each company-year and cause."""
    is_early, disputed = _first_year() > YEAR, pl.col("disputed_0")
    has_method = IS_HEALTH | pl.col("pattern_year").is_not_null()
    can_estimate, give = ~is_early & ~disputed, "Give the IRS's factors in discount_factors"
    causes = [
        (disputed, "Two spellings of the line disagree in discount_factors. Keep one of the two."),
        (is_early & ~disputed, f"{give}. None can be worked out for a tax year before {_first_year()}."),
        (can_estimate & ~has_method, f"{give}, or a pattern that serves those accident years in payment_patterns."),
        (can_estimate & ~IS_HEALTH & ~pl.col("is_sound"), f"{give}, or mend the line's pattern in payment_patterns."),
    ]
    no_factor = pl.format("The end of {} was not closed, for want of a discount factor for {}. ", YEAR, "cells")
    no_rate = pl.format(
        "The end of {} was not closed, for want of the section 846 rate of {}, to work out a factor for {}. "
        "Give the rate in discount_rates, or the IRS's factors in discount_factors.",
        *(YEAR, "rate_years", "cells"),
    )
    checks = [Check("discount_factor_missing", when, "line", no_factor + remedy, "error") for when, remedy in causes]
    checks.append(Check("discount_rate_missing", can_estimate & RATE.is_null(), "accident_year", no_rate, "error"))
    return combine(report(_list_cells(cells.filter(check.when)), "unpaid_losses", check) for check in checks)


def _list_cells(cells: pl.DataFrame) -> pl.DataFrame:
    """Return each company-year's first row, with text that lists its `cells` and their `rate_years`."""
    years = ACCIDENT_YEAR.unique().sort().cast(pl.String).str.join(", ").over(*COMPANY_YEAR, "line_key")
    return (
        cells.with_columns(cells=pl.format("'{}' (accident year {})", "line", years))
        .group_by(COMPANY_YEAR, maintain_order=True)
        .agg(
            pl.col("source_id", "row").first(),
            pl.col("cells").filter(pl.col("line_key").is_first_distinct()).str.join("; "),
            rate_years=pl.col("rate_year").unique().sort().cast(pl.String).str.join(", "),
        )
    )


def _first_year() -> int:
    """Return the first tax year that the rules' rates and half-yearly compounding apply to."""
    return int(rulebook()["loss_discounting.rate"][0]["from_year"])


def _rate_in_rules(year: pl.Expr) -> pl.Expr:
    """Return the rules' rate for an accident year. It is null after the last, since each year has a rate of its own."""
    rates = {rule["from_year"]: rule["rate"] for rule in rulebook()["loss_discounting.rate"]}
    return year.clip(lower_bound=_first_year()).replace_strict(rates, default=None, return_dtype=pl.Float64)


def _with_rates(cells: pl.DataFrame, given: pl.DataFrame) -> pl.DataFrame:
    return (
        cells.with_columns(rate_year=pl.when(IS_HEALTH).then(YEAR).otherwise(ACCIDENT_YEAR))
        .join(given.select(RATE, rate_year=ACCIDENT_YEAR), on="rate_year", how="left", maintain_order="left")
        .with_columns(rate=pl.when(_first_year() <= YEAR).then(_rate_in_rules(pl.col("rate_year")).fill_null(RATE)))
    )


def _unused_rates(given: pl.DataFrame) -> pl.DataFrame:
    in_rules = _rate_in_rules(ACCIDENT_YEAR)
    message = pl.format(
        "The rules already have a rate of {}% for accident year {}, so this one was not used. "
        "To discount on another basis, give the factors in discount_factors.",
        plain((100 * in_rules).round(4)),
        ACCIDENT_YEAR,
    )
    differs = (RATE - in_rules).abs() > 1e-9
    return run_checks(given, "discount_rates", [Check("value_not_used", differs, "rate", message)])


def _with_year_ahead(cells: pl.DataFrame, given: pl.DataFrame, estimates: pl.DataFrame, ahead: int) -> pl.DataFrame:
    """Return the cells with what the given factors and the patterns say of the year-end so many years ahead."""
    factor_key, estimate_key = ["line_key", "accident_year", "tax_year"], [*PATTERN, "rate", "age"]
    is_estimable = HAS_PATTERN & RATE.is_not_null()
    found = {
        f"given_{ahead}": pl.when(~pl.col("is_disputed")).then("given"),
        f"disputed_{ahead}": pl.col("is_disputed").fill_null(False),
        # Past the pattern's end, whatever is still unpaid is taken to be paid in the middle of the next year.
        f"estimate_{ahead}": pl.when(is_estimable).then(pl.col("factor").fill_null(present_value(0.5))),
        f"left_{ahead}": pl.when(is_estimable).then(pl.col("left").fill_null(0)),
    }
    return (
        cells.with_columns(tax_year=YEAR + ahead, age=YEAR + ahead - ACCIDENT_YEAR)
        .join(given.select(*factor_key, "is_disputed", given="factor"), factor_key, "left", maintain_order="left")
        .join(estimates, estimate_key, "left", maintain_order="left")
        .select(*cells.columns, **found)
    )
