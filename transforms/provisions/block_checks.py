"""What keeps a block, plan, product or office from being calculated. Each finding names it."""

from collections.abc import Callable

import polars as pl

from dtaflow.schemas.findings import Check, Severity, combine, dollars, no_findings, run_checks
from dtaflow.schemas.table import Input
from dtaflow.transforms.keys import in_key_order
from dtaflow.transforms.provisions.calm_entities import entity_checks
from dtaflow.transforms.provisions.economic_dta import tax_reserve
from dtaflow.transforms.provisions.settings import constant_settings, numbered, settle, varying_settings
from dtaflow.transforms.provisions.uk_office import APPRAISAL_INPUTS, OFFICE_SETTINGS, RATES, with_1990_rates
from dtaflow.transforms.provisions.uk_profit_test import LATE_CASE_VI, NC1_PROFIT, OFFICE, PENSION, TURNING

T, BLOCK = pl.col("t"), pl.col("block")
FIRST, LAST = BLOCK.ne_missing(BLOCK.shift()), BLOCK.ne_missing(BLOCK.shift(-1))
HALF_A_CENT = 0.005


class _Naming:
    """Makes checks whose messages begin with the block's name."""

    def __init__(self, table: Input) -> None:
        self.name = pl.format(f"{table.noun.capitalize()} {{}}", table.key[0])

    def check(
        self, code: str, when: pl.Expr, field: str, text: str, *values: pl.Expr, severity: Severity = "error"
    ) -> Check:
        return Check(code, when, field, pl.format("{} " + text, self.name, *values), severity)

    def needs(self, field: str, when: pl.Expr | bool = True, also: str = "") -> Check:
        text = f"has no {field} at t = {{}}. Give it on every row, or on one row for all{also}."
        return self.check("missing_rate", pl.col(field).is_null() & when, field, text, T)

    def needs_law(self, first_taxed: int) -> list[Check]:
        premium = pl.col("premium") > 0
        return [
            self.needs("tax_rate", first_taxed <= T, "; or give a year that US law covers"),
            self.needs("dac_rate", premium, "; or give the product, and a year that US law covers"),
            self.needs("dac_years", premium & (pl.col("dac_rate") != 0), "; or give a year that US law covers"),
        ]

    def runs_off(self, field: str, difference: pl.Expr) -> Check:
        text = "still has a difference of {} at its last step, t = {}. Project it until the difference runs off."
        return self.check(
            "never_runs_off", LAST & (difference.abs() >= HALF_A_CENT), field, text, dollars(difference), T
        )


def check_blocks(rows: pl.DataFrame, table: Input) -> pl.DataFrame:
    """`rows` are a run's rows of one provision input, with valid cells and no key twice."""
    if rows.is_empty():
        return no_findings()
    key, step = table.key[:2]
    rows = numbered(in_key_order(rows, [key, "precedence", step]), key, "precedence").with_columns(
        next_step=pl.col(step).shift() + 1
    )
    named = _Naming(table)
    if step == "year":
        rows = with_1990_rates(rows) if table.name == "uk_offices" else rows
        checks = _OWN_CHECKS[table.name](named)
        if table.name == "uk_offices" and any(rows[name].count() for name in APPRAISAL_INPUTS):
            checks += _appraisal_checks(named)
        findings = run_checks(rows, table.name, checks)
    else:
        settled = settle(rows, table)
        checks = [*_step_checks(named, table), *_OWN_CHECKS[table.name](named)]
        if "tax_entity" in rows and rows["tax_entity"].count():
            checks += entity_checks("error", "precedence")
        findings = combine(
            [run_checks(settled, table.name, checks), run_checks(rows, table.name, _filled_in(named, rows, table))]
        )
    return findings.unique(["source_id", "code", "field", "subject", "company_id"], keep="first", maintain_order=True)


def _step_checks(named: _Naming, table: Input) -> list[Check]:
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


def _filled_in(named: _Naming, rows: pl.DataFrame, table: Input) -> list[Check]:
    """A rate on several rows but not all may be an oversight."""
    text = "gives {} on several rows but not at t = {{}}. Check what was taken in its place, or fill it in."
    return [
        named.check(
            "rate_filled_in",
            pl.col(name).is_null() & (T > 0) & (pl.col(name).count().over("block") > 1),
            name,
            text.format(name),
            T,
            severity="warning",
        )
        for name in varying_settings(table)
        if 0 < rows[name].null_count() < rows.height and not name.startswith("dac_")
    ]


