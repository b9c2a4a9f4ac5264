"""The DuckDB file: connecting, building a draft under a lock, the load history, and writing and reading tables."""
