"""Draw a block's yearly figures as inline SVG."""

import altair as alt
import polars as pl

from dtaflow.reports.content.block import Block
from dtaflow.reports.content.block_kinds import Plot
from dtaflow.reports.forms.charts import WIDE, chart_of, color_by, svg
from dtaflow.reports.forms.colors import AMBER, GRAY, NAVY, SKY

MOST_POINTS = 40
DASHES = [[1, 0], [6, 5], [3, 2]]


def yearly(block: Block, plot: Plot) -> str | None:
    """Return the chart as SVG, or None if none of its figures is known. An unknown year leaves a gap in its line."""
    if (rows := block.results.get(plot.table)) is None:
        return None
    rows = rows.filter(True, **plot.only)
    series = {name: label for name, label in plot.series.items() if rows[name].count()}
    if not series:
        return None
    step = "t" if "t" in rows.columns else "year"
    points = rows.select(pl.col(step).alias("step"), *series).rename(series).unpivot(index="step")
    labels = list(series.values())
    x = alt.X("step:O", title=block.kind.time, axis=alt.Axis(labelAngle=0, labelOverlap=True, labelSeparation=6))
    millions = "replace(replace(format(datum.value, '~s'), 'G', 'bn'), 'M', 'm')"
    axis = alt.Axis(tickCount=5, labelExpr=f"abs(datum.value) >= 1e6 ? {millions} : format(datum.value, ',~f')")
    y = alt.Y("value:Q", title=block.kind.currency.capitalize(), axis=axis)
    palette = color_by("variable", dict(zip(labels, (NAVY, AMBER, SKY, GRAY), strict=False)))
    if plot.bars and rows.height <= MOST_POINTS:
        chart = chart_of(points).mark_bar().encode(x, y, palette, alt.XOffset("variable:N", sort=labels))
    else:
        # Dashes let a line show through another that lies on it.
        dashes = alt.StrokeDash("variable:N", scale=alt.Scale(domain=labels, range=DASHES))
        chart = chart_of(points).mark_line(point=rows.height <= MOST_POINTS).encode(x, y, palette, dashes)
    return svg(chart.properties(width=min(WIDE - 40, 160 + 140 * rows.height), height=170))
