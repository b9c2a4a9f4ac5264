"""Child processes that stop, with all their own children, when their parent does.

The child watches its standard input. That pipe closes however the parent ends, even by SIGKILL.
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

GRACE_SECONDS = 10


@contextlib.contextmanager
def tethered(module: str, *arguments: str, **options: Any) -> Iterator[subprocess.Popen[bytes]]:
    """Run `python -m module`. Its own session keeps Ctrl-C from it, so that we choose the order of stopping."""
    command = [sys.executable, "-P", "-m", "dtaflow.flows.orchestration.tethered", module, *arguments]
    process = subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True, **options)
    try:
        yield process
    finally:
        try:
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.communicate(timeout=2 * GRACE_SECONDS)
        finally:
            process.kill()
            process.wait()


def _stop_children() -> None:
    children = psutil.Process().children(recursive=True)
    for child in children:
        with contextlib.suppress(psutil.Error):
            child.kill()


def _stop_with_parent(pipe: int) -> None:
    while os.read(pipe, 1024):
        pass
    _stop_children()
    if os.name == "nt":
        signal.raise_signal(signal.SIGTERM)
    else:
        os.kill(os.getpid(), signal.SIGTERM)
    time.sleep(GRACE_SECONDS)
    _stop_children()
    os._exit(1)


if __name__ == "__main__":
    threading.Thread(target=_stop_with_parent, args=[os.dup(0)], daemon=True).start()
    del sys.argv[0]
    try:
        runpy.run_module(sys.argv[0], run_name="__main__")
    finally:
        _stop_children()
