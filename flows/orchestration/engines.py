"""Choosing an engine without importing Prefect, which takes two seconds."""

import socket
from collections.abc import Callable
from importlib.util import find_spec
from urllib.parse import urlsplit

from dtaflow.flows.delivery import check_outputs, publish_and_deliver
from dtaflow.flows.orchestration.settings import configured_server
from dtaflow.flows.request import Request
from dtaflow.flows.runner import Runner
from dtaflow.readers.paths import list_files
from dtaflow.schemas.errors import DtaflowError
from dtaflow.schemas.run import RunSummary
from dtaflow.sql.warehouse import exists

ENGINES = ("auto", "prefect", "local")


def _check_dask(address: str, engine: str) -> None:
    """Fail before a server is started, and sooner than Dask's own half minute."""
    if engine == "local":
        raise DtaflowError("--dask runs Prefect tasks, so it cannot go with --engine local. Leave one out.")
    if not find_spec("prefect_dask"):
        raise DtaflowError("--dask needs the extra of that name. In dtaflow's folder: pip install '.[dask]'")
    try:
        parts = urlsplit(address if "://" in address else f"tcp://{address}")
        if not (parts.hostname and parts.port):
            raise ValueError("it names no host and port")
        if parts.hostname not in ("127.0.0.1", "localhost", "::1") and not configured_server():
            raise DtaflowError("Workers elsewhere cannot reach a private server. Set PREFECT_API_URL to one they can.")
        socket.create_connection((parts.hostname, parts.port), timeout=10).close()
    except (OSError, ValueError) as error:
        raise DtaflowError(f"No Dask scheduler answers at {address} ({error}). Give one as tcp://HOST:PORT.") from error


def check_paths(request: Request) -> None:
    """A mistyped path should not cost the wait for a server."""
    list_files(request.paths)
    exists(request.warehouse)
    check_outputs(request)


def run_on(engine: str, request: Request, say: Callable[[str], None]) -> RunSummary:
    if engine not in ENGINES:
        raise DtaflowError(f"engine cannot be {engine!r}. Use one of: {', '.join(ENGINES)}.")
    if request.dask:
        _check_dask(request.dask, engine)
    elif engine == "local" or (engine == "auto" and not configured_server()):
        return publish_and_deliver(request, Runner(say))
    check_paths(request)
    from dtaflow.flows.orchestration.prefect_server import prefect_session

    with prefect_session(request.warehouse, say):
        from dtaflow.flows.orchestration.prefect_engine import run_flow

        return run_flow(request, say)
