"""Figures as a statement prints them, with lines down the page: in a PDF, or typed into a sheet."""
