"""Draw the study's charts as inline SVG. Each function returns None if there is too little to draw."""

from typing import Any

import altair as alt
import polars as pl

from dtaflow.reports.content.study import Study
from dtaflow.reports.forms.charts import DOLLARS, WIDE, chart_of, color_by, only_drawn, svg
from dtaflow.reports.forms.colors import AMBER, GRAY, NAVY, SKY
from dtaflow.transforms.rules import rule_at

LAST_RATIO = 8


def _years() -> alt.X:
    return alt.X("year:O", title=None, axis=alt.Axis(labelAngle=0, labelOverlap=True, labelSeparation=4))


def _by_population(chart: Any, rows: pl.DataFrame) -> str:
    order = rows["label"].unique(maintain_order=True).to_list()
    width = WIDE // min(len(order), 3) - 25
    panels = chart.properties(width=min(width, 420), height=150).facet(
        alt.Facet("label:N", title=None, sort=order), columns=3
    )
    return svg(panels.resolve_scale(x="independent", y="independent"))


def _with_a_history(rows: pl.DataFrame) -> pl.DataFrame:
    """Return the rows that have a neighboring year in their population, or all rows if none has."""
    year = pl.col("year")
    several = rows.filter(((year.diff() == 1) | (year.diff(-1) == -1)).over("label"))
    return several if several.height else rows


def dta_over_time(study: Study) -> str | None:
    """Return bars of the net admitted and nonadmitted DTA by year, with a panel for each population."""
    names = {"admitted_dta": "Net admitted DTA", "nonadmitted_dta": "Nonadmitted DTA"}
    rows = (
        _with_a_history(study.history)
        .select("label", "year", *names)
        .rename(names)
        .unpivot(index=["label", "year"])
        .drop_nulls()
    )
    if rows["year"].n_unique() < 2:
        return None
    palette = color_by("variable", only_drawn(rows["variable"], {"Net admitted DTA": NAVY, "Nonadmitted DTA": SKY}))
    bars = (
        chart_of(rows)
        .mark_bar()
        .encode(_years(), alt.Y("value:Q", title=None, axis=DOLLARS), palette, alt.Order("variable:N"))
    )
    return _by_population(bars, rows)


def dta_against_gains(study: Study) -> str | None:
    """Return a chart of each year's change in the total DTA against the tax on its unrealized losses.

    Entry and exit is left out of the change, since markets do not cause it.
    """
    entry_and_exit = pl.col("total_change_from_entry_and_exit").fill_null(0)
    change, losses = "Change in total DTA", "Tax on unrealized losses (gains are below zero)"
    if study.history.select((entry_and_exit != 0).any()).item():
        change += ", without entry and exit"
    rows = study.history.select(
        "label", "year", change=pl.col("change_in_total_dta") - entry_and_exit, losses=-pl.col("tax_on_unrealized")
    ).drop_nulls()
    if rows.is_empty():
        return None
    palette, base = color_by("series", {change: SKY, losses: AMBER}), chart_of(rows).encode(_years())
    bars = (
        base.transform_calculate(series=repr(change))
        .mark_bar()
        .encode(alt.Y("change:Q", title=None, axis=DOLLARS), palette)
    )
    line = base.transform_calculate(series=repr(losses)).mark_line(point=True).encode(alt.Y("losses:Q"), palette)
    return _by_population(bars + line, rows)


def charge_curve(study: Study) -> str | None:
    """Return the DTABG's charge curve (its section IX.D) with each company on it, above a count of companies."""
    rule = rule_at("dtabg_charge", study.rule_year)
    companies = study.tables["companies"].filter(pl.col("segment") != "fraternal")
    ratio = pl.col("dtabg_ratio")
    rows = companies.filter(ratio.is_not_null()).select(
        ratio=ratio.clip(0, LAST_RATIO).round(2),
        factor=pl.when(ratio <= rule["ratios"][0]).then(rule["factors"][0]).otherwise("charge_factor").round(3),
        treatment=pl.when(ratio <= rule["ratios"][0])
        .then(pl.lit("Deducted from capital"))
        .otherwise(pl.lit("Charged")),
    )
    if rows.height < 2:
        return None
    scale = alt.Scale(domain=[0, LAST_RATIO + 0.25], nice=False)
    palette = color_by("treatment", only_drawn(rows["treatment"], {"Charged": NAVY, "Deducted from capital": AMBER}))
    labels = f"datum.value >= {LAST_RATIO} ? datum.label + '+' : datum.label"
    ticks = alt.Axis(format="%", values=list(range(LAST_RATIO + 1)), labelExpr=labels, grid=False)
    x = alt.X("ratio:Q", scale=scale, axis=ticks, title=None)
    y = alt.Y("factor:Q", title="Charge factor", axis=alt.Axis(format="%", tickCount=5))
    curve = pl.DataFrame({"ratio": [*rule["ratios"], LAST_RATIO], "factor": [*rule["factors"], rule["factors"][-1]]})
    points = chart_of(rows.unique(maintain_order=True)).mark_circle(size=45, opacity=0.55).encode(x, y, palette)
    upper = (chart_of(curve).mark_line(color=GRAY).encode(x, y) + points).properties(width=WIDE, height=170)
    start = (pl.col("ratio") * 4).floor() / 4
    counts = (
        rows.group_by("treatment", ratio=start)
        .len()
        .with_columns(end=pl.col("ratio") + 0.23, zero=0)
        .sort("ratio", "treatment")
    )
    lower = (
        chart_of(counts)
        .mark_rect()
        .encode(
            alt.X("ratio:Q", scale=scale, axis=ticks, title="RBC ratio without DTA, EDP and goodwill"),
            alt.X2("end:Q"),
            alt.Y(
                "len:Q",
                title="Companies",
                axis=alt.Axis(tickCount=min(4, *counts["len"].top_k(1)), tickMinStep=1, format=",d"),
            ),
            alt.Y2("zero:Q"),
            palette,
        )
    )
    return svg(alt.vconcat(upper, lower.properties(width=WIDE, height=110), spacing=10))
