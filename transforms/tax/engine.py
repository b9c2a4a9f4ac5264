"""Federal tax over consecutive years, with loss carrybacks, loss carryforwards and credits.

Each array has a row for each year and a column for each company, so loops run over years, never companies. The filed
years, whose returns exist already, are numbered up to 0. The projected years follow them, numbered from 1.

A carryback reworks a filed return. Every loss and credit that the return used is offered to it again, and whatever it
no longer needs is freed for another year.
"""

from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np
import polars as pl
from numpy.typing import NDArray

from dtaflow.schemas.workpapers import CREDIT_TYPES
from dtaflow.transforms.arithmetic import Array
from dtaflow.transforms.tax.carryforwards import SCHEDULE, CarryforwardBalances, Pools, into_pools
from dtaflow.transforms.tax.law import CAPITAL, OPERATING

# A capital loss goes back three years, and a business credit that it frees there goes back one more.
FILED_YEARS = (-3, -2, -1, 0)
FILED = len(FILED_YEARS)
# An amount smaller than this is only floating-point error.
NEGLIGIBLE = 1e-5
# Each loss or credit that a return used. `first` is that return's year.
USES = pl.Schema(
    {"company": pl.UInt32, "pool": pl.String}
    | dict.fromkeys(("amount", "origin", "first", "last", "income_limit"), pl.Float64)
)


@dataclass(frozen=True)
class Taxpayers:
    """Each company's filed returns and the tax law that applies to it, which are the same in every projection."""

    filed_ordinary: Array
    """Ordinary income before the operating loss deduction."""
    filed_gains: Array
    """Net capital gain, after capital losses."""
    filed_uses: pl.DataFrame
    """The operating losses and credits that the filed returns used, with the columns of `USES`."""
    filed_rate: Array
    filed_tax: Array
    """The tax that follows from those figures."""
    filed_paid: Array
    """The tax that was really paid, which may be less. No more than this can be refunded."""
    filed_is_known: Array
    """1 where the return itself is known, and 0 where it was inferred from the tax paid."""
    rate: Array
    back: Array
    forward: Array
    income_limit: Array
    """The years back, years forward and share of income allowed to a new operating loss (IRC 172)."""
    capital_back: Array
    capital_forward: Array
    """How many years a new capital loss carries back and forward (IRC 1212)."""
    business_credit_back: Array
    business_credit_share: Array
    business_credit_threshold: Array
    """General business credits cannot offset this share of the tax that is over this threshold (IRC 38(c))."""
    refund_limit: Array
    change_year: Array
    """The year of an ownership change. Minus infinity means no change."""
    share_before_change: Array
    """The share of that year's income that the section 382 limit does not reach."""
    section_382_limit: Array
    section_382_unused: Array
    """The limit that is unused at the end of year 0."""

    def for_companies(self, companies: NDArray[np.intp]) -> Self:
        """Return only these companies, renumbered from 0."""
        arrays = {f.name: getattr(self, f.name)[..., companies] for f in fields(self) if f.name != "filed_uses"}
        return replace(self, **arrays, filed_uses=renumbered(self.filed_uses, companies))

    def without_filed_years(self) -> Self:
        """Return the same companies with nothing for a carryback to reach."""
        names = ("filed_ordinary", "filed_gains", "filed_tax", "filed_paid")
        zeros = {name: np.zeros_like(self.filed_tax) for name in names}
        return replace(self, **zeros, filed_uses=self.filed_uses.clear())


def renumbered(rows: pl.DataFrame, companies: NDArray[np.intp]) -> pl.DataFrame:
    """Return the rows of these companies, with `company` as each one's position among them."""
    numbers = pl.DataFrame({"company": companies}, {"company": pl.UInt32}).with_row_index("number")
    return rows.join(numbers, on="company", maintain_order="left").with_columns(company="number").drop("number")


