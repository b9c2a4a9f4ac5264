"""Prefill next year's inputs from this year-end, and list what the user must still enter."""

from dataclasses import dataclass

import polars as pl

from dtaflow.reports.content.company import STRATEGIES
from dtaflow.reports.content.purposes import CLOSE, PrefilledSheet, Purpose
from dtaflow.reports.content.rollover_records import record_sheets, record_steps
from dtaflow.schemas.catalog import COMPANY_YEAR, INPUTS, RECORDS
from dtaflow.schemas.table import Frames
from dtaflow.schemas.workpapers import FORECASTS
from dtaflow.transforms.admission.workpapers import FUTURE, PAST, REVERSALS
from dtaflow.transforms.close.items import (
    FROM_PREMIUMS,
    GIVES_REVERSALS,
    GIVES_SHARES,
    HAS_BASES,
    NORMALIZED_AMOUNT,
    SHARES,
)
from dtaflow.transforms.tax.filed_returns import TAX_PAID
from dtaflow.transforms.tax.law import CARRIES_FORWARD, IS_CREDIT

YEAR = pl.col("year")
CARRIED_OVER = (
    *("company_name", "segment", "group_id", "entity_key", "level", "tax_status", "filer_type", "elected_10r"),
    *("state", "files_own_return", "parent_pays_for_losses", "section_382_limit", "ownership_change_year"),
    "ownership_change_date",
)
# These need a new judgment each year. They are copied because a blank would silently release an allowance or a limit.
TO_REVIEW = ("valuation_allowance_ordinary", "valuation_allowance_capital", "parent_refund_limit", "realization_rate")
NEEDED = ("surplus", "tac", "acl", "pretax_income")
# These change every year. They are left blank, and highlighted for a company that gave them this year.
ASKED_AGAIN = (
    *("realized_gains", "current_tax_in_surplus", "edp", "goodwill", "dta_charge_in_acl", "admitted_assets"),
    *("prior_adjusted_surplus", "combined_ratio", "guaranty_ratio"),
)
# A trial balance gives these, and a typed figure would win over it.
FROM_LEDGER = ("surplus", "pretax_income", "realized_gains", "current_tax_in_surplus", "dta_in_surplus")
RETURN_COLUMNS = [name for name in INPUTS["tax_years"].columns if name.startswith("return_")]


@dataclass(frozen=True)
class Rollover:
    """Hold next year's input workbook: its layout and its prefilled sheets."""

    layout: Purpose
    sheets: dict[str, PrefilledSheet]
    steps: list[str]
    """What the user must do before loading it."""


def roll_over(extract: Frames, year: int, warehouse: str) -> Rollover:
    """Return the inputs for the year after `year`, prefilled as far as that year-end allows."""
    sheets = {
        "statements": _statements(extract),
        "differences": _differences(extract),
        "tax_years": _tax_years(extract),
        **record_sheets(extract),
    }
    columns = {name: names for name, names in CLOSE.sheets.items() if name in (*sheets, "adjustments", "premiums")}
    columns["differences"] = [*columns["differences"], "brought_forward"]
    given = extract["statements"].select(_is_set(name).any() for name in (*CARRIED_OVER, *TO_REVIEW, *ASKED_AGAIN))
    columns["statements"] = [*columns["statements"], *(column.name for column in given if column.item())]
    steps = _steps(extract, sheets, year)
    instructions = [
        f"Load this workbook into the same warehouse, {warehouse}, which holds {year}: the close starts from there.",
        "Fill in or review the yellow cells. Amounts are in dollars. Point at a column's name to see what it holds.",
        "",
        *steps,
        "",
        "Then run: dtaflow check FILE, to see any problems, and dtaflow run FILE, each with that --warehouse.",
        *_to_enter_again(extract, year),
    ]
    return Rollover(Purpose(f"dtaflow inputs for the close of {year + 1}", instructions, columns), sheets, steps)


def _is_set(name: str) -> pl.Expr:
    """Return whether a statement's figure is neither blank nor its default."""
    return pl.col(name).is_not_null() & pl.col(name).ne_missing(INPUTS["statements"].columns[name].default)


def _statements(extract: Frames) -> PrefilledSheet:
    held = extract["positions"].select("company_id", held="net_admitted_dta")
    payable = extract["tax_payable"].select("company_id", payable="closing")
    rows = (
        extract["statements"]
        .join(held, on="company_id", how="left", maintain_order="left")
        .join(payable, on="company_id", how="left", maintain_order="left")
        .with_columns(has_ledger=pl.col("company_id").is_in(extract["trial_balance"]["company_id"].implode()))
    )
    highlighted = rows.select(
        "has_ledger",
        *map(_is_set, (*TO_REVIEW, *ASKED_AGAIN)),
        **dict.fromkeys(NEEDED, True),
        dta_in_surplus=pl.col("held").is_null(),
    )
    return PrefilledSheet(
        rows.select(
            *("company_id", YEAR + 1, *CARRIED_OVER, *TO_REVIEW, "has_ledger"),
            dta_in_surplus=pl.when(~pl.col("has_ledger")).then("held"),
            opening_tax_payable=pl.col("payable").round(2),
        ),
        highlighted.with_columns(pl.col(FROM_LEDGER) & ~pl.col("has_ledger")),
    )


