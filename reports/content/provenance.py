"""Say where a report's figures come from: the run, each input's row and each rule's source."""

import polars as pl

from dtaflow.reports.content.sections import Columns, Row, Section, from_frame

WHERE = pl.concat_str(
    "file", pl.format("sheet {}", "sheet"), pl.format("row {}", "row"), separator=", ", ignore_nulls=True
)


def rules_section(rules: pl.DataFrame) -> Section:
    """Return a table of rules, each with its first year, source and status."""
    columns: Columns = {
        "meaning": ("Rule", "text"),
        "from_year": ("From", "plain"),
        "source": ("Source", "text"),
        "status": ("Status", "text"),
    }
    note = "Sourced: read in a paper or the statute. Secondary: read in a summary of it. Assumed: an assumption."
    return from_frame("Rules", rules, columns, note)


def provenance(run: Row) -> str:
    """Return a sentence that names the run, its time and the version of dtaflow."""
    return f"From run {run['run_id']} of {run['started_at']:%Y-%m-%d %H:%M} UTC, by dtaflow {run['version']}."


def charge_basis(run: Row) -> str:
    """Return a phrase that says where in the RBC formula the run added the DTABG's charge."""
    return "in full to ACL" if run["charge_basis"] == "acl" else "to the C-0 risk component, so half reaches ACL"
