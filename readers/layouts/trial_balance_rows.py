"""Reduce a trial balance as exported to one row for each account. Debits that equal credits prove the reading."""

from dataclasses import replace

import polars as pl

from dtaflow.readers.grid import DecimalMark, Grid
from dtaflow.readers.layouts.body import Body
from dtaflow.readers.layouts.cells import ParsedCells, parse_cells
from dtaflow.readers.layouts.columns import Column, TableWarning
from dtaflow.readers.layouts.header import Header
from dtaflow.readers.layouts.record_totals import WORDED_AS_A_TOTAL, adds_up_a_run, cents
from dtaflow.readers.layouts.tables import Part
from dtaflow.readers.layouts.trial_balance_columns import BALANCES, SUBDIVISION, holds_marks
from dtaflow.readers.ledger.lines import Line, row_list
from dtaflow.readers.ledger.sums import find_sums
from dtaflow.readers.ledger.vocabulary import IS_CREDIT, MARKED_BALANCE
from dtaflow.readers.values.labels import GRAND_TOTAL, PLAINLY_A_TOTAL, matches
from dtaflow.schemas.catalog import COMPANY_YEAR
from dtaflow.schemas.sources import Reading

# A subaccount is printed after its parents, as in "1000 Cash:1010 Checking".
_NUMBER_AND_NAME = r"^(?:.*:)?\s*(\d[\w.-]*\w)(?:\s*[·:–—]\s*|\s+-\s+|\s+)(\D.*|.*[A-Za-z].*)$"
_NET = pl.col("net")
_ACCOUNT = [*COMPANY_YEAR, "account"]


def parse_trial_balance(
    grid: Grid, header: Header, body: Body, columns: list[Column], mark: DecimalMark | None
) -> ParsedCells:
    """Return the parsed cells, with a balance made negative where its cell or a Dr/Cr column calls it a credit."""
    cells, credits = body.cells, {}
    marks = [column for column in header.columns if not column.name and _holds_marks(column, cells)]
    for column in (column for column in columns if column.name == "balance"):
        text = cells[str(column.index)]
        said = [text.str.extract(MARKED_BALANCE, 2).str.to_lowercase() == "cr"]
        said += [] if grid.transposed else [grid.appearance(column.index)["side"][cells["row"] - 1] == "CR"]
        beside = sorted(marks, key=lambda other: abs(other.index - column.index - 0.1))[:1]
        by_row = [_letters(cells, other).replace_strict(IS_CREDIT, default=None) for other in beside]
        credits[column.index] = pl.select(pl.coalesce(said)).to_series(), by_row
        cells = cells.with_columns(text.str.replace(MARKED_BALANCE, "${1}"))
    parsed = parse_cells(grid, replace(body, cells=cells), columns, header.table, mark)
    values = dict(parsed.values)
    for index, (in_cell, by_row) in credits.items():
        value = pl.lit(values[index])
        # Where the credits are already negative, a Dr/Cr column only repeats that.
        if by_row and values[index].filter(by_row[0]).sum() > 0:
            value = pl.when(by_row[0]).then(0.0 - value).otherwise(value)
        signed = pl.when(in_cell).then(0.0 - value.abs()).when(~in_cell).then(value.abs()).otherwise(value)
        values[index] = pl.select(signed).to_series()
    for index in (column.index for column in columns if column.name == "credit"):
        # Some systems print the whole column of credits as negative.
        values[index] = values[index] if (values[index] > 0).any() else values[index].abs()
    return replace(parsed, values=values)


def _letters(cells: pl.DataFrame, column: Column) -> pl.Series:
    return cells[str(column.index)].str.to_lowercase().str.replace_all(r"\W", "")


def _holds_marks(column: Column, cells: pl.DataFrame) -> bool:
    values = set(_letters(cells, column).drop_nulls().unique()) - {""}
    return values <= set(IS_CREDIT) and holds_marks(column, values)


def only_accounts(part: Part, rows: pl.DataFrame) -> tuple[pl.DataFrame, list[Reading]]:
    """Return one row for each account, and the readings that say which rows were left out or added up.

    A row that `is_faulty` has a cell that could not be read. It is kept, so that its error is reported.
    """
    is_given = pl.any_horizontal(pl.col(BALANCES).is_not_null(), "is_faulty")
    rows, blank = rows.filter(is_given), rows.filter(~is_given)
    net = pl.coalesce("balance", pl.col("debit").fill_null(0) - pl.col("credit").fill_null(0))
    rows = _with_numbers_apart(rows).with_columns(net=net)
    accounts = rows.filter(~_totals(rows))
    if not _in_balance(accounts):
        accounts = _without_numbered_sums(part, accounts)
    left_out = set(rows["row"]) - set(accounts["row"])
    readings = [Reading("left out", row_list(left_out), "totals, and no accounts")] if left_out else []
    accounts, readings = _added_up(part, accounts, readings)
    # A number that a total names, as in "Total - 1000 - Assets", is that of a heading.
    headings = rows.filter(pl.col("row").is_in(left_out))["account"].str.extract(r"(\d[\w.-]*\w)")
    blank = _with_numbers_apart(blank).filter(~pl.col("account").is_in(headings.implode()))
    return _with_blank_accounts(accounts, blank), readings


def _with_blank_accounts(accounts: pl.DataFrame, blank: pl.DataFrame) -> pl.DataFrame:
    """Return the accounts with each numbered one that has no balance, as zero, since the journal may need it."""
    empty = (
        blank.filter(matches(r"^[A-Za-z]{0,3}[ -]?\d[\w.-]*$", "account"), pl.col("description").is_not_null())
        .filter(~matches(WORDED_AS_A_TOTAL, "description"))
        .join(accounts, on=COMPANY_YEAR, how="semi", nulls_equal=True)
        .join(accounts, on=_ACCOUNT, how="anti", nulls_equal=True)
        .unique(_ACCOUNT, keep="first")
        .with_columns(balance=0.0, net=0.0)
    )
    return pl.concat([accounts, empty], how="diagonal").select(accounts.columns).sort("row", maintain_order=True)


