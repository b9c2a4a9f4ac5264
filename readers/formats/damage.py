"""Turns a parsing library's failure on a damaged file into an error that the user can act on."""

from collections.abc import Iterator
from contextlib import contextmanager

from dtaflow.schemas.errors import DtaflowError


@contextmanager
def translate_parse_errors(message: str, code: str = "file_damaged") -> Iterator[None]:
    """Raise a `DtaflowError` with this message in place of any failure to parse.

    Damage can surface as any exception, or as a Rust panic, which is not an `Exception`.
    """
    try:
        yield
    except (DtaflowError, MemoryError):
        raise
    except BaseException as error:
        if isinstance(error, Exception) or type(error).__name__ == "PanicException":
            raise DtaflowError(message, code=code) from error
        raise
