"""The year's tax close: current and deferred tax, the rate reconciliation, the journal, the allowance and Note 9."""
