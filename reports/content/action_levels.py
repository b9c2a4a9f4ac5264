"""Describe an RBC action level, and say when the trend test is its cause."""

from dtaflow.reports.text import words
from dtaflow.transforms.rules import rule_at


def company_action_ratio(year: int) -> float:
    """Return the RBC ratio under which the company action level begins at that year-end."""
    return float(rule_at("action_level", year)["company_action"])


def by_trend_test(level: str | None, ratio: float | None, year: int) -> bool:
    """Return whether the company is at an action level only because it fails the trend test."""
    return level == "company_action" and ratio is not None and round(ratio, 10) >= company_action_ratio(year)


def level_and_cause(level: str, ratio: float | None, year: int) -> str:
    """Return a phrase such as "the company action level because the trend test fails", or "no action level"."""
    cause = " because the trend test fails" if by_trend_test(level, ratio, year) else ""
    return "no action level" if level == "none" else f"the {words(level)} level{cause}"
