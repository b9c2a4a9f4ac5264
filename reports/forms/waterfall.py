"""Draw the steps from a company's gross DTA to its net admitted DTA."""

import altair as alt
import polars as pl

from dtaflow.reports.content.company import Company
from dtaflow.reports.forms.charts import DOLLARS, WIDE, chart_of, color_by, svg
from dtaflow.reports.forms.colors import AMBER, INK, NAVY
from dtaflow.reports.text import short_money


def waterfall(company: Company) -> str | None:
    """Return lines 1(a) to 1(g) of Note 9 as a waterfall chart in SVG, or None if the net admitted DTA is unknown."""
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
    base = chart_of(rows).encode(
        alt.X("step:N", sort=None, title=None, axis=alt.Axis(labelAngle=0, labelFontSize=12, labelLimit=130))
    )
    palette = color_by("kind", {"Balance": NAVY, "Deduction": AMBER}).legend(None)
    bars = base.mark_bar(size=76).encode(alt.Y("start:Q", title=None, axis=DOLLARS), alt.Y2("end:Q"), palette)
    labels = base.mark_text(dy=-8, fontSize=12, color=INK).encode(alt.Y("top:Q"), alt.Text("label:N"))
    return svg((bars + labels).properties(width=WIDE, height=230))
