"""Which sources of income support the gross DTA, and how much of it depends on tax planning strategies.

This is evidence for the company's valuation allowance. It never replaces the booked allowance.
"""

import numpy as np
import polars as pl

from dtaflow.schemas.catalog import COMPANY_YEAR
from dtaflow.schemas.workpapers import CHARACTERS
from dtaflow.transforms.admission.admissibility import admit
from dtaflow.transforms.admission.cases import TESTABLE
from dtaflow.transforms.admission.workpapers import EXPIRED
from dtaflow.transforms.arithmetic import Array, positive_part
from dtaflow.transforms.close.long_form import as_lines
from dtaflow.transforms.close.schedules import schedules
from dtaflow.transforms.close.support import Sources, SupportInputs, forecast_years, tax_saved
from dtaflow.transforms.rules import rule_at, rule_value
from dtaflow.transforms.tax.carryforwards import SCHEDULE, with_schedules
from dtaflow.transforms.tax.law import CARRIES_FORWARD, VINTAGE_DATE, gifts_as_losses
from dtaflow.transforms.tax.taxpayers import taxpayers

YEAR = pl.col("year")
# Each source of income, in the order in which it is counted, and the projections that measure it.
SOURCES_IN_ORDER = {
    "taxable_differences": [Sources()],
    "carryback": [Sources(carryback=True)],
    "forecast": [Sources(carryback=True, forecast=True)],
    "strategies": [Sources(carryback=True, strategies=True), Sources(carryback=True, forecast=True, strategies=True)],
}


def with_cumulative_loss(cases: pl.DataFrame) -> pl.DataFrame:
    """Return the cases that have a workpaper, with whether their last three years add up to a loss.

    `cases` must be sorted, and include every year of each company.
    """
    income, company = pl.col("pretax_income") + pl.col("realized_gains"), pl.col("company_id")
    three_years = (company == company.shift(2)) & (YEAR.diff(2) == 2)
    loss = pl.when(three_years).then((income + income.shift(1) + income.shift(2)).round(2) < 0)
    return cases.with_columns(cumulative_loss=loss).filter(pl.col("paper").is_not_null())


def support(
    cases: pl.DataFrame, workpapers: pl.DataFrame, items: pl.DataFrame, tax_years: pl.DataFrame
) -> pl.DataFrame:
    """Return a row for each case, in order, with the columns of `mart.allowance_support` for each character."""
    versions = cases.group_by(rule_value("allowance.sources", "from_year", YEAR).alias("version"))
    parts = [_support_under_one_rule(rows, workpapers, items, tax_years) for _, rows in versions]
    return cases.select(COMPANY_YEAR).join(pl.concat(parts), on=COMPANY_YEAR, maintain_order="left")


def _support_under_one_rule(
    cases: pl.DataFrame, workpapers: pl.DataFrame, items: pl.DataFrame, tax_years: pl.DataFrame
) -> pl.DataFrame:
    """Do the work of `support` for cases that share one version of the `allowance.sources` rule."""
    inputs = _support_inputs(cases, workpapers[cases["paper"]], items, tax_years)
    gross = np.stack([cases[f"paper_gross_dta_{c}"].to_numpy() for c in CHARACTERS])
    loss = cases["cumulative_loss"].fill_null(False).to_numpy()
    given = {
        "carryback": (inputs.payers.filed_ordinary + inputs.payers.filed_gains > 0).any(axis=0),
        "forecast": (forecast_years(inputs) > 0) & ~loss,
        "strategies": np.any([inputs.schedules[c].strategies.any(axis=0) for c in CHARACTERS], axis=0),
    }
    supported, expires = np.zeros_like(gross), np.full_like(gross, np.inf)
    figures: dict[str, Array] = {}
    for source, runs in SOURCES_IN_ORDER.items():
        before = supported.copy()
        for sources in runs:
            unsupported = (gross - supported > 1e-6).any(axis=0)
            own = np.flatnonzero(unsupported & given.get(source, True) & (given["forecast"] | (not sources.forecast)))
            if own.size:
                saved, lapsed = tax_saved(inputs.for_companies(own), sources)
                supported[:, own] = np.clip(saved, supported[:, own], gross[:, own])
                expires[:, own] = np.minimum(expires[:, own], lapsed)
        figures[f"from_{source}"] = supported - before
    known = np.where(given["forecast"] | loss, 1.0, np.nan)
    indicated = (gross - supported) * known
    figures |= {"from_forecast": figures["from_forecast"] * known, "gross_dta": gross}
    figures |= {"indicated_allowance": indicated, "expires_unused": np.minimum(expires, indicated)}
    columns = {f"{name}_{c}": rows[index] for name, rows in figures.items() for index, c in enumerate(CHARACTERS)}
    booked = {f"booked_allowance_{c}": f"valuation_allowance_{c}" for c in CHARACTERS}
    return cases.select(
        *COMPANY_YEAR, "cumulative_loss", "tolerance", **booked, has_strategies=given["strategies"]
    ).hstack(pl.DataFrame(columns, nan_to_null=True))


