"""What a company's figures rest on: each input with its file and row, and each rule with its source."""

import polars as pl

from dtaflow.reports.content.company import Company
from dtaflow.reports.content.places import given_cells, given_rows, items_in_order
from dtaflow.reports.content.sections import Cell, Columns, Row, Section, Style, from_frame, rules_section
from dtaflow.schemas.catalog import INPUTS
from dtaflow.schemas.workpapers import FORECASTS

_IS_CREDIT = pl.col("kind") == "credit_carryforward"
_KIND = pl.when(_IS_CREDIT).then(pl.format("credit, type {}", "credit_type")).otherwise("kind")
_FROM: Columns = {"where": ("From", "text"), "run_id": ("Run", "plain")}
_ITEM: Columns = {"item": ("Item", "text"), "kind": ("Kind", "words"), "character": ("Character", "words")}
# What the movements take from last year's statement.
_OPENING = ("gross_dta_", "valuation_allowance_", "dtl_", "nonadmitted_dta", "net_admitted_dta", "net_dtl")
SOURCES = {"amount": "as given", "bases": "two bases", "premiums": "premiums", "carried_forward": "the close"}


def settled_items(company: Company) -> list[Section]:
    """The items that the test took, where they are not simply the rows as given."""
    items = items_in_order(company).drop_nulls("source")
    if not (company.is_closed or (items["source"] != "amount").any() or items["reversal_years"].count()):
        return []
    columns: Columns = _ITEM | {"source": ("From", "text")}
    if company.asks_for_close and items["opening_difference"].count():
        columns["opening_difference"] = (str(company.year - 1), company.money)
    columns["closing_difference"] = (str(company.year), company.money)
    rows = items.with_columns(
        kind=pl.col("kind").str.strip_suffix("_carryforward"), source=pl.col("source").replace_strict(SOURCES)
    )
    note = (
        "Before tax, but for a credit, with a taxable difference in parentheses. Years 1 to 3 are the reversals, as "
        "given or run off evenly. The inputs have each item's row."
    )
    return [from_frame("Items in the test", rows, columns | _reversals(company), note)]


def inputs(company: Company) -> list[Section]:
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
    adjustments = given_rows(company, "adjustments").with_columns(
        kind=pl.when(kind="credit").then(pl.format("credit, type {}", "credit_type")).otherwise("kind")
    )
    premiums = given_rows(company, "premiums").filter("premiums" in company.rows("deferred_items")["source"])
    sections = [
        _statement(company, "statement", given_cells(company), "Any other is blank, or has its default."),
        *_differences(company, "differences", ""),
        from_frame("Inputs: adjustments", adjustments, _ITEM | {"amount": ("Amount", money)} | _FROM),
        from_frame("Inputs: tax years", _as_given(given_rows(company, "tax_years")), year_columns | _FROM),
        from_frame("Inputs: premiums", premiums, premium_columns | _FROM),
    ]
    if company.asks_for_close:
        last = given_cells(company, "last_statement_values")
        opening = {name: row for name, row in last.items() if name.startswith(_OPENING)}
        sections.append(_statement(company, f"statement of {company.year - 1}", opening, "Its deferred tax only."))
        sections += _differences(company, "last_differences", f" of {company.year - 1}")
    return [section for section in sections if section.rows]


def _statement(company: Company, title: str, given: dict[str, Row], note: str) -> Section:
    columns = INPUTS["statements"].columns

    def value(row: Row) -> Cell:
        styles: dict[str, Style] = {"amount": company.money, "ratio": "fine_percent", "rate": "fine_percent"}
        style = styles.get(columns[row["field"]].unit)
        return Cell(row["value"], style) if style else Cell(row["text"])

    rows = [
        [Cell(name), value(row), Cell(row["where"]), Cell(row["cell"] or "not in a cell"), Cell(row["run_id"], "plain")]
        for name in columns
        if (row := given.get(name)) and name != "company_name"
    ]
    return Section(f"Inputs: {title}", ["Input", "Value", "From", "Cell", "Run"], rows, note)


def _reversals(company: Company) -> Columns:
    return {f"reversal_{k}": (f"Year {k}", company.money) for k in (1, 2, 3)}


def _differences(company: Company, name: str, when: str) -> list[Section]:
    """A table for the items given as amounts, and one for those given as two bases."""
    items = given_rows(company, name).with_columns(
        origin=pl.col("origin_year").cast(pl.String), run_off=pl.format("{} yr", "reversal_years"), kind=_KIND
    )

    def table(title: str, rows: pl.DataFrame, columns: Columns) -> Section:
        scheduled = rows.select(pl.any_horizontal(pl.col(list(_reversals(company))) != 0).any()).item()
        if scheduled or not (rows["run_off"].count() or company.asks_for_close):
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


