"""Action levels in words."""

from dtaflow.reports.text import words
from dtaflow.transforms.rules import fixed

FIRST_LEVEL: float = fixed("action_level")["company_action"]


def by_trend_test(level: str | None, ratio: float | None) -> bool:
    """Whether the ratio alone would not explain the level."""
    return level == "company_action" and ratio is not None and round(ratio, 10) >= FIRST_LEVEL


def level_and_cause(level: str, ratio: float | None) -> str:
    cause = " because the trend test fails" if by_trend_test(level, ratio) else ""
    return f"the {words(level)} level{cause}"
