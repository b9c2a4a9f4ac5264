"""A run, and then the report and the export that it was asked for. Both engines and the schedule call this."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from dtaflow.flows.exports import export, export_targets
from dtaflow.flows.outputs import check_report_name, write_report
from dtaflow.flows.request import Request
from dtaflow.flows.runner import Runner
from dtaflow.flows.year_end import year_end
from dtaflow.readers.paths import list_files
from dtaflow.schemas.errors import DtaflowError
from dtaflow.schemas.run import OUTPUT_FAILED, Output, RunSummary
from dtaflow.sql.extracts import was_loaded
from dtaflow.sql.warehouse import exists, reading


def check_outputs(request: Request) -> None:
    """Refuse a name that can never work. A place that cannot be written today must not hold up the publishing."""
    targets = []
    if request.report:
        check_report_name(request.report)
        targets.append(request.report)
    if request.export:
        targets += [request.export, *export_targets(request.export, request.export_format).values()]
    if not targets:
        return
    if request.report and request.export and request.report.resolve() == request.export.resolve():
        raise DtaflowError(f"{request.report} cannot be both the report and the export's folder. Name another.")
    kept = {candidate.path for candidate in list_files(request.paths) if candidate.named_by_user}
    kept |= {path.resolve() for path in (request.warehouse, request.map) if path}
    taken = [target for target in targets if target.resolve() in kept]
    if not taken and exists(request.warehouse):
        with reading(request.warehouse) as db:
            taken = [target for target in targets if target.is_file() and was_loaded(db, target.resolve())]
    if taken:
        raise DtaflowError(f"{taken[0]} holds your inputs or the warehouse. Name another place to write to.")


def publish_and_deliver(request: Request, runner: Runner) -> RunSummary:
    check_outputs(request)
    summary = year_end(request, runner)
    if summary.run_id is None:
        return summary
    outputs = []
    if request.report:
        work = partial(write_report, request.warehouse, request.report)
        outputs.append(_attempt(runner, "report", request.report, work))
    if request.export:
        tables = partial(export, request.warehouse, request.export, request.export_format)
        outputs.append(_attempt(runner, "export", request.export, tables))
    failed = any(output.error for output in outputs)
    return replace(summary, outputs=tuple(outputs), status=OUTPUT_FAILED if failed else summary.status)


def _attempt(runner: Runner, kind: str, path: Path, work: Callable[[], object]) -> Output:
    try:
        runner.step(f"Write the {kind}", work)
    except DtaflowError as error:
        return Output(kind, path, str(error))
    except Exception as error:
        # Whatever went wrong, the warehouse is published, and the caller must be told so.
        return Output(kind, path, f"Unexpected {type(error).__name__}: {error}")
    return Output(kind, path)
