"""The flow that a schedule or a work pool runs, and the process that serves it."""

import json
import sys
from typing import Any

from dtaflow.flows.orchestration.prefect_engine import FLOW_NAME, PrefectRunner, final_state  # isort: skip
from prefect import State, flow
from prefect.states import Failed

from dtaflow.flows.delivery import publish_and_deliver
from dtaflow.flows.request import request_of
from dtaflow.reports.content.summary import failures, verdict
from dtaflow.reports.streams import forgiving_streams
from dtaflow.reports.text import safe
from dtaflow.schemas.errors import DtaflowError


@flow(name=FLOW_NAME, persist_result=False)
def year_end(paths: list[str], warehouse: str = "dta.duckdb", options: dict[str, Any] | None = None) -> State[Any]:
    """`dtaflow run` on the files now at `paths`. `options` are those of `dtaflow.run`, such as `report`."""
    try:
        summary = publish_and_deliver(request_of(paths, warehouse, options or {}), PrefectRunner())
    except DtaflowError as error:
        _tell(f"Nothing was published: {safe(error)}")
        return Failed(message=f"Nothing was published: {error}")
    _tell(safe(" ".join([verdict(summary), *failures(summary)])))
    return final_state(summary)


def _tell(line: str) -> None:
    with forgiving_streams():
        print(line)


def serve(name: str, cron: str, timezone: str, parameters: dict[str, Any]) -> None:
    from prefect.schedules import Cron
    from prefect.types.entrypoint import EntrypointType

    year_end.serve(
        name=name,
        schedule=Cron(cron, timezone=timezone),
        parameters=parameters,
        limit=1,
        print_starting_message=False,
        entrypoint_type=EntrypointType.MODULE_PATH,
    )


if __name__ == "__main__":
    # Under its real name, so that each run's process can import the flow.
    from dtaflow.flows import deployment

    with forgiving_streams():
        deployment.serve(**json.loads(sys.argv[1]))
