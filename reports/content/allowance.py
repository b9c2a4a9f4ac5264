"""Show how much of the DTA each source of income supports, beside the booked valuation allowance."""

from dtaflow.reports.content.company import Company
from dtaflow.reports.content.places import cited
from dtaflow.reports.content.sections import Cell, Columns, Section, from_frame

TITLE = "Support for the valuation allowance"
SUPPORT = {
    "gross_dta": "Gross DTA",
    "from_taxable_differences": "Supported by taxable differences",
    "from_carryback": "Supported by carryback",
    "from_forecast": "Supported by the forecast",
    "from_strategies": "Supported by tax planning strategies",
    "indicated_allowance": "Indicated allowance",
    "expires_unused": "  Of which on carryforwards that expire unused",
    "booked_allowance": "Booked allowance, used in the test",
}
CUMULATIVE_LOSS = {
    True: "This year and the two before sum to a loss, so the forecast is set aside.",
    False: "This year and the two before do not sum to a loss, so any forecast counts.",
    None: "Three years' pretax income is not all known, so no cumulative loss was tested and any forecast counts.",
}


def support(company: Company) -> Section:
    """Return the support with a column for each character. It has no rows if the report leaves the allowance out."""
    header = ["", "Ordinary", "Capital"]
    if not company.shows_allowance:
        return Section(TITLE, header, [])
    sides = [company.row("allowance_support", character=character) for character in ("ordinary", "capital")]
    rows = [[Cell(label), *(company.cell(side[name]) for side in sides)] for name, label in SUPPORT.items()]
    note = f"Each source adds to those before it. {CUMULATIVE_LOSS[sides[0]['cumulative_loss']]}"
    if sides[0]["indicated_allowance"] is None:
        note += " There is no forecast, so the indicated allowance is unknown."
    note += f" Rule: {cited(company, 'allowance.sources')}."
    return Section(TITLE, header, rows, note, frozenset({list(SUPPORT).index("indicated_allowance")}))


def support_by_character(company: Company) -> list[Section]:
    """Return the support with a row for each character, for the workbook, even if there is no forecast."""
    rows = company.rows("allowance_support").sort("character", descending=True)
    headings = {
        "gross_dta": "Gross DTA",
        "from_taxable_differences": "Taxable differences",
        "from_carryback": "Carryback",
        "from_forecast": "Forecast",
        "from_strategies": "Strategies",
        "indicated_allowance": "Indicated",
        "expires_unused": "Of which expires",
        "booked_allowance": "Booked",
    }
    columns: Columns = {"character": ("Character", "text")}
    columns |= {name: (heading, company.money) for name, heading in headings.items()}
    note = "What each source of income supports. The test uses the booked allowance, which is the company's judgment."
    if rows["cumulative_loss"].any():
        note += " The last three years sum to a loss, so the forecast does not count."
    return [from_frame(TITLE, rows, columns, note)] if rows.height else []
