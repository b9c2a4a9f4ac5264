"""The one tax engine: a run of years in, and each year's tax and carryforwards out."""
