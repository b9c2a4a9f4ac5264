"""List the rules that apply to one company, each with its source."""

import polars as pl

from dtaflow.reports.content.company import Company
from dtaflow.reports.content.places import given_rows
from dtaflow.reports.content.provenance import rules_section
from dtaflow.reports.content.sections import Section
from dtaflow.transforms.tax.law import IS_CREDIT

DISCOUNT_RATE = "loss_discounting.rate"


def rules(company: Company) -> Section:
    """Return the rules that apply to this company, as they stood at its year-end."""
    statement, test = company.statement, company.test
    segment = statement["segment"]
    names = [
        *_tax_rules(company),
        *_close_rules(company),
        "action_level",
        f"trend_test.{'life' if segment == 'fraternal' else segment}",
        "dtabg_charge",
        f"naic_charge.{segment}",
    ]
    if test:
        band = {"ssap101": f"band.{statement['filer_type']}", "ssap10r": f"guardrail.{segment}"}.get(test["regime"], "")
        names = ["regime", band, "limits.full", "limits.reduced", "test.cap_order", "test.character", *names]
    known = company.tables["rules"].filter(pl.col("enacted") <= company.year)
    # Keep a superseded rule where it still matters: the tax rate of a carryback year, the Tax DAC rules of past
    # premiums, and the carryforward period of an older credit.
    next_from, rule = pl.col("from_year").shift(-1).over("rule"), pl.col("rule")
    credits = _credits(company)
    in_force = next_from.is_null() | (
        (rule == "corporate_rate") & (next_from > company.year - 2 - company.has_computed_tax)
    )
    if (first_premium := company.tables["premiums"].select(pl.min("year")).item()) is not None:
        in_force |= rule.str.starts_with("tax_dac.") & (next_from > first_premium)
    for name, origin in credits.group_by("credit_type").agg(pl.min("origin_year")).drop_nulls().iter_rows():
        in_force |= (rule == f"credit.{name}") & (next_from > origin)
    in_force = pl.when(rule=DISCOUNT_RATE).then(_sets_a_factor(company)).otherwise(in_force)
    chosen = pl.DataFrame({"rule": names}).join(known.filter(in_force), on="rule", maintain_order="left_right")
    return rules_section(chosen)


def _sets_a_factor(company: Company) -> pl.Expr:
    """Return whether a year's section 846 rate set a factor. The first year's rate also serves all earlier ones."""
    reserves, year = company.rows("tax_reserves"), pl.col("from_year")
    years = reserves.filter("is_estimate")["accident_year"].to_list()
    # Accident and health claims take the rate of the tax year.
    years += [company.year] * ("next_year" in reserves["run_off_basis"])
    return year.is_in(years) | ((year == year.min().over("rule")) & (year > min(years, default=9999)))


def _tax_rules(company: Company) -> list[str]:
    statement, on_workpaper = company.statement, company.has_computed_tax or company.test.get("basis") == "workpaper"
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
    """Return the type and origin year of each credit held at either end of the year, or earned during it."""
    held = company.rows("deferred_items").filter(IS_CREDIT).select("credit_type", "origin_year")
    earned = given_rows(company, "adjustments").filter(kind="credit").select("credit_type", origin_year="year")
    return pl.concat([held, earned], how="vertical_relaxed")


def _close_rules(company: Company) -> list[str]:
    names = ["allowance.sources"] if company.shows_allowance else []
    kinds = set(given_rows(company, "adjustments")["kind"]) if company.has_computed_tax else set()
    if kinds & {"tax_exempt", "dividends"}:
        names.append(f"proration.{company.statement['tax_status']}")
    if "dividends" in kinds:
        names.append("dividends")
    if "charitable" in kinds or "charitable_carryforward" in company.rows("deferred_items")["kind"]:
        names.append("charitable")
    if company.row("tax_reserves"):
        names.append(DISCOUNT_RATE)
    if company.rows("tax_reserves")["is_estimate"].any():
        names += [f"loss_discounting.{name}" for name in ("pattern_years", "short_tail", "long_tail")]
    if company.row("life_tax_reserves"):
        names.append("life_reserves")
    if "premiums" in company.rows("deferred_items")["source"]:
        products = sorted(set(company.tables["premiums"]["product"]))
        names += [f"tax_dac.{name}" for name in (*products, "period", "small_company", "controlled_group")]
    return names
