"""Charts as inline SVG. Altair's own HTML needs a CDN; this needs nothing."""

from typing import Any

import altair as alt
import polars as pl
import vl_convert

from dtaflow.reports.content.company import Company
from dtaflow.reports.content.study import Study
from dtaflow.reports.text import SEGMENT_NAMES, safe, short_money
from dtaflow.transforms.rules import fixed

NAVY, SKY, AMBER, GREY, INK = "#1f3a5f", "#9dbbdb", "#c8761b", "#8a94a0", "#1c2430"
FONT = "Helvetica, Arial, sans-serif"
WIDE = 870
DOLLARS = alt.Axis(format="$~s", labelExpr="replace(replace(datum.label, 'G', 'B'), 'k', 'K')", tickCount=5)
LAST_RATIO = 8


def data(rows: pl.DataFrame) -> alt.Chart:
    return alt.Chart({"values": rows.to_dicts()})


def svg(chart: Any) -> str:
    styled = (
        chart.configure(font=FONT, background="transparent", aria=False)
        .configure_view(stroke=None)
        .configure_axis(
            labelFontSize=11,
            titleFontSize=11,
            titleFontWeight="normal",
            labelColor=INK,
            gridColor="#e6e9ee",
            domainColor=GREY,
            tickColor=GREY,
        )
        .configure_legend(orient="top", title=None, labelFontSize=12, labelLimit=400)
        .configure_header(labelFontSize=12, labelFontWeight="bold", labelAnchor="start", labelLimit=240)
    )
    return str(vl_convert.vegalite_to_svg(styled.to_dict(validate=False), allowed_base_urls=[]))


def colours(field: str, palette: dict[str, str]) -> alt.Color:
    return alt.Color(f"{field}:N", scale=alt.Scale(domain=list(palette), range=list(palette.values())))


def _present(values: pl.Series, palette: dict[str, str]) -> dict[str, str]:
    """A legend lists only what is drawn."""
    return {name: color for name, color in palette.items() if name in values}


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
    """A year with none next to it is left to the tables, unless there is no other."""
    year = pl.col("year")
    several = rows.filter(((year.diff() == 1) | (year.diff(-1) == -1)).over("label"))
    return several if several.height else rows


def dta_over_time(study: Study) -> str | None:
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
    palette = colours("variable", _present(rows["variable"], {"Net admitted DTA": NAVY, "Nonadmitted DTA": SKY}))
    bars = (
        data(rows)
        .mark_bar()
        .encode(_years(), alt.Y("value:Q", title=None, axis=DOLLARS), palette, alt.Order("variable:N"))
    )
    return _by_population(bars, rows)


def dta_against_gains(study: Study) -> str | None:
    change, losses = "Change in total DTA", "Tax on unrealized losses (gains are below zero)"
    rows = study.history.select(
        "label", "year", change="change_in_total_dta", losses=-pl.col("tax_on_unrealized")
    ).drop_nulls()
    if rows.is_empty():
        return None
    palette, base = colours("series", {change: SKY, losses: AMBER}), data(rows).encode(_years())
    bars = (
        base.transform_calculate(series=repr(change))
        .mark_bar()
        .encode(alt.Y("change:Q", title=None, axis=DOLLARS), palette)
    )
    line = base.transform_calculate(series=repr(losses)).mark_line(point=True).encode(alt.Y("losses:Q"), palette)
    return _by_population(bars + line, rows)


