"""Finds the units that Note 9 states in words, such as "in thousands"."""

import re
from collections.abc import Sequence

from dtaflow.readers.printed.figures import Line
from dtaflow.readers.printed.rows import Row
from dtaflow.readers.values.prose import claims_in

LINES_OF_TITLE = 15
_TITLE = re.compile(r"(?i)(?:note )?\(?\d{1,2}\W+(?:federal )?income tax(?:es)?\W*$")
_NEXT_TITLE = re.compile(r"(?i)(?:note )?10\W+information concerning")
_STATES_A_UNIT = re.compile(r"(?i)\bin (?:\$ ?)?(?:thousands|millions|whole dollars)|(?<![\d,.])000(?![\d,.])")


def stated_units(lines: Sequence[Line], named: Sequence[tuple[str, Row]]) -> dict[int, float]:
    """Return each stated unit, keyed by the index of the line from which it applies."""
    if not named:
        return {}
    texts = [line.text for line in lines]
    first, last = min(row.at for _, row in named), max(row.at for _, row in named) + LINES_OF_TITLE
    titles = [at for at in range(first) if _TITLE.match(texts[at])]
    last = next((at for at in range(first, min(last, len(lines))) if _NEXT_TITLE.match(texts[at])), last)
    stated: dict[int, float] = {}
    for at in range(titles[-1] if titles else max(first - LINES_OF_TITLE, 0), min(last, len(lines))):
        # Interpret only the phrase, since the rest is prose. The phrase may start at the end of the line above.
        text = f"{texts[at - 1][-12:] if at else ''} {texts[at]}"
        if (match := _STATES_A_UNIT.search(text)) and _STATES_A_UNIT.search(f"in {texts[at]}"):
            for claim in claims_in(match[0], is_title=True):
                stated[at] = float(str(claim.value))
    return stated
