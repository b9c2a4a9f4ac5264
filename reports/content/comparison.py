"""Describe what changed between two runs, for `dtaflow diff`."""

from dataclasses import dataclass

import polars as pl

from dtaflow.reports.content.sections import Cell, Row, Style
from dtaflow.reports.text import change_in_points, counted, safe, table
from dtaflow.schemas.catalog import INPUTS, YEAR_END_INPUTS

MOST = 20
RESULTS: dict[str, tuple[str, Style]] = {
    "admitted_dta": ("Admitted DTA", "money"),
    "computed_net": ("Net admitted DTA, computed", "money"),
    "net_admitted_dta": ("Net admitted DTA in surplus", "money"),
    "rbc_ratio": ("RBC ratio", "percent"),
    "ex_dta_ratio": ("TAC less the DTA, over ACL as given", "percent"),
    "action_level": ("Action level", "words"),
    "dta_charge": ("DTABG charge", "money"),
    "rbc_ratio_after": ("RBC ratio after the DTABG charge", "percent"),
    "action_level_after": ("Action level after the DTABG charge", "words"),
}


@dataclass(frozen=True)
class Comparison:
    """Hold two runs, the inputs that changed between them (`changes`), and the results that moved (`effects`)."""

    first: Row
    second: Row
    changes: pl.DataFrame
    effects: pl.DataFrame


def comparison_text(comparison: Comparison, show_all: bool) -> str:
    """Return the changed inputs and results of each company-year, then any other changed inputs."""
    first, second, changes, effects = comparison.first, comparison.second, comparison.changes, comparison.effects
    most = None if show_all else MOST
    header = ["", f"Run {first['run_id']}", f"Run {second['run_id']}", "Change"]
    lines = [f"From run {first['run_id']} to run {second['run_id']}."]
    if first["charge_basis"] != second["charge_basis"]:
        lines.append(f"The charge basis went from {first['charge_basis']} to {second['charge_basis']}.")
    if changes.is_empty() and effects.is_empty():
        return "\n".join([*lines, "Nothing changed."])

    if effects.height:
        moved = effects.filter(pl.col("action_level").ne_missing(pl.col("action_level_now"))).height
        lines.append(f"{counted(effects.height, 'company-year')} changed, {moved:,} in action level. Largest first.")
    year_end = pl.col("input").is_in(YEAR_END_INPUTS)
    by_owner = changes.filter(year_end).partition_by("owner", "year", as_dict=True)
    for effect in effects[:most].iter_rows(named=True):
        own = by_owner.get((effect["company_id"], effect["year"]), changes.clear())
        name = " ".join(
            str(part) for part in (effect["company_id"], effect["company_name_now"], effect["year"]) if part
        )
        lines += ["", safe(name), *table(header, [*_input_rows(own, most), *_result_rows(effect)], "lrrr")]
    if effects[:most].height < effects.height:
        lines += ["", f"And {effects.height - MOST:,} more: add --all to see them."]

    rest = changes.filter(
        ~year_end
        | pl.struct(company_id="owner", year="year")
        .is_in(effects.select(pl.struct("company_id", "year")).to_series().implode())
        .not_()
    )
    return "\n".join([*lines, *_other_changes(rest, header, most)])


def _other_changes(changes: pl.DataFrame, header: list[str], most: int | None) -> list[str]:
    """Return lines for the changed inputs that belong to no changed company-year, such as provisions and scenarios."""
    lines = []
    changes = changes.with_columns(whose=pl.concat_str("owner", "year", separator=" ", ignore_nulls=True))
    for (name, change), rows in changes.group_by("input", "change", maintain_order=True):
        owners = rows["whose"].unique(maintain_order=True)
        more = f", and {len(owners) - MOST:,} more" if len(owners[:most]) < len(owners) else ""
        if change != "restated":
            lines += ["", f"{counted(rows.height, 'row')} of {name} {change}: {safe(', '.join(owners[:most]))}{more}"]
            continue
        for (whose,), own in rows.filter(pl.col("whose").is_in(owners[:most].implode())).group_by(
            "whose", maintain_order=True
        ):
            lines += ["", safe(f"{whose} ({name})"), *table(header, _input_rows(own, most), "lrrr")]
        lines += [f"  Also restated in {name}{more}: add --all to see them."] if more else []
    return lines


def _input_rows(changes: pl.DataFrame, most: int | None) -> list[list[str]]:
    rows = []
    for change in changes[:most].iter_rows(named=True):
        label = ", ".join(part for part in (change["row"], change["field"]) if part)
        if change["change"] != "restated":
            rows.append([f"Input: {label}", "", "", change["change"]])
            continue
        is_amount = INPUTS[change["input"]].columns[change["field"]].unit == "amount"
        values = [change["before"], change["after"]]
        shown = [f"{float(v):,}".removesuffix(".0") if is_amount and v != "blank" else v for v in values]
        rows.append([f"Input: {label}", *shown, ""])
    return rows + ([[f"and {changes.height - MOST:,} more inputs", "", "", ""]] if len(rows) < changes.height else [])


def _change(difference: float, style: Style) -> str:
    return change_in_points(difference) if style == "percent" else str(Cell(difference, style))


def _result_rows(effect: Row) -> list[list[str]]:
    rows = []
    for name, (label, style) in RESULTS.items():
        old, new = effect[name], effect[f"{name}_now"]
        if style == "money" and max(abs(old or 0), abs(new or 0)) < 10_000:
            style = "cents"
        if str(Cell(old, style)) != str(Cell(new, style)):
            change = _change(new - old, style) if style != "words" and None not in (old, new) else ""
            rows.append([label, str(Cell(old, style)), str(Cell(new, style)), change])
    return rows or [["No change in DTA or RBC", "", "", ""]]
