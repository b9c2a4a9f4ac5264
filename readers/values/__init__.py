"""Cells into numbers, years and ids."""
