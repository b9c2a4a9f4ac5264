"""Deciding which of a run's rows are fit to keep."""

from collections.abc import Callable
from dataclasses import dataclass

import polars as pl

from dtaflow.schemas.catalog import COMPANY_YEAR, INPUTS, WORKPAPER
from dtaflow.schemas.fields import LARGEST_AMOUNT
from dtaflow.schemas.findings import Check, combine, errors, no_findings, plain, report, run_checks
from dtaflow.schemas.table import Frames, Input
from dtaflow.schemas.validation import validate_input
from dtaflow.schemas.workpapers import FORECASTS
from dtaflow.transforms.admission.forecasts import disagreements, with_reversals
from dtaflow.transforms.admission.workpapers import REVERSALS
from dtaflow.transforms.capital.alternatives import factor_checks
from dtaflow.transforms.close.items import adjustment_checks, normalize_differences
from dtaflow.transforms.intake.checks import difference_checks, statement_checks, tax_year_checks
from dtaflow.transforms.intake.identity import known_codes, shared_keys, under_codes
from dtaflow.transforms.intake.merge import latest_wholes
from dtaflow.transforms.keys import repeated_keys
from dtaflow.transforms.provisions.block_checks import check_blocks
from dtaflow.transforms.provisions.methods import METHODS

ROW = ("source_id", "row")
IDS = ["company_id", "entity_key"]
ROW_CHECKS: dict[str, Callable[[], list[Check]]] = {
    "statements": statement_checks,
    "differences": difference_checks,
    "tax_years": tax_year_checks,
    "adjustments": adjustment_checks,
    "charge_factors": factor_checks,
}


@dataclass(frozen=True)
class Screened:
    """A run's rows, divided into those that are accepted and those that are set aside."""

    accepted: Frames
    set_aside: pl.DataFrame
    """The source and row of each row that was not accepted."""
    findings: pl.DataFrame


def screen(rows: Frames, read_findings: pl.DataFrame, stored: Frames) -> Screened:
    """Return which of a run's rows are accepted, with the findings. Rows of one `precedence` must agree."""
    findings, coded = [read_findings], [stored["statements"]]
    if (statements := rows.get("statements")) is not None and statements["entity_key"].count():
        keyed = statements.select(*ROW, *COMPANY_YEAR, "entity_key", "precedence")
        keyed = keyed.join(
            errors(read_findings).filter(pl.col("field").is_in(IDS)), on=ROW, how="anti", maintain_order="left"
        )
        findings += [_shared_codes(keyed), shared_keys(keyed, stored["statements"])]
        coded.append(keyed.join(errors(combine(findings)), on=ROW, how="anti"))
    # Rows are judged as the companies that they will join, but kept under the ids that they came with.
    codes = known_codes(*coded)
    rows = {
        name: frame.with_columns(filed_id="company_id") if "company_id" in frame else frame
        for name, frame in rows.items()
    }
    rows, stored = under_codes(rows, codes), under_codes(stored, codes)
    for name, frame in rows.items():
        table = INPUTS[name]
        findings.append(_check_rows(frame, table, stored["statements"]))
        if name == "tax_years":
            findings.append(_two_forecasts(frame, rows.get("differences"), stored["differences"]))
        if name in METHODS:
            findings.append(check_blocks(_blocks_without_errors(frame, table, combine(findings)), table))
    found = _one_error_for_each_cause(combine(findings))
    accepted, companions = _set_aside(rows, found)
    found = combine([found, companions])
    set_aside = [
        frame.select(ROW).join(accepted[name], on=ROW, how="anti")
        for name, frame in rows.items()
        if frame.height > accepted[name].height
    ]
    accepted = {
        name: frame.with_columns(company_id="filed_id").drop("filed_id") if "filed_id" in frame else frame
        for name, frame in accepted.items()
    }
    return Screened(accepted, pl.concat([read_findings.select(ROW).clear(), *set_aside]), found)


