"""One company's year-end, as tables of what the warehouse holds. Nothing is calculated here."""

from dataclasses import replace

import polars as pl

from dtaflow.reports.content.schema_tables import across
from dtaflow.reports.content.sections import Cell, Row, Section, Style, charge_note, from_frame
from dtaflow.reports.text import SEGMENT_NAMES
from dtaflow.schemas.catalog import MART
from dtaflow.schemas.table import Frames

NOTE_9 = [
    ("1(a)", "Gross DTA", "gross_dta"),
    ("1(b)", "Valuation allowance", "valuation_allowance"),
    ("1(c)", "Adjusted gross DTA", "adjusted_gross_dta"),
    ("1(d)", "Non-admitted DTA", "nonadmitted_dta"),
    ("1(e)", "Admitted DTA", "admitted_dta"),
    ("1(f)", "Deferred tax liabilities", "dtl"),
    ("1(g)", "Net admitted DTA", "net_admitted_dta"),
    ("2(a)", "Recoverable by carryback", "carryback_dta"),
    ("2(b)1", "Expected to be realized", "realizable_dta"),
    ("2(b)2", "Surplus limit", "surplus_limit"),
    ("2(b)", "The lesser of those two", "future_dta"),
    ("2(c)", "Offset by liabilities", "offset_dta"),
    ("2(d)", "Admitted DTA", "admitted_dta"),
]
TOTAL_LINES = ("1(c)", "1(g)", "2(d)")
REGIMES = {"ssap10": "SSAP 10", "ssap10r": "SSAP 10R", "ssap101": "SSAP 101"}
METHODS = {"dtabg": "DTABG", "dtabg_uncapped": "DTABG, no caps", "naic": "NAIC"}
BAND_SOURCES = {
    "ex_dta_ratio": "Ex-DTA RBC ratio",
    "filed_ex_dta_ratio": "Ex-DTA RBC ratio, as filed",
    "guaranty_ratio": "Guaranty ratio",
    "dta_to_surplus": "Adjusted gross DTA over adjusted surplus",
    "guardrail_ratio": "RBC ratio with only the SSAP 10 DTA",
}
CAP_SOURCES = {
    "adjusted_surplus": "this year's adjusted surplus",
    "prior_adjusted_surplus": "the last filed adjusted surplus",
    "filed_surplus_limit": "the filed limit",
    None: "nothing known",
}
BINDING = {
    "surplus_limit": "The surplus limit binds.",
    "realizable": "What can be realized within the horizon binds.",
    "no_horizon": "Capital is too low for any future income to count, and that binds.",
    "none": "No limit binds: the whole adjusted gross DTA is admitted.",
    None: "The test is incomplete: see the findings.",
}
RBC_LINES: list[tuple[str, str, Style]] = [
    ("RBC ratio", "rbc_ratio", "percent"),
    ("Ex-DTA ratio", "ex_dta_ratio", "percent"),
    ("DTABG ratio", "dtabg_ratio", "percent"),
    ("Action level", "action_level", "words"),
    ("Covered DTA", "covered_dta", "money"),
    ("Charge factor", "charge_factor", "fine_percent"),
    ("Charge", "dta_charge", "money"),
    ("Taken off capital", "capital_deduction", "money"),
    ("RBC ratio after", "rbc_ratio_after", "percent"),
    ("Action level after", "action_level_after", "words"),
]


