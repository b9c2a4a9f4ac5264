"""Arithmetic helpers in which an unknown (null) amount stays unknown, and thresholds are compared exactly."""

from collections.abc import Mapping

import numpy as np
import polars as pl
from numpy.typing import NDArray

Array = NDArray[np.float64]


def least(first: pl.Expr, second: pl.Expr) -> pl.Expr:
    """Return the lesser of two values, or null if either is null. `min_horizontal` would skip the null."""
    return pl.when(first.is_not_null() & second.is_not_null()).then(pl.min_horizontal(first, second))


def positive_part(value: pl.Expr) -> pl.Expr:
    """Return the value, or zero where it is negative."""
    return value.clip(lower_bound=0)


def quotient(numerator: pl.Expr, denominator: pl.Expr) -> pl.Expr:
    """Return the ratio, or null where the denominator is under half a cent or is negative."""
    return pl.when(denominator >= 0.005).then(numerator / denominator)


def margin_over(amount: pl.Expr, multiple: float | pl.Expr, base: pl.Expr) -> pl.Expr:
    """Return a whole number with the sign of `amount - multiple * base`, to compare a ratio with a threshold.

    A floating-point quotient can put a company that is exactly on a threshold on either side of it. So the amounts are
    rounded to cents and the multiple to nine decimals, and the rest is done in whole numbers.
    """
    multiple = multiple if isinstance(multiple, pl.Expr) else pl.lit(multiple)

    def whole(value: pl.Expr, scale: int) -> pl.Expr:
        return (value.cast(pl.Float64) * scale).round().cast(pl.Int128, strict=False)

    return whole(amount, 100) * 10**9 - whole(base, 100) * whole(multiple, 10**9)


def exact_sum(values: pl.Expr, decimals: int = 6) -> pl.Expr:
    """Return the sum to `decimals` places, skipping nulls.

    A floating-point sum varies with the order of the rows. This one adds whole numbers, so it does not.
    """
    scale = 10.0**decimals
    whole = values.floor()
    fraction = ((values - whole) * scale).round()
    return whole.cast(pl.Int64).sum() + fraction.cast(pl.Int64).sum() / scale


def known_sum(values: pl.Expr) -> pl.Expr:
    """Return the sum of the values that are known, or null if none is."""
    return pl.when(values.count() > 0).then(exact_sum(values))


def pick(selector: pl.Expr, options: Mapping[str, pl.Expr]) -> pl.Expr:
    """Return, for each row, the option that `selector` names, or null if it names none."""
    result = pl.lit(None)
    for name, option in options.items():
        result = pl.when(selector == name).then(option).otherwise(result)
    return result


def sum_by_company(rows: pl.DataFrame, values: pl.Expr | Array, count: int) -> Array:
    """Return a total for each of `count` companies. Each row's `company` is a number from 0 to `count` - 1."""
    weights = rows.with_columns(value=values)["value"].cast(pl.Float64).to_numpy()
    return np.bincount(rows["company"].to_numpy(), weights, minlength=count).astype(np.float64)


def as_date(text: pl.Expr) -> pl.Expr:
    """Return a date from a spreadsheet's date cell, or from text with the month first. Anything else gives null."""
    # A year of two digits is tried first, since %Y would read it as a year of the first century.
    forms = ("%m/%d/%y", "%m/%d/%Y", "%Y-%m-%d", "%Y-%m-%d %H:%M:%S", "%B %d, %Y", "%d-%b-%y", "%d-%b-%Y")
    return pl.coalesce(text.str.to_date(form, strict=False) for form in forms)
