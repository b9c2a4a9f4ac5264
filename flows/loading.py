"""The tasks that read a run's files and validate their rows."""

import itertools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import polars as pl

from dtaflow.flows.earlier_loads import files_gone, place_in_history
from dtaflow.flows.exports import EXPORTED, is_exported
from dtaflow.flows.request import Request
from dtaflow.flows.tasks import report_progress, task
from dtaflow.readers.caption_map import read_caption_map
from dtaflow.readers.files import AWAITS_A_MAP, read_file
from dtaflow.readers.layouts.sheet import Loaded
from dtaflow.readers.options import ReadOptions
from dtaflow.readers.paths import Candidate, list_files, load_bytes, prefix_errors, printable, reason_to_skip
from dtaflow.readers.pdf.filing import read_pdf
from dtaflow.readers.pdf.folder import is_pdf, size_refusal, survey_ahead
from dtaflow.readers.pdf.survey import Survey
from dtaflow.schemas.catalog import INPUTS
from dtaflow.schemas.errors import DtaflowError
from dtaflow.schemas.findings import combine, no_findings, notice
from dtaflow.schemas.sources import File
from dtaflow.schemas.table import Frames
from dtaflow.transforms.intake.ranks import rank_rows
from dtaflow.transforms.intake.screen import Screened, screen
from dtaflow.transforms.intake.versions import Loads
from dtaflow.warehouse.connection import Db
from dtaflow.warehouse.load_history import LoadHistory, describe_files, read_history
from dtaflow.warehouse.opening import beside


@dataclass(frozen=True)
class Batch:
    """What one run read, before it is validated."""

    files: list[File]
    rows: Frames
    findings: pl.DataFrame
    already_loaded: bool
    """Whether the run has figures to publish from earlier runs, even if it brings no new row."""
    described: Loads
    """The run's files and their tables, as `audit` records them."""


class _Read(NamedTuple):
    """What one file gave."""

    file: File
    loaded: list[Loaded]
    findings: pl.DataFrame
    with_map: Callable[[], tuple[list[Loaded], pl.DataFrame]] | None = None
    """Reads the file again, if it has a trial balance that was passed over for want of an account map."""


@task("Load the history")
def load_history(db: Db) -> LoadHistory:
    """Return what the earlier runs loaded."""
    return read_history(db)


@task("Read the files", retry=True)
def read_files(request: Request, history: LoadHistory) -> Batch:
    """Return the rows of the run's files. A file that the warehouse already holds is skipped."""
    if request.command == "demo" and history.loads.sources.height and not history.demo_runs:
        problem = f"{request.warehouse} holds your own figures, which invented ones must not join."
        raise DtaflowError(problem, code="demo_refused", advice="Give the demo another with {warehouse}.")
    candidates = [
        (candidate, reason_to_skip(candidate))
        for candidate in list_files(request.paths)
        if candidate.named_by_user or not _is_the_runs_own(candidate.path, request)
    ]
    candidates = _without_exports(candidates, request)
    held = set() if request.reload or request.replace else set(history.loads.files.filter(status="loaded")["sha256"])
    to_read = [candidate for candidate, skipped in candidates if not skipped]
    with survey_ahead(to_read, held, report_progress) as survey_of:
        return _read_all(candidates, request, history, survey_of)


