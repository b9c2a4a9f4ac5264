"""Read a workpaper of statutory and tax balances as a ledger, and keep the accounts that give a difference."""

from bisect import bisect
from collections import Counter
from dataclasses import dataclass, field

import polars as pl

from dtaflow.readers.layouts.sides import heading_lines
from dtaflow.readers.layouts.tables import Part
from dtaflow.readers.ledger.accounts import Accounts, find_accounts
from dtaflow.readers.ledger.equity import find_equity
from dtaflow.readers.ledger.lines import Line, row_list
from dtaflow.readers.ledger.sides import has_credits
from dtaflow.readers.ledger.sums import find_sums
from dtaflow.readers.ledger.vocabulary import MEMO, is_named_as_a_sum, section_of
from dtaflow.readers.options import ReadOptions
from dtaflow.readers.values.labels import PLAINLY_A_TOTAL, matches
from dtaflow.schemas.errors import DtaflowError, Place
from dtaflow.schemas.findings import Check, no_findings, run_checks
from dtaflow.schemas.sources import Reading
from dtaflow.schemas.workpapers import BASES

ANSWER_ROWS = (
    "Load this file by itself, and list the rows that are no items with {ignore_rows=ROWS}. "
    "If all are items, give {ignore_rows=none}."
)
_MOST_QUOTED, _MOST_HEADINGS_ABOVE = 10, 100
_ROW = pl.col("row")
_LABEL = pl.coalesce("item", "total_label", "first_cell", pl.lit(""))
_HAS_BALANCE = pl.any_horizontal(pl.col(BASES).is_not_null())
_SIDE_GIVEN = (pl.col("side") == "liability").fill_null(False) & pl.all_horizontal(pl.col(BASES).fill_null(0) >= 0)
_KIND_AGREES = ((pl.col("kind") == "taxable") == (pl.col("tax_basis") < pl.col("statutory_basis"))).fill_null(False)


@dataclass
class _Outcome:
    left_out: dict[int, str] = field(default_factory=dict)
    doubts: dict[int, str] = field(default_factory=dict)
    reversed_rows: set[int] = field(default_factory=set)
    labels: dict[int, str] = field(default_factory=dict)
    readings: list[Reading] = field(default_factory=list)


def read_as_ledger(
    part: Part, rows: pl.DataFrame, marks: pl.DataFrame, options: ReadOptions
) -> tuple[pl.DataFrame, pl.DataFrame, list[Reading]]:
    """Return the rows that give a difference, a finding for each other row, and the readings. Raise to ask.

    `marks` comes from `parse_balances`. The column `is_account` marks the rows that are known to be no totals.
    """
    outcome = _Outcome()
    # A heading that has an account number or a company beside it looks like a record with no figures.
    bare = rows.filter(pl.all_horizontal(pl.col(*BASES, "amount", "kind").is_null())).select("row", _LABEL)
    numbered = [Line(row, label) for row, label in bare.iter_rows() if section_of(label)]
    numbered = [line for line in numbered if not is_named_as_a_sum(line.label)]
    outcome.left_out |= {line.row: "is a heading" for line in numbered}
    ledgers = _ledgers(part, rows.join(marks, on="row", maintain_order="left"), numbered)
    signed = [has_credits(lines) for lines in ledgers]
    signed_ledgers = sum(signed)
    for lines, is_signed in zip(ledgers, signed, strict=True):
        _add_ledger(find_accounts(lines, options.signs, signed_elsewhere=signed_ledgers > is_signed), outcome)
    # A row that lacks its key or a basis is left to the check for totals, and then to the schema.
    incomplete = pl.any_horizontal(pl.col("company_id", "year", "item", *BASES).is_null())
    incomplete |= matches(PLAINLY_A_TOTAL, "company_id")
    labels = dict(rows.filter(~incomplete).select("row", _LABEL).iter_rows())
    doubts = sorted((row, doubt) for row, doubt in outcome.doubts.items() if row in labels)
    if doubts and not options.ignore_rows:
        quoted = [f"'{labels[row][:60]}' in row {row} {doubt}." for row, doubt in doubts[:_MOST_QUOTED]]
        rest = [row for row, _ in doubts[_MOST_QUOTED:]]
        problem = " ".join(quoted) + (f" Also look at {row_list(rest)}." if rest else "")
        raise DtaflowError(problem, code="row_unclear", place=Place(row=doubts[0][0]), advice=ANSWER_ROWS)

    kept, findings, readings = _leave_out(rows, outcome.left_out, part.header.table.name)
    flipped = _ROW.is_in(list(outcome.reversed_rows))
    # A liability keeps its printed figures, so that the reports show what the user's sheet shows.
    as_printed = flipped & pl.all_horizontal(pl.col(BASES) >= 0).fill_null(False)
    kept = kept.with_columns(
        *(pl.when(flipped & ~as_printed).then(0.0 - pl.col(name)).otherwise(name).alias(name) for name in BASES),
        side=pl.when(as_printed).then(pl.lit("liability")).otherwise("side"),
        item=_ROW.replace_strict(outcome.labels, default=pl.col("item")) if outcome.labels else "item",
        is_account=_HAS_BALANCE & ~incomplete,
    )
    return kept, findings, [*outcome.readings, *readings, *_check_differences(kept, marks, options)]


