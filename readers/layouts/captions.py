"""Which input a header describes, and which of its columns each caption names. Nothing is matched by likeness."""

import difflib
import re
from collections.abc import Mapping, Sequence
from functools import cache

from dtaflow.readers.values.spellings import normalize, split_period, split_unit
from dtaflow.schemas.catalog import INPUTS
from dtaflow.schemas.note9_captions import other_forms

UNITS_COLUMN = "units"
IGNORED = ""


@cache
def _built_in(input_name: str) -> dict[str, str]:
    """Normalized captions and their columns, best claim first."""
    columns = INPUTS[input_name].columns
    captions = {normalize(name): name for name in (*columns, UNITS_COLUMN)} | {"unit": UNITS_COLUMN}
    for name, meaning in columns.items():
        for caption in meaning.captions:
            for form in (caption, *other_forms(caption)):
                captions.setdefault(normalize(form), name)
    return captions


def input_columns() -> set[str]:
    return {name for input_name in INPUTS for name in _built_in(input_name).values()}


@cache
def known_captions() -> frozenset[str]:
    return frozenset(caption for input_name in INPUTS for caption in _built_in(input_name))


def is_caption(cell: str, own: Mapping[str, str]) -> bool:
    """Whether any input knows it: whole, without its unit, or without its period too."""
    if len(cell) >= 300 or not re.search(r"[^\W\d]", cell):
        return False
    without_unit = split_unit(cell)[0]
    forms = map(normalize, (cell, without_unit, split_period(without_unit)[0]))
    return any(form in known_captions() or form in own for form in forms)


def count_captions(lines: Sequence[Sequence[str]], own_captions: Mapping[str, str]) -> list[int]:
    """How many different known captions each line has."""
    known = {cell for cell in {cell for line in lines for cell in line} if is_caption(cell, own_captions)}
    return [len(known.intersection(line)) for line in lines]


class Captions:
    """The captions of one input: the user's own, then ours."""

    def __init__(self, input_name: str, own: Mapping[str, str]) -> None:
        built_in = _built_in(input_name)
        self.columns = {caption: name for caption, name in own.items() if name in (IGNORED, *built_in.values())}
        self._own = dict(self.columns)
        self.columns |= {caption: name for caption, name in built_in.items() if caption not in own}

    def column(self, caption: str) -> str | None:
        return self.columns.get(normalize(caption))

    def picked(self, place: str) -> str | None:
        """What the user's map says of a place such as "column E", which it may also call just "E"."""
        letter = place.removeprefix("column ")
        forms = [place, f"col {letter}", *([letter] if len(letter) <= 2 else [])]
        return next((self._own[form] for form in map(normalize, forms) if form in self._own), None)

    def rank(self, caption: str) -> int:
        order = list(self.columns)
        return order.index(key) if (key := normalize(caption)) in order else len(order)

    def nearest(self, caption: str) -> list[str]:
        """Columns whose captions resemble this one: a hint for the user, never a match."""
        close = difflib.get_close_matches(normalize(caption)[:100], self.columns, n=3, cutoff=0.6)
        return [name for name in dict.fromkeys(self.columns[known] for known in close) if name]
