"""The published list of differences, and what a source of derived differences returns."""

from dataclasses import dataclass

import polars as pl

from dtaflow.schemas.fields import choice, identifier, money
from dtaflow.schemas.results import CompanyResult
from dtaflow.schemas.workpapers import CHARACTERS, KINDS, THROUGH


class AllDifferences(CompanyResult):
    """Every temporary difference and carryforward in the inputs, typed or derived, before tax."""

    item: str = identifier("The item's name.", key=True)
    source: str = choice(
        "Where it came from: `typed` in the workpaper, or derived.", ["typed", "tax_dac"], required=True
    )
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
    """Rows in the form of the `differences` input."""
    incomplete: pl.DataFrame
    """The `company_id` and `year` of each workpaper for which the source lacks something that it needs."""
    findings: pl.DataFrame