@dataclass(frozen=True)
class Returns:
    """The tax returns after every carryback. The first four arrays cover the filed and the projected years."""

    gains: Array
    """The net capital gain that is included in `income`."""
    income: Array
    """Taxable income."""
    credits: Array
    tax: Array
    """Tax after credits."""
    refunds: Array
    """The refund from each filed year, up to `refund_limit` in all."""
    losses_left: dict[str, Array]
    """For each pool, the part of each projected year's new loss that could not be carried back."""
    limit_left: Array
    """The section 382 limit that is unused after the last year."""
    balances: dict[str, CarryforwardBalances]

    @property
    def total(self) -> Array:
        """Return each company's tax for all the projected years, less its refunds."""
        return np.asarray(self.tax[FILED:].sum(axis=0) - self.refunds.sum(axis=0))

    def used(self, count: int) -> Array:
        """Return the amount used of each of the `count` carryforwards that were given to `file_returns`."""
        total = np.zeros(count)
        for balance in self.balances.values():
            for vintage, used in zip(balance.vintages, balance.used, strict=True):
                if vintage.rows is not None:
                    total[vintage.rows[vintage.rows < count]] = used[vintage.rows < count]
        return total

    def uses(self) -> pl.DataFrame:
        """Return each use of a loss or credit up to year 1, as `USES`, with the `position` that it was drawn from.

        The positions number the carryforwards given, and then the `filed_uses`. A new loss has none.
        """
        parts = [pl.DataFrame(schema={**USES, "position": pl.Int64})]
        for pool, balance in self.balances.items():
            for vintage, year, taken in balance.uses:
                if taken.any():
                    terms = {"origin": vintage.origin, "last": vintage.last, "income_limit": vintage.income_limit}
                    columns = {"company": vintage.companies, "pool": pool, "amount": taken, "first": year, **terms}
                    rows = pl.DataFrame(columns | {"position": vintage.rows}).filter(pl.col("amount") > 0)
                    parts.append(rows.select(parts[0].columns).cast(parts[0].schema))
        return pl.concat(parts)

    def rework(self, payers: Taxpayers) -> Taxpayers:
        """Return `payers` with their filed returns as the carrybacks have left them."""
        uses = self.uses().filter(pl.col("first") <= 0, pl.col("pool") != CAPITAL).drop("position")
        return replace(
            payers,
            filed_gains=self.gains[:FILED],
            filed_uses=uses,
            filed_tax=self.tax[:FILED],
            filed_paid=payers.filed_paid - self.refunds,
            refund_limit=payers.refund_limit - self.refunds.sum(axis=0),
        )


@dataclass(frozen=True)
class _LossUse:
    """The result of using one kind of loss, capital or operating. Each array covers every year."""

    left: Array
    """Gains or income after this kind of loss."""
    carried_forward: Array
    """The part of each year's new loss that could not be carried back."""
    claimed: Array
    """How much of the section 382 limit each year used."""
    balance: CarryforwardBalances


def file_returns(payers: Taxpayers, ordinary: Array, gains: Array, carried: pl.DataFrame | None = None) -> Returns:
    """Return the tax on `ordinary` income and capital `gains`, both before carryforwards and negative for a loss.

    `carried` has the carryforwards at the end of year 0, as `into_pools` takes them but without `first`.

    Capital losses are used before operating losses, so a capital carryback frees the operating loss that it displaces
    (26 CFR 1.1212-1). They also come first under the section 382 limit, but can use only the part of earlier years'
    limits that operating losses left. So the two steps repeat until they agree. Each repeat makes one more year final.
    """
    pools = _with_filed_uses(payers, carried)
    ordinary, gains = np.vstack([payers.filed_ordinary, ordinary]), np.vstack([payers.filed_gains, gains])
    limit = _section_382_so_far(payers, len(gains))
    claimed = np.zeros_like(limit)
    for _ in limit:
        capital = _capital_losses(payers, ordinary, gains, pools, limit - claimed.cumsum(axis=0) + claimed)
        operating = _operating_losses(payers, ordinary + capital.left, pools, limit - capital.claimed.cumsum(axis=0))
        if not capital.balance.vintages or np.array_equal(claimed, operating.claimed):
            break
        claimed = operating.claimed

    before_credits = operating.left * np.vstack([payers.filed_rate, np.tile(payers.rate, (len(gains) - FILED, 1))])
    tax, credits = _after_credits(payers, before_credits, pools)
    fall = payers.filed_tax - tax[:FILED]
    refunds = np.minimum(fall * (fall > NEGLIGIBLE), payers.filed_paid)
    return Returns(
        gains=capital.left,
        income=operating.left,
        credits=before_credits - tax,
        tax=tax,
        refunds=np.diff(np.minimum(refunds.cumsum(axis=0), payers.refund_limit), axis=0, prepend=0),
        losses_left={CAPITAL: capital.carried_forward[FILED:], OPERATING: operating.carried_forward[FILED:]},
        limit_left=limit[-1] - (capital.claimed + operating.claimed).sum(axis=0),
        balances={CAPITAL: capital.balance, OPERATING: operating.balance, **credits},
    )


