"""Read rows of balances as a ledger: its sums, its sides and its equity. Nothing here depends on one input."""
