"""Amortizes Tax DAC under IRC 848, for blocks, pricing plans and whole companies alike.

The rates are in `transforms/rules/provisions.toml`. `transforms/differences/tax_dac.py` puts a company's balance in its
workpaper. A layer is the amount that was capitalized in one year.
"""

import numpy as np
import polars as pl

from dtaflow.schemas.catalog import COMPANY_YEAR
from dtaflow.schemas.findings import Check, run_checks
from dtaflow.transforms.arithmetic import Array, exact_sum
from dtaflow.transforms.outcome import Outcome
from dtaflow.transforms.provisions.controlled_group import group_checks, with_small_layer
from dtaflow.transforms.provisions.panel import Panel, Steps, previous
from dtaflow.transforms.provisions.settings import dac_rate_by_law
from dtaflow.transforms.rules import enacted_at, in_force


def unamortized(capitalized: Array, years: Array) -> Array:
    """Return the balance at each step. Each year's layer amortizes in a straight line from the middle of its year."""
    period = np.where(capitalized > 0, years, 1)
    balance, per_year = np.zeros_like(capitalized), capitalized / period
    for age in range(int(period.max())):
        left = np.maximum(capitalized - (age + 0.5) * per_year, 0)
        balance[age:] += left[: len(balance) - age]
    return balance


def longest_period(rows: pl.DataFrame) -> int:
    """Return the longest amortization period on any row, in years."""
    return int(rows.select(pl.col("dac_years").max().fill_null(1)).item())


def last_step(panel: Panel, balance: Array) -> Steps:
    """Return each block's own last step, or the step at which its balance reaches zero if that is later."""
    run_off: Steps = np.where(balance > 0, panel.steps + 1, 0).max(axis=0)
    return np.maximum(panel.last, run_off)


def yearly_layers(premiums: pl.DataFrame, statements: pl.DataFrame) -> pl.DataFrame:
    """Return what each company-year `capitalized`, up to its general deductions, and how that amortizes.

    The `small` part amortizes over `small_years`, and the rest over `dac_years`.
    """
    year, total = pl.col("year"), pl.col("capitalized")
    return (
        premiums.group_by(COMPANY_YEAR, maintain_order=True)
        .agg(
            exact_sum(pl.col("premium") * dac_rate_by_law(year, year), 9).alias("capitalized"),
            pl.col("general_deductions").max(),
        )
        # A blank limit is no limit, so here `min_horizontal` is right to skip it.
        .with_columns(capitalized=pl.min_horizontal(total, "general_deductions"))
        .with_columns(dac_years=in_force("tax_dac.period", "years", year))
        .pipe(with_small_layer, statements)
    )


def company_tax_dac(premiums: pl.DataFrame, statements: pl.DataFrame) -> Outcome:
    """Return the table `tax_dac`, which is each company's balance by year, with findings on its premiums and group."""
    year, years = pl.col("year"), yearly_layers(premiums, statements)
    extra_steps = max(longest_period(years), years.select(pl.max("small_years")).item())
    panel = Panel(years, "company_id", year - year.min().over("company_id"), extra_steps)
    capitalized, small = panel.amounts("capitalized"), panel.amounts("small")
    small_years = panel.amounts("small_years")
    balance = unamortized(small, small_years) + unamortized(capitalized - small, panel.amounts("dac_years"))
    columns = {"capitalized": capitalized, "amortized": previous(balance) + capitalized - balance, "balance": balance}
    table = panel.by_year(columns, last_step(panel, balance)).with_columns(
        dta=pl.col("balance") * enacted_at("corporate_rate", "rate", year)
    )
    gap = Check(
        "gap_in_years",
        year.diff().over("company_id") > 1,
        "year",
        "The year before has no premiums, so nothing was capitalized in it. Load them if there were any.",
    )
    return Outcome({"tax_dac": table}, run_checks(years, "premiums", [gap, *group_checks()]))
