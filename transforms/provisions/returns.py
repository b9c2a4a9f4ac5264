"""Solves for the internal rates of return of many cash-flow streams at once."""

import numpy as np

from dtaflow.transforms.arithmetic import Array
from dtaflow.transforms.provisions.panel import Steps

# Discount factors for returns from -90% to 100,000%, closest together where real returns lie.
_GRID = 1 / np.concatenate(
    [
        np.geomspace(0.1, 0.8, 30, endpoint=False),
        np.geomspace(0.8, 1.6, 70, endpoint=False),
        np.geomspace(1.6, 1001, 60),
    ]
)
MAX_ITERATIONS = 80


def internal_rates(flows: Array, near: Array) -> tuple[Array, Steps]:
    """Return each column's rate of return, and how many it has.

    Of several rates, the one closest to `near` is returned. With none, the rate is NaN.
    """
    with np.errstate(all="ignore"):
        values = (_GRID[:, None] ** np.arange(len(flows))) @ flows
        crosses = ((values[:-1] > 0) != (values[1:] > 0)) & np.isfinite(values[:-1]) & np.isfinite(values[1:])
        # Flows that never turn negative have no return, though their value can shrink to an exact zero.
        crosses &= (flows < 0).any(axis=0)
        bracket = np.where(crosses, np.abs(1 / _GRID[:-1, None] - 1 - near), np.inf).argmin(axis=0)
        found = crosses.sum(axis=0)
        high_is_positive = values[bracket, np.arange(flows.shape[1])] > 0
        factor = _refine(flows, _GRID[bracket + 1], _GRID[bracket], high_is_positive, found > 0)
    return np.where(found > 0, 1 / factor - 1, np.nan), found


def _refine(flows: Array, low: Array, high: Array, high_is_positive: np.ndarray, wanted: np.ndarray) -> Array:
    """Return the discount factor between `low` and `high` at which the flows are worth zero.

    It uses Newton's method, and halves the interval whenever a step would leave it.
    """
    factor, moving = (low + high) / 2, wanted.copy()
    for _ in range(MAX_ITERATIONS):
        value, slope = np.zeros_like(factor), np.zeros_like(factor)
        for flow in flows[::-1]:
            slope = slope * factor + value
            value = value * factor + flow
        above = (value > 0) == high_is_positive
        low, high = np.where(above, low, factor), np.where(above, factor, high)
        newton = factor - value / slope
        step = np.where((newton >= low) & (newton <= high), newton, (low + high) / 2)
        factor, moving = np.where(moving, step, factor), moving & (np.abs(step - factor) > 1e-13 * factor)
        if not moving.any():
            break
    return factor
