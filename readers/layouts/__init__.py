"""A grid into tables."""
