"""Reads the Assets page, the Liabilities page and the Exhibit of Nonadmitted Assets."""

from dtaflow.readers.pdf.exhibit import CURRENT_YEAR, PRIOR_YEAR, Entry, Exhibit, agree, warn_misread
from dtaflow.readers.printed.figures import Printed

GROSS, NONADMITTED, NET, PRIOR = range(4)
# On the life blank, the line named "Surplus" excludes capital stock, so we take the total of three lines below it.
SURPLUS = r"totalsoflines\d{4}(and)?\d\d|surplusasregardspolicyholders|totalcapitalandsurplus"


def read_assets(page: Exhibit, year: int, printed: Printed) -> None:
    """Add the DTA, EDP equipment and total admitted assets to `printed`, with a warning for any that does not foot."""
    subtotal, general = page.find("subtotals?cashandinvested"), page.find("totalassetsexcluding")
    total = page.beside(general, 2, "total") if general else None
    if len(page.columns) != 4 or general is None or total is None:
        warn_misread(printed, f"page {page.page}", "the assets lack their four columns or their totals", "figures are")
        return
    foots = {column: page.foots(subtotal, general, column) for column in (NONADMITTED, NET, PRIOR)}
    # A column with no total at all adds up, but proves nothing. Only the nonadmitted assets can all be zero.
    foots[NET] = foots[NET] and bool(general[NET])
    wanted = {"net_admitted_dta": page.find("netdeferredtaxasset"), "edp": page.find("electronicdataprocessing")}
    for name, entry in wanted.items():
        if entry is None:
            warn_misread(printed, f"page {page.page}", "a line is missing", f"{name} is")
            continue
        # A blank line cross-foots even if its figures were missed, so both column totals must show that it is zero.
        if (balances := _cross_foots(entry)) and foots[NET] and (entry[GROSS] or foots[NONADMITTED]):
            printed.figures.append(entry.figure(name, year, NET))
            if name == "net_admitted_dta":
                printed.figures.append(entry.figure("nonadmitted_dta", year, NONADMITTED))
        else:
            fault = "the column does not add up" if balances else "assets less nonadmitted is not net admitted"
            warn_misread(printed, entry.place, fault, f"{name} is")
        if foots[PRIOR]:
            printed.figures.append(entry.figure(name, year - 1, PRIOR))
    if not foots[PRIOR]:
        warn_misread(printed, general.place, f"{year - 1} does not add up", "that year's DTA and EDP are")
    for own_year, column in ((year, NET), (year - 1, PRIOR)):
        if not page.foots(general, total, column) or (column == NET and not _cross_foots(total)):
            warn_misread(printed, total.place, f"{own_year} does not add up", "admitted_assets is")
        elif total[column]:
            printed.figures.append(total.figure("admitted_assets", own_year, column))


def _cross_foots(entry: Entry) -> bool:
    """Return whether the line's assets less its nonadmitted assets equal its net admitted assets."""
    return agree(entry[GROSS] - entry[NONADMITTED], entry[NET])


def read_liabilities(page: Exhibit, year: int, printed: Printed) -> None:
    """Add surplus, the net DTL and unearned premium to `printed`, with a warning where the page does not foot."""
    totals = page.find_all("totalliabilities(?!capital|andsurplus|surplus)")
    surplus = page.find(SURPLUS)
    grand = page.beside(surplus, 1, "total") if surplus else None
    if not totals or surplus is None or grand is None:
        warn_misread(printed, f"page {page.page}", "the liabilities lack their totals", "figures are")
        return
    lines = {"net_dtl": page.find("netdeferredtaxliability"), "unearned_premium": page.find("unearnedpremiums")}
    for own_year, column in ((year, CURRENT_YEAR), (year - 1, PRIOR_YEAR)):
        if not agree(totals[-1][column] + surplus[column], grand[column]):
            warn_misread(printed, surplus.place, f"{own_year}'s liabilities and surplus miss their total", "surplus is")
        elif grand[column]:
            printed.figures.append(surplus.figure("surplus", own_year, column))
        if page.foots(page.entries[0], totals[0], column):
            printed.figures += [entry.figure(name, own_year, column) for name, entry in lines.items() if entry]
        else:
            warn_misread(printed, totals[0].place, f"{own_year} does not add up", "net_dtl is")


def read_nonadmitted(page: Exhibit, year: int, printed: Printed) -> None:
    """Add last year's nonadmitted DTA to `printed`. Only this exhibit and Note 9 report it.

    The exhibit's columns are this year, last year, and the change, which is last year less this year.
    """
    entry = page.find("netdeferredtaxasset")
    if entry and len(page.columns) == 3 and agree(entry[1] - entry[0], entry[2]):
        printed.figures.append(entry.figure("nonadmitted_dta", year - 1, 1))
    else:
        place = entry.place if entry else f"page {page.page}"
        warn_misread(printed, place, "the change is not last year less this", f"{year - 1}'s nonadmitted_dta is")
