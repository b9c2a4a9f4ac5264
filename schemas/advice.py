"""Advice that names an option, worded for the terminal, for Python keywords or for the columns of a frame.

Advice is dtaflow's own text, and never holds a user's. It names an option in braces:

    {year}           --year                           year=                       a year column
    {engine=local}   --engine local                   engine="local"
    {decimal=*}      --decimal point or comma         decimal="point" or "comma"

A sentence that names an option which the audience does not have is left out.
"""

import re
from typing import Literal

Audience = Literal["terminal", "python", "frames"]
TERMINAL: Audience = "terminal"

CHOICES = {
    "units": ("dollars", "thousands", "millions"),
    "segment": ("life", "pc", "health", "fraternal"),
    "decimal": ("point", "comma"),
    "signs": ("signed", "unsigned"),
    "charge_basis": ("acl", "c0"),
    "engine": ("auto", "prefect", "local"),
    "export_format": ("parquet", "csv", "excel-csv"),
}
SWITCHES = ("strict", "reload", "replace", "year_end", "recalculate")
FRAME_COLUMNS = {"units": "units", "year": "year", "segment": "segment", "company": "company_id"}
_OPTION = re.compile(r"\{([a-z_]+)(?:=([^}]+))?\}")


def options_in(advice: str) -> list[str]:
    """Return the options that the advice names, in order."""
    return [match[1] for match in _OPTION.finditer(advice)]


def choices_of(option: str | None) -> tuple[str, ...]:
    """Return the values that an option takes, or none if it takes free text."""
    return CHOICES.get(option or "", ())


def word_advice(advice: str, audience: Audience) -> str:
    """Return the advice with each option written as this audience would give it."""
    if audience == "frames":
        sentences = re.split(r"(?<=\.) ", advice)
        advice = " ".join(text for text in sentences if FRAME_COLUMNS.keys() >= set(options_in(text)))
    return _OPTION.sub(lambda match: _word_option(match[1], match[2], audience), advice)


def _word_option(name: str, value: str | None, audience: Audience) -> str:
    values = list(CHOICES[name]) if value == "*" else [value] if value else []
    if audience == "frames":
        return f"a {FRAME_COLUMNS[name]} column" + (f" of {_either(values)}" if len(values) > 1 else "")
    if audience == "terminal":
        return f"--{name.replace('_', '-')} {_either(values)}".strip()
    if name in SWITCHES:
        return f"{name}=True"
    # A word in capitals, such as FILE, stands for the user's own value.
    return f"{name}=" + _either([text if text.isupper() else f'"{text}"' for text in values])


def _either(values: list[str]) -> str:
    return " or ".join(filter(None, [", ".join(values[:-1]), *values[-1:]]))
