"""The command's flags and the API's keywords have the same names, so one function reads both."""

from collections.abc import Mapping
from typing import Any

from dtaflow.flows.request import OPTIONS, Request, request_of


def as_request(given: Mapping[str, Any]) -> Request:
    """What is no part of a request, such as `engine` or `format`, is the caller's to use."""
    return request_of(given["paths"], given["warehouse"], {name: given[name] for name in OPTIONS if name in given})
