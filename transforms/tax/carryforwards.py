"""Losses and credits of many companies, arranged so that each company uses its oldest first."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from dtaflow.schemas.workpapers import CREDIT_TYPES
from dtaflow.transforms.arithmetic import Array

SCHEDULE = ("schedule_1", "schedule_2", "schedule_3")
RESTRICTED = pl.col("section_382_limit").is_not_null() & (
    pl.col("origin") <= pl.coalesce("ownership_change_year", "year")
)


@dataclass(frozen=True)
class Layer:
    """At most one carryforward for each company. Years count from the run's first open one, which is 1."""

    companies: NDArray[np.intp]
    amount: Array
    origin: Array | int
    last: Array
    income_limit: Array
    schedule: Array | None = None
    """What becomes usable in each of three years, the third of which repeats. Infinite where all of it is."""
    rows: NDArray[np.intp] | None = None
    """Where each stands in the frame that it came from."""

    def released(self, year: int) -> Array:
        """What may have been used by the end of `year`, since what one year leaves unused carries on."""
        usable = self.amount
        if self.schedule is not None:
            repeats = self.schedule[-1] * max(year - len(SCHEDULE), 0)
            usable = np.minimum(usable, self.schedule[:year].sum(axis=0) + repeats)
        return usable * (year <= self.last)


Pools = Mapping[str, list[Layer]]


def with_schedules(carryforwards: pl.DataFrame) -> pl.DataFrame:
    """Add `SCHEDULE` where the reversals are a limit. A credit's are one only after an ownership change (IRC 383)."""
    reversals = [name.replace("schedule", "reversal") for name in SCHEDULE]
    is_limit = pl.any_horizontal(pl.col(reversals) > 0) & (~pl.col("pool").is_in(list(CREDIT_TYPES)) | RESTRICTED)
    return carryforwards.with_columns(
        pl.when(is_limit).then(own).alias(name) for name, own in zip(SCHEDULE, reversals, strict=True)
    )


def into_pools(carryforwards: pl.DataFrame) -> dict[str, list[Layer]]:
    """Rows have `company` (its column in the run), `pool`, `amount`, `origin`, `last`, `income_limit` and `SCHEDULE`.

    A null `last` never comes, and a null schedule is none. A `turn`, if they have one, orders them instead of `origin`.
    """
    ranked = (
        carryforwards.with_row_index("position")
        .sort("pool", "company", "turn" if "turn" in carryforwards else "origin", "last", "position", nulls_last=True)
        .with_columns(rank=pl.int_range(pl.len()).over("pool", "company"))
    )
    pools: dict[str, list[Layer]] = {}
    for (pool, _), rows in sorted(ranked.partition_by("pool", "rank", as_dict=True).items()):
        pools.setdefault(str(pool), []).append(_layer(rows))
    return pools


def _layer(rows: pl.DataFrame) -> Layer:
    def column(name: str, blank: float = np.inf) -> Array:
        return rows[name].cast(pl.Float64).fill_null(blank).to_numpy()

    first, *later = SCHEDULE
    return Layer(
        rows["company"].to_numpy().astype(np.intp),
        column("amount"),
        column("origin"),
        column("last"),
        column("income_limit"),
        schedule=np.stack([column(first), *(column(name, 0) for name in later)]) if rows[first].count() else None,
        rows=rows["position"].to_numpy().astype(np.intp),
    )


class CarryforwardBalances:
    """One pool's layers as a run uses them up."""

    def __init__(self, layers: list[Layer], companies: int) -> None:
        self.layers = list(layers)
        self.used = [np.zeros_like(layer.amount) for layer in layers]
        self._companies = companies

    def add(self, amounts: Array, year: int, forward: Array | int, income_limit: Array | float = 1.0) -> None:
        """A loss that arose in the run, which is younger than all the rest."""
        companies = np.flatnonzero(amounts > 0)
        if companies.size:
            life, limit = (np.broadcast_to(term, amounts.shape)[companies] for term in (forward, income_limit))
            self.layers.append(Layer(companies, amounts[companies], year, year + life.astype(np.float64), limit))
            self.used.append(np.zeros(companies.size))

    def use(self, year: int, room: Array, limit_left: Array | None = None, change_year: Array | None = None) -> Array:
        """Take up to `room` from each company's layers, and give what was taken.

        Layers from up to an ownership change also draw on the section 382 `limit_left`, which is lowered in place.
        """
        left, subject_to_limit = room.copy(), room.copy()
        for layer, used in zip(self.layers, self.used, strict=True):
            own = layer.companies
            # The 80% limit is of the income that older, unlimited losses leave.
            out_of_reach = (1 - layer.income_limit) * subject_to_limit[own]
            taken = np.maximum(np.minimum(layer.released(year) - used, left[own] - out_of_reach), 0)
            if limit_left is not None and change_year is not None:
                restricted = (layer.origin <= change_year[own]) & (year > change_year[own])
                taken = np.where(restricted, np.minimum(taken, np.maximum(limit_left[own], 0)), taken)
                limit_left[own] -= taken * restricted
            used += taken
            left[own] -= taken
            subject_to_limit[own] -= taken * (layer.income_limit == 1)
        return room - left

    def unused(self) -> Array:
        """By company, whether it has expired or not."""
        total = np.zeros(self._companies)
        for layer, used in zip(self.layers, self.used, strict=True):
            total[layer.companies] += layer.amount - used
        return total
