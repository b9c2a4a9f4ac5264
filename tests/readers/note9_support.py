"""Builds an invented Note 9, and prints it in several layouts."""

import textwrap

from dtaflow.readers.printed.figures import Cell, Line

EXPECTED = "Adjusted Gross Deferred Tax Assets Expected To Be Realized"
# Label, caption, then ordinary and capital for this year and last.
A1 = [
    ("a", "Gross Deferred Tax Assets", 9000, 1200, 8000, 0),
    ("b", "Statutory Valuation Allowance Adjustments", 0, 200, 0, 0),
    ("c", "Adjusted Gross Deferred Tax Assets (1a - 1b)", 9000, 1000, 8000, 0),
    ("d", "Deferred Tax Assets Nonadmitted", 1500, 0, 700, 0),
    ("e", "Subtotal Net Admitted Deferred Tax Asset (1c - 1d)", 7500, 1000, 7300, 0),
    ("f", "Deferred Tax Liabilities", 2500, 400, 2100, 350),
    ("g", "Net Admitted Deferred Tax Asset/(Net Deferred Tax Liability) (1e - 1f)", 5000, 600, 5200, -350),
]
A2 = [
    ("a", "Federal Income Taxes Paid In Prior Years Recoverable Through Loss Carrybacks", 0, 100, 0, 0),
    (
        "b",
        f"{EXPECTED} (Excluding The Amount Of Deferred Tax Assets From 2(a) above) After Application of the "
        "Threshold Limitation. (The Lesser of 2(b)1 and 2(b)2 Below)",
        *(5000, 500, 4850, 0),
    ),
    ("1", f"{EXPECTED} Following the Balance Sheet Date.", 6000, 500, 4850, 0),
    ("2", "Adjusted Gross Deferred Tax Assets Allowed per Limitation Threshold.", 5500, None, 6100, None),
    (
        "c",
        "Adjusted Gross Deferred Tax Assets (Excluding The Amount Of Deferred Tax Assets From 2(a) and 2(b) above) "
        "Offset by Gross Deferred Tax Liabilities.",
        *(2500, 400, 2450, 0),
    ),
    (
        "d",
        "Deferred Tax Assets Admitted as the result of application of SSAP No. 101. Total (2(a) + 2(b) + 2(c))",
        *(7500, 1000, 7300, 0),
    ),
]
RATIO = "(a) Ratio Percentage Used To Determine Recovery Period And Threshold Limitation Amount."
PART_C = [
    ("1. Current Income Tax", None, None),
    ("(a) Federal", 900, -300),
    ("(g) Federal and foreign income taxes incurred", 900, -300),
    ("2. Deferred Tax Assets:", None, None),
    ("(a) Ordinary", None, None),
    ("(3) Policyholder reserves", 9000, 8000),
    ("(99) Subtotal", 9000, 8000),
    ("(b) Statutory valuation allowance adjustment", 0, 0),
    ("(c) Nonadmitted", 1500, 700),
    ("(d) Admitted ordinary deferred tax assets (2a99 - 2b - 2c)", 7500, 7300),
    ("(e) Capital:", None, None),
    ("(99) Subtotal", 1200, 0),
    ("(f) Statutory valuation allowance adjustment", 200, 0),
    ("(g) Nonadmitted", 0, 0),
    ("(h) Admitted capital deferred tax assets (2e99 - 2f - 2g)", 1000, 0),
    ("(i) Admitted deferred tax assets (2d + 2h)", 8500, 7300),
    ("3. Deferred Tax Liabilities:", None, None),
    ("(a) Ordinary", None, None),
    ("(99) Subtotal", 2500, 2100),
    ("(b) Capital:", None, None),
    ("(99) Subtotal", 400, 350),
    ("(c) Deferred tax liabilities (3a99 + 3b99)", 2900, 2450),
    ("4. Net deferred tax assets/liabilities (2i - 3c)", 5600, 4850),
]
SPLIT = {
    "gross_dta": A1[0],
    "valuation_allowance": A1[1],
    "dtl": A1[5],
    "carryback": A2[0],
    "future": A2[1],
    "realizable": A2[2],
    "offset": A2[4],
}
WHOLE = {"nonadmitted_dta": (1500, 700), "net_admitted_dta": (5600, 4850), "filed_surplus_limit": (5500, 6100)}


