"""The federal tax engine, which turns several years' income into each year's tax and carryforwards."""
