"""Lay out the industry study, which repeats the DTABG report's tables on the user's own data."""

import polars as pl

from dtaflow.reports.content.provenance import charge_basis, provenance
from dtaflow.reports.content.sections import Columns, Row, Section, Style, from_frame
from dtaflow.reports.text import SEGMENT_NAMES
from dtaflow.schemas.studies import BANDS
from dtaflow.schemas.table import Frames

BAND_NAMES = dict(zip(BANDS, ["Below 100%", "100% to 200%", "200% to 300%", "Over 300%"], strict=True))
METHODS = {"dtabg": "DTABG", "dtabg_uncapped": "DTABG, no caps", "naic": "NAIC"}
POPULATION: Columns = {"label": ("Population", "text"), "year": ("Year", "plain")}
COMPANY: Columns = {
    "company_id": ("ID", "text"),
    "company_name": ("Company", "text"),
    "segment": ("Segment", "segment"),
}
STACKED_SURPLUS = (
    "A parent's surplus may already hold its subsidiaries', so a total across companies can count it twice."
)


class Study:
    """Hold the study's tables for one year, and lay out its totals as sections."""

    def __init__(self, extract: Frames) -> None:
        self.tables = extract
        self.run: Row = extract["run"].row(0, named=True)
        self.year: int | None = self.run["year"]
        # A warehouse without statements has no year, so its study quotes the rules in force when it was run.
        self.rule_year: int = self.year or self.run["started_at"].year
        peers = extract["peers"].select("company_id", pl.exclude(extract["companies"].columns))
        # The study shows the ex-DTA ratio that picks the band. A warehouse that an earlier release wrote has only the
        # ratio to the given ACL until its next run.
        self.companies = (
            extract["companies"]
            .join(peers, on="company_id", how="left", maintain_order="left")
            .with_columns(
                ex_dta_ratio=pl.coalesce("ex_dta_ratio_once_closed", "ex_dta_ratio"),
                action_level_ex_dta=pl.coalesce("action_level_ex_dta_once_closed", "action_level_ex_dta"),
                acl_once_closed=pl.coalesce("acl_once_closed", "acl"),
            )
        )
        self.history = self._labeled(extract["industry_history"])
        # Small figures would all round to zero in millions.
        in_millions = (self.history["admitted_dta"].abs() >= 1e7).any()
        self.money: Style = "millions" if in_millions else "money"
        self.unit = "millions of dollars" if in_millions else "dollars"

    @property
    def title(self) -> str:
        """Return the title, with the year and any population to which the study is narrowed."""
        whose = f": {self.run['population']}" if self.run["population"] else ""
        return f"Deferred tax assets in risk-based capital{whose}" + (f", {self.year}" if self.year else "")

    @property
    def subtitle(self) -> str:
        """Return which run the study comes from, and a warning if the warehouse holds the demo's companies."""
        holder = "The warehouse" if self.run["population"] else "It"
        invented = f" {holder} includes the demo's invented companies." if self.run["holds_demo"] else ""
        return provenance(self.run) + invented

    @property
    def findings(self) -> pl.DataFrame:
        """Return the findings. In a narrowed study, a warning about a whole file says that it covers the whole file."""
        if not (population := self.run["population"]):
            return self.tables["findings"]
        of_a_file = pl.col("company_id").is_null() & pl.col("file").is_not_null() & (pl.col("severity") == "warning")
        caveat = pl.lit(f" This is about the whole file, not only its {population}.")
        return self.tables["findings"].with_columns(
            pl.col("message") + pl.when(of_a_file).then(caveat).otherwise(pl.lit(""))
        )

    @property
    def by_segment(self) -> pl.DataFrame:
        """Return the companies' totals for the year, with one row for each segment."""
        return self.history.filter(pl.col("year").eq_missing(self.year), population="companies")

    def total(self, column: str) -> float | None:
        """Return a column's total over all segments, or None if no segment has a figure."""
        return float(self.by_segment[column].sum()) if self.by_segment[column].count() else None

    @property
    def surplus_caveat(self) -> str:
        """Return the sentence to append wherever surplus or TAC is added up, or "" if there is only one company."""
        return f" {STACKED_SURPLUS}" if self.companies.height > 1 else ""

    def overview(self) -> Section:
        """Return each segment's DTA totals, and how many of its companies are at an action level."""
        counts = (
            self.tables["companies"]
            .group_by("segment")
            .agg(
                companies=pl.len(),
                at_level=pl.when(pl.col("action_level").count() > 0).then((pl.col("action_level") != "none").sum()),
            )
        )
        rows = counts.join(self.by_segment.drop("companies"), on="segment", how="left").sort("segment")
        columns: Columns = {
            "segment": ("Segment", "segment"),
            "companies": ("Companies", "count"),
            "admitted_dta": ("Net admitted DTA", self.money),
            "nonadmitted_dta": ("Nonadmitted DTA", self.money),
            "nonadmitted_share": ("Share nonadmitted", "percent"),
            "admitted_to_surplus": ("Net admitted DTA to surplus", "percent"),
            "at_level": ("At an action level", "count"),
        }
        note = (
            "A net DTL counts as zero. The share nonadmitted is of the total DTA: net admitted plus nonadmitted. "
            "Each ratio uses the companies that have both of its parts."
        )
        if "fraternal" in rows["segment"]:
            note += " Fraternals pay no income tax, and are in no total."
        note += self.surplus_caveat
        if affiliated := self.by_segment["companies_with_affiliates"].sum():
            note += f" Here {affiliated:,} companies share a group with another in their segment."
        return from_frame("Totals by segment", rows, columns, note)

    def bands(self) -> Section:
        """Return the DTA as a share of surplus, for each segment and band of the RBC ratio."""
        bands = self.tables["band_study"].sort("segment", pl.col("band").cast(pl.Enum(BANDS)))
        columns: Columns = {
            "segment": ("Segment", "segment"),
            "band": ("RBC ratio", "text"),
            "companies": ("Companies", "count"),
        }
        for prefix, way in (("mean", "Average"), ("pooled", "Pooled")):
            parts = {"admitted": "net admitted", "nonadmitted": "nonadmitted", "total": "total"}
            columns |= {f"{prefix}_{name}": (f"{way} {part}", "percent") for name, part in parts.items()}
        left_out = self.tables["companies"].filter(pl.col("segment") != "fraternal").height - bands["companies"].sum()
        note = (
            "An average counts each company the same; a pooled share divides the band's totals." + self.surplus_caveat
        )
        if left_out:
            note += f" Companies left out because surplus is not positive or a figure is missing: {left_out:,}."
        return from_frame(
            "DTA as a share of surplus, by level of capital",
            bands.filter(self.companies.height > 1).with_columns(pl.col("band").replace(BAND_NAMES)),
            columns,
            note,
        )

    def charge_impact(self) -> Section:
        """Return each method's total RBC charge on the DTA, and how many companies change action level."""
        columns: Columns = {
            "segment": ("Segment", "segment"),
            "method": ("Method", "text"),
            "companies": ("Companies", "count"),
            "dta_charge": ("Charge", self.money),
            "capital_deduction": ("Deducted from capital", self.money),
            "companies_changing_level": ("Companies changing action level", "count"),
        }
        rows = self.tables["charge_impact"].filter(pl.col("companies") > 0)
        rows = rows.sort(pl.col("method") != "naic", "method", "segment").with_columns(
            pl.col("method").replace(METHODS)
        )
        note = (
            "The NAIC's charge is in force, and is already in a filed ACL. The DTABG's is a 2010 proposal by the "
            "American Academy of Actuaries' Deferred Tax Asset Bridge Group, and is not in force. "
            f"Here it is added {charge_basis(self.run)}."
        )
        return from_frame("What a charge on the DTA does", rows, columns, note)

    def implied_charge(self) -> Section:
        """Return the RBC charge that would match the effect of the admission limits (DTABG Appendix 2)."""
        columns: Columns = {
            **POPULATION,
            "ratio_without_dta": ("Without DTA", "percent"),
            "ratio_with_limits": ("With net admitted DTA", "percent"),
            "ratio_with_total_dta": ("With total DTA", "percent"),
            "implied_charge": ("Implied charge", "percent"),
        }
        note = (
            "The RBC charge on the total DTA that would have the same effect as today's limits on admitting it "
            "(DTABG Appendix 2), at each population's latest year. These ratios are to Company Action Level, twice ACL."
        )
        note += self.surplus_caveat
        rows = self._latest(self.tables["implied_charge"].drop_nulls("ratio_with_limits"))
        return from_frame("The charge that the caps imply", rows, columns, note)

    def drivers(self) -> Section:
        """Return the estimated DTA from unearned premium and from loss discounting (DTABG Appendix 3)."""
        columns: Columns = {
            **POPULATION,
            "unearned_premium_dta": ("Unearned premium", self.money),
            "loss_discount_dta": ("Loss discounting", self.money),
        }
        note = "DTABG Appendix 3: an estimate of the gross DTA from each rule, at each population's latest year."
        return from_frame("DTA from reserves", self._latest(self.tables["drivers"]), columns, note)

    def histories(self) -> list[Section]:
        """Return a year-by-year table for each population, except one that would only repeat the overview."""
        columns: Columns = {
            "admitted_dta": ("Net admitted DTA", self.money),
            "nonadmitted_dta": ("Nonadmitted DTA", self.money),
            "total_dta": ("Total DTA", self.money),
            "admitted_share": ("Share admitted", "percent"),
            "admitted_to_assets": ("Net admitted DTA to assets", "fine_percent"),
            "admitted_to_surplus": ("Net admitted DTA to surplus", "percent"),
            "nonadmitted_to_surplus": ("Nonadmitted to surplus", "percent"),
            "total_to_surplus": ("Total to surplus", "percent"),
            "change_in_total_dta": ("Change in total", self.money),
            "tax_on_unrealized": ("Tax on unrealized gains", self.money),
        }
        known = self.history.filter(pl.any_horizontal(pl.col(*columns).is_not_null()))
        columns = {"year": ("Year", "plain"), "companies": ("Companies", "count"), **columns}
        return [
            from_frame(
                str(label),
                rows,
                {name: column for name, column in columns.items() if rows[name].count()},
                STACKED_SURPLUS if (rows["companies"] > 1).any() else "",
            )
            for (label,), rows in known.group_by("label", maintain_order=True)
            if rows.height > 1 or rows["population"][0] != "companies" or rows["year"][0] != self.year
        ] + self._entry_and_exit()

    def _entry_and_exit(self) -> list[Section]:
        """Return a table of how much of each year's change is entry and exit, or nothing if no year follows another."""
        columns: Columns = {
            **POPULATION,
            "companies": ("Companies", "count"),
            "companies_entering": ("Entered", "count"),
            "companies_leaving": ("Left", "count"),
            "change_in_admitted_dta": ("Change in net admitted DTA", self.money),
            "admitted_change_from_entry_and_exit": ("Of which entry and exit", self.money),
            "change_in_total_dta": ("Change in total DTA", self.money),
            "total_change_from_entry_and_exit": ("Of which entry and exit", self.money),
        }
        note = (
            "Entry and exit is the DTA of the companies that have the figure in only one of the two years: those that "
            "entered or left, and those whose figure is unknown in one year. The rest of a change is that of the same "
            "companies in both years."
        )
        rows = self.history.drop_nulls("companies_entering")
        return [from_frame("Entry and exit", rows, columns, note)] if rows.height else []

    def _labeled(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Return the rows with a label for each population, and the user's companies before industry totals."""
        segment = pl.col("segment").replace_strict(SEGMENT_NAMES, return_dtype=pl.String)
        own = pl.col("population") == "companies"
        industry = pl.format("{} industry: {}", segment, "population")
        label = pl.when(own).then(segment + f" companies{self.run['scope']}").otherwise(industry)
        return rows.with_columns(label=label).sort(~own, "segment", "population", "year")

    def _latest(self, rows: pl.DataFrame) -> pl.DataFrame:
        return self._labeled(rows).unique("label", keep="last", maintain_order=True)
