"""Compare one company with the others in its segment, and show its group's totals."""

from dtaflow.reports.content.company import Company
from dtaflow.reports.content.sections import Cell, Row, Section
from dtaflow.reports.text import SEGMENT_NAMES, counted, percent, points

MEASURES = {
    "dta_to_surplus": "Net admitted DTA over surplus",
    "nonadmitted_share": "Nonadmitted share of the total DTA",
    "ratio_from_dta": "RBC points from the DTA",
    "implied_charge": "Implied charge",
}
SIZES = {
    "under_25m": "under $25 million",
    "25m_to_100m": "from $25 million to $100 million",
    "100m_to_1bn": "from $100 million to $1 billion",
    "over_1bn": "of $1 billion or more",
}
GROUP = {"net_admitted_dta": "Net admitted DTA", "net_dtl": "Net DTL", "nonadmitted_dta": "Nonadmitted DTA"}
IMPLIED = (
    "The implied charge is the RBC charge on the total DTA that would have the same effect as the admission limits."
)
# With fewer peers than this, a percentile is too coarse to quote in the summary.
FEWEST_TO_QUOTE = 5


def sections(company: Company) -> list[Section]:
    """Return the peer comparison and any group totals. A row outside the study, such as an industry total, has none."""
    row = company.row("peers")
    return [_peers(company, row), *_group(company)] if row else []


def peer_sentences(company: Company) -> str:
    """Return sentences on the DTA's share of surplus and its rank among peers, or "" if it is zero or unknown."""
    row = company.row("peers")
    if not row.get("dta_to_surplus"):
        return ""
    text = f"The net admitted DTA is {percent(row['dta_to_surplus'])} of surplus"
    if row["dta_to_surplus_percentile"] is None or row["segment_companies"] - 1 < FEWEST_TO_QUOTE:
        return f"{text}."
    rank = row["dta_to_surplus_percentile"]
    others = f"the other {SEGMENT_NAMES[row['segment']]} companies loaded"
    if rank in (0, 1):
        return f"{text}. Of {others}, {'all with a known share are lower' if rank else 'none has a lower share'}."
    return f"{text}. Of {others}, {percent(min(max(rank, 0.01), 0.99), 0)} have a lower share."


def _peers(company: Company, row: Row) -> Section:
    segment = SEGMENT_NAMES[row["segment"]]
    others, same_size = row["segment_companies"] - 1, (row["band_companies"] or 1) - 1
    ranks = {"percentile": ("Percentile in segment", others), "band_percentile": ("Percentile in size band", same_size)}
    shown = {suffix: heading for suffix, (heading, count) in ranks.items() if count}
    rows = [
        [Cell(label), _measure(name, row[name]), *(Cell(row[f"{name}_{suffix}"], "percent") for suffix in shown)]
        for name, label in MEASURES.items()
        if row[name] is not None
    ]
    if not rows:
        return Section("Peers", [], [], "There is nothing to compare: none of the company's DTA ratios is known.")
    if others:
        note = f"It is compared with {counted(others, f'other {segment} company', f'other {segment} companies')}"
        note += f" loaded for {company.year}"
        if row["size_band"]:
            note += f"; its size band, surplus {SIZES[row['size_band']]}, has {same_size or 'none'} of them"
        note += ". A percentile is the share of those with a known figure that are lower."
    else:
        note = f"No other {segment} company is loaded for {company.year}, so there are no peers to compare."
    if row["ratio_from_dta"] is not None:
        note += " RBC points from the DTA are the net admitted DTA over ACL."
    if row["implied_charge"] is not None:
        note += f" {IMPLIED}"
    return Section("Peers", ["", "This company", *shown.values()], rows, note)


def _measure(name: str, value: float) -> Cell:
    return Cell(f"{points(value)} points") if name == "ratio_from_dta" else Cell(value, "percent")


def _group(company: Company) -> list[Section]:
    totals = company.row("group_totals")
    if totals.get("companies", 0) < 2:
        return []
    rows = [[Cell(label), company.cell(totals[name])] for name, label in GROUP.items()]
    note = f"Totals of the {totals['companies']} companies loaded for group {totals['group_id']}, this one included."
    if unknown := totals["companies"] - totals["companies_with_dta"]:
        note += f" The net admitted DTA is unknown for {unknown} of them."
    note += " Unknown amounts are left out. Surplus is not summed, since a parent's may already hold its subsidiaries'."
    return [Section("Its group", ["", ""], rows, note)]
