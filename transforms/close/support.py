"""The tax that a workpaper's deductions and carryforwards save over their whole life, given some sources of income."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import polars as pl
from numpy.typing import NDArray

from dtaflow.schemas.workpapers import CHARACTERS
from dtaflow.transforms.arithmetic import Array, sum_by_company
from dtaflow.transforms.close.schedules import Schedule
from dtaflow.transforms.rules import rulebook
from dtaflow.transforms.tax.carryforwards import SCHEDULE
from dtaflow.transforms.tax.engine import NEGLIGIBLE, Returns, Taxpayers, file_returns, renumbered
from dtaflow.transforms.tax.law import CAPITAL, LOSS_POOLS


@dataclass(frozen=True)
class Sources:
    """The sources of income that a projection counts. The reversal of taxable differences always counts."""

    carryback: bool = False
    forecast: bool = False
    strategies: bool = False


@dataclass(frozen=True)
class SupportInputs:
    """What the projection needs from each company's workpaper. Each array has a column for each company."""

    payers: Taxpayers
    schedules: dict[str, Schedule]
    carried: pl.DataFrame
    """The carryforwards, as `file_returns` takes them."""
    year: Array
    step: NDArray[np.intp]
    """The years of the projection, counted from 1, as a column."""
    too_soon: int
    """An unscheduled taxable difference cannot save a carryforward that expires within this many years."""

    def for_companies(self, companies: NDArray[np.intp]) -> Self:
        """Return the inputs of only these companies, renumbered from 0."""
        schedules = {character: schedule.for_companies(companies) for character, schedule in self.schedules.items()}
        payers, carried = self.payers.for_companies(companies), renumbered(self.carried, companies)
        return replace(self, payers=payers, schedules=schedules, carried=carried, year=self.year[companies])

    def by_company(self, rows: pl.DataFrame, amounts: pl.Expr) -> Array:
        """Return the sum of `amounts` over each company's `rows`."""
        return sum_by_company(rows, amounts, len(self.year))

    def used_in(self, returns: Returns) -> tuple[Array, Array]:
        """Return how much `returns` used of each carryforward, and of each character's unscheduled deductions."""
        used = returns.used(self.carried.height + len(CHARACTERS) * len(self.year))
        return used[: self.carried.height], used[self.carried.height :].reshape(len(CHARACTERS), -1)


def tax_saved(inputs: SupportInputs, sources: Sources) -> tuple[Array, Array]:
    """Return the tax saved, and the tax value of today's carryforwards that expire unused, each by character.

    The capital items are valued first, on their own. The ordinary saving is the joint saving less that amount.
    """
    payers = inputs.payers if sources.carryback else inputs.payers.without_filed_years()
    ordinary, capital = (inputs.schedules[c] for c in CHARACTERS)
    income, gains = (_income(inputs, c, sources) for c in CHARACTERS)
    carried, later_income = inputs.carried, np.zeros_like(inputs.year)
    if sources.forecast:
        later_income, carried = _endless_forecast(inputs, income)
        income = income + later_income * (inputs.step == inputs.step[-1])
    deductions = pl.concat([carried, _unscheduled_deductions(inputs)], how="diagonal_relaxed")
    capital_only = deductions.with_columns(pl.col("amount") * (pl.col("pool") == CAPITAL))
    length = _years_that_matter(income, gains, ordinary.deductible, capital.deductible)
    income, gains, net_gains = income[:length], gains[:length], (gains - capital.deductible)[:length]

    without = file_returns(payers, income, gains).total
    with_capital = file_returns(payers, income, net_gains, capital_only)
    with_all = file_returns(payers, income - ordinary.deductible[:length], net_gains, deductions)
    alone = (
        without
        - with_capital.total
        + _saved_by_unused_deductions(payers, with_capital, inputs, ["capital"], later_income)
    )
    joint = (
        without - with_all.total + _saved_by_unused_deductions(payers, with_all, inputs, [*CHARACTERS], later_income)
    )

    carried_used, _ = inputs.used_in(with_all)
    unused = pl.col("amount") - pl.Series(carried_used)
    lapses, is_loss = unused * pl.col("last").is_not_null(), pl.col("pool").is_in(list(LOSS_POOLS.values()))
    expires = [inputs.by_company(carried, lapses * (pl.col("pool") == LOSS_POOLS[c])) * payers.rate for c in CHARACTERS]
    expires[0] += inputs.by_company(carried, lapses * ~is_loss)
    return np.stack([joint - alone, alone]), np.stack(expires)


def _years_that_matter(*amounts: Array) -> int:
    """Return the number of years up to the last one in which any of the arrays has an amount."""
    return int(np.flatnonzero(np.any([rows.any(axis=1) for rows in amounts], axis=0)).max(initial=0)) + 1


def forecast_years(inputs: SupportInputs) -> NDArray[np.intp]:
    """Return how many consecutive years, starting with the first, have an ordinary forecast."""
    return np.asarray(np.cumprod(~np.isnan(inputs.schedules["ordinary"].forecast), axis=0).sum(axis=0))


def _repeating_income(inputs: SupportInputs) -> Array:
    """Return the income that is assumed to repeat: the forecast's last year, less that year's taxable reversals.

    Those reversals happen only once, so they must not support deductions again in every later year.
    """
    own = inputs.schedules["ordinary"]
    last_year = forecast_years(inputs) - 1, np.arange(len(inputs.year))
    return np.asarray(np.maximum(np.nan_to_num(own.forecast[last_year]) - own.taxable[last_year], 0))


