"""The Prefect flow. The command, a schedule and a work pool all run this one, whose steps are in `year_end.py`."""

import json
import sys
from typing import Any

# This import turns Prefect's telemetry off, so it must come before Prefect's own.
from dtaflow.flows.prefect_engine import flow_run_name, report_outcome, running_on_prefect  # isort: skip
from prefect import State, flow

from dtaflow.flows.request import Options, make_request
from dtaflow.flows.year_end import run_year_end
from dtaflow.reports.streams import guarded_streams
from dtaflow.schemas.errors import DtaflowError


# A user's default for retries would otherwise publish a failed run's figures several times.
@flow(name="dtaflow-year-end", flow_run_name=flow_run_name, retries=0, persist_result=False)
def year_end(paths: list[str], warehouse: str = "dta.duckdb", options: Options | None = None) -> State[Any]:
    """Do what `dtaflow run` does with the files now at `paths`. Return a state that says whether it published."""
    with running_on_prefect():
        try:
            return report_outcome(run_year_end(make_request(paths, warehouse, vars(options or Options()))))
        except DtaflowError as error:
            return report_outcome(error)


def serve(name: str, cron: str, timezone: str, parameters: dict[str, Any]) -> None:
    """Run the flow on a schedule, until this process is stopped."""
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
    # The flow is served under its real module name, so that each run's process can import it.
    from dtaflow.flows import deployment

    with guarded_streams():
        deployment.serve(**json.loads(sys.argv[1]))