def _support_inputs(
    cases: pl.DataFrame, workpapers: pl.DataFrame, items: pl.DataFrame, tax_years: pl.DataFrame
) -> SupportInputs:
    rule = rule_at("allowance.sources", cases["year"][0])
    keys = cases.select(*COMPANY_YEAR, "section_382_limit", "ownership_change_year").with_row_index("company")
    items = items.join(keys, on=COMPANY_YEAR, maintain_order="left")
    origin = VINTAGE_DATE - YEAR
    carried = with_schedules(gifts_as_losses(items).filter(CARRIES_FORWARD & ~EXPIRED)).select(
        *("company", "pool", "amount", "income_limit", *SCHEDULE),
        origin=origin,
        use_order=origin,
        last=pl.col("last_year") - YEAR,
    )
    return SupportInputs(
        taxpayers(cases, workpapers["returns"], YEAR, pl.col("tax_rate")),
        schedules(items, tax_years.join(keys, on=COMPANY_YEAR), cases.height, rule["years"]),
        carried,
        cases["year"].cast(pl.Float64).to_numpy(),
        np.arange(1, rule["years"] + 1)[:, None],
        rule["too_soon"],
    )


def by_character(supported: pl.DataFrame) -> pl.DataFrame:
    """Return `mart.allowance_support`, by splitting each row from `support` into a capital and an ordinary row."""
    stems = [name.removesuffix("_ordinary") for name in supported.columns if name.endswith("_ordinary")]
    order = sorted(CHARACTERS)
    values = {stem: [pl.col(f"{stem}_{c}") for c in order] for stem in stems}
    values |= {name: [pl.col(name)] * len(order) for name in ("cumulative_loss", "tolerance")}
    rows = as_lines(supported, pl.DataFrame({"character": order}), values)
    return rows.with_columns(pl.col("cumulative_loss").cast(pl.Boolean))


def dta_from_strategies(
    supported: pl.DataFrame, cases: pl.DataFrame, workpapers: pl.DataFrame, tested: pl.DataFrame
) -> pl.DataFrame:
    """Return the adjusted gross DTA and admitted DTA that depend on tax planning strategies (Note 9, part A4)."""
    # A company that gave no tax years has not said whether it has strategies, so its figure is unknown, not zero.
    zero_if_known = pl.when(cases["has_workpaper"]).then(0.0)

    def lost(c: str) -> pl.Expr:
        planned, indicated = pl.col(f"from_strategies_{c}"), pl.col(f"indicated_allowance_{c}")
        # Any allowance booked above the indicated one has already written off that much of the strategies' benefit.
        unneeded = positive_part(pl.col(f"booked_allowance_{c}") - indicated)
        return pl.when(planned == 0).then(zero_if_known).otherwise(positive_part(planned - unneeded))

    rows = supported.select(
        *COMPANY_YEAR,
        *(lost(c).alias(f"planned_gross_{c}") for c in CHARACTERS),
        *(pl.when(~pl.col("has_strategies")).then(zero_if_known).alias(f"planned_admitted_{c}") for c in CHARACTERS),
    )
    if not supported["has_strategies"].any():
        return rows
    planning = cases.filter(TESTABLE).join(supported.filter("has_strategies"), on=COMPANY_YEAR, how="semi")
    planning = planning.join(rows.select(*COMPANY_YEAR, "^planned_gross_.*$"), on=COMPANY_YEAR)
    without = planning.with_columns(
        pl.col(f"valuation_allowance_{c}") + pl.col(f"planned_gross_{c}").fill_null(0) for c in CHARACTERS
    )
    admitted = [f"admitted_dta_{c}" for c in CHARACTERS]
    retested = admit(without, workpapers.with_columns(pl.col("^strategy_.*$") * 0)).cases.select(
        *COMPANY_YEAR, *admitted
    )
    change = retested.join(tested.select(*COMPANY_YEAR, *admitted), on=COMPANY_YEAR, suffix="_with").select(
        *COMPANY_YEAR,
        *(
            positive_part(pl.col(f"admitted_dta_{c}_with") - pl.col(f"admitted_dta_{c}")).alias(f"planned_admitted_{c}")
            for c in CHARACTERS
        ),
    )
    return rows.update(change, on=COMPANY_YEAR)
