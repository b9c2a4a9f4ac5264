"""The captions under which ledgers and subledgers export the columns of a company's own records."""

_ACCOUNT = (
    *("Account Number", "Account No", "Account Num", "Acct No", "Acct Num", "Acct Number", "Account Code", "Acct Code"),
    *("Account ID", "GL Account Number", "GL Account No", "GL Code", "Nominal Code", "N/C", "Natural Account"),
    *("Main Account", "GL Account", "GL Acct", "Ledger Account", "Acct"),
)
_LINE = ("Line of Business", "LOB", "Schedule P Line", "Annual Statement Line")
_ACCIDENT_YEAR = ("AY", "Acc Year", "Accident Yr", "Loss Year", "Years in Which Losses Were Incurred")
_RETURN_FORMS = ("1120", "1120-L", "1120-PC")

RECORD_CAPTIONS: dict[str, dict[str, tuple[str, ...]]] = {
    "trial_balance": {
        "account": _ACCOUNT,
        "description": (
            *("Account Name", "Account Description", "Account Title", "Acct Name", "Acct Description"),
            *("GL Account Name", "Short Text", "G/L Acct Long Text"),
        ),
        "balance": ("Ending Balance", "Closing Balance", "Net Balance"),
        "debit": ("Debits", "Dr", "Debit Balance"),
        "credit": ("Credits", "Cr", "Credit Balance"),
    },
    "account_map": {"account": _ACCOUNT, "role": ("Tax Role",)},
    "unpaid_losses": {
        "line": _LINE,
        "accident_year": _ACCIDENT_YEAR,
        "unpaid": ("Unpaid Losses", "Unpaid Losses and LAE", "Unpaid Loss and LAE", "Undiscounted Unpaid Losses"),
        "salvage": ("Salvage and Subrogation", "Anticipated Salvage and Subrogation"),
    },
    "discount_factors": {"line": _LINE, "accident_year": _ACCIDENT_YEAR, "factor": ("Discount Factor",)},
    "discount_rates": {"accident_year": _ACCIDENT_YEAR, "rate": ("Annual Rate", "Interest Rate", "Discount Rate")},
    "payment_patterns": {
        "line": _LINE,
        "accident_year": _ACCIDENT_YEAR,
        "cumulative_paid": ("Cumulative Losses Paid",),
    },
    "life_reserves": {
        "block": ("Contract", "Policy Number"),
        "statutory_reserve": ("Stat Reserve",),
        "method_reserve": ("Tax Method Reserve", "CRVM Reserve", "CARVM Reserve"),
        "surrender_value": ("Net Surrender Value", "Cash Surrender Value", "NSV"),
        "separate_account": ("Separate Account Reserve",),
    },
    "investments": {
        "lot": ("Lot ID", "Lot Number", "Lot No", "CUSIP", "ISIN", "Security ID"),
        "asset_class": ("Asset Type", "Security Type"),
        "statement_value": ("Book/Adjusted Carrying Value", "BACV", "Carrying Value"),
        "book_cost": ("Amortized Cost", "Statutory Cost"),
        "tax_basis": ("Tax Cost",),
        "impairment": ("OTTI",),
        "maturity": ("Maturity Date",),
    },
    "tax_return": {
        "amount": (
            *("Per Return", "Per Tax Return", "As Filed", "Per Filed Return", "Per Return as Filed"),
            *("Amount per Return", "Amount per Tax Return", "Amount as Filed", "Return Amount"),
            *(f"{lead} {form}" for lead in ("Per", "Per Form", "Form", "Amount per") for form in _RETURN_FORMS),
        )
    },
    "tax_payments": {
        "paid_on": ("Date Paid", "Payment Date", "Paid Date"),
        "amount": ("Amount Paid", "Payment Amount"),
    },
}
"""By input and column, with the preferred captions first. Its keys are the inputs that are a company's records."""
