"""From the warehouse to files for people and BI tools."""

import contextlib
import errno
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import polars as pl

from dtaflow.reports.content.block_report import BlockReport
from dtaflow.reports.content.company import Company
from dtaflow.reports.content.study import Study
from dtaflow.reports.forms.tabular import as_csv_cells
from dtaflow.schemas.errors import DtaflowError
from dtaflow.sql.block_extracts import block_extract, block_ids, has_statement
from dtaflow.sql.connection import Db
from dtaflow.sql.extracts import PUBLISHED, company_extract, published_table, was_loaded
from dtaflow.sql.study_extract import study_extract
from dtaflow.sql.warehouse import reading


def load_company(warehouse: Path, company_id: str, year: int | None) -> Company:
    with reading(warehouse) as db:
        return _company(db, company_id, year)


def load_block(warehouse: Path, block_id: str, year: int | None = None) -> BlockReport:
    with reading(warehouse) as db:
        return _block(db, block_id, year)


def _company(db: Db, company_id: str, year: int | None) -> Company:
    if not has_statement(db, company_id) and company_id in block_ids(db)["id"]:
        raise DtaflowError(f"'{company_id}' has no statement, but is loaded as a block. Name it with --block.")
    return Company(company_extract(db, company_id, year))


def _block(db: Db, block_id: str, year: int | None) -> BlockReport:
    if year is not None:
        raise DtaflowError("A block is shown with all its years. Leave out --year.")
    return BlockReport(block_extract(db, block_id), block_id)


def _subject(db: Db, company_id: str | None, year: int | None, block_id: str | None) -> Company | BlockReport | Study:
    if company_id and block_id is not None:
        raise DtaflowError("Name a company or a block, not both.")
    if company_id:
        return _company(db, company_id, year)
    if block_id is not None:
        return _block(db, block_id, year)
    # With no statement the study would be empty.
    if year is None and not has_statement(db) and len(ids := block_ids(db)["id"].unique()):
        only = ids[0] if len(ids) == 1 else None
        return BlockReport(block_extract(db, only), only)
    return Study(study_extract(db, year))


def write_report(
    warehouse: Path, out: Path, company_id: str | None = None, year: int | None = None, block_id: str | None = None
) -> None:
    kind = out.suffix.lower()
    if kind not in (".html", ".htm", ".xlsx"):
        raise DtaflowError(f"{out}: a report's name must end in .html or .xlsx.")
    with reading(warehouse) as db:
        subject = _subject(db, company_id, year, block_id)
        if out.exists() and (out.resolve() == warehouse.resolve() or was_loaded(db, out.resolve())):
            raise DtaflowError(f"{out} holds your inputs, and was left as it is. Name another file for the report.")
    content = _workbook(subject) if kind == ".xlsx" else _page(subject)
    with _replacing(out) as file:
        file.write(content)


# The chart libraries take a second to import, so each form brings only its own.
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


def export(warehouse: Path, folder: Path, kind: str) -> int:
    """One file for each published table. Gives how many."""
    suffix = "parquet" if kind == "parquet" else "csv"
    targets = {name: folder / f"{name}.{suffix}" for name in PUBLISHED}
    with reading(warehouse) as db:
        for target in targets.values():
            if target.exists() and was_loaded(db, target.resolve()):
                raise DtaflowError(f"{target} holds your inputs, so nothing was exported. Name another folder.")
        for name, target in targets.items():
            rows = published_table(db, name)
            with _replacing(target) as file:
                if kind == "parquet":
                    rows.write_parquet(file)
                else:
                    as_csv_cells(rows).write_csv(file, float_scientific=False, include_bom=kind == "excel-csv")
    return len(targets)


@contextlib.contextmanager
def _replacing(target: Path) -> Iterator[BinaryIO]:
    """A reader of `target` sees the old file or the new one, never part of one."""
    partial = target.with_name(f".{target.name}.partial")
    remedy = "Name a folder that you can write to."
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        # One that a colleague's killed export left can be removed, though not written to.
        partial.unlink(missing_ok=True)
        with partial.open("wb") as file:
            remedy = "Check the free disk space, or name another place."
            yield file
        remedy = "Close any program that has it open, or name another place."
        partial.replace(target)
    except (OSError, pl.exceptions.ComputeError) as error:
        # Polars' errors carry their reason only as text.
        reason = getattr(error, "strerror", None) or error
        if getattr(error, "errno", None) == errno.EEXIST:
            reason = f"{target.parent} is not a folder"
        raise DtaflowError(f"{target} could not be written ({reason}). {remedy}") from error
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()
