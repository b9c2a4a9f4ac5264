"""Show one company's unpaid losses, life reserves, investments and tax payments, with what each gave to the close."""

import polars as pl

from dtaflow.reports.content.company import Company
from dtaflow.reports.content.long_schedules import Schedule
from dtaflow.reports.content.places import place_of
from dtaflow.reports.content.provenance import WHERE, place_of_rows, places_by
from dtaflow.reports.content.sections import Cell, Columns, Section

_FROM: Columns = {"where": ("From", "text")}


def _amounts(company: Company, rows: pl.DataFrame, headings: dict[str, str], optional: tuple[str, ...] = ()) -> Columns:
    """Return columns of amounts, without the `optional` ones that are zero or blank in every row."""
    shown = (name for name in headings if name not in optional or (rows[name] != 0).any())
    return {name: (headings[name], company.money) for name in shown}


def _spelling(name: str) -> pl.Expr:
    """Return a name without its case and punctuation, since a run may publish another spelling than was given."""
    return pl.col(name).str.to_lowercase().str.replace_all(r"[\W_]+", "").alias("spelling")


def _traced(published: pl.DataFrame, given: pl.DataFrame, name: str, *others: str) -> pl.DataFrame:
    """Return the published rows, each with `where` the given rows of its `name` and other keys are."""
    key = ["spelling", *others]
    places = places_by(given.with_columns(_spelling(name)), *key)
    return published.with_columns(_spelling(name)).join(places, on=key, how="left", maintain_order="left")


def _replaced(company: Company, source: str) -> str:
    """Return a sentence that says so if the close did not use all of this source's differences."""
    overridden = company.tables["findings"].filter(code="typed_overrides_derived", input="differences")
    has_source = company.tables[source].height > 0
    return " A typed row of the same item wins: see the findings." if overridden.height and has_source else ""


def unpaid_losses(company: Company, most: int | None) -> Section:
    """Return the tax reserve and the discount of each line and accident year."""
    given = company.tables["unpaid_losses"]
    rows = _traced(company.rows("tax_reserves"), given, "line", "accident_year").sort("line", "accident_year")
    mark = pl.when("is_estimate").then(pl.lit(", estimated")).otherwise(pl.lit(""))
    rows = rows.with_columns(name=pl.format("{}{}", "accident_year", mark))
    stated = {"unpaid": "Unpaid", "salvage": "Salvage", "statement_discount": "Statement's discount"}
    before = _amounts(company, rows, stated, optional=("salvage", "statement_discount"))
    results = {"tax_reserve": "Tax reserve", "difference": "Difference", "reversal_1": "Reverses next year"}
    after = _amounts(company, rows, results)
    columns: Columns = {"name": ("Line and accident year", "text"), **before, "factor": ("Factor", "fractions")}
    notes = [
        "The tax reserve is the unpaid amount less salvage, times the factor, but no more than the statement's reserve "
        "(IRC 846). The difference is deductible."
    ]
    if factors := place_of_rows(company.tables["discount_factors"].filter(tax_year=company.year)):
        notes.append(f"The given factors are in {factors}.")
    if rows["is_estimate"].any():
        patterns = place_of_rows(company.tables["payment_patterns"])
        notes.append(
            f"An estimated factor is worked from the payment patterns in {patterns}. The return must use the IRS's "
            "published factor instead."
        )
    summed = [*before, *after]
    schedule = Schedule(
        "Unpaid losses", "accident year", columns | after | _FROM, summed, pl.col("difference"), "line", "line"
    )
    return schedule.section(rows, most, " ".join(notes) + _replaced(company, "unpaid_losses"))


def life_reserves(company: Company, most: int | None) -> Section:
    """Return the tax reserve of each block or contract."""
    places = places_by(company.tables["life_reserves"], "block")
    rows = company.rows("life_tax_reserves").join(places, on="block", how="left").sort("block")
    headings = {
        "statutory_reserve": "Statutory reserve",
        "method_reserve": "Method reserve",
        "surrender_value": "Surrender value",
        "separate_account": "Separate account",
        "tax_reserve": "Tax reserve",
        "difference": "Difference",
    }
    amounts = _amounts(company, rows, headings, optional=("separate_account",))
    note = (
        "The tax reserve is the larger of the surrender value and 92.81% of the method reserve, but no more than the "
        "statutory reserve (IRC 807(d)). "
    )
    if "separate_account" in amounts:
        note += (
            "A variable contract takes the larger of its surrender value and its separate account, plus 92.81% of the "
            "method reserve above that. "
        )
    note += "The law works by contract, so on a block's totals the tax reserve is an estimate."
    columns: Columns = {"block": ("Block", "text"), **amounts, **_FROM}
    schedule = Schedule("Life reserves", "block", columns, list(amounts), pl.col("difference"))
    return schedule.section(rows, most, note + _replaced(company, "life_reserves"))


