"""The `dtaflow` command: its exit status, signals and last line of defense against tracebacks."""

import contextlib
import json
import os
import re
import signal
import sys
from argparse import Namespace
from collections.abc import Iterator, Sequence
from itertools import pairwise
from types import FrameType

from dtaflow.arguments import JSON_COMMANDS, UsageError, build_parser
from dtaflow.reports.streams import guarded_streams
from dtaflow.schemas.errors import DtaflowError
from dtaflow.startup import hide_pandas, import_commands

FAILED, FAILED_AFTER_PUBLISHING, INTERRUPTED = 2, 3, 130
# These commands do nothing but print, so they fail if their output cannot be written.
ONLY_PRINT = ("check", "query", "explain", "diff")
PUBLISH = ("run", "demo", "withdraw")


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    with guarded_streams() as out:
        parser = build_parser()
        words = list(sys.argv[1:] if argv is None else argv)
        try:
            arguments = parser.parse_args(words)
        except UsageError as error:
            if _asks_for_json(words):
                flag = re.match(r"argument --([\w-]+)", error.message)
                option = flag[1].replace("-", "_") if flag else None
                _print_failure(FAILED, DtaflowError(error.message, code="bad_option", option=option))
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
            if arguments.command in PUBLISH and status < FAILED:
                return FAILED_AFTER_PUBLISHING
            return FAILED if arguments.command in ONLY_PRINT else status
        return status


def _asks_for_json(words: list[str]) -> bool:
    """Return whether arguments that could not be parsed still ask for JSON."""
    has_flag = "--format=json" in words or ("--format", "json") in pairwise(words)
    return has_flag and words[0] in JSON_COMMANDS


def _run(arguments: Namespace) -> int:
    try:
        # The commands are imported late, so that help is instant.
        commands = import_commands()
        # Polars' own Ctrl-C handler restarts a blocked system call, so a wait would never notice the key.
        if hasattr(signal, "siginterrupt"):
            signal.siginterrupt(signal.SIGINT, True)
        return int(getattr(commands, arguments.command)(arguments))
    except BaseException as error:
        status, failure = _status_and_error(error)
    from dtaflow.reports.text import safe

    print("dtaflow: " + "\n".join(map(safe, str(failure).split("\n"))), file=sys.stderr)
    if arguments.command in JSON_COMMANDS and arguments.format == "json":
        _print_failure(status, failure)
    return status


def _print_failure(status: int, error: DtaflowError) -> None:
    parts = {"code": error.code, "place": vars(error.place), "option": error.option, "choices": error.choices}
    print(json.dumps({"status": status, "error": str(error), **parts}))


@contextlib.contextmanager
def _signals(command: str, restore: bool) -> Iterator[None]:
    """Let a command finish when its terminal closes. A schedule never finishes, so it stops, unless under nohup."""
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
    """Return whether the user stopped the run. DuckDB and Prefect each wrap that in an exception of their own."""
    if error is None:
        return False
    stopped = isinstance(error, KeyboardInterrupt) or type(error).__name__ in (
        "TerminationSignal",
        "InterruptException",
    )
    return stopped or "Query interrupted" in str(error) or _was_interrupted(error.__cause__ or error.__context__)


def _status_and_error(error: BaseException) -> tuple[int, DtaflowError]:
    """Return the exit status for any exception, and the error to show in place of its traceback."""
    if _was_interrupted(error):
        return INTERRUPTED, DtaflowError("stopped. The warehouse holds the last run that finished.", code="stopped")
    if isinstance(error, DtaflowError):
        return FAILED, error
    if isinstance(error, OSError):
        problem = f"{error.filename or 'A file'} could not be used: {error.strerror or error}. Check the path."
        return FAILED, DtaflowError(problem, code="file_unusable")
    if isinstance(error, MemoryError):
        return FAILED, DtaflowError("The machine ran out of memory. Load fewer files at a time.", code="out_of_memory")
    if os.environ.get("DTAFLOW_DEBUG"):
        raise error
    problem = f"Unexpected {type(error).__name__}: {error}\nThis is a fault in dtaflow; DTAFLOW_DEBUG=1 shows where."
    return FAILED, DtaflowError(problem, code="unexpected")
