"""The reading step: a run's files, less what the warehouse already holds."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, cast

import polars as pl

from dtaflow.flows.exports import EXPORTED, is_exported
from dtaflow.flows.request import Request
from dtaflow.readers.caption_map import read_caption_map
from dtaflow.readers.files import read_file
from dtaflow.readers.grid import DecimalMark
from dtaflow.readers.options import ReadOptions
from dtaflow.readers.paths import Candidate, list_files, load_bytes, prefix_errors, printable, reason_to_pass_over
from dtaflow.readers.pdf.filing import read_pdf
from dtaflow.readers.pdf.folder import is_pdf, surveying, too_large
from dtaflow.readers.pdf.survey import Survey
from dtaflow.schemas.catalog import INPUTS
from dtaflow.schemas.findings import combine, notice
from dtaflow.schemas.sources import File
from dtaflow.schemas.table import Frames
from dtaflow.sql.ledger import Ledger
from dtaflow.sql.warehouse import beside


@dataclass(frozen=True)
class Batch:
    files: list[File]
    rows: Frames
    findings: pl.DataFrame
    already_held: bool
    """Whether some of what was given is in the warehouse from an earlier run."""


def read_batch(request: Request, ledger: Ledger, say: Callable[[str], None] = lambda _: None) -> Batch:
    candidates = [
        (candidate, reason_to_pass_over(candidate))
        for candidate in list_files(request.paths)
        if candidate.named_by_user or not _is_the_runs_own(candidate.path, request)
    ]
    candidates = _without_exports(candidates, request)
    held = set() if request.reload else set(ledger.files.filter(status="loaded")["sha256"])
    with surveying([candidate for candidate, skipped in candidates if not skipped], held, say) as survey_of:
        return _read_all(candidates, request, ledger, survey_of)


def _read_all(
    candidates: list[tuple[Candidate, str | None]],
    request: Request,
    ledger: Ledger,
    survey_of: Callable[[Candidate, bytes, str], Survey],
) -> Batch:
    options = ReadOptions(
        units=request.units,
        segment=request.segment,
        year=request.year,
        company=request.company,
        decimal=cast(DecimalMark | None, request.decimal),
        encoding=request.encoding,
        captions=read_caption_map(request.map, request.encoding) if request.map else {},
    )
    source_ids = itertools.count(ledger.next_source_id)
    files, findings, already_held = [], [], False
    if ledger.demo_runs and request.command != "demo":
        message = (
            "This warehouse also holds the demo's invented companies, and the studies add them to yours. "
            f"Use another --warehouse, or remove them: dtaflow withdraw {ledger.demo_runs[0]}"
        )
        findings.append(notice("demo_in_warehouse", message))
    parts: dict[str, list[pl.DataFrame]] = {}
    for candidate, skipped in candidates:
        file = File(candidate.name, printable(str(candidate.path)), skipped=skipped)
        files.append(file)
        if file.skipped:
            continue
        with prefix_errors(file.name):
            if refused := too_large(candidate):
                findings.append(read_pdf(refused, file, candidate.named_by_user, options, source_ids)[1])
                continue
            data, file.sha256 = load_bytes(candidate.path)
            its_options = replace(options, folders=candidate.folders)
            file.options, file.precedence = its_options.fingerprint(), ledger.run_id
            if not request.reload and (last := _standing_load(file, ledger)):
                if last["status"] == "loaded":
                    file.skipped = f"already loaded in run {last['run_id']}; --reload loads it again"
                    file.precedence, already_held = 0, True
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
            if file.precedence != ledger.run_id:
                rows = rows.join(
                    ledger.accepted(name, f"precedence = {file.precedence}"),
                    on=[*INPUTS[name].key, "row", "precedence"],
                    how="anti",
                    maintain_order="left",
                )
                already_held |= rows.height < part.rows.height
            parts.setdefault(name, []).append(rows)
    return Batch(files, {name: pl.concat(frames) for name, frames in parts.items()}, combine(findings), already_held)


def _standing_load(file: File, ledger: Ledger) -> dict[str, Any] | None:
    """The last load of this content with these options, unless the same path has loaded anything else since."""
    loads = ledger.files.with_columns(same=(pl.col("sha256") == file.sha256) & (pl.col("options") == file.options))
    if not loads["same"].any():
        return None
    last = loads.filter("same").sort("precedence", "run_id").row(-1, named=True)
    # A file with errors is read on every run but keeps its first precedence, so that is what tells the order.
    since = loads.filter(~pl.col("same"), pl.col("precedence") > last["precedence"], path=file.path)
    return None if since.height else last


def _without_exports(
    candidates: list[tuple[Candidate, str | None]], request: Request
) -> list[tuple[Candidate, str | None]]:
    """Loaded again, an export's statements would undo amendments. One that is all the run was given is meant."""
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
    """The warehouse, what is kept beside it, and the map may all lie in the folder being read."""
    warehouse = request.warehouse.resolve()
    own = [warehouse, *(beside(warehouse, suffix) for suffix in ("lock", "draft", "new", "wal", "prefect"))]
    return path in own or (request.map is not None and path == request.map.resolve())