def investments(company: Company, most: int | None) -> list[Section]:
    """Return the three differences of each asset class, and the lots that the classes add up from."""
    given = company.tables["investments"].sort("file", "sheet", "row")
    classes = _traced(company.rows("investment_differences"), given, "asset_class").sort("asset_class")
    values = {"statement_value": "Statement value", "book_cost": "Book cost", "tax_basis": "Tax basis"}
    parts = {"unrealized": "Unrealized", "impairment": "Impairment", "accrual": "Accrual"}
    amounts: Columns = {"lots": ("Lots", "count")} | _amounts(company, classes, values | parts)
    note = (
        "The three differences add up to the tax basis less the statement value, and a taxable one is in parentheses. "
        "Unrealized is book cost less statement value, and is capital. An impairment that is not yet deducted is "
        "capital too. The accrual is the rest, such as accrued discount, and is ordinary."
    )
    columns: Columns = {"asset_class": ("Asset class", "text"), **amounts, **_FROM}
    by_class = Schedule("Investments by class", "row", columns, list(amounts), pl.col("statement_value"))

    names = classes.select("spelling", "asset_class").unique("spelling", keep="first")
    lots = (
        given.with_columns(_spelling("asset_class"), pl.col("lot").fill_null("no name"), where=WHERE)
        .drop("asset_class")
        .join(names, on="spelling", maintain_order="left")
        .sort("asset_class", maintain_order=True)
    )
    amounts = _amounts(company, lots, values | {"impairment": "Impairment"}, optional=("impairment",))
    columns = {"lot": ("Class and lot", "text"), **amounts}
    if lots["maturity"].count():
        columns["maturity"] = ("Maturity", "text")
    gap = pl.col("tax_basis") - pl.col("statement_value")
    by_lot = Schedule("Investment lots", "lot", columns | _FROM, list(amounts), gap, "asset_class", "group")
    about = "Each lot is as it was given. Its size here is the gap between its tax basis and its statement value."
    return [
        by_class.section(classes, most, note + _replaced(company, "investments")),
        by_lot.section(lots, most, about),
    ]


def payable(company: Company, most: int | None) -> Section:
    """Return the current tax payable from opening to closing, with each payment."""
    title, payable = "Tax payable", company.row("tax_payable")
    if not payable:
        return Section(title, [], [])
    payments = company.tables["tax_payments"].sort("file", "sheet", "row")
    paid = pl.concat_str("paid_on", pl.format("for {}", "tax_year"), separator=", ", ignore_nulls=True)
    columns: Columns = {"paid": ("", "text"), "amount": ("", company.money), "blank": ("", "text"), **_FROM}
    payments = payments.with_columns(paid=paid, blank=None, where=WHERE)
    listing = Schedule(title, "payment", columns, ["amount"], pl.col("amount"), total=None)
    details = listing.section(payments, most, "A recoverable is in parentheses, and so is a refund among the payments.")

    def line(label: str, amount: float | None, source: str) -> list[Cell]:
        return [Cell(label), Cell(None), company.cell(amount), Cell(source)]

    is_typed = company.statement["opening_tax_payable"] is not None
    carried = not is_typed and company.row("tax_payable", 1).get("closing") is not None
    opening = f"The close of {company.year - 1}" if carried else place_of(company, "opening_tax_payable")
    rows = [
        line("Payable at the start of the year", payable["opening"], opening),
        line("Current tax", payable["incurred"], "The close" if company.has_computed_tax else ""),
        line("Less payments, net of refunds", None if payable["paid"] is None else 0 - payable["paid"], ""),
        *([Cell(f"  {first}"), *rest] for first, *rest in details.rows),
        line("Payable at the end of the year", payable["closing"], ""),
    ]
    return Section(title, ["", "Detail", "Amount", "From"], rows, details.note, frozenset({len(rows) - 1}))
