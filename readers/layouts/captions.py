"""Which input a header describes, and which of its columns each caption names. Nothing is matched by likeness."""

import difflib
from collections.abc import Mapping
from functools import cache

from dtaflow.readers.values.spellings import normalise
from dtaflow.schemas.catalog import INPUTS

UNITS_COLUMN = "units"
IGNORED = ""


@cache
def _built_in(input_name: str) -> dict[str, str]:
    """Normalised captions and their columns, best claim first."""
    columns = INPUTS[input_name].columns
    captions = {normalise(name): name for name in (*columns, UNITS_COLUMN)} | {"unit": UNITS_COLUMN}
    for name, meaning in columns.items():
        for caption in meaning.captions:
            captions.setdefault(normalise(caption), name)
    return captions


def column_names() -> set[str]:
    return {name for input_name in INPUTS for name in _built_in(input_name).values()}


class Captions:
    """The captions of one input: the user's own, then ours."""

    def __init__(self, input_name: str, own: Mapping[str, str]) -> None:
        built_in = _built_in(input_name)
        self.columns = {caption: name for caption, name in own.items() if name in (IGNORED, *built_in.values())}
        self.columns |= {caption: name for caption, name in built_in.items() if caption not in own}

    def column(self, caption: str) -> str | None:
        return self.columns.get(normalise(caption))

    def rank(self, caption: str) -> int:
        order = list(self.columns)
        return order.index(key) if (key := normalise(caption)) in order else len(order)

    def nearest(self, caption: str) -> list[str]:
        """Columns whose captions resemble this one: a hint for the user, never a match."""
        close = difflib.get_close_matches(normalise(caption)[:100], self.columns, n=3, cutoff=0.6)
        return [name for name in dict.fromkeys(self.columns[known] for known in close) if name]
