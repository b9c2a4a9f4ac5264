"""List the schedules that trace a close to the company's own records."""

from dtaflow.reports.content import deductions, ledger, return_to_provision, subledgers
from dtaflow.reports.content.company import Company
from dtaflow.reports.content.sections import Section

MOST_ROWS = 40
# A whole Schedule P is meant to be read line by line, so it gets more room.
MOST_ACCIDENT_YEARS = 150


def record_sections(company: Company, most: int | None = MOST_ROWS) -> list[Section]:
    """Return each schedule that has rows. A long one keeps about its `most` largest rows, or all if that is None."""
    found = [
        *ledger.sections(company, most),
        *subledgers.unpaid_losses(company, most and max(most, MOST_ACCIDENT_YEARS)),
        subledgers.life_reserves(company, most),
        *subledgers.investments(company, most),
        *deductions.sections(company),
        *return_to_provision.sections(company),
        subledgers.payable(company, most),
        ledger.left_to_post(company),
    ]
    return [section for section in found if section.rows]
