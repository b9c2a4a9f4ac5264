"""Show one company's inputs as given, each with its file and row, and the items that the admission test used."""

import polars as pl

from dtaflow.reports.content.company import STRATEGIES, TAX_PAID, Company
from dtaflow.reports.content.places import current_rows, given_cells, given_rows, items_in_order
from dtaflow.reports.content.provenance import place_of_rows
from dtaflow.reports.content.sections import UNIT_STYLES, Cell, Columns, Row, Section, from_frame
from dtaflow.schemas.catalog import INPUTS, RECORDS
from dtaflow.schemas.workpapers import FORECASTS
from dtaflow.transforms.admission.workpapers import FUTURE
from dtaflow.transforms.tax.law import IS_CREDIT

_KIND = pl.when(IS_CREDIT).then(pl.format("credit, type {}", "credit_type")).otherwise("kind")
_IS_TYPED = pl.col("derived_from").is_null()
_FROM: Columns = {"where": ("From", "text"), "run_id": ("Run", "plain")}
_ITEM: Columns = {"item": ("Item", "text"), "kind": ("Kind", "words"), "character": ("Character", "words")}
# The close reads its opening balances from the fields of last year's statement that start with these.
_OPENING = ("gross_dta_", "valuation_allowance_", "dtl_", "nonadmitted_dta", "net_admitted_dta", "net_dtl")
SOURCES = {"amount": "as given", "bases": "two bases", "premiums": "premiums", "carried_forward": "the close"}


def items_in_test(company: Company) -> list[Section]:
    """Return the items as the admission test used them, or nothing if they would only repeat the inputs."""
    items = items_in_order(company).drop_nulls("source")
    is_worked_out = (items["source"] != "amount").any() or items["reversal_years"].count() or company.has_records
    if not (items.height and (company.has_computed_tax or is_worked_out)):
        return []
    columns: Columns = _ITEM | {"source": ("From", "text")}
    if company.has_close_inputs and items["opening_difference"].count():
        columns["opening_difference"] = (str(company.year - 1), company.money)
    columns["closing_difference"] = (str(company.year), company.money)
    rows = items.with_columns(
        kind=pl.col("kind").str.strip_suffix("_carryforward"),
        source=pl.coalesce(pl.col("derived_from").str.replace_all("_", " "), pl.col("source").replace_strict(SOURCES)),
    )
    note = (
        "Amounts are before tax, except credits. A taxable difference is in parentheses. Years 1 to 3 are the "
        "reversals, as given or run off evenly. The inputs give each item's file and row."
    )
    if items["derived_from"].count():
        note += " A derived item has them in the schedule of its record."
    return [from_frame("Items in the test", rows, columns | _reversals(company), note)]


def inputs(company: Company) -> list[Section]:
    """Return a section for each input that has rows, including last year's if the close needs them."""
    money = company.money
    year_columns: Columns = {
        "tax_year": ("Tax year", "plain"),
        "what": ("", "text"),
        "ordinary": ("Ordinary", money),
        "capital": ("Capital", money),
    }
    premium_columns: Columns = {
        "year": ("Year", "plain"),
        "product": ("Product", "words"),
        "premium": ("Premium", money),
        "general_deductions": ("General deductions", money),
    }
    kind = (
        pl.when(kind="credit")
        .then(pl.format("credit, type {}", "credit_type"))
        .when(kind="dividends")
        .then(pl.format("dividends, {}", "ownership"))
        .otherwise("kind")
    )
    adjustments = given_rows(company, "adjustments").filter(_IS_TYPED).with_columns(kind=kind)
    premiums = given_rows(company, "premiums").filter("premiums" in company.rows("deferred_items")["source"])
    sections = [
        _statement(company, "statement", given_cells(company), "An input not listed here is blank or has its default."),
        *_differences(company, "differences", ""),
        from_frame("Inputs: adjustments", adjustments, _ITEM | {"amount": ("Amount", money)} | _FROM),
        from_frame("Inputs: tax years", _tax_year_rows(company), year_columns | _FROM),
        _returns(company),
        from_frame("Inputs: premiums", premiums, premium_columns | _FROM),
        _records(company),
    ]
    if company.has_close_inputs:
        last = given_cells(company, "last_statement_values")
        opening = {name: row for name, row in last.items() if name.startswith(_OPENING)}
        sections.append(
            _statement(company, f"statement of {company.year - 1}", opening, "Only its deferred tax is shown.")
        )
        sections += _differences(company, "last_differences", f" of {company.year - 1}")
    return [section for section in sections if section.rows]


