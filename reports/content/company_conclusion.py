"""Write the summary that opens a company's report."""

from dtaflow.reports.content.action_levels import by_trend_test, level_and_cause
from dtaflow.reports.content.admission import BINDING
from dtaflow.reports.content.company import Company
from dtaflow.reports.content.company_peers import peer_sentences
from dtaflow.reports.content.company_rbc import without_dta
from dtaflow.reports.content.company_years import mismatch
from dtaflow.reports.content.findings_tables import count_by_severity
from dtaflow.reports.content.sections import Cell, Section
from dtaflow.reports.content.unclosed import why_not_closed
from dtaflow.reports.text import percent, proof, words


def conclusion(company: Company) -> Section:
    """Return the headline figures, and paragraphs on the DTA, the tie-out, capital and tax."""
    rbc = company.row("rbc", method="naic")
    tiles = [
        *_dta_tiles(company),
        ("RBC ratio", Cell(rbc.get("rbc_ratio"), "percent")),
        ("Ex-DTA RBC ratio", Cell(without_dta(company)["ex_dta_ratio"], "percent")),
    ]
    paragraphs = [
        *([sentence] for sentence in why_not_closed(company)),
        [_position(company), _admission(company)],
        _tie_out(company),
        [_capital(company), peer_sentences(company)],
        [_tax(company), _findings(company)],
    ]
    lead = [text for sentences in paragraphs if (text := " ".join(filter(None, sentences)))]
    return Section("Summary", [], [], lead=lead, tiles=[tile for tile in tiles if tile[1].value is not None])


def _dta_tiles(company: Company) -> list[tuple[str, Cell]]:
    net, nonadmitted = (company.position.get(name) for name in ("net_admitted_dta", "nonadmitted_dta"))
    basis = "computed" if company.statement["nonadmitted_dta"] is None else "as filed"
    return [
        ("Net DTL", company.cell(-net)) if net and net < 0 else ("Net admitted DTA", company.cell(net)),
        (f"Nonadmitted DTA, {basis}" if company.test else "Nonadmitted DTA", company.cell(nonadmitted)),
    ]


def _position(company: Company) -> str:
    net, before = (company.row("positions", back).get("net_admitted_dta") for back in (0, 1))
    if net is None:
        return "The net admitted deferred tax asset (DTA) is unknown: see the findings."
    basis = "computed" if company.position["books_open"] else "as filed"
    if net < 0:
        text = f"There is a net deferred tax liability (DTL) of {company.dollars(net)}, {basis}"
    else:
        text = f"The net admitted deferred tax asset (DTA) is {company.dollars(net)}, {basis}"
    if before is None:
        return f"{text}."
    if round(net - before, 2) == 0:
        return f"{text}, unchanged from {company.year - 1}."
    if net < 0 or before < 0:
        what = "net DTL" if before < 0 else "net admitted DTA"
        return f"{text}, against a {what} of {company.dollars(before)} in {company.year - 1}."
    return f"{text}, {'up' if net > before else 'down'} {company.dollars(net - before)} from {company.year - 1}."


def _admission(company: Company) -> str:
    test = company.test
    if not test:
        return ""
    if test["binding_limit"] in ("none", None) or test["nonadmitted_dta"] is None:
        return BINDING[test["binding_limit"]]
    left_out, whole = (company.dollars(test[name]) for name in ("nonadmitted_dta", "adjusted_gross_dta"))
    text = f"As computed, the test leaves {left_out} of the adjusted gross DTA of {whole} nonadmitted"
    filed = company.statement["nonadmitted_dta"]
    if filed is not None and company.dollars(filed) != left_out:
        text += f", against {company.dollars(filed)} as filed"
    return f"{text}. {BINDING[test['binding_limit']]}"


def _tie_out(company: Company) -> list[str]:
    misses = [mismatch(company, back) for back in (0, 1) if company.misses_filing(back)]
    if company.test.get("difference_from_filed") is None or company.misses_filing():
        return misses
    return [f"Recomputed, the net admitted DTA for {company.year} ties to the filing.", *misses]


def _capital(company: Company) -> str:
    rbc = company.row("rbc", method="naic")
    if rbc.get("rbc_ratio") is None:
        return ""
    level = _level(rbc["action_level"], rbc["rbc_ratio"], company.year, "puts")
    text = f"The risk-based capital (RBC) ratio is {percent(rbc['rbc_ratio'])}, {level}."
    if rbc["action_level_after"] not in (None, rbc["action_level"]):
        after = words(rbc["action_level_after"])
        if by_trend_test(rbc["action_level_after"], rbc["rbc_ratio_after"], company.year):
            after += ", because the trend test fails"
        text += f" With the NAIC's charge on the computed DTA, the action level becomes: {after}."
    ex_dta = without_dta(company)
    if (ratio := ex_dta["ex_dta_ratio"]) is None:
        text += " The DTA is unknown, and so is the action level without it."
    elif ratio != rbc["rbc_ratio"]:
        level = _level(ex_dta["action_level"], ratio, company.year, "would put")
        if ex_dta["acl"] == company.statement["acl"]:
            text += f" Without the net admitted DTA the ratio would be {percent(ratio)}, {level}."
        else:
            text += (
                f" The ex-DTA RBC ratio is {percent(ratio)}, {level}. It is over an authorized control level RBC of"
                f" {company.dollars(ex_dta['acl'])}, which includes the NAIC's charge on the computed DTA."
            )
    return text


def _level(level: str | None, ratio: float, year: int, verb: str) -> str:
    if level is None:
        return "and its action level is unknown"
    return f"which {verb} the company at {level_and_cause(level, ratio, year)}"


def _tax(company: Company) -> str:
    provision = company.row("tax_provision")
    if (total := provision.get("total_tax")) is None:
        return ""
    text = f"Total tax for the year is {'a benefit' if total < 0 else 'an expense'} of {company.dollars(total)}"
    if provision["effective_rate"] is not None:
        text += f", an effective rate of {percent(provision['effective_rate'])}"
    if round(provision["unexplained"] or 0, 2):
        text += f"; the rate reconciliation leaves {proof(provision['unexplained'])}"
    return f"{text}."


def _findings(company: Company) -> str:
    counts = count_by_severity(company.tables["findings"])
    return f"See the findings for {counts}." if counts else ""
