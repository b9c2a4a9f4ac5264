"""Showing which step is running, on standard error."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator

QUIET_SECONDS = 2.0


@contextlib.contextmanager
def progress() -> Iterator[Callable[[str], None]]:
    """A spinner on a terminal. In a log, a line for each step once the work has turned out to be long."""
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.text import Text

        with Console(stderr=True).status("Starting") as status:
            yield lambda step: status.update(Text(step))
        return
    quiet_until = time.monotonic() + QUIET_SECONDS

    def log(step: str) -> None:
        if time.monotonic() > quiet_until or step.startswith(("Starting", "Waiting")):
            print(f"{step}...", file=sys.stderr, flush=True)

    yield log
