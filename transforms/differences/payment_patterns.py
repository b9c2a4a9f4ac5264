"""Checks loss payment patterns, extends them to the last payment (IRC 846(d)), and discounts what they have to pay.

A pattern is known by its `line_key` and its `pattern_year`, the first accident year that it serves.
"""

import polars as pl

from dtaflow.schemas.findings import Check, combine, plain, run_checks
from dtaflow.transforms.arithmetic import positive_part
from dtaflow.transforms.differences.lines_of_business import merge_spellings
from dtaflow.transforms.rules import rule_value

PATTERN = ["line_key", "pattern_year"]
AGE, PAID, PATTERN_YEAR = pl.col("age"), pl.col("cumulative_paid"), pl.col("pattern_year")


def check_patterns(given: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return the patterns' rows, each marked `is_sound` if its whole pattern is, and an error for every fault."""
    rows, spellings = merge_spellings(given, "payment_patterns", ["accident_year", "age"], "cumulative_paid")
    short, long = _rule("short_tail", "last_given"), _rule("long_tail", "last_given")
    rows = (
        rows.rename({"accident_year": "pattern_year"})
        .with_columns(is_long=AGE.max().over(PATTERN) > short, ages=AGE.over(PATTERN, mapping_strategy="join"))
        .with_columns(last_given=pl.when("is_long").then(long).otherwise(short), before=PAID.shift().over(PATTERN))
        .with_columns(missing=pl.int_ranges(0, pl.col("last_given") + 1).list.set_difference("ages").list.sort())
    )
    falls, has_gaps = (pl.col("before") > PAID).fill_null(False), pl.col("missing").list.len() > 0
    negative = pl.format(
        "The {} pattern of '{}' falls from {} to {} at age {}, which is a negative payment. "
        "Give the share paid to date, smoothed so that it never falls.",
        *(PATTERN_YEAR, "line", plain(pl.col("before")), plain(PAID), AGE),
    )
    gaps = pl.format(
        "The {} pattern of '{}' has no row for age {}. Give ages 0 to {} for a short tail, or 0 to {} for a long one.",
        *(PATTERN_YEAR, "line", pl.col("missing").cast(pl.List(pl.String)).list.join(", "), short, long),
    )
    checks = [
        Check("invalid_pattern", falls, "cumulative_paid", negative, "error"),
        Check("invalid_pattern", has_gaps & pl.struct(PATTERN).is_first_distinct(), "age", gaps, "error"),
    ]
    is_sound = ~(falls | has_gaps | pl.col("is_disputed")).any().over(PATTERN)
    return rows.with_columns(is_sound=is_sound), combine([spellings, run_checks(rows, "payment_patterns", checks)])


def with_pattern_year(cells: pl.DataFrame, patterns: pl.DataFrame) -> pl.DataFrame:
    """Return the cells with the `pattern_year` and `is_sound` of the latest pattern that serves each, if any does."""
    accident_year, key = pl.col("accident_year"), ["line_key", "accident_year"]
    years, oldest = (rule_value("loss_discounting.pattern_years", name, accident_year) for name in ("years", "oldest"))
    in_its_years = (accident_year - PATTERN_YEAR).is_between(0, years - 1)
    serving = (
        cells.select(key)
        .unique()
        .join(patterns.select(*PATTERN, "is_sound").unique(), on="line_key")
        .filter(in_its_years | ((oldest == PATTERN_YEAR) & (accident_year < oldest)))
        .sort(PATTERN_YEAR)
        .unique(key, keep="last")
    )
    return cells.join(serving, on=key, how="left", maintain_order="left")


def pattern_factors(patterns: pl.DataFrame, rates: pl.DataFrame) -> pl.DataFrame:
    """Return the `factor` and the share `left` to pay at each age, for each pattern and `rate` that `rates` pairs.

    A pattern has no row for an age at which nothing is left to pay.
    """
    left = _left_to_pay(patterns.filter("is_sound"))
    payments = left.select(*PATTERN, paid_at=AGE, payment=-pl.col("left").diff().over(PATTERN))
    value = pl.col("payment") * present_value(pl.col("paid_at") - AGE - 0.5)
    return (
        left.filter(pl.col("left") > 0)
        .join(rates.select(*PATTERN, "rate").drop_nulls().unique(), on=PATTERN)
        .join(payments, on=PATTERN)
        .filter(pl.col("paid_at") > AGE)
        .sort("paid_at")
        .group_by(*PATTERN, "rate", "age", "left")
        .agg(factor=value.sum() / pl.col("payment").sum())
    )


def present_value(years: pl.Expr | float) -> pl.Expr:
    """Return the value of a dollar that is paid in so many years, at the row's `rate` compounded half-yearly."""
    return (1 + pl.col("rate") / 2) ** (-2 * years)


def _left_to_pay(patterns: pl.DataFrame) -> pl.DataFrame:
    """Return the share of losses that is `left` to pay at the end of each age, through to the last payment."""
    last_given, rest = pl.col("last_given"), 1 - pl.col("paid_in_all")
    averaged, last_age = _rule("long_tail", "years_averaged"), _rule("long_tail", "last_age")
    ends = patterns.group_by(*PATTERN, "is_long", "last_given").agg(
        paid_in_all=PAID.max(), paid_earlier=PAID.filter(last_given - averaged >= AGE).max()
    )
    mean_payment = (pl.col("paid_in_all") - pl.col("paid_earlier")) / averaged
    yearly = pl.when("is_long").then(mean_payment).otherwise(rest / _rule("short_tail", "years_after"))
    extended = pl.when(last_age > AGE).then(positive_part(rest - yearly * (AGE - last_given))).otherwise(0)
    return (
        ends.with_columns(age=pl.int_ranges(0, last_age + 1))
        .explode("age")
        .join(patterns.select(*PATTERN, "age", PAID), on=[*PATTERN, "age"], how="left")
        # Rounded, so that a pattern that ends exactly leaves no speck to discount.
        .select(*PATTERN, "age", left=pl.coalesce(1 - PAID, extended).round(12))
        .sort(*PATTERN, "age")
    )


def _rule(name: str, value: str) -> pl.Expr:
    return rule_value(f"loss_discounting.{name}", value, PATTERN_YEAR)
