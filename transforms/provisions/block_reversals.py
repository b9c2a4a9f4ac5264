"""Schedules the reversal of the temporary differences that a block holds at each step.

Differences that arise later are left out, as in section V of the DTABG report.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from dtaflow.transforms.admission.workpapers import FUTURE
from dtaflow.transforms.arithmetic import Array
from dtaflow.transforms.rules import in_force, rule_value


def longest_horizon() -> pl.Expr:
    """Return the most years of reversals that the accounting rules of `year` admit, or null before SSAP 10."""
    regime = in_force("regime", "name", pl.col("year"))
    short, long = (rule_value(f"limits.{tier}", "years", pl.col("year")) for tier in ("reduced", "full"))
    return pl.when(regime == "ssap10").then(short).when(regime.is_not_null()).then(long)


@dataclass(frozen=True)
class BlockDifferences:
    """Holds the blocks' differences by step and block. The steps continue until every difference has reversed."""

    reserve: Array
    """The reserve less the tax reserve."""
    tax_dac: Array
    capitalized: Array
    dac_years: Array

    def at_valuation(self) -> dict[str, Array]:
        """Return each block's differences and first reversals at t = 0, to take out of its company's workpaper."""
        reversals = zip(FUTURE, self._deductible_reversals(), strict=False)
        return {
            "block_deductible": np.maximum(self.reserve[0], 0) + self.tax_dac[0],
            "block_taxable": np.maximum(-self.reserve[0], 0),
            **{f"block_reversal_{k}": reversal[0] for k, reversal in reversals},
        }

    def block_basis_dta(self, tax: Array, horizon: Array) -> Array:
        """Return the statutory DTA from the block's own reversals, taking each step in turn as the valuation date."""
        within_horizon = (reversal * (k <= horizon) for k, reversal in enumerate(self._deductible_reversals(), 1))
        # A DTL counts in full, and the DTA beyond the horizon is admitted against it, as on line 2(c) of Note 9.
        net_dta = _tax_on(self._deductible_reversals(), tax) - _tax_on(_run_off(-self.reserve), tax)
        return np.where(np.isnan(horizon), np.nan, np.minimum(_tax_on(within_horizon, tax), net_dta))

    def _deductible_reversals(self) -> Iterator[Array]:
        return map(np.add, _run_off(self.reserve), self._amortization())

    def _amortization(self) -> Iterator[Array]:
        """Yield, for k = 1, 2 and so on, how much of each step's Tax DAC amortizes k years later."""
        left, per_year = self.tax_dac, self.capitalized / np.where(self.capitalized > 0, self.dac_years, 1)
        for k in range(1, len(left)):
            # What is left after k years is what the next step has left after k - 1, less the layer that it added.
            newer = np.maximum(self.capitalized - (k - 0.5) * per_year, 0)[1 : len(left)]
            before, left = left[:-1], left[1:] - newer
            yield before - left


def _run_off(difference: Array) -> Iterator[Array]:
    """Yield, for k = 1, 2 and so on, how much of each step's positive difference reverses k years later.

    Growth counts as a new difference that reverses first, so the opening one reverses only when the balance reaches a
    new low.
    """
    held = left = np.maximum(difference, 0)
    for k in range(1, len(held)):
        before, left = left[:-1], np.minimum(left[:-1], held[k:])
        yield before - left


def _tax_on(reversals: Iterable[Array], tax: Array) -> Array:
    """Return the total tax on each step's future reversals, each at the rate of the year in which it falls."""
    total = np.zeros_like(tax)
    for k, reversal in enumerate(reversals, 1):
        total[:-k] += tax[k:] * reversal
    return total
