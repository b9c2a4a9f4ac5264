"""Format numbers and tables as plain text. Nothing here is markup, so users' text stays text."""

import math
import re
from collections.abc import Iterable, Sequence
from decimal import ROUND_HALF_UP, Context, Decimal

from rich.cells import cell_len

UNKNOWN = "n/a"
SEGMENT_NAMES = {"life": "Life", "pc": "P&C", "health": "Health", "fraternal": "Fraternal"}
# The RBC ratios at which an action level, a trend test or a step in the DTA limits begins.
THRESHOLDS = (0.7, 1.0, 1.5, 2.0, 2.5, 3.0)
_EXCEL = Context(prec=400, rounding=ROUND_HALF_UP)
_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]")


def safe(text: object) -> str:
    """Return the text with its control characters spelled out, so that none can act on the terminal."""
    return _CONTROLS.sub(lambda match: match[0].encode("unicode_escape").decode(), str(text))


def rounded(value: float, decimals: int = 0) -> Decimal:
    """Return the value rounded as Excel does: to 15 significant digits, and then with halves away from zero."""
    if not math.isfinite(value):
        return Decimal(value)
    return _EXCEL.quantize(Decimal(f"{value:.15g}"), Decimal(1).scaleb(-decimals))


def money(value: float | None, decimals: int = 0) -> str:
    """Return an amount with commas, a negative in parentheses, and "n/a" for an unknown."""
    if value is None:
        return UNKNOWN
    digits = f"{rounded(abs(value), decimals):,f}"
    return f"({digits})" if value < 0 and rounded(value, decimals) else digits


def short_money(value: float | None) -> str:
    """Return an amount with millions and billions shortened, such as "1.25m" or "(3.40bn)"."""
    for size, suffix in ((1e9, "bn"), (1e6, "m")):
        if value is not None and abs(value) >= size:
            digits = f"{money(abs(value) / size, 2)}{suffix}"
            return f"({digits})" if value < 0 else digits
    return money(value)


def dollars_in_words(dollars: float) -> str:
    """Return an amount for a sentence, such as "$1.3 million" or "-$550"."""
    sign = "-" if dollars <= -0.5 else ""
    for size, word in ((1e9, "billion"), (1e6, "million")):
        if abs(dollars) >= size * 0.99995:
            return f"{sign}${money(abs(dollars) / size, 2 if word == 'billion' else 1)} {word}"
    return f"{sign}${money(abs(dollars))}"


def percent(value: float | None, decimals: int = 1) -> str:
    """Return a ratio as a percentage, with more decimals if rounding would put it on an RBC threshold."""
    if value is None:
        return UNKNOWN
    while (
        0 < decimals < 8 and round(value, 10) != (shown := float(rounded(value, decimals + 2))) and shown in THRESHOLDS
    ):
        decimals += 1
    return f"{rounded(value, decimals + 2):z,.{decimals}%}"


def points(ratio: float) -> str:
    """Return a ratio in percentage points, to one decimal."""
    return f"{rounded(ratio, 3) * 100:z,.1f}"


def change_in_points(difference: float) -> str:
    """Return a change in a ratio, such as "+1.3 points", "under 0.1 point" or "no change"."""
    # Subtraction leaves noise that could tip a half the wrong way.
    difference = round(difference, 12)
    if not rounded(difference, 3):
        return "under 0.1 point" if difference else "no change"
    return f"{'+' * (difference > 0)}{points(difference)} points"


def proof(unexplained: float | None) -> str:
    """Return the result of a rate reconciliation: "ties", "not known", or the amount unexplained."""
    if unexplained is None:
        return "not known"
    return f"{money(unexplained, 2)} unexplained" if round(unexplained, 2) else "ties"


def words(name: str | None) -> str:
    """Return a code such as "company_action" as words, or "n/a" for an unknown."""
    return UNKNOWN if name is None else name.replace("_", " ")


def counted(number: int, noun: str, plural: str | None = None) -> str:
    """Return a number with its noun in the singular or plural, such as "2 warnings"."""
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def listed(names: Sequence[str], most: int) -> str:
    """Return up to `most` names for a sentence, and a count of the rest. Use semicolons if any name has a comma."""
    shown = [*names[:most], *([f"{len(names) - most:,} more"] if len(names) > most else [])]
    comma = "; " if any("," in name for name in names[:most]) else ", "
    return " and ".join(filter(None, [comma.join(shown[:-1]), *shown[-1:]]))


def table(header: Sequence[str] | None, rows: Iterable[Sequence[object]], align: str, indent: str = "  ") -> list[str]:
    """Return the lines of a text table. `align` has an l or an r for each column. No cell is ever cut short."""
    cells = [[safe(cell) for cell in row] for row in ([header] if header else []) + list(rows)]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    if header:
        cells.insert(1, ["-" * width for width in widths])

    def padded(cell: str, width: int, side: str) -> str:
        padding = " " * (width - cell_len(cell))
        return cell + padding if side == "l" else padding + cell

    return [(indent + "  ".join(map(padded, row, widths, align))).rstrip() for row in cells]