def expected(unit=1, part_c=True):
    """Return the figures that the note should give, by field and year."""
    pairs = WHOLE | ({"current_tax": (900, -300)} if part_c else {})
    for name, (_, _, *amounts) in SPLIT.items():
        pairs |= {f"{name}_ordinary": amounts[0::2], f"{name}_capital": amounts[1::2]}
    figures = {(name, 2022 - back): pair[back] * unit for name, pair in pairs.items() for back in (0, 1)}
    figures |= {("filed_ex_dta_ratio", 2022): 8.4, ("filed_ex_dta_ratio", 2021): 7.05}
    change = {("unrealized_tax", 2022): 50 * unit, ("change_in_deferred", 2022): 1600 * unit}
    return figures | (change if part_c else {})


def table(
    stacked=False,
    years=("2022", "2021"),
    label="({})",
    nil="",
    brackets=False,
    short=False,
    ratios=("840.000 %", "705.000 %"),
    part_c=True,
    unrealized=50,
    title="A. The components of the net deferred tax asset/(liability) are as follows:",
):
    """Return the note as rows, each a caption and its cells."""

    def shown(amount):
        return (
            amount if isinstance(amount, str) else f"{amount:,}" if amount > 0 else f"({-amount:,})" if amount else nil
        )

    rows, periods = [["9. Income Taxes"], [title]], [*years, "Change"]
    for part in (A1, A2):
        rows += [["2. Admission Calculation Components SSAP No. 101"]] if part is A2 else []
        for groups in ([0], [1], [2]) if stacked else ([0, 1, 2],):
            rows.append(["", *(cell for group in groups for cell in ("", periods[group], ""))])
            rows.append(["", *(f"({3 * group + n})" for group in groups for n in (1, 2, 3))])
            rows.append(["", *["Ordinary", "Capital", "Total"] * len(groups)])
            for letter, caption, a, b, c, d in part:
                sign = -1 if brackets and part is A1 and letter in "bdf" else 1
                if b is None:
                    cells = [["XXX", "XXX", total] for total in (a, c, a - c)]
                else:
                    cells = [[sign * x, sign * y, sign * (x + y)] for x, y in ((a, b), (c, d), (a - c, b - d))]
                if short:
                    caption = caption.replace("Deferred Tax Assets", "DTAs").replace("Deferred Tax Liabilities", "DTLs")
                mark = label and (f"{letter}." if letter.isdigit() else label.format(letter))
                rows.append([f"{mark} {caption}".strip(), *(shown(x) for group in groups for x in cells[group])])
    rows += [["3.", *years], [RATIO, *ratios]]
    if part_c:
        rows += [["C. Current income taxes incurred consist of the following:"], ["", *periods]]
        rows += [[text] if a is None else [text, *map(shown, (a, b, a - b))] for text, a, b in PART_C]
        rows += [["The change in net deferred income taxes is comprised of the following:"], ["", *periods]]
        rows += [["Net deferred tax assets (liabilities)", "7,100", "5,550", "1,550"]]
        rows += [["Tax effect of unrealized gains (losses)", "", "", shown(unrealized)]]
        rows += [["Change in net deferred income tax", "", "", "1,600"]]
        rows += [
            ["D. Provision computed at statutory rate", "123"],
            ["Federal and foreign income taxes incurred", "77"],
        ]
    return rows


def page_lines(rows, width=200, figures_on=-1, page_length=1000, dollars=False):
    """Return the rows as printed pages, with centered headings, right-aligned figures, page headers and numbers."""

    def words(text, left):
        for word in text.split():
            yield Cell(word, left, left + 3 * len(word))
            left += 3 * len(word) + 2

    printed = []
    for caption, *cells in rows:
        wrapped = [list(words(text, 10)) for text in textwrap.wrap(caption, width if cells else 200)] or [[]]
        line = wrapped[len(wrapped) // 2 if figures_on == "middle" else figures_on]
        is_heading = caption in ("", "3.")
        for at, text in enumerate(cells):
            left, size = 700 + 90 * at, 3 * len(text) + 2
            line += [Cell("$", left + 1, left + 4)] if dollars and not is_heading else []
            line += words(text, left + (45 - size / 2 if is_heading else 88 - size))
        printed += wrapped
    lines = []
    for page, start in enumerate(range(0, len(printed), page_length), 1):
        top = [
            words("ANNUAL STATEMENT FOR THE YEAR 2022 OF THE Alder Life", 300),
            words("Notes to Financial Statements", 9),
        ]
        lines += [Line(list(c), page) for c in (*top, *printed[start : start + page_length], words(f"19.{page}", 760))]
    return lines


def changed(rows, caption, column, text, nth=0):
    """Return the rows with one cell replaced, in the nth row whose caption contains `caption`."""
    [row for row in rows if caption in row[0] and len(row) > 1][nth][column] = text
    return rows
