"""Match the captions in a header to the columns of an input. Only known spellings match, never similar ones."""

import difflib
import re
from collections.abc import Mapping, Sequence
from functools import cache

from dtaflow.readers.layouts.record_captions import RECORD_CAPTIONS
from dtaflow.readers.values.spellings import normalize, split_period, split_unit
from dtaflow.schemas.catalog import COMPANY_YEAR, INPUTS
from dtaflow.schemas.note9_captions import other_forms

UNITS_COLUMN = "units"
IGNORED = ""
# The columns of a proposed account map that are there only for its reviewer to read.
_FOR_THE_REVIEWER = {"account_map": ("account_name", "ledger_balance", "reason")}


@cache
def _built_in(input_name: str) -> dict[str, str]:
    """Return the column for each normalized caption that dtaflow knows, with the preferred captions first."""
    columns = INPUTS[input_name].columns
    captions = {normalize(name): name for name in (*columns, UNITS_COLUMN)} | {"unit": UNITS_COLUMN}
    for name, meaning in columns.items():
        for caption in (*meaning.captions, *RECORD_CAPTIONS.get(input_name, {}).get(name, ())):
            for form in (caption, *other_forms(caption)):
                captions.setdefault(normalize(form), name)
    # Every input knows the company and the year as statements do, unless it has its own use for a caption.
    for name in (name for name in COMPANY_YEAR if name in columns):
        for caption in INPUTS["statements"].columns[name].captions:
            captions.setdefault(normalize(caption), name)
    return captions


def input_columns() -> set[str]:
    """Return the names of the columns of all the inputs."""
    return {name for input_name in INPUTS for name in _built_in(input_name).values()}


@cache
def known_captions() -> frozenset[str]:
    """Return every normalized caption of every input."""
    return frozenset(caption for input_name in INPUTS for caption in _built_in(input_name))


def is_caption(cell: str, own_captions: Mapping[str, str]) -> bool:
    """Return whether any input knows this caption, as it stands or without its unit and period."""
    if len(cell) >= 300 or not re.search(r"[^\W\d]", cell):
        return False
    without_unit = split_unit(cell)[0]
    forms = map(normalize, (cell, without_unit, split_period(without_unit)[0]))
    return any(form in known_captions() or form in own_captions for form in forms)


def count_captions(lines: Sequence[Sequence[str]], own_captions: Mapping[str, str]) -> list[int]:
    """Return the number of different known captions in each line."""
    known = {cell for cell in {cell for line in lines for cell in line} if is_caption(cell, own_captions)}
    return [len(known.intersection(line)) for line in lines]


class Captions:
    """Look up the captions of one input. The user's own captions take precedence over dtaflow's."""

    def __init__(self, input_name: str, own_captions: Mapping[str, str]) -> None:
        built_in = _built_in(input_name)
        self.columns = {
            caption: name for caption, name in own_captions.items() if name in (IGNORED, *built_in.values())
        }
        self._own = dict(self.columns)
        built_in = built_in | {normalize(caption): IGNORED for caption in _FOR_THE_REVIEWER.get(input_name, ())}
        self.columns |= {caption: name for caption, name in built_in.items() if caption not in own_captions}

    def column(self, caption: str) -> str | None:
        """Return the column that a caption names: None if it is unknown, and "" if the user's map ignores it."""
        if (name := self.columns.get(normalize(caption))) is not None:
            return name
        # A caption may be followed by its abbreviation, as in "Total Adjusted Capital (TAC)".
        parts = re.fullmatch(r"(.+)\((\w+)\)\s*", caption)
        names = {self.columns.get(normalize(part)) for part in parts.groups()} if parts else set()
        return names.pop() if len(names) == 1 else None

    def mapped_by_letter(self, place: str) -> str | None:
        """Return the column that the user's map gives for a place such as "column E", which it may call just "E"."""
        letter = place.removeprefix("column ")
        forms = [place, f"col {letter}", *([letter] if len(letter) <= 2 else [])]
        return next((self._own[form] for form in map(normalize, forms) if form in self._own), None)

    def rank(self, caption: str) -> int:
        """Return the caption's position in order of preference. An unknown caption comes last."""
        order = list(self.columns)
        return order.index(key) if (key := normalize(caption)) in order else len(order)

    def nearest(self, caption: str) -> list[str]:
        """Return the columns whose captions resemble this one. They are a hint for the user, never a match."""
        close = difflib.get_close_matches(normalize(caption)[:100], self.columns, n=3, cutoff=0.6)
        return [name for name in dict.fromkeys(self.columns[known] for known in close) if name]
