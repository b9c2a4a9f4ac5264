"""Calculates what the DAC tax costs a plan and how to recover it, after Easley and Sedlak, "Federal DAC Tax"."""

import numpy as np
import polars as pl

from dtaflow.schemas.findings import Check, run_checks
from dtaflow.transforms.arithmetic import Array
from dtaflow.transforms.outcome import Outcome
from dtaflow.transforms.provisions.panel import Panel, discount_factors, previous
from dtaflow.transforms.provisions.plan_fund import Fund
from dtaflow.transforms.provisions.returns import internal_rates
from dtaflow.transforms.provisions.tax_dac import longest_period, unamortized


def dac_pricing(rows: pl.DataFrame) -> Outcome:
    """Return the tables `dac_pricing` and `dac_pricing_steps`, with a finding wherever a figure has no solution."""
    panel = Panel(rows, "plan_id", pl.col("t"), extra_steps=longest_period(rows))
    premium, tax, hurdle = panel.amounts("premium"), panel.rates("tax_rate"), panel.rates("hurdle_rate")
    discount = discount_factors(hurdle)

    def present_value(flows: Array) -> Array:
        return np.asarray(np.einsum("tb,tb->b", flows, discount))

    fund = Fund(panel, premium)
    premium_costs = premium * (panel.amounts("commission_rate") + panel.amounts("premium_tax_rate"))
    costs = premium_costs + panel.amounts("expense")
    gain = (1 - tax) * (fund.spread_income - costs)
    # A load is income when taken, and shrinks the fund and so every later spread. Both are in proportion to it.
    gain_per_load = (1 - tax) * (premium - fund.spread_income)
    balance = unamortized(panel.amounts("capitalized"), panel.amounts("dac_years"))
    dac_tax = tax * (balance - previous(balance))
    cost, premiums = present_value(dac_tax), present_value(premium)

    def rate_that_yields_cost(per_unit: Array) -> Array:
        """Return the share of premium that recovers the cost, given what a share of 100% would bring in."""
        return np.divide(cost, per_unit, out=np.where(cost == 0, 0.0, np.nan), where=per_unit > 0)

    charges = {
        "cost": rate_that_yields_cost(premiums),
        "grossed_up": rate_that_yields_cost(present_value((1 - tax) * premium)),
        "load": rate_that_yields_cost(present_value(gain_per_load)),
        "none": np.zeros_like(cost),
    }
    uncharged = gain - (panel.steps == 0) * cost
    streams = {
        "irr_before": gain,
        "irr_uncharged": uncharged,
        "irr_cost_charged": uncharged + charges["cost"] * gain_per_load,
        "irr_grossed_up": uncharged + charges["grossed_up"] * gain_per_load,
        "irr_by_period": gain - dac_tax,
    }
    returns = {name: internal_rates(flows, near=hurdle[1]) for name, flows in streams.items()}
    kept_of_premium = present_value((1 - tax) * (premium - premium_costs))
    extra_premium_rate = rate_that_yields_cost(kept_of_premium)
    table = panel.by_block(
        {
            "dac_cost": cost,
            "grossed_up_cost": charges["grossed_up"] * premiums,
            "load": charges["load"] * premiums,
            "load_rate": charges["load"],
            "extra_spread": fund.extra_spread(cost, (1 - tax) * discount),
            "extra_premium": extra_premium_rate * premiums,
            "extra_premium_rate": extra_premium_rate,
            "extra_premium_rate_with_dac": rate_that_yields_cost(kept_of_premium - cost),
            "most_returns": np.max([found for _, found in returns.values()], axis=0),
        }
        | {name: rates for name, (rates, _) in returns.items()}
    )
    lines = {"fund": fund.balance, "spread": fund.spread_income, "premium": premium, "expenses": costs}
    steps = _steps(panel, lines | {"tax_rate": tax, "discount": discount}, charges)
    findings = run_checks(table, "pricing_plans", _checks(list(streams)))
    return Outcome({"dac_pricing": table, "dac_pricing_steps": steps}, findings)


def _steps(panel: Panel, uncharged: dict[str, Array], charges: dict[str, Array]) -> pl.DataFrame:
    """Return each plan's yearly figures under each charge. A charge is a share of every premium."""
    tables = []
    for charge, share in charges.items():
        spread, charged = (1 - share) * uncharged["spread"], share * uncharged["premium"]
        gain = spread + charged - uncharged["expenses"]
        tax = gain * uncharged["tax_rate"]
        figures = {"fund": (1 - share) * uncharged["fund"], "spread": spread, "charged": charged, "gain": gain}
        figures |= {"expenses": uncharged["expenses"], "tax": tax, "net_gain": gain - tax}
        figures |= {"present_value": (gain - tax) * uncharged["discount"]}
        tables.append(panel.by_step(figures, panel.last).with_columns(charge=pl.lit(charge)))
    return pl.concat(tables).sort("plan_id", "charge", "t")


def _checks(returns: list[str]) -> list[Check]:
    missing = pl.concat_str(
        (pl.when(pl.col(name).is_null()).then(pl.lit(name)) for name in returns), separator=", ", ignore_nulls=True
    )
    no_return = "No rate gives plan {} a present value of zero, so these are null: {}. Judge it by its costs."
    several = "Plan {} has more than one rate of return. The one nearest its hurdle rate is shown."
    no_load = "No load within the premium restores plan {}: it loses about as much spread as it brings in."
    no_spread = "No wider spread within the earned rate restores plan {}, so extra_spread is null."
    no_premium = "No higher premium restores plan {}: commission and taxes take all of it."

    def cannot_recover(code: str, when: pl.Expr, field: str, text: str) -> Check:
        return Check(code, when, field, pl.format(text + " Recover the cost another way.", "plan_id"))

    premium_rate = pl.col("extra_premium_rate_with_dac")
    return [
        Check("no_return", missing != "", None, pl.format(no_return, "plan_id", missing)),
        Check("return_not_unique", pl.col("most_returns") > 1, None, pl.format(several, "plan_id")),
        cannot_recover("no_load", ~pl.col("load_rate").le(1).fill_null(False), "spread", no_load),
        cannot_recover("no_extra_spread", pl.col("extra_spread").is_null(), "spread", no_spread),
        cannot_recover("no_extra_premium", premium_rate.is_null(), "commission_rate", no_premium),
    ]
