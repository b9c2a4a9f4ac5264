"""Serving the year-end flow on a schedule, until we are stopped."""

import contextlib
import hashlib
import json
import os
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path

from dtaflow.flows.orchestration.engines import check_paths
from dtaflow.flows.orchestration.prefect_server import prefect_session
from dtaflow.flows.orchestration.private_home import PASSWORD_FILE
from dtaflow.flows.orchestration.settings import configured_server, keep_prefect_private
from dtaflow.flows.orchestration.tethered import tethered, wait_for_exit
from dtaflow.flows.request import PATH_OPTIONS, Request
from dtaflow.schemas.errors import DtaflowError


def serve_schedule(request: Request, cron: str, timezone: str, say: Callable[[str], None]) -> None:
    check_paths(request)
    _check_schedule(cron, timezone)
    options = {name: value for name, value in asdict(request).items() if name not in ("paths", "warehouse", "command")}
    parameters = {
        "paths": [str(path.absolute()) for path in request.paths],
        "warehouse": str(request.warehouse.absolute()),
        "options": options | {name: str(options[name].absolute()) for name in PATH_OPTIONS if options[name]},
    }
    # Two schedules on one server must not take each other's place.
    name = "year-end-" + hashlib.sha256(repr([parameters["paths"], parameters["warehouse"]]).encode()).hexdigest()[:8]
    work = json.dumps({"name": name, "cron": cron, "timezone": timezone, "parameters": parameters})
    private = not configured_server()
    with prefect_session(request.warehouse, say, ui=True) as address:
        quiet = os.environ | {"PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL", "PYTHONSAFEPATH": "1"}
        with tethered("dtaflow.flows.deployment", work, env=quiet) as process, contextlib.suppress(KeyboardInterrupt):
            if private:
                say(f"Prefect's UI is at {address.removesuffix('/api')}")
                say(f"To log in, paste the whole line in {Path(os.environ['PREFECT_HOME'], PASSWORD_FILE)}")
            else:
                say(f"Using Prefect at {address}")
            say(f"Serving {name} on '{cron}' ({timezone}). Press Ctrl-C to stop.")
            status = wait_for_exit(process)
            raise DtaflowError(f"The schedule stopped by itself, with status {status}. Check the server at {address}.")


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
            raise DtaflowError(message) from error
