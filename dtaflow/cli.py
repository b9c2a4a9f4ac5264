"""The `dtaflow` command: its exit status, signals and last line of defense against tracebacks."""

import contextlib
import json
import os
import signal
import sys
from argparse import Namespace
from collections.abc import Iterator, Sequence
from itertools import pairwise
from types import FrameType

from dtaflow.arguments import JSON_COMMANDS, UsageError, build_parser
from dtaflow.reports.streams import forgiving_streams
from dtaflow.schemas.errors import DtaflowError
from dtaflow.startup import hide_pandas, import_commands

FAILED, INTERRUPTED = 2, 130
# What these print is all that they make, so to lose it is to fail.
ONLY_PRINT = ("check", "query", "explain", "diff")


def main(argv: Sequence[str] | None = None) -> int:
    with forgiving_streams() as out:
        parser = build_parser()
        words = list(sys.argv[1:] if argv is None else argv)
        try:
            arguments = parser.parse_args(words)
        except UsageError as error:
            if _asks_for_json(words):
                _print_failure(FAILED, error.message)
            raise
        if arguments.version:
            from importlib.metadata import version

            print(f"dtaflow {version('dtaflow')}")
            return 0
        if not arguments.command:
            parser.print_help()
            return FAILED
        # Dask compares its client's packages with its workers'.
        if argv is None and not getattr(arguments, "dask", None):
            hide_pandas()
        with _signals(arguments.command, restore=argv is not None):
            status = _run(arguments)
            out.flush()
        if out.failure:
            print(f"dtaflow: the output could not be written ({out.failure.strerror}).", file=sys.stderr)
            return FAILED if arguments.command in ONLY_PRINT else status
        return status


def _asks_for_json(words: list[str]) -> bool:
    """Read from the words themselves, since they could not be parsed."""
    has_flag = "--format=json" in words or ("--format", "json") in pairwise(words)
    return has_flag and words[0] in JSON_COMMANDS


def _run(arguments: Namespace) -> int:
    try:
        commands = import_commands()
        # Polars' own Ctrl-C handler restarts a blocked system call, so a wait would never notice the key.
        if hasattr(signal, "siginterrupt"):
            signal.siginterrupt(signal.SIGINT, True)
        return int(getattr(commands, arguments.command)(arguments))
    except BaseException as error:
        status, message = _status_and_message(error)
    from dtaflow.reports.text import safe

    print("dtaflow: " + "\n".join(map(safe, message.split("\n"))), file=sys.stderr)
    if arguments.command in JSON_COMMANDS and arguments.format == "json":
        _print_failure(status, message)
    return status


def _print_failure(status: int, message: str) -> None:
    print(json.dumps({"status": status, "error": message}))


@contextlib.contextmanager
def _signals(command: str, restore: bool) -> Iterator[None]:
    """Work that has an end outlives its terminal. A schedule has none, so it stops cleanly, unless under nohup."""
    on_terminate = signal.signal(signal.SIGTERM, _interrupt)
    on_hangup = None
    if sys.platform != "win32" and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        on_hangup = signal.signal(signal.SIGHUP, _hang_up if command == "schedule" else signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, on_terminate)
        if sys.platform != "win32" and restore and on_hangup is not None:
            signal.signal(signal.SIGHUP, on_hangup)


def _hang_up(signal_number: int, frame: FrameType | None) -> None:
    # Both the terminal and its shell send one, and the second must not cut the stopping short.
    signal.signal(signal_number, signal.SIG_IGN)
    raise KeyboardInterrupt


def _interrupt(signal_number: int, frame: FrameType | None) -> None:
    raise KeyboardInterrupt


def _was_interrupted(error: BaseException | None) -> bool:
    """DuckDB and Prefect each wrap an interruption in an exception of their own."""
    if error is None:
        return False
    stopped = isinstance(error, KeyboardInterrupt) or type(error).__name__ in (
        "TerminationSignal",
        "InterruptException",
    )
    return stopped or "Query interrupted" in str(error) or _was_interrupted(error.__cause__ or error.__context__)


def _status_and_message(error: BaseException) -> tuple[int, str]:
    if _was_interrupted(error):
        return INTERRUPTED, "stopped. The warehouse holds the last run that finished."
    if isinstance(error, DtaflowError):
        message = str(error)
    elif isinstance(error, OSError):
        message = f"{error.filename or 'A file'} could not be used: {error.strerror or error}. Check the path."
    elif isinstance(error, MemoryError):
        message = "The machine ran out of memory. Load fewer files at a time."
    elif os.environ.get("DTAFLOW_DEBUG"):
        raise error
    else:
        message = (
            f"Unexpected {type(error).__name__}: {error}\nThis is a fault in dtaflow; DTAFLOW_DEBUG=1 shows where."
        )
    return FAILED, message
