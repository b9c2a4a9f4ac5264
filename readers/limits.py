"""Limits on the size of an input file. For scale, the US industry's 25 years are about 112,500 company-years."""

from dtaflow.schemas.errors import DtaflowError

LIMITS = {
    "bytes": 2 * 1024**3,
    "bytes once unpacked": 3 * 1024**3,
    "rows": 10_000_000,
    "columns": 4_000,
    "cells": 250_000_000,
    # The largest insurers file several thousand pages.
    "pages": 20_000,
    "bytes of PDF": 1024**3,
}


def check_size(what: str, size: int) -> None:
    """Raise an error if `size` is over the limit named `what`."""
    if size > LIMITS[what]:
        raise DtaflowError(
            f"it has {size:,} {what}, and the limit is {LIMITS[what]:,}. "
            "Split it into several files, or delete what is not needed.",
            code="file_too_large",
        )


def check_shape(rows: int, columns: int) -> None:
    """Raise an error if a sheet has too many rows, columns or cells."""
    check_size("rows", rows)
    check_size("columns", columns)
    check_size("cells", rows * columns)
