"""Show one company's unpaid losses, life reserves, investments and tax payments, with what each gave to the close."""

import polars as pl

from dtaflow.reports.content.company import Company
from dtaflow.reports.content.long_schedules import Schedule
from dtaflow.reports.content.places import cited, place_of, typed_rows
from dtaflow.reports.content.provenance import WHERE, place_of_rows, places_by
from dtaflow.reports.content.sections import Cell, Columns, Section
from dtaflow.reports.text import listed, percent
from dtaflow.transforms.admission.workpapers import FUTURE
from dtaflow.transforms.rules import rule_at

_FROM: Columns = {"where": ("From", "text")}
_ACCIDENT_YEAR: Columns = {"accident_year": ("Line and accident year", "text")}
RUN_OFF_BASES = {
    "pattern": "The payment pattern",
    "next_year": "Payment in full next year",
    "later_factors": "Later years' factors",
    "reversal_years": "Your reversal_years, evenly",
}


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


def _replaced(company: Company, items: pl.Series) -> str:
    """Return a sentence that names each of these derived items that a typed row replaces, or "" if there is none."""
    typed = typed_rows(company, "differences").filter(pl.col("item").is_in(items.implode()))["item"].to_list()
    return f" The close uses your typed row in place of {listed(typed, 5)}." if typed else ""


def unpaid_losses(company: Company, most: int | None) -> list[Section]:
    """Return the tax reserve of each line and accident year, and the run-off of its discount."""
    rows = _traced(company.rows("tax_reserves"), company.tables["unpaid_losses"], "line", "accident_year")
    factors = company.tables["discount_factors"].filter(tax_year=company.year)
    rows = _traced(rows.rename({"where": "unpaid_where"}), factors, "line", "accident_year")
    rate = pl.col("rate").map_elements(lambda rate: percent(rate, 2), pl.String)
    factor_from = (
        pl.when("is_estimate")
        .then(pl.format("An estimate, at {}", rate))
        .when(pl.col("factor").is_not_null())
        .then(pl.coalesce("where", pl.format("Half a year at {}", rate)))
    )
    rows = rows.with_columns(factor_from=factor_from, where="unpaid_where").sort("line", "accident_year")
    stated = {"unpaid": "Unpaid", "salvage": "Salvage", "statement_discount": "Statement's discount"}
    before = _amounts(company, rows, stated, optional=("salvage", "statement_discount"))
    after = _amounts(company, rows, {"tax_reserve": "Tax reserve", "difference": "Difference"})
    columns: Columns = {**_ACCIDENT_YEAR, **before, "factor": ("Factor", "fractions"), **after, **_FROM}
    columns["factor_from"] = ("The factor is from", "text")
    note = (
        "The tax reserve is the unpaid amount less salvage, times the factor, but no more than a discounted statement "
        "holds (IRC 846). The difference is deductible."
    )
    if rows["is_estimate"].any():
        patterns = place_of_rows(company.tables["payment_patterns"])
        note += (
            f" An estimate is worked from the payment patterns in {patterns}. The return must use the IRS's published "
            "factor instead."
        )
    size = pl.col("difference")
    schedule = Schedule("Unpaid losses", "accident year", columns, [*before, *after], size, "line", "line")
    return [schedule.section(rows, most, note + _replaced(company, rows["line"])), _run_off(company, rows, most)]


def _run_off(company: Company, rows: pl.DataFrame, most: int | None) -> Section:
    years = {f"reversal_{k}": str(company.year + k) for k in FUTURE}
    amounts = _amounts(company, rows, {"difference": "Difference"} | years)
    columns: Columns = {**_ACCIDENT_YEAR, **amounts, "run_off_basis": ("The run-off follows", "text")}
    rows = rows.with_columns(pl.col("run_off_basis").replace(RUN_OFF_BASES).fill_null("Nothing is scheduled"))
    size = pl.col("difference")
    schedule = Schedule("Run-off of the loss discount", "accident year", columns, list(amounts), size, "line", "line")
    return schedule.section(rows, most, "Each line's reversals go into the admissibility test.")


def life_reserves(company: Company, most: int | None) -> Section:
    """Return the tax reserve of each block or contract."""
    places = places_by(company.tables["life_reserves"], "block")
    rows = company.rows("life_tax_reserves").join(places, on="block", how="left").sort("block")
    if rows.is_empty():
        return Section("Life reserves", [], [])
    share = percent(rule_at("life_reserves", company.year)["share"], 2)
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
        f"The tax reserve is the larger of the surrender value and {share} of the method reserve, but no more than the "
        f"statutory reserve: {cited(company, 'life_reserves')}. "
    )
    if "separate_account" in amounts:
        note += (
            f"A variable contract takes the larger of its surrender value and its separate account, plus {share} of "
            "the method reserve above that. "
        )
    note += "The law works by contract, so on a block's totals the tax reserve is an estimate."
    pooled = rows.filter(pl.col("item") != pl.col("block"))["item"]
    if len(pooled):
        note += f" The close adds these rows up as one item, {pooled[0]}."
    columns: Columns = {"block": ("Block or contract", "text"), **amounts, **_FROM}
    schedule = Schedule("Life reserves", "row", columns, list(amounts), pl.col("difference"))
    return schedule.section(rows, most, note + _replaced(company, rows["item"]))


def investments(company: Company, most: int | None) -> list[Section]:
    """Return the three differences of each asset class, and the lots that the classes add up from."""
    given = company.tables["investments"].sort("file", "sheet", "row")
    classes = _traced(company.rows("investment_differences"), given, "asset_class").sort("asset_class")
    values = {"statement_value": "Statement value", "book_cost": "Book cost", "tax_basis": "Tax basis"}
    parts = {"unrealized": "Unrealized", "impairment": "Impairment", "accrual": "Accrual"}
    amounts: Columns = {"lots": ("Lots", "count"), **_amounts(company, classes, values | parts)}
    note = (
        "The three differences add up to the tax basis less the statement value, and a taxable one is in parentheses. "
        "Unrealized is book cost less statement value, and is capital. An impairment that is not yet deducted is "
        "capital too. The accrual is the rest, such as accrued discount, and is ordinary."
    )
    note += _replaced(company, pl.concat([classes["asset_class"] + f": {part}" for part in parts]))
    columns: Columns = {"asset_class": ("Asset class", "text"), **amounts, **_FROM}
    by_class = Schedule("Investments by class", "asset group", columns, list(amounts), pl.col("statement_value"))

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
    by_lot = Schedule("Investment lots", "lot", columns | _FROM, list(amounts), gap, "asset_class", "asset group")
    about = "Each lot is as it was given."
    if most is not None and lots.height > most:
        about += " The largest are those whose tax basis is furthest from their statement value."
    return [
        by_class.section(classes, most, note),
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
