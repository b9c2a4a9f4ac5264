"""Builds small annual statements with invented figures, and draws them as PDFs."""

import math
import re
from dataclasses import dataclass, field

SIZE, LETTER = 6, 3.6  # Courier's letters are all 0.6 of its size wide.
TURNS = {0: "1 0 0 1 0 0", 90: "0 1 -1 0 1008 0", 180: "-1 0 0 -1 1008 1008", 270: "0 -1 1 0 0 1008"}
NAME = "Invented Mutual Insurance Company"


@dataclass
class Page:
    """A page to draw. Each row is a caption and its figures, where None is a blank. A caption wraps at a newline."""

    title: str
    heads: list = field(default_factory=list)
    rows: list = field(default_factory=list)

    def set(self, start, column, value):
        [row] = [row for row in self.rows if row[0].startswith(start)]
        row[column] = value


def shown(value):
    """Return a figure as a statement prints it."""
    return value if isinstance(value, str) else f"({-value:,})" if value < 0 else f"{value:,}"


def drawing(page, head, leaders="between", unmapped=False, offset=0, drift=0):
    """Return the page's drawing commands. Dot leaders are `between` the figures, `over` them, `spaced` or `none`.

    With `offset`, the text is glyph ids that much below its letters. With `drift`, upright text is on sloping lines.
    """
    marks = [(40, 980, head), (250, 968, page.title)]
    rights = [590 - 62 * index for index in reversed(range(len(page.heads)))]
    marks += [(right - 28 - len(str(h)) * LETTER / 2, 950, str(h)) for h, right in zip(page.heads, rights, strict=True)]
    y = 940
    for caption, *values in page.rows:
        for piece in caption.split("\n"):
            y -= 9
            marks.append((20, y, piece))
        for value, right in zip(values, rights, strict=False):
            text = "" if value is None else shown(value)
            dots = {"between": "." * (16 - len(text)), "over": "." * 16, "spaced": ". " * (8 - len(text) // 2)}
            marks += [(right - 16 * LETTER, y, dots.get(leaders, "")), (right - len(text) * LETTER, y, text)]
    if drift:
        marks = [(x + word.start() * LETTER, y, word[0]) for x, y, text in marks for word in re.finditer(r"\S+", text)]
    codes = (
        (x, y, bytes(c % 8 + 14 if unmapped else c - offset for c in text.encode())) for x, y, text in marks if text
    )
    font = "G" if offset else "F"
    return "".join(
        f"BT /{font} {SIZE} Tf {x:.1f} {y + drift * x:.2f} Td <{text.hex()}> Tj ET\n" for x, y, text in codes
    )


def drawings(pages, year=2024, name=NAME, **how):
    """Return each page's drawing commands, by the page's name."""
    head = f"ANNUAL STATEMENT FOR THE YEAR {year} OF THE {name}"
    return {key: drawing(page, head, "none", **how) for key, page in pages.items() if page}


def moved(marks, degrees=0, scale=1, x=0, y=0):
    """Return the drawing turned counterclockwise, scaled and then moved."""
    cos, sin = scale * math.cos(math.radians(degrees)), scale * math.sin(math.radians(degrees))
    return f"q {cos:.6f} {sin:.6f} {-sin:.6f} {cos:.6f} {x} {y} cm\n{marks}Q\n"


def stamped(marks, text="AMENDED", degrees=0):
    """Return the drawing with a stamp under its table."""
    return marks + moved(f"BT /F 12 Tf ({text}) Tj ET\n", degrees, x=40, y=560)


def document(drawings, turn=0, password=False):
    """Return the bytes of a PDF with one page for each drawing."""
    kids = " ".join(f"{4 + 2 * index} 0 R" for index in range(len(drawings)))
    objects = [
        "<</Type/Catalog/Pages 2 0 R>>",
        f"<</Type/Pages/Count {len(drawings)}/Kids[{kids}]>>",
        "<</Type/Font/Subtype/Type1/BaseFont/Courier>>",
    ]
    names = "".join(f"/glyph{code}" for code in range(128))
    glyphs = f"<</Type/Font/Subtype/Type1/BaseFont/Glyphs/FirstChar 0/LastChar 127/Widths[{'600 ' * 128}]"
    glyphs += f"/Encoding<</Differences[0{names}]>>>>"
    for marks in drawings:
        stream = f"{TURNS[turn]} cm\n{marks}"
        second = glyphs if "/G " in marks else " 3 0 R"
        box = f"/MediaBox[0 0 1008 1008]/Rotate {turn}/Resources<</Font<</F 3 0 R/G{second}>>>>"
        objects.append(f"<</Type/Page/Parent 2 0 R{box}/Contents {len(objects) + 2} 0 R>>")
        objects.append(f"<</Length {len(stream)}>>stream\n{stream}\nendstream")
    pieces, places, size = ["%PDF-1.4\n"], [], 9
    for number, body in enumerate(objects, start=1):
        places.append(f"{size:010} 00000 n \n")
        pieces.append(f"{number} 0 obj\n{body}\nendobj\n")
        size += len(pieces[-1])
    lock = f"/ID[<00><00>]/Encrypt<</Filter/Standard/V 1/R 2/P -4/O<{'ab' * 32}>/U<{'cd' * 32}>>>" if password else ""
    count = len(objects) + 1
    pieces += [f"xref\n0 {count}\n0000000000 65535 f \n", *places, f"trailer<</Size {count}/Root 1 0 R{lock}>>"]
    return "".join([*pieces, f"\nstartxref\n{size}\n%%EOF"]).encode()


def pdf(pages, year=2024, head=None, unmapped=(), leaders="between", **how):
    """Return the pages as a PDF. A page that is None has no text, like a scan."""
    head = f"ANNUAL STATEMENT FOR THE YEAR {year} OF THE {NAME}" if head is None else head
    return document(
        [drawing(page, head, leaders, name in unmapped) if page else "" for name, page in pages.items()], **how
    )


def statement(segment="life", year=2024, code="01234"):
    """Return a statement's pages. Surplus rose from 1,800,000 to 2,000,000, and the net DTA from 260,000 to 300,000.

    That DTA is before any of it is nonadmitted.
    """
    return {
        "contents": Page(
            "ALPHABETICAL INDEX", [], [["Assets 2"], ["Five-Year Historical Data 22"], ["9. Income Taxes"]]
        ),
        "jurat": None,
        "separate": Page("ASSETS", [1, 2, 3, 4], [["1. Bonds", 7, 7, 14, 7], ["2. Total", 7, 7, 14, 7]]),
        "assets": assets(),
        "liabilities": liabilities(segment),
        **income(segment),
        "lines": Page("ANALYSIS OF OPERATIONS BY LINES OF BUSINESS", [1, 2], [["32. " + TAX, 1, 2]]),
        "nonadmitted": Page(
            "EXHIBIT OF NONADMITTED ASSETS",
            [1, 2, 3],
            [["Assets"], ["18.2 Net deferred tax asset", 50_000, 60_000, 10_000]],
        ),
        "others": Page("SCHEDULE Y", [], [["Group Code  NAIC Company Code"], ["99999 Another Insurer"]]),
        **history(segment, year),
        "state": Page("STATE PAGE", [], [[f"NAIC Group Code 0777 NAIC Company Code {code}"]]),
    }


TAX = "Federal and foreign income taxes incurred"


def assets():
    """Return the Assets page."""
    rows = [
        ["1. Bonds (Schedule D)", 9_000_000, None, 9_000_000, 8_000_000],
        ["12. Subtotals, cash and invested assets (Lines 1 to 11)", 9_000_000, None, 9_000_000, 8_000_000],
        ["13. Title plants less $ 5,000 charged off (for Title\ninsurers only)", None, None, None, None],
        ["18.2 Net deferred tax asset", 300_000, 50_000, 250_000, 200_000],
        ["20. Electronic data processing equipment and software", 9_000, 9_000, None, 4_000],
        ["26. Total assets excluding Separate Accounts (Lines 12 to\n25)", 9_309_000, 59_000, 9_250_000, 8_204_000],
        ["27. From Separate Accounts", None, None, None, None],
        ["28. Total (Lines 26 and 27)", 9_309_000, 59_000, 9_250_000, 8_204_000],
        ["DETAILS OF WRITE-INS"],
        ["2501. Net deferred tax asset of a trust", 1, None, 1, 1],
    ]
    return Page("ASSETS", [1, 2, 3, 4], rows)


def liabilities(segment):
    """Return the segment's Liabilities page."""
    first, surplus, total = {
        "life": ("Aggregate reserve for life contracts", "Totals of Lines 29, 30 and 37", "Totals of Lines 28 and 38"),
        "pc": ("Reinsurance payable on paid losses", "Surplus as regards policyholders (Lines 29 to 35)", "TOTALS"),
        "health": ("Claims unpaid", "Total capital and surplus", "Total liabilities, capital and surplus"),
    }[segment]
    rows = [
        [f"1. {first}", 7_250_000, 6_404_000],
        ["15.2 Net deferred tax liability", None, None],
        ["28. Total liabilities (Lines 1 to 27)", 7_250_000, 6_404_000],
        [f"38. {surplus}", 2_000_000, 1_800_000],
        [f"39. {total}", 9_250_000, 8_204_000],
    ]
    if segment == "health":
        return Page("LIABILITIES, CAPITAL AND SURPLUS", [1, 2, 3, 4], [[r[0], "XXX", "XXX", *r[1:]] for r in rows])
    return Page("LIABILITIES, SURPLUS AND OTHER FUNDS", [1, 2], rows)


def income(segment):
    """Return the segment's income statement and surplus account."""
    opening, change = "Capital and surplus, December 31, prior year", "Net change in capital and surplus"
    if segment == "pc":
        opening, change = "Surplus as regards policyholders, December 31 prior year", "Change in surplus as regards"
    account = [
        [f"36. {opening}", 1_800_000, 1_700_000],
        ["37. Net income", 138_000, 100_000],
        ["38. Change in net unrealized capital gains (losses) less capital gains tax of $ 3,000", 19_000, None],
        ["40. Change in net deferred income tax", 43_000, None],
        [f"54. {change}", 200_000, 100_000],
        ["55. Capital and surplus, December 31, current year", 2_000_000, 1_800_000],
    ]
    gains = "Net realized capital gains (losses) less capital gains tax of"
    if segment == "life":
        rows = [
            ["31. Net gain from operations before federal income taxes", 150_000, 120_000],
            [f"32. {TAX} (excluding tax on capital gains)", 30_000, 20_000],
            ["33. Net gain from operations after federal income taxes", 120_000, 100_000],
            [f"34. {gains}\n$ 5,000 (excluding taxes of $ (1,000) transferred to the IMR)", 18_000, None],
        ]
        return {"income": Page("SUMMARY OF OPERATIONS", [1, 2], rows + account)}
    rows = [
        ["1. " + ("Premiums earned" if segment == "pc" else "Total revenues"), 1_000_000, None],
        ["2. Losses incurred", 600_000, None],
        ["3. Loss adjustment expenses incurred", 100_000, None],
        ["4. Other underwriting expenses incurred", 250_000, None],
        ["6. Total underwriting deductions", 950_000, None],
        ["8. Net underwriting gain (loss)", 50_000, None],
        ["9. Net investment income earned", 110_000, None],
        [f"10. {gains} $ 5,000", 18_000, None],
        ["11. Net investment gain (loss)", 128_000, None],
        ["17. Dividends to policyholders", 10_000, None],
        ["18. Net income, after capital gains tax and before all other taxes", 168_000, None],
        [f"19. {TAX}", 30_000, None],
        ["20. Net income", 138_000, None],
    ]
    if segment == "pc":
        return {"income": Page("STATEMENT OF INCOME", [1, 2], rows + account)}
    title = "STATEMENT OF REVENUE AND EXPENSES"
    return {
        "income": Page(title, [1, 2, 3], [[row[0], "XXX", *row[1:]] for row in rows]),
        "account": Page(f"{title} (Continued)", [1, 2], account),
    }


def history(segment, year):
    """Return the five-year table. The company is four years old, so the last column is blank."""
    years, total = list(range(year, year - 5, -1)), [9_250_000, 8_204_000, 7_700_000, 6_500_000, None]
    surplus = [2_000_000, 1_800_000, 1_700_000, 1_500_000, None]
    rows = [
        ["1. Liability lines (Lines 11.1, 16,\n17.1 & 19.4)", 1_500_000],
        ["6. Total (Line 35)", 1_500_000],
        ["7. Liability lines", 1_250_000],
        ["12. Total (Line 35)", 1_250_000],
    ] * (segment == "pc")
    rows += [
        ["21. Total admitted assets", *total],
        ["22. Total liabilities", 7_250_000, 6_404_000, 6_000_000, 5_000_000],
    ]
    if segment == "life":
        rows += [["27. Capital (Page 3, Lines 29 and 30)", *[100_000] * 4]]
        rows += [["28. Surplus (Page 3, Line 37)", *[amount - 100_000 for amount in surplus[:4]]]]
    else:
        rows += [["28. " + ("Surplus as regards policyholders" if segment == "pc" else "Total capital and surplus")]]
        rows[-1] += surplus
    rows += [
        ["30. Total adjusted capital", 2_100_000, 1_900_000, None, 1_600_000, None],
        ["31. Authorized control level risk - based capital", 400_000, 380_000, None, 300_000, None],
    ]
    pages = {"history": Page("FIVE-YEAR HISTORICAL DATA", years, rows)}
    if segment == "life":
        pages["more"] = Page("FIVE-YEAR HISTORICAL DATA (Continued)", years, [["52. Total admitted assets", *total]])
    return pages


def note(year=2024, unit=1, nonadmitted=50_000):
    """Return the first table of Note 9 on two pages: the heading ends one, and the table is on the next."""
    this = [400_000, 0, 400_000, nonadmitted, 400_000 - nonadmitted, 100_000, 300_000 - nonadmitted]
    last = [350_000, 0, 350_000, 60_000, 290_000, 90_000, 200_000]
    captions = [
        "(a) Gross deferred tax assets",
        "(b) Statutory valuation allowance adjustments",
        "(c) Adjusted gross deferred tax assets",
        "(d) Deferred tax assets nonadmitted",
        "(e) Subtotal net admitted deferred tax asset",
        "(f) Deferred tax liabilities",
        "(g) Net admitted deferred tax asset",
    ]
    rows = [["", None, f"12/31/{year}", None, None, f"12/31/{year - 1}"], ["", *["Ordinary", "Capital", "Total"] * 2]]
    for caption, now, before in zip(captions, this, last, strict=True):
        rows.append([caption, now // unit, 0, now // unit, before // unit, 0, before // unit])
    rows.append(["10. Information Concerning Parent, Subsidiaries and Affiliates"])
    title = "NOTES TO FINANCIAL STATEMENTS"
    return {
        "note": Page(title, [], [["8. Derivative Instruments"], ["9. Income Taxes"]]),
        "table": Page(title, [""] * 6, rows),
    }


def schedule(lines=90):
    """Return a full page of bonds, like most pages of a real statement."""
    rows = [[f"{912828000 + row} Invented bond {row}", *[1_000_000 + 37 * row] * 6] for row in range(lines)]
    return Page("SCHEDULE D - PART 1", list(range(1, 7)), rows)
