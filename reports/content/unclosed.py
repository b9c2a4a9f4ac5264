"""Say which errors kept a company's year from being closed."""

import polars as pl

from dtaflow.reports.content.company import Company
from dtaflow.reports.content.findings import FIRST_FEW, place
from dtaflow.reports.text import counted
from dtaflow.schemas.catalog import RECORDS, WORKPAPER

CLOSE_INPUTS = (*RECORDS, *WORKPAPER, "account_map", "discount_factors", "discount_rates", "payment_patterns")


def why_not_closed(company: Company) -> list[str]:
    """Return paragraphs that name the errors which leave the year without its tax, or nothing if there are none."""
    if company.has_computed_tax:
        return []
    findings, last = company.tables["findings"], company.tables["last_errors"]
    errors = findings.filter(pl.col("input").is_in(CLOSE_INPUTS), severity="error")
    # A close starts from last year's differences, and books last year's return.
    if company.has_close_inputs:
        errors = pl.concat([errors, last.filter(pl.col("input").is_in([*CLOSE_INPUTS, "tax_return"]))])
    notices = findings.filter(pl.col("code").is_in(["records_incomplete", "earlier_year_not_closed"]))
    if errors.is_empty():
        return list(notices["message"])
    if not (company.has_close_inputs or notices.height or errors["input"].is_in(RECORDS).any()):
        return []
    shown = errors.head(FIRST_FEW)
    paragraphs = [
        f"The year {company.year} is not closed, and no tax was worked out for it. The inputs that its close needs "
        f"have {counted(errors.height, 'error')}. Correct them and run again.",
        *(": ".join(filter(None, [place(error), error["message"]])) for error in shown.iter_rows(named=True)),
    ]
    if errors.height > shown.height:
        paragraphs.append("The findings of this year and last have the rest.")
    return paragraphs
