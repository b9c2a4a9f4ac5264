"""The published tables as files for BI tools, and knowing those files again in an input folder."""

import contextlib
from functools import partial
from pathlib import Path
from typing import BinaryIO

import polars as pl

from dtaflow.flows.replacing import replace_files
from dtaflow.flows.request import EXPORT_FORMATS
from dtaflow.reports.forms.tabular import as_csv_cells
from dtaflow.schemas import company_year
from dtaflow.schemas.audit import AUDIT
from dtaflow.schemas.catalog import MART
from dtaflow.schemas.errors import DtaflowError
from dtaflow.sql.connection import Db, fetch
from dtaflow.sql.extracts import FINDINGS, PUBLISHED, published_table, was_loaded
from dtaflow.sql.warehouse import reading

EXPORTED = [*PUBLISHED, "findings"]
# An earlier release's export lacks the columns added since.
SHARE_OF_COLUMNS = 0.8


def export_targets(folder: Path, kind: str) -> dict[str, Path]:
    if kind not in EXPORT_FORMATS:
        raise DtaflowError(f"format cannot be {kind!r}. Use one of: {', '.join(EXPORT_FORMATS)}.")
    return {name: folder / f"{name}.{'parquet' if kind == 'parquet' else 'csv'}" for name in EXPORTED}


def export(warehouse: Path, folder: Path, kind: str) -> list[Path]:
    """One file for each published table, and one of the findings."""
    targets = export_targets(folder, kind)
    with reading(warehouse) as db:
        for target in targets.values():
            if target.exists() and was_loaded(db, target.resolve()):
                raise DtaflowError(f"{target} holds your inputs, so nothing was exported. Name another folder.")
        replace_files({target: partial(_write, db, name, kind) for name, target in targets.items()})
    return list(targets.values())


def _write(db: Db, name: str, kind: str, file: BinaryIO) -> None:
    rows = fetch(db, FINDINGS) if name == "findings" else published_table(db, name)
    if name in MART and MART[name].key:
        rows = rows.sort(MART[name].key, maintain_order=True)
    if kind == "parquet":
        rows.write_parquet(file)
    else:
        as_csv_cells(rows).write_csv(file, float_scientific=False, include_bom=kind == "excel-csv")


def is_exported(path: Path) -> bool:
    """Whether a file has the name and the columns of an exported table, and lies in an export."""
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
