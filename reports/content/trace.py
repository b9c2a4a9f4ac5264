"""What a company's figures rest on: each input with its file and row, and each rule with its source."""

import polars as pl

from dtaflow.reports.content.company import Company
from dtaflow.reports.content.sections import Cell, Columns, Row, Section, Style, from_frame
from dtaflow.schemas.catalog import INPUTS
from dtaflow.schemas.workpapers import FORECASTS

_WHERE = pl.concat_str(
    "file", pl.format("sheet {}", "sheet"), pl.format("row {}", "row"), separator=", ", ignore_nulls=True
)
_IS_CREDIT = pl.col("kind") == "credit_carryforward"


def inputs(company: Company) -> list[Section]:
    columns, money = INPUTS["statements"].columns, company.money
    cells = company.tables["statement_values"].filter(pl.col("value").is_not_null() | pl.col("text").is_not_null())
    given = {row["field"]: row for row in cells.with_columns(where=_WHERE).iter_rows(named=True)}

    def value(row: Row) -> Cell:
        styles: dict[str, Style] = {"amount": money, "ratio": "fine_percent", "rate": "fine_percent"}
        style = styles.get(columns[row["field"]].unit)
        return Cell(row["value"], style) if style else Cell(row["text"])

    rows = [
        [Cell(name), value(row), Cell(row["where"]), Cell(row["cell"] or "not in a cell"), Cell(row["run_id"], "plain")]
        for name in columns
        if (row := given.get(name)) and name != "company_name"
    ]
    where: Columns = {"where": ("From", "text"), "run_id": ("Run", "plain")}
    item_columns: Columns = {
        "item": ("Item", "text"),
        "kind": ("Kind", "words"),
        "character": ("Character", "words"),
        "amount": ("Amount", money),
        **{f"reversal_{k}": (f"Year {k}", money) for k in (1, 2, 3)},
        "origin": ("Origin", "text"),
    }
    items = _workpaper_rows(company, "differences").with_columns(
        origin=pl.col("origin_year").cast(pl.String),
        kind=pl.when(_IS_CREDIT).then(pl.format("credit, type {}", "credit_type")).otherwise("kind"),
    )
    differences = from_frame("Inputs: differences", items, item_columns | where)

    years = _as_given(_workpaper_rows(company, "tax_years"))
    year_columns: Columns = {
        "tax_year": ("Tax year", "plain"),
        "what": ("", "text"),
        "ordinary": ("Ordinary", money),
        "capital": ("Capital", money),
    }
    tax_years = from_frame("Inputs: tax years", years, year_columns | where)
    statement = Section(
        "Inputs: statement", ["Input", "Value", "From", "Cell", "Run"], rows, "Any other is blank, or has its default."
    )
    return [section for section in (statement, differences, tax_years) if section.rows]


def _as_given(years: pl.DataFrame) -> pl.DataFrame:
    """A row for a past year's tax, and one for each form in which a year's forecast was given."""
    past = pl.col("tax_year") <= pl.col("year")
    before, after = zip(*FORECASTS.values(), strict=True)
    forms = [
        ("tax paid", past, ("tax_paid_ordinary", "tax_paid_capital")),
        *(
            (f"forecast {when} reversals", ~past & pl.any_horizontal(pl.col(names).is_not_null()), names)
            for when, names in (("before", before), ("after", after))
        ),
    ]
    return pl.concat(
        years.filter(given).with_columns(what=pl.lit(what), ordinary=ordinary, capital=capital)
        for what, given, (ordinary, capital) in forms
    ).sort("tax_year", maintain_order=True)


def _tax_rules(company: Company) -> list[str]:
    statement, on_workpaper = company.statement, company.test["basis"] == "workpaper"
    if not (on_workpaper or company.computes_carryback):
        return []
    names = ["corporate_rate", f"ordinary_loss.{statement['tax_status']}", "capital_loss", "workpaper.year_matching"]
    if not on_workpaper:
        return names
    names.append("workpaper.saving_limit")
    if statement["section_382_limit"] is not None:
        names += ["loss_limit.ownership_change", "workpaper.unused_limit"]
    if types := sorted(set(_workpaper_rows(company, "differences").filter(_IS_CREDIT)["credit_type"])):
        names += ["workpaper.credits", *(f"credit.{name}" for name in types)]
    return [*names, "credit.business_limit"] if "general_business" in types else names


def _workpaper_rows(company: Company, name: str) -> pl.DataFrame:
    rows = INPUTS[name].with_defaults(company.tables[name]).sort("file", "sheet", "row")
    return rows.unique(INPUTS[name].key, keep="first", maintain_order=True).with_columns(where=_WHERE)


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
    if test:
        band = {"ssap101": f"band.{statement['filer_type']}", "ssap10r": f"guardrail.{segment}"}.get(test["regime"], "")
        names[:0] = [
            "regime",
            band,
            "limits.full",
            "limits.reduced",
            "test.cap_order",
            "test.character",
            *_tax_rules(company),
        ]
    known = company.tables["rules"].filter(pl.col("enacted") <= company.year)
    # A carryback can reach a year under the rate before, and an older credit keeps the life of its own year.
    next_from, rule = pl.col("from_year").shift(-1).over("rule"), pl.col("rule")
    credits = _workpaper_rows(company, "differences").filter(_IS_CREDIT)
    in_force = next_from.is_null() | ((rule == "corporate_rate") & (next_from > company.year - 2))
    for name, origin in credits.group_by("credit_type").agg(pl.min("origin_year")).drop_nulls().iter_rows():
        in_force |= (rule == f"credit.{name}") & (next_from > origin)
    chosen = pl.DataFrame({"rule": names}).join(known.filter(in_force), on="rule", maintain_order="left_right")
    columns: Columns = {
        "meaning": ("Rule", "text"),
        "from_year": ("From", "plain"),
        "source": ("Source", "text"),
        "status": ("Status", "text"),
    }
    note = "Sourced: read in a paper or the statute. Secondary: read in a summary of it. Assumed: our reading."
    return from_frame("Rules", chosen, columns, note)
