"""Prefect's command line, in a process that stops when its standard input closes.

The pipe closes however the parent ends, even by SIGKILL, so the server is never left behind.
"""

import os
import runpy
import signal
import threading
import time

GRACE_SECONDS = 10


def stop_with_parent() -> None:
    while os.read(0, 1024):
        pass
    signal.raise_signal(signal.SIGTERM)
    time.sleep(GRACE_SECONDS)
    os._exit(1)


if __name__ == "__main__":
    threading.Thread(target=stop_with_parent, daemon=True).start()
    runpy.run_module("prefect", run_name="__main__")
