"""Change a case's columns as a scenario asks: a new tax rate, an unrealized loss, or other rules."""

import polars as pl

from dtaflow.schemas.workpapers import CHARACTERS
from dtaflow.transforms.admission.limits import ELECTED_10R
from dtaflow.transforms.arithmetic import positive_part, quotient
from dtaflow.transforms.rules import rule_value

LOSS, RATE_FACTOR = pl.col("loss"), pl.col("rate_factor")
ON_NOTE_9 = pl.col("base_basis") == "note9"
UNCAPPED = (pl.col("new_regime") == "uncapped").fill_null(False)


def usual_cap_rate() -> pl.Expr:
    """Return the highest cap rate that the company's regime allows, for use where its band is unknown."""
    wide = (pl.col("regime") == "ssap101") | ELECTED_10R
    full, reduced = (rule_value(name, "cap", pl.col("year")) for name in ("limits.full", "limits.reduced"))
    return pl.when(wide).then(full).otherwise(reduced)


def apply_scenario(cases: pl.LazyFrame) -> pl.LazyFrame:
    """Return the cases as they would stand under their scenarios, ready to be tested again."""
    return cases.pipe(_at_new_rate).pipe(_after_loss).pipe(_under_new_rules)


def _at_new_rate(cases: pl.LazyFrame) -> pl.LazyFrame:
    """Return the cases with their deferred amounts remeasured at the new rate.

    Credits keep their value. A refund of past tax falls with the rate, but does not rise with it.
    """
    lines = [f"{line}_{c}" for line in ("gross_dta", "valuation_allowance", "dtl", "realizable") for c in CHARACTERS]
    credits = pl.when(ON_NOTE_9).then(0.0).otherwise("credits")
    scaled = {name: pl.col(name) * RATE_FACTOR for name in lines}
    # The allowance is taken to cover credits first.
    for name in ("gross_dta_ordinary", "valuation_allowance_ordinary"):
        scaled[name] += pl.min_horizontal(credits, name) * (1 - RATE_FACTOR)
    return cases.with_columns(
        pl.col("carryback_ordinary", "carryback_capital") * RATE_FACTOR.clip(upper_bound=1),
        **scaled,
        tax_rate=pl.coalesce("new_tax_rate", "tax_rate"),
        realization_rate=pl.col("realization_rate").clip(upper_bound=pl.col("new_tax_rate").fill_null(1)),
    )


def _after_loss(cases: pl.LazyFrame) -> pl.LazyFrame:
    """Return the cases with the loss's DTA added, and the loss taken off the capital that sets the band and the cap."""
    relief, ordinary = LOSS * pl.col("tax_rate"), pl.col("loss_character") == "ordinary"
    filed_rate = pl.coalesce("base_cap_rate", usual_cap_rate())
    surplus_left = (1 - quotient(LOSS, pl.col("current_adjusted_surplus"))).fill_null(1)
    return cases.with_columns(
        pl.col("tac", "current_adjusted_surplus", "prior_adjusted_surplus") - LOSS,
        pl.col("filed_ex_dta_ratio", "guaranty_ratio") * surplus_left,
        gross_dta_ordinary=pl.col("gross_dta_ordinary") + relief * ordinary,
        gross_dta_capital=pl.col("gross_dta_capital") + relief * ~ordinary,
        added_realizable=relief * ordinary,
        added_reversal=LOSS * ordinary * ~ON_NOTE_9,
        unrealizable_capital=relief * ~ordinary,
        filed_surplus_limit=pl.when(filed_rate > 0).then(
            positive_part(pl.col("filed_surplus_limit") - filed_rate * LOSS)
        ),
        filed_cap_rate=filed_rate,
    )


def _under_new_rules(cases: pl.LazyFrame) -> pl.LazyFrame:
    return cases.with_columns(
        uncapped=UNCAPPED,
        regime=pl.when(UNCAPPED).then("regime").otherwise(pl.coalesce("new_regime", "regime")),
        chosen_cap_rate="new_cap_rate",
        income_factor=pl.col("new_income_factor").fill_null(1),
        realizable_years=pl.when(ON_NOTE_9 & ~UNCAPPED).then("base_horizon_years"),
        # Keep the base test's basis, or a switch between workpaper and Note 9 would look like the scenario's effect.
        has_workpaper=~ON_NOTE_9,
    )
