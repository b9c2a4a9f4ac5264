"""Projects a plan's fund and the spread earned on it, and finds how much wider the spread must be to meet a cost."""

import numpy as np

from dtaflow.transforms.arithmetic import Array
from dtaflow.transforms.provisions.panel import Panel, previous

MAX_ITERATIONS = 40
TOLERANCE = 1e-13


class Fund:
    """Holds the fund before any charge. `balance` is zero from the last step, when the plan is surrendered."""

    def __init__(self, panel: Panel, premium: Array) -> None:
        in_force = (panel.steps > 0) & (panel.steps <= panel.last)
        self._premium, self._spread = premium, np.where(in_force, panel.amounts("spread"), 0)
        credited = panel.amounts("earned_rate") - self._spread
        self._lowest_credited = np.where(in_force, credited, np.inf).min(axis=0)
        self._growth = 1 + credited - panel.amounts("coi_rate")
        self._in_force = in_force
        balance = premium.copy()
        for t in range(1, len(balance)):
            balance[t] += balance[t - 1] * self._growth[t]
        self.balance: Array = np.where(panel.steps < panel.last, balance, 0)
        self.spread_income: Array = self._spread * previous(self.balance)

    def extra_spread(self, cost: Array, unit_value: Array) -> Array:
        """Return the addition to each year's spread that brings in `cost`, or NaN if none can.

        `unit_value` is the present value after tax of one unit of income at each step. The addition comes out of the
        credited rate and so slows the fund, which is why it is solved by Newton's method.
        """
        unit_value, extra = unit_value * self._in_force, np.zeros_like(cost)
        value, slope = self._value(extra, unit_value)
        wanted, moving = value + cost, cost != 0
        with np.errstate(all="ignore"):
            for _ in range(MAX_ITERATIONS):
                step = np.where(slope > 0, (wanted - value) / slope, np.nan)
                extra = np.where(moving, extra + step, extra)
                moving &= np.abs(step) > TOLERANCE
                if not moving.any():
                    break
                value, slope = self._value(extra, unit_value)
        return np.where(moving | (extra > np.maximum(self._lowest_credited, 0)), np.nan, extra)

    def _value(self, extra: Array, unit_value: Array) -> tuple[Array, Array]:
        """Return the present value of the widened spread, and its derivative with respect to `extra`."""
        fund = self._premium[0]
        fund_slope, value, slope = (np.zeros_like(fund) for _ in range(3))
        for t in range(1, len(unit_value)):
            spread, growth = self._spread[t] + extra, self._growth[t] - extra
            value += unit_value[t] * spread * fund
            slope += unit_value[t] * (fund + spread * fund_slope)
            fund, fund_slope = fund * growth + self._premium[t], fund_slope * growth - fund
        return value, slope
