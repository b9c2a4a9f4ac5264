"""How a cell looks: its indent, its font, and the sign that its number format shows."""

import re
from typing import NamedTuple

FORMAT_TOKEN = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]|General|E[+-]|.', re.IGNORECASE)
SIDES = {"CR": r"\b(?:cr|credit|c)\b", "DR": r"\b(?:dr|db|debit|d)\b"}
POINTS = {"in": 72, "cm": 28.35, "mm": 2.835, "px": 0.75, "em": 12, "rem": 12}
POINTS_IN_A_LEVEL = 9
EXPONENTS = ("E+", "E-")
COMPARISON = re.compile(r"\[(<>|<=|>=|<|>|=)\s*(-?[\d.]+)\]")


class Look(NamedTuple):
    """The formatting that a cell's style gives it."""

    indent: int = 0
    bold: bool = False
    struck: bool = False
    number_format: str = ""
    """The format in Excel's notation, such as `#,##0 "CR"`."""


def indent_of(length: str) -> int:
    """Return the indent level nearest to a length such as "0.25in" or "12px". Any length above zero is at least 1."""
    found = re.match(r"\s*(\d{0,4}\.?\d+)\s*([a-z]*)", length)
    points = float(found[1]) * POINTS.get(found[2], 1) if found else 0
    return min(max(round(points / POINTS_IN_A_LEVEL), int(points > 0)), 250)


def is_bold(weight: str) -> bool:
    """Return whether a font weight such as "bold" or "700" is bold."""
    return bool(re.match(r"\s*(bold|[6-9]00)", weight))


def shown_sign(code: str, negative: bool) -> tuple[bool, str | None]:
    """Return whether a format shows a minus or brackets, and which of "CR" and "DR" it writes, if either.

    `negative` is the sign of the stored number, which chooses the section of the format.
    """
    sections: list[list[str]] = [[]]
    for token in FORMAT_TOKEN.findall(code):
        if token == ";":
            sections.append([])
        else:
            sections[-1].append(token)
    sections = [section for section in sections if "@" not in section] or [[]]
    conditions = [COMPARISON.search("".join(section)) for section in sections]
    if any(conditions):
        # Only a comparison with zero is about the sign. Any other picks a scale, and leaves the minus alone.
        if any(found and float(found[2]) for found in conditions):
            return negative, None
        holds = (not found or ("<" if negative else ">") in found[1] for found in conditions)
        section = next((section for section, held in zip(sections, holds, strict=True) if held), [])
    else:
        section = sections[negative and len(sections) > 1]
    written = "".join(
        token.strip('"\\') for token in section if token[0] not in "_*[" and token.upper() not in EXPONENTS
    )
    words = re.sub(r"general|[0#?]|\b[a-z]\$", " ", written.lower())
    # Brackets around a unit, as in `0 "(000)"` or `0 "(Cr)"`, are not a sign.
    minus = bool(re.search(r"^[^0#?]*[-−](?=.*[0#?l])|[0#?l]\s*[-−]\s*$|^[^0#?]*[(<][^)>]*[0#?l].*[)>]", written))
    side = next((side for side, pattern in SIDES.items() if re.search(pattern, words)), None)
    return minus or (negative and len(sections) == 1), side
