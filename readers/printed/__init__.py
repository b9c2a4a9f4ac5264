"""Readers for figures laid out as a statement prints them, with lines down the page, in a PDF or a sheet."""
