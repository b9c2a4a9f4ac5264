"""The Prefect server that a run uses: the user's own, or a private one that dtaflow starts and stops."""
