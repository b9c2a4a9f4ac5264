"""Each year's reversals, forecast and strategies over the years for which the valuation allowance is supported."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np
import polars as pl
from numpy.typing import NDArray

from dtaflow.schemas.workpapers import CHARACTERS, FORECASTS
from dtaflow.transforms.admission.workpapers import FUTURE, REVERSALS
from dtaflow.transforms.arithmetic import Array, sum_by_company


@dataclass(frozen=True)
class Schedule:
    """One character's amounts, with a column for each company and, unless unscheduled, a row for each year."""

    deductible: Array
    taxable: Array
    unscheduled_deductible: Array
    unscheduled_taxable: Array
    forecast: Array
    """Income before deductible differences reverse. NaN where none was given."""
    strategies: Array

    def for_companies(self, companies: NDArray[np.intp]) -> Self:
        """Return the schedule of only these companies."""
        return type(self)(*(getattr(self, field.name)[..., companies] for field in fields(self)))


def schedules(items: pl.DataFrame, tax_years: pl.DataFrame, count: int, years: int) -> dict[str, Schedule]:
    """Return each character's schedule for `count` companies. In both frames, `company` is the array column."""
    rows = tax_years.with_columns(step=pl.col("tax_year") - pl.col("year")).filter(pl.col("step").is_between(1, years))

    def by_year(name: str, blank: float) -> Array:
        values = np.full((years, count), blank)
        values[rows["step"].to_numpy() - 1, rows["company"].to_numpy()] = rows[name].fill_null(blank).to_numpy()
        return values

    found = {}
    for character, strategy in zip(CHARACTERS, ("strategy_income", "strategy_gain"), strict=True):
        deductible, deductible_left = _run_off(items.filter(kind="deductible", character=character), count, years)
        taxable, taxable_left = _run_off(items.filter(kind="taxable", character=character), count, years)
        before, after = (by_year(name, np.nan) for name in FORECASTS[character])
        forecast = np.where(np.isnan(before), after + deductible, before)
        found[character] = Schedule(
            deductible, taxable, deductible_left, taxable_left, forecast, by_year(strategy, 0.0)
        )
    return found


def _run_off(items: pl.DataFrame, count: int, years: int) -> tuple[Array, Array]:
    """Return the amount that reverses in each year, and the unscheduled amount that is left."""
    run_off, reversals = pl.col("reversal_years"), np.zeros((years, count))
    for k, name in zip(FUTURE, REVERSALS, strict=True):
        reversals[k - 1] = sum_by_company(items, pl.col(name), count)
    for k in range(FUTURE[-1] + 1, years + 1):
        reversals[k - 1] = sum_by_company(items.filter(run_off >= k), pl.col("amount") / run_off, count)
    return reversals, np.maximum(sum_by_company(items, pl.col("amount"), count) - reversals.sum(axis=0), 0)