def no_balances(header: Header) -> list[TableWarning]:
    """Return a warning for a trial balance that gave no row, unless it is dtaflow's own form, yet to be filled in."""
    is_our_form = {column.caption for column in header.columns} >= set(header.table.columns)
    if header.table.name != "trial_balance" or is_our_form:
        return []
    message = "No account has a balance, so this trial balance gave no rows. Fill in the balances, or export it again."
    return [TableWarning("not_loaded", message)]


def _with_numbers_apart(rows: pl.DataFrame) -> pl.DataFrame:
    """Return the rows with a cell such as "1000 · Cash" split into the account and its description."""
    account = pl.col("account")
    number, name = (account.str.extract(_NUMBER_AND_NAME, group) for group in (1, 2))
    # "401(k) match" is a name, among accounts that have no numbers.
    is_numbered = number.count() * 2 >= (~matches(WORDED_AS_A_TOTAL, "account") & account.is_not_null()).sum()
    splits = is_numbered & number.is_not_null() & ~matches(r"(?i)^\W*total\b", "account")
    named = pl.when(account.str.contains(r"^\W*[A-Za-z]\D*$")).then(account)
    return rows.with_columns(
        account=pl.when(splits).then(number).otherwise(account),
        description=pl.coalesce("description", pl.when(splits).then(name), named),
    )


def _totals(rows: pl.DataFrame) -> pl.Series:
    """Return which rows are totals that have no account number of their own."""
    numbered = matches(r"^[A-Za-z]{0,3}[ -]?\d", "account")
    no_account = pl.col("account").is_null() | matches(r"^\W+$", "account")
    worded = matches(WORDED_AS_A_TOTAL, "account", "description", "remark", "total_label", "company_id")
    suspect = ~numbered & (worded | no_account)
    rows = rows.with_columns(proved=adds_up_a_run(rows, ["net"], suspect))
    # Among accounts that are known by name alone, "Total rewards" may be one.
    plain = (
        no_account | (numbered.sum() * 2 > (~suspect).sum()) | matches(PLAINLY_A_TOTAL, "account") | pl.col("proved")
    )
    # A row that has a name but lacks its number may be an account, whatever it adds up to.
    bare = no_account & pl.col("proved") & (pl.col("description").is_null() | (cents("net") == 0))
    return rows.select((suspect & worded & plain) | bare | matches(GRAND_TOTAL, "company_id")).to_series()


def _in_balance(rows: pl.DataFrame) -> bool:
    """Return whether debits equal credits for each company and year, allowing for each figure's rounding."""
    rounding = pl.when((cents("net") % 100 == 0).all()).then(50).otherwise(0.5) * pl.len()
    slack = pl.min_horizontal(rounding, cents("net").abs().sum() / 10_000)
    return bool(rows.group_by(COMPANY_YEAR).agg(ok=cents("net").sum().abs() <= slack)["ok"].all())


def _without_numbered_sums(part: Part, rows: pl.DataFrame) -> pl.DataFrame:
    """Return the rows less the parents and totals that look like accounts, if the rest then balance."""
    worded = matches(WORDED_AS_A_TOTAL, "description", "remark")
    rest = rows.filter(~(worded & adds_up_a_run(rows, ["net"], worded)))
    if _in_balance(rest):
        return rest
    labels = [column.index for column in part.header.columns if column.name in ("account", "description")]
    looks = [part.grid.appearance(index)[rows["row"] - 1] for index in labels]
    indent, bold = (
        pl.sum_horizontal(look["indent"] for look in looks),
        pl.any_horizontal(look["bold"] for look in looks),
    )
    cells = rows.select("row", pl.coalesce("description", "account", pl.lit("")), cents("net"), indent, bold)
    lines = [Line(row, label, (net,), indent, bold) for row, label, net, indent, bold in cells.iter_rows()]
    rest = rows.filter(~pl.col("row").is_in([row for row, found in find_sums(lines).items() if found.sure]))
    return rest if rest.height and _in_balance(rest) else rows


def _added_up(part: Part, rows: pl.DataFrame, readings: list[Reading]) -> tuple[pl.DataFrame, list[Reading]]:
    """Return the rows with an account's departments added up. One that is merely repeated is left to be refused."""
    splits = [column for column in part.header.columns if not column.name and SUBDIVISION.match(column.caption)]
    if not splits or rows["is_faulty"].any():
        return rows, readings
    cells = part.grid.cells[rows["row"] - 1].select(str(column.index) for column in splits)
    rows = rows.with_columns(split=cells.to_struct())
    parts = pl.len().over(_ACCOUNT)
    adds = (parts > 1) & (pl.col("split").n_unique().over(_ACCOUNT) == parts) & pl.col("account").is_not_null()
    rows = rows.with_columns(adds=adds)
    if not rows["adds"].any():
        return rows, readings
    by = " and ".join(column.caption for column in splits)
    reading = Reading("added up", row_list(rows.filter("adds")["row"]), f"one account, split by {by}")
    rows = rows.with_columns(
        pl.when("adds").then(None).otherwise(pl.col("debit", "credit")).name.keep(),
        balance=pl.when("adds").then(_NET.sum().over(_ACCOUNT).round(6)).otherwise("balance"),
    )
    return rows.filter(~pl.col("adds") | pl.struct(_ACCOUNT).is_first_distinct()), [*readings, reading]
