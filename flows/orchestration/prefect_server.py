"""A Prefect server to run on: the user's, or else a private one that we start, own and stop.

Prefect's own temporary server loses task history, outlives SIGTERM and fires no schedule, so ours is a real one.
"""

import contextlib
import itertools
import os
import socket
import subprocess
import time
import urllib.request
from collections.abc import Callable, Iterator
from pathlib import Path

from filelock import FileLock, Timeout

from dtaflow.flows.orchestration.settings import configured_server, keep_prefect_private
from dtaflow.flows.orchestration.tethered import tethered
from dtaflow.schemas.errors import DtaflowError
from dtaflow.sql.warehouse import beside

LOOPBACK = "127.0.0.1"
START_SECONDS = 180


@contextlib.contextmanager
def prefect_session(warehouse: Path, say: Callable[[str], None], ui: bool = False) -> Iterator[str]:
    """Point Prefect at a running server, and give that server's API address."""
    keep_prefect_private()
    if address := configured_server():
        _check_reachable(address)
        yield address
        return
    say("Starting a private Prefect server, which can take half a minute")
    with _private_home(beside(warehouse.resolve(), "prefect")) as home:
        port = _free_port()
        address = f"http://{LOOPBACK}:{port}/api"
        settings = {
            "PREFECT_HOME": str(home),
            "PREFECT_API_URL": address,
            "NO_PROXY": ",".join(filter(None, [os.environ.get("NO_PROXY"), LOOPBACK])),
            "no_proxy": ",".join(filter(None, [os.environ.get("no_proxy"), LOOPBACK])),
        }
        with _environment(settings), _server_process(home, port, ui) as process:
            # Imported here so that the two seconds pass while the server starts.
            from prefect.settings import PREFECT_API_URL, PREFECT_HOME, temporary_settings

            _wait_until_up(process, address, home)
            with temporary_settings({PREFECT_API_URL: address, PREFECT_HOME: home}):
                yield address


def _check_reachable(address: str) -> None:
    from prefect.client.orchestration import get_client

    with get_client(sync_client=True) as client:
        if error := client.api_healthcheck():
            raise DtaflowError(
                f"The Prefect server at {address} does not answer ({error}). Start it, or give --engine local."
            )


@contextlib.contextmanager
def _private_home(folder: Path) -> Iterator[Path]:
    """The folder that keeps this warehouse's run history. Servers that run at once cannot share one."""
    for number in itertools.count(1):
        home = folder if number == 1 else folder / str(number)
        home.mkdir(mode=0o700, parents=True, exist_ok=True)
        lock = FileLock(home / "server.lock")
        try:
            lock.acquire(timeout=0)
        except Timeout:
            continue
        try:
            yield home
        finally:
            lock.release()
        return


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
def _server_process(home: Path, port: int, ui: bool) -> Iterator[subprocess.Popen[bytes]]:
    arguments = ["server", "start", "--host", LOOPBACK, "--port", str(port), "--ui" if ui else "--no-ui"]
    # A database that the user's own settings name is not ours to use.
    environment = {name: value for name, value in os.environ.items() if "DATABASE" not in name or "PREFECT" not in name}
    environment |= {
        "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(home / "ui"),
        "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
    }
    with (
        (home / "server.log").open("wb") as log,
        tethered("prefect", *arguments, stdout=log, stderr=log, cwd=home, env=environment) as process,
    ):
        yield process


def _wait_until_up(process: subprocess.Popen[bytes], address: str, home: Path) -> None:
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    deadline = time.monotonic() + START_SECONDS
    while process.poll() is None and time.monotonic() < deadline:
        with contextlib.suppress(OSError), direct.open(f"{address}/health", timeout=2):
            return
        time.sleep(0.1)
    raise DtaflowError(f"The private Prefect server did not start: see {home / 'server.log'}. Or give --engine local.")
