"""Running the flow's steps as Prefect tasks, and showing a run in Prefect's UI: its name, log, artifacts and state."""

import contextlib
import logging
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any

from dtaflow.flows.server.settings import keep_prefect_private

keep_prefect_private()

from prefect import Flow, State, Task, get_run_logger, task
from prefect.artifacts import create_table_artifact
from prefect.cache_policies import NO_CACHE
from prefect.client.orchestration import get_client
from prefect.events.worker import EventsWorker
from prefect.futures import PrefectFuture
from prefect.logging.handlers import APILogWorker
from prefect.runtime import flow_run
from prefect.states import Completed, Failed

from dtaflow.flows.request import Request
from dtaflow.flows.tasks import RETRY_DELAYS, T, report_progress, task_engine, using
from dtaflow.reports.content.findings import place
from dtaflow.reports.content.summary import failures, summary_rows, verdict
from dtaflow.reports.streams import guarded_streams
from dtaflow.reports.text import safe
from dtaflow.schemas.errors import DtaflowError, TransientError
from dtaflow.schemas.findings import errors
from dtaflow.schemas.run import NOT_PUBLISHED, OUTPUT_FAILED, ROWS_SET_ASIDE, RunSummary

HISTORY_SECONDS = 30
BATCHES_IN_FLIGHT = 16
MOST_ERRORS_LOGGED, MOST_FINDINGS_SHOWN = 50, 1000
FINDING_COLUMNS = ("severity", "code", "file", "sheet", "row", "column", "cell", "company_id", "year", "message")


@dataclass
class FlowRecord:
    """What a command learns from the flow that it runs in its own process."""

    flow_run_id: str | None = None
    tasks_ended: int = 0
    outcome: RunSummary | DtaflowError | None = None


# This is None in a run that a schedule or a worker started.
_record: ContextVar[FlowRecord | None] = ContextVar("flow_record", default=None)


@contextlib.contextmanager
def running_on_prefect() -> Iterator[None]:
    """Run each `@task` as a Prefect task for the length of the block."""
    if record := _record.get():
        record.flow_run_id = flow_run.get_id()
    with using(task_engine, lambda *definition: partial(_call, _prefect_task(*definition))):
        yield


@cache
def _prefect_task(function: Callable[..., Any], name: str, retry: bool) -> Task[..., Any]:
    # Hashing a frame for Prefect's cache would take longer than most tasks do.
    return task(
        name=name,
        cache_policy=NO_CACHE,
        persist_result=False,
        retries=len(RETRY_DELAYS) if retry else 0,
        retry_delay_seconds=RETRY_DELAYS,
        retry_condition_fn=lambda task, run, state: isinstance(state.data, TransientError),
    )(function)


def _call(prefect_task: Task[..., Any], *args: Any, **kwargs: Any) -> Any:
    return _result(prefect_task(*args, **kwargs, return_state=True))


def _result(ended: State[Any] | PrefectFuture[Any]) -> Any:
    """Return a task's result, and count the task. Only one that has ended is sure to reach the server's history."""
    ended.result(raise_on_failure=False)
    if record := _record.get():
        record.tasks_ended += 1
    return ended.result()


def map_on_cluster(function: Callable[[Any], T], name: str, batches: Sequence[Any]) -> Iterator[T]:
    """Yield the result of a task for each batch, in order, with only a few batches under way at once."""
    waiting: deque[PrefectFuture[T]] = deque()
    for batch in batches:
        report_progress(name)
        waiting.append(_prefect_task(function, name, False).submit(batch))
        if len(waiting) >= BATCHES_IN_FLIGHT:
            yield _result(waiting.popleft())
    while waiting:
        yield _result(waiting.popleft())


def flow_run_name() -> str:
    """Return a name that says what the run loads, such as "Load q4.xlsx and 2 more into dta.duckdb"."""
    parameters = flow_run.get_parameters()
    names = [Path(path).absolute().name for path in parameters["paths"]]
    warehouse = Path(parameters.get("warehouse", Request.warehouse)).name
    more = f" and {len(names) - 2} more" if names[2:] else ""
    return safe(f"Load {', '.join(names[:2])}{more} into {warehouse}" if names else f"Recalculate {warehouse}")


