"""Importing the commands. The three measures save about a quarter of a run, large or small."""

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
    """Keep pandera from importing pandas, which dtaflow does not use. Only a whole process may choose this."""
    sys.meta_path.insert(0, _WithoutPandas())


def import_commands() -> ModuleType:
    """Return the commands' module. What its imports create lasts to the end, so the garbage collector skips it."""
    if "dtaflow.commands" not in sys.modules:
        # By default Polars hands freed memory back at once, and has to fetch it again for the next step.
        os.environ.setdefault("_RJEM_MALLOC_CONF", "dirty_decay_ms:3000,narenas:1,oversize_threshold:0")
        gc.disable()
        try:
            importlib.import_module("dtaflow.commands")
        finally:
            gc.freeze()
            gc.enable()
    return sys.modules["dtaflow.commands"]
