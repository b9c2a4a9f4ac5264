"""The Index sheet: a link to each sheet of the company workbook, and a sentence on what it holds."""

from dtaflow.reports.forms.colors import NAVY
from dtaflow.reports.forms.spreadsheet import Book

LIVE = {
    "Note 9": "The income tax note as it is filed, with boxes for the company's own words.",
    "Checks": "The sign-off, the totals that must tie, and any reason why a figure could be stale.",
    "Inputs": "The statement's figures, the adjustments and the tax years, each with where it came from.",
    "Items": "Each temporary difference and carryforward, with its reversals and where it came from.",
    "Current tax": "The steps from book income to taxable income and to the year's current tax.",
    "Roll-forward": "Each item's deferred tax, from the opening to the closing balance.",
    "Limits": "Adjusted surplus, the band and the three parts of the admissibility test.",
    "Projection": "The carryback of line 2(a), and the tax with and without the deductions of line 2(b)1.",
    "Reconciliation": "The change in deferred tax, total tax and the rate reconciliation.",
    "Journal": "The year's entries for current tax, deferred tax and the nonadmitted DTA.",
    "Comparison": "Every formula for a published figure, beside the run's figure.",
    "Changes": "Every input cell that a formula uses, beside its value in the run.",
}
FIXED = {
    "Summary": "The conclusion, and the main figures beside last year's.",
    "Returns": "Each tax return that a carryback can reach, before and after this year's carrybacks.",
    "Schedules": "The limits of the admissibility test, its tie to the filing, and the schedules behind it.",
    "Allowance": "The support for the valuation allowance, by character.",
    "RBC": "What the admitted DTA does to risk-based capital.",
    "Trend and peers": "The company's figures over the years, and beside those of its peers.",
    "Scenarios": "The results under each scenario.",
    "Provisions": "Tax DAC and the other provisions that dtaflow worked out.",
    "Other inputs": "Last year's inputs and the premiums, each with where it came from.",
    "Rules": "The rules that the run applied, each with its source and whether it is assumed.",
    "Findings": "The run's errors, warnings and notes about this company.",
}
RECORDS = {
    "Tie to the ledger": "The figures that the trial balance gives, beside those that the close used.",
    "Trial balance": "Every account, grouped by its role in the account map.",
    "Differences by account": "The accounts behind each temporary difference that the ledger gives.",
    "Adjustments by account": "The accounts behind each permanent item and other adjustment that the ledger gives.",
    "Unpaid losses": "The discount factor, tax reserve and difference of each line and accident year.",
    "Run-off of the loss discount": "How the discount on unpaid losses reverses over the next three years.",
    "Life reserves": "The tax reserve and difference of each block or contract.",
    "Investments by class": "Each asset class's differences from unrealized gains, impairments and accruals.",
    "Investment lots": "Every lot, with its statement value, book cost and tax basis.",
    "Dividends received": "The deduction on each dividend, with proration and the limit.",
    "Charitable gifts": "The year's gifts against their limit, and the earlier gifts that were used.",
    "Return to provision": "Last year's filed return beside its provision, item by item.",
    "Return to provision entry": "The part of this year's journal that books last year's return.",
    "Tax payable": "The current tax payable from opening to closing, with each payment.",
    "Journal left to post": "The entries that are still to be posted, on the company's own accounts.",
}
WIDTHS = (32, 12, 96)
HEADER_ROW = 3


class Index:
    """The workbook's first sheet. It is added first and filled in last, once the other sheets are known."""

    def __init__(self, book: Book, title: str, subtitle: str) -> None:
        self.book, self.sheet = book, book.sheet("Index", title, subtitle)

    def write(self) -> None:
        """List every other sheet, in order."""
        book, sheet, sentences = self.book, self.sheet, LIVE | FIXED | RECORDS
        for column, (heading, width) in enumerate(zip(("Sheet", "Figures", "What it holds"), WIDTHS, strict=True)):
            sheet.set_column(column, column, width)
            book.heading(sheet, HEADER_ROW, column, heading, numeric=False)
        sheet.repeat_rows(HEADER_ROW)
        link, text = book.style(font_color=NAVY, underline=1), book.style(text_wrap=True, indent=1)
        for row, name in enumerate(book.sheet_names[1:], start=HEADER_ROW + 1):
            sheet.write_url(row, 0, f"internal:'{name}'!A1", link, name)
            sheet.write_string(row, 1, "formulas" if name in LIVE else "fixed", text)
            sentence = sentences.get(name, "A schedule from the company's own records.")
            sheet.write_string(row, 2, sentence, text)
            book.fit_row(sheet, row, [(sentence, WIDTHS[2])])
