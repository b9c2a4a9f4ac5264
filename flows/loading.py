"""The tasks that read a run's files and validate their rows."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import polars as pl

from dtaflow.flows.exports import EXPORTED, is_exported
from dtaflow.flows.request import Request
from dtaflow.flows.tasks import report_progress, task
from dtaflow.readers.caption_map import read_caption_map
from dtaflow.readers.files import read_file
from dtaflow.readers.options import ReadOptions
from dtaflow.readers.paths import Candidate, list_files, load_bytes, prefix_errors, printable, reason_to_skip
from dtaflow.readers.pdf.filing import read_pdf
from dtaflow.readers.pdf.folder import is_pdf, size_refusal, survey_ahead
from dtaflow.readers.pdf.survey import Survey
from dtaflow.schemas.catalog import INPUTS
from dtaflow.schemas.errors import DtaflowError
from dtaflow.schemas.findings import combine, notice
from dtaflow.schemas.sources import File
from dtaflow.schemas.table import Frames
from dtaflow.transforms.intake.screen import Screened, screen
from dtaflow.warehouse.connection import Db
from dtaflow.warehouse.load_history import LoadHistory, describe_sources, read_history
from dtaflow.warehouse.opening import beside


@dataclass(frozen=True)
class Batch:
    """What one run read, before it is validated."""

    files: list[File]
    rows: Frames
    findings: pl.DataFrame
    already_loaded: bool
    """Whether the run has figures to publish from earlier runs, even if it brings no new row."""
    sources: pl.DataFrame
    source_columns: pl.DataFrame
    """These two are the rows of `audit.sources` and `audit.source_columns`, of this run and the earlier ones."""


def make_batch(
    files: list[File], rows: Frames, findings: pl.DataFrame, already_loaded: bool, history: LoadHistory
) -> Batch:
    """Return a batch that knows the sources of the earlier runs as well as its own."""
    sources, columns = describe_sources(files, history)
    sources, columns = pl.concat([history.sources, sources]), pl.concat([history.source_columns, columns])
    return Batch(files, rows, findings, already_loaded, sources, columns)


@task("Load the history")
def load_history(db: Db) -> LoadHistory:
    """Return what the earlier runs loaded."""
    return read_history(db)


@task("Read the files", retry=True)
def read_files(request: Request, history: LoadHistory) -> Batch:
    """Return the rows of the run's files. A file that the warehouse already holds is skipped."""
    if request.command == "demo" and history.sources.height and not history.demo_runs:
        problem = f"{request.warehouse} holds your own figures, which invented ones must not join."
        raise DtaflowError(problem, code="demo_refused", advice="Give the demo another with {warehouse}.")
    candidates = [
        (candidate, reason_to_skip(candidate))
        for candidate in list_files(request.paths)
        if candidate.named_by_user or not _is_the_runs_own(candidate.path, request)
    ]
    candidates = _without_exports(candidates, request)
    held = set() if request.reload else set(history.files.filter(status="loaded")["sha256"])
    to_read = [candidate for candidate, skipped in candidates if not skipped]
    with survey_ahead(to_read, held, report_progress) as survey_of:
        return _read_all(candidates, request, history, survey_of)


@task("Validate the inputs")
def validate_inputs(batch: Batch, history: LoadHistory) -> Screened:
    """Return the rows that pass pandera and the other checks, those that are set aside, and the findings."""
    return screen(batch.rows, batch.findings, history.rows)


