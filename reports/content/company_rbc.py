"""Show one company's risk-based capital (RBC), first as regulators measure it and then under the DTABG's proposal."""

from dtaflow.reports.content import rejected_charges
from dtaflow.reports.content.action_levels import by_trend_test
from dtaflow.reports.content.company import Company
from dtaflow.reports.content.provenance import charge_basis
from dtaflow.reports.content.sections import Cell, Row, Section, Style
from dtaflow.transforms.rules import rule_at

Lines = list[tuple[str, str, Style]]
IN_FORCE: Lines = [
    ("RBC ratio", "rbc_ratio", "percent"),
    ("Action level", "action_level", "words"),
]
NAIC_CHARGE: Lines = [
    ("DTA that the NAIC's formula charges", "covered_dta", "money"),
    ("Charge factor", "charge_factor", "fine_percent"),
    ("Charge", "dta_charge", "money"),
]
AFTER: Lines = [
    ("RBC ratio after the charge", "rbc_ratio_after", "percent"),
    ("Action level after the charge", "action_level_after", "words"),
]
PROPOSED: Lines = [
    ("RBC ratio without the DTA, EDP and goodwill", "dtabg_ratio", "percent"),
    ("Covered DTA", "covered_dta", "money"),
    ("Charge factor", "charge_factor", "fine_percent"),
    ("Charge", "dta_charge", "money"),
    ("Deducted from capital", "capital_deduction", "money"),
    *AFTER,
]
PROPOSALS = {"dtabg": "With the admission limits", "dtabg_uncapped": "With no limits"}


def sections(company: Company) -> list[Section]:
    """Return the RBC sections, or a note on why the company has no RBC ratio."""
    title = "Risk-based capital"
    if company.row("rbc", method="naic").get("rbc_ratio") is None:
        why = "it needs total adjusted capital (tac) and authorized control level RBC (acl)"
        if company.statement["filer_type"] != "rbc":
            why = "the company does not file RBC"
        return [Section(title, [], [], f"There is no RBC ratio: {why}.")]
    return [_in_force(company, title), _proposal(company), *rejected_charges.company_sections(company)]


def without_dta(company: Company, back: int = 0) -> Row:
    """Return the `ex_dta_ratio` that picks the band, the `acl` that it is over and the `action_level` at that ratio."""
    position = company.row("positions", back)
    if position.get("acl_once_closed") is None:
        # A warehouse that an earlier release wrote has only the ratio to the given ACL until its next run.
        return {
            "ex_dta_ratio": company.row("rbc", back).get("ex_dta_ratio"),
            "acl": company.row("statements", back).get("acl"),
            "action_level": position.get("action_level_ex_dta"),
        }
    return {
        "ex_dta_ratio": position["ex_dta_ratio_once_closed"],
        "acl": position["acl_once_closed"],
        "action_level": position["action_level_ex_dta_once_closed"],
    }


def _rows(company: Company, lines: Lines, *methods: str) -> list[list[Cell]]:
    results = [company.row("rbc", method=method) for method in methods]
    return [[Cell(label), *(company.cell(row.get(name), style) for row in results)] for label, name, style in lines]


def _in_force(company: Company, title: str) -> Section:
    is_open, ex_dta = company.position["books_open"], without_dta(company)
    closed_acl = [Cell("ACL once the books close, with the charge in it"), company.cell(ex_dta["acl"])]
    rows = [
        [Cell("Total adjusted capital (TAC)"), company.cell(company.position["tac"])],
        [Cell("Authorized control level RBC (ACL)"), company.cell(company.statement["acl"])],
        *_rows(company, IN_FORCE + NAIC_CHARGE, "naic"),
        *([closed_acl, *_rows(company, AFTER, "naic")] if is_open else []),
        [Cell("Ex-DTA RBC ratio"), Cell(ex_dta["ex_dta_ratio"], "percent")],
    ]
    note = (
        "The regulators' own measure. The RBC ratio is TAC over ACL; the ex-DTA RBC ratio leaves out the net "
        "admitted DTA. "
    )
    rbc = company.row("rbc", method="naic")
    if by_trend_test(rbc["action_level"], rbc["rbc_ratio"], company.year):
        note += "The company is at an action level because it fails the trend test. "
    if rbc["dta_charge"] is None:
        rows = [row for row in rows if row[1].value is not None]
        note += "The NAIC's charge on the DTA cannot be shown without Note 9's lines 2(a) and 2(b)."
    elif is_open:
        note += "The books are open, so the last three lines use the ACL with the charge on the computed DTA."
    else:
        note += "The NAIC's charge on the DTA is already in the filed ACL."
    return Section(title, ["", ""], rows, note)


def _proposal(company: Company) -> Section:
    floor = rule_at("dtabg_charge", company.year)["ratios"][0]
    note = (
        "Not in force. In 2010 the American Academy of Actuaries' Deferred Tax Asset Bridge Group (DTABG) proposed a "
        "charge on the covered DTA: the part that carrybacks do not recover. The factor rises as the ratio in the "
        f"first line falls, and at {floor:.0%} or less the covered DTA is deducted from capital instead. The second "
        f"column also admits the nonadmitted DTA. The charge is added {charge_basis(company.run)}."
    )
    return Section("The 2010 proposal", ["", *PROPOSALS.values()], _rows(company, PROPOSED, *PROPOSALS), note)
