"""Read the titles and notes around a table for the unit, year, segment and company that its columns leave out."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache

from dtaflow.readers.grid import Grid
from dtaflow.readers.layouts.captions import Captions
from dtaflow.readers.values.claims import Claim
from dtaflow.readers.values.prose import claims_in, is_boilerplate, is_neutral
from dtaflow.readers.values.spellings import normalize
from dtaflow.schemas.errors import DtaflowError, Place

COMPANY = ("company_id", "entity_key", "company_name", "group_id")
ASPECTS = ("units", "year", "part_year", "segment", *COMPANY)
_LABELS = {"asof", "magnitude", "scale", "currency", "companylevel", "source"}
_NAIC_CODE = re.compile(r"(?i)\b(?:naic(?: company| co\.?)?(?: code| number| no| id)?|cocode)[ .:#-]*(\d{5})(?![\d-])")
SHEET_NAME = "the sheet's name"


@dataclass(frozen=True)
class Text:
    """Hold a title, heading or note, where it was found, and what it claims about the table."""

    text: str
    origin: str
    is_title: bool
    """A title or heading stands over what it describes. Anything else is a note."""
    claims: tuple[Claim, ...] = ()

    def __str__(self) -> str:
        return f"'{self.text[:200]}' ({self.origin})"

    @property
    def says_nothing_known(self) -> bool:
        """Return whether the text makes no sure claim, and is not a source line or the like either."""
        return not any(claim.sure for claim in self.claims) and not is_boilerplate(self.text)


@dataclass(frozen=True)
class StatedSetting:
    """Hold the value that the text gives for one setting, such as the year. Unless it is `sure`, the user is asked."""

    value: float | int | str | None
    texts: tuple[Text, ...]
    sure: bool = True
    mixed: bool = False
    """Whether the texts give the figures more than one unit, so that no single unit can be right."""


@dataclass
class Section:
    """Hold the titles that open a table, or a run of its rows, and the notes that follow it."""

    texts: list[Text] = field(default_factory=list)
    has_header: bool = True


def error_about(texts: Sequence[Text], predicate: str, code: str, advice: str = "") -> DtaflowError:
    """Return an error that quotes up to three texts and goes on with `predicate`. Its place is the first one's cell."""
    first, *others = texts[:3]
    cell = first.origin.removeprefix("cell ") if first.origin.startswith("cell ") else None
    quoted = " and ".join([f"'{first.text[:200]}'" if cell else str(first), *map(str, others)])
    return DtaflowError(f"{quoted} {predicate}", code=code, place=Place(cell=cell), advice=advice)


@cache
def _statement_captions() -> Captions:
    return Captions("statements", {})


def is_label(text: str) -> bool:
    """Return whether the text is a label, such as "Year:", whose value is in the next cell."""
    named = _statement_captions().column(text) in ASPECTS
    return text.endswith(":") or named or normalize(text) in _LABELS


def cells_as_texts(grid: Grid, row: int, cells: Sequence[str], is_title: bool) -> Iterator[Text]:
    """Yield a row's filled cells as texts, with each label joined to the value after it."""
    filled = [(column, cell) for column, cell in enumerate(cells) if cell]
    while filled:
        column, cell = filled.pop(0)
        if filled and is_label(cell) and not filled[0][1].endswith(":"):
            column, value = filled.pop(0)
            cell = f"{cell.rstrip(': ')}: {value}"
        yield Text(cell, grid.cell(row, column), is_title)


