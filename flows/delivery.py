"""What follows publishing: the proposed map, the report and the export. No failure hides that the run published."""

from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import replace
from functools import partial
from pathlib import Path

from dtaflow.flows.exports import export, export_targets
from dtaflow.flows.outputs import check_report_name, write_report
from dtaflow.flows.proposing import proposal_path, write_proposal
from dtaflow.flows.request import Request
from dtaflow.flows.tasks import task, using
from dtaflow.readers.paths import list_files
from dtaflow.schemas.errors import DtaflowError
from dtaflow.schemas.run import NOT_PUBLISHED, OUTPUT_FAILED, PROPOSED_MAP, Output, RunSummary
from dtaflow.warehouse.extracts import was_loaded
from dtaflow.warehouse.opening import exists, reading

_on_published: ContextVar[Callable[[RunSummary], None]] = ContextVar("on_published", default=lambda summary: None)


def check_outputs(request: Request) -> None:
    """Raise for a name that can never work. A place that cannot be written today must not hold up the publishing."""
    targets = []
    if request.report:
        check_report_name(request.report)
        targets.append(request.report)
    if request.export:
        targets += [request.export, *export_targets(request.export, request.export_format).values()]
    if not targets:
        return
    if request.report and request.export and request.report.resolve() == request.export.resolve():
        problem = f"{request.report} cannot be both the report and the export's folder. Name another."
        raise DtaflowError(problem, code="bad_output")
    kept = {candidate.path for candidate in list_files(request.paths) if candidate.named_by_user}
    kept |= {path.resolve() for path in (request.warehouse, request.map) if path}
    taken = [target for target in targets if target.resolve() in kept]
    if not taken and exists(request.warehouse):
        with reading(request.warehouse) as db:
            taken = [target for target in targets if target.is_file() and was_loaded(db, target.resolve())]
    if taken:
        problem = f"{taken[0]} holds your inputs or the warehouse. Name another place to write to."
        raise DtaflowError(problem, code="bad_output")


def write_outputs(request: Request, summary: RunSummary) -> RunSummary:
    """Write any proposed map, the report and the export. Return the summary with how each went."""
    _on_published.get()(summary)
    summary = deliver_proposal(summary)
    if request.report:
        summary = attempt("report", request.report, partial(write_study, request.report, request, summary), summary)
    if request.export:
        summary = attempt("export", request.export, partial(export_tables, request.export, request, summary), summary)
    _on_published.get()(summary)
    return summary


def deliver_proposal(summary: RunSummary) -> RunSummary:
    """Write a proposed map if the run left accounts unmapped. Return the summary with how that went."""
    if summary.proposal.is_empty():
        return summary
    try:
        path, is_new = write_proposal(summary.warehouse, summary.proposal)
    except Exception as error:
        return _with_output(summary, Output(PROPOSED_MAP, proposal_path(summary.warehouse), describe_failure(error)))
    return _with_output(summary, Output(PROPOSED_MAP, path, is_new=is_new))


def keeping_published(run: Callable[[], RunSummary]) -> RunSummary:
    """Return the run's summary. Once the run has published, a failure goes into the summary and is not raised."""
    published: list[RunSummary] = []
    try:
        with using(_on_published, published.append):
            return run()
    except Exception as error:
        if not published:
            raise
        return _with_output(published[-1], Output("cleanup", published[-1].warehouse, describe_failure(error)))


@task("Write the report")
def write_study(path: Path, request: Request, summary: RunSummary) -> None:
    """Write the study of the warehouse that was just published."""
    write_report(summary.warehouse, path)


@task("Write the export")
def export_tables(path: Path, request: Request, summary: RunSummary) -> None:
    """Export the tables of the warehouse that was just published."""
    export(summary.warehouse, path, request.export_format)


def attempt(kind: str, path: Path, write: Callable[[], object], summary: RunSummary) -> RunSummary:
    """Write one output of a published run, and return the summary with how that went."""
    try:
        write()
    except Exception as error:
        # Whatever went wrong, the warehouse is published, and the caller must be told so.
        return _with_output(summary, Output(kind, path, describe_failure(error)))
    return _with_output(summary, Output(kind, path))


def describe_failure(error: Exception) -> str:
    """Return what to tell the user of a failure that came after publishing."""
    return str(error) if isinstance(error, DtaflowError) else f"Unexpected {type(error).__name__}: {error}"


def _with_output(summary: RunSummary, output: Output) -> RunSummary:
    status = OUTPUT_FAILED if output.error and summary.status != NOT_PUBLISHED else summary.status
    return replace(summary, outputs=(*summary.outputs, output), status=status)
