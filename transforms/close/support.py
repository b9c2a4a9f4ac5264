"""The tax that a workpaper's deductions save over their whole life, given some sources of income."""

from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np
import polars as pl
from numpy.typing import NDArray

from dtaflow.schemas.workpapers import CHARACTERS
from dtaflow.transforms.arithmetic import Array, sum_by_company
from dtaflow.transforms.close.schedules import Schedule
from dtaflow.transforms.rules import rulebook
from dtaflow.transforms.tax.carryforwards import SCHEDULE, into_pools
from dtaflow.transforms.tax.engine import Returns, Taxpayers, file_returns
from dtaflow.transforms.tax.law import CAPITAL, LOSS_POOLS


@dataclass(frozen=True)
class Sources:
    """Besides the reversal of taxable differences, which always counts."""

    carryback: bool = False
    forecast: bool = False
    strategies: bool = False


@dataclass(frozen=True)
class Workpapers:
    payers: Taxpayers
    schedules: dict[str, Schedule]
    carried: pl.DataFrame
    """The carryforwards, as `into_pools` takes them."""
    year: Array
    step: NDArray[np.intp]
    """The years of the projection, counted from 1, as a column."""
    too_soon: int
    """An unscheduled taxable difference cannot save a carryforward that expires within this many years."""

    def of(self, companies: NDArray[np.intp]) -> Self:
        payers = Taxpayers(*(getattr(self.payers, field.name)[..., companies] for field in fields(Taxpayers)))
        place = np.full(len(self.year), -1)
        place[companies] = np.arange(len(companies))
        carried = self.carried.with_columns(company=place[self.carried["company"].to_numpy()])
        schedules = {character: schedule.of(companies) for character, schedule in self.schedules.items()}
        carried = carried.filter(pl.col("company") >= 0)
        return replace(self, payers=payers, schedules=schedules, carried=carried, year=self.year[companies])

    def by_company(self, rows: pl.DataFrame, amounts: pl.Expr) -> Array:
        return sum_by_company(rows, amounts, len(self.year))

    def used_in(self, returns: Returns) -> tuple[Array, Array]:
        """What a run used of each carryforward, and by character of the `_unscheduled` deductions that follow them."""
        used = returns.used(self.carried.height + len(CHARACTERS) * len(self.year))
        return used[: self.carried.height], used[self.carried.height :].reshape(len(CHARACTERS), -1)


def tax_saved(workpapers: Workpapers, sources: Sources) -> tuple[Array, Array]:
    """The saving, and the tax value of today's carryforwards that expire unused. Each has a row for each character.

    Capital is valued first, alone, and ordinary takes the rest of the joint saving.
    """
    payers = workpapers.payers
    if not sources.carryback:
        payers = replace(payers, filed_income=0 * payers.filed_income, filed_gains=0 * payers.filed_gains)
    ordinary, capital = (workpapers.schedules[c] for c in CHARACTERS)
    income, gains = (_income(workpapers, c, sources) for c in CHARACTERS)
    carried = workpapers.carried
    if sources.forecast:
        income, carried = _with_endless_forecast(workpapers, income)
    pools = into_pools(pl.concat([carried, _unscheduled(workpapers)], how="diagonal_relaxed"))
    length = _years_that_matter(income, gains, ordinary.deductible, capital.deductible)
    income, gains, net_gains = income[:length], gains[:length], (gains - capital.deductible)[:length]

    without = file_returns(payers, income, gains, {}).total
    with_capital = file_returns(payers, income, net_gains, {CAPITAL: pools.get(CAPITAL, [])})
    with_all = file_returns(payers, income - ordinary.deductible[:length], net_gains, pools)
    alone = without - with_capital.total + _refund_on_the_rest(payers, with_capital, workpapers, ["capital"])
    joint = without - with_all.total + _refund_on_the_rest(payers, with_all, workpapers, ["capital", "ordinary"])

    carried_used, _ = workpapers.used_in(with_all)
    unused = pl.col("amount") - pl.Series(carried_used)
    lapses, is_loss = unused * pl.col("last").is_not_null(), pl.col("pool").is_in(list(LOSS_POOLS.values()))
    expires = [
        workpapers.by_company(carried, lapses * (pl.col("pool") == LOSS_POOLS[c])) * payers.rate for c in CHARACTERS
    ]
    expires[0] += workpapers.by_company(carried, lapses * ~is_loss)
    return np.stack([joint - alone, alone]), np.stack(expires)


def _years_that_matter(*amounts: Array) -> int:
    """Nothing changes after the last year that has an amount."""
    return int(np.flatnonzero(np.any([rows.any(axis=1) for rows in amounts], axis=0)).max(initial=0)) + 1


def forecast_years(workpapers: Workpapers) -> NDArray[np.intp]:
    """How many years in a row, from the first, have an ordinary forecast."""
    return np.asarray(np.cumprod(~np.isnan(workpapers.schedules["ordinary"].forecast), axis=0).sum(axis=0))


def _repeating(workpapers: Workpapers) -> Array:
    forecast = workpapers.schedules["ordinary"].forecast
    return np.asarray(np.nan_to_num(forecast[forecast_years(workpapers) - 1, np.arange(forecast.shape[1])]))


