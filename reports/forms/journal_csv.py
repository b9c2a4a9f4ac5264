"""Write the journal that is left to post as a CSV file that a ledger can import."""

import polars as pl

from dtaflow.reports.forms.tabular import as_csv_cells
from dtaflow.schemas.errors import DtaflowError
from dtaflow.schemas.table import Frames


def journal_csv(tables: Frames, company_id: str, year: int) -> bytes:
    """Return the file's content, which is only a header if nothing is left to post. Raise unless it is the whole."""
    _check_postable(tables, f"{company_id} for {year}")
    rows = tables["journal_to_post"].select(
        date=pl.date(year, 12, 31),
        journal=pl.format(f"TAX-{year}-{{}}", pl.col("entry").str.to_uppercase().str.replace_all("_", "-")),
        account="account",
        description="description",
        **{side: pl.when(pl.col(side) > 0).then(side) for side in ("debit", "credit")},
    )
    text = as_csv_cells(rows).write_csv(float_precision=2, float_scientific=False, line_terminator="\r\n")
    # Excel needs a byte order mark to see UTF-8, but some ledgers would read it as part of the first heading.
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def _check_postable(tables: Frames, whose: str) -> None:
    if tables["ledger_tie"].is_empty():
        problem = (
            f"There is no trial balance of {whose}, so its accounts and what they already hold are unknown. "
            "Load one with an account map. Without one, the year's whole entries are in the .xlsx and .html reports."
        )
        raise DtaflowError(problem, code="no_trial_balance")
    if tables["current_tax"].is_empty():
        problem = (
            f"The tax of {whose} was not closed, so there is no journal to post. A close needs this year's trial "
            "balance from before its closing entries, last year's, and no errors in either: see the run's findings."
        )
        raise DtaflowError(problem, code="year_not_closed")
    faults = tables["findings"].filter(pl.col("code").is_in(["journal_incomplete", "journal_account_unknown"]))
    if faults.height or tables["journal_to_post"]["account"].has_nulls():
        problem = " ".join([f"The journal of {whose} was not written.", *faults["message"].unique(maintain_order=True)])
        raise DtaflowError(problem, code="journal_incomplete")
