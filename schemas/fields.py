"""The kinds of column, as pandera fields that also carry their meaning, unit and captions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, TypedDict, Unpack

import pandera.polars as pa

Unit = Literal["id", "text", "choice", "flag", "year", "count", "amount", "ratio", "rate"]

# Far above any insurer, and low enough that thresholds can be tested in whole cents.
LARGEST_AMOUNT = 1e14
LARGEST_FLOAT = 1e300
LAST_YEAR = 2200


@dataclass(frozen=True)
class Meaning:
    """What a column holds. `default` is what a blank stands for; without one a blank is unknown."""

    unit: Unit
    description: str
    key: bool = False
    required: bool = False
    default: Any = None
    captions: Sequence[str] = ()
    choices: Mapping[str, Sequence[str]] = field(default_factory=dict)
    low: float | None = None
    high: float | None = None

    def __deepcopy__(self, memo: object) -> "Meaning":
        # pandera copies a column's metadata several times in each validation.
        return self

    @property
    def when_blank(self) -> str:
        """Return the sentence that says what a blank means in this column."""
        if (self.key or self.required) and self.default is None:
            return "Needed on every row."
        return "" if self.default is None or self.key else f"Blank means {str(self.default).lower()}."


class Options(TypedDict, total=False):
    key: bool
    required: bool
    default: Any
    captions: Sequence[str]


def _field(meaning: Meaning) -> Any:
    checks: dict[str, Any] = {}
    if meaning.choices:
        checks["isin"] = list(meaning.choices)
    if meaning.low is not None:
        # A closed range also refuses NaN and infinity, which a lone lower bound lets through.
        checks["in_range"] = {"min_value": meaning.low, "max_value": meaning.high}
    nullable = not (meaning.key or meaning.required)
    return pa.Field(nullable=nullable, description=meaning.description, metadata={"meaning": meaning}, **checks)


def identifier(description: str, **options: Unpack[Options]) -> Any:
    """Return a column of ids or names, which are kept as text."""
    return _field(Meaning("id", description, **options))


def text(description: str, **options: Unpack[Options]) -> Any:
    """Return a column of free text."""
    return _field(Meaning("text", description, **options))


def choice(description: str, values: Sequence[str] | Mapping[str, Sequence[str]], **options: Unpack[Options]) -> Any:
    """Return a column that holds one of `values`. A mapping also gives each value's other spellings."""
    choices = values if isinstance(values, Mapping) else dict.fromkeys(values, ())
    return _field(Meaning("choice", description, choices=choices, **options))


def flag(description: str, **options: Unpack[Options]) -> Any:
    """Return a column of true or false."""
    return _field(Meaning("flag", description, **options))


def calendar_year(description: str, low: int = 1900, high: int = LAST_YEAR, **options: Unpack[Options]) -> Any:
    """Return a column of years."""
    return _field(Meaning("year", description, low=low, high=high, **options))


def count(description: str, low: int = 0, high: int = 10**12, **options: Unpack[Options]) -> Any:
    """Return a column of whole numbers."""
    return _field(Meaning("count", description, low=low, high=high, **options))


def amount(description: str, **options: Unpack[Options]) -> Any:
    """Return a column of dollars, of either sign."""
    return _field(Meaning("amount", description, low=-LARGEST_AMOUNT, high=LARGEST_AMOUNT, **options))


def positive(description: str, **options: Unpack[Options]) -> Any:
    """Return a column of dollars that cannot be negative."""
    return _field(Meaning("amount", description, low=0, high=LARGEST_AMOUNT, **options))


def money(description: str) -> Any:
    """Return a column of calculated dollars, which may be any finite number."""
    return _field(Meaning("amount", description, low=-LARGEST_FLOAT, high=LARGEST_FLOAT))


def ratio(
    description: str, low: float = -LARGEST_FLOAT, high: float = LARGEST_FLOAT, **options: Unpack[Options]
) -> Any:
    """Return a column of ratios, as fractions."""
    return _field(Meaning("ratio", description, low=low, high=high, **options))


def rate(description: str, low: float = 0, high: float = 0.99, **options: Unpack[Options]) -> Any:
    """Return a column of fractions under one, so that 21 typed for 21% is caught."""
    return _field(Meaning("rate", description, low=low, high=high, **options))