def _income(workpapers: Workpapers, character: str, sources: Sources) -> Array:
    """Each year's income before deductions. A forecast already holds the taxable reversals of its own years."""
    own = workpapers.schedules[character]
    income = own.taxable
    if sources.forecast:
        within = forecast_years(workpapers) >= workpapers.step
        if character == "ordinary":
            income = np.where(within, own.forecast, income + _repeating(workpapers))
        else:
            income = np.where(within | ~np.isnan(own.forecast), np.nan_to_num(own.forecast), income)
    income = income + own.strategies * sources.strategies
    return income + _when_it_can_be_used(workpapers, character, np.maximum(own.deductible - income, 0))


def _when_it_can_be_used(workpapers: Workpapers, character: str, deficits: Array) -> Array:
    """The years in which unscheduled taxable differences reverse.

    They first meet deductions that would otherwise become a loss of less use. The rest waits until it can no
    longer save what expires too soon, and then keeps pace with any losses that a limit releases slowly.
    """
    payers, amount = workpapers.payers, workpapers.schedules[character].unscheduled_taxable
    step, late_enough = workpapers.step, workpapers.step > workpapers.too_soon
    share = payers.income_limit if character == "ordinary" else np.ones_like(amount)
    met = np.minimum((deficits * ((share < 1) | late_enough)).cumsum(axis=0), amount)
    rest = amount - met[-1]

    losses = workpapers.carried.filter(pool=LOSS_POOLS[character])
    restricted = pl.col("origin") <= pl.Series(payers.change_year[losses["company"].to_numpy()])
    first, _, third = map(pl.col, SCHEDULE)
    held = np.minimum(
        rest, workpapers.by_company(losses, pl.col("amount") * (restricted | first.is_not_null())) / share
    )
    pace = (payers.section_382_limit + workpapers.by_company(losses, third.fill_null(0))) / share
    released = np.minimum(held, np.where((step == step[-1]) | (pace == 0), np.inf, step * pace))
    return np.asarray(np.diff(met + (rest - held + released) * late_enough, axis=0, prepend=0))


def _with_endless_forecast(workpapers: Workpapers, income: Array) -> tuple[Array, pl.DataFrame]:
    """Income that repeats forever uses all that never expires, so the run's last year stands for all the rest."""
    payers, carried, ordinary = workpapers.payers, workpapers.carried, workpapers.schedules["ordinary"]
    goes_on = _repeating(workpapers) > 0
    losses = np.maximum(ordinary.deductible - income, 0).sum(axis=0) + ordinary.unscheduled_deductible
    enough = (losses + workpapers.by_company(carried, pl.col("amount")) / payers.rate) / payers.income_limit
    company = carried["company"].to_numpy()
    in_time = pl.col("last").is_null() & pl.Series(goes_on[company])
    last_year = np.where(workpapers.step == workpapers.step[-1], enough * goes_on, 0)
    return income + last_year, carried.with_columns(
        *(pl.when(~(in_time & (pl.col(SCHEDULE[-1]) > 0))).then(name).alias(name) for name in SCHEDULE),
        origin=pl.when(in_time & pl.Series(payers.section_382_limit[company] > 0)).then(np.inf).otherwise("origin"),
    )


def _unscheduled(workpapers: Workpapers) -> pl.DataFrame:
    """Deductions that reverse when they can be used: as losses that never expire and that nothing limits.

    They wait for the losses that do expire, and go before those that may take only a share of income.
    """
    first_limited = min(rule["from_year"] for rule in rulebook()["ordinary_loss.life"] if rule["income_limit"] < 1)
    turns = {"ordinary": np.where(workpapers.payers.income_limit < 1, first_limited - 0.5 - workpapers.year, np.inf)}
    return pl.concat(
        pl.DataFrame(
            {"amount": workpapers.schedules[c].unscheduled_deductible, "turn": turns.get(c, workpapers.year * np.inf)}
        )
        .with_row_index("company")
        .with_columns(pool=pl.lit(LOSS_POOLS[c]), origin=np.inf, income_limit=1.0)
        for c in CHARACTERS
    )


def _refund_on_the_rest(payers: Taxpayers, returns: Returns, workpapers: Workpapers, characters: list[str]) -> Array:
    """Unscheduled deductions that no later year can use may reverse next year, and go back."""
    count, filed = len(workpapers.year), len(payers.filed_income)
    _, used = workpapers.used_in(returns)
    income, refund = returns.filed_income.copy(), np.zeros(count)
    for character in characters:
        left = workpapers.schedules[character].unscheduled_deductible - used[CHARACTERS.index(character)]
        for year in range(filed):
            if character == "capital":
                room = np.minimum(returns.filed_gains[year], income[year]) * (filed - year <= payers.capital_back)
            else:
                room = income[year] * (filed - year <= payers.back)
            taken = np.minimum(left, room)
            income[year] -= taken
            left = left - taken
            refund += taken * payers.filed_rate[year]
    return np.asarray(np.minimum(refund, payers.refund_limit - returns.refunds.sum(axis=0)))
