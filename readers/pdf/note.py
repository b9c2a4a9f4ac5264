"""Reads a PDF's Note 9, and reconciles it to the balance sheet and the surplus account."""

from collections.abc import Iterable, Sequence

from dtaflow.readers.pdf.exhibit import CURRENT_YEAR, ROUNDING, agree
from dtaflow.readers.pdf.income import SurplusAccount
from dtaflow.readers.printed.figures import Figure, Line
from dtaflow.readers.printed.note9 import Note, read_note9
from dtaflow.schemas.sources import UNITS

Figures = dict[tuple[str, int], Figure]
IN_BOTH = ("net_admitted_dta", "nonadmitted_dta", "net_dtl", "current_tax")


def by_field_and_year(figures: Iterable[Figure]) -> Figures:
    """Return the first figure for each field and year."""
    return {(figure.field, figure.year): figure for figure in reversed(list(figures))}


def read_note(lines: Sequence[Line], year: int, statement: Figures) -> Note:
    """Return Note 9, read in the unit that makes it agree with the rest of the statement.

    A note may be in thousands and say so only in Note 1, so each unit is tried if the first reading does not agree.
    """
    note = read_note9(lines, year, None)
    if _matches(note, statement):
        return note
    others = (read_note9(lines, year, unit) for unit in UNITS.values())
    return next((other for other in others if _matches(other, statement)), note)


def _matches(note: Note, statement: Figures) -> bool:
    pairs = _pairs(by_field_and_year(note.printed.figures), statement)
    return any(one.value and _same(one, other) for one, other in pairs)


def _pairs(note: Figures, statement: Figures) -> list[tuple[Figure, Figure]]:
    return [(note[key], statement[key]) for key in sorted(note.keys() & statement.keys()) if key[0] in IN_BOTH]


def _tolerance(unit: float, amount: float = 0) -> float:
    """Return the difference to allow: rounding, or a dollar in a million, since note and ledger are kept apart."""
    return max(ROUNDING, 2 * unit, abs(amount) * 1e-6)


def _same(one: Figure, other: Figure) -> bool:
    return agree(float(one.value), float(other.value), _tolerance(one.unit, float(other.value)))


def disagreements(note: Figures, statement: Figures) -> list[tuple[str, str]]:
    """Return a warning for each figure that differs between Note 9 and the rest of the statement."""
    return [
        (
            "statement_disagrees",
            f"{one.year}'s {one.field} is {one.value:,.0f} in Note 9 ({one.heading.place}), but {other.value:,.0f} on "
            f"{other.heading.place}. Each adds up, so the difference is the filer's. The note's figure was used.",
        )
        for one, other in _pairs(note, statement)
        if not _same(one, other)
    ]


def reconcile_change_in_deferred(
    figures: Figures, account: SurplusAccount, in_note: float | None, year: int
) -> tuple[list[Figure], list[tuple[str, str]]]:
    """Check that the change in deferred tax is the rise in the net DTA plus the tax on unrealized gains.

    Return the figures that this proves, and any warning. The surplus account's tax on unrealized gains is returned if
    Note 9 does not give that tax and the check holds.
    """
    if account.change_in_deferred is None:
        return [], []
    filed, place = account.change_in_deferred[CURRENT_YEAR], account.change_in_deferred.place
    within = _tolerance(max((figure.unit for figure in figures.values()), default=1.0) * 2, filed)
    now, before = _net_dta(figures, year), _net_dta(figures, year - 1)
    noted = figures.get(("unrealized_tax", year))
    if (tax := noted or account.unrealized_tax) and now is not None and before is not None:
        implied = now - before + float(tax.value)
        if agree(implied, filed, within):
            return [] if noted else [tax], []
        message = (
            f"The surplus account's change in net deferred income tax is {filed:,.0f} ({place}), but the rise in the "
            f"net DTA plus the tax on unrealized gains ({tax.heading.place}) is {implied:,.0f}. "
            f"Look in Note 9 for a write-in of {filed - implied:,.0f}."
        )
        return [], [("statement_disagrees", message)]
    if in_note is not None and not agree(in_note, filed, within):
        message = f"The change in net deferred income tax is {in_note:,.0f} in Note 9, but {filed:,.0f} on {place}."
        return [], [("statement_disagrees", f"{message} The difference is the filer's.")]
    return [], []


def _net_dta(figures: Figures, year: int) -> float | None:
    """Return the admitted plus the nonadmitted DTA, less any net DTL, or None if a part is unknown."""
    admitted, nonadmitted, liability = (figures.get((name, year)) for name in IN_BOTH[:3])
    # A company shows a net DTA or a net DTL, so one that has the first needs no liabilities page.
    if not (admitted and nonadmitted and (liability or admitted.value)):
        return None
    return float(admitted.value) + float(nonadmitted.value) - float(liability.value if liability else 0)
