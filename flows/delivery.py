"""The report and the export that a run was asked to write once it has published."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from dtaflow.flows.exports import export, export_targets
from dtaflow.flows.outputs import check_report_name, write_report
from dtaflow.flows.request import Request
from dtaflow.flows.tasks import task
from dtaflow.readers.paths import list_files
from dtaflow.schemas.errors import DtaflowError
from dtaflow.schemas.run import OUTPUT_FAILED, Output, RunSummary
from dtaflow.warehouse.extracts import was_loaded
from dtaflow.warehouse.opening import exists, reading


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
    """Write the report and the export. Return the summary with how each went."""
    outputs = []
    if request.report:
        outputs.append(_attempt("report", write_study, request.report, request, summary))
    if request.export:
        outputs.append(_attempt("export", export_tables, request.export, request, summary))
    failed = any(output.error for output in outputs)
    return replace(summary, outputs=tuple(outputs), status=OUTPUT_FAILED if failed else summary.status)


@task("Write the report")
def write_study(path: Path, request: Request, summary: RunSummary) -> None:
    """Write the study of the warehouse that was just published."""
    write_report(summary.warehouse, path)


@task("Write the export")
def export_tables(path: Path, request: Request, summary: RunSummary) -> None:
    """Export the tables of the warehouse that was just published."""
    export(summary.warehouse, path, request.export_format)


def _attempt(
    kind: str, write: Callable[[Path, Request, RunSummary], None], path: Path, request: Request, summary: RunSummary
) -> Output:
    try:
        write(path, request, summary)
    except DtaflowError as error:
        return Output(kind, path, str(error))
    except Exception as error:
        # Whatever went wrong, the warehouse is published, and the caller must be told so.
        return Output(kind, path, f"Unexpected {type(error).__name__}: {error}")
    return Output(kind, path)