def report_outcome(outcome: RunSummary | DtaflowError) -> State[Any]:
    """Log the run's errors and save its artifacts. Return the state that says how it went."""
    if isinstance(outcome, DtaflowError):
        message, status = f"Nothing was published: {outcome}", NOT_PUBLISHED
    else:
        message, status = " ".join([verdict(outcome), *failures(outcome)]), outcome.status
        _show_findings(outcome)
    failed = status in (NOT_PUBLISHED, OUTPUT_FAILED)
    get_run_logger().log(logging.ERROR if failed else logging.INFO, safe(message))
    if record := _record.get():
        record.outcome = outcome
    else:
        with guarded_streams():
            print(safe(message))
    if failed:
        return Failed(message=message)
    return Completed(name="RowsSetAside" if status == ROWS_SET_ASIDE else "Completed", message=message)


def _show_findings(summary: RunSummary) -> None:
    create_table_artifact(summary_rows(summary), key="dtaflow-summary", description=verdict(summary))
    for error in errors(summary.findings).head(MOST_ERRORS_LOGGED).iter_rows(named=True):
        get_run_logger().error(safe(f"{error['code']}: {place(error)}: {error['message']}"))
    if count := summary.findings.height:
        shown = summary.findings.sort("severity", maintain_order=True).head(MOST_FINDINGS_SHOWN)
        description = f"{shown.height:,} of {count:,} findings, errors first."
        create_table_artifact(shown.select(FINDING_COLUMNS).to_dicts(), key="dtaflow-findings", description=description)


def run_flow(flow: Flow[..., Any], request: Request) -> RunSummary:
    """Run the flow once in this process, and wait until the server holds its whole history. Return its summary."""
    if request.dask:
        from prefect_dask import DaskTaskRunner

        flow = flow.with_options(task_runner=DaskTaskRunner(address=request.dask))
    record, paths = FlowRecord(), [str(path) for path in request.paths]
    with _quiet_console(), using(_record, record):
        try:
            state = flow(paths, str(request.warehouse), request.options(), return_state=True)
        finally:
            if record.flow_run_id:
                report_progress("Saving the task history")
                _wait_for_history(record)
    if isinstance(record.outcome, RunSummary):
        return record.outcome
    if record.outcome is None:
        state.result()
    raise record.outcome or DtaflowError(f"The Prefect flow ended as {state.name}: {state.message}", code="flow_failed")


@contextlib.contextmanager
def _quiet_console() -> Iterator[None]:
    """Keep Prefect from printing each task's log and traceback. They belong on its server, not on the screen."""
    loggers = [logging.getLogger(), *map(logging.getLogger, list(logging.root.manager.loggerDict))]
    consoles = {
        h: h.level for logger in loggers for h in logger.handlers if type(h).__name__ == "PrefectConsoleHandler"
    }
    for handler in consoles:
        handler.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for handler, level in consoles.items():
            handler.setLevel(level)


def _wait_for_history(record: FlowRecord) -> None:
    """Wait until the server has stored the tasks' states, which reach it as events a little after they happen."""
    APILogWorker.drain_all(timeout=HISTORY_SECONDS)
    EventsWorker.drain_all(timeout=HISTORY_SECONDS)
    ended = {
        "flow_runs": {"id": {"any_": [record.flow_run_id]}},
        "task_runs": {"state": {"type": {"any_": ["COMPLETED", "FAILED", "CRASHED", "CANCELLED"]}}},
    }
    deadline = time.monotonic() + HISTORY_SECONDS
    with get_client(sync_client=True) as client:
        while time.monotonic() < deadline:
            if client.request("POST", "/task_runs/count", json=ended).json() >= record.tasks_ended:
                return
            time.sleep(0.2)