class Company:
    def __init__(self, extract: Frames) -> None:
        self.tables = extract
        self.statement: Row = extract["statements"].row(-1, named=True)
        self.year: int = self.statement["year"]
        self.run: Row = extract["run"].row(0, named=True)
        self.test, self.position = self.row("admissibility"), self.row("positions")
        given = (self.statement[name] for name in ("surplus", "tac", "gross_dta_ordinary", "pretax_income"))
        sizes = (self.test.get("gross_dta"), self.row("note9", line="A1(a)").get("total"), *given)
        self.money: Style = "money" if any(abs(size or 0) >= 100_000 for size in sizes) else "cents"

    def row(self, table: str, back: int = 0, **where: str) -> Row:
        """Empty where the table has no row for the year."""
        return next(self.tables[table].filter(year=self.year - back, **where).iter_rows(named=True), {})

    def rows(self, table: str, back: int = 0) -> pl.DataFrame:
        return self.tables[table].filter(year=self.year - back)

    @property
    def is_closed(self) -> bool:
        return bool(self.row("current_tax"))

    @property
    def asks_for_close(self) -> bool:
        """Whether it gave anything that only the close uses."""
        items = self.tables["differences"]
        figures = (self.statement[name] for name in ("pretax_income", "current_tax", "unrealized_tax"))
        return (
            any(figure is not None for figure in figures) or items["category"].count() + items["tax_basis"].count() > 0
        )

    @property
    def shows_allowance(self) -> bool:
        support = self.rows("allowance_support")
        return support.height > 0 and (self.asks_for_close or support["indicated_allowance"].count() > 0)

    def cell(self, value: object, style: Style = "money") -> Cell:
        return Cell(value, self.money if style == "money" else style)

    @property
    def title(self) -> str:
        name, company_id = self.statement["company_name"], self.statement["company_id"]
        return f"{name} ({company_id})" if name else str(company_id)

    @property
    def subtitle(self) -> str:
        parts = [SEGMENT_NAMES[self.statement["segment"]], f"year-end {self.year}"]
        if self.test:
            parts += [
                REGIMES[self.test["regime"]],
                "from the workpaper" if self.test["basis"] == "workpaper" else "from Note 9",
            ]
        return ", ".join(parts) + ". Amounts in dollars."

    def note_9(self) -> Section:
        header = ["Line", "", "Ordinary", "Capital", "Total"]
        if not self.test:
            need = "The test did not run. It needs gross_dta and realizable, or differences and tax_years."
            exempt = self.statement["segment"] == "fraternal" or self.statement["level"] == "industry"
            return Section("Note 9", header, [], "A fraternal or an industry row has no test." if exempt else need)
        rows = [
            [
                Cell(line),
                Cell(label),
                *(
                    self.cell(self.test[n]) if n in self.test else Cell(None)
                    for n in (f"{name}_ordinary", f"{name}_capital", name)
                ),
            ]
            for line, label, name in NOTE_9
        ]
        totals = frozenset(index for index, (line, _, _) in enumerate(NOTE_9) if line in TOTAL_LINES)
        return Section("Note 9", header, rows, totals=totals)

    def _figures(self, title: str, lines: list[tuple[str, object, Style]], note: str = "") -> Section:
        return Section(title, ["", ""], [[Cell(label), self.cell(value, style)] for label, value, style in lines], note)

    def limits(self) -> Section:
        test = self.test
        lines: list[tuple[str, object, Style]] = []
        if test["band_source"] in BAND_SOURCES:
            lines.append(
                (f"{BAND_SOURCES[test['band_source']]}, which picks the limits", test["band_ratio"], "percent")
            )
        lines += [
            ("Horizon, in years", test["horizon_years"], "count"),
            ("Cap rate", test["cap_rate"], "percent"),
            ("Adjusted surplus", test["adjusted_surplus"], "money"),
            (f"Surplus limit, resting on {CAP_SOURCES[test['cap_source']]}", test["surplus_limit"], "money"),
            ("Room under the surplus limit", test["room_under_cap"], "money"),
            ("Realizable DTA that the limit keeps out", test["room_under_realizable"], "money"),
            ("Liabilities not used for offset", test["room_under_dtl"], "money"),
        ]
        return self._figures("Limits", lines, BINDING[test["binding_limit"]])

    @property
    def ledger_dta(self) -> float:
        """The net DTA that open books still hold. Negative is a net DTL."""
        held = self.statement["dta_in_surplus"]
        return float(0 - (self.statement["net_dtl"] or 0) if held is None else held)

    @property
    def computes_carryback(self) -> bool:
        years = self.tables["tax_years"].filter(pl.col("tax_year") <= self.year)
        given = years["tax_paid_ordinary"].count() + years["tax_paid_capital"].count()
        filed = self.tables["statement_values"].filter(pl.col("field").str.starts_with("carryback_"))["value"].count()
        return (given > 0 or (self.is_closed and not filed)) and not self.tables["tax_schedule"].is_empty()

    def _bridge(self) -> Section:
        booked, tax = self.statement["current_tax_in_surplus"], self.row("tax_provision").get("current_tax")
        tax = self.statement["current_tax"] if tax is None else tax
        unbooked = [("Plus the current tax in the ledger", booked, booked), ("Less the year's current tax", tax, tax)]
        lines = [
            ("As given", self.statement["surplus"], self.statement["tac"]),
            *(unbooked if booked is not None and tax is not None else []),
            ("Less the net DTA in the ledger", self.ledger_dta, self.ledger_dta),
            ("Plus the net admitted DTA, computed", self.test["net_admitted_dta"], self.test["net_admitted_dta"]),
            ("With the computed DTA", self.position["surplus"], self.position["tac"]),
        ]
        rows = [[Cell(label), self.cell(surplus), self.cell(tac)] for label, surplus, tac in lines]
        note = "The books are open: there is no filed figure, so RBC uses the computed one."
        return Section("Tie-out", ["", "Surplus", "TAC"], rows, note, totals=frozenset({len(rows) - 1}))

    def tie_out(self) -> Section:
        if self.position["books_open"]:
            return self._bridge()
        lines: list[tuple[str, object, Style]] = [
            ("Net admitted DTA, computed", self.test["net_admitted_dta"], "money"),
            ("As filed", self.test["filed_net_dta"], "money"),
            ("Difference", self.test["difference_from_filed"], "money"),
            ("Allowed for rounding", self.test["tolerance"], "money"),
        ]
        if self.statement["filed_surplus_limit"] is not None:
            lines += [
                ("Surplus limit, as used", self.test["surplus_limit"], "money"),
                ("As filed", self.statement["filed_surplus_limit"], "money"),
            ]
        if self.test["difference_from_filed"] is None:
            verdict = "There is no result to compare."
        elif "filed_mismatch" in self.tables["findings"]["code"]:
            verdict = "The net admitted DTA does not tie."
        else:
            verdict = "The net admitted DTA ties, within the rounding of the file."
        return self._figures("Tie-out", lines, f"{verdict} RBC uses the filed figure.")

    def schedules(self) -> list[Section]:
        years, money = self.tables["tax_schedule"], self.money
        if years.is_empty():
            return []
        past = pl.col("tax_year") <= self.year
        carryback = from_frame(
            "Carryback",
            years.filter(past),
            {"tax_year": ("Tax year", "plain"), "tax_paid": ("Tax paid", money)}
            | {"refund_ordinary": ("Recovered, ordinary", money), "refund_capital": ("Recovered, capital", money)},
            "Line 2(a) is what is recovered, up to the DTA on those reversals and any limit on a parent's refund.",
        )
        with_and_without = from_frame(
            "With and without",
            years.filter(~past | (pl.col("tax_with") != 0) | (pl.col("tax_without") != 0)),
            {
                "tax_year": ("Tax year", "plain"),
                "reversals": ("Reversals", money),
                "income_without": ("Income without", money),
                "income_with": ("Income with", money),
                "tax_without": ("Tax without", money),
                "tax_with": ("Tax with", money),
                "tax_saved": ("Tax saved", money),
            },
            "Income is after losses, and a past year shows its refund. Line 2(b)1 is the tax saved, up to the DTA on "
            "these reversals and the carryforwards, less line 2(a).",
        )
        if self.is_closed:
            carryback = replace(carryback, note=f"{carryback.note} {self._tax_after_close()}")
        if self.tables["tax_years"].select(pl.any_horizontal(pl.col("^strategy_.*$") != 0).any()).item():
            note = f"{with_and_without.note} Both runs include the tax planning strategies."
            with_and_without = replace(with_and_without, note=note)
        if not self.computes_carryback:
            note = "No past tax is given, so line 2(a) is as filed, or nil where none was, within its limits."
            carryback = Section("Carryback", carryback.header, [], note)
        if self.test["basis"] != "workpaper":
            return [replace(carryback, note=f"{carryback.note} Line 2(b)1 comes from Note 9.")]
        return [carryback, with_and_without]

    def _tax_after_close(self) -> str:
        own = self.tables["tax_years"].filter(tax_year=self.year)
        given = own["tax_paid_ordinary"].count() + own["tax_paid_capital"].count()
        source = "as given" if given else "the close's: after credits, without true-up or foreign tax, never below nil"
        return f"Earlier years' tax is what this year's own carryback left. The tax for {self.year} is {source}."

    def rbc(self) -> Section:
        methods = [self.row("rbc", method=method) for method in METHODS]
        rows = [
            [Cell(label), *(self.cell(row.get(name), style) for row in methods)] for label, name, style in RBC_LINES
        ]
        return Section("RBC and the charge on the DTA", ["", *METHODS.values()], rows, charge_note(self.run))

    def beside_last_year(self) -> Section:
        lines: list[tuple[str, str, str, Style]] = [
            *(
                (label, "admissibility", name, "money")
                for line, label, name in NOTE_9
                if line in ("1(a)", "1(c)", "2(a)", "2(c)", "1(f)")
            ),
            ("Admitted from future income", "admissibility", "future_dta", "money"),
            ("Net admitted DTA in surplus", "positions", "net_admitted_dta", "money"),
            ("Non-admitted DTA", "positions", "nonadmitted_dta", "money"),
            ("Surplus", "positions", "surplus", "money"),
            *(
                (label, "rbc", name, style)
                for label, name, style in RBC_LINES
                if name in ("rbc_ratio", "ex_dta_ratio", "action_level")
            ),
        ]
        rows = [
            [Cell(label), *(self.cell(self.row(table, back).get(name), style) for back in (0, 1))]
            for label, table, name, style in lines
        ]
        note = "" if self.row("statements", 1) else f"There is no statement for {self.year - 1}."
        return Section("This year beside last", ["", str(self.year), str(self.year - 1)], rows, note)

    def provisions(self) -> list[Section]:
        tables = {"pba_reserve": ("Principles-based reserves", "block_id"), "tax_dac": ("Tax DAC", "year")}
        shown = self.tables | {"pba_reserve": self.tables["pba_reserve"].drop("company_id", "year")}
        sections = [
            section
            for name, (title, key) in tables.items()
            if shown[name].height
            for section in across(title, MART[name], shown[name], self.money, [key])
        ]
        if shown["pba_reserve"].height:
            note = "A block is a set of policies projected together. For its years, run: dtaflow report --block ID"
            sections[0] = replace(sections[0], note=note)
        return sections
