"""The year-end steps as a Prefect flow, with a task for each."""

import contextlib
import logging
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from typing import Any
from uuid import UUID

from dtaflow.flows.orchestration.settings import keep_prefect_private

keep_prefect_private()

from prefect import State, flow, task
from prefect.artifacts import create_table_artifact
from prefect.cache_policies import NO_CACHE
from prefect.client.orchestration import get_client
from prefect.client.schemas.filters import FlowRunFilter, FlowRunFilterId
from prefect.events.worker import EventsWorker
from prefect.futures import PrefectFuture
from prefect.logging.handlers import APILogWorker
from prefect.runtime import flow_run
from prefect.states import Completed, Failed

from dtaflow.flows.delivery import publish_and_deliver
from dtaflow.flows.request import Request
from dtaflow.flows.runner import RETRY_DELAYS, Runner, T, numbered_step
from dtaflow.reports.content.summary import failures, summary_rows, verdict
from dtaflow.schemas.errors import DtaflowError, TransientError
from dtaflow.schemas.run import NOT_PUBLISHED, OUTPUT_FAILED, ROWS_SET_ASIDE, RunSummary

FLOW_NAME = "dtaflow-year-end"
HISTORY_SECONDS = 30
BATCHES_IN_FLIGHT = 16


class PrefectRunner(Runner):
    engine = "prefect"
    tasks_in_history = 0
    """How many tasks are sure to reach the server's history."""

    def step(self, name: str, work: Callable[[], T], retry: bool = False) -> T:
        self.say(name)
        number = self.tasks_in_history + 1
        # The result stays out of Prefect's hands, which would otherwise walk through it and keep it alive.
        results: list[T] = []

        @task(
            name=name,
            cache_policy=NO_CACHE,
            persist_result=False,
            retries=len(RETRY_DELAYS) if retry else 0,
            retry_delay_seconds=RETRY_DELAYS,
            retry_condition_fn=_is_transient,
        )
        def run() -> None:
            # Counted only once it begins, or a run stopped just before would wait for it in vain.
            self.tasks_in_history = number
            results.append(work())

        run()
        return results.pop()


class DaskRunner(PrefectRunner):
    """Batches go to the cluster. Every other step stays here, with the files and the warehouse."""

    def batches(self, name: str, work: Sequence[Callable[[], T]]) -> Iterator[T]:
        waiting: deque[PrefectFuture[T]] = deque()
        for number, piece in enumerate(work, start=1):
            step = numbered_step(name, number, len(work))
            self.say(step)
            waiting.append(_batch.with_options(name=step).submit(piece))
            if len(waiting) >= BATCHES_IN_FLIGHT:
                yield self._collect(waiting.popleft())
        while waiting:
            yield self._collect(waiting.popleft())

    def _collect(self, batch: PrefectFuture[T]) -> T:
        # Counted once it has ended, well or not. A stopped run cancels its queued batches, and they leave no history.
        batch.result(raise_on_failure=False)
        self.tasks_in_history += 1
        return batch.result()


@task(cache_policy=NO_CACHE, persist_result=False)
def _batch(work: Callable[[], Any]) -> Any:
    return work()


def _is_transient(task: Any, task_run: Any, state: State[Any]) -> bool:
    return isinstance(state.data, TransientError)


def final_state(summary: RunSummary) -> State[Any]:
    """Publish the summary as a table artifact, and give the state that tells how the run went."""
    create_table_artifact(summary_rows(summary), key="dtaflow-summary", description=verdict(summary))
    if summary.status == NOT_PUBLISHED:
        return Failed(message=verdict(summary))
    if summary.status == OUTPUT_FAILED:
        return Failed(message=" ".join([verdict(summary), *failures(summary)]))
    name = "RowsSetAside" if summary.status == ROWS_SET_ASIDE else "Completed"
    return Completed(name=name, message=verdict(summary))


def run_flow(request: Request, say: Callable[[str], None]) -> RunSummary:
    """Run the flow once, in this process, and wait until the server holds its whole history."""
    runner, summaries, flow_run_ids = PrefectRunner(say), list[RunSummary](), list[str]()
    cluster: Any = None
    if request.dask:
        from prefect_dask import DaskTaskRunner

        runner, cluster = DaskRunner(say), DaskTaskRunner(address=request.dask)

    @flow(name=FLOW_NAME, persist_result=False, task_runner=cluster)
    def run(paths: list[str], warehouse: str) -> State[Any]:
        flow_run_ids.append(str(flow_run.get_id()))
        summaries.append(publish_and_deliver(request, runner))
        return final_state(summaries[0])

    with quiet_console():
        try:
            state = run([str(path) for path in request.paths], str(request.warehouse), return_state=True)
        finally:
            if flow_run_ids:
                say("Saving the task history")
                _wait_for_history(UUID(flow_run_ids[0]), runner.tasks_in_history)
    if not summaries:
        state.result()
        raise DtaflowError(f"The Prefect flow ended as {state.name}: {state.message}")
    return summaries[0]


@contextlib.contextmanager
def quiet_console() -> Iterator[None]:
    """Prefect prints each task's log and any traceback. They belong on its server, and our summary on the screen."""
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


def _wait_for_history(flow_run_id: UUID, tasks: int) -> None:
    """Task states reach the server as events, and it stores them a little later."""
    APILogWorker.drain_all(timeout=HISTORY_SECONDS)
    EventsWorker.drain_all(timeout=HISTORY_SECONDS)
    this_run = FlowRunFilter(id=FlowRunFilterId(any_=[flow_run_id]))
    deadline = time.monotonic() + HISTORY_SECONDS
    with get_client(sync_client=True) as client:
        while time.monotonic() < deadline:
            counted = client.request(
                "POST",
                "/task_runs/count",
                json={
                    "flow_runs": this_run.model_dump(mode="json"),
                    "task_runs": {"state": {"type": {"any_": ["COMPLETED", "FAILED", "CRASHED", "CANCELLED"]}}},
                },
            )
            if counted.json() >= tasks:
                return
            time.sleep(0.2)
