"""Guard standard output and error, so that a closed pipe or terminal cannot stop a run or change its result."""

import contextlib
import errno
import io
import os
import sys
from collections.abc import Iterator
from typing import Any, TextIO, cast

# A closed pipe gives EPIPE, or EINVAL on Windows; a closed terminal gives EIO.
READER_GONE = {errno.EPIPE, errno.EINVAL, errno.EIO, errno.EBADF, errno.ENXIO, errno.ECONNRESET}


class GuardedStream:
    """Wrap a text stream so that a failed write raises nothing, and all later output is discarded."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self.failure: OSError | None = None
        """The error that lost output, such as a full disk. It stays None if the reader merely went away."""

    def write(self, text: str) -> int:
        """Write the text if possible, and return its length either way."""
        with self._ignoring_write_errors():
            self._stream.write(text)
        return len(text)

    def flush(self) -> None:
        """Flush the stream if possible."""
        with self._ignoring_write_errors():
            self._stream.flush()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    @contextlib.contextmanager
    def _ignoring_write_errors(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            if error.errno not in READER_GONE:
                self.failure = error
            # Python flushes once more as it exits, and a failure then would change the exit status.
            with contextlib.suppress(OSError):
                redirect_to_devnull(self._stream.fileno())


def redirect_to_devnull(descriptor: int) -> None:
    """Point a file descriptor, open or closed, at the null device."""
    nothing = os.open(os.devnull, os.O_RDWR)
    if nothing == descriptor:
        os.set_inheritable(descriptor, True)
    else:
        os.dup2(nothing, descriptor)
        os.close(nothing)


@contextlib.contextmanager
def guarded_streams() -> Iterator[GuardedStream]:
    """Guard standard output and error inside the `with` block, and yield the guarded standard output."""
    for descriptor in (0, 1, 2):
        try:
            os.fstat(descriptor)
        except OSError:
            # Otherwise the next file opened, perhaps the warehouse, would get this descriptor and be printed into.
            redirect_to_devnull(descriptor)
    out, err = GuardedStream(_prepared(sys.stdout)), GuardedStream(_prepared(sys.stderr))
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
        # Windows would write a file or a pipe in its code page, which cannot encode most non-English letters.
        stream.reconfigure(encoding=stream.encoding if stream.isatty() else "utf-8", errors="backslashreplace")
    return stream
