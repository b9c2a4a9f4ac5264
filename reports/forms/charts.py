"""Give all charts one look, and draw the scenario chart. Charts are inline SVG, since Altair's own HTML needs a CDN."""

from typing import Any

import altair as alt
import polars as pl
import vl_convert

from dtaflow.reports.forms.colors import AMBER, GRAY, INK, NAVY, SKY
from dtaflow.reports.text import SEGMENT_NAMES, safe

FONT = "Helvetica, Arial, sans-serif"
WIDE = 870
DOLLARS = alt.Axis(format="$~s", labelExpr="replace(replace(datum.label, 'G', 'B'), 'k', 'K')", tickCount=5)


def chart_of(rows: pl.DataFrame) -> alt.Chart:
    """Return an empty chart with the rows embedded as its data."""
    return alt.Chart({"values": rows.to_dicts()})


def svg(chart: Any) -> str:
    """Return the chart as SVG, in the reports' fonts and colors, without using the network."""
    styled = (
        chart.configure(font=FONT, background="transparent", aria=False)
        .configure_view(stroke=None)
        .configure_axis(
            labelFontSize=11,
            titleFontSize=11,
            titleFontWeight="normal",
            labelColor=INK,
            gridColor="#e6e9ee",
            domainColor=GRAY,
            tickColor=GRAY,
        )
        .configure_legend(orient="top", title=None, labelFontSize=12, labelLimit=400)
        .configure_header(labelFontSize=12, labelFontWeight="bold", labelAnchor="start", labelLimit=240)
    )
    return str(vl_convert.vegalite_to_svg(styled.to_dict(validate=False), allowed_base_urls=[]))


def color_by(field: str, palette: dict[str, str]) -> alt.Color:
    """Return an encoding that colors each value of `field` as the palette says."""
    return alt.Color(f"{field}:N", scale=alt.Scale(domain=list(palette), range=list(palette.values())))


def only_drawn(values: pl.Series, palette: dict[str, str]) -> dict[str, str]:
    """Return the palette's entries that occur in `values`, so that the legend lists only what is drawn."""
    return {name: color for name, color in palette.items() if name in values}


def scenario_bars(rows: pl.DataFrame) -> str | None:
    """Return bars of each scenario's change in surplus, stacked by any segment, or None if no change is known."""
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
        palette = only_drawn(rows["segment"], {"Health": AMBER, "Life": NAVY, "P&C": SKY, "Fraternal": GRAY})
        bars = chart_of(rows).mark_bar().encode(x, y, color_by("segment", palette))
    else:
        bars = chart_of(rows).mark_bar(color=NAVY).encode(x, y)
    return svg(bars.properties(width=WIDE - 130, height=alt.Step(26)))
