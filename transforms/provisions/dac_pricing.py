"""Easley and Sedlak, "Federal DAC Tax": what the DAC tax costs a plan, and the load that recovers it."""

import numpy as np
import polars as pl

from dtaflow.schemas.catalog import MART
from dtaflow.schemas.findings import Check, run_checks
from dtaflow.transforms.arithmetic import Array
from dtaflow.transforms.outcome import Outcome
from dtaflow.transforms.provisions.panel import Panel, discount_factors, previous
from dtaflow.transforms.provisions.returns import internal_rates
from dtaflow.transforms.provisions.tax_dac import longest_period, unamortized


def dac_pricing(rows: pl.DataFrame) -> Outcome:
    panel = Panel(rows, "plan_id", pl.col("t"), run_on=longest_period(rows))
    premium, tax, hurdle = panel.amounts("premium"), panel.rates("tax_rate"), panel.rates("hurdle_rate")
    discount = discount_factors(hurdle)

    def present_value(flows: Array) -> Array:
        return np.asarray(np.einsum("tb,tb->b", flows, discount))

    spread = _spread_income(panel, premium)
    costs = premium * (panel.amounts("commission_rate") + panel.amounts("premium_tax_rate")) + panel.amounts("expense")
    gain = (1 - tax) * (spread - costs)
    # A load is income when taken, and shrinks the fund and so every later spread. Both are in proportion to it.
    gain_per_load = (1 - tax) * (premium - spread)
    balance = unamortized(panel.amounts("capitalized"), panel.amounts("dac_years"))
    dac_tax = tax * (balance - previous(balance))
    cost, premiums = present_value(dac_tax), present_value(premium)

    def rate_that_yields_cost(per_unit: Array) -> Array:
        return np.divide(cost, per_unit, out=np.where(cost == 0, 0.0, np.nan), where=per_unit > 0)

    grossed_up_rate = rate_that_yields_cost(present_value((1 - tax) * premium))
    load_rate = rate_that_yields_cost(present_value(gain_per_load))
    uncharged = gain - (panel.steps == 0) * cost
    streams = {
        "irr_before": gain,
        "irr_uncharged": uncharged,
        "irr_cost_charged": uncharged + rate_that_yields_cost(premiums) * gain_per_load,
        "irr_grossed_up": uncharged + grossed_up_rate * gain_per_load,
        "irr_by_period": gain - dac_tax,
    }
    returns = {name: internal_rates(flows, near=hurdle[1]) for name, flows in streams.items()}
    table = panel.by_block(
        {"dac_cost": cost, "grossed_up_cost": grossed_up_rate * premiums, "load": load_rate * premiums}
        | {"load_rate": load_rate, "most_returns": np.max([found for _, found in returns.values()], axis=0)}
        | {name: rates for name, (rates, _) in returns.items()}
    )
    return Outcome(
        {"dac_pricing": MART["dac_pricing"].complete(table)}, run_checks(table, "pricing_plans", _checks(list(streams)))
    )


def _spread_income(panel: Panel, premium: Array) -> Array:
    """The spread on each year's opening fund, with no load, until the plan surrenders."""
    spread = panel.amounts("spread")
    growth = 1 + panel.amounts("earned_rate") - spread - panel.amounts("coi_rate")
    income, fund = np.zeros_like(premium), premium[0]
    for t in range(1, len(premium)):
        income[t] = spread[t] * fund
        fund = fund * growth[t] + premium[t]
    return income


def _checks(returns: list[str]) -> list[Check]:
    missing = pl.concat_str(
        (pl.when(pl.col(name).is_null()).then(pl.lit(name)) for name in returns), separator=", ", ignore_nulls=True
    )
    return [
        Check(
            "no_return",
            missing != "",
            None,
            pl.format(
                "No rate gives plan {} a present value of nil, so these are null: {}. Judge it by its costs.",
                "plan_id",
                missing,
            ),
        ),
        Check(
            "return_not_unique",
            pl.col("most_returns") > 1,
            None,
            pl.format("Plan {} has more than one rate of return. The one nearest its hurdle rate is shown.", "plan_id"),
        ),
        Check(
            "no_load",
            ~pl.col("load_rate").le(1).fill_null(False),
            "spread",
            pl.format(
                "No load within the premium restores plan {}: it loses about as much spread as it brings in. "
                "Recover the cost another way.",
                "plan_id",
            ),
        ),
    ]
