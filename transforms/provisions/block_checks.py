"""Checks the provision inputs for gaps, conflicts and missing rates before anything is calculated."""

from collections.abc import Callable

import polars as pl

from dtaflow.schemas.findings import Check, combine, dollars, no_findings, run_checks
from dtaflow.schemas.table import Input
from dtaflow.transforms.provisions.calm_entities import entity_checks
from dtaflow.transforms.provisions.check_builder import IS_FIRST_ROW, IS_LAST_ROW, BlockCheckBuilder, T
from dtaflow.transforms.provisions.economic_dta import tax_reserve
from dtaflow.transforms.provisions.panel import HALF_A_CENT
from dtaflow.transforms.provisions.settings import constant_settings, fill_settings, number_blocks, varying_settings
from dtaflow.transforms.provisions.uk_checks import appraisal_checks, office_checks, product_checks
from dtaflow.transforms.provisions.uk_office import APPRAISAL_INPUTS, with_1990_rates


def check_blocks(rows: pl.DataFrame, table: Input) -> pl.DataFrame:
    """Return the findings on a run's rows of one provision input. The rows have valid cells and no key twice."""
    if rows.is_empty():
        return no_findings()
    key, step = table.key[:2]
    rows = number_blocks(rows.sort(key, "precedence", step, maintain_order=True), key, "precedence").with_columns(
        next_step=pl.col(step).shift() + 1
    )
    builder = BlockCheckBuilder(table)
    if step == "year":
        rows = with_1990_rates(rows) if table.name == "uk_offices" else rows
        checks = _CHECKS_BY_INPUT[table.name](builder)
        if table.name == "uk_offices" and any(rows[name].count() for name in APPRAISAL_INPUTS):
            checks += appraisal_checks(builder)
        findings = run_checks(rows, table.name, checks)
    else:
        filled = fill_settings(rows, table)
        checks = [*_step_checks(builder, table), *_CHECKS_BY_INPUT[table.name](builder)]
        if "tax_entity" in rows:
            checks += entity_checks("error", "precedence")
        findings = combine(
            [
                run_checks(filled, table.name, checks),
                run_checks(rows, table.name, _blank_rate_checks(builder, rows, table)),
            ]
        )
    return findings.unique(["source_id", "code", "field", "subject", "company_id"], keep="first", maintain_order=True)


def _step_checks(builder: BlockCheckBuilder, table: Input) -> list[Check]:
    """Return the checks that a block has a row for every step, and only one value of each constant setting."""
    start = 1 if table.name == "uk_products" else 0
    gap = "has no row for t = {}. Add a row for every step."
    differs = "has more than one {}. Give it one, or split it."
    return [
        builder.check("gap_in_steps", IS_FIRST_ROW & (start < T), "t", gap, pl.lit(start)),
        builder.check("gap_in_steps", ~IS_FIRST_ROW & (T.diff() > 1), "t", gap, pl.col("next_step")),
        builder.check("gap_in_steps", IS_LAST_ROW & (1 - start > T), "t", gap, T + 1),
        *(
            builder.check(
                "conflicting_values",
                ~IS_FIRST_ROW & pl.col(name).ne_missing(pl.col(name).shift()),
                name,
                differs.format(name),
            )
            for name in constant_settings(table)
        ),
    ]


def _blank_rate_checks(builder: BlockCheckBuilder, rows: pl.DataFrame, table: Input) -> list[Check]:
    """Return a warning for each rate that is given on several rows but not all, since that may be an oversight."""
    text = "gives {} on several rows but not at t = {{}}. Check what was taken in its place, or fill it in."
    return [
        builder.check(
            "rate_filled_in",
            pl.col(name).is_null() & _rate_is_used(name, table) & (pl.col(name).count().over("block") > 1),
            name,
            text.format(name),
            T,
            severity="warning",
        )
        for name in varying_settings(table)
        if 0 < rows[name].null_count() < rows.height
    ]


