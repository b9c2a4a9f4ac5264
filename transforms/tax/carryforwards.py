"""Loss and credit carryforwards as arrays, arranged so that each company uses its oldest first."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from dtaflow.schemas.workpapers import CREDIT_TYPES
from dtaflow.transforms.arithmetic import Array

SCHEDULE = ("schedule_1", "schedule_2", "schedule_3")
# The carryforward arose no later than an ownership change, so IRC 382 and 383 restrict it.
RESTRICTED = pl.col("section_382_limit").is_not_null() & (
    pl.col("origin") <= pl.coalesce("ownership_change_year", "year")
)


@dataclass(frozen=True)
class Vintage:
    """One carryforward for each of several companies. Years are numbered so that the first projected year is 1."""

    companies: NDArray[np.intp]
    amount: Array
    origin: Array | int
    last: Array
    """The last year in which it can be used."""
    income_limit: Array
    first: Array | int = 1
    """The first year in which it can be used. It is 0 or less for an amount that a filed return used."""
    """The share of a year's income that it may offset: 0.8 under the 80% limit, and otherwise 1."""
    schedule: Array | None = None
    """The amount that becomes usable in each of three years. The third repeats. Infinity means no limit."""
    rows: NDArray[np.intp] | None = None
    """Each carryforward's row number in the frame given to `into_pools`."""

    def released(self, year: int) -> Array:
        """Return the total that may be used by the end of `year`. An unused yearly limit carries forward."""
        usable = self.amount
        if self.schedule is not None:
            repeats = self.schedule[-1] * max(year - len(SCHEDULE), 0)
            usable = np.minimum(usable, self.schedule[: max(year, 1)].sum(axis=0) + repeats)
        return usable * (self.first <= year) * (year <= self.last)


Pools = Mapping[str, list[Vintage]]


def with_schedules(carryforwards: pl.DataFrame) -> pl.DataFrame:
    """Return the carryforwards with the `SCHEDULE` columns, filled in where their reversals limit their use.

    A loss's reversals are always a limit. A credit's are a limit only after an ownership change (IRC 383).
    """
    reversals = [name.replace("schedule", "reversal") for name in SCHEDULE]
    is_limit = pl.any_horizontal(pl.col(reversals) > 0) & (~pl.col("pool").is_in(list(CREDIT_TYPES)) | RESTRICTED)
    return carryforwards.with_columns(
        pl.when(is_limit).then(own).alias(name) for name, own in zip(SCHEDULE, reversals, strict=True)
    )


def into_pools(carryforwards: pl.DataFrame) -> dict[str, list[Vintage]]:
    """Return each pool's vintages in the order of use. A pool is one kind of loss or one type of credit.

    The rows need `company` (its column in the arrays), `pool`, `amount`, `origin`, `first`, `last`, `income_limit`
    and `SCHEDULE`. A null `last` means that it never expires, and a null schedule means no limit. The oldest `origin`
    is used first, unless there is a `use_order` column.
    """
    order = pl.coalesce("use_order", "origin") if "use_order" in carryforwards else pl.col("origin")
    ranked = (
        carryforwards.with_row_index("position")
        .filter(pl.col("amount") > 0)
        .sort("pool", "company", order, "last", "position", nulls_last=True)
        .with_columns(rank=pl.int_range(pl.len()).over("pool", "company"))
    )
    pools: dict[str, list[Vintage]] = {}
    for (pool, _), rows in sorted(ranked.partition_by("pool", "rank", as_dict=True).items()):
        pools.setdefault(str(pool), []).append(_vintage(rows))
    return pools


def _vintage(rows: pl.DataFrame) -> Vintage:
    def column(name: str, blank: float = np.inf) -> Array:
        return rows[name].cast(pl.Float64).fill_null(blank).to_numpy()

    first, *later = SCHEDULE
    return Vintage(
        rows["company"].to_numpy().astype(np.intp),
        column("amount"),
        column("origin"),
        column("last"),
        column("income_limit"),
        column("first"),
        schedule=np.stack([column(first), *(column(name, 0) for name in later)]) if rows[first].count() else None,
        rows=rows["position"].to_numpy().astype(np.intp),
    )


class CarryforwardBalances:
    """The vintages of one pool, and how much of each has been used so far."""

    def __init__(self, vintages: list[Vintage], companies: int) -> None:
        self.vintages = list(vintages)
        self.used = [np.zeros_like(vintage.amount) for vintage in vintages]
        self.uses: list[tuple[Vintage, int, Array]] = []
        """What each vintage gave to each filed year and to year 1, whose returns a close keeps."""
        self._companies = companies

    def add(self, amounts: Array, year: int, forward: Array | int, income_limit: Array | float = 1.0) -> None:
        """Add the losses that arose in `year` as the newest vintage."""
        companies = np.flatnonzero(amounts > 0)
        if companies.size:
            life, limit = (np.broadcast_to(term, amounts.shape)[companies] for term in (forward, income_limit))
            self.vintages.append(Vintage(companies, amounts[companies], year, year + life.astype(np.float64), limit))
            self.used.append(np.zeros(companies.size))

    def use(
        self, year: int, income_available: Array, limit_left: Array | None = None, change_year: Array | None = None
    ) -> Array:
        """Use the vintages, oldest first, and return the amount that each company used.

        For a pool of credits, `income_available` is the tax that they may offset. Vintages that arose up to the year of
        an ownership change also count against the section 382 `limit_left`, which is reduced in place.
        """
        left, subject_to_limit = income_available.copy(), income_available.copy()
        for vintage, used in zip(self.vintages, self.used, strict=True):
            own = vintage.companies
            # The 80% limit applies to the income that is left after older, unlimited losses (IRC 172).
            out_of_reach = (1 - vintage.income_limit) * subject_to_limit[own]
            taken = np.maximum(np.minimum(vintage.released(year) - used, left[own] - out_of_reach), 0)
            if limit_left is not None and change_year is not None:
                restricted = (vintage.origin <= change_year[own]) & (year >= change_year[own])
                taken = np.where(restricted, np.minimum(taken, np.maximum(limit_left[own], 0)), taken)
                limit_left[own] -= taken * restricted
            self._record(vintage, used, year, taken)
            left[own] -= taken
            subject_to_limit[own] -= taken * (vintage.income_limit == 1)
        return income_available - left

    def carry_back(self, origin: int, year: int, available: Array) -> Array:
        """Use what is left of the vintages of `origin` in the earlier `year`, and return each company's total."""
        left = available.copy()
        for vintage, used in zip(self.vintages, self.used, strict=True):
            if np.any(is_new := vintage.origin == origin):
                taken = np.clip(np.minimum(vintage.released(origin) - used, left[vintage.companies]), 0, None) * is_new
                self._record(vintage, used, year, taken)
                left[vintage.companies] -= taken
        return available - left

    def _record(self, vintage: Vintage, used: Array, year: int, taken: Array) -> None:
        used += taken
        if year <= 1:
            self.uses.append((vintage, year, taken))
