"""Differences from `life_reserves`."""

from dtaflow.schemas.differences import DerivedDifferences
from dtaflow.schemas.table import Frames


def life_reserves_differences(inputs: Frames) -> DerivedDifferences:
    """Return the differences that the records give."""
    raise NotImplementedError
