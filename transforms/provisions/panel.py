"""Blocks of different lengths side by side, so that a recursion steps through time once for all of them."""

from collections.abc import Mapping

import numpy as np
import polars as pl
from numpy.typing import NDArray

from dtaflow.transforms.arithmetic import Array

Steps = NDArray[np.int64]
HALF_A_CENT = 0.005


class Panel:
    """Arrays with a row for each step and a column for each block. `rows` must be sorted by `key` and step."""

    def __init__(self, rows: pl.DataFrame, key: str, step: pl.Expr, run_on: int = 0) -> None:
        """`run_on` leaves room for that many steps after the longest block."""
        self._rows = rows
        self._block = rows[key].rle_id().to_numpy().astype(np.int64)
        self._step = rows.select(step).to_series().to_numpy()
        ends = np.flatnonzero(np.diff(self._block, append=-1))
        self.heads = rows[np.append(0, ends[:-1] + 1)]
        """Each block's first row, which holds what is true of the whole block."""
        self.last: Steps = self._step[ends]
        self.steps: Steps = np.arange(self.last.max() + 1 + run_on)[:, None]
        self._key = key

    def amounts(self, value: str | pl.Expr) -> Array:
        """A value for each row, as a grid: zero outside a block's own rows, and NaN where blank within them."""
        grid = np.zeros((len(self.steps), self.heads.height))
        grid[self._step, self._block] = self._rows.select(value).to_series().cast(pl.Float64).to_numpy()
        return grid

    def rates(self, name: str) -> Array:
        """A block's last rate holds for the steps after its end."""
        grid = self.amounts(name)
        return np.where(self.steps > self.last, self.at(grid, self.last), grid)

    def at(self, grid: Array, steps: Steps) -> Array:
        """Each block's value at its own step."""
        return grid[steps, np.arange(grid.shape[1])]

    def setting(self, value: str | pl.Expr) -> Array:
        return self.heads.with_columns(value=value)["value"].cast(pl.Float64).to_numpy()

    def holds(self, condition: pl.Expr) -> NDArray[np.bool_]:
        return self.heads.select(condition).to_series().to_numpy()

    def by_block(self, columns: Mapping[str, Array], *kept: str) -> pl.DataFrame:
        return self.heads.select(self._key, *kept).hstack(pl.DataFrame(dict(columns), nan_to_null=True))

    def by_step(self, columns: Mapping[str, Array], last: Steps, *kept: str) -> pl.DataFrame:
        """A row for each block and step up to its `last`, with the step as `t`."""
        block, step = np.nonzero(np.arange(last.max() + 1) <= last[:, None])
        values = {name: grid[step, block] for name, grid in columns.items()}
        return self.heads.select(self._key, *kept)[block].hstack(pl.DataFrame({"t": step, **values}, nan_to_null=True))

    def by_year(self, columns: Mapping[str, Array], last: Steps) -> pl.DataFrame:
        """Return `by_step` with each row's calendar `year`, for blocks whose first row is their step 0."""
        return self.by_step(columns, last, "year").with_columns(year=pl.col("year") + pl.col("t"))


def previous(grid: Array, opening: float = 0.0) -> Array:
    """Each step's value one step before."""
    return np.vstack([np.full_like(grid[:1], opening), grid[:-1]])


def value_of_future(flows: Array, interest: Array) -> Array:
    """At each step, the present value of the flows after it."""
    value = np.zeros_like(flows)
    for t in range(len(flows) - 1, 0, -1):
        value[t - 1] = (value[t] + flows[t]) / (1 + interest[t])
    return value


def discount_factors(interest: Array) -> Array:
    """The value at step 0 of one unit at each step."""
    return np.vstack([np.ones_like(interest[:1]), 1 / np.cumprod(1 + interest[1:], axis=0)])
