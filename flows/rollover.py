"""Writing next year's input workbook from a year-end in the warehouse."""

from pathlib import Path

from dtaflow.flows.replacing import write_new
from dtaflow.reports.content.rollover import Rollover, roll_over
from dtaflow.reports.forms.input_templates import input_workbook
from dtaflow.schemas.errors import DtaflowError
from dtaflow.warehouse.extracts import was_loaded
from dtaflow.warehouse.opening import reading
from dtaflow.warehouse.rollover_extract import rollover_extract


def write_rollover(warehouse: Path, out: Path, year: int, company_id: str | None = None) -> Rollover:
    """Write the workbook to a new file, and return what was brought forward."""
    if out.suffix.lower() != ".xlsx":
        raise DtaflowError(f"{out}: the workbook's name must end in .xlsx.", code="bad_output")
    if out.exists():
        raise DtaflowError(f"{out} exists already, and may hold your work. Name another file.", code="bad_output")
    with reading(warehouse) as db:
        if was_loaded(db, out.resolve()):
            problem = f"{out} is the name of a loaded input, to which figures are traced. Name another file."
            raise DtaflowError(problem, code="bad_output")
        extract = rollover_extract(db, year, company_id)
    rollover = roll_over(extract, year, warehouse.name)
    content = input_workbook(rollover.layout, rollover.sheets)
    out.parent.mkdir(parents=True, exist_ok=True)
    write_new(out, content)
    return rollover
