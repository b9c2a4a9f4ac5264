"""Readers that turn a file's bytes into a grid of text cells, with one module for each file format."""
