"""The industry study: the DTABG's tables for the user's own data."""

import polars as pl

from dtaflow.reports.content.company import METHODS
from dtaflow.reports.content.sections import Columns, Row, Section, Style, charge_note, from_frame, provenance
from dtaflow.reports.text import SEGMENT_NAMES
from dtaflow.schemas.studies import BANDS
from dtaflow.schemas.table import Frames
from dtaflow.transforms.rules import fixed

BAND_NAMES = dict(zip(BANDS, ["Below 100%", "100% to 200%", "200% to 300%", "Over 300%"], strict=True))
NEAR = 0.10
POPULATION: Columns = {"label": ("Population", "text"), "year": ("Year", "plain")}
COMPANY: Columns = {
    "company_id": ("Id", "text"),
    "company_name": ("Company", "text"),
    "segment": ("Segment", "segment"),
}


def labelled(rows: pl.DataFrame) -> pl.DataFrame:
    """Name each population, and put the user's companies before industry rows."""
    segment, own = (
        pl.col("segment").replace_strict(SEGMENT_NAMES, return_dtype=pl.String),
        pl.col("population") == "companies",
    )
    label = pl.when(own).then(segment + " companies").otherwise(pl.format("{} industry: {}", segment, "population"))
    return rows.with_columns(label=label).sort(~own, "segment", "population", "year")


