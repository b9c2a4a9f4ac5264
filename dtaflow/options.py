"""The command's flags and the API's keywords have the same names, so one function reads both."""

from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

from dtaflow.flows.request import PATH_OPTIONS, Request


def as_request(given: Mapping[str, Any]) -> Request:
    """What is no part of a request, such as `engine` or `format`, is the caller's to use."""
    options = {field.name: given[field.name] for field in fields(Request) if field.name in given}
    options |= {name: Path(given[name]) if given.get(name) else None for name in PATH_OPTIONS}
    options |= {"paths": tuple(map(Path, given["paths"])), "warehouse": Path(given["warehouse"])}
    return Request(**options)
