"""Write a proposed account map as a workbook that a reviewer corrects and loads."""

import io

import polars as pl
import xlsxwriter
from xlsxwriter.worksheet import Worksheet

from dtaflow.reports.forms.colors import NAVY, SOFT_INK
from dtaflow.reports.forms.input_templates import YELLOW
from dtaflow.reports.forms.spreadsheet import AS_TYPED, LETTER, LINE_HEIGHT, NUMBER_FORMATS, lines_needed
from dtaflow.schemas.catalog import INPUTS

MAP = INPUTS["account_map"]
# The columns in order, with their widths. What the reviewer needs most comes first, so that it fits on one screen.
WIDTHS = {
    **{"account": 14, "account_name": 36, "ledger_balance": 18, "is_guess": 11, "role": 15, "tax_share": 12},
    **{"kind": 12, "reason": 62, "category": 25, "character": 12, "through": 13, "reversal_years": 17},
    **{"ownership": 15, "credit_type": 17, "journal_line": 21, "subledger": 15, "item": 24, "company_id": 14},
}
FOR_THE_REVIEWER = {
    "account_name": "The account's name in the trial balance.",
    "ledger_balance": "Its latest balance that is not zero, in dollars, with a debit positive.",
    "reason": "Why dtaflow guessed as it did.",
}
NUMBERS = {"ledger_balance": NUMBER_FORMATS["cents"], "tax_share": "General", "reversal_years": "0"}
RED = "#F8CBAD"
STEPS = (
    "dtaflow guessed these rows from the names and numbers of your accounts. Nothing closes on a guess.",
    "1. Read each row of the next sheet, and correct it. Each heading has a note that explains its column.",
    "2. Where the role is blank and red, choose one.",
    "3. Clear the yellow TRUE of each row that you have reviewed.",
    "4. Save this workbook, and load it with dtaflow run. It is kept for later years.",
    "Look hardest at the rows with no share and no kind: a difference that the name does not show is missed there.",
    "The gray columns are for you to read, and change nothing. A row with no company serves every company.",
)
ROLES = {
    "balance_sheet": "An asset or a liability. A share under 1 gives a temporary difference.",
    "deferred_tax": "The DTA, the DTL or the nonadmitted DTA.",
    "income": "Part of pretax income. A share under 1 gives a permanent item, and a kind gives that adjustment.",
    "realized_gains": "Realized capital gains and losses, before their tax.",
    "current_tax": "The income tax expense. The payable belongs to the balance sheet.",
    "surplus": "Capital, surplus, and whatever is charged straight to it.",
}


def proposed_map_workbook(proposal: pl.DataFrame) -> bytes:
    """Return a workbook with a Read me sheet and the proposal as an `account_map` sheet."""
    output = io.BytesIO()
    with xlsxwriter.Workbook(output, AS_TYPED) as book:
        guide, sheet = book.add_worksheet("Read me"), book.add_worksheet(MAP.name)
        _write_guide(book, guide)
        _write_columns(book, sheet, proposal)
        _guide_the_review(book, sheet, proposal.height)
        for page in (guide, sheet):
            page.set_landscape()
            page.set_paper(LETTER)
        guide.fit_to_pages(1, 0)
        sheet.fit_to_pages(2, 0)
        sheet.set_margins(0.3, 0.3, 0.5, 0.5)
        sheet.repeat_rows(0)
        sheet.repeat_columns(0, 1)
    return output.getvalue()


def _write_guide(book: xlsxwriter.Workbook, guide: Worksheet) -> None:
    guide.hide_gridlines(2)
    guide.set_column(0, 0, 18)
    guide.write_string(0, 0, "Proposed map", book.add_format({"bold": True, "font_size": 16, "font_color": NAVY}))
    for row, step in enumerate(STEPS, start=2):
        guide.write_string(row, 0, step)
    for row, (role, meaning) in enumerate(ROLES.items(), start=len(STEPS) + 3):
        guide.write_string(row, 0, role, book.add_format({"bold": True}))
        guide.write_string(row, 1, meaning)


def _write_columns(book: xlsxwriter.Workbook, sheet: Worksheet, proposal: pl.DataFrame) -> None:
    # As text, a flag matches its drop-down, and no viewer shows it as 1.
    proposal = proposal.with_columns(pl.col(pl.Boolean).cast(pl.String).str.to_uppercase())
    for column, (name, width) in enumerate(WIDTHS.items()):
        is_read_only = name in FOR_THE_REVIEWER
        heading = {"bold": True, "font_color": "white", "bg_color": SOFT_INK if is_read_only else NAVY}
        sheet.write_string(0, column, name, book.add_format(heading))
        note = FOR_THE_REVIEWER.get(name) or MAP.columns[name].description
        sheet.write_comment(0, column, note, {"x_scale": 2.4})
        look = {"num_format": NUMBERS.get(name, "@"), "valign": "top"}
        look |= {"align": "center"} if name in ("is_guess", "tax_share", "reversal_years") else {}
        cells = book.add_format(look | ({"bg_color": "#F2F2F2", "text_wrap": True} if is_read_only else {}))
        if name == "account":
            width = max(width, *(proposal[name].str.len_chars() + 2))
        sheet.set_column(column, column, width)
        for row, value in enumerate(proposal[name] if name in proposal else [None] * proposal.height, start=1):
            # `write` would take text in braces for an array formula.
            write = sheet.write_string if isinstance(value, str) else sheet.write
            write(row, column, value, cells)
    for row, (name, reason) in enumerate(proposal.select("account_name", "reason").iter_rows(), start=1):
        lines = max(lines_needed(name or "", WIDTHS["account_name"]), lines_needed(reason, WIDTHS["reason"]))
        sheet.set_row(row, LINE_HEIGHT * lines)


def _guide_the_review(book: xlsxwriter.Workbook, sheet: Worksheet, rows: int) -> None:
    """Add the filters and drop-downs, and color the cells that still need the reviewer."""
    cells = {name: (1, column, rows, column) for column, name in enumerate(WIDTHS)}
    sheet.freeze_panes(1, 2)
    sheet.autofilter(0, 0, rows, len(WIDTHS) - 1)
    for name, meaning in MAP.columns.items():
        if name in cells and (options := ["TRUE", "FALSE"] if meaning.unit == "flag" else list(meaning.choices)):
            sheet.data_validation(*cells[name], {"validate": "list", "source": options})
    share = {"validate": "decimal", "criteria": "between", "minimum": 0, "maximum": 1}
    sheet.data_validation(*cells["tax_share"], share | {"error_message": "Give a share from 0 to 1, such as 0.8."})
    sheet.conditional_format(*cells["role"], {"type": "blanks", "format": book.add_format({"bg_color": RED})})
    unreviewed = {"type": "cell", "criteria": "==", "value": '"TRUE"', "format": book.add_format({"bg_color": YELLOW})}
    sheet.conditional_format(*cells["is_guess"], unreviewed)
