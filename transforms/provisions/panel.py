"""Lays blocks of different lengths side by side, so that a calculation steps through time once for all of them."""

from collections.abc import Mapping

import numpy as np
import polars as pl
from numpy.typing import NDArray

from dtaflow.transforms.arithmetic import Array

Steps = NDArray[np.int64]
HALF_A_CENT = 0.005


class Panel:
    """Converts between rows and grids. A grid is an array with a row for each step and a column for each block."""

    def __init__(self, rows: pl.DataFrame, key: str, step: pl.Expr, extra_steps: int = 0) -> None:
        """Lay out `rows`, sorted by `key` and `step`, with `extra_steps` after the end of the longest block."""
        self._rows = rows
        self._block = rows[key].rle_id().to_numpy().astype(np.int64)
        self._step = rows.select(step).to_series().to_numpy()
        ends = np.flatnonzero(np.diff(self._block, append=-1))
        self.first_rows = rows[np.append(0, ends[:-1] + 1)]
        """Each block's first row, which holds the settings of the whole block."""
        self.last: Steps = self._step[ends]
        self.steps: Steps = np.arange(self.last.max() + 1 + extra_steps)[:, None]
        self._key = key

    def amounts(self, value: str | pl.Expr) -> Array:
        """Return a column as a grid, with zero outside a block's own rows and NaN for a blank within them."""
        grid = np.zeros((len(self.steps), self.first_rows.height))
        grid[self._step, self._block] = self._rows.select(value).to_series().cast(pl.Float64).to_numpy()
        return grid

    def rates(self, name: str) -> Array:
        """Return a column as a grid in which a block's last rate continues after its end."""
        grid = self.amounts(name)
        return np.where(self.steps > self.last, self.at(grid, self.last), grid)

    def at(self, grid: Array, steps: Steps) -> Array:
        """Return each block's value at the step that `steps` gives for it."""
        return grid[steps, np.arange(grid.shape[1])]

    def setting(self, value: str | pl.Expr) -> Array:
        """Return one number for each block, from its first row."""
        return self.first_rows.with_columns(value=value)["value"].cast(pl.Float64).to_numpy()

    def blocks_where(self, condition: pl.Expr) -> NDArray[np.bool_]:
        """Return whether `condition` is true on each block's first row."""
        return self.first_rows.select(condition).to_series().to_numpy()

    def by_block(self, columns: Mapping[str, Array], *kept: str) -> pl.DataFrame:
        """Return a table with a row for each block, holding its id, the `kept` input columns and `columns`."""
        return self.first_rows.select(self._key, *kept).hstack(pl.DataFrame(dict(columns), nan_to_null=True))

    def by_step(self, columns: Mapping[str, Array], last: Steps, *kept: str) -> pl.DataFrame:
        """Return a table with a row for each block and step up to the block's `last`, with the step as `t`."""
        block, step = np.nonzero(np.arange(last.max() + 1) <= last[:, None])
        values = {name: grid[step, block] for name, grid in columns.items()}
        return self.first_rows.select(self._key, *kept)[block].hstack(
            pl.DataFrame({"t": step, **values}, nan_to_null=True)
        )

    def by_year(self, columns: Mapping[str, Array], last: Steps) -> pl.DataFrame:
        """Return `by_step` with each row's calendar `year`, for blocks whose first row is their step 0."""
        return self.by_step(columns, last, "year").with_columns(year=pl.col("year") + pl.col("t"))


def previous(grid: Array, opening: float = 0.0) -> Array:
    """Return the grid moved one step later, with `opening` at step 0."""
    return np.vstack([np.full_like(grid[:1], opening), grid[:-1]])


def present_value_of_future(flows: Array, interest: Array) -> Array:
    """Return, at each step, the present value of the flows after it."""
    value = np.zeros_like(flows)
    for t in range(len(flows) - 1, 0, -1):
        value[t - 1] = (value[t] + flows[t]) / (1 + interest[t])
    return value


def discount_factors(interest: Array) -> Array:
    """Return the value at step 0 of one unit paid at each step."""
    return np.vstack([np.ones_like(interest[:1]), 1 / np.cumprod(1 + interest[1:], axis=0)])
