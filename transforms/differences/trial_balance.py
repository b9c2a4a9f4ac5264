"""Differences from `trial_balance`."""

from dtaflow.schemas.differences import DerivedDifferences
from dtaflow.schemas.table import Frames


def trial_balance_differences(inputs: Frames) -> DerivedDifferences:
    """Return the differences that the records give."""
    raise NotImplementedError
