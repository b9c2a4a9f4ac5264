"""Show one company's admission test: the lines of Note 9, the limits, and the tie-out to the filing."""

from dtaflow.reports.content.company import BAND_SOURCES, Company
from dtaflow.reports.content.note9_lines import NOTE_9, TOTAL_LINES
from dtaflow.reports.content.sections import Cell, Section, Style

CAP_SOURCES = {
    "adjusted_surplus": "this year's adjusted surplus",
    "prior_adjusted_surplus": "the last filed adjusted surplus",
    "filed_surplus_limit": "the filed limit",
    None: "nothing known",
}
BINDING = {
    "surplus_limit": "The surplus limit binds: the company expects to realize more than the limit lets it admit.",
    "realizable": "The surplus limit does not bind: the nonadmitted part is not expected to be realized soon enough.",
    "no_horizon": "Capital is too low for any future income to count, so only carrybacks and the DTL admit any DTA.",
    "none": "No limit applies: the whole adjusted gross DTA is admitted.",
    None: "The admission test is incomplete: see the findings.",
}
GUARDRAIL = " The guardrail is the RBC ratio that a company had to reach to use SSAP 10R's wider limits."


def note_9(company: Company) -> Section:
    """Return parts 1 and 2 of Note 9 as computed, or a note on why the admission test did not run."""
    header = ["Line", "", "Ordinary", "Capital", "Total"]
    if not company.test:
        need = (
            "The admission test did not run, so the figures are as filed. It needs Note 9's gross DTA and the amount "
            "expected to be realized (gross_dta and realizable), or a workpaper (differences and tax_years)."
        )
        exempt = company.statement["segment"] == "fraternal" or company.statement["level"] == "industry"
        note = "The admission test does not apply to a fraternal or to an industry total." if exempt else need
        return Section("Note 9", header, [], note)
    rows = []
    for line, label, name in NOTE_9:
        columns = (f"{name}_ordinary", f"{name}_capital", name)
        amounts = [company.cell(company.test[column]) if column in company.test else Cell(None) for column in columns]
        rows.append([Cell(line), Cell(label), *amounts])
    totals = frozenset(index for index, (line, _, _) in enumerate(NOTE_9) if f"A{line}" in TOTAL_LINES)
    return Section("Note 9", header, rows, "As computed by the admission test.", totals)


def _figures(company: Company, title: str, lines: list[tuple[str, object, Style]], note: str = "") -> Section:
    return Section(title, ["", ""], [[Cell(label), company.cell(value, style)] for label, value, style in lines], note)


def limits(company: Company) -> Section:
    """Return the limits on line 2(b), the ratio that sets them, and which limit binds."""
    test = company.test
    lines: list[tuple[str, object, Style]] = []
    if test["band_source"] in BAND_SOURCES:
        lines.append((f"{BAND_SOURCES[test['band_source']]}, which sets the limits", test["band_ratio"], "percent"))
    if test.get("band_acl") is not None:
        lines.append(("ACL in that ratio", test["band_acl"], "money"))
    lines += [
        ("Horizon, in years", test["horizon_years"], "count"),
        ("Cap rate", test["cap_rate"], "percent"),
        ("Adjusted surplus", test["adjusted_surplus"], "money"),
        (f"Surplus limit, based on {CAP_SOURCES[test['cap_source']]}", test["surplus_limit"], "money"),
        ("Surplus limit not used", test["room_under_cap"], "money"),
        ("Realizable DTA above the surplus limit", test["room_under_realizable"], "money"),
        ("DTL not used for offset", test["room_under_dtl"], "money"),
    ]
    note = f"{BINDING[test['binding_limit']]} The horizon is how many years of future income count."
    if company.position["books_open"] and test["band_source"] == "ex_dta_ratio":
        note += " The ratio and its ACL are as they will stand once the books close, with the DTA charge in ACL."
    if test["band_source"] == "guardrail_ratio":
        note += GUARDRAIL
    return _figures(company, "Limits", lines, note)


def _bridge(company: Company) -> Section:
    """Return the steps from the surplus and TAC in open books to the same figures with the computed DTA."""
    booked, tax = company.statement["current_tax_in_surplus"], company.row("tax_provision").get("current_tax")
    tax = company.statement["current_tax"] if tax is None else tax
    unbooked = [("Plus the current tax in the ledger", booked, booked), ("Less the year's current tax", tax, tax)]
    lines = [
        ("As given", company.statement["surplus"], company.statement["tac"]),
        *(unbooked if booked is not None and tax is not None else []),
        ("Less the net DTA in the ledger", company.ledger_dta, company.ledger_dta),
        ("Plus the net admitted DTA, computed", company.test["net_admitted_dta"], company.test["net_admitted_dta"]),
        ("With the computed DTA", company.position["surplus"], company.position["tac"]),
    ]
    rows = [[Cell(label), company.cell(surplus), company.cell(tac)] for label, surplus, tac in lines]
    note = "The books are open: there is no filed figure, so RBC uses the computed one."
    return Section("Tie-out", ["", "Surplus", "TAC"], rows, note, totals=frozenset({len(rows) - 1}))


def tie_out(company: Company) -> Section:
    """Return the computed net admitted DTA beside the filed one, or its effect on surplus if the books are open."""
    if company.position["books_open"]:
        return _bridge(company)
    lines: list[tuple[str, object, Style]] = [
        ("Net admitted DTA, computed", company.test["net_admitted_dta"], "money"),
        ("As filed", company.test["filed_net_dta"], "money"),
        ("Difference", company.test["difference_from_filed"], "money"),
        ("Allowed for rounding", company.test["tolerance"], "money"),
    ]
    if company.statement["filed_surplus_limit"] is not None:
        lines += [
            ("Surplus limit, as used", company.test["surplus_limit"], "money"),
            ("As filed", company.statement["filed_surplus_limit"], "money"),
        ]
    if company.test["difference_from_filed"] is None:
        verdict = "There is no result to compare."
    elif company.misses_filing():
        verdict = "The net admitted DTA does not tie."
    else:
        verdict = "The net admitted DTA ties, within the rounding of the file."
    return _figures(company, "Tie-out", lines, f"{verdict} RBC uses the filed figure.")


def sections(company: Company) -> list[Section]:
    """Return the Note 9 section, followed by the limits and the tie-out if the admission test ran."""
    return [note_9(company), *([limits(company), tie_out(company)] if company.test else [])]
