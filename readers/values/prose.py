"""Find what a title, heading or note says of a table's unit, year and segment.

A claim is `sure` only if its whole clause is understood. Any other mention is left for the user to decide.
"""

import re
import unicodedata
from collections.abc import Callable

from dtaflow.readers.values.claims import SEGMENT_WORD, TITLE_WORDS, Claim, tokens
from dtaflow.readers.values.period_claims import part_year_claims, year_claims
from dtaflow.readers.values.spellings import choice_spellings, normalize
from dtaflow.readers.values.unit_claims import unit_claims
from dtaflow.schemas.catalog import INPUTS

_BOILERPLATE = re.compile(
    r"©|\(c\) ?(19|20)|copyright|rights reserved|download|^\W*(page \d|continued|sources?\b|confidential)"
    r"|\b(generated|exported|printed|prepared|created|retrieved|refreshed|updated|extracted|accessed)\b"
    r"|\brun (date|on|at)\b"
)
_BEYOND_A_STAMP = (TITLE_WORDS | {"fy", "ye"}) - {"on", "at", "date"}
_NO_TITLE = re.compile(r"\W*(©|\(c\)|copyright|sources?\b)")


def _plain(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).lower().replace("’", "'").replace("_", " ").split())


def is_boilerplate(text: str) -> bool:
    """Return whether the text is a download date, a source or a copyright line."""
    return bool(_BOILERPLATE.search(_plain(text)))


def is_neutral(text: str) -> bool:
    """Return whether the text has only words that could be in the title of any input, such as "Annual data"."""
    return set(tokens(_plain(text))) <= TITLE_WORDS


def claims_in(text: str, is_title: bool, names_some_columns: Callable[[str], bool] = lambda _: False) -> list[Claim]:
    """Return the text's claims.

    A sure title may also hold other words, such as a company's name; a sure note may not.
    """
    plain = _plain(re.sub(r"\b(Thousand|Million) (?!Dollar|USD|US\b)[A-Z][a-z]+", " ", text[:2000]))
    units, rest = unit_claims(plain, is_title, names_some_columns)
    if is_boilerplate(text):
        return [*units, *_claims_beside_boilerplate(rest, is_title)]
    return [*units, *_other_claims(rest, is_title)]


def _other_claims(text: str, is_title: bool) -> list[Claim]:
    years, rest = year_claims(text, is_title)
    return [*years, *part_year_claims(text, is_title), *_segment_claims(rest, is_title)]


def _claims_beside_boilerplate(text: str, is_title: bool) -> list[Claim]:
    """Return the sure claims of a line that also says when, or by whom, the sheet was prepared."""
    stamp = _BOILERPLATE.search(text)
    if not stamp or _NO_TITLE.match(text):
        return []
    before, after = text[: stamp.start()], text[stamp.end() :]
    # A bare date beside the stamp is the stamp's own.
    dated = bool(re.search(r"\d", after))
    says_more = dated or set(tokens(before)) & TITLE_WORDS or re.search(r"\b(fy|ye) ?\d|[,;|(–—-] ?$", before)
    found = _other_claims(before, is_title) if says_more else []
    if is_title and not _NO_TITLE.match(stamp[0]):
        if stamp[0] == "prepared":
            after = re.sub(r"^ (?=as (of|at)\b)", ";", after)
        breaks = r"[;|()–—]| - |\. |,(?! ?\d{4}\W*$)(?<!\d,)|(?<=\d{4}),|\b(?:from|using|(?=for the year|based on))"
        for clause in re.split(breaks, after)[1:]:
            if not is_boilerplate(clause) and set(tokens(clause)) & _BEYOND_A_STAMP:
                found += [claim for claim in _other_claims(clause.strip(), is_title) if claim.value]
    return [claim for claim in found if claim.sure]


def _segment_claims(text: str, is_title: bool) -> list[Claim]:
    spellings = choice_spellings(INPUTS["statements"].columns["segment"])
    clauses = [text, *(re.split(r"[,;|()–—]| - ", text) if is_title else ())]
    for candidates in (clauses[:1], clauses[1:]):
        found = {spellings.get(normalize(_without_title_words(clause))) for clause in candidates} - {None}
        if found:
            denied = bool({"excluding", "excludes", "except", "not"} & set(tokens(text)))
            return [Claim("segment", segment, len(found) == 1 and not denied) for segment in sorted(map(str, found))]
    return [Claim("segment", None, sure=False)] if SEGMENT_WORD.search(text) else []


def _without_title_words(clause: str) -> str:
    words = tokens(clause.replace("&", " and "))
    kept = [index for index, word in enumerate(words) if word not in TITLE_WORDS]
    return " ".join(words[kept[0] : kept[-1] + 1]) if kept else ""