def _read_all(
    candidates: list[tuple[Candidate, str | None]],
    request: Request,
    history: LoadHistory,
    survey_of: Callable[[Candidate, bytes, str], Survey],
) -> Batch:
    options = ReadOptions(
        units=request.units,
        segment=request.segment,
        year=request.year,
        company=request.company,
        decimal=request.decimal,
        encoding=request.encoding,
        captions=read_caption_map(request.map, request.encoding) if request.map else {},
    )
    source_ids = itertools.count(history.next_source_id)
    files, findings = [], []
    already_loaded = request.withdraw is not None or (
        request.recalculate and not request.paths and history.sources.height > 0
    )
    if history.demo_runs and request.command not in ("demo", "withdraw"):
        message = "This warehouse also holds the demo's invented companies, and the studies add them to yours."
        advice = f"Use another {{warehouse}}, or remove them: dtaflow withdraw {history.demo_runs[0]}"
        findings.append(notice("demo_in_warehouse", message, advice=advice))
    parts: dict[str, list[pl.DataFrame]] = {}
    for candidate, skipped in candidates:
        file = File(candidate.name, printable(str(candidate.path)), skipped=skipped)
        files.append(file)
        if file.skipped:
            continue
        with prefix_errors(file.name):
            if refused := size_refusal(candidate):
                findings.append(read_pdf(refused, file, candidate.named_by_user, options, source_ids)[1])
                continue
            data, file.sha256 = load_bytes(candidate.path)
            its_options = replace(options, folders=candidate.folders)
            file.options, file.precedence = its_options.fingerprint(), history.run_id
            if not request.reload and (last := _load_in_force(file, history)):
                if last["status"] == "loaded":
                    file.skipped = f"already loaded in run {last['run_id']}"
                    file.precedence, file.already_loaded, already_loaded = 0, True, True
                    continue
                # It is read again, so that its errors show again, but it must not undo a later amendment.
                file.precedence = last["precedence"]
            if is_pdf(candidate, data):
                seen = survey_of(candidate, data, file.sha256)
                loaded, found = read_pdf(seen, file, candidate.named_by_user, its_options, source_ids)
            else:
                loaded, found = read_file(data, file, candidate.named_by_user, its_options, source_ids)
        findings.append(found)
        for part in loaded:
            name = part.source.input
            rows = part.rows.with_columns(precedence=pl.lit(file.precedence, pl.Int64))
            if file.precedence != history.run_id:
                rows = rows.join(
                    history.rows[name],
                    on=[*INPUTS[name].key, "row", "precedence"],
                    how="anti",
                    maintain_order="left",
                )
                already_loaded |= rows.height < part.rows.height
            parts.setdefault(name, []).append(rows)
    all_rows = {name: pl.concat(frames) for name, frames in parts.items()}
    return make_batch(files, all_rows, combine(findings), already_loaded, history)


def _load_in_force(file: File, history: LoadHistory) -> dict[str, Any] | None:
    """Return the last load of this content with these options, unless the path has loaded anything else since."""
    loads = history.files.with_columns(same=(pl.col("sha256") == file.sha256) & (pl.col("options") == file.options))
    if not loads["same"].any():
        return None
    last = loads.filter("same").sort("precedence", "run_id").row(-1, named=True)
    # A file with errors is read on every run but keeps its first precedence, so that is what tells the order.
    since = loads.filter(~pl.col("same"), pl.col("precedence") > last["precedence"], path=file.path)
    return None if since.height else last


def _without_exports(
    candidates: list[tuple[Candidate, str | None]], request: Request
) -> list[tuple[Candidate, str | None]]:
    """Return the candidates with dtaflow's own exports skipped, since their statements would undo amendments.

    An export that is all the run was given is loaded, since the user must mean it.
    """
    only_export = all(skipped or candidate.path.stem in EXPORTED for candidate, skipped in candidates)

    def is_stray(candidate: Candidate) -> bool:
        own = request.export is not None and candidate.path.parent == request.export.resolve()
        return (
            not candidate.named_by_user
            and (own or not only_export or candidate.path.stem != "statements")
            and is_exported(candidate.path)
        )

    reason = "it is part of an export that dtaflow wrote"
    return [(candidate, reason if is_stray(candidate) else skipped) for candidate, skipped in candidates]


def _is_the_runs_own(path: Path, request: Request) -> bool:
    """Return whether a path is the warehouse, a file kept beside it, or the map. All may lie in the input folder."""
    warehouse = request.warehouse.resolve()
    own = [warehouse, *(beside(warehouse, suffix) for suffix in ("lock", "draft", "new", "wal", "prefect"))]
    return path in own or (request.map is not None and path == request.map.resolve())
