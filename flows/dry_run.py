"""The steps of a run with nothing written: `check` on files, and `calculate` on frames."""

import itertools
from collections.abc import Mapping
from dataclasses import replace

import polars as pl

from dtaflow.flows.calculating import (
    calculate_all,
    combine_results,
    derive_differences,
    merge_with_history,
    run_scenarios,
)
from dtaflow.flows.loading import Batch, load_history, read_files, validate_inputs
from dtaflow.flows.request import Request, make_request
from dtaflow.flows.summarizing import summarize_loading, summarize_results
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
from dtaflow.schemas.run import NOT_PUBLISHED, RunSummary
from dtaflow.schemas.sources import File
from dtaflow.schemas.table import Frames
from dtaflow.transforms.outcome import Outcome
from dtaflow.warehouse.load_history import LoadHistory, describe_files
from dtaflow.warehouse.opening import empty_warehouse, exists, reading


def check(request: Request) -> RunSummary:
    """Return the summary that a run would have, without writing anything."""
    with reading(request.warehouse) if exists(request.warehouse) else empty_warehouse() as db:
        history = load_history(db)
    return _dry_run(request, history, read_files(request, history), keep_scenario_rows=False)[0]


def calculate_frames(frames: Mapping[str, pl.DataFrame], charge_basis: str) -> tuple[Frames, pl.DataFrame]:
    """Return every `mart` table for these input frames, and the findings. After an error the tables are empty."""
    request = make_request([], Request.warehouse, {"charge_basis": charge_basis, "strict": True})
    with empty_warehouse() as db:
        history = load_history(db)
    summary, results = _dry_run(request, history, _read_frames(frames, history), keep_scenario_rows=True)
    tables = {name: table.empty() for name, table in MART.items()} | results.tables
    # A frame has no header row, and counts from zero.
    row = pl.when(pl.col("row") > 1).then(pl.col("row") - 2)
    return tables, replace(summary, audience="frames").findings.with_columns(row=row, cell=None)


def _dry_run(
    request: Request, history: LoadHistory, batch: Batch, keep_scenario_rows: bool
) -> tuple[RunSummary, Outcome]:
    screened = validate_inputs(batch, history)
    summary = summarize_loading(request, batch, screened)
    if summary.status == NOT_PUBLISHED:
        return summary, Outcome()
    merged = merge_with_history(history, batch, screened)
    derived = derive_differences(merged)
    results = combine_results(*calculate_all(derived, request.charge_basis))
    for scenarios in run_scenarios(derived):
        results += scenarios if keep_scenario_rows else scenarios.counting_only("scenario_results")
    return summarize_results(request, summary, screened, merged, results), results


def _read_frames(frames: Mapping[str, pl.DataFrame], history: LoadHistory) -> Batch:
    source_ids = itertools.count(1)
    files, rows, findings = [], {}, []
    for name, frame in frames.items():
        if name not in INPUTS:
            raise DtaflowError(
                f"There is no input called {name}. The inputs are: {', '.join(INPUTS)}.", code="unknown_input"
            )
        with prefix_errors(name):
            if not isinstance(frame, pl.DataFrame | pl.LazyFrame):
                raise DtaflowError(
                    f"it is a {type(frame).__name__}. Give a Polars frame, such as pl.from_pandas(...).",
                    code="not_a_frame",
                )
            grid = frame_to_grid(frame.lazy().collect())
            header = read_header(grid, name)
            if missing := missing_columns(header):
                raise DtaflowError(f"the frame has no {' or '.join(missing)} column. Add it.", code="missing_column")
            loaded, _ = read_part(Part(grid, header, 1, grid.cells.height), ReadOptions(), source_ids)
        files.append(File(name, name, precedence=1, sources=[part.source for part in loaded]))
        findings += [part.findings for part in loaded]
        if loaded:
            rows[name] = pl.concat(part.rows for part in loaded).with_columns(precedence=pl.lit(1, pl.Int64))
    return Batch(files, rows, combine(findings), False, describe_files(files, history))