def _records(company: Company) -> Section:
    """Return the file and rows of each of the company's records. Their figures are in their own schedules."""
    last = {f"last_{name}": f"{name} of {company.year - 1}" for name in (*RECORDS, "tax_return")}
    shared = ("account_map", "discount_factors", "discount_rates", "payment_patterns")
    names = {name: name for name in (*RECORDS, *shared, "tax_payments")} | last
    rows = [
        [Cell(label), Cell(own.height, "count"), Cell(place_of_rows(own)), Cell(own["run_id"].max(), "plain")]
        for name, label in names.items()
        if (own := company.tables[name]).height
    ]
    return Section("Inputs: records", ["Input", "Rows", "From", "Run"], rows)


def _statement(company: Company, title: str, given: dict[str, Row], note: str) -> Section:
    columns = INPUTS["statements"].columns

    def value(row: Row) -> Cell:
        style = UNIT_STYLES.get(columns[row["field"]].unit)
        return company.cell(row["value"], style) if style else Cell(row["text"])

    rows = [
        [Cell(name), value(row), Cell(row["where"]), Cell(row["cell"] or "not in a cell"), Cell(row["run_id"], "plain")]
        for name in columns
        if (row := given.get(name)) and name != "company_name"
    ]
    return Section(f"Inputs: {title}", ["Input", "Value", "From", "Cell", "Run"], rows, note)


def _reversals(company: Company) -> Columns:
    return {f"reversal_{k}": (f"Year {k}", company.money) for k in FUTURE}


def _differences(company: Company, name: str, when: str) -> list[Section]:
    """Return one table for the items given as amounts, and one for those given as statutory and tax bases."""
    items = (
        given_rows(company, name)
        .filter(_IS_TYPED)
        .with_columns(
            origin=pl.col("origin_year").cast(pl.String), run_off=pl.format("{} yr", "reversal_years"), kind=_KIND
        )
    )

    def table(title: str, rows: pl.DataFrame, columns: Columns) -> Section:
        scheduled = rows.select(pl.any_horizontal(pl.col(list(_reversals(company))) != 0).any()).item()
        if scheduled or not (rows["run_off"].count() or company.has_close_inputs):
            columns = columns | _reversals(company)
        optional: Columns = {"run_off": ("Run-off", "text"), "origin": ("Origin", "text"), "side": ("Side", "text")}
        columns = columns | {key: column for key, column in optional.items() if rows[key].count()}
        if (rows["through"] != "income").any():
            columns["through"] = ("Through", "words")
        return from_frame(f"Inputs: {title}{when}", rows, columns | _FROM)

    based = pl.col("tax_basis").is_not_null()
    bases: Columns = {key: column for key, column in _ITEM.items() if key != "kind"}
    bases |= {"statutory_basis": ("Statutory", company.money), "tax_basis": ("Tax", company.money)}
    return [
        table("differences", items.filter(~based), _ITEM | {"amount": ("Amount", company.money)}),
        table("bases", items.filter(based), bases),
    ]


def _returns(company: Company) -> Section:
    """Return each `return_` cell of `tax_years` that was given."""
    columns = {name: column for name, column in INPUTS["tax_years"].columns.items() if name.startswith("return_")}
    years = current_rows(company, "tax_years").sort("tax_year")
    rows = [
        [
            *(Cell(row["tax_year"], "plain"), Cell(name)),
            company.cell(row[name], UNIT_STYLES.get(column.unit, "plain")),
            *(Cell(row["where"]), Cell(row["run_id"], "plain")),
        ]
        for row in years.iter_rows(named=True)
        for name, column in columns.items()
        if row[name] is not None
    ]
    note = "An input not listed here is blank or has its default."
    return Section("Inputs: earlier returns", ["Tax year", "Input", "Value", "From", "Run"], rows, note)


def _tax_year_rows(company: Company) -> pl.DataFrame:
    """Return the tax years with separate rows for tax paid, for each form of forecast, and for strategies."""
    years, past = given_rows(company, "tax_years"), pl.col("tax_year") <= pl.col("year")
    # A row that leaves both blank gives no tax paid, so their default of zero must not be shown as an input.
    paid = current_rows(company, "tax_years").filter(pl.any_horizontal(pl.col(TAX_PAID).is_not_null()))["tax_year"]
    before, after = zip(*FORECASTS.values(), strict=True)
    forms = [
        ("tax paid", past & pl.col("tax_year").is_in(paid.implode()), TAX_PAID),
        *(
            (f"forecast {when} reversals", ~past & pl.any_horizontal(pl.col(names).is_not_null()), names)
            for when, names in (("before", before), ("after", after))
        ),
        ("strategies", ~past & pl.any_horizontal(pl.col(STRATEGIES) != 0), STRATEGIES),
    ]
    return pl.concat(
        years.filter(given).with_columns(what=pl.lit(what), ordinary=ordinary, capital=capital)
        for what, given, (ordinary, capital) in forms
    ).sort("tax_year", maintain_order=True)
