"""Reads a PDF's Note 9, and reconciles it to the balance sheet and the surplus account."""

from collections.abc import Iterable, Sequence

from dtaflow.readers.pdf.exhibit import CURRENT_YEAR, ROUNDING, agree
from dtaflow.readers.pdf.income import SurplusAccount
from dtaflow.readers.printed.figures import Figure, Line, Printed
from dtaflow.readers.printed.note9 import read_note9
from dtaflow.schemas.sources import UNITS

Figures = dict[tuple[str, int], Figure]
IN_BOTH = ("net_admitted_dta", "nonadmitted_dta", "net_dtl", "current_tax", "change_in_deferred")


def by_field_and_year(figures: Iterable[Figure]) -> Figures:
    """Return the first figure for each field and year."""
    return {(figure.field, figure.year): figure for figure in reversed(list(figures))}


def read_note(lines: Sequence[Line], year: int, statement: Figures) -> Printed:
    """Return Note 9, read in the unit that makes it agree with the rest of the statement.

    A note may be in thousands and say so only in Note 1, so each unit is tried if the first reading does not agree.
    """
    note = read_note9(lines, year, None)
    if _matches(note, statement):
        return note
    others = (read_note9(lines, year, unit) for unit in UNITS.values())
    return next((other for other in others if _matches(other, statement)), note)


def _matches(note: Printed, statement: Figures) -> bool:
    pairs = _pairs(by_field_and_year(note.figures), statement)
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


def confirm_unrealized_tax(
    figures: Figures, account: SurplusAccount, year: int
) -> tuple[list[Figure], list[tuple[str, str]]]:
    """Return the surplus account's tax on unrealized gains if Note 9 gives none and it ties, or else a warning.

    It ties if that tax plus the rise in the net DTA is the change in net deferred income tax.
    """
    tax, now, before = account.unrealized_tax, _net_dta(figures, year), _net_dta(figures, year - 1)
    if not (tax and account.change_in_deferred) or now is None or before is None or ("unrealized_tax", year) in figures:
        return [], []
    filed, place = account.change_in_deferred[CURRENT_YEAR], account.change_in_deferred.place
    implied = now - before + float(tax.value)
    if agree(implied, filed, _tolerance(max(figure.unit for figure in figures.values()) * 2, filed)):
        return [tax], []
    message = (
        f"The surplus account's change in net deferred income tax is {filed:,.0f} ({place}), but the rise in the "
        f"net DTA plus the tax on unrealized gains ({tax.heading.place}) is {implied:,.0f}, so that tax was not used. "
        f"Look in Note 9 for a write-in of {filed - implied:,.0f}."
    )
    return [], [("statement_disagrees", message)]


def _net_dta(figures: Figures, year: int) -> float | None:
    """Return the admitted plus the nonadmitted DTA, less any net DTL, or None if a part is unknown."""
    admitted, nonadmitted, liability = (figures.get((name, year)) for name in IN_BOTH[:3])
    # A company shows a net DTA or a net DTL, so one that has the first needs no liabilities page.
    if not (admitted and nonadmitted and (liability or admitted.value)):
        return None
    return float(admitted.value) + float(nonadmitted.value) - float(liability.value if liability else 0)
