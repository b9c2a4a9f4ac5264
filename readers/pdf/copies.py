"""Finds the pages that a PDF holds more than once, and settles which of their figures stand."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from dtaflow.readers.pdf.identity import texts_of
from dtaflow.readers.pdf.survey import EXHIBITS, Page, Survey, letters_and_digits
from dtaflow.readers.printed.figures import Figure, Printed
from dtaflow.schemas.sources import Reading

# These exhibits can run to two pages, of which only one has this caption.
ON_ONE_PAGE = {"income": "federalandforeignincometaxesincurred", "history": "totaladjustedcapital"}
SHARED_LINES = 0.7
"""Two pages of the note are copies if they share more than this part of their lines, figures aside."""
MOST_NAMED = 6
Key = tuple[str, int]


@dataclass
class Copies:
    """The copies of one page, with any that are marked as amended first."""

    kind: str
    pages: list[Page]


def find_copies(survey: Survey) -> list[Copies]:
    """Return each page that figures are read from, together with its copies."""
    groups: list[Copies] = []
    for kind in (*EXHIBITS, "note"):
        for page in survey.found.get(kind, ()):
            same = (own for own in groups if own.kind == kind and _is_copy(survey, kind, own.pages[0], page))
            if group := next(same, None):
                group.pages.append(page)
            else:
                groups.append(Copies(kind, [page]))
    for group in groups:
        group.pages.sort(key=lambda page: page not in survey.amended)
    return groups


def _is_copy(survey: Survey, kind: str, *pages: Page) -> bool:
    texts = [[letters_and_digits(text) for text in texts_of(survey, page)] for page in pages]
    if kind != "note":
        return len({ON_ONE_PAGE.get(kind, "") in "".join(rows) for rows in texts}) == 1
    one, other = ({re.sub(r"\d", "", row) for row in rows} for rows in texts)
    return len(one & other) > SHARED_LINES * max(len(one), len(other))


def settle(printed: Printed, others: Sequence[tuple[Page, Page, Printed]], amended: set[Page]) -> None:
    """Leave in `printed` only the figures that no other copy of a page puts in doubt.

    Each of `others` is a page that was used, another copy of it, and the statement as read with that copy instead.
    """
    ours, unknown, preferred = _values(printed.figures), set[Key](), dict[Key, Counter[float | str]]()
    for used, copy, other in others:
        theirs = _values(other.figures)
        changed = {key for key in {*ours, *theirs} if ours[key] != theirs[key]}
        if used in amended and copy not in amended:
            printed.readings.append(
                Reading("amendment", f"page {used}", f"marked as amended, so page {copy} is not used")
            )
            # The statement's other pages may still repeat the old figure, so they must not override or replace it.
            preferred |= {key: ours[key] - theirs[key] for key in changed}
            changed = {key for key in changed if not preferred[key]}
            fault = f"Page {used} amends page {copy}, but does not prove its figures."
        else:
            fault = f"Pages {used} and {copy} are the same page with different figures, and the file does not say "
            fault += "which one amends the other."
        if changed:
            named = [f"{year}'s {name}" for name, year in sorted(changed, key=lambda key: (-key[1], key[0]))]
            lost = ", ".join(named[:MOST_NAMED]) + " and others" * (len(named) > MOST_NAMED)
            remedy = "Remove the wrong page from the PDF, or give the figures in a sheet."
            printed.warnings.append(("page_repeated", f"{fault} These were left unknown: {lost}. {remedy}"))
        unknown |= changed
    printed.figures = [
        figure
        for figure in printed.figures
        if (key := (figure.field, figure.year)) not in unknown and figure.value in preferred.get(key, ours[key])
    ]
    # These warnings say which of two pages was used, which no longer holds.
    settled = tuple(f"{year}'s {name} is " for name, year in {*unknown, *preferred})
    printed.warnings = [(code, message) for code, message in printed.warnings if not message.startswith(settled)]


def _values(figures: Iterable[Figure]) -> defaultdict[Key, Counter[float | str]]:
    """Return how many of the statement's pages give each value, for each field and year."""
    values: defaultdict[Key, Counter[float | str]] = defaultdict(Counter)
    for figure in figures:
        values[figure.field, figure.year][figure.value] += 1
    return values