def with_claims(text: Text, amounts: Sequence[str] = ()) -> Text:
    """Return the text with the claims that it makes.

    `amounts` are the captions of the table's amounts. A unit that is stated for only some of them is not sure.
    """
    label, _, value = (part.strip() for part in text.text.partition(":"))
    name = _statement_captions().column(label)
    # Under a table, "Name:" is that of whoever signed it.
    if value and name in COMPANY and (text.is_title or normalize(label) != "name"):
        return Text(text.text, text.origin, text.is_title, (Claim(str(name), value),))
    words = [set(re.findall("[a-z]+", caption.lower())) for caption in amounts]
    mark = text.text[0] if text.text[0] in "*†‡" else None

    def names_some_columns(subject: str) -> bool:
        if mark and 0 < sum(mark in caption for caption in amounts) < len(amounts):
            return True
        parts = [set(part.split()) for part in subject.split(" and ") if part.strip(" and")]
        inline = " in " in text.text.lower() and "(" not in text.text
        named = [[part == own or (inline and part <= own) for own in words] for part in parts]
        return bool(parts) and all(map(any, named)) and not all(map(any, zip(*named, strict=True)))

    claims = claims_in(text.text, text.is_title, names_some_columns)
    if text.is_title and not re.search(r"(?i)\b(excl|except|peers? (of|for)|formerly|merged|parent)", text.text):
        claims += [Claim("company_id", code) for code in _NAIC_CODE.findall(text.text)]
    return Text(text.text, text.origin, text.is_title, tuple(claims))


def mentions_a_unit(text: Text) -> bool:
    """Return whether the text mentions a unit, surely or not."""
    return any(claim.aspect == "units" for claim in with_claims(text).claims)


def sheet_name_texts(grid: Grid) -> list[Text]:
    """Return the sheet's name as a title, or nothing if it has no name."""
    return [Text(grid.sheet, SHEET_NAME, True)] if grid.sheet else []


def resolve_sheet_context(sections: Sequence[Section], footnotes: Sequence[Text]) -> list[dict[str, StatedSetting]]:
    """Return the settings that hold in each section. `footnotes`, at the foot of the sheet, apply to every section."""
    resolved: list[dict[str, StatedSetting]] = [{} for _ in sections]
    for aspect in ASPECTS:
        shared = stated_setting(footnotes, aspect)
        own = [
            stated_setting([*section.texts, *footnotes], aspect) if stated_setting(section.texts, aspect) else None
            for section in sections
        ]
        varies = [
            stated for stated in own[1:] if stated and not (own[0] and stated.sure and stated.value == own[0].value)
        ]
        current = shared
        for index, section in enumerate(sections):
            current = own[index] or (_inherit(aspect, current, section) if index else current)
            # Where tables have units of their own, one that names none could be in any.
            silent = aspect == "units" and varies and section.has_header and not own[index]
            stated = StatedSetting(None, varies[0].texts, False, varies[0].mixed) if silent else current
            if stated:
                resolved[index][aspect] = stated
    return resolved


def _inherit(aspect: str, earlier: StatedSetting | None, section: Section) -> StatedSetting | None:
    """Return the setting that a section takes over from the one before it.

    A heading that is not understood may start another segment, or another year if it has its own header under it. The
    setting is then no longer sure.
    """
    unknown = tuple(t for t in section.texts if t.is_title and t.says_nothing_known and not is_neutral(t.text))
    if earlier and earlier.sure and unknown and (aspect == "segment" or (aspect == "year" and section.has_header)):
        return StatedSetting(None, unknown, sure=False)
    return earlier


def stated_setting(texts: Sequence[Text], aspect: str) -> StatedSetting | None:
    """Return what the texts state for one setting, or None if none of them mentions it."""
    claims = [(claim, text) for text in texts for claim in text.claims if claim.aspect == aspect]
    sure = {claim.value for claim, _ in claims if claim.sure}
    # A clear year or segment outweighs a passing mention of another. Two units never agree.
    counted = [(c, text) for c, text in claims if c.sure or not sure or (aspect == "units" and c.value not in sure)]
    if not counted:
        return None
    agreed = len({claim.value for claim, _ in counted}) == 1 and bool(sure)
    mixed = aspect == "units" and len({claim.value for claim, _ in counted if claim.sure or claim.direct}) > 1
    return StatedSetting(counted[0][0].value, tuple(dict.fromkeys(text for _, text in counted)), agreed, mixed)
