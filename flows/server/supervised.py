"""Child processes that stop, with all their own children, when their parent does.

The child watches its standard input. That pipe closes however the parent ends, even by SIGKILL.
On Windows a thread that blocks on a pipe hangs whatever else touches it, as importing NumPy and starting Python do.
So the pipe is moved off standard input, and there it is polled.
"""

import contextlib
import os
import runpy
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from typing import Any

import psutil

from dtaflow.reports.streams import redirect_to_devnull

GRACE_SECONDS = 10
POLL_SECONDS = 0.2


@contextlib.contextmanager
def supervised_process(module: str, *arguments: str, **options: Any) -> Iterator[subprocess.Popen[bytes]]:
    """Run `python -m module`, and yield its process. Ctrl-C does not reach it, so that we stop things in order."""
    command = [sys.executable, "-P", "-m", "dtaflow.flows.server.supervised", module, *arguments]
    if sys.platform == "win32":
        options["creationflags"] = subprocess.CREATE_NEW_PROCESS_GROUP
    else:
        options["start_new_session"] = True
    process = subprocess.Popen(command, stdin=subprocess.PIPE, **options)
    try:
        yield process
    finally:
        try:
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.communicate(timeout=2 * GRACE_SECONDS)
        finally:
            process.kill()
            process.wait()


def wait_for_exit(process: subprocess.Popen[bytes]) -> int:
    """Return the process's exit status. This polls, because on Windows Ctrl-C cannot end `process.wait()`."""
    while (status := process.poll()) is None:
        time.sleep(POLL_SECONDS)
    return status


def _wait_until_closed(pipe: int) -> None:
    if sys.platform == "win32":
        import _winapi
        import msvcrt

        with contextlib.suppress(OSError):
            while True:
                _winapi.PeekNamedPipe(msvcrt.get_osfhandle(pipe))
                time.sleep(POLL_SECONDS)
    else:
        while os.read(pipe, 1024):
            pass


def _stop_children() -> None:
    children = psutil.Process().children(recursive=True)
    for child in children:
        with contextlib.suppress(psutil.Error):
            child.kill()


def _stop_with_parent(pipe: int) -> None:
    _wait_until_closed(pipe)
    _stop_children()
    if sys.platform == "win32":
        signal.raise_signal(signal.SIGTERM)
    else:
        os.kill(os.getpid(), signal.SIGTERM)
    time.sleep(GRACE_SECONDS)
    _stop_children()
    os._exit(1)


if __name__ == "__main__":
    threading.Thread(target=_stop_with_parent, args=[os.dup(0)], daemon=True).start()
    redirect_to_devnull(0)
    del sys.argv[0]
    try:
        runpy.run_module(sys.argv[0], run_name="__main__")
    finally:
        _stop_children()
