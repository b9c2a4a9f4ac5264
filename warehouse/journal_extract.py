"""What the journal's CSV file reads from the warehouse."""

from dtaflow.schemas.table import Frames
from dtaflow.warehouse.connection import Db, fetch
from dtaflow.warehouse.extracts import open_findings


def journal_extract(db: Db, company_id: str, year: int) -> Frames:
    """Return one company-year's journal to post, with what says whether that journal is whole."""
    tables = {
        name: fetch(db, f"FROM mart.{name} WHERE company_id = $1 AND year = $2 ORDER BY ALL", company_id, year)
        for name in ("journal_to_post", "ledger_tie", "current_tax")
    }
    return tables | {"findings": open_findings(db).filter(company_id=company_id, year=year)}
