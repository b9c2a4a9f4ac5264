"""Choosing whether a run goes through Prefect or stays local, without importing Prefect unless it is needed."""

import socket
from importlib.util import find_spec
from urllib.parse import urlsplit

from dtaflow.flows.delivery import check_outputs
from dtaflow.flows.request import Request, bad_option
from dtaflow.flows.server.session import prefect_session
from dtaflow.flows.server.settings import configured_server
from dtaflow.flows.year_end import run_year_end
from dtaflow.readers.paths import list_files
from dtaflow.schemas.advice import CHOICES
from dtaflow.schemas.errors import DtaflowError
from dtaflow.schemas.run import RunSummary
from dtaflow.warehouse.opening import exists


def run_on(engine: str, request: Request) -> RunSummary:
    """Run the year-end on the `auto`, `prefect` or `local` engine, and return its summary."""
    if engine not in CHOICES["engine"]:
        raise bad_option("engine", engine)
    if request.dask:
        _check_dask(request.dask, engine)
    elif engine == "local" or (engine == "auto" and not configured_server()):
        return run_year_end(request)
    check_paths(request)
    with prefect_session(request.warehouse):
        from dtaflow.flows.deployment import year_end
        from dtaflow.flows.prefect_engine import run_flow

        return run_flow(year_end, request)


def check_paths(request: Request) -> None:
    """Raise for a mistyped path now, so that it does not cost the wait for a server."""
    list_files(request.paths)
    exists(request.warehouse)
    check_outputs(request)


def _check_dask(address: str, engine: str) -> None:
    """Raise if the Dask cluster cannot be used, before a server is started and sooner than Dask itself would."""

    def refusal(problem: str = "", advice: str = "") -> DtaflowError:
        return DtaflowError(problem, code="dask_unavailable", advice=advice)

    if engine == "local":
        raise refusal(advice="{dask} runs Prefect tasks, so it cannot go with {engine=local}. Leave one out.")
    if not find_spec("prefect_dask"):
        raise refusal(advice="{dask} needs the extra of that name. In dtaflow's folder: pip install '.[dask]'")
    try:
        parts = urlsplit(address if "://" in address else f"tcp://{address}")
        if not (parts.hostname and parts.port):
            raise ValueError("it names no host and port")
        if parts.hostname not in ("127.0.0.1", "localhost", "::1") and not configured_server():
            raise refusal("Workers elsewhere cannot reach a private server. Set PREFECT_API_URL to one they can.")
        socket.create_connection((parts.hostname, parts.port), timeout=10).close()
    except (OSError, ValueError) as error:
        raise refusal(f"No Dask scheduler answers at {address} ({error}). Give one as tcp://HOST:PORT.") from error
