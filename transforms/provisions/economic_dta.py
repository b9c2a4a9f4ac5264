"""Calculates the economic DTA and the final reserve of Robbins, "Treatment of Taxes in Principles-Based Reserves"."""

import numpy as np
import polars as pl

from dtaflow.schemas.catalog import COMPANY_YEAR
from dtaflow.schemas.findings import run_checks
from dtaflow.schemas.table import Frames
from dtaflow.transforms.admission.workpapers import FUTURE
from dtaflow.transforms.arithmetic import Array
from dtaflow.transforms.outcome import Outcome
from dtaflow.transforms.provisions.block_reversals import BlockDifferences, longest_horizon
from dtaflow.transforms.provisions.panel import HALF_A_CENT, Panel, present_value_of_future, previous
from dtaflow.transforms.provisions.statutory_dta import statutory_dta, statutory_dta_checks
from dtaflow.transforms.provisions.tax_dac import last_step, longest_period, unamortized
from dtaflow.transforms.rules import enacted_at

FINAL_RESERVE = (pl.col("reserve") + pl.col("statutory_dta") - pl.col("edta")).alias("final_reserve")


def tax_reserve(reserve: pl.Expr) -> pl.Expr:
    """Return the tax reserve as given, else from the ratio given, else under IRC 807(d) as it stands from 2018."""
    share = enacted_at("life_tax_reserve", "share", pl.col("year"))
    by_law = pl.min_horizontal(reserve, pl.max_horizontal("surrender_value", share * reserve))
    known = pl.when(share.is_not_null()).then(by_law).when(reserve == 0).then(0.0)
    return pl.coalesce("tax_reserve", pl.col("tax_reserve_ratio") * reserve, known)


def economic_dta(rows: pl.DataFrame, inputs: Frames) -> Outcome:
    """Return `edta`, which is the paper's Tables I and II, and `pba_reserve`, its four steps to the final reserve."""
    extra_steps = max(longest_period(rows), len(FUTURE))
    past = -min(rows.select(pl.col("t").min()).item(), 0)
    with_past = Panel(rows, "block_id", pl.col("t") + past, extra_steps)
    capitalized, dac_years = with_past.amounts("capitalized"), with_past.amounts("dac_years")
    tax_dac = unamortized(capitalized, dac_years)[past:]

    future = rows.filter(pl.col("t") >= 0)
    panel = Panel(future, "block_id", pl.col("t"), extra_steps)
    cash, interest, tax = panel.amounts("cash_flow"), panel.rates("interest_rate"), panel.rates("tax_rate")
    margin = panel.rates("margin") * np.abs(cash)
    reserve = _reserve(panel, margin - cash, interest)
    reserves = panel.by_step({"reserve": reserve}, panel.last)
    future = future.drop("reserve").join(reserves, on=["block_id", "t"], maintain_order="left")
    for_tax = Panel(future, "block_id", pl.col("t"), extra_steps).amounts(tax_reserve(pl.col("reserve")))

    net_tax_liability = for_tax - tax_dac
    difference = reserve - net_tax_liability
    reversal = previous(difference) - difference
    after_tax_interest = (1 - tax) * interest
    tax_lost = panel.rates("nonrecoverable_share") * tax * np.maximum(reversal, 0)
    provision = present_value_of_future(tax_lost, after_tax_interest)
    edta = present_value_of_future(tax * reversal, after_tax_interest) - provision

    opening = previous(reserve, np.nan)
    pretax = cash + (1 + interest) * opening - reserve
    taxable = cash + interest * opening - (net_tax_liability - previous(net_tax_liability))
    expense = tax * taxable + tax_lost - edta + (1 + after_tax_interest) * previous(edta)
    columns = {"reserve": reserve, "tax_reserve": for_tax, "net_tax_liability": net_tax_liability}
    columns |= {"pretax_profit": pretax, "tax_expense": expense, "book_profit": pretax - expense}
    columns |= {"cash_flow": cash, "premium": panel.amounts("premium"), "margin_after_tax": (1 - tax) * margin}
    # If a block still holds a reserve at its last step, its figures after that step are unknown.
    unknown = (panel.steps > panel.last) & (panel.at(reserve, panel.last) != 0)
    columns = {name: np.where(unknown, np.nan, grid) for name, grid in columns.items()}

    differences = BlockDifferences(reserve - for_tax, tax_dac, capitalized[past:], dac_years[past:])
    block_basis_dta = differences.block_basis_dta(tax, panel.setting(longest_horizon()))
    steps = {"edta": edta, "nonrecoverable_provision": provision, "block_basis_dta": block_basis_dta}
    at_valuation = {name: grid[0] for name, grid in (steps | {"reserve": reserve}).items()}
    blocks = statutory_dta(panel.by_block(at_valuation | differences.at_valuation(), *COMPANY_YEAR), inputs)

    columns |= steps | {"tax_dac": tax_dac, "pv_of_differences": present_value_of_future(-reversal, after_tax_interest)}
    table = _with_statutory_dta(panel.by_step(columns, last_step(panel, tax_dac)), blocks)
    tables = {"edta": table.with_columns(FINAL_RESERVE), "pba_reserve": blocks.with_columns(FINAL_RESERVE)}
    return Outcome(tables, run_checks(blocks, "reserve_projections", statutory_dta_checks()))


def _with_statutory_dta(table: pl.DataFrame, blocks: pl.DataFrame) -> pl.DataFrame:
    """Return the yearly table with its statutory DTA and effective tax rate.

    Only the valuation date has a workpaper, so every later step is on the `block` basis.
    """
    later, pretax = pl.col("t") > 0, pl.col("pretax_profit")
    valued = blocks.select("block_id", "statutory_dta", "statutory_dta_basis")
    return table.join(valued, on="block_id", maintain_order="left").with_columns(
        *(pl.when(later).then(name).alias(name) for name in ("cash_flow", "margin_after_tax")),
        effective_tax_rate=pl.when(pretax.abs() >= HALF_A_CENT).then(pl.col("tax_expense") / pretax),
        statutory_dta=pl.when(later).then("block_basis_dta").otherwise("statutory_dta"),
        statutory_dta_basis=pl.when(later).then(pl.lit("block")).otherwise("statutory_dta_basis"),
    )


def _reserve(panel: Panel, needed: Array, interest: Array) -> Array:
    """Return the reserve as given, or else by the paper's legend (4) with its lost minus sign restored.

    `needed` is each year's outgo with its margin.
    """
    reserve = panel.amounts("reserve")
    for t in range(len(reserve) - 2, -1, -1):
        calculated = (reserve[t + 1] + needed[t + 1]) / (1 + interest[t + 1])
        reserve[t] = np.where(np.isnan(reserve[t]), np.where(t < panel.last, calculated, 0), reserve[t])
    return reserve
