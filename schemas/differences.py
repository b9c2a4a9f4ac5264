"""The published list of differences, and what a source of derived differences returns."""

from dataclasses import dataclass, field

import polars as pl

from dtaflow.schemas.fields import choice, identifier, money
from dtaflow.schemas.results import CompanyResult
from dtaflow.schemas.table import Frames
from dtaflow.schemas.workpapers import CHARACTERS, KINDS, THROUGH

SOURCES = ["typed", "trial_balance", "unpaid_losses", "life_reserves", "investments", "tax_dac"]


class AllDifferences(CompanyResult):
    """Every temporary difference and carryforward in the inputs, typed or derived, before tax."""

    item: str = identifier("The item's name.", key=True)
    source: str = choice("Where it came from: `typed` in the workpaper, or derived.", SOURCES, required=True)
    kind: str = choice("What the item is.", [kind for kind in KINDS if kind != "tax_dac"], required=True)
    character: str = choice("Its tax character.", CHARACTERS, required=True)
    through: str = choice("Where the item's own movement is booked.", list(THROUGH), required=True)
    amount: float = money("Its amount, positive and before tax. A credit stands at its tax value.")
    reversal_1: float = money("The part that is scheduled to reverse next year.")
    reversal_2: float = money("The part that is scheduled to reverse in the second year.")
    reversal_3: float = money("The part that is scheduled to reverse in the third year.")


@dataclass(frozen=True)
class DerivedDifferences:
    """The differences that one source gives."""

    rows: pl.DataFrame
    """A row for each company-year and `item`. Its `amount` and any reversals are positive if deductible, and negative
    if taxable. It may have other columns of the `differences` input, and its own `source_id` and `row`."""
    incomplete: pl.DataFrame
    """The `company_id` and `year` of each workpaper for which the source lacks something that it needs."""
    findings: pl.DataFrame
    tables: Frames = field(default_factory=dict)
    """The source's own tables for `mart`, each sorted by its key."""
    adjustments: pl.DataFrame | None = None
    """Rows in the form of the `adjustments` input."""
    statements: pl.DataFrame | None = None
    """The whole `statements` input, with the figures that the source gives filled in."""