def _as_given(years: pl.DataFrame) -> pl.DataFrame:
    """A row for a past year's tax, and one for each form in which a year's forecast was given."""
    past = pl.col("tax_year") <= pl.col("year")
    before, after = zip(*FORECASTS.values(), strict=True)
    strategies = ("strategy_income", "strategy_gain")
    forms = [
        ("tax paid", past, ("tax_paid_ordinary", "tax_paid_capital")),
        *(
            (f"forecast {when} reversals", ~past & pl.any_horizontal(pl.col(names).is_not_null()), names)
            for when, names in (("before", before), ("after", after))
        ),
        ("strategies", ~past & pl.any_horizontal(pl.col(strategies) != 0), strategies),
    ]
    return pl.concat(
        years.filter(given).with_columns(what=pl.lit(what), ordinary=ordinary, capital=capital)
        for what, given, (ordinary, capital) in forms
    ).sort("tax_year", maintain_order=True)


def _tax_rules(company: Company) -> list[str]:
    statement, on_workpaper = company.statement, company.is_closed or company.test.get("basis") == "workpaper"
    if not (on_workpaper or company.computes_carryback):
        return []
    names = ["corporate_rate", f"ordinary_loss.{statement['tax_status']}", "capital_loss", "workpaper.year_matching"]
    if not on_workpaper:
        return names
    names.append("workpaper.saving_limit")
    if statement["section_382_limit"] is not None:
        names += ["loss_limit.ownership_change", "workpaper.unused_limit"]
    if types := sorted(set(_credits(company)["credit_type"])):
        names += ["workpaper.credits", *(f"credit.{name}" for name in types)]
    return [*names, "credit.business_limit"] if "general_business" in types else names


def _credits(company: Company) -> pl.DataFrame:
    """Those held at either end of the year, and those earned in it."""
    held = company.rows("deferred_items").filter(_IS_CREDIT).select("credit_type", "origin_year")
    earned = given_rows(company, "adjustments").filter(kind="credit").select("credit_type", origin_year="year")
    return pl.concat([held, earned], how="vertical_relaxed")


def _close_rules(company: Company) -> list[str]:
    names = ["allowance.sources"] if company.shows_allowance else []
    if company.is_closed and "tax_exempt" in company.tables["adjustments"]["kind"]:
        names.append(f"proration.{company.statement['tax_status']}")
    if "premiums" in company.rows("deferred_items")["source"]:
        products = sorted(set(company.tables["premiums"]["product"]))
        names += [f"tax_dac.{name}" for name in (*products, "period", "small_company", "controlled_group")]
    return names


def rules(company: Company) -> Section:
    """The rules that bear on this company, as they stood at its year-end."""
    statement, test = company.statement, company.test
    segment = statement["segment"]
    names = [
        "action_level",
        f"trend_test.{'life' if segment == 'fraternal' else segment}",
        "dtabg_charge",
        f"naic_charge.{segment}",
    ]
    names[:0] = [*_tax_rules(company), *_close_rules(company)]
    if test:
        band = {"ssap101": f"band.{statement['filer_type']}", "ssap10r": f"guardrail.{segment}"}.get(test["regime"], "")
        names[:0] = [
            "regime",
            band,
            "limits.full",
            "limits.reduced",
            "test.cap_order",
            "test.character",
        ]
    known = company.tables["rules"].filter(pl.col("enacted") <= company.year)
    # A carryback can reach a year under the rate before, and an older credit keeps the life of its own year.
    next_from, rule = pl.col("from_year").shift(-1).over("rule"), pl.col("rule")
    credits = _credits(company)
    in_force = next_from.is_null() | ((rule == "corporate_rate") & (next_from > company.year - 2 - company.is_closed))
    if (first_premium := company.tables["premiums"].select(pl.min("year")).item()) is not None:
        in_force |= rule.str.starts_with("tax_dac.") & (next_from > first_premium)
    for name, origin in credits.group_by("credit_type").agg(pl.min("origin_year")).drop_nulls().iter_rows():
        in_force |= (rule == f"credit.{name}") & (next_from > origin)
    chosen = pl.DataFrame({"rule": names}).join(known.filter(in_force), on="rule", maintain_order="left_right")
    return rules_section(chosen)
