"""The admissibility test: how much of the DTA counts as an asset."""