def _differences(extract: Frames) -> PrefilledSheet:
    given = extract["differences"].select(list(INPUTS["differences"].columns))
    # Amounts would go stale under a new balance, so they become shares. Rounding may have put them over the balance.
    balance = pl.max_horizontal(NORMALIZED_AMOUNT, pl.sum_horizontal(REVERSALS))
    items = given.filter(~CARRIES_FORWARD.fill_null(False)).with_columns(
        *(
            pl.coalesce(share, pl.when(balance > 0).then(pl.col(reversal) / balance))
            for share, reversal in zip(SHARES, REVERSALS, strict=True)
        ),
        *(pl.lit(None, pl.Float64).alias(name) for name in REVERSALS),
        amount=pl.when(~HAS_BASES).then("amount"),
        reversal_years=pl.when(~GIVES_REVERSALS).then("reversal_years"),
        brought_forward=pl.when(~FROM_PREMIUMS).then(True),
        had_amounts=GIVES_REVERSALS,
        has_amount=~HAS_BASES & ~FROM_PREMIUMS,
    )
    rows = pl.concat([items, _carryforwards(given, extract["deferred_items"])], how="diagonal")
    rows = rows.sort("company_id", maintain_order=True).with_columns(YEAR + 1)
    highlighted = (
        dict.fromkeys(("statutory_basis", "tax_basis"), HAS_BASES)
        | dict.fromkeys(SHARES, pl.col("had_amounts"))
        | dict.fromkeys(REVERSALS, IS_CREDIT)
    )
    return PrefilledSheet(rows, rows.select(**highlighted, amount="has_amount"))


def _carryforwards(given: pl.DataFrame, deferred: pl.DataFrame) -> pl.DataFrame:
    """Return the carryforwards left at the year-end, without their reversal schedules.

    Next year's close moves each schedule up, because that depends on how much the year uses.
    """
    described = (*COMPANY_YEAR, "item", "kind", "character", "origin_year", "credit_type")
    live = deferred.filter(CARRIES_FORWARD, pl.col("closing_difference") > 0)
    # A workpaper that was not tested has no results, so its carryforwards are copied as given.
    untested = given.filter(CARRIES_FORWARD).join(deferred, on="company_id", how="anti")
    return (
        pl.concat([live.select(*described, amount="closing_difference"), untested.select(*described, "amount")])
        .with_columns(pl.col("origin_year").fill_null(YEAR), brought_forward=True)
        .sort("origin_year", "item")
    )


def _tax_years(extract: Frames) -> PrefilledSheet:
    key, given = ["company_id", "tax_year"], extract["tax_years"]
    forecasts = [*(name for names in FORECASTS.values() for name in names), *STRATEGIES]
    used = given.filter(pl.col("tax_year") > YEAR).group_by("company_id").agg(pl.col(forecasts).is_not_null().any())
    steps = pl.DataFrame({"step": [*PAST, *(k + 1 for k in FUTURE)]})
    rows = (
        extract["statements"]
        .select(COMPANY_YEAR)
        .join(steps, how="cross")
        .with_columns(YEAR + 1, tax_year=YEAR + pl.col("step"))
        .join(_past_tax(extract), on=key, how="left")
        .join(used, on="company_id", how="left")
        .with_columns(pl.col(forecasts).fill_null(False))
        .with_columns(pl.col("income_before_reversals") | ~pl.col("ordinary_income"))
        .sort(key)
    )
    future = pl.col("step") > 0
    highlighted = rows.select(
        pl.col(forecasts) & future, **dict.fromkeys(TAX_PAID, pl.col("is_kept").is_null() & ~future)
    )
    return PrefilledSheet(rows.select(*COMPANY_YEAR, "tax_year", *TAX_PAID, *RETURN_COLUMNS, "is_kept"), highlighted)


def _past_tax(extract: Frames) -> pl.DataFrame:
    """Return what next year's `tax_years` must say of each year whose tax is known.

    A return that the user gave is copied, unless this year's carrybacks reworked it. That one `is_kept` by the close,
    as a closed year's own return is, and its row stays blank: the columns cannot hold all that the close knows of it.
    Any other year has its tax paid, less refunds.
    """
    key = ["company_id", "tax_year"]
    given = extract["tax_years"].select(*key, *TAX_PAID, *RETURN_COLUMNS)
    left = extract["recoverable_tax"].select(*key, pl.col(TAX_PAID).name.suffix("_left"))
    figures = ("capital_gain", "losses_used", "credits_used", "tax")
    is_reworked = pl.any_horizontal((pl.col(name) - pl.col(f"{name}_before")).abs() >= 0.005 for name in figures)
    is_copied = pl.col("return_income").is_not_null() & ~is_reworked.fill_null(False)
    is_closed = pl.col("company_id").is_in(extract["current_tax"]["company_id"].implode())
    is_kept = (
        ~is_copied & (pl.col("source") != "tax_paid") & (is_closed | pl.all_horizontal(pl.col(TAX_PAID).is_null()))
    )
    return (
        extract["tax_returns"]
        .join(given, on=key, how="left")
        .join(left, on=key, how="left")
        .select(
            *key,
            *(pl.when(is_copied).then(name).when(~is_kept).then(f"{name}_left") for name in TAX_PAID),
            *(pl.when(is_copied).then(name) for name in RETURN_COLUMNS),
            is_kept=is_kept,
        )
    )


