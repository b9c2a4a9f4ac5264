"""The same reading, validation and calculation as a run, on frames and with no warehouse."""

import itertools
from collections.abc import Mapping

import polars as pl

from dtaflow.flows.loading import Batch
from dtaflow.flows.request import Request
from dtaflow.flows.run import Run
from dtaflow.flows.runner import Runner
from dtaflow.readers.files import missing_columns
from dtaflow.readers.formats.frames import frame_to_grid
from dtaflow.readers.layouts.header import read_header
from dtaflow.readers.layouts.sheet import read_part
from dtaflow.readers.layouts.tables import Part
from dtaflow.readers.options import ReadOptions
from dtaflow.readers.paths import prefix_errors
from dtaflow.schemas.catalog import INPUTS, MART
from dtaflow.schemas.errors import DtaflowError
from dtaflow.schemas.findings import combine
from dtaflow.schemas.sources import File
from dtaflow.schemas.table import Frames
from dtaflow.sql.connection import discard
from dtaflow.sql.ledger import open_ledger
from dtaflow.sql.warehouse import empty_warehouse


def calculate_frames(frames: Mapping[str, pl.DataFrame], charge_basis: str) -> tuple[Frames, pl.DataFrame]:
    """Every `mart` table, and the findings. After an error the tables are empty."""
    with empty_warehouse() as db:
        ledger = open_ledger(db)
    batch, runner = _read_frames(frames), Runner()
    tables = {name: table.empty() for name, table in MART.items()}

    def keep(name: str, rows: pl.DataFrame) -> None:
        tables[name] = pl.concat([tables[name], rows.drop(MART[name].carries)])

    request = Request(charge_basis=charge_basis, strict=True)
    summary = Run(request, runner, ledger, batch, ledger.rows, discard).calculate_all(keep)
    tables["rbc"] = tables["rbc"].sort(MART["rbc"].key)
    # A frame has no header row, and counts from zero.
    row = pl.when(pl.col("row") > 1).then(pl.col("row") - 2)
    return tables, summary.findings.with_columns(row=row, cell=None)


def _read_frames(frames: Mapping[str, pl.DataFrame]) -> Batch:
    source_ids = itertools.count(1)
    files, rows, findings = [], {}, []
    for name, frame in frames.items():
        if name not in INPUTS:
            raise DtaflowError(f"There is no input called {name}. The inputs are: {', '.join(INPUTS)}.")
        with prefix_errors(name):
            if not isinstance(frame, pl.DataFrame | pl.LazyFrame):
                raise DtaflowError(f"it is a {type(frame).__name__}. Give a Polars frame, such as pl.from_pandas(...).")
            grid = frame_to_grid(frame.lazy().collect())
            header = read_header(grid, name)
            if missing := missing_columns(header):
                raise DtaflowError(f"the frame has no {' or '.join(missing)} column. Add it.")
            loaded, _ = read_part(Part(grid, header, 1, grid.cells.height), ReadOptions(), source_ids)
        files.append(File(name, name, precedence=1, sources=[part.source for part in loaded]))
        findings += [part.findings for part in loaded]
        if loaded:
            rows[name] = pl.concat(part.rows for part in loaded).with_columns(precedence=pl.lit(1, pl.Int64))
    return Batch(files, rows, combine(findings), already_held=False)
