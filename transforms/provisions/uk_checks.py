"""Checks that a UK product or office has the inputs that its tax and its valuation need."""

import polars as pl

from dtaflow.schemas.findings import Check
from dtaflow.transforms.provisions.check_builder import IS_FIRST_ROW, IS_LAST_ROW, BlockCheckBuilder, T
from dtaflow.transforms.provisions.panel import HALF_A_CENT
from dtaflow.transforms.provisions.uk_office import APPRAISAL_INPUTS, OFFICE_SETTINGS, RATES
from dtaflow.transforms.provisions.uk_profit_test import LATE_CASE_VI, NC1_PROFIT, OFFICE, PENSION, TURNING


def product_checks(builder: BlockCheckBuilder) -> list[Check]:
    """Return the checks that a product gives the rates and dates that its office's tax position needs."""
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
        builder.needs("office"),
        builder.needs("basic_rate", (life | (own_i_minus_e & taxed_while_net)) & (TURNING | (OFFICE == "net"))),
        builder.needs("nc1_rate", OFFICE != "loss_making"),
        builder.needs("selling_rate", selling),
        builder.needs("discount_rate", TURNING & (pl.col("nc1_profit_from") > 0) & ((T > 0) | IS_LAST_ROW)),
        builder.needs("net_from", TURNING & life),
        builder.needs("gross_from", turning_gross),
        builder.needs("pension_profit_from", TURNING & PENSION),
        builder.check(
            "invalid_value",
            TURNING & life & ~in_order,
            "net_from",
            "needs selling_until, net_from and gross_from in that order.",
        ),
        builder.check(
            "i_minus_e_filled_in",
            PENSION & i_minus_e.is_null() & (i_minus_e.count().over("block") > 0),
            "i_minus_e",
            "gives i_minus_e on some rows but not at t = {}, where its profit was taken. Enter 0 if it adds no I-E.",
            T,
            severity="warning",
        ),
    ]


def office_checks(builder: BlockCheckBuilder) -> list[Check]:
    """Return the checks that an office has a row and both tax rates for every year."""
    year = pl.col("year")
    return [
        builder.check(
            "gap_in_steps",
            ~IS_FIRST_ROW & (year.diff() > 1),
            "year",
            "has no row for {}. Add a row for every year.",
            pl.col("next_step"),
        ),
        *(
            builder.check(
                "missing_rate", pl.col(name).is_null(), name, f"has no {name} for {{}}. Only 1990 has a default.", year
            )
            for name in RATES
        ),
    ]


def appraisal_checks(builder: BlockCheckBuilder) -> list[Check]:
    """Return the checks on an office that gives any of the inputs for a valuation."""
    valued = pl.any_horizontal(pl.col(APPRAISAL_INPUTS).is_not_null()).any().over("block")
    return [
        builder.check(
            "missing_figure",
            valued & pl.col("pretax_earnings").is_null(),
            "pretax_earnings",
            "has no pretax_earnings for {}. To value the office, give them for every year, with 0 for none.",
            pl.col("year"),
        ),
        builder.check(
            "missing_rate",
            valued & IS_FIRST_ROW & (pl.col("discount_rate").count().over("block") == 0),
            "discount_rate",
            "has no discount_rate to value its earnings at. Give it on every row, or on one row for all.",
        ),
        builder.check(
            "invalid_value",
            pl.col("open_fund_id") == pl.col("office_id"),
            "open_fund_id",
            "names itself as its open fund. Give the projection with new business an office_id of its own.",
        ),
        *(
            builder.check(
                "conflicting_values",
                pl.col(name) != pl.col(name).drop_nulls().first().over("block"),
                name,
                f"has more than one {name}. Give it once, as at the start of the first year.",
            )
            for name in OFFICE_SETTINGS
        ),
    ]
