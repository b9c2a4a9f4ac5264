"""Reads the income statement and the capital and surplus account. The health blank prints them on two pages."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

from dtaflow.readers.pdf.exhibit import (
    AMOUNT,
    CURRENT_YEAR,
    PRIOR_YEAR,
    Entry,
    Exhibit,
    agree,
    amount_of,
    derived,
    warn_misread,
)
from dtaflow.readers.pdf.history import net_premiums_written
from dtaflow.readers.printed.figures import Figure, Printed

TAX_IN_CAPTION = re.compile(rf"(?i)tax(?:es)? of ?\$? ?(\( ?{AMOUNT} ?\)|-?{AMOUNT})?")


@dataclass
class SurplusAccount:
    """The lines of the capital and surplus account that Note 9 is checked against."""

    change_in_deferred: Entry | None = None
    unrealized_tax: Figure | None = None
    """The tax stated in the caption of unrealized gains. Filers often leave it blank, so it must be reconciled."""


def read_income(pages: Sequence[Exhibit], history: Exhibit | None, year: int, printed: Printed) -> SurplusAccount:
    """Add tax, income, surplus and the combined ratio to `printed`. Return the surplus account's deferred tax lines."""
    account = SurplusAccount()
    for page in pages:
        if tax := page.find("federalandforeignincometaxesincurred"):
            _read_tax(page, tax, year, printed)
            for own_year, column in ((year, CURRENT_YEAR), (year - 1, PRIOR_YEAR)):
                printed.figures += _combined_ratio(page, history, own_year, column)
        if change := page.find("changeinnetdeferredincometax"):
            account = _read_account(page, change, year, printed)
    return account


def _taxes_in_caption(entry: Entry | None) -> list[float]:
    """Return the amounts after "tax of $" in a caption, or [NaN] if it has no such words or has another figure."""
    if entry is None or not TAX_IN_CAPTION.search(entry.caption):
        return [math.nan]
    if re.search(r"\d", TAX_IN_CAPTION.sub("", entry.caption)):
        return [math.nan]
    return [amount_of(text) for text in TAX_IN_CAPTION.findall(entry.caption)]


def _read_tax(page: Exhibit, tax: Entry, year: int, printed: Printed) -> None:
    before, after = page.beside(tax, -1, "net"), page.beside(tax, 1, "net")
    gains = page.find("netrealizedcapitalgains")
    if not (before and after and agree(before[CURRENT_YEAR] - tax[CURRENT_YEAR], after[CURRENT_YEAR])):
        warn_misread(printed, tax.place, "income less tax is not the line below", "current_tax is")
        return
    # The life caption gives two taxes: on the gains that stay in income, and on those transferred to the IMR.
    on_gains, has_imr = _taxes_in_caption(gains), gains is not None and "IMR" in gains.caption
    if gains is None or math.isnan(sum(on_gains)) or len(on_gains) != 1 + has_imr:
        return
    total, caption = tax[CURRENT_YEAR] + sum(on_gains), "Income taxes incurred, plus capital gains tax"
    printed.figures.append(derived("current_tax", year, total, caption, [tax, gains]))
    # Gains transferred to the IMR are not on this page, so a life company's pretax figures stay unknown.
    if not has_imr and page.foots(page.beside(gains, -1), page.beside(gains, 1), CURRENT_YEAR):
        net = gains[CURRENT_YEAR]
        caption = "Income before tax, less realized gains"
        printed.figures += [
            derived("pretax_income", year, before[CURRENT_YEAR] - net, caption, [before, gains]),
            derived("realized_gains", year, net + on_gains[0], "Net realized capital gains, plus their tax", [gains]),
        ]


def _combined_ratio(page: Exhibit, history: Exhibit | None, year: int, column: int) -> list[Figure]:
    """Return the health or P&C combined ratio as the RBC trend tests define it, or nothing if its lines do not foot."""
    deductions, revenues = page.find("totalunderwritingdeductions"), page.find("totalrevenues")
    if deductions and revenues:
        gain = page.beside(deductions, 1)
        if not (gain and revenues[column] > 0 and agree(revenues[column] - deductions[column], gain[column])):
            return []
        ratio = deductions[column] / revenues[column]
        return [derived("combined_ratio", year, ratio, "Underwriting deductions over revenues", [revenues, deductions])]
    captions = "premiumsearned", "lossesincurred", "loss(adjustment)?expensesincurred", "dividendstopolicyholders"
    earned, losses, adjustment, dividends = map(page.find, captions)
    if not (history and year in history.columns and deductions and earned and losses and adjustment and dividends):
        return []
    place = history.columns.index(year)
    written = net_premiums_written(history, place)
    if not (written and written[place] > 0 and earned[column] > 0 and page.foots(losses, deductions, column)):
        return []
    claims = losses[column] + adjustment[column]
    ratio = (claims + dividends[column]) / earned[column] + (deductions[column] - claims) / written[place]
    parts = [earned, losses, adjustment, deductions, dividends, written]
    return [derived("combined_ratio", year, ratio, "Loss, dividend and expense ratios", parts)] if ratio >= 0 else []


def _read_account(page: Exhibit, change: Entry, year: int, printed: Printed) -> SurplusAccount:
    opening = page.find("(capitalandsurplus|surplusasregardspolicyholders)(december31)?prior")
    net = page.find("netchangeincapitalandsurplus|changeinsurplusasregards")
    closing = page.beside(net, 1, "capitalandsurplus|surplusasregards") if net else None
    if opening and net and closing:
        for own_year, column in ((year, CURRENT_YEAR), (year - 1, PRIOR_YEAR)):
            if closing[column] and agree(opening[column] + net[column], closing[column]):
                printed.figures.append(closing.figure("surplus", own_year, column))
    if not (opening and page.foots(page.beside(opening, 1), net, CURRENT_YEAR)):
        place = (net or change).place
        warn_misread(printed, place, "the surplus account does not add up", "the change in deferred tax is")
        return SurplusAccount()
    printed.figures.append(change.figure("change_in_deferred", year, CURRENT_YEAR))
    gains = page.find("(changein)?netunrealizedcapitalgains")
    tax = sum(_taxes_in_caption(gains))
    if gains is None or math.isnan(tax):
        return SurplusAccount(change)
    caption = "Capital gains tax on unrealized gains"
    return SurplusAccount(change, derived("unrealized_tax", year, tax, caption, [gains]))
