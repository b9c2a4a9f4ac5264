"""Differences from `unpaid_losses`."""

from dtaflow.schemas.differences import DerivedDifferences
from dtaflow.schemas.table import Frames


def unpaid_losses_differences(inputs: Frames) -> DerivedDifferences:
    """Return the differences that the records give."""
    raise NotImplementedError
