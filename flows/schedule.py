"""Serving the year-end flow on a schedule."""

import contextlib
import hashlib
import json
import os
from pathlib import Path

from dtaflow.flows.engines import check_paths
from dtaflow.flows.request import Request
from dtaflow.flows.server.private_home import PASSWORD_FILE
from dtaflow.flows.server.session import prefect_session
from dtaflow.flows.server.settings import configured_server, keep_prefect_private
from dtaflow.flows.server.supervised import supervised_process, wait_for_exit
from dtaflow.flows.tasks import report_progress
from dtaflow.schemas.errors import DtaflowError


def serve_schedule(request: Request, cron: str, timezone: str) -> None:
    """Run the request on a cron schedule, until Ctrl-C or SIGTERM."""
    check_paths(request)
    _check_schedule(cron, timezone)
    options = request.options()
    parameters = {
        "paths": [str(path.absolute()) for path in request.paths],
        "warehouse": str(request.warehouse.absolute()),
        "options": options | {n: str(p.absolute()) for n in options if isinstance(p := getattr(request, n), Path)},
    }
    # Two schedules on one server must not take each other's place.
    name = "year-end-" + hashlib.sha256(repr([parameters["paths"], parameters["warehouse"]]).encode()).hexdigest()[:8]
    work = json.dumps({"name": name, "cron": cron, "timezone": timezone, "parameters": parameters})
    private = not configured_server()
    with prefect_session(request.warehouse, ui=True) as address:
        quiet = os.environ | {"PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL", "PYTHONSAFEPATH": "1"}
        with (
            supervised_process("dtaflow.flows.deployment", work, env=quiet) as process,
            contextlib.suppress(KeyboardInterrupt),
        ):
            if private:
                report_progress(f"Prefect's UI is at {address.removesuffix('/api')}")
                report_progress(f"To log in, paste the whole line in {Path(os.environ['PREFECT_HOME'], PASSWORD_FILE)}")
            else:
                report_progress(f"Using Prefect at {address}")
            report_progress(f"Serving {name} on '{cron}' ({timezone}). Press Ctrl-C to stop.")
            status = wait_for_exit(process)
            problem = f"The schedule stopped by itself, with status {status}. Check the server at {address}."
            raise DtaflowError(problem, code="schedule_stopped")


def _check_schedule(cron: str, timezone: str) -> None:
    keep_prefect_private()
    from prefect.client.schemas.schedules import CronSchedule

    problems = [
        ({"cron": cron}, f"'{cron}' is not a cron expression. For 06:00 each day, use '0 6 * * *'."),
        ({"cron": cron, "timezone": timezone}, f"'{timezone}' is not a time zone. Use one like America/New_York."),
    ]
    for settings, message in problems:
        try:
            CronSchedule.model_validate(settings)
        except ValueError as error:
            raise DtaflowError(message, code="bad_option") from error
