"""Spreadsheet formulas that also calculate their own result, to be stored and checked against the warehouse."""

import math
import operator
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import reduce
from typing import Any

_COMPARISON, _SUM, _PRODUCT, _ATOM = range(4)


@dataclass(frozen=True)
class Term:
    """A formula's text and its result. Python's operators combine terms into larger formulas."""

    text: str
    value: Any
    """None if the result is unknown. Any term that is built from an unknown one is unknown too."""
    precedence: int = _ATOM

    def __add__(self, other: "Operand") -> "Term":
        right = term(other)
        return self if right == ZERO else right if self == ZERO else _join(self, "+", right, operator.add, _SUM)

    def __sub__(self, other: "Operand") -> "Term":
        right = term(other)
        return self if right == ZERO else -right if self == ZERO else _join(self, "-", right, operator.sub, _SUM)

    def __neg__(self) -> "Term":
        value = None if self.value is None else 0 - self.value
        return self if self == ZERO else Term(f"-{_enclosed(self, _PRODUCT)}", value, _SUM)

    def __mul__(self, other: "Operand") -> "Term":
        right = term(other)
        if ZERO in (self, right):
            return ZERO
        return self if right == ONE else right if self == ONE else _join(self, "*", right, operator.mul, _PRODUCT)

    def __truediv__(self, other: "Operand") -> "Term":
        # Callers wrap a divisor that may be zero in an IF, so this NaN is never shown.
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
        """Return the formula `self = other`. Python's `==` compares the terms themselves."""
        return _join(self, "=", term(other), operator.eq, _COMPARISON)

    @property
    def known(self) -> bool:
        """Return whether the result is known."""
        return self.value is not None

    def otherwise(self, other: "Operand") -> "Term":
        """Return this term if its result is known, and `other` if not."""
        return self if self.known else term(other)


Operand = Term | float | str
ZERO, ONE, UNKNOWN = Term("0", 0), Term("1", 1), Term("NA()", None)


def term(value: Operand) -> Term:
    """Return a number or word as a term. Text is not escaped, so never pass text that a user supplied."""
    if isinstance(value, Term):
        return value
    return Term(f'"{value}"' if isinstance(value, str) else f"{value:.15g}".upper(), value)


def _enclosed(part: Term, precedence: int) -> str:
    return part.text if part.precedence >= precedence else f"({part.text})"


def _join(left: Term, sign: str, right: Term, apply: Callable[[Any, Any], Any], precedence: int) -> Term:
    value = apply(left.value, right.value) if left.known and right.known else None
    return Term(_enclosed(left, precedence) + sign + _enclosed(right, precedence + (sign != "+")), value, precedence)


def call(name: str, apply: Callable[..., Any], *operands: Operand) -> Term:
    """Return a call of the spreadsheet function `name`. `apply` calculates the same result in Python."""
    parts = [term(operand) for operand in operands]
    value = apply(*(part.value for part in parts)) if all(part.known for part in parts) else None
    return Term(f"{name}({','.join(part.text for part in parts)})", value)


def total(parts: Iterable[Term]) -> Term:
    """Return a formula for the sum of the parts."""
    return reduce(operator.add, parts, ZERO)


def least(*parts: Operand) -> Term:
    """Return a formula for the smallest of the parts."""
    return call("MIN", min, *parts) if len(parts) > 1 else term(parts[0])


def positive(part: Term) -> Term:
    """Return a formula for the greater of `part` and zero."""
    return ZERO if part == ZERO else call("MAX", max, 0, part)


def absolute(part: Term) -> Term:
    """Return a formula for the absolute value."""
    return call("ABS", abs, part)


def rounded(part: Term, places: int) -> Term:
    """Return a formula that rounds to `places` decimals."""
    return call("ROUND", round, part, places)


def when(condition: Term, yes: Operand, no: Operand) -> Term:
    """Return an IF formula."""
    return call("IF", lambda holds, a, b: a if holds else b, condition, yes, no)


def share(part: Term, whole: Term) -> Term:
    """Return a formula for `part / whole`, which shows "n/a" where `whole` is zero."""
    return when(absolute(whole) < 0.005, "n/a", part / whole)
