"""Standard output and error that outlive their reader: a closed pipe or terminal must not change a run."""

import contextlib
import errno
import io
import os
import sys
from collections.abc import Iterator
from typing import Any, TextIO, cast

# A closed pipe gives EPIPE, or EINVAL on Windows; a closed terminal gives EIO.
READER_GONE = {errno.EPIPE, errno.EINVAL, errno.EIO, errno.EBADF, errno.ENXIO, errno.ECONNRESET}


class Forgiving:
    """A text stream that discards everything from its first failed write on."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self.failure: OSError | None = None
        """Why output that someone still wanted was lost, such as a full disk."""

    def write(self, text: str) -> int:
        with self._forgiving():
            self._stream.write(text)
        return len(text)

    def flush(self) -> None:
        with self._forgiving():
            self._stream.flush()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    @contextlib.contextmanager
    def _forgiving(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            if error.errno not in READER_GONE:
                self.failure = error
            # Python flushes once more as it exits, and a failure then would change the exit status.
            with contextlib.suppress(OSError):
                redirect_to_devnull(self._stream.fileno())


def redirect_to_devnull(descriptor: int) -> None:
    nothing = os.open(os.devnull, os.O_RDWR)
    if nothing == descriptor:
        os.set_inheritable(descriptor, True)
    else:
        os.dup2(nothing, descriptor)
        os.close(nothing)


@contextlib.contextmanager
def forgiving_streams() -> Iterator[Forgiving]:
    """Guard both streams, and give standard output."""
    for descriptor in (0, 1, 2):
        try:
            os.fstat(descriptor)
        except OSError:
            # Otherwise the next file opened, perhaps the warehouse, would take its number and its messages.
            redirect_to_devnull(descriptor)
    out, err = Forgiving(_prepared(sys.stdout)), Forgiving(_prepared(sys.stderr))
    with contextlib.redirect_stdout(cast(TextIO, out)), contextlib.redirect_stderr(cast(TextIO, err)):
        try:
            yield out
        finally:
            out.flush()
            err.flush()


def _prepared(stream: TextIO | None) -> TextIO:
    if stream is None:
        return io.StringIO()
    if isinstance(stream, io.TextIOWrapper):
        # Windows would write a file or a pipe in its code page, which has few of the world's letters.
        stream.reconfigure(encoding=stream.encoding if stream.isatty() else "utf-8", errors="backslashreplace")
    return stream
