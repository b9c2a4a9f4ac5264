"""Lay out a schedule that may be very long: its largest rows, one line for all the others, and its totals."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from dtaflow.reports.content.sections import Cell, Columns, Row, Section
from dtaflow.reports.text import counted

THE_REST = "Only the largest rows are shown. The company's workbook has them all, and so does explain --format json."


@dataclass(frozen=True)
class Schedule:
    """Describe a table of amounts. Its first column names each row, and also holds the captions of its totals."""

    title: str
    noun: str
    """What one row is, such as "account"."""
    columns: Columns
    summed: Sequence[str]
    """The columns that add up."""
    size: pl.Expr
    """The amount that decides which rows are the largest, whatever its sign."""
    group: str | None = None
    """The column whose values each head their own rows, with a subtotal."""
    group_noun: str = "item"
    total: str | None = "Total"
    """The caption of the last line, or None if a total of all rows would mean nothing."""

    def section(self, rows: pl.DataFrame, most: int | None, note: str) -> Section:
        """Return the rows in their own order: all of them, or about `most` with a line for the others."""
        rows = rows.with_columns(size=self.size.abs().fill_null(0))
        if rows.height <= (most or 0) + 1:
            most = None
        if self.group:
            lines, totals, is_cut = self._groups(rows, self.group, most)
        else:
            (lines, is_cut), totals = self._largest(rows, most, ""), set()
        if lines and self.total:
            totals.add(len(lines))
            lines.append(self._sum(self.total, rows))
        header = [heading for heading, _ in self.columns.values()]
        return Section(self.title, header, lines, f"{note} {THE_REST}" if is_cut else note, frozenset(totals))

    def _groups(self, rows: pl.DataFrame, group: str, most: int | None) -> tuple[list[list[Cell]], set[int], bool]:
        """Return each group's subtotal above its rows, the places of the subtotals, and whether any row is left out."""
        shown, others = _split(rows.group_by(group, maintain_order=True).agg(pl.sum("size")), most)
        members = rows.join(shown, on=group, how="semi", maintain_order="left")
        most_each = None if most is None else max(most // max(shown.height, 1), 3)
        lines: list[list[Cell]] = []
        totals, is_cut = set(), others.height > 0
        for (name,), own in members.group_by(group, maintain_order=True):
            totals.add(len(lines))
            largest, has_others = self._largest(own, most_each, "  ")
            lines += [self._sum(str(name), own), *largest]
            is_cut |= has_others
        if others.height:
            caption = counted(others.height, f"other {self.group_noun}")
            totals.add(len(lines))
            lines.append(self._sum(caption, rows.join(others, on=group, how="semi")))
        return lines, totals, is_cut

    def _largest(self, rows: pl.DataFrame, most: int | None, indent: str) -> tuple[list[list[Cell]], bool]:
        """Return the lines of the largest rows and one for the others, and whether there were any others."""
        shown, others = _split(rows, most)
        lines = [self._line(row, indent) for row in shown.iter_rows(named=True)]
        if others.height:
            lines.append(self._sum(indent + counted(others.height, f"other {self.noun}"), others))
        return lines, others.height > 0

    def _line(self, row: Row, indent: str) -> list[Cell]:
        first, *rest = self.columns
        cells = (Cell(None) if row[name] is None else Cell(row[name], self.columns[name][1]) for name in rest)
        return [Cell(f"{indent}{row[first]}"), *cells]

    def _sum(self, caption: str, rows: pl.DataFrame) -> list[Cell]:
        first = next(iter(self.columns))
        sums = {name: rows[name].sum() for name in self.summed if rows[name].count()}
        return self._line(dict.fromkeys(self.columns) | sums | {first: caption}, "")


def _split(rows: pl.DataFrame, most: int | None) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return the `most` largest rows and the others. One row alone is never left out, since that would save nothing."""
    if most is None or rows.height <= most + 1:
        return rows, rows.clear()
    is_shown = pl.col("size").rank("ordinal", descending=True) <= most
    return rows.filter(is_shown), rows.filter(~is_shown)
