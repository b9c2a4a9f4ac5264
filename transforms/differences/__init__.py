"""Temporary differences that are derived from a company's records, with one file for each source."""
