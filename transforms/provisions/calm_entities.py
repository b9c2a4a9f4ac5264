"""Pools the income of Canadian blocks that are taxed together, and allocates the loss relief back to each block."""

from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from dtaflow.schemas.findings import Check, Severity, combine, run_checks
from dtaflow.transforms.arithmetic import Array
from dtaflow.transforms.provisions.calm_losses import TaxAfterLosses
from dtaflow.transforms.provisions.panel import Panel, Steps

ENTITY, T = pl.col("tax_entity"), pl.col("t")


class TaxEntities:
    """Converts arrays between a column for each block and one for each taxpayer.

    A block with no `tax_entity` is a taxpayer by itself.
    """

    def __init__(self, panel: Panel) -> None:
        place = pl.int_range(pl.len())
        leaders = panel.first_rows.select("tax_entity", place=place).select(
            pl.when(ENTITY.is_null()).then("place").otherwise(pl.col("place").min().over(ENTITY))
        )
        self._entity = np.unique(leaders.to_series().to_numpy(), return_inverse=True)[1]
        self._order = np.lexsort((-panel.last, self._entity))
        self._starts = np.flatnonzero(np.diff(self._entity[self._order], prepend=-1))
        self.last: Steps = self.to_blocks(self.of_longest(panel.last))
        """The last step of each block's entity."""

    def total(self, values: Array) -> Array:
        """Return the sum over each entity's blocks."""
        return np.add.reduceat(values[..., self._order], self._starts, axis=-1)

    def greatest(self, values: Array) -> Array:
        """Return the greatest value among each entity's blocks."""
        return np.maximum.reduceat(values[..., self._order], self._starts, axis=-1)

    def of_longest(self, values: NDArray[Any]) -> NDArray[Any]:
        """Return the values of each entity's longest block."""
        return values[..., self._order[self._starts]]

    def to_blocks(self, values: NDArray[Any]) -> NDArray[Any]:
        """Return each entity's values, repeated for each of its blocks."""
        return values[..., self._entity]

    def share(self, amounts: Array, weights: Array) -> Array:
        """Return each entity's amounts divided among its blocks in proportion to `weights`."""
        whole = self.to_blocks(self.total(weights))
        parts: Array = self.to_blocks(amounts) * np.divide(weights, whole, out=np.zeros_like(whole), where=whole > 0)
        return parts

    def allocate(self, together: TaxAfterLosses, own: Array, opening_loss: Array, rate: Array) -> TaxAfterLosses:
        """Return each block's part of its entity's income, tax and losses used.

        A block bears tax on its own income, and has the benefit of its own losses when the entity uses them.
        """
        new_loss = np.maximum(-own, 0)
        carried = self.share(together.income + together.losses_used - self.total(own), new_loss)
        used, unused = np.zeros_like(own), opening_loss
        for t in range(1, len(own)):
            used[t] = self.share(together.losses_used[t], unused)
            unused = np.maximum(unused - used[t] + carried[t], 0)
        income = own + carried - used
        # A carryback is refunded at an earlier year's rate.
        at_earlier_rates = together.tax - self.of_longest(rate) * together.income
        return TaxAfterLosses(income, rate * income + self.share(at_earlier_rates, new_loss), used)


def entity_checks(severity: Severity, *within: str, consequence: str = "") -> list[Check]:
    """Return the checks that an entity's blocks agree on the year, recovery, tax rates and other income."""

    def check(field: str, yearly: bool, remedy: str = "Give its blocks the same one.") -> Check:
        value = pl.col(field).replace(0, None) if field == "other_income" else pl.col(field)
        differs = (value.min() != value.max()).over("tax_entity", *within, *(["t"] if yearly else []))
        when = ENTITY.is_not_null() & differs & ((T > 0) if yearly else (T == 0))
        step = pl.format(" at t = {}", T) if yearly else pl.lit("")
        text = f"Block {{}} is in tax entity {{}}, which has more than one {field}{{}}. {consequence}{remedy}"
        return Check("tax_entity_disagrees", when, field, pl.format(text, "block_id", ENTITY, step), severity)

    return [
        check("year", yearly=False),
        check("recovery", yearly=False),
        check("tax_rate", yearly=True),
        check("other_income", True, "It is the whole entity's: give it on one block, or the same on each."),
    ]


def conflicting_entities(rows: pl.DataFrame, panel: Panel) -> tuple[NDArray[np.bool_], pl.DataFrame]:
    """Return which blocks are in an entity whose blocks disagree, and the findings on the entities.

    The checks at loading compare only blocks that arrive together, so blocks from different runs are compared here.
    """
    checks = entity_checks("warning", consequence="The entity's figures are null. ")
    findings = run_checks(rows, "calm_projections", checks).unique(
        ["subject", "field"], keep="first", maintain_order=True
    )
    has_finding = pl.col("block_id").is_in(findings["subject"].implode())
    alone = Check(
        "tax_entity_alone",
        ENTITY.is_not_null() & ENTITY.is_unique(),
        "tax_entity",
        pl.format(
            "Block {} is the only one in tax entity {}, so it shares no losses. Check the name, or load the others.",
            "block_id",
            ENTITY,
        ),
    )
    lone = run_checks(panel.first_rows, "calm_projections", [alone])
    return panel.blocks_where(has_finding.any().over(ENTITY)), combine([findings, lone])