def _check_rows(rows: pl.DataFrame, table: Input, stored_statements: pl.DataFrame) -> pl.DataFrame:
    findings = [validate_input(rows, table), _conflicts(rows, table)]
    if table.name in ROW_CHECKS:
        findings.append(run_checks(rows, table.name, ROW_CHECKS[table.name]()))
    if table.name == "statements":
        findings.append(_unknown_segments(rows, stored_statements))
    return combine(findings)


def _two_forecasts(tax_years: pl.DataFrame, new: pl.DataFrame | None, stored: pl.DataFrame) -> pl.DataFrame:
    """Return an error for each forecast whose two forms disagree, given its workpaper's latest reversals."""
    both = tax_years.filter(pl.any_horizontal(pl.all_horizontal(pl.col(f).is_not_null()) for f in FORECASTS.values()))
    if both.is_empty():
        return no_findings()
    table = INPUTS["differences"]
    items = table.with_defaults(
        normalize_differences(
            latest_wholes(stored if new is None else pl.concat([stored, new.select(stored.columns)]), table)
        )
    )
    # A cell that is itself at fault must not break the sums.
    sound = items.filter(pl.all_horizontal(pl.col(REVERSALS).is_between(0, LARGEST_AMOUNT)))
    # Reversals that come from premiums are not known yet.
    both = both.join(items.filter(kind="tax_dac"), on=COMPANY_YEAR, how="anti", maintain_order="left")
    return run_checks(with_reversals(both, sound), "tax_years", disagreements("error"))


def _blocks_without_errors(rows: pl.DataFrame, table: Input, findings: pl.DataFrame) -> pl.DataFrame:
    """Return the blocks that have no bad cell. In the others, a gap or a missing rate would only echo that cell."""
    sound = _set_aside({table.name: rows}, findings.filter(input=table.name))[0][table.name]
    key = [*table.key, "precedence"]
    return sound.unique(key, keep="first", maintain_order=True) if repeated_keys(sound, key).height else sound


def _conflicts(rows: pl.DataFrame, table: Input) -> pl.DataFrame:
    """Return an error for each cell that is given two values. In statements, a blank does not count as a value."""
    key = [*table.key, "precedence"]
    if "comparative_of" in rows and rows["comparative_of"].count():
        key.append("comparative_of")
    twins = repeated_keys(rows, key).drop_nulls(table.key)
    if twins.is_empty() or table.adds_up:
        return no_findings()
    if table.whole:
        twins = table.with_defaults(twins)
    checks = []
    for name in table.columns:
        if name in table.key or name == "entity_key":
            continue
        value = pl.col(name)
        compared = value.str.replace(r"^0+([0-9]+)$", "${1}") if name == "group_id" else value
        # A vendor's name for a company need not be the one beside its NAIC code.
        among = [*key, "filed_id"] if name == "company_name" else key
        distinct = (compared if table.whole else compared.drop_nulls()).n_unique().over(among)
        given = pl.lit(True) if table.whole else value.is_not_null()
        first, last = (
            getattr(pl.struct(value=value, row="row").filter(given).sort(), end)().over(key)
            for end in ("first", "last")
        )
        other = pl.when(value.eq_missing(first.struct["value"])).then(last).otherwise(first)
        message = pl.format(
            f"{name} is {{}} here, but {{}} in row {{}} of this or another file of the run. "
            "Keep one, or load the amendment in a later run.",
            plain(value),
            plain(other.struct["value"]),
            other.struct["row"],
        )
        checks.append(Check("conflicting_values", given & (distinct > 1), name, message, "error"))
    return run_checks(twins, table.name, checks)


def _shared_codes(statements: pl.DataFrame) -> pl.DataFrame:
    keys = pl.col("entity_key")
    message = pl.format(
        "This code stands under more than one entity key ({}). Give each entity its own code, or remove one.",
        keys.unique().sort().str.join(", ").over("company_id"),
    )
    check = Check("shared_code", keys.n_unique().over("company_id", "precedence") > 1, "company_id", message, "error")
    return run_checks(statements.filter(keys.is_not_null() & pl.col("company_id").is_not_null()), "statements", [check])