def _reserve_checks(named: _Naming) -> list[Check]:
    closing, given = pl.col("reserve").fill_null(0), pl.col("tax_reserve")
    by_ratio_or_law = pl.col("tax_reserve_ratio").is_not_null() | (
        tax_reserve(pl.lit(1.0)).is_not_null() & (given.count().over("block") == 0)
    )
    no_tax_reserve = (T >= 0) & given.is_null() & ~by_ratio_or_law & ~(LAST & (closing == 0))
    partly_given = pl.col("reserve").is_null() & (T >= 0) & ~LAST & (pl.col("reserve").count().over("block") > 0)
    return [
        named.needs("interest_rate", T > 0),
        *named.needs_law(first_taxed=1),
        named.check(
            "missing_rate",
            no_tax_reserve,
            "tax_reserve",
            "has no tax_reserve at t = {}. Give one on every row, or a tax_reserve_ratio, or a year from 2017.",
            T,
        ),
        named.runs_off("reserve", closing - tax_reserve(closing)),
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


def _pricing_checks(named: _Naming) -> list[Check]:
    return [
        *(named.needs(name, T > 0) for name in ("earned_rate", "spread", "hurdle_rate")),
        *named.needs_law(first_taxed=0),
    ]


def _calm_checks(named: _Naming) -> list[Check]:
    return [
        *(named.needs(name, T > 0) for name in ("tax_rate", "interest_rate")),
        named.runs_off("mtar", pl.col("mtar") - pl.col("plift")),
    ]


def _uk_product_checks(named: _Naming) -> list[Check]:
    life, turning_gross = ~PENSION, OFFICE == "turning_gross"
    selling = (OFFICE == "loss_making") | LATE_CASE_VI
    selling |= life & ((OFFICE == "gross") | turning_gross | (TURNING & (pl.col("selling_until") > 0)))
    # The rate on I-E cancels out of a pension product's tax only while its I-E is its profit.
    i_minus_e = pl.col("i_minus_e")
    own_i_minus_e = PENSION & ((i_minus_e - NC1_PROFIT).abs() >= HALF_A_CENT).any().over("block")
    selling |= own_i_minus_e & ((OFFICE == "gross") | turning_gross)
    taxed_while_net = ~turning_gross | (pl.col("pension_profit_from") < pl.col("gross_from"))
    in_order = pl.col("net_from").is_between(
        pl.col("selling_until"), pl.when(turning_gross).then("gross_from").otherwise("net_from")
    )
    return [
        named.needs("office"),
        named.needs("basic_rate", (life | (own_i_minus_e & taxed_while_net)) & (TURNING | (OFFICE == "net"))),
        named.needs("nc1_rate", OFFICE != "loss_making"),
        named.needs("selling_rate", selling),
        named.needs("discount_rate", TURNING & (pl.col("nc1_profit_from") > 0) & (T > 0)),
        named.needs("net_from", TURNING & life),
        named.needs("gross_from", turning_gross),
        named.needs("pension_profit_from", TURNING & PENSION),
        named.check(
            "invalid_value",
            TURNING & life & ~in_order,
            "net_from",
            "needs selling_until, net_from and gross_from in that order.",
        ),
        named.check(
            "i_minus_e_filled_in",
            PENSION & i_minus_e.is_null() & (i_minus_e.count().over("block") > 0),
            "i_minus_e",
            "gives i_minus_e on some rows but not at t = {}, where its profit was taken. Enter 0 if it adds no I-E.",
            T,
            severity="warning",
        ),
    ]


def _office_checks(named: _Naming) -> list[Check]:
    year = pl.col("year")
    return [
        named.check(
            "gap_in_steps",
            ~FIRST & (year.diff() > 1),
            "year",
            "has no row for {}. Add a row for every year.",
            pl.col("next_step"),
        ),
        *(
            named.check(
                "missing_rate", pl.col(name).is_null(), name, f"has no {name} for {{}}. Only 1990 has a default.", year
            )
            for name in RATES
        ),
    ]


def _appraisal_checks(named: _Naming) -> list[Check]:
    valued = pl.any_horizontal(pl.col(APPRAISAL_INPUTS).is_not_null()).any().over("block")
    return [
        named.check(
            "missing_figure",
            valued & pl.col("pretax_earnings").is_null(),
            "pretax_earnings",
            "has no pretax_earnings for {}. To value the office, give them for every year, with 0 for none.",
            pl.col("year"),
        ),
        named.check(
            "missing_rate",
            valued & FIRST & (pl.col("discount_rate").count().over("block") == 0),
            "discount_rate",
            "has no discount_rate to value its earnings at. Give it on every row, or on one row for all.",
        ),
        named.check(
            "invalid_value",
            pl.col("open_fund_id") == pl.col("office_id"),
            "open_fund_id",
            "names itself as its open fund. Give the projection with new business an office_id of its own.",
        ),
        *(
            named.check(
                "conflicting_values",
                pl.col(name) != pl.col(name).drop_nulls().first().over("block"),
                name,
                f"has more than one {name}. Give it once, as at the start of the first year.",
            )
            for name in OFFICE_SETTINGS
        ),
    ]


def _premium_checks(named: _Naming) -> list[Check]:
    deductions = pl.col("general_deductions")
    differ = deductions.is_not_null() & (deductions != deductions.max().over("block", "year"))
    text = (
        "has more than one general_deductions for {}. It is the whole company's: give it once, or the same on each row."
    )
    return [named.check("conflicting_values", differ, "general_deductions", text, pl.col("year"))]


_OWN_CHECKS: dict[str, Callable[[_Naming], list[Check]]] = {
    "reserve_projections": _reserve_checks,
    "pricing_plans": _pricing_checks,
    "calm_projections": _calm_checks,
    "uk_products": _uk_product_checks,
    "uk_offices": _office_checks,
    "premiums": _premium_checks,
}