class Study:
    def __init__(self, extract: Frames) -> None:
        self.tables = extract
        self.run: Row = extract["run"].row(0, named=True)
        self.year: int | None = self.run["year"]
        self.history = labelled(extract["industry_history"])
        # Small figures would all round to nil in millions.
        self.in_millions = bool((self.history["admitted_dta"].abs() >= 1e7).any())
        self.money: Style = "millions" if self.in_millions else "money"
        self.unit = "millions of dollars" if self.in_millions else "dollars"

    @property
    def title(self) -> str:
        return "Deferred tax assets in risk-based capital" + (f", {self.year}" if self.year else "")

    @property
    def subtitle(self) -> str:
        invented = " It includes the demo's invented companies." if self.run["holds_demo"] else ""
        return provenance(self.run) + invented

    def overview(self) -> Section:
        counts = (
            self.tables["companies"]
            .group_by("segment")
            .agg(
                companies=pl.len(),
                at_level=pl.when(pl.col("action_level").count() > 0).then((pl.col("action_level") != "none").sum()),
            )
        )
        rows = self.history.filter(pl.col("year").eq_missing(self.year), population="companies").join(
            counts, on="segment", maintain_order="left"
        )
        columns: Columns = {
            "segment": ("Segment", "segment"),
            "companies": ("Companies", "count"),
            "admitted_dta": ("Admitted DTA", self.money),
            "nonadmitted_dta": ("Non-admitted DTA", self.money),
            "nonadmitted_share": ("Share not admitted", "percent"),
            "admitted_to_surplus": ("Admitted to surplus", "percent"),
            "at_level": ("At an action level", "count"),
        }
        note = (
            "A net liability counts as an admitted DTA of nil."
            if rows.height
            else "There are no company rows for this year."
        )
        return from_frame("Overview", rows, columns, note)

    def bands(self) -> Section:
        bands = self.tables["band_study"].sort("segment", pl.col("band").cast(pl.Enum(BANDS)))
        columns: Columns = {
            "segment": ("Segment", "segment"),
            "band": ("TAC to ACL", "text"),
            "companies": ("Companies", "count"),
        }
        for prefix, way in (("mean", "Average"), ("pooled", "Pooled")):
            parts = {"admitted": "admitted", "nonadmitted": "non-admitted", "total": "total"}
            columns |= {f"{prefix}_{name}": (f"{way} {part}", "percent") for name, part in parts.items()}
        left_out = self.tables["companies"].filter(pl.col("segment") != "fraternal").height - bands["companies"].sum()
        note = (
            "DTABG section VII. An average counts each company the same; a pooled share divides the band's totals. "
            f"Companies left out for want of positive surplus or a needed figure: {left_out:,}."
        )
        return from_frame(
            "DTA as a share of surplus, by level of capital",
            bands.with_columns(pl.col("band").replace(BAND_NAMES)),
            columns,
            note,
        )

    def charge_impact(self) -> Section:
        columns: Columns = {
            "segment": ("Segment", "segment"),
            "method": ("Method", "text"),
            "companies": ("Companies", "count"),
            "dta_charge": ("Charge", self.money),
            "capital_deduction": ("Taken off capital", self.money),
            "companies_changing_level": ("Change action level", "count"),
        }
        rows = self.tables["charge_impact"].with_columns(pl.col("method").replace(METHODS))
        return from_frame("What a charge on the DTA does", rows, columns, charge_note(self.run))

    def implied_charge(self) -> Section:
        columns: Columns = {
            **POPULATION,
            "ratio_without_dta": ("Without DTA", "percent"),
            "ratio_with_limits": ("With admitted DTA", "percent"),
            "ratio_with_total_dta": ("With total DTA", "percent"),
            "implied_charge": ("Implied charge", "percent"),
        }
        note = "DTABG Appendix 2, at each population's latest year. Ratios are to Company Action Level, twice ACL."
        return from_frame("The charge that the caps imply", _latest(self.tables["implied_charge"]), columns, note)

    def drivers(self) -> Section:
        columns: Columns = {
            **POPULATION,
            "unearned_premium_dta": ("Unearned premium", self.money),
            "loss_discount_dta": ("Loss discounting", self.money),
        }
        note = "DTABG Appendix 3: an estimate of the gross DTA from each rule, at each population's latest year."
        return from_frame("DTA from reserves", _latest(self.tables["drivers"]), columns, note)

    def histories(self) -> list[Section]:
        columns: Columns = {
            "year": ("Year", "plain"),
            "admitted_dta": ("Admitted", self.money),
            "nonadmitted_dta": ("Non-admitted", self.money),
            "total_dta": ("Total", self.money),
            "admitted_share": ("Admitted share", "percent"),
            "admitted_to_assets": ("Admitted to assets", "fine_percent"),
            "admitted_to_surplus": ("Admitted to surplus", "percent"),
            "nonadmitted_to_surplus": ("Non-admitted to surplus", "percent"),
            "total_to_surplus": ("Total to surplus", "percent"),
            "change_in_total_dta": ("Change in total", self.money),
            "tax_on_unrealized": ("Tax on unrealised", self.money),
        }
        return [
            from_frame(str(label), rows, columns)
            for (label,), rows in self.history.group_by("label", maintain_order=True)
        ]

    def near_thresholds(self, most: int | None = None) -> Section:
        levels, band = fixed("action_level"), fixed("band.rbc")
        lines = [
            ("rbc_ratio", "RBC ratio", levels[name], name.replace("_", " "))
            for name in levels
            if name.endswith(("_control", "_action"))
        ]
        lines += [
            ("ex_dta_ratio", "Ex-DTA ratio", band["reduced"], "one-year limits"),
            ("ex_dta_ratio", "Ex-DTA ratio", band["full"], "three-year limits"),
        ]
        near = pl.concat(
            self.tables["companies"]
            .filter(
                (pl.col(ratio) - threshold).abs() <= NEAR + 1e-9,
                ratio == "rbc_ratio" or pl.col("regime").fill_null("ssap101") == "ssap101",
            )
            .select(*COMPANY, measure=pl.lit(label), ratio=ratio, threshold=pl.lit(threshold), meaning=pl.lit(meaning))
            for ratio, label, threshold, meaning in lines
        ).sort((pl.col("ratio") - pl.col("threshold")).abs(), "company_id", "measure")
        columns: Columns = {
            **COMPANY,
            "measure": ("Measure", "text"),
            "ratio": ("Ratio", "percent"),
            "threshold": ("Threshold", "percent"),
            "meaning": ("For", "text"),
        }
        note = f"Within {NEAR * 100:.0f} points on either side, nearest first: {near.height:,} in all."
        if most and near.height > most:
            near, note = near.head(most), f"{note} The first {most} are shown; the workbook has the rest."
        return from_frame("Companies near a threshold", near, columns, note)


def _latest(rows: pl.DataFrame) -> pl.DataFrame:
    return labelled(rows).unique("label", keep="last", maintain_order=True)
