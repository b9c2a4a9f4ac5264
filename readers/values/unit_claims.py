"""Find what a title or note says of the unit of a table's amounts."""

import difflib
import re
from collections.abc import Callable

from dtaflow.readers.values.claims import DENIALS, TITLE_WORDS, UNIT_WORDS, Claim, tokens, word_set

_HEDGES = word_set("by except gives give if nearest only other over rounded some than threshold under where with")
_MONEY = r"(?:\$|£|\busd|\bgbp)"
_LABEL = r"\b(?:units?|magnitude|scale): ?\$?"


def _dropped(count: str) -> str:
    return rf"(?:(?:last|final) )?(?:{count}) (?:digits|zeroe?s) (?:are |have been )?(?:dropped|omitted|removed)"


def _power(zeros: str, words: str, letters: str) -> str:
    digits = rf"1,?{zeros}(?![,.]?\d)"
    return (
        rf"(?<![a-z])(?:{words})(?![a-z])|(?<![\d,.a-z#/-])'?{zeros}(?:'?s)?(?![\w,.-]\d|\w)|usd'?{zeros}s?(?![\d,])"
        rf"|(?:{_MONEY}|{_LABEL}) ?(?:{letters})\b|\b(?:{letters}) ?(?:\$|usd\b)"
        rf"|(?:[x×] ?|\bin (?:units of )?|{_LABEL})\$?{digits}(?:'?s)?|(?<![\d,])\$?1,?{zeros}'?s\b"
    )


_UNITS = {
    1e9: _power("000,?000,?000", "billions?|bns?|blns?", "b|bils?"),
    1e6: _power(
        "000,?000",
        rf"millions?|mils?|(?<![/:.-])mm(?![/:.-])|mlns?|mio|(?<=\()mn|(?<=\$ in )(?:mn|mills?|m)|{_dropped('six|6')}",
        "m|mn|mills?",
    ),
    1e3: _power("000", rf"thousands?|thous|thsn?ds?|ths|tusd|(?<=in )(?:k|thou)|{_dropped('three|3')}", "k|thou"),
    1.0: rf"(?:whole|actual|exact) (?:us )?dollars|{_LABEL}(?:actuals?|ones|dollars|1(?![\d,]))",
}
_QUANTITY = re.compile(r"(?<![\d,])\d[\d,.]* ?(?:thousand|million|billion|mil|mm|bn)\b")
_HARMLESS_EXCEPTION = re.compile(
    r"(?:except|excluding|unless)\b(?:\W+(?:for|as|where|otherwise|noted|stated|indicated|specified|per|shares?|data"
    r"|amounts|ratios?|rates|percent(?:age)?s?|counts?|and|or|rbc))+\W*$"
)
_RULED_OUT = re.compile(
    r"(?:and |\()?\b(?:not|rather than) (?:in |rounded to )?\$?(?:thousands|millions|000s)(?: n?or \w+)?"
)
_IN_A_WORD = re.compile(r"(?:(\$|\bdollars|\busd)\)? (?:are |shown |stated )*)?\bin ([a-z]+)(?= ?(?:$|[^\w ]|of\b))")
_NO_UNIT = word_set("black blue bold brackets force full green italics parentheses parenthesis red total whole")


def _names_an_unknown_unit(text: str) -> bool:
    """Return whether the text gives a unit that is misspelled or not supported, as in "Dollars in thousnads"."""
    return any(
        (money and word not in _NO_UNIT | TITLE_WORDS)
        or (word != "billings" and difflib.get_close_matches(word, ["thousands", "millions", "billions"], cutoff=0.8))
        or word in ("hundreds", "lakhs", "crores", "trillions")
        for money, word in _IN_A_WORD.findall(text)
    )


def unit_claims(text: str, is_title: bool, names_some_columns: Callable[[str], bool]) -> tuple[list[Claim], str]:
    """Return the text's claims about the unit, and the text with its units removed.

    While the words around a unit are judged, a null character marks where it stood.
    """
    marked, scales = _QUANTITY.sub(" quantity ", text), []
    if _RULED_OUT.search(marked):
        affirmed = re.sub(r"(?:\bin |^\W*)(?:us |u\.s\. )?dollars", "in whole dollars", _RULED_OUT.sub("", marked))
        marked = affirmed if any(re.search(pattern, affirmed) for pattern in _UNITS.values()) else marked
    for scale, pattern in _UNITS.items():
        marked, count = re.subn(pattern, "\0", marked)
        scales += [scale] * bool(count)
    unknown = [Claim("units", None, sure=False)] if _names_an_unknown_unit(marked) else []
    if not scales:
        return unknown, text
    marked = _HARMLESS_EXCEPTION.sub("", re.sub(r"\0\W*\([kmb]\)", "\0", marked))
    own = [clause for clause in re.split(r"[,;|()\[\]–—]|\. | - ", marked) if "\0" in clause]
    before, after = (set(tokens(" ".join(c.partition("\0")[side] for c in own))) - UNIT_WORDS for side in (0, 2))
    subject = " ".join(word for word in tokens(marked) if word == "and" or word not in UNIT_WORDS)
    sure = (
        len(scales) == 1
        and not (DENIALS | {"except", "excluding"}) & set(tokens(marked))
        and after <= (TITLE_WORDS if is_title else set())
        and (not before or (is_title and not before & _HEDGES))
        and not names_some_columns(subject)
    )
    excepted = " ".join(
        word for word in tokens(marked.partition("except")[2]) if word not in {*UNIT_WORDS, "for"} - {"and"}
    )
    if len(scales) == 1 and excepted and names_some_columns(excepted):
        unknown = [Claim("units", None, sure=False, direct=True)]
    direct = (len(scales) > 1 or bool(unknown) or names_some_columns(subject)) and not DENIALS & set(tokens(marked))
    return [*(Claim("units", scale, sure, direct) for scale in scales), *unknown], marked.replace("\0", " ")