def _first_ids(companies: pl.DataFrame) -> str:
    """Return the first three company ids, and a count of the rest."""
    ids = companies["company_id"].unique(maintain_order=True)
    return ", ".join(ids.head(3)) + (f" and {len(ids) - 3:,} more" if len(ids) > 3 else "")


def _steps(extract: Frames, sheets: dict[str, PrefilledSheet], year: int) -> list[str]:
    """Return the instructions that apply to at least one company. A {} in one is replaced by those companies' ids."""
    statements, differences = sheets["statements"].rows, sheets["differences"].rows
    typed, from_ledger = statements.filter(~pl.col("has_ledger")), statements.filter("has_ledger")
    with_records = pl.concat(extract[name].select("company_id") for name in RECORDS)
    steps = [
        (typed, "In statements, give surplus, tac, acl, pretax_income and any realized_gains, edp and goodwill."),
        (
            from_ledger,
            "In statements, give tac, acl and any edp and goodwill. Leave surplus, income and the tax already booked "
            "blank, since the trial balance gives them ({}).",
        ),
        (
            statements.filter(pl.any_horizontal(map(_is_set, TO_REVIEW))),
            f"Review any valuation allowance, refund limit or realization rate, which is still that of {year} ({{}}).",
        ),
        (
            typed.filter(pl.col("dta_in_surplus").is_null()),
            f"Give dta_in_surplus, since the net admitted DTA of {year} is unknown ({{}}).",
        ),
        (
            differences.filter(~CARRIES_FORWARD.fill_null(False), ~FROM_PREMIUMS),
            f"In differences, type {year + 1}'s balances over those of {year}, and add any new items.",
        ),
        (with_records, "Do not type a difference or an adjustment that the records give: a typed row would win."),
        *record_steps(sheets, year),
        (
            differences.filter("had_amounts", GIVES_SHARES),
            f"Review the yellow shares: they are {year}'s reversals over its balances, so that each new balance has a "
            "full schedule. For an item that ends on a set date, clear them and give amounts ({}).",
        ),
        (
            differences.filter("had_amounts", ~GIVES_SHARES),
            f"An item with no balance in {year} has no schedule. If it has a balance now, give its shares ({{}}).",
        ),
        (
            differences.filter(CARRIES_FORWARD),
            "Leave the carryforwards' amounts: the close works out what is used and left, and moves up any schedule.",
        ),
        (differences.filter(IS_CREDIT), "For a credit to count in line 2(b), give its expected use as its reversals."),
        (
            statements,
            f"In tax_years, give a new forecast for {year + 2} to {year + 4}. Check any tax paid against the returns.",
        ),
        (
            sheets["tax_years"].rows.filter("is_kept"),
            "A past year that is blank and not yellow needs nothing, since dtaflow keeps its return from a close. "
            "If the filed return differs, give it on that row, after any carrybacks ({}).",
        ),
        (
            statements.filter(pl.col("section_382_limit").is_not_null()),
            "Leave section_382_unused blank: the close works out what is left of the limit ({}).",
        ),
        (typed, f"In adjustments, give {year + 1}'s permanent items, tax-exempt income, credits and true-up."),
        (from_ledger, "In adjustments, give only what no account holds, such as credits."),
        (
            differences.filter(FROM_PREMIUMS),
            f"In premiums, give those of {year + 1}, which the tax_dac row needs ({{}}).",
        ),
        (
            extract["next"],
            f"The warehouse already holds {year + 1} ({{}}). Loading this replaces it, and blank cells clear figures.",
        ),
    ]
    return [text.format(_first_ids(rows)) if "{}" in text else text for rows, text in steps if rows.height]


def _to_enter_again(extract: Frames, year: int) -> list[str]:
    """Return lines for the Read me sheet that name this year's adjustments and premium products.

    They are not prefilled, because a row without an amount is an error and a zero would pass for a real figure.
    """
    capital = pl.when(pl.col("character") == "capital").then("character")
    kind = pl.concat_str("kind", capital, "credit_type", "ownership", separator=", ", ignore_nulls=True)
    adjustments = extract["adjustments"].select(pl.format("{} ({})", "item", kind))
    lists = {
        f"The adjustments of {year}, to enter again if they recur:": adjustments,
        f"The products that had premiums in {year}:": extract["premiums"].select("product"),
    }
    return [
        line
        for title, names in lists.items()
        if names.height
        for line in ("", title, *("    " + names.to_series().unique(maintain_order=True)))
    ]
