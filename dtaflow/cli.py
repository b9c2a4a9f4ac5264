"""The `dtaflow` command: its exit status, signals and last line of defence against tracebacks."""

import gc
import importlib
import io
import os
import signal
import sys
from collections.abc import Sequence
from types import FrameType, ModuleType

from dtaflow.arguments import build_parser
from dtaflow.schemas.errors import DtaflowError

FAILED, INTERRUPTED = 2, 130


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    parser = build_parser()
    arguments = parser.parse_args(argv)
    if arguments.version:
        from importlib.metadata import version

        print(f"dtaflow {version('dtaflow')}")
        return 0
    if not arguments.command:
        parser.print_help()
        return FAILED
    previous = signal.signal(signal.SIGTERM, _interrupt)
    try:
        commands = _import_commands()
        # Polars' own Ctrl-C handler restarts a blocked system call, so a wait would never notice the key.
        if hasattr(signal, "siginterrupt"):
            signal.siginterrupt(signal.SIGINT, True)

        status: int = getattr(commands, arguments.command)(arguments)
        sys.stdout.flush()
    except BrokenPipeError:
        # The reader, such as `head`, has seen enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except BaseException as error:
        return _explain(error)
    finally:
        signal.signal(signal.SIGTERM, previous)
    return status


def _import_commands() -> ModuleType:
    """Imported late, so that help is instant, and with two settings that only a whole process may choose."""
    if "dtaflow.commands" in sys.modules:
        return sys.modules["dtaflow.commands"]
    # Polars hands freed memory back within half a second, and getting it again is a third of a large run.
    os.environ.setdefault("_RJEM_MALLOC_CONF", "dirty_decay_ms:3000")
    # What the imports make lives to the end, so collecting it is wasted time.
    gc.disable()
    try:
        return importlib.import_module("dtaflow.commands")
    finally:
        gc.freeze()
        gc.enable()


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


def _explain(error: BaseException) -> int:
    if _was_interrupted(error):
        print("dtaflow: stopped. The warehouse holds the last run that finished.", file=sys.stderr)
        return INTERRUPTED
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
    from dtaflow.reports.text import safe

    print("dtaflow: " + "\n".join(map(safe, message.split("\n"))), file=sys.stderr)
    return FAILED
