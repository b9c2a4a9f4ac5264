"""Work out each line's section, and which lines are credits that are printed as positive."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from dtaflow.readers.ledger.lines import Line, cancel_out, negated, row_list
from dtaflow.readers.ledger.sums import Sum, rows_in
from dtaflow.readers.ledger.vocabulary import CONTRA, EQUITY, LESS, LIABILITY, is_named_as_a_sum, section_of, words_of
from dtaflow.schemas.errors import DtaflowError, Place

_SAY_WHICH = "Put the heading Liabilities over them, or add a side column."
_SAY_SIGNED = "If every figure already has its sign, with credits negative, give {signs=signed}."


def reverse(line: Line) -> Line:
    """Return the line with its signs reversed."""
    return replace(line, figures=negated(line.figures))


def has_credits(lines: Sequence[Line]) -> bool:
    """Return whether any line is negative, other than a contra account."""
    negative = (words_of(line.label) for line in lines if min(line.figures, default=0) < 0)
    return any(not (CONTRA.search(words) or LESS.search(words)) for words in negative)


def deductions(lines: Sequence[Line]) -> set[int]:
    """Return the rows labeled "Less" that are printed with the same sign as the line that they reduce."""
    rows, above = set(), 0
    for line in lines:
        if not LESS.search(words_of(line.label)):
            above = sum(line.figures) or above
        elif not line.signed and line.credit is None and sum(line.figures) * above > 0:
            rows.add(line.row)
    return rows


def find_sections(lines: Sequence[Line], sums: dict[int, Sum]) -> dict[int, str | None]:
    """Return each row's section: its own, else that of the smallest sum that names one, else its heading's."""
    sections: dict[int, str | None] = {}
    heading, section = Line(0, ""), None
    for line in lines:
        if not line.figures:
            if opened := line.section or section_of(line.label):
                heading, section = line, opened
            elif section in ("equity", "income") and line.indent <= heading.indent:
                section = None
            continue
        sections[line.row] = section
        # "Total liabilities" ends its section, but "Total current liabilities" does not.
        if words_of(line.label).lower() in (f"total {end}{words_of(heading.label).lower()}" for end in ("", "for ")):
            section = None
    named = [
        (line, section_of(line.label), [p.row for p in sums[line.row].parts]) for line in lines if line.row in sums
    ]
    assets = {row for row, section in sections.items() if section == "asset"}
    assets |= {row for _, section, parts in named if section == "asset" for row in parts}
    for line, section, parts in sorted(named, key=lambda total: -len(total[2])):
        # "Total liabilities and surplus" equals the assets, and surplus is worked out from them. They stay assets.
        if section == "asset" or (section == "liability" and not assets.intersection(parts)):
            sections |= {row: section for row in parts if sections[row] not in ("equity", "income")}
        elif section and not assets.intersection(parts) and _heads_or_closes(line, parts, min(sections)):
            sections |= dict.fromkeys(parts, section)
    return sections | {line.row: line.section for line in lines if line.figures and line.section}


def _heads_or_closes(line: Line, parts: list[int], first_row: int) -> bool:
    """Return whether a sum of equity or income is made of its own accounts, and not of the whole ledger above it."""
    return line.row < parts[0] or (is_named_as_a_sum(line.label) and parts[0] != first_row)


def unsigned_credits(
    lines: Sequence[Line],
    sections: dict[int, str | None],
    sums: dict[int, Sum],
    signs: str | None,
    signed_elsewhere: bool,
) -> tuple[set[int], str]:
    """Return the rows whose signs must be reversed to make credits negative, and the proof. Raise if there is none."""
    if signs == "signed":
        return set(), ""
    items = [line for line in lines if any(line.figures) and line.row not in sums and not is_named_as_a_sum(line.label)]
    unsettled = [line for line in items if not line.signed]
    credits = [line for line in unsettled if _is_credit(line, sections[line.row])]
    owed = [line for line in credits if line.credit or sections[line.row] == "liability"]
    contra = [
        line
        for line in unsettled
        if CONTRA.search(line.label) and min(line.figures) >= 0 and line.credit is None and line not in credits
    ]
    contra = [line for line in contra if line.row not in rows_in(sums)]
    rows = {line.row for line in (*credits, *contra)}
    if rows and cancel_out([negated(line.figures) if line.row in rows else line.figures for line in items]):
        return rows, "proved by debits that equal credits"
    if cancel_out([line.figures for line in items]):
        return set(), "proved by debits that equal credits"
    for heading, line in pairwise(lines):
        if not heading.figures and words_of(heading.label).lower() == "less" and sum(line.figures) > 0:
            advice = f"Begin the label of each row that is deducted with Less. {_SAY_SIGNED}"
            raise _unclear(line, "is positive under the heading Less, which has no clear end.", advice)
    if contra and not signs:
        advice = f"If it reduces an asset, make it negative or begin its label with Less. {_SAY_SIGNED}"
        raise _unclear(contra[0], "is named like a contra account, but is positive.", advice)
    if not owed:
        _refuse_unmarked_liabilities(lines, unsettled, sections, signs, signed_elsewhere)
        return {line.row for line in contra}, "as the signs option says" if contra else ""
    if signs:
        return rows, "as the signs option says"
    assets = [sum(line.figures) for line in unsettled if sections[line.row] == "asset" and line not in credits]
    positive = [line for line in owed if sum(line.figures) > 0 and not LESS.search(words_of(line.label))]
    negative = [line for line in owed if sum(line.figures) < 0 and not LESS.search(words_of(line.label))]
    if positive and sum(assets) < 0:
        raise _unclear(positive[0], "is a positive liability, but the assets are negative.", "Reverse every sign.")
    unmarked = [line for line in unsettled if line.credit is None and not sections[line.row] and line not in credits]
    if positive and unmarked and any(line.credit is False or line.section == "asset" for line in unsettled):
        advice = "Mark it as the others are. If it is an asset, give {signs=unsigned}."
        raise _unclear(unmarked[0], "has no side that dtaflow knows, though other rows have.", advice)
    if not positive or not negative:
        marked = f"the sheet marks {row_list(line.row for line in owed)} as liabilities or credits"
        return rows if positive else set(), marked
    for total in (line for line in lines if line.row in sums and section_of(line.label) == "liability"):
        if set(sums[total.row].parts) >= set(owed):
            is_positive = sum(sum(part.figures) for part in sums[total.row].parts) > 0
            return rows if is_positive else set(), f"proved by the total in row {total.row}"
    if len(negative) > len(positive) and sum(sum(line.figures) for line in owed) < 0:
        return set(), f"most liabilities are negative, which leaves {row_list(line.row for line in positive)} in debit"
    problem = "is among liabilities of both signs, so the sign of a liability is not clear."
    raise _unclear(negative[0], problem, "Say how liabilities are printed with {signs=*}.")


def _is_credit(line: Line, section: str | None) -> bool:
    if line.credit is not None:
        return line.credit
    return section in ("liability", "equity") or bool(EQUITY.search(words_of(line.label)))


def _refuse_unmarked_liabilities(
    lines: Sequence[Line],
    unsettled: list[Line],
    sections: dict[int, str | None],
    signs: str | None,
    signed_elsewhere: bool,
) -> None:
    """Raise if there seem to be positive liabilities, and nothing says which rows they are."""
    unmarked = {line.row for line in unsettled if line.credit is None and not sections[line.row]}
    named = [line for line in lines if any(line.figures) and LIABILITY.search(words_of(line.label))]
    if not signs and (signed_elsewhere or any(sum(line.figures) < 0 for line in named)):
        return
    for line in named:
        is_total = is_named_as_a_sum(line.label) and section_of(line.label) == "liability" and bool(unsettled)
        if min(line.figures) >= 0 and (is_total or line.row in unmarked):
            problem = "is positive, but nothing says which rows are liabilities."
            raise _unclear(line, problem, f"{_SAY_WHICH} {_SAY_SIGNED}")
    if signs and unmarked and not any(line.signed or line.credit is not None for line in lines):
        first = next(line for line in unsettled if line.row in unmarked)
        raise _unclear(first, "has no side, and nothing says which rows are liabilities.", _SAY_WHICH)


def _unclear(line: Line, problem: str, advice: str) -> DtaflowError:
    return DtaflowError(f"'{line.label[:60]}' {problem}", code="side_unclear", place=Place(row=line.row), advice=advice)