def _with_filed_uses(payers: Taxpayers, carried: pl.DataFrame | None) -> Pools:
    """Return the pools of the carryforwards together with what the filed returns used."""
    parts = [] if carried is None else [carried.with_columns(first=1.0)]
    parts.append(payers.filed_uses.with_columns(pl.lit(None, pl.Float64).alias(name) for name in SCHEDULE))
    return into_pools(pl.concat(parts, how="diagonal_relaxed")) if any(map(len, parts)) else {}


def _section_382_so_far(payers: Taxpayers, rows: int) -> Array:
    """Return the section 382 limit up to the end of each year, including what the filed returns have used of it."""
    year, change = np.arange(rows)[:, None] + FILED_YEARS[0], payers.change_year
    if not np.isfinite(change).any():
        return np.zeros((rows, len(change)))
    limited_years = np.maximum(year - change + 1 - payers.share_before_change, 0)
    since_year_0 = np.where(change <= 0, year, limited_years) * payers.section_382_limit
    unused = np.maximum(payers.section_382_unused * (change <= 0) + since_year_0, 0) * (limited_years > 0)
    uses = payers.filed_uses.filter(pool=OPERATING)
    company, first = uses["company"].to_numpy(), uses["first"].to_numpy()
    restricted = (uses["origin"].to_numpy() <= change[company]) & (first > change[company])
    used = np.zeros_like(unused)
    np.add.at(used, (first.astype(np.intp) - FILED_YEARS[0], company), uses["amount"].to_numpy() * restricted)
    return np.asarray(unused + used.cumsum(axis=0))


def _capital_losses(payers: Taxpayers, ordinary: Array, gains: Array, pools: Pools, limit: Array) -> _LossUse:
    """Use capital losses against gains only. A carryback cannot turn a year into a loss (IRC 1212)."""
    # The part of a gain that the same year's operating loss offsets is not open to a carryback.
    offset_in_year = np.maximum(-ordinary, 0)
    terms = (payers.capital_back, payers.capital_forward, 1.0)
    balance = CarryforwardBalances(pools.get(CAPITAL, []), gains.shape[1])
    return _use_losses(payers, gains, balance, limit, terms, offset_in_year)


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
    back, forward, income_limit = terms
    left, carried_forward, claimed = np.maximum(amounts, 0), np.zeros_like(limit), np.zeros_like(limit)
    change_year = payers.change_year if np.isfinite(payers.change_year).any() else None
    for row, year in enumerate(range(FILED_YEARS[0], len(amounts) - FILED + 1)):
        if change_year is None:
            left[row] -= balance.use(year, left[row])
        else:
            # In the year of the change, the income of the days before it is open to any loss (IRC 382(b)(3)).
            limit_available = np.maximum(limit[row] - claimed.sum(axis=0), 0)
            limit_left = limit_available + left[row] * payers.share_before_change * (year == change_year)
            left[row] -= balance.use(year, left[row], limit_left, change_year)
            claimed[row] = np.maximum(limit_available - limit_left, 0)
        # A filed year's own loss is among the carryforwards and the filed uses already.
        if year >= 1 and (loss := np.maximum(-amounts[row], 0)).any():
            balance.add(loss, year, forward, income_limit)
            for earlier in range(max(row - int(back.max()), 0), row):
                available = np.maximum(left[earlier] - closed_to_carrybacks[earlier], 0) * (row - earlier <= back)
                used = balance.carry_back(year, earlier + FILED_YEARS[0], np.minimum(available, loss))
                left[earlier] -= used
                loss -= used
            carried_forward[row] = loss
    return _LossUse(left, carried_forward, claimed, balance)


def _after_credits(payers: Taxpayers, tax: Array, pools: Pools) -> tuple[Array, dict[str, CarryforwardBalances]]:
    """Return the tax after credits, and their balances. Foreign credits go first, then business credits (IRC 38(c)).

    A year's own business credit that it cannot use goes back, but only to a return that is known (IRC 39).
    """
    tax, balances = tax.copy(), {}
    for pool in (name for name in CREDIT_TYPES if name in pools):
        balance = balances[pool] = CarryforwardBalances(pools[pool], tax.shape[1])
        is_business = pool == "general_business"
        floor = is_business * payers.business_credit_share * np.maximum(tax - payers.business_credit_threshold, 0)
        for row, year in enumerate(range(FILED_YEARS[0], len(tax) - FILED + 1)):
            tax[row] -= balance.use(year, tax[row] - floor[row])
            for earlier in range(row) if is_business and year <= 1 else ():
                is_open = payers.filed_is_known[earlier] * (row - earlier <= payers.business_credit_back)
                available = (tax[earlier] - floor[earlier]) * is_open
                tax[earlier] -= balance.carry_back(year, earlier + FILED_YEARS[0], available)
    return tax, balances
