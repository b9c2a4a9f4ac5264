"""Spreadsheet formulas that know their own result, so that each can be stored with it and held to the warehouse's."""

import math
import operator
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import reduce
from typing import Any

_COMPARISON, _SUM, _PRODUCT, _ATOM = range(4)


@dataclass(frozen=True)
class Term:
    text: str
    value: Any
    """None where it is unknown, as is any term made from it."""
    binding: int = _ATOM

    def __add__(self, other: "Operand") -> "Term":
        right = term(other)
        return self if right == ZERO else right if self == ZERO else _join(self, "+", right, operator.add, _SUM)

    def __sub__(self, other: "Operand") -> "Term":
        right = term(other)
        return self if right == ZERO else -right if self == ZERO else _join(self, "-", right, operator.sub, _SUM)

    def __neg__(self) -> "Term":
        value = None if self.value is None else 0 - self.value
        return self if self == ZERO else Term(f"-{_within(self, _PRODUCT)}", value, _SUM)

    def __mul__(self, other: "Operand") -> "Term":
        right = term(other)
        if ZERO in (self, right):
            return ZERO
        return self if right == ONE else right if self == ONE else _join(self, "*", right, operator.mul, _PRODUCT)

    def __truediv__(self, other: "Operand") -> "Term":
        # Callers guard a divisor that may be zero, and the branch that is not taken is never shown.
        return _join(self, "/", term(other), lambda a, b: a / b if b else math.nan, _PRODUCT)

    def __gt__(self, other: "Operand") -> "Term":
        return _join(self, ">", term(other), operator.gt, _COMPARISON)

    def __ge__(self, other: "Operand") -> "Term":
        return _join(self, ">=", term(other), operator.ge, _COMPARISON)

    def __lt__(self, other: "Operand") -> "Term":
        return _join(self, "<", term(other), operator.lt, _COMPARISON)

    def __le__(self, other: "Operand") -> "Term":
        return _join(self, "<=", term(other), operator.le, _COMPARISON)

    def equals(self, other: "Operand") -> "Term":
        return _join(self, "=", term(other), operator.eq, _COMPARISON)

    @property
    def known(self) -> bool:
        return self.value is not None

    def otherwise(self, other: "Operand") -> "Term":
        return self if self.known else term(other)


Operand = Term | float | str
ZERO, ONE, UNKNOWN = Term("0", 0), Term("1", 1), Term("NA()", None)


def term(value: Operand) -> Term:
    """Only the product's own words become text in a formula, never a user's."""
    if isinstance(value, Term):
        return value
    return Term(f'"{value}"' if isinstance(value, str) else f"{value:.15g}".upper(), value)


def _within(part: Term, binding: int) -> str:
    return part.text if part.binding >= binding else f"({part.text})"


def _join(left: Term, sign: str, right: Term, apply: Callable[[Any, Any], Any], binding: int) -> Term:
    value = apply(left.value, right.value) if left.known and right.known else None
    return Term(_within(left, binding) + sign + _within(right, binding + (sign != "+")), value, binding)


def call(name: str, apply: Callable[..., Any], *operands: Operand) -> Term:
    parts = [term(operand) for operand in operands]
    value = apply(*(part.value for part in parts)) if all(part.known for part in parts) else None
    return Term(f"{name}({','.join(part.text for part in parts)})", value)


def total(parts: Iterable[Term]) -> Term:
    return reduce(operator.add, parts, ZERO)


def least(*parts: Operand) -> Term:
    return call("MIN", min, *parts) if len(parts) > 1 else term(parts[0])


def positive(part: Term) -> Term:
    return ZERO if part == ZERO else call("MAX", max, 0, part)


def size(part: Term) -> Term:
    return call("ABS", abs, part)


def rounded(part: Term, places: int) -> Term:
    return call("ROUND", round, part, places)


def when(condition: Term, yes: Operand, no: Operand) -> Term:
    return call("IF", lambda holds, a, b: a if holds else b, condition, yes, no)


def share(part: Term, whole: Term) -> Term:
    return when(size(whole) < 0.005, "n/a", part / whole)
