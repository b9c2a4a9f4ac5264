"""Writing a proposed account map beside the warehouse. No file that exists is ever changed."""

import itertools
from pathlib import Path

import polars as pl

from dtaflow.flows.replacing import write_new
from dtaflow.flows.tasks import task
from dtaflow.readers.formats.detect import read_grids
from dtaflow.readers.paths import load_bytes
from dtaflow.schemas.errors import DtaflowError
from dtaflow.warehouse.extracts import was_loaded
from dtaflow.warehouse.opening import exists, reading


def proposal_path(warehouse: Path, number: int = 1) -> Path:
    """Return the path of the warehouse's first proposed map, or of a later one."""
    suffix = f"-{number}" if number > 1 else ""
    return warehouse.with_name(f"{warehouse.stem}-proposed-map{suffix}.xlsx")


@task("Write the proposed map")
def write_proposal(warehouse: Path, proposal: pl.DataFrame) -> tuple[Path, bool]:
    """Return the workbook that lists the proposal's accounts, and whether it is new.

    An earlier one that lists them all is kept in its place, since the review may have begun there.
    """
    from dtaflow.reports.forms.proposed_map import proposed_map_workbook

    earlier = (path for path in warehouse.parent.iterdir() if path.name.startswith(proposal_path(warehouse).stem))
    for path in sorted(earlier):
        if path.suffix == ".xlsx" and _lists_all(path, proposal):
            return path, False
    paths = (proposal_path(warehouse, number) for number in itertools.count(1))
    path = next(path for path in paths if not _is_taken(path, warehouse))
    _save(path, proposed_map_workbook(proposal))
    return path, True


def _lists_all(path: Path, proposal: pl.DataFrame) -> bool:
    """Return whether the workbook has a row for each account of the proposal, under the same name and company."""
    key = ["account", "account_name", "company_id"]
    try:
        sheets = [grid.cells for grid in read_grids(load_bytes(path)[0], None)[0] if grid.sheet == "account_map"]
    except (OSError, DtaflowError):
        return False
    if not sheets or sheets[0].is_empty() or not set(key) <= set(captions := sheets[0].row(0)):
        return False
    listed = sheets[0].select(pl.nth(captions.index(name)).alias(name) for name in key)
    tidied = pl.col(key).cast(pl.String).fill_null("").str.strip_chars()
    return proposal.select(tidied).join(listed.select(tidied), on=key, how="anti").is_empty()


def _is_taken(path: Path, warehouse: Path) -> bool:
    """Return whether a file has this name, or had it when it was loaded: figures are still traced to that one."""
    if path.exists() or path.is_symlink():
        return True
    if not exists(warehouse):
        return False
    with reading(warehouse) as db:
        return was_loaded(db, path.resolve())


def _save(path: Path, content: bytes) -> None:
    try:
        write_new(path, content)
    except OSError as error:
        problem = f"{path} could not be written ({error.strerror}). Check the folder and its free space, and run again."
        raise DtaflowError(problem, code="write_failed") from error
