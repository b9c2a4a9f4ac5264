"""What keeps a block, plan, product or office from being calculated. Each finding names it."""

from collections.abc import Callable

import polars as pl

from dtaflow.schemas.findings import Check, combine, dollars, no_findings, run_checks
from dtaflow.schemas.table import Input
from dtaflow.transforms.keys import in_key_order
from dtaflow.transforms.provisions.calm_entities import entity_checks
from dtaflow.transforms.provisions.economic_dta import tax_reserve
from dtaflow.transforms.provisions.named_checks import FIRST, LAST, NamedChecks, T
from dtaflow.transforms.provisions.panel import HALF_A_CENT
from dtaflow.transforms.provisions.settings import constant_settings, fill_settings, number_blocks, varying_settings
from dtaflow.transforms.provisions.uk_checks import appraisal_checks, office_checks, product_checks
from dtaflow.transforms.provisions.uk_office import APPRAISAL_INPUTS, with_1990_rates


def check_blocks(rows: pl.DataFrame, table: Input) -> pl.DataFrame:
    """`rows` are a run's rows of one provision input, with valid cells and no key twice."""
    if rows.is_empty():
        return no_findings()
    key, step = table.key[:2]
    rows = number_blocks(in_key_order(rows, [key, "precedence", step]), key, "precedence").with_columns(
        next_step=pl.col(step).shift() + 1
    )
    named = NamedChecks(table)
    if step == "year":
        rows = with_1990_rates(rows) if table.name == "uk_offices" else rows
        checks = _OWN_CHECKS[table.name](named)
        if table.name == "uk_offices" and any(rows[name].count() for name in APPRAISAL_INPUTS):
            checks += appraisal_checks(named)
        findings = run_checks(rows, table.name, checks)
    else:
        settled = fill_settings(rows, table)
        checks = [*_step_checks(named, table), *_OWN_CHECKS[table.name](named)]
        if "tax_entity" in rows and rows["tax_entity"].count():
            checks += entity_checks("error", "precedence")
        findings = combine(
            [run_checks(settled, table.name, checks), run_checks(rows, table.name, _filled_in(named, rows, table))]
        )
    return findings.unique(["source_id", "code", "field", "subject", "company_id"], keep="first", maintain_order=True)


def _step_checks(named: NamedChecks, table: Input) -> list[Check]:
    start = 1 if table.name == "uk_products" else 0
    gap = "has no row for t = {}. Add a row for every step."
    differs = "has more than one {}. Give it one, or split it."
    return [
        named.check("gap_in_steps", FIRST & (start < T), "t", gap, pl.lit(start)),
        named.check("gap_in_steps", ~FIRST & (T.diff() > 1), "t", gap, pl.col("next_step")),
        named.check("gap_in_steps", LAST & (1 - start > T), "t", gap, T + 1),
        *(
            named.check(
                "conflicting_values", ~FIRST & pl.col(name).ne_missing(pl.col(name).shift()), name, differs.format(name)
            )
            for name in constant_settings(table)
        ),
    ]


def _filled_in(named: NamedChecks, rows: pl.DataFrame, table: Input) -> list[Check]:
    """A rate on several rows but not all may be an oversight."""
    text = "gives {} on several rows but not at t = {{}}. Check what was taken in its place, or fill it in."
    return [
        named.check(
            "rate_filled_in",
            pl.col(name).is_null() & _is_used(name, table) & (pl.col(name).count().over("block") > 1),
            name,
            text.format(name),
            T,
            severity="warning",
        )
        for name in varying_settings(table)
        if 0 < rows[name].null_count() < rows.height
    ]


def _is_used(rate: str, table: Input) -> pl.Expr:
    """Most rates are of the year to t, so t = 0 has no use for them. These others apply at a date."""
    if rate in ("dac_rate", "dac_years"):
        return (pl.col("premium") > 0) & pl.col("dac_rate").ne_missing(0)
    if rate == "tax_reserve_ratio":
        return (T >= 0) & pl.col("tax_reserve").is_null()
    if rate == "tax_rate" and table.name == "pricing_plans":
        return T >= 0
    return T > 0


def _needs_law(named: NamedChecks, first_taxed: int) -> list[Check]:
    premium = pl.col("premium") > 0
    return [
        named.needs("tax_rate", first_taxed <= T, "; or give a year that US law covers"),
        named.needs("dac_rate", premium, "; or give the product, and a year that US law covers"),
        named.needs("dac_years", premium & (pl.col("dac_rate") != 0), "; or give a year that US law covers"),
    ]


def _runs_off(named: NamedChecks, field: str, difference: pl.Expr) -> Check:
    text = "still has a difference of {} at its last step, t = {}. Project it until the difference runs off."
    return named.check("never_runs_off", LAST & (difference.abs() >= HALF_A_CENT), field, text, dollars(difference), T)


def _reserve_checks(named: NamedChecks) -> list[Check]:
    closing, given = pl.col("reserve").fill_null(0), pl.col("tax_reserve")
    by_ratio_or_law = pl.col("tax_reserve_ratio").is_not_null() | (
        tax_reserve(pl.lit(1.0)).is_not_null() & (given.count().over("block") == 0)
    )
    no_tax_reserve = (T >= 0) & given.is_null() & ~by_ratio_or_law & ~(LAST & (closing == 0))
    partly_given = pl.col("reserve").is_null() & (T >= 0) & ~LAST & (pl.col("reserve").count().over("block") > 0)
    return [
        named.needs("interest_rate", T > 0),
        *_needs_law(named, first_taxed=1),
        named.check(
            "missing_rate",
            no_tax_reserve,
            "tax_reserve",
            "has no tax_reserve at t = {}. Give one on every row, or a tax_reserve_ratio, or a year from 2017.",
            T,
        ),
        _runs_off(named, "reserve", closing - tax_reserve(closing)),
        named.check(
            "reserve_calculated",
            partly_given,
            "reserve",
            "gives no reserve at t = {}, so that one was calculated.",
            T,
            severity="warning",
        ),
        named.check(
            "value_not_used",
            (T <= 0) & (pl.col("cash_flow") != 0),
            "cash_flow",
            "has a cash flow at t = {}, which is past and was not used. The first future step is t = 1.",
            T,
            severity="warning",
        ),
    ]


def _pricing_checks(named: NamedChecks) -> list[Check]:
    return [
        *(named.needs(name, T > 0) for name in ("earned_rate", "spread", "hurdle_rate")),
        *_needs_law(named, first_taxed=0),
    ]


def _calm_checks(named: NamedChecks) -> list[Check]:
    return [
        *(named.needs(name, T > 0) for name in ("tax_rate", "interest_rate")),
        _runs_off(named, "mtar", pl.col("mtar") - pl.col("plift")),
    ]


def _premium_checks(named: NamedChecks) -> list[Check]:
    deductions = pl.col("general_deductions")
    differ = deductions.is_not_null() & (deductions != deductions.max().over("block", "year"))
    text = (
        "has more than one general_deductions for {}. It is the whole company's: give it once, or the same on each row."
    )
    return [named.check("conflicting_values", differ, "general_deductions", text, pl.col("year"))]


_OWN_CHECKS: dict[str, Callable[[NamedChecks], list[Check]]] = {
    "reserve_projections": _reserve_checks,
    "pricing_plans": _pricing_checks,
    "calm_projections": _calm_checks,
    "uk_products": product_checks,
    "uk_offices": office_checks,
    "premiums": _premium_checks,
}
