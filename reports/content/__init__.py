"""Decide what each report says, as sections of text and tables that any output format can show."""
