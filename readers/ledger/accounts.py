"""Reduce a ledger's lines to its accounts, each counted once and with its sign."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from dtaflow.readers.ledger.lines import Line, cancel_out, row_list
from dtaflow.readers.ledger.sides import deductions, find_sections, reverse, unsigned_credits
from dtaflow.readers.ledger.sums import Sum, find_sums, rows_in, with_children
from dtaflow.readers.ledger.vocabulary import LESS, MEMO, is_named_as_a_sum, words_of
from dtaflow.schemas.sources import Reading


@dataclass
class Accounts:
    """Hold what was made of one company's lines at one date. Each mapping is by row."""

    lines: list[Line] = field(default_factory=list)
    """The accounts, with debits positive and credits negative."""
    sections: dict[int, str | None] = field(default_factory=dict)
    reversed_rows: set[int] = field(default_factory=set)
    left_out: dict[int, str] = field(default_factory=dict)
    """Why a line is no account, in words that follow its label."""
    doubts: dict[int, str] = field(default_factory=dict)
    """Why a line among `lines` may be no account. The caller must ask, unless the user has answered."""
    readings: list[Reading] = field(default_factory=list)

    @property
    def in_balance(self) -> bool:
        """Return whether debits equal credits."""
        return cancel_out([line.figures for line in self.lines])


def find_accounts(lines: Sequence[Line], signs: str | None = None, signed_elsewhere: bool = False) -> Accounts:
    """Return the accounts among the lines. Raise if their signs are not clear.

    `signed_elsewhere` says that another ledger on the same sheet prints its credits as negative.
    """
    found = Accounts()
    found.left_out = {line.row: "is a memo of part of another row" for line in lines if _is_memo(line)}
    lines = [line for line in lines if line.row not in found.left_out]
    less = deductions(lines) if signs != "signed" else set()
    # A total that adds up as printed shows that a "Less" row already has its sign.
    if less:
        totals = {line.row for line in lines if is_named_as_a_sum(line.label)}
        less -= rows_in({row: total for row, total in find_sums(lines).items() if row in totals})
    lines = [reverse(line) if line.row in less else line for line in lines]
    sums = find_sums(lines)
    found.sections = find_sections(lines, sums)
    credits, proof = unsigned_credits(lines, found.sections, sums, signs, signed_elsewhere)
    lines = [reverse(line) if line.row in credits else line for line in lines]
    if credits:
        # A net figure, such as assets less liabilities, adds up only once the credits are negative.
        sums |= find_sums([line for line in lines if line.row not in sums])
    found.reversed_rows = less ^ credits
    if less:
        found.readings.append(Reading("signs", f"{row_list(less)} deducted", "the label says so"))
    if proof:
        printed = f"credits are printed as positive in {row_list(credits)}" if credits else "credits are negative"
        found.readings.append(Reading("signs", printed, proof))

    for line in lines:
        if line.row in sums and sums[line.row].sure:
            found.left_out[line.row] = f"is the sum of {row_list(part.row for part in sums[line.row].parts)}"
        elif line.figures and not any(line.figures) and is_named_as_a_sum(line.label):
            found.left_out[line.row] = "is a total or a check of zero"
    found.lines = [line for line in lines if line.figures and line.row not in found.left_out]
    found.doubts = _doubts(lines, found, sums)
    return found


def _is_memo(line: Line) -> bool:
    return bool(line.figures and MEMO.search(words_of(line.label)))


def _doubts(lines: Sequence[Line], found: Accounts, sums: dict[int, Sum]) -> dict[int, str]:
    """Return why each account may be none. One that a total counts is in no doubt."""
    doubts: dict[int, str] = {}
    for parent, children in with_children(lines):
        if not LESS.search(words_of(children[0].label)) and not is_named_as_a_sum(children[0].label):
            doubts[parent.row] = f"is not the sum of {row_list(c.row for c in children)}, indented under it"
    first: dict[tuple[str, str | None], int] = {}
    for line in found.lines:
        if (earlier := first.setdefault((line.label, found.sections[line.row]), line.row)) != line.row:
            doubts[line.row] = f"has the same label as row {earlier}"
        if line.row in sums:
            doubts[line.row] = f"equals the sum of {row_list(part.row for part in sums[line.row].parts)}"
        elif is_named_as_a_sum(line.label) and len(found.lines) > 1:
            doubts[line.row] = "is labeled like a total or a check, but no rows add up to it"
    counted = rows_in({row: total for row, total in sums.items() if total.sure})
    open_rows = {line.row for line in found.lines if any(line.figures)} - counted
    return {row: doubt for row, doubt in doubts.items() if row in open_rows}
