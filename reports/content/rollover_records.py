"""Lay out next year's sheets for a company that closes from its own records. Every amount is left blank."""

from collections.abc import Sequence

import polars as pl

from dtaflow.reports.content.purposes import PrefilledSheet
from dtaflow.schemas.catalog import COMPANY_YEAR, RECORDS
from dtaflow.schemas.ledger import ALL_COMPANIES
from dtaflow.schemas.table import Frames
from dtaflow.schemas.true_up import RETURN_KINDS
from dtaflow.transforms.differences.lines_of_business import LINE_KEY
from dtaflow.transforms.tax.law import CARRIES_FORWARD

YEAR = pl.col("year")
ESTIMATED_PAYMENTS = 4


def record_sheets(extract: Frames) -> dict[str, PrefilledSheet]:
    """Return a sheet for each kind of record that some company keeps, with the sheets that go with it."""
    sheets = {}
    if extract["trial_balance"].height:
        sheets["trial_balance"] = _trial_balance(extract["trial_balance"])
        sheets["account_map"] = _account_map(extract["account_map"])
    if extract["unpaid_losses"].height:
        sheets["unpaid_losses"] = _unpaid_losses(extract["unpaid_losses"])
        sheets["discount_factors"] = _discount_factors(extract)
        sheets |= dict.fromkeys(("discount_rates", "payment_patterns"), PrefilledSheet(pl.DataFrame(), pl.DataFrame()))
    if extract["life_reserves"].height:
        amounts = ("statutory_reserve", "method_reserve", "surrender_value", "separate_account")
        sheets["life_reserves"] = _without_amounts(extract["life_reserves"], ("block", "reversal_years"), amounts)
    if extract["investments"].height:
        kept = ("lot", "asset_class", "maturity", "reversal_years")
        amounts = ("statement_value", "book_cost", "tax_basis", "impairment")
        sheets["investments"] = _without_amounts(extract["investments"], kept, amounts)
    return sheets | {"tax_return": _tax_return(extract), "tax_payments": _tax_payments(extract)}


def _without_amounts(given: pl.DataFrame, kept: Sequence[str], amounts: Sequence[str]) -> PrefilledSheet:
    """Return this year's rows as next year's, with each amount that was given now blank and highlighted."""
    return PrefilledSheet(given.select("company_id", YEAR + 1, *kept), given.select(pl.col(amounts).is_not_null()))


def _to_fill_in(rows: pl.DataFrame, *names: str) -> PrefilledSheet:
    """Return the rows with the named columns highlighted on every one."""
    return PrefilledSheet(rows, rows.with_columns(**dict.fromkeys(names, True)).select(names))


def _trial_balance(given: pl.DataFrame) -> PrefilledSheet:
    # A balance may change sides, so both are highlighted for a company that gave either.
    has_sides = pl.any_horizontal(pl.col("debit", "credit").is_not_null()).any().over("company_id")
    return PrefilledSheet(
        given.select("company_id", YEAR + 1, "account", "description"),
        given.select(balance=~has_sides, debit=has_sides, credit=has_sides),
    )


def _account_map(given: pl.DataFrame) -> PrefilledSheet:
    rows = given.with_columns(company_id=pl.when(pl.col("company_id") != ALL_COMPANIES).then("company_id"))
    return PrefilledSheet(rows, rows.select(pl.col("is_guess").fill_null(False)))


def _unpaid_losses(given: pl.DataFrame) -> PrefilledSheet:
    """Return each line's accident years, and after them a new one that is laid out like the latest."""
    latest = given.filter(pl.col("accident_year") == pl.max("accident_year").over("company_id", "line"))
    rows = pl.concat([given, latest.with_columns(accident_year=YEAR + 1)]).sort("company_id", "line", "accident_year")
    amounts = ("unpaid", "salvage", "statement_discount")
    return _without_amounts(rows, ("line", "accident_year", "reversal_years"), amounts)