def charge_curve(study: Study) -> str | None:
    """The curve with each company on it, over a count of companies along the same axis."""
    rule, companies = fixed("dtabg_charge"), study.tables["companies"].filter(pl.col("segment") != "fraternal")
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
    scale, palette = (
        alt.Scale(domain=[0, LAST_RATIO + 0.25], nice=False),
        colours("treatment", _present(rows["treatment"], {"Charged": NAVY, "Deducted from capital": AMBER})),
    )
    labels = f"datum.value >= {LAST_RATIO} ? datum.label + '+' : datum.label"
    ticks = alt.Axis(format="%", values=list(range(LAST_RATIO + 1)), labelExpr=labels, grid=False)
    x, y = (
        alt.X("ratio:Q", scale=scale, axis=ticks, title=None),
        alt.Y("factor:Q", title="Charge factor", axis=alt.Axis(format="%", tickCount=5)),
    )
    curve = pl.DataFrame({"ratio": [*rule["ratios"], LAST_RATIO], "factor": [*rule["factors"], rule["factors"][-1]]})
    points = data(rows.unique(maintain_order=True)).mark_circle(size=45, opacity=0.55).encode(x, y, palette)
    upper = (data(curve).mark_line(color=GREY).encode(x, y) + points).properties(width=WIDE, height=170)
    start = (pl.col("ratio") * 4).floor() / 4
    counts = (
        rows.group_by("treatment", ratio=start)
        .len()
        .with_columns(end=pl.col("ratio") + 0.23, zero=0)
        .sort("ratio", "treatment")
    )
    lower = (
        data(counts)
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


def waterfall(company: Company) -> str | None:
    test = company.test
    if test.get("net_admitted_dta") is None:
        return None
    gross, adjusted, admitted, net = (
        test[f"{line}_dta"] for line in ("gross", "adjusted_gross", "admitted", "net_admitted")
    )
    steps = [
        ("Gross DTA", 0, gross, "Balance"),
        ("Valuation allowance", gross, adjusted, "Deduction"),
        ("Nonadmitted DTA", adjusted, admitted, "Deduction"),
        ("Admitted DTA", 0, admitted, "Balance"),
        ("DTL", admitted, net, "Deduction"),
        ("Net admitted DTA", 0, net, "Balance"),
    ]
    rows = pl.DataFrame(
        {
            "step": step,
            "start": float(start),
            "end": end,
            "top": float(max(start, end)),
            "kind": kind,
            "label": short_money(end - start),
        }
        for step, start, end, kind in steps
    )
    base = data(rows).encode(
        alt.X("step:N", sort=None, title=None, axis=alt.Axis(labelAngle=0, labelFontSize=12, labelLimit=130))
    )
    palette = colours("kind", {"Balance": NAVY, "Deduction": AMBER}).legend(None)
    bars = base.mark_bar(size=76).encode(alt.Y("start:Q", title=None, axis=DOLLARS), alt.Y2("end:Q"), palette)
    labels = base.mark_text(dy=-8, fontSize=12, color=INK).encode(alt.Y("top:Q"), alt.Text("label:N"))
    return svg((bars + labels).properties(width=WIDE, height=230))


def scenario_bars(rows: pl.DataFrame) -> str | None:
    """The change in surplus under each scenario, stacked by segment where the rows have one."""
    rows = rows.drop_nulls("change_in_surplus")
    if rows.is_empty():
        return None
    rows = rows.with_columns(pl.col("scenario").map_elements(safe, pl.String))
    order = alt.EncodingSortField("change_in_surplus", "sum", "descending")
    y = alt.Y(
        "scenario:N",
        title=None,
        sort=order,
        axis=alt.Axis(labelFontSize=12, labelLimit=200, domain=False, ticks=False, labelPadding=8),
    )
    x = alt.X("change_in_surplus:Q", title="Change in surplus", axis=DOLLARS)
    if "segment" in rows.columns:
        rows = rows.with_columns(pl.col("segment").replace(SEGMENT_NAMES))
        palette = _present(rows["segment"], {"Health": AMBER, "Life": NAVY, "P&C": SKY, "Fraternal": GREY})
        bars = data(rows).mark_bar().encode(x, y, colours("segment", palette))
    else:
        bars = data(rows).mark_bar(color=NAVY).encode(x, y)
    return svg(bars.properties(width=WIDE - 130, height=alt.Step(26)))
