"""Appending large frames on a thread of their own, so that DuckDB compresses while the run calculates."""

from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from types import TracebackType
from typing import Self

import polars as pl

from dtaflow.sql.connection import ROWS_IN_A_WRITE, Db, insert, trim_cache

MOST_WAITING = 4


class Writer:
    """Rows reach each table in the order given. `db` must not be used by anyone else while it has work."""

    def __init__(self, db: Db) -> None:
        self._db = db
        self._thread = ThreadPoolExecutor(max_workers=1)
        self._waiting: deque[Future[None]] = deque()
        self._held: dict[str, pl.DataFrame] = {}

    def append(self, table: str, rows: pl.DataFrame) -> None:
        if table in self._held:
            rows = pl.concat([self._held.pop(table), rows])
        whole = rows.height - rows.height % ROWS_IN_A_WRITE
        if whole:
            self.start(partial(_write, table, rows[:whole]))
        self._held[table] = rows[whole:]

    def start(self, work: Callable[[Db], None]) -> None:
        self._waiting.append(self._thread.submit(work, self._db))
        while len(self._waiting) > MOST_WAITING:
            self._waiting.popleft().result()

    def finish(self) -> None:
        """Wait for every write, and raise the first failure."""
        while self._held:
            self.start(partial(_write, *self._held.popitem()))
        while self._waiting:
            self._waiting.popleft().result()

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self._thread.shutdown(cancel_futures=True)


def _write(table: str, rows: pl.DataFrame, db: Db) -> None:
    insert(db, table, rows)
    trim_cache(db)
