"""Find units that a workbook states away from its tables: on a cover, a sheet of notes, or a printed margin."""

import re
from collections.abc import Sequence
from dataclasses import replace

from dtaflow.readers.grid import Grid
from dtaflow.readers.layouts.context import Text, cells_as_texts, with_claims
from dtaflow.readers.values.prose import is_neutral
from dtaflow.readers.values.spellings import looks_like_a_number, parse_period

ROWS_READ, COLUMNS_READ, MOST_NUMBERS = 100, 30, 1
_COVER = re.compile(
    r"(?i)[\W\d]*(?:(?:cover|notes?|read ?me|about|intro(?:duction)?|title|legend|contents|index|info(?:rmation)?|basis"
    r"|instructions|general|page|sheet|and|sources)[\W_]*)+"
)
_OF_EVERY_SHEET = re.compile(r"(?i)workbook|this (file|spreadsheet)|throughout|(all|every) (work)?(sheet|tab)")
_STATES_A_UNIT = re.compile(
    r"(?i)\bin\W+(thou|mil|bil|000)|\$ ?'?000|\$ ?(in |k\b|mm?\b|thou|mil)|dollars in |nearest|omitted"
)


def margin_texts(grid: Grid) -> list[Text]:
    """Return the lines of the sheet's printed header and footer that state a unit."""
    texts = (with_claims(Text(line, "the printed header or footer", True)) for line in grid.margins)
    return [text for text in texts if states_a_unit(text)]


def states_a_unit(text: Text) -> bool:
    """Return whether the text states a unit of money. "Thousands of policyholders" does not."""
    return any(claim.aspect == "units" and (claim.sure or _STATES_A_UNIT.search(text.text)) for claim in text.claims)


def cover_texts(grid: Grid) -> list[Text]:
    """Return what a sheet that is not an input says of the other sheets' units.

    Its own table's title does not count.
    """
    if grid.hidden:
        return []
    lines = [line[:COLUMNS_READ] for line in grid.texts(0, ROWS_READ)]
    numbers = [cell for line in lines for cell in line[1:] if looks_like_a_number(cell) and not parse_period(cell)]
    is_cover = len(numbers) <= MOST_NUMBERS and bool(_COVER.fullmatch(grid.sheet or ""))
    found = []
    for at, line in enumerate(lines):
        for text in cells_as_texts(grid, at, line, is_title=True):
            of_all = bool(_OF_EVERY_SHEET.search(text.text))
            if of_all or is_cover or (not numbers and re.search(r"(?i)\b(amounts|figures|dollars)\b", text.text)):
                text = with_claims(replace(text, origin=f"sheet {grid.sheet}, {text.origin}"))
                # A unit among other words, or on a sheet that is not a cover, may be about one exhibit only.
                plain = is_cover and is_neutral(
                    re.sub(r"(?i)thousands?|millions?|billions?|whole|\b(k|mm?)\b", "", text.text)
                )
                found.append(text if of_all or plain else _in_doubt(text))
    # A text that offers a choice of units is an instruction for filling in a form.
    return [text for text in found if states_a_unit(text) and not re.search(r"(?i)thousands,? or\b", text.text)]


def _in_doubt(text: Text) -> Text:
    return replace(text, claims=tuple(replace(claim, sure=False) for claim in text.claims))


def about_sheet(texts: Sequence[Text], sheet: str, sheets: Sequence[str]) -> list[Text]:
    """Return the texts that may apply to `sheet`, leaving out those that name only other sheets."""

    def names(text: Text, name: str) -> bool:
        quoted = rf"\W?{re.escape(name)}\W?"
        return bool(re.search(rf"(?i)(?<!\w){quoted} (sheet|tab)\b|\b(sheet|tab) {quoted}(?!\w)", text.text))

    return [text for text in texts if names(text, sheet) or not any(names(text, other) for other in sheets)]
