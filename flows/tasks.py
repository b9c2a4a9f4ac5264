"""The `@task` decorator, and the progress that tasks report.

Importing Prefect takes two seconds, which a local run should not pay. So a task is a plain call until a Prefect flow
starts and sets `task_engine`. From then on it runs as a Prefect task.
"""

import contextlib
import functools
import time
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import Any, ParamSpec, TypeVar

from dtaflow.schemas.errors import TransientError

P = ParamSpec("P")
T = TypeVar("T")
RETRY_DELAYS = [0.5, 2.0]

# Takes a task's function, its name and whether to retry it, and returns the function to call in its place.
task_engine: ContextVar[Callable[[Callable[..., Any], str, bool], Callable[..., Any]] | None]
task_engine = ContextVar("task_engine", default=None)
on_progress: ContextVar[Callable[[str], None]] = ContextVar("on_progress", default=lambda step: None)


def task(name: str, retry: bool = False) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """Return a decorator that makes a function a step of the flow. With `retry`, a TransientError is tried again."""

    def decorate(function: Callable[P, T]) -> Callable[P, T]:
        @functools.wraps(function)
        def run(*args: P.args, **kwargs: P.kwargs) -> T:
            report_progress(name)
            if engine := task_engine.get():
                result: T = engine(function, name, retry)(*args, **kwargs)
                return result
            for delay in RETRY_DELAYS if retry else ():
                with contextlib.suppress(TransientError):
                    return function(*args, **kwargs)
                time.sleep(delay)
            return function(*args, **kwargs)

        return run

    return decorate


def report_progress(step: str) -> None:
    """Tell whoever started the run which step has begun."""
    on_progress.get()(step)


@contextlib.contextmanager
def using(variable: ContextVar[T], value: T) -> Iterator[None]:
    """Give a context variable this value for the length of the block."""
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)
