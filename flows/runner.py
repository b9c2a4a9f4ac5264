"""What runs the steps of a flow. This one does it in-process; `prefect_engine` has the other."""

import time
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from dtaflow.schemas.errors import TransientError

T = TypeVar("T")
RETRY_DELAYS = [0.5, 2.0]


def numbered_step(name: str, number: int, count: int) -> str:
    return name if count == 1 else f"{name} {number} of {count}"


class Runner:
    engine = "local"

    def __init__(self, say: Callable[[str], None] = lambda _: None) -> None:
        self.say = say

    def step(self, name: str, work: Callable[[], T], retry: bool = False) -> T:
        """Run one step. With `retry`, a failure that may pass by itself is tried again."""
        self.say(name)
        for delay in RETRY_DELAYS if retry else ():
            try:
                return work()
            except TransientError:
                time.sleep(delay)
        return work()

    def batches(self, name: str, work: Sequence[Callable[[], T]]) -> Iterator[T]:
        """Run independent pieces of work, and give each result in order before holding many more."""
        for number, piece in enumerate(work, start=1):
            yield self.step(numbered_step(name, number, len(work)), piece)
