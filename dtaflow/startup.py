"""Importing the commands quickly, with settings that only a whole process may choose."""

import gc
import importlib
import os
import sys
from types import ModuleType


class _WithoutPandas:
    def find_spec(self, name: str, path: object = None, target: object = None) -> None:
        if name == "pandas":
            raise ModuleNotFoundError("No module named 'pandas'", name=name)


def hide_pandas() -> None:
    """Where pandas is installed, pandera imports it, which is half the wait. dtaflow makes no use of it."""
    sys.meta_path.insert(0, _WithoutPandas())


def import_commands() -> ModuleType:
    """Imported late, so that help is instant."""
    if "dtaflow.commands" in sys.modules:
        return sys.modules["dtaflow.commands"]
    # Polars hands freed memory back within half a second, and getting it again is a third of a large run.
    # With one arena for every size, what one thread frees another can use.
    os.environ.setdefault("_RJEM_MALLOC_CONF", "dirty_decay_ms:3000,narenas:1,oversize_threshold:0")
    # What the imports make lives to the end, so collecting it is wasted time.
    gc.disable()
    try:
        return importlib.import_module("dtaflow.commands")
    finally:
        gc.freeze()
        gc.enable()
