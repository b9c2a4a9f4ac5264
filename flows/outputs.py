"""Explanations and reports of what the warehouse holds."""

from pathlib import Path

from dtaflow.flows.replacing import replace_files
from dtaflow.reports.content.block_report import BlockReport
from dtaflow.reports.content.company import Company
from dtaflow.reports.content.study import Study
from dtaflow.reports.forms.as_json import Json, explain_json
from dtaflow.reports.forms.explain import explain, explain_block
from dtaflow.reports.forms.journal_csv import journal_csv
from dtaflow.schemas.errors import DtaflowError
from dtaflow.warehouse.block_extract import block_extract, block_ids, has_statement
from dtaflow.warehouse.connection import Db
from dtaflow.warehouse.extracts import company_extract, was_loaded
from dtaflow.warehouse.journal_extract import journal_extract
from dtaflow.warehouse.opening import reading
from dtaflow.warehouse.study_extract import study_extract


def load_company(warehouse: Path, company_id: str, year: int | None) -> Company:
    """Return one company's year-end, by default its latest."""
    with reading(warehouse) as db:
        return _company(db, company_id, year)


def load_block(warehouse: Path, block_id: str, year: int | None = None) -> BlockReport:
    """Return one block's inputs and results."""
    with reading(warehouse) as db:
        return _block(db, block_id, year)


def explanation(warehouse: Path, company_id: str | None, year: int | None, block_id: str | None) -> str:
    """Return the text that `explain` prints for a company or a block."""
    subject = _explained(warehouse, company_id, year, block_id)
    return explain(subject) if isinstance(subject, Company) else explain_block(subject)


def explanation_json(warehouse: Path, company_id: str | None, year: int | None, block_id: str | None) -> Json:
    """Return the object that `explain` prints as JSON."""
    subject = _explained(warehouse, company_id, year, block_id)
    if isinstance(subject, BlockReport):
        return explain_json({"block_id": block_id}, subject.tables)
    whom = {name: subject.statement[name] for name in ("company_id", "company_name", "year")}
    return explain_json(whom, subject.tables)


def _explained(
    warehouse: Path, company_id: str | None, year: int | None, block_id: str | None
) -> Company | BlockReport:
    if company_id is not None and block_id is None:
        return load_company(warehouse, company_id, year)
    if block_id is not None and company_id is None:
        return load_block(warehouse, block_id, year)
    raise DtaflowError("Name a company or a block, and not both.", code="bad_option")


def _company(db: Db, company_id: str, year: int | None) -> Company:
    if not has_statement(db, company_id) and company_id in block_ids(db)["id"]:
        problem = f"'{company_id}' has no statement, but is loaded as a block."
        raise DtaflowError(problem, code="unknown_company", advice="Name it with {block}.")
    return Company(company_extract(db, company_id, year))


def _block(db: Db, block_id: str, year: int | None) -> BlockReport:
    if year is not None:
        raise DtaflowError("A block is shown with all its years.", code="bad_option", advice="Leave out {year}.")
    return BlockReport(block_extract(db, block_id), block_id)


def _subject(db: Db, company_id: str | None, year: int | None, block_id: str | None) -> Company | BlockReport | Study:
    if company_id and block_id is not None:
        raise DtaflowError("Name a company or a block, not both.", code="bad_option")
    if company_id:
        return _company(db, company_id, year)
    if block_id is not None:
        return _block(db, block_id, year)
    # With no statement the study would be empty.
    if year is None and not has_statement(db) and len(ids := block_ids(db)["id"].unique()):
        only = ids[0] if len(ids) == 1 else None
        return BlockReport(block_extract(db, only), only)
    return Study(study_extract(db, year))


def check_report_name(out: Path, of_company: bool = False) -> None:
    """Raise unless the name is that of a page or a workbook, or of a company's journal."""
    suffix = out.suffix.lower()
    if suffix in (".html", ".htm", ".xlsx") or (of_company and suffix == ".csv"):
        return
    problem = f"{out}: a report's name must end in .html or .xlsx. The journal to post of one company ends in .csv."
    raise DtaflowError(problem, code="bad_output")


def write_report(
    warehouse: Path,
    out: Path,
    company_id: str | None = None,
    year: int | None = None,
    block_id: str | None = None,
    *,
    segment: str | None = None,
    state: str | None = None,
    group: str | None = None,
) -> None:
    """Write the report of a company, of a block, or of the study, which the last three options narrow.

    A company's report to a name that ends in .csv is its journal to post.
    """
    check_report_name(out, bool(company_id))
    narrowed = any(choice is not None for choice in (segment, state, group))
    if narrowed and (company_id or block_id is not None):
        advice = "{segment}, {state} and {group} narrow the study, so cannot go with {company} or {block}."
        raise DtaflowError(code="bad_option", advice=advice)
    with reading(warehouse) as db:
        if narrowed:
            subject: Company | BlockReport | Study = Study(study_extract(db, year, segment, state, group))
        else:
            subject = _subject(db, company_id, year, block_id)
        if out.exists() and (out.resolve() == warehouse.resolve() or was_loaded(db, out.resolve())):
            problem = f"{out} holds your inputs, and was left as it is. Name another file for the report."
            raise DtaflowError(problem, code="bad_output")
        if company_id and isinstance(subject, Company) and out.suffix.lower() == ".csv":
            journal = journal_csv(journal_extract(db, company_id, subject.year), company_id, subject.year)
            replace_files({out: lambda file: file.write(journal)})
            return
    content = _workbook(subject) if out.suffix.lower() == ".xlsx" else _page(subject)
    replace_files({out: lambda file: file.write(content)})


# The chart libraries take a second to import, so each form is imported only when it is asked for.
def _workbook(subject: Company | BlockReport | Study) -> bytes:
    from dtaflow.reports.forms.workbooks import block_workbook, company_workbook, study_workbook

    if isinstance(subject, BlockReport):
        return block_workbook(subject)
    return company_workbook(subject) if isinstance(subject, Company) else study_workbook(subject)


def _page(subject: Company | BlockReport | Study) -> bytes:
    from dtaflow.reports.forms.pages import block_page, company_page, study_page

    if isinstance(subject, BlockReport):
        return block_page(subject)
    return company_page(subject) if isinstance(subject, Company) else study_page(subject)