def leave_out_parents(part: Part, rows: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame, list[Reading]]:
    """Return a list of amounts without its "of which" rows, and the rows that add up those indented under them."""
    memos = rows.filter(matches(MEMO.pattern, "item"))["row"]
    left_out = dict.fromkeys(memos, "is a memo of part of another row")
    looks = _looks(part)[rows["row"] - 1]
    if looks["indent"].n_unique() > 1:
        amounts = rows.with_columns(looks["indent"]).filter(pl.col("amount").is_not_null(), ~_ROW.is_in(list(memos)))
        cells = amounts.select("row", _LABEL, "amount", "indent").iter_rows()
        lines = [Line(row, label, (round(amount * 100),), indent) for row, label, amount, indent in cells]
        sums = find_sums(lines)
        for line in (line for line in lines if line.row in sums):
            if all(child.indent > line.indent for child in sums[line.row].parts):
                left_out[line.row] = f"is the sum of {row_list(child.row for child in sums[line.row].parts)}"
    return _leave_out(rows, left_out, part.header.table.name)


def _looks(part: Part) -> pl.DataFrame:
    """Return the `indent` and `bold` of each row's label."""
    if part.grid.transposed:
        return pl.select(indent=pl.zeros(part.grid.cells.height, pl.Int32), bold=False)
    labels = (column for column in part.header.columns if column.name == "item")
    label = min(labels, key=lambda column: part.header.captions.rank(column.caption))
    return part.grid.appearance(label.index)


def _ledgers(part: Part, rows: pl.DataFrame, numbered: list[Line]) -> list[list[Line]]:
    """Return the lines of each company and year, with the headings that stand over them."""
    looks = _looks(part)
    opening = part.sides[part.header.row][0] if part.header.row in part.sides else None
    headings = heading_lines(part.grid, part.header, part.stop, looks["indent"], opening)
    headings = sorted([*headings, *numbered], key=lambda heading: heading.row)
    heading_rows = [heading.row for heading in headings]
    company = pl.when(~matches(PLAINLY_A_TOTAL, "company_id")).then("company_id")
    cells = (
        rows.hstack(looks.select("indent", "bold")[rows["row"] - 1])
        .filter(_HAS_BALANCE)
        .select(
            company.forward_fill(),
            pl.col("year").forward_fill(),
            "row",
            _LABEL.alias("label"),
            *(pl.col(name).fill_null(0) * pl.when(_SIDE_GIVEN).then(-1).otherwise(1) for name in BASES),
            "indent",
            "bold",
            has_details=pl.any_horizontal(pl.col("^(reversal_.*|character|category|through)$").is_not_null()),
            group=pl.concat_str("kind", "character", ignore_nulls=True),
            section=pl.coalesce("side", "section"),
            credit="credit",
            signed=pl.col("signed") | pl.col("side").is_not_null() | _KIND_AGREES,
        )
    )
    ledgers: dict[tuple[str, int], list[Line]] = {}
    for company_id, year, row, label, statutory, tax, *rest in cells.iter_rows():
        lines = ledgers.setdefault((company_id, year), [])
        last = bisect(heading_rows, row)
        if lines:
            lines += headings[bisect(heading_rows, lines[-1].row) : last]
        else:
            lines += headings[:1] + headings[max(1, last - _MOST_HEADINGS_ABOVE) : last]
        lines.append(Line(row, label, (round(statutory * 100), round(tax * 100)), *rest))
    return list(ledgers.values())


