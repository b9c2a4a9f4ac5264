"""Showing which step is running, on standard error."""

import contextlib
import sys
import time
from collections.abc import Iterator

from dtaflow.flows.tasks import on_progress, using

QUIET_SECONDS = 2.0


@contextlib.contextmanager
def progress(first_step: str | None = None) -> Iterator[None]:
    """Show each step as a spinner on a terminal. In a log, print a line for each once the work proves to be long."""
    quiet_until = time.monotonic() + QUIET_SECONDS

    def log(step: str) -> None:
        if time.monotonic() > quiet_until or step.startswith(("Starting", "Waiting")):
            print(f"{step}...", file=sys.stderr, flush=True)

    if not sys.stderr.isatty():
        with using(on_progress, log):
            yield
        return
    from rich.console import Console
    from rich.text import Text

    with (
        Console(stderr=True).status(first_step or "Starting") as status,
        using(on_progress, lambda step: status.update(Text(step))),
    ):
        yield
