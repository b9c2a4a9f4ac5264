"""Exporting the published tables for BI tools, and recognizing those files in an input folder."""

import contextlib
from functools import partial
from pathlib import Path
from typing import BinaryIO

import polars as pl

from dtaflow.flows.replacing import replace_files
from dtaflow.flows.request import bad_option
from dtaflow.reports.forms.tabular import as_csv_cells
from dtaflow.schemas import company_year
from dtaflow.schemas.advice import CHOICES
from dtaflow.schemas.audit import AUDIT
from dtaflow.schemas.catalog import MART
from dtaflow.schemas.errors import DtaflowError
from dtaflow.warehouse.connection import Db
from dtaflow.warehouse.extracts import PUBLISHED, open_findings, published_table, was_loaded
from dtaflow.warehouse.opening import reading

EXPORTED = [*PUBLISHED, "findings"]
# An earlier release's export lacks the columns added since.
SHARE_OF_COLUMNS = 0.8


def export_targets(folder: Path, kind: str) -> dict[str, Path]:
    """Return the file that each table is exported to."""
    if kind not in CHOICES["export_format"]:
        raise bad_option("format", kind, f"Use one of: {', '.join(CHOICES['export_format'])}")
    return {name: folder / f"{name}.{'parquet' if kind == 'parquet' else 'csv'}" for name in EXPORTED}


def export(warehouse: Path, folder: Path, kind: str) -> list[Path]:
    """Write one file for each published table, and one of the findings. Return their paths."""
    targets = export_targets(folder, kind)
    with reading(warehouse) as db:
        for target in targets.values():
            if target.exists() and was_loaded(db, target.resolve()):
                raise DtaflowError(
                    f"{target} holds your inputs, so nothing was exported. Name another folder.", code="bad_output"
                )
        replace_files({target: partial(_write, db, name, kind) for name, target in targets.items()})
    return list(targets.values())


def _write(db: Db, name: str, kind: str, file: BinaryIO) -> None:
    rows = open_findings(db) if name == "findings" else published_table(db, name)
    if kind == "parquet":
        rows.write_parquet(file)
    else:
        as_csv_cells(rows).write_csv(file, float_scientific=False, include_bom=kind == "excel-csv")


def is_exported(path: Path) -> bool:
    """Return whether a file has the name and the columns of an exported table, and lies in an export."""
    if path.suffix not in (".parquet", ".csv") or path.stem not in EXPORTED:
        return False
    if not path.with_stem("company_year").is_file():
        return False
    others = {"company_year": company_year.descriptions(), "findings": AUDIT["findings"][1]}
    ours = set(MART[path.stem].columns if path.stem in MART else others.get(path.stem, ()))
    with contextlib.suppress(OSError, pl.exceptions.PolarsError):
        if path.is_file():
            with path.open("rb") as file:
                if path.suffix == ".parquet":
                    names = set(pl.read_parquet_schema(file))
                else:
                    names = set(file.readline(100_000).decode("utf-8-sig", "replace").strip().split(","))
            return names <= ours and len(names) >= SHARE_OF_COLUMNS * len(ours)
    return False
