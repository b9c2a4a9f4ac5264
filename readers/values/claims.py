"""Define a claim that a title or note makes about a table, and the words that decide whether it is sure."""

import re
from dataclasses import dataclass


@dataclass(frozen=True)
class Claim:
    """Hold one thing that a text says of a table, such as that its year is 2024. `aspect` names the setting."""

    aspect: str
    value: float | int | str | None
    """For the year, None means one that the text does not name, as in "prior year"."""
    sure: bool = True
    direct: bool = False
    """Whether the claim, sure or not, is about some of this table's figures and is more than a passing mention."""


def word_set(text: str) -> frozenset[str]:
    """Return the words of a text as a set."""
    return frozenset(text.split())


# Words that can stand around a unit, and around a year or segment, without changing what it says.
UNIT_WORDS = word_set(
    "above all amount amounts and are as balances below cad currency data denominated displayed dollar dollars "
    "expressed figures financial gbp given here in is magnitude monetary money n nb note notes numbers of omitted "
    "pounds presented reported s scale scaling shown stated sterling table the these this u unit units us usd values "
    "every file sheets spreadsheet tab tables tabs throughout workbook worksheet worksheets"
)
TITLE_WORDS = UNIT_WORDS | word_set(
    "a actual admitted an annual asset assets at balance based basis blank business calendar capital close combined "
    "companies current date dated deferred details dta end ended ending export filed filers filing filings financials "
    "fiscal focus for highlights income industry information input inputs insurance insurer insurers key liabilities "
    "months on peer peers period provision rbc report reporting results risk schedule sector segment sheet statement "
    "statements statutory summary tax taxes total twelve type valuation workpaper writers year yearend"
)
DENIALS = word_set(
    "converted divide divided formerly multiplied multiply not originally press previously prior was were"
)
SEGMENT_WORD = re.compile(r"\b(life|health|casualty|fraternals?|p ?[&/] ?c|annuity)\b")


def tokens(text: str) -> list[str]:
    """Return the words of a lowercase text, without digits or punctuation."""
    return re.findall(r"[a-z]+", text)
