"""Parts (a) and (b) from a workpaper: the loss carryback, and tax with and without the deductible items.

Each array has a row for each year and a column for each company, so loops run over six years at most.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl

from dtaflow.transforms.admission.workpapers import FUTURE, PAST
from dtaflow.transforms.arithmetic import Array
from dtaflow.transforms.rules import fixed, in_force


@dataclass(frozen=True)
class Projection:
    """What the two parts start from, and the schedules behind them."""

    amounts: pl.DataFrame
    schedule: dict[str, Array]


@dataclass(frozen=True)
class _Company:
    past_rate: Array
    past_income: Array
    past_gains: Array
    ordinary_back: Array
    income_limit: Array
    refund_limit: Array
    future_rate: Array


def project(cases: pl.DataFrame, papers: pl.DataFrame) -> Projection:
    """The refund and the tax saved, by character. `papers` has the workpaper of each case, in the same order."""

    def years(stem: str, span: tuple[int, ...] = FUTURE) -> Array:
        return np.stack([papers[f"{stem}_{k}"].to_numpy() for k in span])

    def column(name: str) -> Array:
        return cases[name].cast(pl.Float64).to_numpy()

    past_rate = cases.select(in_force("corporate_rate", "rate", pl.col("year") + k).alias(str(k)) for k in PAST)
    rates = past_rate.to_numpy().T
    paid = years("paid_ordinary", PAST) + years("paid_capital", PAST)
    company = _Company(
        past_rate=rates,
        past_income=paid / rates,
        past_gains=years("paid_capital", PAST) / rates,
        ordinary_back=column("ordinary_back"),
        income_limit=column("income_limit"),
        refund_limit=np.nan_to_num(column("parent_refund_limit"), nan=np.inf),
        future_rate=np.where(np.isnan(column("realization_rate")), column("tax_rate"), column("realization_rate")),
    )
    step = np.array(FUTURE)[:, None]
    ordinary, capital = years("reversal_ordinary"), years("reversal_capital")

    counted = step <= column("reversal_years")
    counted_ordinary, counted_capital = ordinary * (counted & (step <= company.ordinary_back)), capital * counted
    refund_ordinary, refund_capital = _refunds(company, counted_ordinary, counted_capital)

    horizon = column("horizon_years")

    def in_horizon(values: Array) -> Array:
        return np.where(np.isnan(horizon), np.nan, np.where(step <= horizon, values, 0.0))

    income, gains = (in_horizon(years(name) * column("income_factor")) for name in ("income", "gain"))
    ordinary, capital = in_horizon(ordinary), in_horizon(capital)
    nothing = np.zeros_like(income)
    old_capital, old_limited = years("loss_capital"), papers["limited_loss"].to_numpy()
    income_without, without = _tax(company, income + ordinary, gains + capital, nothing, nothing, nothing[0])
    _, with_capital = _tax(company, income + ordinary, gains, old_capital, nothing, nothing[0])
    income_with, with_all = _tax(company, income, gains, old_capital, years("loss_ordinary"), old_limited)
    with_all[len(PAST) :] -= np.minimum(in_horizon(years("credit")), with_all[len(PAST) :])

    rate = column("tax_rate")
    amounts = {
        "refund_ordinary": np.minimum(refund_ordinary.sum(0), rate * counted_ordinary.sum(0)),
        "refund_capital": np.minimum(refund_capital.sum(0), rate * counted_capital.sum(0)),
        "saved_ordinary": (with_capital - with_all).sum(0),
        "saved_capital": (without - with_capital).sum(0),
    }
    unknown = np.full_like(income, np.nan)
    past = {"tax_paid": paid, "refund_ordinary": refund_ordinary, "refund_capital": refund_capital}
    future = {"reversals": ordinary + capital, "income_without": income_without, "income_with": income_with}
    schedule = (
        {name: np.vstack([values, unknown]) for name, values in past.items()}
        | {name: np.vstack([unknown, values]) for name, values in future.items()}
        | {"tax_without": without, "tax_with": with_all, "tax_saved": without - with_all}
    )
    return Projection(pl.DataFrame(amounts, nan_to_null=True), schedule)


def schedule_rows(cases: pl.DataFrame, projection: Projection) -> pl.DataFrame:
    """The schedules as one row for each case and tax year, up to the horizon."""
    offsets = np.array(PAST + FUTURE)
    return (
        cases.select("company_id", "year", "horizon_years")[np.arange(cases.height).repeat(len(offsets))]
        .hstack(pl.DataFrame({name: rows.T.ravel() for name, rows in projection.schedule.items()}, nan_to_null=True))
        .with_columns(tax_year=pl.col("year") + pl.Series(np.tile(offsets, cases.height)))
        .filter(pl.col("tax_year") <= pl.col("year") + pl.col("horizon_years").fill_null(0))
    )


def _refunds(company: _Company, ordinary: Array, capital: Array) -> tuple[Array, Array]:
    """Part (a): the tax that each past year gives back. Capital losses go first."""
    income, gains = company.past_income.copy(), company.past_gains.copy()
    for index, loss in enumerate(capital, start=len(PAST)):
        _carry_back(loss, index, fixed("capital_loss")["back"], income, gains)
    after_capital = income.copy()
    for index, loss in enumerate(ordinary, start=len(PAST)):
        _carry_back(loss, index, company.ordinary_back, income)
    return (after_capital - income) * company.past_rate, (company.past_income - after_capital) * company.past_rate


def _carry_back(loss: Array, index: int, window: Array | int, income: Array, gains: Array | None = None) -> Array:
    """Set the loss of year `index` against earlier years, oldest first, and return what is left.

    A capital loss, for which `gains` is given, needs a gain to offset and cannot turn a year into a loss.
    """
    for earlier in range(min(index, len(income))):
        room = income[earlier] if gains is None else np.minimum(income[earlier], gains[earlier])
        used = np.minimum(loss, room) * (index - earlier <= window)
        income[earlier] -= used
        if gains is not None:
            gains[earlier] -= used
        loss = loss - used
    return loss


def _use_losses(pools: Array, income: Array) -> Array:
    """Set carryforwards against `income`, soonest to expire first, and return the income left."""
    for pool in pools:
        used = np.minimum(pool, income)
        pool -= used
        income = income - used
    return income


def _tax(
    company: _Company, ordinary: Array, gains: Array, capital_losses: Array, free_losses: Array, limited_losses: Array
) -> tuple[Array, Array]:
    """Taxable income in each future year, and tax in all six years, where a past year's tax is its refund.

    The pools of old losses have a row for each year in which they can last be used.
    """
    capital_losses, free_losses = capital_losses.copy(), free_losses.copy()
    income = np.vstack([company.past_income, np.zeros_like(ordinary)])
    taxed_gains = np.vstack([company.past_gains, np.zeros_like(ordinary)])
    for k in range(len(FUTURE)):
        index = len(PAST) + k
        taxed_gains[index] = _use_losses(capital_losses[k:], np.maximum(gains[k], 0))
        capital_loss = np.maximum(-gains[k], 0)
        capital_losses[-1] += _carry_back(capital_loss, index, fixed("capital_loss")["back"], income, taxed_gains)

        before_losses = ordinary[k] + taxed_gains[index]
        after_free = _use_losses(free_losses[k:], np.maximum(before_losses, 0))
        limited_used = np.minimum(limited_losses, company.income_limit * after_free)
        income[index] = after_free - limited_used
        # A new loss is the youngest, and where the law has no limit, `income_limit` is one.
        new_loss = _carry_back(np.maximum(-before_losses, 0), index, company.ordinary_back, income)
        limited_losses = limited_losses - limited_used + new_loss

    refunds = (company.past_income - income[: len(PAST)]) * company.past_rate
    allowed = np.diff(np.minimum(refunds.cumsum(0), company.refund_limit), axis=0, prepend=0)
    future = income[len(PAST) :]
    return future, np.vstack([-allowed, future * company.future_rate])
