"""Tell a ledger's equity and its income statement from its assets and liabilities."""

from dtaflow.readers.ledger.accounts import Accounts
from dtaflow.readers.ledger.vocabulary import EQUITY, PERHAPS_EQUITY, PERHAPS_INCOME, words_of

_NAMES = {"equity": "equity", "income": "part of the income statement"}


def find_equity(accounts: Accounts) -> tuple[dict[int, str], dict[int, str]]:
    """Return, by row and with the reason, the accounts that are equity or income, and those that may be."""
    sure: dict[int, str] = {}
    doubts: dict[int, str] = {}
    in_balance, after_liabilities, after_equity = accounts.in_balance, False, False
    for line in accounts.lines:
        words, section = words_of(line.label), accounts.sections[line.row]
        is_credit = sum(line.figures) < 0
        if line.section == "asset":
            pass
        elif EQUITY.search(words) and (section != "asset" or is_credit or after_liabilities):
            sure[line.row] = "is equity"
        elif line.section == "liability":
            pass
        elif section in _NAMES:
            proved = line.section or in_balance or (after_liabilities if section == "equity" else after_equity)
            (sure if proved else doubts)[line.row] = f"{'is' if proved else 'may be'} {_NAMES[section]}"
        elif PERHAPS_EQUITY.search(words) and is_credit:
            (sure if in_balance else doubts)[line.row] = "is equity" if in_balance else "may be equity"
        elif in_balance and not section and after_equity and PERHAPS_INCOME.search(words):
            sure[line.row] = f"is {_NAMES['income']}"
        elif in_balance and (after_equity or (not section and PERHAPS_INCOME.search(words))):
            doubts[line.row] = "may be equity or part of the income statement"
        after_liabilities |= section == "liability"
        after_equity |= line.row in sure
    if in_balance and not sure and not doubts and len(accounts.lines) > 2:
        doubts[accounts.lines[-1].row] = "brings the ledger to zero, so it or another row may be equity"
    return sure, doubts
