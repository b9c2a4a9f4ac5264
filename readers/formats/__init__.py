"""A file's bytes into a grid of cells."""