def _unknown_segments(statements: pl.DataFrame, stored: pl.DataFrame) -> pl.DataFrame:
    unsaid = statements.filter(pl.col("segment").is_null()).drop_nulls(COMPANY_YEAR)
    for known in (statements, stored) if unsaid.height else ():
        unsaid = unsaid.join(known.select(*COMPANY_YEAR, "segment").drop_nulls(), on=COMPANY_YEAR, how="anti")
    message = "The segment is not known. Add a segment column (life, pc, health or fraternal)."
    check = Check("missing_segment", pl.lit(True), "segment", message, "error", True, "Or give {segment}.")
    return report(unsaid, "statements", check)


def _one_error_for_each_cause(findings: pl.DataFrame) -> pl.DataFrame:
    """Return the findings without errors that only follow from another, such as an unreadable cell being blank."""
    is_error, ragged = pl.col("severity") == "error", pl.col("code") == "ragged_row"
    first = pl.struct(*ROW, "field", "severity").is_first_distinct()
    # An error with no row is about a whole sheet or file, and follows from no other.
    return findings.filter(~is_error | pl.col("row").is_null() | (first & (ragged | ~ragged.any().over(ROW))))


def _set_aside(rows: Frames, findings: pl.DataFrame) -> tuple[Frames, pl.DataFrame]:
    """Return the rows that remain, and a warning for each workpaper or block that is set aside with a bad row."""
    bad = errors(findings).select(ROW).unique().with_columns(bad=True)
    if bad.is_empty():
        return rows, findings.clear()
    marked = {
        name: frame.join(bad, on=ROW, how="left", maintain_order="left").with_columns(pl.col("bad").fill_null(False))
        for name, frame in rows.items()
    }
    accepted, warnings = {}, []
    for name, frame in marked.items():
        table = INPUTS[name]
        if 0 < len(table.whole) < len(table.identity):
            unit = [*(table.reject_key or table.whole), "precedence"]
            related = [marked[other] for other in marked if other == name or {name, other} <= set(WORKPAPER)]
            in_error = pl.concat(_rejected_units(other, unit) for other in related)
            # A file that is read again keeps its old precedence, but is still part of a newer file's workpaper.
            newest = in_error.group_by(unit[:-1]).agg(failed_in=pl.col("precedence").max())
            rejected = (
                frame.select(unit)
                .unique()
                .join(newest, on=unit[:-1])
                .filter(pl.col("precedence") <= pl.col("failed_in"))
            )
            companions = frame.filter(~pl.col("bad")).join(rejected, on=unit, how="semi", maintain_order="left")
            message = pl.format(
                f"{{}} of {name} in this {table.noun} had no error, but went aside with the row that did.",
                pl.when(pl.col("rows") == 1).then(pl.lit("1 row")).otherwise(pl.format("{} rows", "rows")),
            )
            firsts = companions.with_columns(rows=pl.len().over(unit)).unique(unit, keep="first", maintain_order=True)
            warnings.append(report(firsts, name, Check("set_aside_with_error", pl.lit(True), None, message)))
            frame = frame.join(rejected, on=unit, how="anti", maintain_order="left")
        accepted[name] = frame.filter(~pl.col("bad")).drop("bad")
    return accepted, combine(warnings)


def _rejected_units(marked: pl.DataFrame, unit: list[str]) -> pl.DataFrame:
    """Return the workpapers or blocks that hold a bad row. A row with an unreadable key taints both neighbors."""
    neighbors = [
        marked.select("bad", *(getattr(pl.col(name), fill)().over("source_id") for name in unit))
        for fill in ("forward_fill", "backward_fill")
    ]
    return pl.concat(neighbors).filter("bad").select(unit).unique()