def _income(inputs: SupportInputs, character: str, sources: Sources) -> Array:
    """Return each year's income before deductions. A forecast already includes its years' taxable reversals."""
    own = inputs.schedules[character]
    income = own.taxable
    if sources.forecast:
        within = forecast_years(inputs) >= inputs.step
        if character == "ordinary":
            income = np.where(within, own.forecast, income + _repeating_income(inputs))
        else:
            income = np.where(within | ~np.isnan(own.forecast), np.nan_to_num(own.forecast), income)
    income = income + own.strategies * sources.strategies
    return income + _unscheduled_taxable_reversals(inputs, character, np.maximum(own.deductible - income, 0))


def _unscheduled_taxable_reversals(inputs: SupportInputs, character: str, deficits: Array) -> Array:
    """Return the amount of the unscheduled taxable differences that is assumed to reverse in each year.

    They first offset deductions that would otherwise create a loss, which is worth less than the deduction. The rest
    reverses only after the first `too_soon` years, so that it cannot save a carryforward that expires in them. Where a
    limit releases losses slowly, it reverses at the same pace.
    """
    payers, amount = inputs.payers, inputs.schedules[character].unscheduled_taxable
    step, late_enough = inputs.step, inputs.step > inputs.too_soon
    share = payers.income_limit if character == "ordinary" else np.ones_like(amount)
    met = np.minimum((deficits * ((share < 1) | late_enough)).cumsum(axis=0), amount)
    rest = amount - met[-1]

    losses = inputs.carried.filter(pool=LOSS_POOLS[character])
    restricted = pl.col("origin") <= pl.Series(payers.change_year[losses["company"].to_numpy()])
    first, _, third = map(pl.col, SCHEDULE)
    held = np.minimum(rest, inputs.by_company(losses, pl.col("amount") * (restricted | first.is_not_null())) / share)
    pace = (payers.section_382_limit + inputs.by_company(losses, third.fill_null(0))) / share
    released = np.minimum(
        held, np.where((step == step[-1]) | (pace == 0), np.inf, step * pace + payers.section_382_unused / share)
    )
    return np.asarray(np.diff(met + (rest - held + released) * late_enough, axis=0, prepend=0))


def _endless_forecast(inputs: SupportInputs, income: Array) -> tuple[Array, pl.DataFrame]:
    """Return the income that stands for a forecast that repeats forever, and the carryforwards adjusted for it.

    Such income eventually uses everything that never expires. So the last projected year is given enough income to
    stand for all later years, and yearly limits are lifted from carryforwards that never expire.
    """
    payers, carried, ordinary = inputs.payers, inputs.carried, inputs.schedules["ordinary"]
    stays_profitable = _repeating_income(inputs) > 0
    losses = np.maximum(ordinary.deductible - income, 0).sum(axis=0) + ordinary.unscheduled_deductible
    carries = inputs.by_company(carried, pl.col("amount")) + inputs.by_company(payers.filed_uses, pl.col("amount"))
    enough = (losses + carries / payers.rate) / payers.income_limit
    company = carried["company"].to_numpy()
    eventually_used = pl.col("last").is_null() & pl.Series(stays_profitable[company])
    return enough * stays_profitable, carried.with_columns(
        *(pl.when(~(eventually_used & (pl.col(SCHEDULE[-1]) > 0))).then(name).alias(name) for name in SCHEDULE),
        origin=pl.when(eventually_used & pl.Series(payers.section_382_limit[company] > 0))
        .then(np.inf)
        .otherwise("origin"),
    )


def _unscheduled_deductions(inputs: SupportInputs) -> pl.DataFrame:
    """Return the unscheduled deductible differences as losses with no expiry and no limit.

    This makes them reverse whenever there is income for them. They are used after the losses that expire, and before
    the losses that may offset only a share of income.
    """
    first_limited = min(rule["from_year"] for rule in rulebook()["ordinary_loss.life"] if rule["income_limit"] < 1)
    before_limited = np.where(inputs.payers.income_limit < 1, first_limited - 0.5 - inputs.year, np.inf)
    order = {"ordinary": before_limited, "capital": np.inf}
    return pl.concat(
        pl.DataFrame({"amount": inputs.schedules[c].unscheduled_deductible, "use_order": order[c]})
        .with_row_index("company")
        .with_columns(pool=pl.lit(LOSS_POOLS[c]), origin=np.inf, income_limit=1.0)
        for c in CHARACTERS
    )


def _saved_by_unused_deductions(
    payers: Taxpayers, returns: Returns, inputs: SupportInputs, characters: list[str], later_income: Array
) -> Array:
    """Return the tax saved by reversing next year, and carrying back, the unscheduled deductions left unused.

    `later_income` stands for all the later years' income, which can use what that carryback frees.
    """
    _, used = inputs.used_in(returns)
    left = {
        c: (inputs.schedules[c].unscheduled_deductible - used[n]) * (c in characters) for n, c in enumerate(CHARACTERS)
    }
    reworked, zero = returns.rework(payers), np.zeros_like(later_income)
    if not (left["ordinary"] + left["capital"] > NEGLIGIBLE).any():
        return zero
    without = file_returns(reworked, np.stack([zero, later_income]), np.stack([zero, zero]))
    reversed_now = file_returns(
        reworked, np.stack([-left["ordinary"], later_income]), np.stack([-left["capital"], zero])
    )
    return without.total - reversed_now.total
