"""Deferred tax for insurers. The names here are the whole public API; everything in submodules is private."""

from typing import TYPE_CHECKING, Any

from dtaflow.schemas.errors import DtaflowError

if TYPE_CHECKING:
    from dtaflow.api import (
        CheckResult,
        DtaflowWarning,
        RunResult,
        admissibility,
        calculate,
        check,
        explain,
        export,
        query,
        rbc,
        report,
        run,
        split_with_profit_surplus,
    )

__all__ = [
    "CheckResult",
    "DtaflowError",
    "DtaflowWarning",
    "RunResult",
    "admissibility",
    "calculate",
    "check",
    "explain",
    "export",
    "query",
    "rbc",
    "report",
    "run",
    "split_with_profit_surplus",
]


def __dir__() -> list[str]:
    return [*__all__, *(name for name in globals() if name.startswith("__"))]


def __getattr__(name: str) -> Any:
    # Imported on first use, so that `dtaflow --help` does not wait for Polars.
    if name in __all__:
        from dtaflow import api

        return getattr(api, name)
    raise AttributeError(f"module 'dtaflow' has no attribute {name!r}")
