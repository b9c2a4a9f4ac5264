"""Show one block's results, inputs and rules as tables."""

from dataclasses import replace

import polars as pl

from dtaflow.reports.content.block_kinds import CALM, OFFICE, PLAN, PREMIUMS, RESERVE, TITLES, BlockKind
from dtaflow.reports.content.provenance import WHERE, rules_section
from dtaflow.reports.content.schema_tables import (
    TIME,
    amount_columns,
    case_label,
    column_groups,
    figure_list,
    heading,
    money_style,
    page_wide_tables,
    sort_by_key,
    style_of,
)
from dtaflow.reports.content.sections import Cell, Row, Section, Style, from_frame
from dtaflow.schemas.blocks import BLOCK_IDS, results_of
from dtaflow.schemas.catalog import INPUTS, MART
from dtaflow.schemas.table import Frames

MOST_INPUT_COLUMNS = 6


class Block:
    """Hold one block's inputs and results, and lay them out as sections."""

    def __init__(self, kind: BlockKind, extract: Frames) -> None:
        self.kind, self.tables, self.input = kind, extract, INPUTS[kind.input]
        self.given = extract[kind.input].sort(self.input.key).with_columns(where=WHERE)
        self.results = {
            name: sort_by_key(MART[name], extract[name]) for name in results_of(kind.input) if extract[name].height
        }
        self.summary: Row = next(kind.summary(extract).iter_rows(named=True), {})
        self.money = money_style(
            size
            for name, rows in self.results.items()
            for size in rows.select(pl.col(amount_columns(MART[name])).abs().max()).row(0)
        )

    def cell(self, value: object, style: Style = "money") -> Cell:
        """Return a cell, with an amount shown to the decimals that suit this block's size."""
        return Cell(value, self.money if style == "money" else style)

    def figures(self) -> list[Section]:
        """Return a section for each result table that is not by year."""
        return [
            figure_list(TITLES.get(name, heading(name)), MART[name], rows, self.money)
            for name, rows in self.results.items()
            if MART[name].key[-1] not in TIME
        ]

    def yearly(self) -> list[Section]:
        """Return the year-by-year result tables, with separate sections for each case, such as each investor."""
        sections = []
        for name, rows in self.results.items():
            table, title = MART[name], TITLES.get(name, heading(name))
            *cases, step = table.key[1:] or [""]
            if step not in TIME:
                continue
            for part in rows.partition_by(cases) if cases else [rows]:
                about = "".join(f", {case_label(key, part[key][0])}" for key in cases)
                sections += page_wide_tables(title + about, table, part, self.money, [step])
        # Leave out a legend that only repeats the one above it.
        return [
            replace(section, legend=()) if index and section.legend == sections[index - 1].legend else section
            for index, section in enumerate(sections)
        ]

    def inputs(self) -> list[Section]:
        """Return the inputs as given: a list of those that appear on one row only, then tables of the rest."""
        table, rows = self.input, self.given
        keys = table.key[1:]
        counts = {name: rows[name].count() for name in table.columns if name not in table.key}
        step = next(name for name in keys if name in TIME)
        # Premiums are always shown as a table, even if only one year is given.
        single = [name for name, count in counts.items() if count == 1 and self.kind is not PREMIUMS]
        once = [
            [Cell(name), self._as_given(name, row[name]), Cell(row[step], "plain"), *self._place(row)]
            for name in single
            for row in rows.drop_nulls(name).iter_rows(named=True)
        ]
        sections = [Section("Inputs given on one row", ["Input", "Value", heading(step), "From", "Run"], once)]
        repeated = [name for name, count in counts.items() if count and name not in single]
        for index, names in enumerate(column_groups(repeated, MOST_INPUT_COLUMNS)):
            lines = [
                [*(self._as_given(name, row[name]) for name in (*keys, *names)), *self._place(row)]
                for row in rows.iter_rows(named=True)
            ]
            title = "Inputs row by row" + (", continued" if index else "")
            sections.append(Section(title, [*map(heading, (*keys, *names)), "From", "Run"], lines))
        first, *others = [section for section in sections if section.rows] or sections
        defaults = [
            f"{name} {str(default).lower()}"
            for name, count in counts.items()
            if not count and (default := table.columns[name].default) is not None
        ]
        note = "As given, with blanks left blank." + (f" By default: {', '.join(defaults)}." if defaults else "")
        return [replace(first, note=note), *others]

    def _as_given(self, name: str, value: object) -> Cell:
        return Cell(None) if value is None else Cell(value, style_of(self.input, name, self.money))

    @staticmethod
    def _place(row: Row) -> list[Cell]:
        return [Cell(row["where"]), Cell(row["run_id"], "plain")]

    def rules(self) -> Section:
        """Return the method's source, and the rules of law that apply where the inputs leave a rate blank."""
        rows, rules = self.given, self.tables["rules"]
        names = {CALM.input: ["canada.loss"], OFFICE.input: ["uk.rates", "uk.acquisition_costs"]}.get(self.kind.input)
        note = f"The method follows {self.kind.method} {self.kind.historical}".strip()
        if names:
            chosen = rules.filter(pl.col("rule").is_in(names))
        elif self.kind in (RESERVE, PLAN, PREMIUMS) and rows["year"].count():
            first, last = rows.select(first=pl.min("year"), last=pl.max("year")).row(0)
            if "t" in rows.columns:
                first += rows.select(pl.min("t")).item()
            chosen = rules.filter(pl.col("rule").is_in(self._us_rules()), pl.col("enacted") <= last)
            chosen = chosen.filter(pl.col("from_year").shift(-1).over("rule").fill_null(first + 1) > first)
            if self.kind is not PREMIUMS:
                note += " A rate or tax reserve given in the inputs takes the place of the law's."
        else:
            chosen = rules.clear()
        section = rules_section(chosen)
        return replace(section, title="Method and rules", note=f"{note} {section.note}" if chosen.height else note)

    def _us_rules(self) -> list[str]:
        products = self.given["product"].drop_nulls().unique()
        names = ["corporate_rate", *(f"tax_dac.{name}" for name in products)]
        names += ["tax_dac.period"] if len(products) else []
        if self.kind is PREMIUMS:
            names += ["tax_dac.small_company", "tax_dac.controlled_group"]
        if self.kind is RESERVE:
            names += ["regime", "limits.full", "limits.reduced"]
            names += [] if self.given["tax_reserve_ratio"].count() else ["life_tax_reserve"]
        return names


def listing(kind: BlockKind, extract: Frames, most: int) -> Section:
    """Return a table of the first `most` blocks of one kind, with their headline figures."""
    rows = kind.summary(extract)
    sizes = [name for name, (_, style) in kind.headlines.items() if style == "money"]
    money = money_style(rows.select(pl.col(sizes).abs().max()).row(0))
    columns = {name: (label, money if style == "money" else style) for name, (label, style) in kind.headlines.items()}
    note = f"In {kind.currency}. The method follows {kind.method} {kind.historical}".strip()
    if rows.height > most:
        note += f" These are the first {most:,} of {rows.height:,}; dtaflow export writes them all."
    return from_frame(kind.plural, rows.head(most), {BLOCK_IDS[kind.input]: ("Id", "text"), **columns}, note)