def _add_ledger(accounts: Accounts, outcome: _Outcome) -> None:
    equity, perhaps_equity = find_equity(accounts)
    proof = "; debits equal credits with it" if accounts.in_balance else ""
    outcome.left_out |= accounts.left_out | {
        row: f"{why} and gives no difference{proof}" for row, why in equity.items()
    }
    # An account whose two balances are equal changes nothing, whatever it is.
    differ = {line.row for line in accounts.lines if len(set(line.figures)) > 1 and line.row not in equity}
    outcome.doubts |= {row: doubt for row, doubt in (perhaps_equity | accounts.doubts).items() if row in differ}
    outcome.reversed_rows |= accounts.reversed_rows
    outcome.readings += [reading for reading in accounts.readings if reading not in outcome.readings[:1]]
    seen: Counter[str] = Counter()
    for line in (line for line in accounts.lines if line.row not in equity and not is_named_as_a_sum(line.label)):
        seen[line.label] += 1
        if seen[line.label] > 1:
            outcome.labels[line.row] = f"{line.label} ({seen[line.label]})"


def _leave_out(
    rows: pl.DataFrame, reasons: dict[int, str], input_name: str
) -> tuple[pl.DataFrame, pl.DataFrame, list[Reading]]:
    if not reasons:
        return rows, no_findings(), []
    is_out = _ROW.is_in(list(reasons))
    reason = _ROW.replace_strict(reasons, default=None, return_dtype=pl.String)
    message = pl.format("The row '{}' {}. It was left out.", _LABEL.str.slice(0, 60), reason)
    findings = run_checks(rows, input_name, [Check("summary_row_skipped", is_out, None, message)])
    readings = [Reading("rows", f"row {row} left out", f"it {reasons[row]}") for row in sorted(reasons)]
    return rows.filter(~is_out), findings, readings


def _check_differences(kept: pl.DataFrame, marks: pl.DataFrame, options: ReadOptions) -> list[Reading]:
    """Return what the sheet's own column of differences proves. Raise if it shows a side that was not understood."""
    printed = pl.col("tax_basis") - pl.col("statutory_basis")
    stated = pl.col("difference")
    rows = kept.join(marks, on="row").filter(printed != 0, stated != 0, (stated.abs() - printed.abs()).abs() <= 1.5)
    rows = rows.with_columns(
        as_read=(stated * printed > 0) ^ _SIDE_GIVEN, as_printed=stated * printed > 0, positive=stated > 0
    )
    if rows.height < 2 or rows["as_printed"].n_unique() == 1:
        return []
    if rows["as_read"].n_unique() == 1:
        return [Reading("signs", "each row's side", "proved by the column of differences")]
    if rows["positive"].all() or options.signs:
        return []
    odd = rows.filter(pl.col("as_read") != pl.col("as_read").first()).row(0, named=True)
    raise DtaflowError(
        f"the difference of '{odd['item']}' runs the other way from that in row {rows['row'][0]}, "
        "so one of them may be a liability that is printed as positive.",
        code="side_unclear",
        place=Place(row=odd["row"]),
        advice="Add a side column. If every balance already has its sign, give {signs=signed}.",
    )
