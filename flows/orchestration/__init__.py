"""Prefect: its engine, server, settings and schedule."""
