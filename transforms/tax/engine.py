"""Federal tax over consecutive years, with loss carrybacks, loss carryforwards and credits.

Each array has a row for each year and a column for each company, so loops run over years, never companies. The filed
years are those whose returns are already filed. The projected years follow them, and are numbered from 1.
The 80% limit on operating losses is applied by `CarryforwardBalances.use`, in `carryforwards.py`.
"""

from dataclasses import dataclass

import numpy as np

from dtaflow.schemas.workpapers import CREDIT_TYPES
from dtaflow.transforms.arithmetic import Array
from dtaflow.transforms.tax.carryforwards import CarryforwardBalances, Pools
from dtaflow.transforms.tax.law import CAPITAL, OPERATING


@dataclass(frozen=True)
class Taxpayers:
    """Each company's filed years and the tax law that applies to it, which are the same in every projection."""

    filed_income: Array
    filed_gains: Array
    """The part of `filed_income` that was capital gain."""
    filed_rate: Array
    rate: Array
    back: Array
    forward: Array
    income_limit: Array
    """The years back, years forward and share of income allowed to a new operating loss (IRC 172)."""
    capital_back: Array
    capital_forward: Array
    """How many years a new capital loss carries back and forward (IRC 1212)."""
    business_credit_share: Array
    business_credit_threshold: Array
    """General business credits cannot offset this share of the tax that is over this threshold (IRC 38(c))."""
    refund_limit: Array
    change_year: Array
    """The year of an ownership change, numbered like the projected years. Minus infinity means no change."""
    section_382_limit: Array


@dataclass(frozen=True)
class Returns:
    """The tax returns of the projected and filed years, after every carryback."""

    income: Array
    """Taxable income."""
    gains: Array
    """The net capital gain that is included in `income`."""
    tax: Array
    """Tax after credits."""
    refunds: Array
    """The refund from each filed year, up to `refund_limit` in all."""
    filed_income: Array
    filed_gains: Array
    """The income and gains of the filed years that carrybacks have not used."""
    losses_left: dict[str, Array]
    """For each pool, the part of each year's new loss that could not be carried back."""
    balances: dict[str, CarryforwardBalances]

    @property
    def total(self) -> Array:
        """Return each company's tax for all the projected years, less its refunds."""
        return np.asarray(self.tax.sum(axis=0) - self.refunds.sum(axis=0))

    def used(self, count: int) -> Array:
        """Return the amount used of each of the `count` carryforwards that were given to `into_pools`."""
        total = np.zeros(count)
        for balance in self.balances.values():
            for vintage, used in zip(balance.vintages, balance.used, strict=True):
                if vintage.rows is not None:
                    total[vintage.rows] = used
        return total


@dataclass(frozen=True)
class _LossUse:
    """The result of using one kind of loss, capital or operating."""

    left: Array
    """Gains or income after this kind of loss, for the filed years and then the projected years."""
    carried: Array
    claimed: Array
    """How much of the section 382 limit each year used."""
    balance: CarryforwardBalances


def file_returns(payers: Taxpayers, ordinary: Array, gains: Array, pools: Pools) -> Returns:
    """Return the tax on `ordinary` income and capital `gains`, both before carryforwards and negative for a loss.

    Capital losses are used before operating losses, so a capital carryback frees the operating loss that it displaces
    (26 CFR 1.1212-1). They also come first under the section 382 limit, but can use only the part of earlier years'
    limits that operating losses left. So the two steps repeat until they agree. Each repeat makes one more year final.
    """
    filed = len(payers.filed_income)
    ordinary = np.vstack([payers.filed_income - payers.filed_gains, ordinary])
    gains = np.vstack([payers.filed_gains, gains])
    limit = _section_382_so_far(payers, len(gains) - filed)
    claimed = np.zeros_like(limit)
    for _ in limit:
        capital = _capital_losses(payers, ordinary, gains, pools, limit - claimed.cumsum(axis=0) + claimed)
        operating = _operating_losses(payers, ordinary + capital.left, pools, limit - capital.claimed.cumsum(axis=0))
        if not capital.balance.vintages or np.array_equal(claimed, operating.claimed):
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
        balances={CAPITAL: capital.balance, OPERATING: operating.balance, **credits},
    )


def _section_382_so_far(payers: Taxpayers, years: int) -> Array:
    """Return the cumulative section 382 limit for each year, assuming that no unused limit is brought forward."""
    limited_years = np.arange(1, years + 1)[:, None] - np.maximum(payers.change_year, 0)
    return np.asarray(np.maximum(limited_years, 0) * payers.section_382_limit)


def _capital_losses(payers: Taxpayers, ordinary: Array, gains: Array, pools: Pools, limit: Array) -> _LossUse:
    """Use capital losses against gains only. A carryback cannot turn a year into a loss (IRC 1212)."""
    # The part of a gain that the same year's operating loss offsets is not open to a carryback.
    offset_in_year = np.maximum(-ordinary, 0)
    terms = (payers.capital_back, payers.capital_forward, 1.0)
    return _use_losses(
        payers, gains, CarryforwardBalances(pools.get(CAPITAL, []), gains.shape[1]), limit, terms, offset_in_year
    )


def _operating_losses(payers: Taxpayers, income: Array, pools: Pools, limit: Array) -> _LossUse:
    terms = (payers.back, payers.forward, payers.income_limit)
    balance = CarryforwardBalances(pools.get(OPERATING, []), income.shape[1])
    return _use_losses(payers, income, balance, limit, terms, np.zeros_like(income))


def _use_losses(
    payers: Taxpayers,
    amounts: Array,
    balance: CarryforwardBalances,
    limit: Array,
    terms: tuple[Array, Array, Array | float],
    closed_to_carrybacks: Array,
) -> _LossUse:
    """Go through the years, using losses brought forward and carrying each new loss back and then forward."""
    filed, (back, forward, income_limit) = len(payers.filed_income), terms
    left, carried, claimed = np.maximum(amounts, 0), np.zeros_like(limit), np.zeros_like(limit)
    has_limits, longest = bool(np.isfinite(payers.change_year).any()), int(np.max(back, initial=0))
    for year, row in enumerate(range(filed, len(amounts)), start=1):
        limit_available = limit[year - 1] - claimed.sum(axis=0) if has_limits else limit[year - 1]
        limit_left = limit_available.copy()
        left[row] -= balance.use(year, left[row], limit_left, payers.change_year if has_limits else None)
        claimed[year - 1] = limit_available - limit_left
        loss = np.maximum(-amounts[row], 0)
        for earlier in range(max(row - longest, 0), row):
            income_available = np.maximum(left[earlier] - closed_to_carrybacks[earlier], 0) * (row - earlier <= back)
            used = np.minimum(loss, income_available)
            left[earlier] -= used
            loss -= used
        carried[year - 1] = loss
        balance.add(loss, year, forward, income_limit)
    return _LossUse(left, carried, claimed, balance)


def _after_credits(payers: Taxpayers, tax: Array, pools: Pools) -> tuple[Array, dict[str, CarryforwardBalances]]:
    """Return the tax after credits, and their balances. Foreign credits go first, then business credits (IRC 38(c))."""
    share, threshold = payers.business_credit_share, payers.business_credit_threshold
    balances = {name: CarryforwardBalances(pools[name], tax.shape[1]) for name in CREDIT_TYPES if name in pools}
    for year, left in enumerate(tax, start=1):
        for name, balance in balances.items():
            tax_floor = share * np.maximum(left - threshold, 0) if name == "general_business" else 0
            left -= balance.use(year, left - tax_floor)
    return tax, balances
