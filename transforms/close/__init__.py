"""The year's close: current and deferred tax, their proof, the journal, the allowance and Note 9."""
