"""Lists the captions that Note 9 prints, so that users can use them as column headings."""

from itertools import product

_EXPECTED = "Adjusted Gross Deferred Tax Assets Expected to Be Realized"
_AFTER_THE_LIMIT = "After Application of the Threshold Limitation"
_EXCLUDING = "(Excluding the Amount of Deferred Tax Assets from {} Above)"
_FUTURE = f"{_EXPECTED} {_EXCLUDING.format('2(a)')} {_AFTER_THE_LIMIT}"
_OFFSET = "Offset by Gross Deferred Tax Liabilities"
_NET = "Net Admitted Deferred Tax Asset/(Net Deferred Tax Liability)"
# For each line of the note: its standard caption, and then any other forms of it.
_PRINTED = {
    "1(a)": ["Gross Deferred Tax Assets"],
    "1(b)": ["Statutory Valuation Allowance Adjustment", "Statutory Valuation Allowance Adjustments"],
    "1(d)": ["Deferred Tax Assets Nonadmitted"],
    "1(f)": ["Deferred Tax Liabilities"],
    "1(g)": [_NET, f"{_NET} (1e - 1f)"],
    "2(a)": ["Federal Income Taxes Paid in Prior Years Recoverable Through Loss Carrybacks"],
    "2(b)": [
        f"{_EXPECTED} {_AFTER_THE_LIMIT}",
        _FUTURE,
        *(f"{_FUTURE} ({the}Lesser of 2(b)1 and 2(b)2 Below)" for the in ("", "The ")),
    ],
    "2(b)1": [f"{_EXPECTED} Following the Balance Sheet Date"],
    "2(b)2": ["Adjusted Gross Deferred Tax Assets Allowed per Limitation Threshold"],
    "2(c)": [
        f"Adjusted Gross Deferred Tax Assets {_OFFSET}",
        f"Adjusted Gross Deferred Tax Assets {_EXCLUDING.format('2(a) and 2(b)')} {_OFFSET}",
    ],
    "3(a)": ["Ratio Percentage Used to Determine Recovery Period and Threshold Limitation Amount"],
    "C1(g)": ["Federal and Foreign Income Taxes Incurred", "Federal and Foreign Income Taxes Incurred (1c+1d+1e+1f)"],
}


def _shortened(caption: str) -> str:
    return caption.replace("Deferred Tax Assets", "DTAs").replace("Deferred Tax Liabilities", "DTLs")


def printed(line: str, character: str = "") -> list[str]:
    """Return a one-item list of the line's printed caption, followed by any character (Ordinary or Capital)."""
    return [f"{_PRINTED[line][0]} {character}".strip()]


def other_forms(caption: str) -> list[str]:
    """Return other spellings of a caption from `printed`: shortened, with its label, or with the character first."""
    for line, forms in _PRINTED.items():
        character = caption.removeprefix(forms[0]).strip()
        if caption.startswith(forms[0]) and character in ("", "Ordinary", "Capital"):
            labels = ("", line, line[-1] if line[-1].isdigit() else line[-3:])
            spellings = product(labels, [*forms, *map(_shortened, forms)], [character] if character else ["", "Total"])
            return [
                text for label, form, part in spellings for text in (f"{label} {form} {part}", f"{part} {label} {form}")
            ]
    return []
