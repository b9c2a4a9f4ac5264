"""A Prefect server to run on: the user's, or else a private one that we start, own and stop.

Prefect's own temporary server loses task history, outlives SIGTERM and fires no schedule, so ours is a real one.
"""

import contextlib
import os
import socket
import subprocess
import time
import urllib.request
from collections.abc import Iterator
from pathlib import Path

from dtaflow.flows.server.private_home import new_password, private_home
from dtaflow.flows.server.settings import configured_server, keep_prefect_private
from dtaflow.flows.server.supervised import supervised_process
from dtaflow.flows.tasks import report_progress
from dtaflow.schemas.errors import DtaflowError

LOOPBACK = "127.0.0.1"
START_SECONDS = 180


@contextlib.contextmanager
def prefect_session(warehouse: Path, ui: bool = False) -> Iterator[str]:
    """Point Prefect at a running server for the length of the block, and yield its API address."""
    keep_prefect_private()
    if address := configured_server():
        from prefect.settings import PREFECT_API_URL, temporary_settings

        with temporary_settings({PREFECT_API_URL: address}):
            _check_reachable(address)
            yield address
        return
    report_progress("Starting a private Prefect server, which can take half a minute")
    with private_home(warehouse) as home, new_password(home) as password:
        port = _free_port()
        address = f"http://{LOOPBACK}:{port}/api"
        settings = {
            "PREFECT_HOME": str(home),
            "PREFECT_API_URL": address,
            "PREFECT_API_AUTH_STRING": password,
            "NO_PROXY": ",".join(filter(None, [os.environ.get("NO_PROXY"), LOOPBACK])),
            "no_proxy": ",".join(filter(None, [os.environ.get("no_proxy"), LOOPBACK])),
        }
        with _environment(settings), _server_process(home, port, password, ui) as process:
            # Prefect is imported here, so that its two seconds pass while the server starts.
            from prefect.settings import PREFECT_API_AUTH_STRING, PREFECT_API_URL, PREFECT_HOME, temporary_settings

            _wait_until_up(process, address, home)
            with temporary_settings({PREFECT_API_URL: address, PREFECT_API_AUTH_STRING: password, PREFECT_HOME: home}):
                yield address


def _check_reachable(address: str) -> None:
    from prefect.client.orchestration import get_client

    with get_client(sync_client=True) as client:
        error = client.api_healthcheck()
        try:
            # The health check answers without a password.
            refusal = error or client.hello()
        except Exception as failure:
            refusal = failure
    if getattr(getattr(refusal, "response", None), "status_code", None) in (401, 403):
        raise DtaflowError(
            f"The Prefect server at {address} wants a password, and yours is missing or wrong.",
            code="prefect_unavailable",
            advice="Set PREFECT_API_AUTH_STRING to its user:password (PREFECT_API_KEY for Prefect Cloud), "
            "or give {engine=local}.",
        )
    if error:
        problem = f"The Prefect server at {address} does not answer ({error})."
        raise DtaflowError(problem, code="prefect_unavailable", advice="Start it, or give {engine=local}.")


def _free_port() -> int:
    with socket.socket() as probe:
        probe.bind((LOOPBACK, 0))
        return int(probe.getsockname()[1])


@contextlib.contextmanager
def _environment(settings: dict[str, str]) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in settings}
    os.environ.update(settings)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                del os.environ[name]
            else:
                os.environ[name] = value


@contextlib.contextmanager
def _server_process(home: Path, port: int, password: str, ui: bool) -> Iterator[subprocess.Popen[bytes]]:
    arguments = ["server", "start", "--host", LOOPBACK, "--port", str(port), "--ui" if ui else "--no-ui"]
    # A database that the user's own settings name is not ours to use.
    environment = {name: value for name, value in os.environ.items() if "DATABASE" not in name or "PREFECT" not in name}
    environment |= {
        # The path is relative to the server's own folder, since a URL would misread a % or a ? in the full path.
        "PREFECT_SERVER_DATABASE_CONNECTION_URL": "sqlite+aiosqlite:///prefect.db",
        "PREFECT_SERVER_API_AUTH_STRING": password,
        "PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS": f"http://{LOOPBACK}:{port}",
        # The UI sends the password to this address, so it is never one from the user's settings.
        "PREFECT_SERVER_UI_API_URL": f"http://{LOOPBACK}:{port}/api",
        "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(home / "ui"),
        "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
    }
    with (
        (home / "server.log").open("wb") as log,
        supervised_process("prefect", *arguments, stdout=log, stderr=log, cwd=home, env=environment) as process,
    ):
        yield process


def _wait_until_up(process: subprocess.Popen[bytes], address: str, home: Path) -> None:
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    deadline = time.monotonic() + START_SECONDS
    while process.poll() is None and time.monotonic() < deadline:
        with contextlib.suppress(OSError), direct.open(f"{address}/health", timeout=2):
            return
        time.sleep(0.1)
    problem = f"The private Prefect server did not start: see {home / 'server.log'}."
    raise DtaflowError(problem, code="prefect_unavailable", advice="Or give {engine=local}.")