def _rate_is_used(rate: str, table: Input) -> pl.Expr:
    """Return whether a row needs `rate`. Most rates cover the year that ends at t, so they are not needed at t = 0."""
    if rate in ("dac_rate", "dac_years"):
        return (pl.col("premium") > 0) & pl.col("dac_rate").ne_missing(0)
    if rate == "tax_reserve_ratio":
        return (T >= 0) & pl.col("tax_reserve").is_null()
    if rate == "tax_rate" and table.name == "pricing_plans":
        return T >= 0
    return T > 0


def _law_checks(builder: BlockCheckBuilder, first_taxed: int) -> list[Check]:
    """Return the checks for rates that are still blank after US law has been looked up."""
    premium = pl.col("premium") > 0
    return [
        builder.needs("tax_rate", first_taxed <= T, "; or give a year that US law covers"),
        builder.needs("dac_rate", premium, "; or give the product, and a year that US law covers"),
        builder.needs("dac_years", premium & (pl.col("dac_rate") != 0), "; or give a year that US law covers"),
    ]


def _run_off_check(builder: BlockCheckBuilder, field: str, difference: pl.Expr) -> Check:
    text = "still has a difference of {} at its last step, t = {}. Project it until the difference runs off."
    return builder.check(
        "never_runs_off", IS_LAST_ROW & (difference.abs() >= HALF_A_CENT), field, text, dollars(difference), T
    )


def _reserve_checks(builder: BlockCheckBuilder) -> list[Check]:
    closing, given = pl.col("reserve").fill_null(0), pl.col("tax_reserve")
    by_ratio_or_law = pl.col("tax_reserve_ratio").is_not_null() | (
        tax_reserve(pl.lit(1.0)).is_not_null() & (given.count().over("block") == 0)
    )
    no_tax_reserve = (T >= 0) & given.is_null() & ~by_ratio_or_law & ~(IS_LAST_ROW & (closing == 0))
    partly_given = pl.col("reserve").is_null() & (T >= 0) & ~IS_LAST_ROW & (pl.col("reserve").count().over("block") > 0)
    return [
        builder.needs("interest_rate", T > 0),
        *_law_checks(builder, first_taxed=1),
        builder.check(
            "missing_rate",
            no_tax_reserve,
            "tax_reserve",
            "has no tax_reserve at t = {}. Give one on every row, or a tax_reserve_ratio, or a year from 2017.",
            T,
        ),
        _run_off_check(builder, "reserve", closing - tax_reserve(closing)),
        builder.check(
            "reserve_calculated",
            partly_given,
            "reserve",
            "gives no reserve at t = {}, so that one was calculated.",
            T,
            severity="warning",
        ),
        builder.check(
            "value_not_used",
            (T <= 0) & (pl.col("cash_flow") != 0),
            "cash_flow",
            "has a cash flow at t = {}, which is past and was not used. The first future step is t = 1.",
            T,
            severity="warning",
        ),
    ]


def _pricing_checks(builder: BlockCheckBuilder) -> list[Check]:
    return [
        *(builder.needs(name, T > 0) for name in ("earned_rate", "spread", "hurdle_rate")),
        *_law_checks(builder, first_taxed=0),
    ]


def _calm_checks(builder: BlockCheckBuilder) -> list[Check]:
    return [
        *(builder.needs(name, T > 0) for name in ("tax_rate", "interest_rate")),
        _run_off_check(builder, "mtar", pl.col("mtar") - pl.col("plift")),
    ]


def _premium_checks(builder: BlockCheckBuilder) -> list[Check]:
    deductions = pl.col("general_deductions")
    differ = deductions.is_not_null() & (deductions != deductions.max().over("block", "year"))
    text = (
        "has more than one general_deductions for {}. It is the whole company's: give it once, or the same on each row."
    )
    return [builder.check("conflicting_values", differ, "general_deductions", text, pl.col("year"))]


_CHECKS_BY_INPUT: dict[str, Callable[[BlockCheckBuilder], list[Check]]] = {
    "reserve_projections": _reserve_checks,
    "pricing_plans": _pricing_checks,
    "calm_projections": _calm_checks,
    "uk_products": product_checks,
    "uk_offices": office_checks,
    "premiums": _premium_checks,
}
