"""Federal tax over a run of years, under the loss and credit rules.

Each array has a row for each year and a column for each company, so loops run over years, never companies.
"""

from dataclasses import dataclass

import numpy as np

from dtaflow.schemas.workpapers import CREDIT_TYPES
from dtaflow.transforms.arithmetic import Array
from dtaflow.transforms.tax.carryforwards import CarryforwardBalances, Pools
from dtaflow.transforms.tax.law import CAPITAL, OPERATING


@dataclass(frozen=True)
class Taxpayers:
    """What stays the same from one run to the next. The filed years come just before the run's year 1."""

    filed_income: Array
    filed_gains: Array
    """The part of `filed_income` that was capital gain."""
    filed_rate: Array
    rate: Array
    back: Array
    forward: Array
    income_limit: Array
    """These three are the terms of an operating loss that arises in the run."""
    capital_back: Array
    capital_forward: Array
    """How many years a capital loss that arises in the run carries back and forward (IRC 1212)."""
    business_credit_share: Array
    business_credit_threshold: Array
    """General business credits cannot offset this share of the tax that is over this threshold (IRC 38(c))."""
    refund_limit: Array
    change_year: Array
    """The year of an ownership change, counted as the run counts; minus infinity where there is none."""
    section_382_limit: Array


@dataclass(frozen=True)
class Returns:
    """The years of a run, once every carryback has amended them."""

    income: Array
    gains: Array
    """Taxable income, and the net capital gain that entered it."""
    tax: Array
    """After credits."""
    refunds: Array
    """By filed year, within the limit on refunds."""
    filed_income: Array
    filed_gains: Array
    """What the filed years have left."""
    losses_left: dict[str, Array]
    """By pool, each year's own loss that could not go back."""
    stocks: dict[str, CarryforwardBalances]

    @property
    def total(self) -> Array:
        return np.asarray(self.tax.sum(axis=0) - self.refunds.sum(axis=0))

    def used(self, count: int) -> Array:
        """What the run used of each of the `count` carryforwards that it was given."""
        total = np.zeros(count)
        for stock in self.stocks.values():
            for layer, used in zip(stock.layers, stock.used, strict=True):
                if layer.rows is not None:
                    total[layer.rows] = used
        return total


@dataclass(frozen=True)
class _Pass:
    left: Array
    """Gains or income after this kind of loss, in the filed years and then the run's."""
    carried: Array
    claimed: Array
    """What each year took of the section 382 limit."""
    stock: CarryforwardBalances


def file_returns(payers: Taxpayers, ordinary: Array, gains: Array, pools: Pools) -> Returns:
    """Tax on `ordinary` income and net capital `gains`, both before carryforwards and negative for a loss.

    Capital losses are settled before operating ones, so a capital carryback frees the operating loss that it
    displaces (26 CFR 1.1212-1). They also come first under the section 382 limit, but only within what operating
    losses left of earlier years' limits, so the two passes repeat until they agree: each settles one more year.
    """
    filed = len(payers.filed_income)
    ordinary = np.vstack([payers.filed_income - payers.filed_gains, ordinary])
    gains = np.vstack([payers.filed_gains, gains])
    limit = _section_382_so_far(payers, len(gains) - filed)
    claimed = np.zeros_like(limit)
    for _ in limit:
        capital = _capital_losses(payers, ordinary, gains, pools, limit - claimed.cumsum(axis=0) + claimed)
        operating = _operating_losses(payers, ordinary + capital.left, pools, limit - capital.claimed.cumsum(axis=0))
        if not capital.stock.layers or np.array_equal(claimed, operating.claimed):
            break
        claimed = operating.claimed

    income = operating.left
    refunds = np.minimum(((payers.filed_income - income[:filed]) * payers.filed_rate).cumsum(0), payers.refund_limit)
    tax, credits = _after_credits(payers, income[filed:] * payers.rate, pools)
    return Returns(
        income=income[filed:],
        gains=capital.left[filed:],
        tax=tax,
        refunds=np.diff(refunds, axis=0, prepend=0),
        filed_income=income[:filed],
        filed_gains=capital.left[:filed],
        losses_left={CAPITAL: capital.carried, OPERATING: operating.carried},
        stocks={CAPITAL: capital.stock, OPERATING: operating.stock, **credits},
    )


def _section_382_so_far(payers: Taxpayers, years: int) -> Array:
    """The limits of all the years up to each. None is left over from before the run."""
    limited_years = np.arange(1, years + 1)[:, None] - np.maximum(payers.change_year, 0)
    return np.asarray(np.maximum(limited_years, 0) * payers.section_382_limit)


def _capital_losses(payers: Taxpayers, ordinary: Array, gains: Array, pools: Pools, limit: Array) -> _Pass:
    """A capital loss offsets only gains, and going back it cannot turn a year into a loss (IRC 1212)."""
    # An operating loss of the same year has already taken that much of the gain.
    taken_by_year = np.maximum(-ordinary, 0)
    terms = (payers.capital_back, payers.capital_forward, 1.0)
    return _use_losses(
        payers, gains, CarryforwardBalances(pools.get(CAPITAL, []), gains.shape[1]), limit, terms, taken_by_year
    )


def _operating_losses(payers: Taxpayers, income: Array, pools: Pools, limit: Array) -> _Pass:
    terms = (payers.back, payers.forward, payers.income_limit)
    stock = CarryforwardBalances(pools.get(OPERATING, []), income.shape[1])
    return _use_losses(payers, income, stock, limit, terms, np.zeros_like(income))


def _use_losses(
    payers: Taxpayers,
    amounts: Array,
    stock: CarryforwardBalances,
    limit: Array,
    terms: tuple[Array, Array, Array | float],
    closed_to_carrybacks: Array,
) -> _Pass:
    """Each year uses the losses brought forward, or sends its own loss back, oldest year first, and then forward."""
    filed, (back, forward, income_limit) = len(payers.filed_income), terms
    left, carried, claimed = np.maximum(amounts, 0), np.zeros_like(limit), np.zeros_like(limit)
    has_limits, longest = bool(np.isfinite(payers.change_year).any()), int(np.max(back, initial=0))
    for year, row in enumerate(range(filed, len(amounts)), start=1):
        room = limit[year - 1] - claimed.sum(axis=0) if has_limits else limit[year - 1]
        limit_left = room.copy()
        left[row] -= stock.use(year, left[row], limit_left, payers.change_year if has_limits else None)
        claimed[year - 1] = room - limit_left
        loss = np.maximum(-amounts[row], 0)
        for earlier in range(max(row - longest, 0), row):
            open_to_it = np.maximum(left[earlier] - closed_to_carrybacks[earlier], 0) * (row - earlier <= back)
            used = np.minimum(loss, open_to_it)
            left[earlier] -= used
            loss -= used
        carried[year - 1] = loss
        stock.add(loss, year, forward, income_limit)
    return _Pass(left, carried, claimed, stock)


def _after_credits(payers: Taxpayers, tax: Array, pools: Pools) -> tuple[Array, dict[str, CarryforwardBalances]]:
    """Foreign credits first, then business credits within IRC 38(c), then the rest."""
    share, threshold = payers.business_credit_share, payers.business_credit_threshold
    stocks = {name: CarryforwardBalances(pools[name], tax.shape[1]) for name in CREDIT_TYPES if name in pools}
    for year, left in enumerate(tax, start=1):
        for name, stock in stocks.items():
            kept = share * np.maximum(left - threshold, 0) if name == "general_business" else 0
            left -= stock.use(year, left - kept)
    return tax, stocks
