"""Calculates the tax in a UK product's profit test, after Mehta and Instance, section C and Appendix III.

One formula covers every kind of office. It is applied to the I-E and the profit that become taxable at each step.
"""

import numpy as np
import polars as pl

from dtaflow.schemas.findings import blank, run_checks
from dtaflow.transforms.arithmetic import Array
from dtaflow.transforms.outcome import Outcome
from dtaflow.transforms.provisions.panel import Panel, discount_factors

OFFICE, T = pl.col("office"), pl.col("t")
PENSION, WITH_PROFITS = pl.col("business") == "pension", pl.col("with_profits")
TURNING = OFFICE.str.starts_with("turning")
# Appendix III 4.2: NC1 profit is taxed from `gross_from`, while the pension (Case VI) loss still shelters the I-E.
LATE_CASE_VI = PENSION & (OFFICE == "turning_gross") & (pl.col("pension_profit_from") > pl.col("gross_from"))
NC1_PROFIT = pl.when(WITH_PROFITS).then(pl.col("transfer") / (1 - pl.col("nc1_rate"))).otherwise("gross_profit")


def uk_profit_test(rows: pl.DataFrame) -> Outcome:
    """Return the table `uk_profit_test`, with findings on any figures that are missing."""
    rows = rows.with_columns(
        profit=pl.when(OFFICE == "loss_making").then(0.0).otherwise(NC1_PROFIT),
        base=pl.coalesce("i_minus_e", pl.when(PENSION).then(NC1_PROFIT)),
        income_from=pl.when(~TURNING).then(0).when(PENSION).then("pension_profit_from").otherwise("net_from"),
    ).with_columns(profit_from=pl.when(LATE_CASE_VI).then("gross_from").otherwise("income_from"))
    panel = Panel(rows, "product_id", T, extra_steps=max(rows.select(pl.col("income_from").max() - T.max()).item(), 1))
    k, income_from = panel.steps, panel.setting("income_from")

    selling = k < panel.setting(pl.when(TURNING & ~PENSION).then("selling_until").otherwise(0))
    i_minus_e = panel.amounts("base")
    income = np.where(selling, i_minus_e, _deferred_until(np.where(selling, 0, i_minus_e), income_from, k))
    profit = _deferred_until(panel.amounts("profit"), panel.setting("profit_from"), k)

    gross_from = panel.setting(
        pl.when(OFFICE == "turning_gross").then("gross_from").when(~TURNING & (OFFICE != "net")).then(0)
    )
    rate = np.nan_to_num(np.where(selling | (k >= gross_from), panel.rates("selling_rate"), panel.rates("basic_rate")))
    interest = panel.rates("discount_rate")
    # Step 0 ends no year, so it need not give a rate of its own.
    interest[0] = interest[1]
    discount = discount_factors(interest)
    wait = np.maximum(panel.setting(pl.when(TURNING).then("nc1_profit_from").otherwise(0)) - k, 0)
    # `deferred` is the t' of Appendix III. A loss-making office pays no extra tax on profit, so it keeps `rate`.
    deferred = panel.rates("nc1_rate") / (1 + np.nan_to_num(interest)) ** wait
    on_profit = np.where(panel.blocks_where(OFFICE == "loss_making"), rate, np.nan_to_num(deferred))

    with_profits = panel.blocks_where(WITH_PROFITS)
    tax = rate * income + (on_profit - rate) * np.where(with_profits, profit, (profit - rate * income) / (1 - rate))
    net = np.where(with_profits, panel.amounts("transfer"), panel.amounts("gross_profit") - tax)
    last = np.maximum(panel.last, income_from.astype(np.int64))
    table = panel.by_step({"tax": tax, "net_profit": net, "present_value": net * discount}, last)
    starts = panel.first_rows.select("product_id", first="t")
    table = table.join(starts, on="product_id", maintain_order="left").filter(pl.col("first") <= T)

    checks = [
        blank(
            "missing_figure",
            "i_minus_e",
            "the tax on it is unknown",
            pl.col("base").is_null() & (~PENSION | (OFFICE == "loss_making")),
        ),
        blank("missing_figure", "gross_profit", "the net profit is unknown", ~WITH_PROFITS),
        blank("missing_figure", "transfer", "the tax is unknown", WITH_PROFITS),
        blank("missing_figure", "discount_rate", "present values are unknown", T == 1),
    ]
    return Outcome({"uk_profit_test": table}, run_checks(rows, "uk_products", checks))


def _deferred_until(amounts: Array, release: Array, k: np.ndarray) -> Array:
    """Return zero before the step `release`, the total so far at that step, and each step's own amount after it."""
    return np.where(k < release, 0.0, np.where(k == release, amounts.cumsum(axis=0), amounts))
