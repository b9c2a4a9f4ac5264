"""Differences from `investments`."""

from dtaflow.schemas.differences import DerivedDifferences
from dtaflow.schemas.table import Frames


def investments_differences(inputs: Frames) -> DerivedDifferences:
    """Return the differences that the records give."""
    raise NotImplementedError