@task("Validate the inputs")
def validate_inputs(batch: Batch, history: LoadHistory) -> Screened:
    """Return the rows that pass pandera and the other checks, those that are set aside, and the findings."""
    # What this run replaces must not vouch for the new rows, or contradict them.
    stored = rank_rows(history.loads + batch.described) if batch.described.files["replace"].any() else history.ranked
    return screen(batch.rows, batch.findings, stored.rows)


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
        signs=request.signs,
        year_end=request.year_end,
        ignore_rows=request.ignore_rows,
        captions=read_caption_map(request.map, request.encoding) if request.map else {},
    )
    source_ids = itertools.count(history.next_source_id)
    files, findings = list[File](), _notices(request, history)
    has_figures = history.loads.sources.height > 0
    already_loaded = request.withdraw is not None or (request.recalculate and not request.paths and has_figures)
    read: list[_Read] = []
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
            file.options = its_options.fingerprint()
            place_in_history(file, candidate.named_by_user, request, history)
            if file.skipped:
                already_loaded |= file.already_loaded or has_figures
                continue
            if is_pdf(candidate, data):
                seen = survey_of(candidate, data, file.sha256)
                read.append(_Read(file, *read_pdf(seen, file, candidate.named_by_user, its_options, source_ids)))
            else:
                reader = partial(read_file, data, file, candidate.named_by_user, its_options, source_ids)
                loaded, found = reader()
                awaits_a_map = found["message"].str.contains(AWAITS_A_MAP, literal=True).any()
                read.append(_Read(file, loaded, found, partial(reader, has_map=True) if awaits_a_map else None))
    parts: dict[str, list[pl.DataFrame]] = {}
    for file, loaded, found, _ in _without_copies(_with_mapped_ledgers(read, history), files):
        findings.append(found)
        if not loaded:
            # A file that has been emptied is still a version of its path. Any other file that gives nothing is none.
            was_loaded = file.path in history.loads.files.drop_nulls("precedence")["path"]
            file.precedence, already_loaded = (
                file.precedence * was_loaded,
                already_loaded or (was_loaded and request.replace),
            )
        for part in loaded:
            name = part.source.input
            rows = part.rows.with_columns(precedence=pl.lit(file.precedence, pl.Int64))
            if file.precedence != history.run_id:
                rows = _not_yet_accepted(rows, name, file, history)
                already_loaded |= rows.height < part.rows.height
            parts.setdefault(name, []).append(rows)
    if request.replace and (gone := files_gone(request, history, files)):
        files, already_loaded = files + gone, True
    all_rows = {name: pl.concat(frames) for name, frames in parts.items()}
    described = describe_files(files, history, request.reload, request.replace)
    return Batch(files, all_rows, combine(findings), already_loaded, described)


def _with_mapped_ledgers(read: list[_Read], history: LoadHistory) -> Iterator[_Read]:
    """Yield what each file gave, with the trial balances that another file's account map turns into inputs."""
    given = {part.source.input for one in read for part in one.loaded}
    has_map = "account_map" in given or history.ranked.rows["account_map"].height > 0
    for one in read:
        if has_map and one.with_map:
            one.file.skipped_sheets = []
            with prefix_errors(one.file.name):
                one = _Read(one.file, *one.with_map())
        yield one


def _without_copies(read: Iterable[_Read], files: list[File]) -> Iterator[_Read]:
    """Yield what each file gave, less any copy of a file of lots or payments, whose rows would count twice."""
    seen = {(file.sha256, file.options): file for file in files if file.already_loaded}
    for one in read:
        first = seen.setdefault((one.file.sha256, one.file.options), one.file)
        if first is not one.file and any(INPUTS[part.source.input].adds_up for part in one.loaded):
            one.file.skipped, one.file.sources = f"it is a copy of {first.name}", []
            one = _Read(one.file, [], no_findings())
        yield one


def _notices(request: Request, history: LoadHistory) -> list[pl.DataFrame]:
    """Return the warnings about the run as a whole."""
    notices = []
    if history.demo_runs and request.command not in ("demo", "withdraw"):
        message = "This warehouse also holds the demo's invented companies, and the studies add them to yours."
        advice = f"Use another {{warehouse}}, or remove them: dtaflow withdraw {history.demo_runs[0]}"
        notices.append(notice("demo_in_warehouse", message, advice=advice))
    if (last := history.active_runs["charge_basis"].last()) not in (None, request.charge_basis):
        message = (
            f"The DTABG charge is on the {request.charge_basis} basis for every company. The last run used {last!s}."
        )
        notices.append(notice("charge_basis_changed", message, advice=f"To keep that, give {{charge_basis={last!s}}}."))
    return notices


def _not_yet_accepted(rows: pl.DataFrame, name: str, file: File, history: LoadHistory) -> pl.DataFrame:
    """Return the rows of a file that is read again, less those that its earlier readings accepted."""
    loads = history.loads
    sources = loads.sources.join(
        loads.files.filter(path=file.earlier_path or file.path), left_on=["run_id", "file"], right_on=["run_id", "name"]
    )
    accepted = loads.rows[name].filter("is_accepted").join(sources, on="source_id", how="semi")
    return rows.join(accepted, on=[*INPUTS[name].key, "row", "precedence"], how="anti", maintain_order="left")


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
