"""Show the earlier tax returns that a carryback can reach, before and after this year's carrybacks."""

import polars as pl

from dtaflow.reports.content.company import Company
from dtaflow.reports.content.sections import Section, YearLine, across_years

RETURN_SOURCE = pl.col("source").replace_strict(
    {"close": "the close", "return": "as given", "tax_paid": "a guess from tax paid"}, return_dtype=pl.String
)
GUESS = (
    "A guess takes a year's income to be its tax paid over its rate, which is too low if that year used losses or "
    "credits. To replace the guess, give the return_ columns of tax_years."
)
AMENDED = "If a close showed that the year used losses or credits, they are kept, and only its tax is replaced."
TAX = "Tax is the rate on any taxable income, less the credits, unless tax_years gives a lower tax paid."
_REWORKED = ("capital_gain", "losses_used", "credits_used", "tax")


def sections(company: Company) -> list[Section]:
    """Return the earlier returns side by side, or nothing if all are guesses that no carryback has changed."""
    years = company.rows("tax_returns").filter(pl.col("tax_year") < company.year).sort("tax_year")
    moved = pl.any_horizontal((pl.col(name) - pl.col(f"{name}_before")).abs() >= 0.005 for name in _REWORKED)
    is_reworked, guesses = years.select(moved.any()).item(), years.filter(source="tax_paid")
    if not is_reworked and guesses.height == years.height:
        return []
    lines = [YearLine("Tax rate", pl.col("tax_rate"), style="percent")]
    if is_reworked:
        lines += [
            YearLine("Before this year's carrybacks", role="heading"),
            *_return_lines("_before", "Tax before"),
            YearLine("After this year's carrybacks", role="heading"),
            *_return_lines("", "Tax after"),
            YearLine("Refund", pl.col("refund"), "total"),
            YearLine("Operating losses freed", _freed("losses_used"), "optional"),
            YearLine("Credits freed", _freed("credits_used"), "optional"),
        ]
        notes = ["A carryback reworks the return. A loss or credit that it displaces is freed for another year.", TAX]
    else:
        lines += _return_lines("", "Tax")
        notes = ["No carryback of this year's close changed them." if company.has_computed_tax else "", TAX]
    if guesses.height:
        uses = pl.col("losses_used_before") + pl.col("credits_used_before")
        notes += [GUESS, AMENDED if guesses.select((uses > 0).any()).item() else ""]
    lines.insert(0, YearLine("The return is from", RETURN_SOURCE, style="plain"))
    return [across_years("Earlier returns", years, lines, company.money, " ".join(filter(None, notes)))]


def _return_lines(suffix: str, total: str) -> list[YearLine]:
    gain, losses = pl.col(f"capital_gain{suffix}"), pl.col(f"losses_used{suffix}")
    return [
        YearLine("Ordinary income (loss)", pl.col("ordinary_income")),
        YearLine("Net capital gain", gain),
        YearLine("Operating losses used", -losses),
        YearLine("Taxable income (loss)", pl.col("ordinary_income") + gain - losses, "total"),
        YearLine("Credits used against its tax", pl.col(f"credits_used{suffix}")),
        YearLine(total, pl.col(f"tax{suffix}"), "total"),
    ]


def _freed(name: str) -> pl.Expr:
    return (pl.col(f"{name}_before") - pl.col(name)).clip(0)