def _discount_factors(extract: Frames) -> PrefilledSheet:
    """Return the factors that next year needs and the warehouse lacks, for each line that has given factors now."""
    key = ["line_key", "accident_year", "tax_year"]
    loaded = extract["discount_factors"].with_columns(line_key=LINE_KEY)
    needed = _unpaid_losses(extract["unpaid_losses"]).rows.with_columns(line_key=LINE_KEY, tax_year=YEAR)
    rows = (
        needed.join(loaded.with_columns(pl.col("tax_year") + 1), on=["line_key", "tax_year"], how="semi")
        .join(loaded, on=key, how="anti")
        .sort(*key, "line")
        .unique(key, keep="first", maintain_order=True)
    )
    return _to_fill_in(rows.select("line", "accident_year", "tax_year"), "factor")


def _tax_return(extract: Frames) -> PrefilledSheet:
    """Return the items that this year's provision had, for each company whose return is not yet loaded."""
    has_balance = pl.any_horizontal(pl.col("opening_difference", "closing_difference") != 0)
    moved = extract["deferred_items"].filter(~CARRIES_FORWARD, has_balance, through="income")
    from_ledger = extract["ledger_accounts"].filter(pl.col("adjustment") != 0)
    provided = [
        moved.select(*COMPANY_YEAR, "item", kind=pl.lit("temporary")),
        extract["adjustments"].select(*COMPANY_YEAR, "item", "kind"),
        from_ledger.select(*COMPANY_YEAR, "item", "kind"),
    ]
    rows = (
        pl.concat(provided)
        .filter(pl.col("kind").is_in(list(RETURN_KINDS)))
        .unique([*COMPANY_YEAR, "item"], keep="first", maintain_order=True)
        .join(extract["current_tax"], on=COMPANY_YEAR, how="semi", maintain_order="left")
        .join(pl.concat(extract[name].select(COMPANY_YEAR) for name in RECORDS), on=COMPANY_YEAR, how="semi")
        .join(extract["tax_return"], on=COMPANY_YEAR, how="anti", maintain_order="left")
    )
    return _to_fill_in(rows.sort("company_id", "item"), "amount")


def _tax_payments(extract: Frames) -> PrefilledSheet:
    """Return rows for this year's balance due and next year's estimates, for each company that tracks its payable."""
    steps = pl.DataFrame({"step": [0, *[1] * ESTIMATED_PAYMENTS]})
    rows = (
        extract["tax_payable"]
        .join(extract["next_payments"], on="company_id", how="anti")
        .join(steps, how="cross")
        .select("company_id", tax_year=YEAR + pl.col("step"))
    )
    return _to_fill_in(rows.sort("company_id", "tax_year"), "paid_on", "amount")


def record_steps(sheets: dict[str, PrefilledSheet], year: int) -> list[tuple[pl.DataFrame, str]]:
    """Return the instruction for each of these sheets, with the rows that it is about."""
    texts = {
        "trial_balance": f"In trial_balance, give {year + 1}'s balances, before income is closed to surplus. "
        "To load the ledger's export instead, delete this sheet. The same goes for the other records.",
        "account_map": "In account_map, add any new accounts. The map serves every year, so a change to a row "
        "also changes the years already closed.",
        "unpaid_losses": f"In unpaid_losses, give each accident year's amount, or 0. "
        f"Each line has a row for {year + 1}. Add any new rate or pattern in discount_rates or payment_patterns.",
        "discount_factors": f"In discount_factors, give the IRS's factors for tax year {year + 1}.",
        "life_reserves": "In life_reserves, give each block's reserves, and add any new blocks.",
        "investments": "In investments, give each lot's amounts, delete the lots that are gone, and add new ones.",
        "tax_return": f"In tax_return, give each item's amount on the filed return for {year}. "
        "Delete the rows that were filed as provided, or all of them if the return is not yet filed.",
        "tax_payments": f"In tax_payments, give the payments and refunds of {year + 1}, and delete any rows left over.",
    }
    return [(sheets[name].rows, text) for name, text in texts.items() if name in sheets]
