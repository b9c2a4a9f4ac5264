"""Reads TAC, ACL, surplus and admitted assets from the Five-Year Historical Data pages."""

import math
from collections.abc import Sequence

from dtaflow.readers.pdf.exhibit import ROUNDING, Entry, Exhibit, agree, derived, warn_misread
from dtaflow.readers.printed.figures import Figure, Printed

CAPITAL = {"tac": "totaladjustedcapital", "acl": "authorizedcontrollevel"}


def join_pages(pages: Sequence[Exhibit]) -> Exhibit:
    """Return the pages as one table, leaving out any whose years differ from the first page's."""
    # The page with TAC comes first in the blank, wherever it was bound.
    pages = sorted(pages, key=lambda page: page.find(CAPITAL["tac"]) is None)
    entries = [entry for page in pages if page.columns == pages[0].columns for entry in page.entries]
    return Exhibit(pages[0].page, pages[0].columns, entries)


def read_history(table: Exhibit, year: int, printed: Printed) -> None:
    """Add each year's figures to `printed`, if that year's column balances or matches the balance sheet.

    `printed` must already hold the balance sheet's figures, which the first two columns should repeat.
    """
    assets, liabilities = table.find_all("totaladmittedassets"), table.find("totalliabilities")
    whole = table.find("surplusasregardspolicyholders|totalcapitalandsurplus")
    parts = [whole] if whole else [*table.find_all("capital(page|$)")[:1], *table.find_all("surplus(page|$)")[:1]]
    if table.columns[0] != year or not assets or not liabilities or not (whole or len(parts) == 2):
        fault = f"the five-year table lacks its balance sheet lines for {year}"
        warn_misread(printed, f"page {table.page}", fault, "tac and acl are")
        return
    filed = {(figure.field, figure.year): figure for figure in printed.figures}
    # On the life blank, the first total of assets excludes separate accounts. The full total is on the next page, in
    # no sum, so its line must repeat a figure of the Assets page or of the first total.
    known = [
        (at, filed[key].value) for at, own in enumerate(table.columns) if (key := ("admitted_assets", own)) in filed
    ]
    repeats = any(agree(assets[-1][at], float(value)) for at, value in known or [(0, assets[0][0])])
    has_total = whole or (len(assets) > 1 and repeats)
    for column, own_year in enumerate(table.columns):
        surplus = sum(part[column] for part in parts)
        if not (surplus or assets[0][column]):
            continue
        figures = [derived("surplus", own_year, surplus, whole.title if whole else "Capital plus surplus", parts)]
        if has_total and assets[-1][column] >= assets[0][column] - ROUNDING:
            figures.append(assets[-1].figure("admitted_assets", own_year, column))
        pairs = [(figure, filed[key]) for figure in figures if (key := (figure.field, own_year)) in filed]
        differing = [(one, other) for one, other in pairs if not agree(float(one.value), float(other.value))]
        if agree(assets[0][column] - liabilities[column], surplus):
            printed.figures += figures
            printed.warnings += [_disagreement(*pair) for pair in differing]
        elif differing or not pairs:
            fault = f"{own_year}'s assets less liabilities is not its surplus"
            warn_misread(printed, parts[-1].place, fault, "that year's tac, acl and surplus are")
            continue
        for name, caption in CAPITAL.items():
            entry = table.find(caption)
            if entry is None or math.isnan(entry[column]):
                place = entry.place if entry else f"page {table.page}"
                warn_misread(printed, place, f"there is no one figure for {own_year}", f"{name} is")
            elif entry[column]:  # A company that files no RBC report leaves these blank.
                printed.figures.append(entry.figure(name, own_year, column))


def _disagreement(one: Figure, other: Figure) -> tuple[str, str]:
    return "statement_disagrees", (
        f"{one.year}'s {one.field} is {one.value:,.0f} in the five-year table ({one.heading.place}), but "
        f"{other.value:,.0f} on {other.heading.place}, which was used. Check that the table's TAC and ACL are right."
    )


def net_premiums_written(table: Exhibit, column: int) -> Entry | None:
    """Return a P&C table's total of net premiums written, if it foots. It follows the total of gross premiums."""
    totals, firsts = table.find_all(r"total(line3\d|$)"), table.find_all("liabilitylines")
    return totals[1] if totals[1:] and firsts[1:] and table.foots(firsts[1], totals[1], column) else None
